"""A card operating system in the loop."""

import subprocess

import pytest

from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._rules.book import card as card_rules
from pytest_emvl1._rules.book import product

from ..support import ROOT, ics, run_cases
from .building import HERE, compile_c, make, run_one, spec, without_promises

EXAMPLE_CARD = ROOT / "examples/card"
CARD_ICS = load_ics(EXAMPLE_CARD / "ics.toml")
T1_ICS = ics("reference-card-t1")
WARM_ATR = "TC_ATR.01.10"


@pytest.fixture(scope="module")
def card(built):
    return make(EXAMPLE_CARD, "all", built) / "card"


@pytest.fixture(scope="module")
def faulty_card(built):
    return compile_c(built / "faulty-card", HERE / "faulty_card.c", "-g", "-fsanitize=address")


@pytest.fixture(scope="module")
def t1_card(built):
    return compile_c(built / "t1-card", HERE / "t1_card.c", "-O1", "-Wall", "-Werror")


def run_atr_only(faulty_card, fault, number=WARM_ATR, **settings):
    return run_one(spec(faulty_card, fault), number, ics("reference-card-t0", transaction="reset"), **settings)


def test_the_example_passes_every_subcase_under_the_sanitizers(built, monkeypatch):
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")
    sanitized = make(EXAMPLE_CARD, "sanitized", built) / "card-sanitized"
    results = run_cases(spec(sanitized), "TC_ATR", "TC_PPS", "TC_T0", dut=CARD_ICS).values()
    assert [result.failure_text() for result in results if result.verdict != "pass"] == []
    assert len(results) == 444


def test_a_t1_card_passes_every_subcase(t1_card):
    results = run_cases(spec(t1_card), "TC_ATR.08", "TC_PPS", "TC_T1", dut=T1_ICS).values()
    assert [result.failure_text() for result in results if result.verdict != "pass"] == []
    assert len(results) == 505


def test_a_t1_card_is_timed_to_the_cycle(t1_card):
    result = run_one(spec(t1_card, "slow"), "TC_T1.25.0(PW)", T1_ICS)
    assert result.verdict == "fail"
    assert "15,382 etu" in result.reason and "1 cycle late" in result.reason


def test_what_an_answer_promises_changes_nothing_on_the_line(card, monkeypatch):
    def run():
        return run_cases(spec(card), "TC_ATR.06", "TC_ATR.07", "TC_PPS", "TC_T0.07.4", "TC_T0.08.0", dut=CARD_ICS)

    promised = run()
    without_promises(monkeypatch)
    assert len(promised) > 40
    assert run() == promised


def test_a_warm_reset_stays_in_the_process_and_restarts_the_clock(faulty_card):
    result = run_atr_only(faulty_card, "none")
    assert result.verdict == "pass"
    assert result.output == "reset at 0: 5000 mV, 3570000 Hz\nRST fell\nreset at 0: 5000 mV, 3570000 Hz\n"


def test_the_card_is_told_its_supply_and_clock(faulty_card):
    assert "1980 mV, 5000000 Hz" in run_atr_only(faulty_card, "none", "TC_ATR.02.120(VC)").output


def test_a_card_that_misses_a_short_reset_fails(faulty_card):
    long, short = (run_atr_only(faulty_card, "needs-a-long-reset", f"TC_ATR.03.00{z}(VA)") for z in "02")
    assert (long.verdict, short.verdict) == ("pass", "fail")
    assert not any("could not fail" in note for note in long.notes)


@pytest.mark.parametrize(
    ("number", "note"),
    [("TC_ATR.03.002(VA)", "never asked how long RST was low"), ("TC_ATR.05.0", "bit edges are the HAL's")],
)
def test_the_record_says_what_a_port_could_not_fail(faulty_card, number, note):
    result = run_atr_only(faulty_card, "none", number)
    assert result.verdict == "pass"
    assert note in " ".join(result.notes)


@pytest.mark.parametrize(
    ("fault", "rule", "reason"),
    [
        ("aborts", product.CRASH, "The firmware crashed: SIGABRT"),
        ("spins", product.HANG, "The firmware hangs"),
        ("leaks", product.SANITIZER, "leaked"),
        ("returns", product.EXIT, "exited with status 0 while the card was powered"),
        ("ignores-reset", card_rules.RESET_IGNORED, "RST is low, and the card goes on instead of waiting for it"),
        ("drives-vpp", card_rules.DRIVES_CONTACT, "A card may drive I/O alone"),
    ],
)
def test_the_cause_is_named(faulty_card, fault, rule, reason):
    result = run_atr_only(faulty_card, fault, hang_timeout=0.5 if fault == "spins" else 10)
    (finding,) = result.findings
    assert finding.rule == rule.id and finding.at > 0
    assert reason in result.reason


def test_a_terminal_is_not_judged_as_a_card(terminal):
    result = run_one(spec(terminal), WARM_ATR, CARD_ICS)
    assert result.verdict == "error"
    assert 'the ICS has kind = "card"' in result.reason


def test_ten_fractional_etu_are_rounded_up(faulty_card):
    done = subprocess.run(
        [faulty_card, "sends-fast"], input=b"reset 5000 4000000 400\n", capture_output=True, check=True
    )
    assert (
        done.stdout
        == b"\nemvl1 2 card\nuses riders\nawait\nconfigure 372 32 inverse\nsend 3F00 0 117\nawait\nidle 234\n"
    )
