"""Each of the model's defects brings its own rule and few others, and a model at the limits passes."""

from dataclasses import fields, replace
from functools import cache

import pytest

from pytest_emvl1._evidence.model.defects import defects_of
from pytest_emvl1._evidence.model.design import SUPPLIES, Design, Driver, sound_design
from pytest_emvl1._evidence.plan import KINDS
from pytest_emvl1._reference.defect import Defect
from pytest_emvl1._rules.book import electrical, mechanical, rules

from .in_memory import causes_of
from .support import EVIDENCE_CASES, GOOD, judge, keys_of, write

SOUND = {
    "2.1": GOOD,
    "4.3-A": sound_design("emv43", "A", "emvco"),
    "4.3-B": sound_design("emv43", "B", "visa"),
    "4.3-C": sound_design("emv43", "C", "emvco"),
}


def changes(design, sound):
    return {
        one.name: getattr(design, one.name)
        for one in fields(Design)
        if getattr(design, one.name) != getattr(sound, one.name)
    }


def is_new(defect, sound):
    """It lies past a limit that is not that of the 2.1 test cases."""
    old = next((one for one in defects_of(GOOD) if one.name == defect.name), None)
    return not old or changes(old.design, GOOD) != changes(defect.design, sound)


CASES = {
    f"{name}-{defect.name}": (sound, defect)
    for name, sound in SOUND.items()
    for defect in defects_of(sound)
    if sound is GOOD or is_new(defect, sound)
}


@cache
def brought(name):
    """By subcase. Under the 2.1 test cases, from every subcase that the defect could touch."""
    sound, defect = CASES[name]
    return causes_of(defect, sound, only_aimed=sound is not GOOD)


def test_every_subcase_is_aimed_at():
    defects = defects_of(GOOD)
    assert len(EVIDENCE_CASES) == 27
    assert [one.number for one in EVIDENCE_CASES if not any(defect.aims_at(one.number) for defect in defects)] == []
    assert len({defect.name for defect in defects}) == len(defects)


@pytest.mark.parametrize("name", CASES)
def test_defect_brings_its_rule(name):
    defect = CASES[name][1]
    aimed = [one.number for one in EVIDENCE_CASES if defect.aims_at(one.number)]
    assert {number: defect.rule in brought(name)[number] for number in aimed} == dict.fromkeys(aimed, True), brought(
        name
    )


def test_nineteen_defects_in_twenty_bring_three_causes_at_most():
    causes = {name: set().union(*brought(name).values()) for name, (sound, _) in CASES.items() if sound is GOOD}
    many = {name: found for name, found in causes.items() if len(found) > 3}
    assert len(many) <= len(causes) / 20, many


def test_every_rule_is_brought_by_a_defect():
    values = [*vars(electrical).values(), *vars(mechanical).values(), *electrical.IO, *electrical.CLK, *electrical.RST]
    ours = {rule.id for rule in rules().values() if any(rule is value for value in values)}
    assert len(ours) == 61
    assert ours - {defect.rule for _, defect in CASES.values()} == set()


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


def emv43_corner(corner, supply_class, loopback):
    _, least, most, _ = SUPPLIES[supply_class]
    design = replace(CORNERS[corner], edition="emv43", supply_class=supply_class, loopback=loopback, vcc=most)
    if corner == "strong":
        return replace(design, most_low=0.2 * most)
    drivers = {
        name: at_limits(0.95 * getattr(design, name).rise, 0.2 * least, 0.15 * least) for name in ("io", "rst", "clk")
    }
    return replace(design, vcc=least, most_low=0.2 * least, **drivers)


CORNERS["weak-C"] = emv43_corner("weak", "C", "emvco")


@pytest.mark.parametrize(("corner", "name"), [("weak", "A"), ("weak", "B"), ("strong", "B"), ("strong", "C")])
def test_a_terminal_at_the_limits_of_its_class_breaks_no_rule(corner, name):
    sound = SOUND[f"4.3-{name}"]
    at_its_limits = Defect(corner, "", "", emv43_corner(corner, name, sound.loopback))
    assert set().union(*causes_of(at_its_limits, sound, only_aimed=False).values()) == set()


@pytest.mark.parametrize("corner", CORNERS)
def test_a_terminal_at_every_limit_passes(tmp_path, corner):
    design = CORNERS[corner]
    write(tmp_path, *KINDS, design=design)
    keys = keys_of(design)
    cases = [one for one in EVIDENCE_CASES if (one.case, design.edition) != ("1CB.003", "emv43")]
    others = {one.id: one.reason for one in (judge(tmp_path, case, **keys) for case in cases) if one.verdict != "pass"}
    if design.supply_class != "A":
        assert f"pulses for class {design.supply_class} are not known" in others.pop("1CB.018.00")
    assert others == {}
