"""Each rule names the side that broke it, and holds its peace at the limit."""

import pytest

from pytest_emvl1._iso7816.block import Block
from pytest_emvl1._trace.events import Trace

from .recording import AID, ATR_T0, ATR_T1, CARD, CLK, IO, RST, SELECT, TERMINAL, VCC, Line, decode

COMMAND, RESPONSE = Block(0x00, bytes.fromhex("00 44 00 00")), Block(0x00, b"\x90\x00")
ATR_SHORT_WWT = "3B E0 00 00 40 01"


def t1():
    return Line(ATR_T1).start_t1()


def activation(*order):
    line = Line("")
    line.trace, line.now = Trace(clock_hz=4_000_000), 0
    for contact, cycles in order:
        line.set(contact, True, cycles)
    return line.answer(ATR_T0)


def at_frequency(hz):
    line = Line()
    line.trace.clock_hz = hz
    return line


def disputed(begins=10.5, lasts=1.5, again=15):
    return Line().terminal("00 A4").signal(CARD, begins, lasts).terminal("A4 04 00 07", again)


def attempts(count):
    line = Line(ATR_T1)
    for _ in range(count):
        line.terminal(Block(0xC1, b"\xfe")).card(Block(0x81))
    return line


def transmissions(count):
    line = Line()
    for _ in range(count):
        line.terminal("00").signal(CARD)
    return line


def fast_sim(stop):
    line = Line("3B 30 95 00").terminal("FF 10 95 7A").card("FF 10 95 7A").speed(32).select()
    return line.set(CLK, False, stop).set(CLK, True, 9_000).select()


# (side, standard, rule): a session as a function of one figure, a figure at the limit, and one past it.
LIMITS = [
    ("terminal EMV RST low time", lambda x: Line(reset_low=x), 40_000, 39_990),
    ("terminal EMV RST low time", lambda x: Line().warm_reset(ATR_T0, x), 45_000, 45_010),
    ("terminal ISO RST low time", lambda x: Line(reset_low=x), 40_000, 390),
    ("terminal EMV I/O release", lambda x: Line(release=x), 200, 210),
    ("terminal EMV Power-down time", lambda x: Line().deactivate(power_down=x), 399_800, 400_100),
    ("terminal ISO CLK frequency", at_frequency, 5_000_000, 5_200_000),
    ("terminal ISO CLK frequency", at_frequency, 1_000_000, 950_000),
    ("card ISO Start of the ATR", lambda x: Line(delay=x), 400, 390),
    ("card ISO Start of the ATR", lambda x: Line(delay=x), 40_000, 40_010),
    ("card ISO Start of the ATR", lambda x: Line("").deactivate(x), 100, 120),
    ("card ISO Character spacing", lambda x: Line(spacing=x), 12, 11.9),
    ("card ISO Waiting time", lambda x: Line("3B").card("60 00 00", x), 9_600, 9_601),
    ("card EMV Duration of the ATR", lambda x: Line(spacing=x), 6_396, 6_397),
    ("terminal ISO Character spacing", lambda x: Line().terminal(SELECT, spacing=x), 12, 11.9),
    ("terminal ISO Character spacing", lambda x: Line("3B 60 00 05").terminal(SELECT, spacing=x), 17, 16.9),
    ("terminal ISO Character spacing", lambda x: Line("3B 60 00 FF").terminal(SELECT, spacing=x), 12, 11),
    ("terminal EMV Turnaround", lambda x: Line().terminal(SELECT, x), 16, 15.9),
    ("terminal EMV Turnaround", lambda x: Line().terminal(SELECT).card("A4").terminal(AID, x).card("90 00"), 16, 13),
    ("card EMV Turnaround", lambda x: Line().terminal(SELECT).card("6A 82", x), 16, 12),
    (
        "card ISO Waiting time",
        lambda x: Line(ATR_SHORT_WWT).terminal(SELECT).card("60", 900).card("6A 82", x),
        960,
        961,
    ),
    ("card ISO Waiting time", lambda x: Line(ATR_SHORT_WWT).terminal(SELECT).deactivate(x), 960, 961),
    ("terminal ISO Bit timing", lambda x: Line().terminal(SELECT, skew=(0, 0, 0, x, 0, 0, 0, 0, 0, 0)), 74, 90),
    ("terminal ISO Etu", lambda x: Line().speed(x).terminal(SELECT), 379, 390),
    ("terminal ISO Etu", lambda x: Line("3B F0 13 00 00 10 80").speed(x).terminal(SELECT, 60), 93, 372),
    ("card ISO Error signal", lambda x: disputed(begins=x), 10.3, 10.2),
    ("card ISO Error signal", lambda x: disputed(begins=x), 10.7, 10.8),
    ("card ISO Error signal", lambda x: disputed(lasts=x), 1, 0.9),
    ("card ISO Error signal", lambda x: disputed(lasts=x), 2, 2.1),
    ("terminal ISO Repetition delay", lambda x: disputed(lasts=1, again=x), 12.8, 12.6),
    ("terminal EMV Number of attempts", transmissions, 5, 6),
    ("terminal EMV Number of attempts", attempts, 3, 4),
    (
        "terminal ISO Character spacing",
        lambda x: Line("3B E0 00 FF 81 31 20 01 8E").terminal(Block(0xC1, b"\xfe"), spacing=x),
        11,
        10.9,
    ),
    ("terminal ISO Block guard time", lambda x: t1().terminal(COMMAND, x), 22, 21.9),
    ("card ISO Block guard time", lambda x: t1().terminal(COMMAND).card(RESPONSE, x), 22, 21.9),
    ("card ISO Character waiting time", lambda x: t1().terminal(COMMAND).card(RESPONSE, spacing=x), 13, 13.1),
    ("terminal ISO Character waiting time", lambda x: t1().terminal(COMMAND, spacing=x), 13, 25),
    ("card ISO Waiting time", lambda x: t1().terminal(COMMAND).card(RESPONSE, x), 971, 972),
    (
        "card ISO Waiting time",
        lambda x: t1().terminal(COMMAND).card(Block(0xC3, b"\3")).terminal(Block(0xE3, b"\3")).card(RESPONSE, x),
        2_913,
        2_914,
    ),
    ("terminal ISO Information field size", lambda x: t1().terminal(Block(0, bytes(x))), 32, 33),
    ("terminal EMV Chaining", lambda x: t1().terminal(Block(0x20, bytes(x))), 32, 31),
    ("terminal EMV First block", lambda x: Line(ATR_T1).terminal(Block(0xC1, bytes([x]))), 254, 32),
]

BREACHES = [
    (
        activation((CLK, 100), (VCC, 500), (IO, 10), (RST, 42_000)),
        "terminal ISO Order of activation|terminal EMV I/O release",
    ),
    (activation((VCC, 100), (IO, 10), (RST, 500), (CLK, 500)), "terminal ISO Order of activation"),
    (Line().set(VCC, False, 9_000).set(RST, False, 500), "terminal ISO Order of deactivation"),
    (Line().set(CLK, False, 9_000).set(RST, False, 500), "terminal EMV Order of deactivation"),
    (Line().set(IO, False, 9_000).set(RST, False, 9_000), "terminal ISO Order of deactivation"),
    (Line("3D 60 00 00"), "card ISO Structure of the ATR"),
    (Line("3B 60 00 00 00").deactivate(), "card ISO Structure of the ATR"),
    (Line(ATR_T1[:-1] + "0"), "card ISO Structure of the ATR"),
    (Line("3B 60 05 00").deactivate(), "card EMV Content of the ATR"),
    (Line("3B 60 05 00").select(), "card EMV Content of the ATR|terminal EMV Rejection of the ATR"),
    (Line(bad=(2,)).select(), "card ISO Parity|terminal EMV Rejection of the ATR"),
    (Line(ATR_T1[:-1] + "0").warm_reset(ATR_T1), "card ISO Structure of the ATR|terminal EMV Rejection of the ATR"),
    (Line("3B 60 05 00").deactivate(24_000), "card EMV Content of the ATR|terminal EMV Reaction time"),
    (t1().terminal(COMMAND).deactivate(5_800), "card ISO Waiting time|terminal EMV Reaction time"),
    (Line().terminal("FF 10 11 00"), "terminal ISO PPS exchange"),
    (Line().terminal("FF 10 11 FE").card("FF 10 12 FD"), "card ISO PPS exchange"),
    (Line("3B E0 00 00 10 80").terminal("FF 10 11 FE"), "terminal ISO PPS exchange"),
    (fast_sim(1_860), "terminal EMV Clock stop"),
    (fast_sim(1_800), "terminal EMV Clock stop|terminal ISO Clock stop"),
    (Line().terminal("00 64 00 00 00"), "terminal ISO Command header"),
    (Line().terminal(SELECT).card("A6").deactivate(), "card ISO Procedure byte"),
    (Line().terminal(SELECT).card("6A 82", bad=(0,)), "card ISO Parity|terminal ISO Error signal"),
    (t1().terminal(COMMAND).card(RESPONSE).signal(TERMINAL), "terminal ISO Error signal"),
    (t1().terminal(COMMAND).card("00 00 02 90 00 93").terminal(Block(0x81)).card(RESPONSE), "card ISO Block integrity"),
    (
        t1()
        .terminal(COMMAND)
        .card("00 00 02 90 00 93")
        .terminal(COMMAND._replace(pcb=0x40))
        .card(RESPONSE._replace(pcb=0x40)),
        "card ISO Block integrity|terminal ISO Block sequence",
    ),
    (t1().terminal(COMMAND._replace(pcb=0x40)).card(Block(0x82)).terminal(COMMAND), "terminal ISO Block sequence"),
    (
        Line(ATR_T1).terminal(Block(0xC1, b"\xfe")).terminal(Block(0xC1, b"\xfe"), 500).card(Block(0xE1, b"\xfe")),
        "terminal ISO Block sequence",
    ),
    (t1().terminal(COMMAND).card(Block(0xC1, b"\xff")).terminal(Block(0x82)).card(RESPONSE), "card ISO Block coding"),
    (t1().terminal(COMMAND._replace(nad=0x21)), "terminal EMV Node address"),
    (t1().terminal(Block(0xC2)), "terminal EMV Abort"),
]


def broken(line, *arguments, **options):
    findings = decode(line, *arguments, **options).findings
    return {f"{one.side} {one.rule.standard[:3]} {one.rule.name}" for one in findings}


@pytest.mark.parametrize(("rule", "session", "at", "past"), LIMITS, ids=[f"{one[0]} {one[3]}" for one in LIMITS])
def test_a_limit(rule, session, at, past):
    assert broken(session(at)) == set()
    assert broken(session(past)) == {rule}


@pytest.mark.parametrize(("line", "rules"), BREACHES, ids=[one[1] for one in BREACHES])
def test_a_breach(line, rules):
    assert broken(line) == set(rules.split("|"))


@pytest.mark.parametrize("rate", [150e3, 1e6, 7e6])
def test_coarse_sampling_accuses_nobody(rate):
    line = Line(reset_low=40_000, delay=400).terminal(SELECT, 16).card("A4", 16).terminal(AID, 16).card("90 00", 9_600)
    assert broken(line, (IO, RST, VCC), rate) == set()


def test_a_recording_that_stops_anywhere_accuses_nobody():
    for line in (Line().select(), t1().terminal(COMMAND).card(RESPONSE)):
        for cycles in range(44_000, line.now, 1_500):
            events = [event for event in line.trace.events if event.time < cycles]
            cut = Line("")
            cut.trace.events, cut.now = events, cycles
            assert broken(cut.set(RST, False, 0)) == set(), cycles


def test_a_finding_says_what_was_due_and_what_came_and_when():
    (finding,) = decode(Line().terminal(SELECT, 13).card("6A 82").terminal(SELECT, 14)).findings
    assert finding.text == (
        "The terminal must start sending at least 16 etu after the card's last character. It did so after 13 etu."
    )
    assert finding.count == 2
    assert finding.seconds == pytest.approx((1_000 + 600 + 42_000 + 5_000 + 49 * 372) / 4e6)
