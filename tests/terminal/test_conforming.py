"""No conforming terminal fails."""

import gc
import os
from dataclasses import fields

import pytest

from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._line.port import Port
from pytest_emvl1._line.probe import VirtualProbe
from pytest_emvl1._reference.terminal.terminal import Design
from pytest_emvl1._reference.terminal.tuning import Position, Tuning

from ..support import PROTOCOL, TERMINAL_ICS, ics, run_cases, select
from .drawn import draw_terminal

DRAWN = int(os.environ.get("EMVL1_DRAWN", 10))


def not_passed(results):
    """EMVCo's application hides the only criterion of 1CF.151."""
    judged = [result for result in results.values() if "never shows the status" not in result.reason]
    return [result.failure_text() for result in judged if result.verdict not in ("pass", "not_applicable")]


def test_reference_passes_under_every_ics_and_every_subcase_applies_under_one():
    passed = set()
    for path in TERMINAL_ICS:
        results = run_cases("reference", *PROTOCOL, "EMV43", dut=ics(path.stem))
        assert not not_passed(results)
        passed |= {number for number, result in results.items() if result.verdict == "pass"}
    assert len(passed) == 775


@pytest.mark.parametrize("seed", range(DRAWN))
def test_drawn_terminal_passes(seed):
    dut, tuning = draw_terminal(seed)
    # Unless asked for more, the terminals share the sweeps: each sweep meets two of them.
    sweeps = [one.number for one in select("SWEEP")][
        slice(None) if "EMVL1_DRAWN" in os.environ else slice(seed % 5, None, 5)
    ]
    results = run_cases(ReferenceTerminal(dut, Design(tuning)), *PROTOCOL, "EMV43", "EXTRA", "PPS", *sweeps, dut=dut)
    failures = not_passed(results)
    assert not failures, f"{len(failures)} false alarms under {tuning}:\n{failures[0]}"
    assert sum(result.verdict == "pass" for result in results.values()) > 500


@pytest.mark.parametrize("percent", [0, 1], ids=["during", "after"])
def test_deactivation_during_and_after_an_error_signal_in_the_atr(percent):
    design = Design(Tuning(signals_error_in_atr=True, atr_rejection=Position(percent)))
    results = run_cases(ReferenceTerminal(ics(), design), "1CE.056", "1CE.057")
    assert [result.verdict for result in results.values()] == ["pass"] * 4


@pytest.mark.parametrize(("accuracy", "verdict"), [(0, "fail"), (8, "pass")])
def test_a_bench_that_estimates_the_clock_allows_a_pause_one_percent_longer(monkeypatch, accuracy, verdict):
    monkeypatch.setattr(VirtualProbe, "accuracy", accuracy)
    design = Design(Tuning(thinking_time=2 * Tuning.clock_hz * 1008 // 1000))
    assert run_cases(ReferenceTerminal(ics(), design), "1CF.001")["1CF.001.00"].verdict == verdict


def test_every_freedom_is_drawn():
    tunings = [draw_terminal(seed)[1] for seed in range(30)]
    assert not [field.name for field in fields(Tuning) if len({getattr(one, field.name) for one in tunings}) < 2]


def test_a_subcase_leaves_nothing_for_the_garbage_collector():
    """Cycles would keep each trace alive, and cost a campaign a twentieth of its time."""
    cases = "1CC.002", "1CF.034", "1CF.089.04"
    run_cases("reference", *cases)
    gc.collect()
    gc.disable()
    try:
        assert not not_passed(run_cases("reference", *cases))
        assert gc.collect() == 0
    finally:
        gc.enable()


@pytest.mark.parametrize("defect", ["", "wtx-tolerance-once", "damaged-character-kept"])
def test_the_reference_hears_a_run_of_characters_as_it_hears_each(monkeypatch, defect):
    cases = "1CF.02", "1CF.03", "1CF.05", "1CF.08"
    at_once = run_cases(f"reference:{defect}".rstrip(":"), *cases)
    monkeypatch.setattr(Port, "receive_run", lambda self, most, last_start, *gaps: (b"", last_start))
    assert len(at_once) > 100 and run_cases(f"reference:{defect}".rstrip(":"), *cases) == at_once


def test_a_bench_may_report_characters_in_a_bytearray(monkeypatch):
    def as_received(probe, count):
        report(probe, count)
        if count:
            probe._events[-1].data = bytearray(probe._events[-1].data)

    report, cases = VirtualProbe._report, ("1CF.03", "1CF.089")
    in_bytes = run_cases("reference", *cases)
    monkeypatch.setattr(VirtualProbe, "_report", as_received)
    assert len(in_bytes) > 10 and run_cases("reference", *cases) == in_bytes
