"""Each rule names the side that broke it, and holds its peace at the limit."""

import pytest

from pytest_emvl1._captures.judging.titles import title
from pytest_emvl1._iso7816.block import Block
from pytest_emvl1._rules.book import recorded
from pytest_emvl1._rules.rule import Rule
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


def refusals(count, request):
    line = t1().terminal(COMMAND)
    for _ in range(count):
        line.card(request).terminal(Block(0x82))
    return line.card(request)


def time_outs(last_wait):
    request = Block(0xC1, b"\xfe")
    return Line(ATR_T1).terminal(request).terminal(request, 2_000).terminal(request, 2_000).deactivate(last_wait)


def fast_sim(stop, restart=3_000):
    line = Line("3B 30 95 00").terminal("FF 10 95 7A").card("FF 10 95 7A").speed(32).select()
    return line.set(CLK, False, stop).set(CLK, True, 9_000).terminal(SELECT, restart / 32)


def at_d64(gap, atr="3B 10 97"):
    line = Line(atr).terminal("FF 10 97 78").card("FF 10 97 78").speed(8)
    return line.terminal("00 B2 01 0C 00").card("6A 83", 12).terminal("00 B2 02 0C 00", gap)


# (side, standard, rule, title): a session as a function of one figure, a figure at the limit, and one past it.
LIMITS = [
    ("terminal EMV contacts.cold-reset-short RST low time", lambda x: Line(reset_low=x), 40_000, 39_990),
    ("terminal EMV contacts.warm-reset-long RST low time", lambda x: Line().warm_reset(ATR_T0, x), 45_000, 45_010),
    ("terminal ISO contacts.cold-reset-short RST low time", lambda x: Line(reset_low=x), 40_000, 390),
    ("terminal EMV contacts.io-release I/O release", lambda x: Line(release=x), 200, 210),
    (
        "terminal EMV contacts.power-down-time Power-down time",
        lambda x: Line().deactivate(power_down=x),
        399_800,
        400_100,
    ),
    ("terminal ISO contacts.clock-frequency CLK frequency", at_frequency, 5_000_000, 5_200_000),
    ("terminal ISO contacts.clock-frequency CLK frequency", at_frequency, 1_000_000, 950_000),
    ("card ISO atr.starts-early Start of the ATR", lambda x: Line(delay=x), 400, 390),
    ("card ISO atr.starts-late Start of the ATR", lambda x: Line(delay=x), 40_000, 40_010),
    ("card ISO reset.cold Start of the ATR", lambda x: Line("").deactivate(x), 100, 120),
    ("card ISO character.guard-time Character spacing", lambda x: Line(spacing=x), 12, 11.9),
    ("card ISO atr.waiting-time Waiting time", lambda x: Line("3B").card("60 00 00", x), 9_600, 9_601),
    ("card EMV atr.duration Duration of the ATR", lambda x: Line(spacing=x), 6_396, 6_397),
    ("terminal ISO character.guard-time Character spacing", lambda x: Line().terminal(SELECT, spacing=x), 12, 11.9),
    (
        "terminal ISO character.guard-time Character spacing",
        lambda x: Line("3B 60 00 05").terminal(SELECT, spacing=x),
        17,
        16.9,
    ),
    (
        "terminal ISO character.guard-time Character spacing",
        lambda x: Line("3B 60 00 FF").terminal(SELECT, spacing=x),
        12,
        11,
    ),
    ("terminal EMV t0.turnaround Turnaround", lambda x: Line().terminal(SELECT, x), 16, 15.9),
    (
        "terminal EMV t0.turnaround Turnaround",
        lambda x: Line().terminal(SELECT).card("A4").terminal(AID, x).card("90 00"),
        16,
        13,
    ),
    ("card EMV t0.turnaround Turnaround", lambda x: Line().terminal(SELECT).card("6A 82", x), 16, 12),
    (
        "card ISO t0.work-waiting-time Waiting time",
        lambda x: Line(ATR_SHORT_WWT).terminal(SELECT).card("60", 900).card("6A 82", x),
        960,
        961,
    ),
    ("card ISO t0.answer Waiting time", lambda x: Line(ATR_SHORT_WWT).terminal(SELECT).deactivate(x), 960, 961),
    (
        "terminal ISO character.bit-edges Bit timing",
        lambda x: Line().terminal(SELECT, skew=(0, 0, 0, x, 0, 0, 0, 0, 0, 0)),
        74,
        90,
    ),
    ("terminal ISO character.etu Etu", lambda x: Line().speed(x).terminal(SELECT), 379, 390),
    ("terminal ISO character.etu Etu", lambda x: Line("3B F0 13 00 00 10 80").speed(x).terminal(SELECT, 60), 93, 372),
    ("card ISO t0.error-signal-early Error signal", lambda x: disputed(begins=x), 10.3, 10.2),
    ("card ISO t0.error-signal-late Error signal", lambda x: disputed(begins=x), 10.7, 10.8),
    ("card ISO t0.error-signal-short Error signal", lambda x: disputed(lasts=x), 1, 0.9),
    ("card ISO t0.error-signal-long Error signal", lambda x: disputed(lasts=x), 2, 2.1),
    ("terminal ISO t0.repetition-delay Repetition delay", lambda x: disputed(lasts=1, again=x), 12.8, 12.6),
    ("terminal EMV t0.send-limit Number of attempts", transmissions, 5, 6),
    ("terminal EMV t1.retry-limit Number of attempts", attempts, 3, 4),
    (
        "terminal ISO character.guard-time Character spacing",
        lambda x: Line("3B E0 00 FF 81 31 20 01 8E").terminal(Block(0xC1, b"\xfe"), spacing=x),
        11,
        10.9,
    ),
    ("terminal ISO t1.block-guard-time Block guard time", lambda x: t1().terminal(COMMAND, x), 22, 21.9),
    ("card ISO t1.block-guard-time Block guard time", lambda x: t1().terminal(COMMAND).card(RESPONSE, x), 22, 21.9),
    (
        "card ISO t1.character-waiting-time Character waiting time",
        lambda x: t1().terminal(COMMAND).card(RESPONSE, spacing=x),
        13,
        13.1,
    ),
    (
        "terminal ISO t1.character-waiting-time Character waiting time",
        lambda x: t1().terminal(COMMAND, spacing=x),
        13,
        25,
    ),
    ("card ISO t1.block-waiting-time Waiting time", lambda x: t1().terminal(COMMAND).card(RESPONSE, x), 971, 972),
    (
        "card ISO t1.extended-waiting-time Waiting time",
        lambda x: t1().terminal(COMMAND).card(Block(0xC3, b"\3")).terminal(Block(0xE3, b"\3")).card(RESPONSE, x),
        2_913,
        2_914,
    ),
    ("terminal ISO t1.block-size Information field size", lambda x: t1().terminal(Block(0, bytes(x))), 32, 33),
    ("terminal EMV t1.chained-block-size Chaining", lambda x: t1().terminal(Block(0x20, bytes(x))), 32, 31),
    ("terminal EMV t1.ifs-request First block", lambda x: Line(ATR_T1).terminal(Block(0xC1, bytes([x]))), 254, 32),
    ("terminal EMV t1.answer-wtx Block sequence", lambda x: refusals(x, Block(0xC3, b"\2")), 1, 2),
    ("terminal EMV t1.answer-ifs Block sequence", lambda x: refusals(2, Block(0xC1, bytes([x]))), 15, 16),
    (
        "terminal EMV transport.get-response Response to a status",
        lambda x: Line().select("61 08").terminal(f"00 C0 00 00 {x}"),
        "08",
        "00",
    ),
    (
        "terminal EMV transport.get-response Response to a status",
        lambda x: Line().terminal(f"00 A4 04 {x} 07").card("A4").terminal(AID).card("61 08").terminal(SELECT),
        "0C",
        "02",
    ),
    (
        "terminal EMV transport.get-response-header Response to a status",
        lambda x: Line().select("61 08").terminal(f"{x} C0 00 00 08"),
        "00",
        "80",
    ),
    (
        "terminal EMV transport.wrong-length Response to a status",
        lambda x: Line().terminal("00 B2 01 0C 00").card("6C 08").terminal(f"00 B2 01 0C {x}"),
        "08",
        "07",
    ),
]

BREACHES = [
    (
        activation((CLK, 100), (VCC, 500), (IO, 10), (RST, 42_000)),
        "terminal ISO contacts.activation-order Order of activation|terminal EMV contacts.io-release I/O release",
    ),
    (
        activation((VCC, 100), (IO, 10), (RST, 500), (CLK, 500)),
        "terminal ISO contacts.activation-order Order of activation",
    ),
    (
        Line().set(VCC, False, 9_000).set(RST, False, 500),
        "terminal ISO contacts.deactivation-order Order of deactivation",
    ),
    (
        Line().set(CLK, False, 9_000).set(RST, False, 500),
        "terminal EMV contacts.deactivation-order Order of deactivation",
    ),
    (Line().set(IO, False, 9_000).set(RST, False, 9_000), "terminal ISO contacts.io-held-low Order of deactivation"),
    (Line("3D 60 00 00"), "card ISO atr.ts Structure of the ATR"),
    (Line("3B 60 00 00 00").deactivate(), "card ISO atr.overrun Structure of the ATR"),
    (Line(ATR_T1[:-1] + "0"), "card ISO atr.tck Structure of the ATR"),
    (Line("3B 60 05 00").deactivate(), "card EMV atr.emv-values Content of the ATR"),
    (
        Line("3B 60 05 00").select(),
        "card EMV atr.emv-values Content of the ATR|terminal EMV atr.reject-tb1 Rejection of the ATR",
    ),
    (Line(bad=(2,)).select(), "card ISO character.parity Parity|terminal EMV atr.reject-parity Rejection of the ATR"),
    (
        Line(ATR_T1[:-1] + "0").warm_reset(ATR_T1),
        "card ISO atr.tck Structure of the ATR|terminal EMV atr.deactivation-due Rejection of the ATR",
    ),
    (
        Line("3B 60 05 00").deactivate(24_000),
        "card EMV atr.emv-values Content of the ATR|terminal EMV atr.rejection-late Reaction time",
    ),
    (
        t1().terminal(COMMAND).deactivate(5_800),
        "card ISO t1.block-waiting-time Waiting time|terminal EMV t1.bwt-timer-long Reaction time",
    ),
    (Line().terminal("FF 10 11 00"), "terminal ISO pps.request PPS exchange"),
    (Line().terminal("FF 10 11 FE").card("FF 10 12 FD"), "card ISO pps.response PPS exchange"),
    (Line("3B E0 00 00 10 80").terminal("FF 10 11 FE"), "terminal ISO pps.undeclared PPS exchange"),
    (fast_sim(1_860), "terminal EMV contacts.clock-steady Clock stop"),
    (
        fast_sim(1_800),
        "terminal EMV contacts.clock-steady Clock stop|terminal ISO contacts.clock-stop-early Clock stop",
    ),
    (Line().terminal("00 64 00 00 00"), "terminal ISO t0.instruction Command header"),
    (Line().terminal(SELECT).card("A6").deactivate(), "card ISO t0.procedure-byte Procedure byte"),
    (
        Line().terminal(SELECT).card("6A 82", bad=(0,)),
        "card ISO character.parity Parity|terminal ISO t0.error-signal-missing Error signal",
    ),
    (t1().terminal(COMMAND).card(RESPONSE).signal(TERMINAL), "terminal ISO t1.error-signal Error signal"),
    (
        t1().terminal(COMMAND).card("00 00 02 90 00 93").terminal(Block(0x81)).card(RESPONSE),
        "card ISO t1.block-format Block integrity",
    ),
    (
        t1()
        .terminal(COMMAND)
        .card("00 00 02 90 00 93")
        .terminal(COMMAND._replace(pcb=0x40))
        .card(RESPONSE._replace(pcb=0x40)),
        "card ISO t1.block-format Block integrity|terminal ISO t1.detect-lrc Block sequence",
    ),
    (
        t1().terminal(COMMAND._replace(pcb=0x40)).card(Block(0x82)).terminal(COMMAND),
        "terminal ISO t1.sequence-number Block sequence",
    ),
    (
        Line(ATR_T1).terminal(Block(0xC1, b"\xfe")).terminal(Block(0xC1, b"\xfe"), 500).card(Block(0xE1, b"\xfe")),
        "terminal ISO t1.bwt-timer-short Block sequence",
    ),
    (
        t1().terminal(COMMAND).card(Block(0xC1, b"\xff")).terminal(Block(0x82)).card(RESPONSE),
        "card ISO t1.request-value Block coding",
    ),
    (t1().terminal(COMMAND._replace(nad=0x21)), "terminal EMV t1.nad Node address"),
    (t1().terminal(Block(0xC2)), "terminal EMV t1.abort Abort"),
    (
        fast_sim(1_860, 690),
        "terminal EMV contacts.clock-steady Clock stop|terminal ISO contacts.clock-restart-short Clock stop",
    ),
    (t1().terminal(COMMAND).card(RESPONSE).terminal(Block(0xE3, b"\1")), "terminal ISO t1.undue-block Block sequence"),
    (
        t1().terminal(COMMAND).card(Block(0xC3, b"\2")).terminal(Block(0xE3, b"\1")),
        "terminal ISO t1.answer-wtx Block sequence",
    ),
    (
        t1().terminal(COMMAND).terminal(Block(0x82), 5_800),
        "card ISO t1.block-waiting-time Waiting time|terminal EMV t1.bwt-timer-long Reaction time",
    ),
    (Line("3B 60 00").deactivate(9_700), "card ISO atr.incomplete Waiting time"),
]


def broken(line, *arguments, **options):
    findings = decode(line, *arguments, **options).findings
    return {f"{one.side} {one.standard[:3]} {one.finding.rule} {title(one.finding.rule)}" for one in findings}


@pytest.mark.parametrize(("rule", "session", "at", "past"), LIMITS, ids=[f"{one[0]} {one[3]}" for one in LIMITS])
def test_a_limit(rule, session, at, past):
    assert broken(session(at)) == set()
    assert broken(session(past)) == {rule}


@pytest.mark.parametrize(("line", "rules"), BREACHES, ids=[one[1] for one in BREACHES])
def test_a_breach(line, rules):
    assert broken(line) == set(rules.split("|"))


def test_a_faulty_recording_above_brings_each_rule_that_no_bench_shows():
    brought = {
        word for entry in (*LIMITS, *BREACHES) for part in entry[:2] if isinstance(part, str) for word in part.split()
    }
    assert {rule.id for rule in vars(recorded).values() if isinstance(rule, Rule)} <= brought


def test_after_the_third_time_out_the_terminal_has_longer_to_give_up():
    of_terminal = [{one for one in broken(time_outs(wait)) if "terminal" in one} for wait in (15_371, 15_372)]
    assert of_terminal == [set(), {"terminal EMV t1.give-up-late Reaction time"}]


def test_at_d_64_iso_asks_for_16_etu_before_a_command():
    iso = [{one for one in broken(at_d64(gap)) if " ISO " in one} for gap in (16, 15)]
    assert iso == [set(), {"terminal ISO t0.turnaround Turnaround"}]


@pytest.mark.parametrize("gap", [12, 30])
@pytest.mark.parametrize("side", [TERMINAL, CARD])
def test_a_byte_after_the_lrc_is_no_block(side, gap):
    line = Line("3B E0 00 00 81 31 20 45 35").start_t1()
    for sender, block in ((TERMINAL, COMMAND), (CARD, RESPONSE)):
        line.send(sender, block)
        if sender is side:
            line.send(side, "00", gap)
    decoded = decode(line.terminal(COMMAND._replace(pcb=0x40)).card(RESPONSE._replace(pcb=0x40)))
    assert [(one.side, one.finding.rule) for one in decoded.findings] == [(side, "character.out-of-turn")]
    assert "It sent 1 more byte after the LRC." in decoded.findings[0].finding.text
    assert not any("cut short" in message.meaning for message in decoded.messages)
    assert len(decoded.apdus) == 2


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


@pytest.mark.parametrize(("status", "gap"), [("6A 03", 7.5), ("6A 03", 10), ("90 00", 10)])
def test_a_deactivation_within_a_low_bit_of_the_card_is_in_order(status, gap):
    line = Line().select(status).set(RST, False, round(gap * 372))
    assert broken(line.set(CLK, False, 0).set(IO, False, 0).set(VCC, False, 0)) == set()


def test_a_finding_says_what_was_due_and_what_came_and_when():
    (finding,) = decode(Line().terminal(SELECT, 13).card("6A 82").terminal(SELECT, 14)).findings
    assert finding.finding.text == (
        "The terminal must start sending at least 16 etu after the card's last character. "
        "It did so after 13 etu: 3 etu early."
    )
    assert (finding.finding.count, str(finding.finding.figures)) == (2, "13 to 14 etu (at least 16)")
    assert finding.seconds == pytest.approx((1_000 + 600 + 42_000 + 5_000 + 49 * 372) / 4e6)
