"""Whole stacks on the UART model."""

from collections import Counter

import pytest

from pytest_emvl1._ics.load import load_ics

from ..exec.building import EXAMPLE_TERMINAL, SDK, TERMINAL_ICS, compile_c, make, spec
from ..support import PROTOCOL, ROOT, run_cases
from .variants import HERE, build, failures, patched, run_copy

PORT, DRIVER = "interrupts/port.c", "interrupts/driver.c"


def test_the_example_passes_every_subcase_under_the_sanitizers(tmp_path, monkeypatch):
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")
    program = make(EXAMPLE_TERMINAL, "sanitized", tmp_path, "PORT=interrupts") / "terminal-sanitized"
    results = run_cases(spec(program), *PROTOCOL, dut=TERMINAL_ICS)
    assert failures(results) == []
    assert Counter(result.verdict for result in results.values()) == {"pass": 742, "not_applicable": 1}


def test_its_port_is_under_50_lines_and_alone_knows_the_kit():
    assert len((EXAMPLE_TERMINAL / PORT).read_text().splitlines()) < 50
    assert [path.name for path in EXAMPLE_TERMINAL.glob("interrupts/*") if "emvl1" in path.read_text()] == ["port.c"]


@pytest.mark.parametrize(
    ("never_set", "case", "rule"),
    [
        ("emvl1_uart.guard_time = guard_time;", "1CE.002.00", "character.guard-time"),
        ("emvl1_uart.turnaround = turnaround;", "1CE.002.00", "t0.turnaround"),
        ("emvl1_uart.signals_errors = ", "1CF.036", "t0.error-signal-missing"),
        ("emvl1_uart.detects_errors = ", "1CF.037.00", "t0.repeat"),
        ("emvl1_uart.waiting_time = etu;", "1CE.052.00-1", "atr.gap-timer-long"),
        ("emvl1_uart.detects_convention = true;", "1CE.017", "atr.accept"),
    ],
)
def test_what_the_stack_does_not_ask_for_is_a_fault_that_shows(tmp_path, never_set, case, rule):
    program = build(patched(tmp_path, (PORT, never_set, "")), "PORT=interrupts")
    results = run_copy(tmp_path, program, case)
    assert rule in {finding.rule for result in results.values() for finding in result.findings}


@pytest.mark.parametrize(("retries", "conforms"), [(4, True), (5, False)])
def test_a_stack_that_leaves_repetition_to_the_uart(tmp_path, retries, conforms):
    start = "emvl1_start(BOARD_CLOCK_HZ);"
    limits = f"emvl1_uart.send_retries = emvl1_uart.receive_retries = {retries};"
    patched(tmp_path, ("t0.c", "MAX_ATTEMPTS = 5", "MAX_ATTEMPTS = 1"), (PORT, start, start + limits))
    results = run_copy(tmp_path, build(tmp_path, "PORT=interrupts"), "1CF.03")
    failed = {result.case for result in results.values() if result.verdict != "pass"}
    assert failed == (set() if conforms else {"1CF.035", "1CF.039"})


def test_a_card_passes_on_it(tmp_path):
    example = ROOT / "examples/card"
    sources = HERE / "card_on_uart.c", example / "card.c", SDK / "emvl1_uart.c"
    program = compile_c(tmp_path / "card", *sources, f"-I{example}")
    results = run_cases(spec(program), "TC_ATR", "TC_T0", dut=load_ics(example / "ics.toml"))
    assert failures(results) == []
    assert Counter(result.verdict for result in results.values())["pass"] > 100
