"""Each failure names its rule and its cause, and the reader plays on where it can."""

import pytest

from pytest_emvl1._benches.reference_card import ReferenceCard
from pytest_emvl1._reference.card.card import Design
from pytest_emvl1._reference.card.defects.resets import mute_if
from pytest_emvl1._reference.card.t0 import T0 as CardT0
from pytest_emvl1._reference.card.uart import Uart
from pytest_emvl1._trace.events import Characters

from ..support import run_cases
from .support import T0, T1, run


def one(defects, number):
    return run_cases(f"reference:{defects}", number, dut=T0 if number.startswith("TC_T0") else T1)[number]


def rules_of(result):
    return [finding.rule for finding in result.findings]


@pytest.mark.parametrize(
    ("defect", "number"),
    [
        ("wrong-tck", "TC_T0.09"),
        ("missing-tck", "TC_T0.09"),
        ("mute-in-class-a", "TC_T0.10.1"),
        ("mute-in-class-a", "TC_ATR.06.1"),
        ("atr-of-34-characters", "TC_T1.15.0"),
        ("t1-etu-long", "TC_T1.15.0"),
        ("atr-parity", "TC_T1.15.0"),
        ("atr-overrun", "TC_T0.08.00"),
        ("atr-overrun", "TC_T1.15.0(PC)"),
        ("pps-wrong-pck", "TC_T1.15.0(PC)"),
        ("pps-late", "TC_T1.15.0(PC)"),
        ("t0-spacing-short", "TC_T0.10.1"),
        ("t0-turnaround-short", "TC_T0.10.1"),
        ("t0-turnaround-long", "TC_T0.10.1"),
        ("ack-asks-for-vpp", "TC_T0.10.1"),
        ("byte-after-status", "TC_T0.10.1"),
        ("edges-late", "TC_T1.15.0"),
        ("t1-spacing-long", "TC_T1.15.0"),
        ("t1-turnaround-short", "TC_T1.15.0"),
        ("nad-not-zero", "TC_T1.15.0"),
        ("lrc-without-len", "TC_T1.15.0"),
        ("pcb-reserved-bit", "TC_T1.15.0"),
        ("ifs-not-echoed", "TC_T1.15.0"),
        ("byte-after-lrc", "TC_T1.15.0"),
        ("sw2-dropped", "TC_T1.15.0"),
        ("length-corrected-twice", "TC_T0.05.0"),
        ("number-stuck", "TC_T1.12.00"),
        ("t1-fixed-character-timeout", "TC_T1.11.2"),
    ],
)
def test_the_reader_plays_on_to_the_criteria_of_the_subcase(defect, number):
    result = one(defect, number)
    assert (result.verdict, result.own_criteria, len(result.findings)) == ("fail", "met", 1)
    assert not result.findings[0].stopped


@pytest.mark.parametrize(
    ("defects", "number", "own", "phases"),
    [
        ("nad-not-zero", "TC_T1.07", "broken", ["own"]),
        ("ifs-not-echoed", "TC_T1.20.0", "broken", ["own"]),
        ("ifs-not-echoed", "TC_T1.10.04", "met", ["opening"]),
        ("pps-not-applied", "TC_PPS.02.0", "broken", ["own"]),
        ("pps-not-applied", "TC_T1.10.04(PC)", "not_reached", ["opening"]),
        ("pps-not-applied", "TC_T1.04.00(PC)", "not_reached", ["opening"]),
        ("samples-late", "TC_T1.04.00(PC)", "broken", ["own"]),
        ("no-ack", "TC_T0.01.0", "not_reached", ["own"]),
        ("no-ack", "TC_T0.10.0", "not_reached", ["opening"]),
        ("mute-at-5mhz", "TC_ATR.02.020(VA)", "broken", ["own"]),
        ("mute-at-5mhz", "TC_ATR.01.02", "not_reached", ["own"]),
        ("signal-late", "TC_T0.08.00", "broken", ["own"]),
        ("t1-turnaround-short,lrc-ignored", "TC_T1.10.04", "broken", ["opening", "own"]),
    ],
)
def test_the_record_says_what_became_of_the_own_criteria(defects, number, own, phases):
    result = one(defects, number)
    assert (result.own_criteria, [finding.phase for finding in result.findings]) == (own, phases)


def test_a_card_that_cuts_in_is_told_the_readers_spacing():
    result = one("t1-fixed-character-timeout", "TC_T1.07")
    assert rules_of(result) == ["t1.cwt-timer-short"]
    assert "with 42.5 etu between characters" in result.reason
    assert "It cut in 24 etu after character 1 of 5 began, with R(0, EDC error). CWT is 43 etu" in result.reason


def test_a_byte_after_the_lrc_is_called_that():
    result = one("byte-after-lrc", "TC_T1.07")
    assert result.reason.endswith("The card must stop after the LRC of its block. It went on with 00.")
    meanings = {event.meaning for event in result.trace.events if isinstance(event, Characters)}
    assert "after the LRC of its block" in meanings
    assert not any("cut short" in meaning for meaning in meanings)


@pytest.mark.parametrize(
    ("number", "rule"),
    [
        ("TC_ATR.06.0", "character.guard-time"),
        ("TC_T0.01.0", "character.guard-time"),
        ("TC_T0.08.00", "t0.error-signal-early"),
    ],
)
def test_a_miss_that_the_cards_etu_explains_says_so(number, rule):
    class RunsFast(Uart):
        def set_rate(self, f, d):
            super().set_rate(f - 9, d)

    result = run(number, dut=T0, design=Design(uart=RunsFast))[number]
    finding = next(finding for finding in result.findings if finding.rule == rule)
    assert "Its own etu explains that: it is 363 cycles rather than 372" in finding.text


def test_a_miss_with_the_right_etu_does_not():
    assert "own etu" not in one("t0-spacing-short", "TC_T0.01.0").reason


@pytest.mark.parametrize("always", [True, False])
def test_a_status_that_answers_the_readers_get_response_is_not_blamed_on_the_command(always):
    class WantsAnotherClass(CardT0):
        def process(self, header):
            refuses = header[1] == 0xC0 and (always or self.uart.d > 1)
            return self.send(b"\x6e\x00") if refuses else super().process(header)

    result = run("TC_T0.01.0(PC)", dut=T0, design=Design(t0=WantsAnotherClass))["TC_T0.01.0(PC)"]
    assert result.verdict == ("error" if always else "fail")
    assert "6E 00 to the reader's own GET RESPONSE (00 C0 00 00 0A), which followed its 61 0A to ref" in result.reason
    assert ("another class byte" in result.reason) == always


@pytest.mark.parametrize(
    ("condition", "rule", "control"),
    [
        (lambda reset: reset.supply_mv == 2_700, "reset.supply", "at its highest class's supply"),
        (lambda reset: reset.clock_hz == 1_000_000, "reset.clock", "at 3.57 MHz"),
        (lambda reset: reset.reset_low == 400, "reset.short", "when RST was low for 42,500 cycles"),
        (lambda reset: reset.warm, "reset.warm", "80,000 cycles"),
        (lambda reset: True, "reset.cold", "80,000 cycles"),
    ],
)
def test_of_several_odd_conditions_the_one_that_silences_the_card_is_named(condition, rule, control):
    number = "TC_ATR.03.212(VB)"
    result = run(number, design=mute_if(condition))[number]
    assert (rules_of(result), result.reason[-len(control) - 1 : -1]) == ([rule], control)
    assert result.trace.clock_hz == 1_000_000


def test_a_second_protocol_that_is_missing_is_named():
    assert rules_of(*run_cases("reference:second-protocol-missing", "TC_T1.10.04(PW)", dut=T0).values()) == [
        "pps.offered-protocol"
    ]


def test_a_record_does_not_depend_on_what_ran_before_it():
    bench = ReferenceCard(T0, Design())
    first, again = (run_cases(bench, "TC_T0.08.02(W)", dut=T0)["TC_T0.08.02(W)"] for _ in range(2))
    assert first.verdict == "pass"
    assert first.to_json() == again.to_json()
