"""1CF.033 to 1CF.039: parity errors and the repetition of characters."""

from fractions import Fraction

from pytest_emvl1 import Card, Loopback, ack, case, data, header, subcase

from ..subcases import ATR_T0, ATRS_T0_BY_D, by_d
from .reading import INS, REPETITION_GAP, begin_reading

NOMINAL_SIGNAL = (Fraction("10.5"), Fraction(12))
SIGNALS = [
    subcase(number, f"from {start} to {end} etu", optional=number == "00-2", signal=(Fraction(start), Fraction(end)))
    for number, start, end in (
        ("00", "10.5", "12"),
        ("01", "10.3", "11.3"),
        ("02", "10.3", "12.3"),
        ("03", "10.7", "11.7"),
        ("04", "10.7", "12.7"),
        ("00-2", "10.7", "11.3"),
    )
]
CONVENTIONS = [
    subcase(0, "direct convention", atr=ATR_T0, times=1, change=0),
    subcase(1, "inverse convention", atr="3F 60 00 00", times=1, change=0),
]
PLACE = 3
"""The index of the data byte that goes wrong."""


@case("1CF.033", "A parity error is signalled", CONVENTIONS)
@case("1CF.034", "Four parity errors in a row are signalled", [subcase(0, times=4, change=0)], atr=ATR_T0)
@case("1CF.036", "The repeated character is the one that counts", [subcase(0, times=1, change=0x10)], atr=ATR_T0)
def test_damaged_character(card: Card, loopback: Loopback, times: int, change: int) -> None:
    """A data byte has wrong parity. Each time, the terminal must pull I/O low 10.3 to 10.7 etu after its start,
    for 1 to 2 etu. It must then use the good repetition and continue the session.
    """
    card.start()
    reading = begin_reading(card, loopback)
    place = reading.place(PLACE)
    card.send(INS, data(reading.data[:place]))
    card.send_damaged(reading.data[place] ^ change, times=times)
    card.send(data(reading.data[place:]), reading.ending, after=REPETITION_GAP)
    reading.finish(card)
    loopback.finish()


@case("1CF.035", "Five parity errors in a row", by_d(*ATRS_T0_BY_D))
def test_five_damaged_characters(card: Card, loopback: Loopback) -> None:
    """The terminal must signal the first four, may signal the fifth, and must deactivate within D × 960 etu of it."""
    card.start()
    reading = begin_reading(card, loopback)
    place = reading.place(PLACE)
    card.send(INS, data(reading.data[:place]))
    card.send_damaged(reading.data[place], times=5, last_signal_optional=True)
    card.expect_deactivation(card.timing.after_five_errors())


def dispute_a_data_byte(card: Card, loopback: Loopback, signal: tuple[Fraction, Fraction], times: int) -> bytes:
    """Returns the command's data from the disputed byte on."""
    card.start()
    write = loopback.command
    with card.opening():
        card.expect(header(write))
        card.send(ack(write))
    card.dispute(data(write.data[: PLACE + 1]), *signal)
    for _ in range(times - 1):
        card.dispute(data(write.data[PLACE : PLACE + 1]), *signal)
    return write.data[PLACE:]


@case("1CF.037", "A disputed character is repeated", SIGNALS, atr=ATR_T0)
def test_disputed_character(card: Card, loopback: Loopback, signal: tuple[Fraction, Fraction]) -> None:
    """The card signals an error on a data byte. The terminal must repeat it, 12.8 etu after it at the earliest,
    and continue the session.
    """
    rest = dispute_a_data_byte(card, loopback, signal, times=1)
    card.expect(data(rest))
    loopback.answer()
    loopback.finish()


@case("1CF.038", "A character is disputed four times", atr=ATR_T0)
def test_four_disputes(card: Card, loopback: Loopback) -> None:
    """The terminal must send the character five times in all, and continue the session."""
    rest = dispute_a_data_byte(card, loopback, NOMINAL_SIGNAL, times=4)
    card.expect(data(rest))
    loopback.answer()
    loopback.finish()


@case("1CF.039", "A character is disputed five times", by_d(*ATRS_T0_BY_D))
def test_five_disputes(card: Card, loopback: Loopback) -> None:
    """The terminal must not send it a sixth time, and must deactivate within D × 960 etu of the fifth signal."""
    dispute_a_data_byte(card, loopback, NOMINAL_SIGNAL, times=5)
    card.expect_deactivation(card.timing.after_five_error_signals())
