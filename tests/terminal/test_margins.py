"""`emvl1 margins` on terminals whose true values are known."""

import json
from fractions import Fraction

import pytest

from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.margins.search import measure_margins
from pytest_emvl1._reference.terminal.terminal import Design
from pytest_emvl1._reference.terminal.tuning import Offset, Position, Timer, Tuning

from ..support import emvl1, ics


def margins_of(dut=None, **tuning):
    dut = dut or ics()
    return {one.name: one for one in measure_margins(dut, ReferenceTerminal(dut, Design(Tuning(**tuning))))}


def timer(expiry, action):
    return Timer(Position(0, Offset(etu=expiry)), Position(0, Offset(etu=action)))


@pytest.mark.parametrize("pps", [False, True])
@pytest.mark.parametrize("side", [1, -1], ids=["inside", "outside"])
def test_true_values_are_found(side, pps):
    found = margins_of(
        ics(pps=pps),
        listens_for_atr=Offset(cycles=-90 * side),
        listens_after_character=Offset(cycles=-62 * side),
        listens_after_sending=Offset(etu=-2 * side),
        turnaround=Offset(etu=3 * side),
        atr_start=timer(10 * side, 20),
        atr_gap=timer(300 * side, 400),
        atr_duration=timer(700 * side, 800),
        wwt=timer(123 * side, 200),
        cwt=timer(3 * side, 50),
        bwt=timer(77 * side, 99),
        wtx=timer(1_000 * side, 1_001),
        signal_start=Fraction("10.5") + Fraction("0.15") * (2 - side),
        abort=Position(100, Offset(etu=-5 * side)),
    )
    expected = {
        "Earliest ATR": (380 - 90 * side, 90 * side),
        "Latest ATR": (42_000 + 3_720 * side, 3_720 * side),
        "Longest gap in the ATR": (10_080 + 300 * side, 300 * side),
        "Longest ATR duration": (20_160 + 700 * side, 700 * side),
        "Shortest spacing in the ATR": (11.8 - side / 6, side / 6),
        "Turnaround in T=0": (16 + 3 * side, 3 * side),
        "Block guard time": (22 + 3 * side, 3 * side),
        "Shortest turnaround in T=0": (15 - 2 * side, 2 * side),
        "Shortest turnaround in T=1": (21 - 2 * side, 2 * side),
        "Shortest spacing in T=1": (10.8 - side / 6, side / 6),
        "WWT": (10_080 + 123 * side, 123 * side),
        "CWT": (17 + 3 * side, 3 * side),
        "BWT": (1_931 + 77 * side, 77 * side),
        "WTX of 3 × BWT": (5_793 + 1_000 * side, 1_000 * side),
        "Reaction to WWT": (10_280, 200),
        "Reaction to CWT": (67, 50),
        "Reaction to BWT": (2_030, 99),
        "Reaction to S(ABORT request)": (9_600 - 5 * side, 5 * side),
        "Error signal start": (10.65, 0.05) if side > 0 else (10.95, -0.25),
    }
    for name, figures in expected.items():
        assert (found[name].value, found[name].margin) == pytest.approx(figures, abs=0.01), found[name]


def test_emv96_has_its_own_limits():
    found = margins_of(ics("terminal-emv96"))
    assert (found["WWT"].low, found["BWT"].low, found["Earliest ATR"].high) == (9_600, 971, 400)
    assert "Reaction to the missing ATR" not in found


def test_a_search_that_meets_no_refusal_says_so():
    gap = margins_of(atr_gap=timer(20_000, 20_000))["Longest gap in the ATR"]
    assert (gap.value, gap.note) == (20_112, "or beyond: the search ends here")


def test_table_and_json(tmp_path):
    run = emvl1("margins", "--emvl1-bench=reference:bwt-short-1-etu", "--json", tmp_path / "margins.json")
    assert run.returncode == 0
    missed = [line.split() for line in run.stdout.splitlines() if line.startswith("  BWT")]
    assert missed == [["BWT", "1,930", "etu", "at", "least", "1,931", "-1", "MISSED"]]
    assert "SIMULATED" in run.stdout
    stored = json.loads((tmp_path / "margins.json").read_text())
    assert stored["format"] == 1
    assert [one["name"] for one in stored["margins"] if one["margin"] < 0] == ["BWT", "Reaction to BWT"]


def test_what_cannot_be_measured_says_why():
    stored = json.loads(emvl1("margins", "--bench=reference:wtx-not-handled", "--json").stdout)
    unmeasured = {one["name"]: one["note"] for one in stored["margins"] if one["value"] is None}
    assert list(unmeasured) == ["WTX of 3 × BWT", "Reaction to WTX"]
    assert all("must send S(WTX response 3)" in note for note in unmeasured.values())


def test_no_bench_is_assumed(tmp_path):
    emvl1("init", cwd=tmp_path)
    run = emvl1("margins", "--emvl1-ics=ics.toml", cwd=tmp_path)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.startswith("emvl1: No bench was given")
