"""The reader role of the virtual line, and the stimuli that the cases put on it."""

from fractions import Fraction
from itertools import pairwise

import pytest

from pytest_emvl1._line.actions import AwaitReset, Drive, Idle, Interrupted
from pytest_emvl1._line.port import Port
from pytest_emvl1._line.reader import VirtualReader
from pytest_emvl1._probe.steps import Activate, Ending, ReceiveAtr, WarmReset
from pytest_emvl1._record.verdicts import ProductFailure
from pytest_emvl1._tester.card.edges import skew_for
from pytest_emvl1._trace.events import Characters, Contact, Level, Side

from .support import T0, T1, run

ACTIVATE, ATR = Activate(3_000, 4_000_000, 500), ReceiveAtr(40_000, 10_000, 33)


def play(program, *steps):
    class Probe(VirtualReader):
        def start_product(self):
            return program

    probe = Probe()
    probe.insert()
    return list(probe.play(steps))


def answering(atr, resets, inverse=False):
    port = Port()
    while True:
        try:
            resets.append((yield from port.await_reset()))
            port.configure(372, inverse)
            port.wait_until(port.now + 1_000)
            yield from port.send(atr, 12 * 372)
            yield Idle(port.now + 10**9)
        except Interrupted:
            continue


@pytest.mark.parametrize(("atr", "inverse"), [(b"\x3b\x02\x14\x50", False), (b"\x3f\x80\x01\x81", True)])
def test_the_atr_is_read_to_its_announced_end_in_its_own_convention(atr, inverse):
    _, outcome = play(answering(atr + b"\xee", [], inverse), ACTIVATE, ATR)
    (came,) = outcome.events
    assert (outcome.ending, came.data, came.inverse, came.bad_parity) == (Ending.COMPLETE, atr, inverse, ())


def test_a_reset_cuts_the_card_short_and_tells_it_the_conditions():
    resets = []
    steps = ACTIVATE, ATR._replace(most=1), WarmReset(13 * 372, 400), ATR
    cold, _, warm, again = play(answering(b"\x3b\x02\x14\x50", resets), *steps)
    assert [event.data for event in warm.events if isinstance(event, Characters)] == [b"\x02"]
    assert resets == [(cold.time, False, 3_000, 4_000_000, 500), (warm.time, True, 3_000, 4_000_000, 400)]
    assert again.events[0].time == warm.time + 1_000


def test_a_card_that_ignores_reset_fails_instead_of_hanging():
    def deaf():
        while True:
            try:
                yield Idle(0)
            except Interrupted:
                continue

    with pytest.raises(ProductFailure, match="RST is low"):
        play(deaf(), ACTIVATE)


def test_a_card_may_not_drive_other_contacts():
    def meddler():
        yield Drive((yield AwaitReset()).time, Contact.RST, False)

    with pytest.raises(ProductFailure, match="drove RST"):
        play(meddler(), ACTIVATE, ATR)


@pytest.mark.parametrize("etu", [372, 31, Fraction(372, 32), Fraction(372, 64), 1860])
def test_an_edge_is_moved_as_far_as_is_legal_and_no_further(etu):
    for shift in (1, -1):
        for number, skew in enumerate(skew_for((shift,) * 10, etu), start=1):
            moved = shift * (round(number * etu) + skew - number * etu)
            assert moved <= Fraction(etu) / 5 < moved + 1


def events(number, dut, **figures):
    result = run(number, dut=dut, **figures)[number]
    assert result.verdict == "pass"
    return result.trace.events


def spacings(trace):
    sent = [event for event in trace if isinstance(event, Characters) and event.side is Side.TERMINAL]
    return {later - earlier for event in sent for earlier, later in pairwise(event.starts)}


@pytest.mark.parametrize(
    ("number", "dut", "tc1", "cycles"),
    [
        ("TC_T0.01.0", T0, 0x00, 13 * 372),
        ("TC_T0.01.0", T0, 0x08, 20 * 372),
        ("TC_T0.02.0", T0, 0x00, 4_390),
        ("TC_T0.02.0", T0, 0xFF, 4_390),
        ("TC_T0.02.0", T0, 0x05, 4_390 + 5 * 372),
        ("TC_T1.01.0", T1, 0x00, 42.5 * 372),
        ("TC_T1.02.00", T1, 0x00, 4_390),
        ("TC_T1.02.00", T1, 0xFF, 4_018),
        ("TC_T1.02.10", T1, 0xFF, 47 * 372),
    ],
)
def test_spacing_of_the_readers_characters(number, dut, tc1, cycles):
    assert spacings(events(number, dut, interface={"TC1": tc1})) == {cycles}


@pytest.mark.parametrize(("x", "start", "length"), [(0, 3_832, 372), (1, 3_832, 744), (2, 3_980, 372), (3, 3_980, 744)])
def test_every_character_of_the_card_gets_the_error_signal_of_its_subcase(x, start, length):
    trace = events(f"TC_T0.07.{x}0", T0)
    from_card = [event for event in trace if isinstance(event, Characters) and event.side is Side.CARD][1:]
    signals = [
        (fall.time - before.time, rise.time - fall.time)
        for before, fall, rise in zip(trace, trace[1:], trace[2:], strict=False)
        if isinstance(before, Characters) and isinstance(fall, Level) and fall.contact is Contact.IO
    ]
    assert set(signals) == {(start, length)}
    assert 2 * len(signals) == sum(len(event.data) for event in from_card)


def test_rst_falls_12_etu_after_the_third_character_and_stays_low_for_42_500_cycles():
    trace = events("TC_ATR.04.0", T0)
    cut = next(event for event in trace if isinstance(event, Characters))
    _, fall, rise, _ = (event.time for event in trace if isinstance(event, Level) and event.contact is Contact.RST)
    assert (len(cut.data), fall - cut.starts[2], rise - fall) == (3, 12 * 372, 42_500)


def test_the_extremes_are_recorded_when_they_pass():
    measurements = run("TC_T1.25.0(PC)")["TC_T1.25.0(PC)"].measurements
    found = {one.name: (one.value, one.low, one.high) for one in measurements}
    assert found["Shortest spacing"] == (12, 11, None)
    assert found["Longest spacing"] == (12, None, 43)
    assert found["Shortest turnaround"] == (24, 22, None)
    assert found["Longest turnaround"] == (150, None, 2 * 960 * 4 + 11)
    assert found["Longest turnaround after WTX"] == (7_691 + 100, None, 2 * 7_691)
    assert found["Latest bit edge"] == (0, -0.2, 0.2)
