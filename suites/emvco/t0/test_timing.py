"""1CF.001 to 1CF.008, 1CF.030 and 1CF.031: etu, guard times and the work waiting time."""

from pytest_emvl1 import Capability, Card, Loopback, ack, case, data, header, subcase

from ..subcases import ATR_T0, ATR_T0_MINIMUM_GUARD, ATRS_T0_BY_D, STRICT, by_d, twins
from .reading import INS, begin_reading

SILENT = by_d(*ATRS_T0_BY_D, option="-1")
LATE = by_d(*ATRS_T0_BY_D, option="-2", optional=True, needs=STRICT)


@twins("1CF.001", "1CF.002", "Etu after a basic ATR", [subcase(0)], atr=ATR_T0)
def test_etu(card: Card, loopback: Loopback) -> None:
    """The terminal must continue the session with an etu of 372 cycles."""
    card.must_observe(Capability.FRAMING)
    card.start()
    loopback.finish()


@case("1CF.003", "Shortest spacing of the card's characters", atr=ATR_T0_MINIMUM_GUARD)
def test_shortest_spacing(card: Card, loopback: Loopback) -> None:
    """The card's characters are 11.8 etu apart. The terminal must receive them all and continue the session."""
    card.start()
    with card.opening():
        loopback.exchange()
    card.pace(spacing=card.limits.card_spacing_t0)
    loopback.exchange(length=32)
    loopback.finish()


@case("1CF.004", "Shortest turnaround of the card", atr=ATR_T0_MINIMUM_GUARD, suffix="edition")
def test_shortest_turnaround(card: Card, loopback: Loopback) -> None:
    """The card answers 15 etu after the terminal's last character (EMV96: 16), after headers and after data.
    The terminal must receive it and continue the session.
    """
    card.start()
    with card.opening():
        loopback.exchange()
    card.pace(turnaround=card.limits.card_turnaround_t0)
    loopback.exchange()
    loopback.finish()


@case("1CF.005", "Longest gap between the card's characters", by_d(*ATRS_T0_BY_D))
def test_longest_gap(card: Card, loopback: Loopback) -> None:
    """The card waits WWT + D × 480 etu (EMV96: WWT) before a first data byte, a later one and SW2.
    The terminal must wait for each and continue the session.
    """
    card.start()
    reading = begin_reading(card, loopback)
    places = (1, 1 + reading.place(3), len(reading.data) + 2)
    card.send(INS, data(reading.data), reading.ending, gaps=dict.fromkeys(places, card.timing.longest_wwt))
    reading.finish(card)
    loopback.finish()


@case("1CF.006", "Longest wait for the card's answer", by_d(*ATRS_T0_BY_D), suffix="edition")
def test_longest_wait(card: Card, loopback: Loopback) -> None:
    """The card answers a header, and then the data, after WWT + D × 480 etu (EMV96: WWT).
    The terminal must wait for it and continue the session.
    """
    card.start()
    with card.opening():
        card.expect(header(loopback.command))
    card.send(ack(loopback.command), after=card.timing.longest_wwt)
    card.expect(data(loopback.command.data))
    card.offer(loopback.response(), after=card.timing.longest_wwt)
    loopback.finish()


@twins("1CF.007", "1CF.008", "Turnaround of the terminal", [subcase(0)], atr=ATR_T0)
def test_turnaround(card: Card, loopback: Loopback) -> None:
    """The terminal must leave at least 16 etu after every character of the card's, the ATR's last included."""
    card.must_observe(Capability.TIMING)
    card.start()
    loopback.finish()


@case("1CF.030", "Work waiting time exceeded within the card's answer", SILENT, suffix="edition")
def test_silence_within_answer(card: Card, loopback: Loopback) -> None:
    """The card stops in the middle of its data. The terminal must deactivate from WWT + D × 480 to
    WWT + D × 9,600 etu after the last character.
    """
    card.start()
    reading = begin_reading(card, loopback)
    card.send_part(INS, data(reading.data), length=1 + reading.place(2))
    card.expect_deactivation(card.timing.after_wwt())


@case("1CF.030", "Work waiting time just exceeded within the card's answer", LATE, suffix="edition")
def test_late_within_answer(card: Card, loopback: Loopback) -> None:
    """A data byte comes 1 etu too late. The terminal must refuse it, and deactivate within WWT + D × 9,600 etu."""
    card.start()
    reading = begin_reading(card, loopback)
    card.send_late(
        INS, data(reading.data), reading.ending, index=1 + reading.place(2), after=card.timing.longest_wwt + 1
    )
    card.expect_deactivation(card.timing.after_wwt())


@case("1CF.031", "Work waiting time exceeded after a header", SILENT, suffix="edition")
def test_silence_after_header(card: Card, loopback: Loopback) -> None:
    """The card does not answer. The terminal must deactivate from WWT + D × 480 to WWT + D × 9,600 etu
    after its last character.
    """
    card.start()
    with card.opening():
        card.expect(header(loopback.command))
    card.expect_deactivation(card.timing.after_wwt())


@case("1CF.031", "Work waiting time just exceeded after a header", LATE, suffix="edition")
def test_late_after_header(card: Card, loopback: Loopback) -> None:
    """INS comes 1 etu too late. The terminal must refuse it, and deactivate within WWT + D × 9,600 etu."""
    card.start()
    with card.opening():
        card.expect(header(loopback.command))
    card.send_late(ack(loopback.command), after=card.timing.longest_wwt + 1)
    card.expect_deactivation(card.timing.after_wwt())
