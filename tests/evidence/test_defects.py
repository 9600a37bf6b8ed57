"""Each of the model's defects is caught for its own reason, and a model at the limits passes."""

import re
from dataclasses import replace

import pytest

from pytest_emvl1._evidence.model.defects import DEFECTS
from pytest_emvl1._evidence.model.design import Driver
from pytest_emvl1._evidence.plan import KINDS

from .support import EVIDENCE_CASES, GOOD, judge, write, write_one

CAPTURES = {
    "1CB.001": "recovery",
    "1CB.003": "vpp",
    "1CB.004": "io_load recovery",
    **dict.fromkeys(["1CB.005", "1CB.006", "1CB.007"], "first_command"),
    **dict.fromkeys(["1CB.008", "1CB.009"], "exchange"),
    **dict.fromkeys(["1CB.010", "1CB.011", "1CB.012", "1CB.013"], "clock"),
    **dict.fromkeys(["1CB.014", "1CB.015", "1CB.016"], "rst_rise rst_fall"),
    "1CB.017": "supply",
    "1CB.018": "transient",
    **dict.fromkeys(["1CC.001", "1CC.003"], "activation"),
    "1CC.00[12]": "activation deactivation",
    "1CC.002": "deactivation",
    "1CC.004": "warm_reset",
}
LONG = ("first_command", "activation", "deactivation")


def write_needed(folder, design, kinds):
    """Of the long captures one is enough, since a failure counts whatever else is missing."""
    write(folder, *(shows for shows in kinds if shows not in LONG), design=design)
    for shows in set(kinds) & set(LONG):
        write_one(folder, shows, design=design, condition=-1)


def test_every_subcase_is_aimed_at():
    assert len(EVIDENCE_CASES) == 27
    assert [one.number for one in EVIDENCE_CASES if not any(defect.aims_at(one.number) for defect in DEFECTS)] == []
    assert len({defect.name for defect in DEFECTS}) == len(DEFECTS)


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda defect: defect.name)
def test_defect_is_caught(tmp_path, defect):
    kinds = "first_command" if defect.name.startswith("rst-dips") else CAPTURES.get(defect.aims, "")
    write_needed(tmp_path, defect.design, kinds.split())
    for subcase in (one for one in EVIDENCE_CASES if defect.aims_at(one.number)):
        result = judge(tmp_path, subcase)
        assert result.verdict == "fail", result.reason
        assert re.search(defect.symptom, result.reason.replace("\n", " ")), result.reason
        assert result.simulated


def at_limits(edge, drop, low):
    return Driver(edge, edge, ring_period=edge, low=low, drop=drop, overshoot=0, undershoot=0)


CORNERS = {
    "weak": replace(
        GOOD,
        vcc=4.6,
        source_ohm=0,
        supply_swing=0,
        transient_ohm=0,
        vcc_off=0.4,
        vpp_share=0,
        io=at_limits(795e-9, 0.92, 0.4),
        rst=at_limits(795e-9, 0.5, 0.4),
        clk=at_limits(16e-9, 0.5, 0.4),
        rst_crosstalk_atr=0,
        rst_crosstalk_header=0,
        hertz=5e6,
        wander=0.0099,
        duty=0.45,
        io_sink_ma=15,
        io_source_ma=15,
        least_high_share=0.6,
        most_low=0.5,
        slowest_edge=1.2e-6,
        clk_delay=1e-6,
        io_release_cycles=197,
        cold_reset_cycles=40_000,
        warm_reset_cycles=40_000,
        warm_release_cycles=200,
        vcc_off_delay=99.8e-3,
        force_newton=0.2,
        c6_megohm=10,
    ),
    "strong": replace(
        GOOD,
        vcc=5.4,
        source_ohm=0,
        supply_swing=0,
        transient_ohm=0,
        vcc_off=0,
        vpp_share=1.05,
        io=Driver(20e-9, 20e-9, 400e-9, low=0, drop=0, overshoot=0.25, undershoot=0.25),
        rst=Driver(20e-9, 20e-9, 400e-9, low=0, drop=0, overshoot=0.25, undershoot=0.25),
        clk=Driver(1e-9, 1e-9, 20e-9, low=0, drop=0, overshoot=0.25, undershoot=0.25),
        hertz=4.9e6,
        duty=0.549,
        cold_reset_cycles=45_000,
        warm_reset_cycles=45_000,
        force_newton=0.6,
    ),
}


@pytest.mark.parametrize("corner", CORNERS)
def test_a_terminal_at_every_limit_passes(tmp_path, corner):
    write(tmp_path, *KINDS, design=CORNERS[corner])
    results = [judge(tmp_path, subcase) for subcase in EVIDENCE_CASES]
    assert {result.id: result.reason for result in results if result.verdict != "pass"} == {}
