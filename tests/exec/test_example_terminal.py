"""The example terminal, which is also the SDK's main test."""

from collections import Counter

import pytest

from pytest_emvl1._benches.exec import pipes
from pytest_emvl1._benches.exec.firmware import Firmware

from ..support import PROTOCOL, run_cases, run_pytest
from .building import EXAMPLE_TERMINAL, HERE, TERMINAL_ICS, compile_c, make, spec, stack_without, without_promises

# Every kind of stimulus: bad ATRs, both conventions and speeds, error signals, late and overlapping characters, chains.
VARIED = ("1CC", "1CE.05", "1CE.06", "1CF.00", "1CF.03", "1CF.05", "1CF.080", "1CF.089", "1CF.124")


def run(terminal, *prefixes):
    return run_cases(spec(terminal), *prefixes, dut=TERMINAL_ICS)


def test_it_passes_every_subcase_under_the_sanitizers(built, monkeypatch):
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")
    results = run(make(EXAMPLE_TERMINAL, "sanitized", built) / "terminal-sanitized", *PROTOCOL)
    assert [result.failure_text() for result in results.values() if result.verdict in ("fail", "error")] == []
    assert Counter(result.verdict for result in results.values()) == {"pass": 742, "not_applicable": 1}
    assert results["1CE.002.00"].output == "session ended: loop-back completed\n"


def test_what_an_answer_promises_changes_nothing_on_the_line(terminal, monkeypatch):
    promised = run(terminal, *VARIED)
    without_promises(monkeypatch)
    assert len(promised) > 100
    assert run(terminal, *VARIED) == promised


@pytest.mark.parametrize("prefix", ["1CF.00", "1CF.05"], ids=["T=0", "T=1"])
def test_round_trips_do_not_grow_with_the_characters(terminal, monkeypatch, prefix):
    answers, answer = [], Firmware.answer
    monkeypatch.setattr(Firmware, "answer", lambda self, line: (answers.append(line), answer(self, line)))
    events = [event for result in run(terminal, prefix).values() for event in result.trace.events]
    bursts = [event for event in events if hasattr(event, "data")]
    assert len(bursts) < len(answers) * 2 < len(bursts) * 4


@pytest.mark.parametrize("style", ["SLICES", "BIT_BANG"])
def test_a_port_that_polls_gives_the_same_traces(terminal, built, style):
    stack = stack_without("slot.c")
    polling = compile_c(built / style, HERE / "polling_slot.c", *stack, f"-D{style}", f"-I{EXAMPLE_TERMINAL}", "-O1")
    cases = ("1CC.003", "1CF.031", "1CF.033", "1CF.037.00", "1CF.089.04")
    for plain, polled in zip(run(terminal, *cases).values(), run(polling, *cases).values(), strict=True):
        assert (polled.verdict, polled.trace) == ("pass", plain.trace)


def test_the_pipes_for_windows_give_the_same_results(terminal, monkeypatch):
    polled = run(terminal, "1CC", "1CF.03")
    monkeypatch.setattr(pipes, "SystemPipes", pipes.ThreadedPipes)
    assert run(terminal, "1CC", "1CF.03") == polled


def test_a_run_from_the_command_line(terminal):
    ics = EXAMPLE_TERMINAL / "ics.toml"
    done = run_pytest(f"--emvl1-ics={ics}", f"--emvl1-bench={spec(terminal)}", "--emvl1-case=1CC")
    assert done.returncode == 0, done.stdout
    assert "6 passed" in done.stdout
    assert "on a simulated line" in done.stdout
    assert "SIMULATED" not in done.stdout
