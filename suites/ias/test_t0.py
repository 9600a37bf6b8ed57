"""TC_T0.01 to TC_T0.10: protocol T=0."""

from collections.abc import Callable
from fractions import Fraction

from pytest_emvl1 import Capability, Setup, case
from pytest_emvl1._probe.interface import Criterion
from pytest_emvl1._tester.card.reader import Reader
from pytest_emvl1._tester.card.setup import Pace
from pytest_emvl1._tester.card.t0 import Part
from pytest_emvl1._tester.card.t0_lengths import LengthLink

from .subcases import HURRIED_TURNS, SHIFTED_EDGES, at_each_clock, row, sessions

EARLY, MIDDLE, LATE = Fraction("10.3"), Fraction("10.5"), Fraction("10.7")
MEDIUM = Fraction("1.5")
ERROR_SIGNALS = [
    row(0, "from 10.3 etu for 1 etu", signal=(EARLY, 1, 1)),
    row(1, "from 10.3 etu for 2 etu", signal=(EARLY, 2, 1)),
    row(2, "from 10.7 etu for 1 etu", signal=(LATE, 1, 1)),
    row(3, "from 10.7 etu for 2 etu", signal=(LATE, 2, 1)),
    row(4, "four times in a row", signal=(MIDDLE, MEDIUM, 4)),
]
LENGTHS = [
    row(0, "Le = Licc", choose_p3=lambda licc: licc),
    row(1, "Le below Licc", choose_p3=lambda licc: 0x01),
    row(2, "Le above Licc", choose_p3=lambda licc: 0xFF),
]
DISPUTED, DAMAGED = "The reader sends the error signal", "The reader sends wrong parity"
WITH_DATA = "a command that the card answers with data"


@case("TC_T0.01", "Spacing of the card's characters", sessions(at_each_clock()))
def test_card_spacing(reader: Reader, setup: Setup) -> None:
    """Throughout the transaction, the card's characters must start 12 to 960 × D × WI etu apart."""
    reader.needs(Capability.TIMING)
    reader.start_t0(setup).finish()


@case("TC_T0.02", "Shortest spacing of the reader's characters", sessions(at_each_clock()))
def test_shortest_spacing(reader: Reader, setup: Setup) -> None:
    """The reader's characters start 11.8 + N etu apart. The card must accept the transaction."""
    reader.start_t0(setup, Pace(spacing="shortest")).finish()


@case("TC_T0.03", "Bit edges of the card's characters", sessions(at_each_clock()))
def test_card_edges(reader: Reader, setup: Setup) -> None:
    """Throughout the transaction, each edge must be within 0.2 etu of its place."""
    reader.needs(Capability.BIT_EDGES)
    reader.is_about(Criterion.BIT_EDGES)
    reader.start_t0(setup).finish()


@case("TC_T0.04", "Shifted bit edges", sessions(SHIFTED_EDGES))
def test_shifted_edges(reader: Reader, setup: Setup, pace: Pace) -> None:
    """The reader moves edges by 0.2 etu. The card must accept the transaction."""
    reader.start_t0(setup, pace).finish()


@case("TC_T0.05", "Turnaround time of the card", sessions(at_each_clock()))
def test_card_turnaround(reader: Reader, setup: Setup) -> None:
    """Throughout the transaction, the card must answer 16 to 960 × D × WI etu after the reader's last character."""
    reader.needs(Capability.TIMING)
    reader.start_t0(setup).finish()


@case("TC_T0.06", "Shortest turnaround time of the reader", sessions(HURRIED_TURNS))
def test_shortest_turnaround(reader: Reader, setup: Setup, pace: Pace) -> None:
    """The reader starts 15 etu after the card's last character. The card must accept the transaction."""
    link = reader.start_t0(setup, pace)
    link.exchange()
    link.finish()
    link.require(link.hurried_turns, "a T0 IN command with data")


@case("TC_T0.07", DISPUTED, sessions(at_each_clock(ERROR_SIGNALS)))
def test_error_signal(reader: Reader, setup: Setup, signal: tuple[Fraction, Fraction, int]) -> None:
    """The reader disputes every procedure byte, data byte and status byte. The card must repeat each unchanged,
    at least 12.8 etu after it.
    """
    reader.needs(Capability.ERROR_SIGNAL, Capability.TIMING)
    link = reader.start_t0(setup)
    link.dispute(*signal)
    link.finish()
    link.require(link.disputed_data, WITH_DATA)


@case("TC_T0.07", DISPUTED, sessions(at_each_clock([row(5, "five times in a row")])), optional=True)
def test_fifth_error_signal(reader: Reader, setup: Setup) -> None:
    """The reader disputes a procedure byte, a status byte and a data byte five times, each in a session of its
    own. The card must then stay mute.
    """
    reader.needs(Capability.ERROR_SIGNAL, Capability.TIMING)
    for part in (Part.PROCEDURE_BYTE, Part.STATUS, Part.RESPONSE_DATA):
        link = reader.start_t0(setup)
        link.dispute(MIDDLE, MEDIUM, times=5, part=part)
        link.run_to_fifth_error()
    link.require(link.disputed_data, WITH_DATA)


@case("TC_T0.08", DAMAGED, sessions(at_each_clock([row(0, "once in every character")])))
def test_parity_error(reader: Reader, setup: Setup) -> None:
    """The card must hold I/O low from 10.3 to 10.7 etu for 1 to 2 etu, take the repeated character and accept
    the transaction.
    """
    reader.needs(Capability.PARITY_FAULTS, Capability.ERROR_SIGNAL)
    link = reader.start_t0(setup)
    link.damage(times=1)
    link.finish()


@case("TC_T0.08", DAMAGED, sessions(at_each_clock([row(1, "five times in a row")])))
def test_five_parity_errors(reader: Reader, setup: Setup) -> None:
    """A byte of the header, then in a new session a byte of data, has wrong parity five times. The card must
    signal each error, and is then deactivated.
    """
    reader.needs(Capability.PARITY_FAULTS, Capability.ERROR_SIGNAL)
    for part in (Part.HEADER, Part.COMMAND_DATA):
        link = reader.start_t0(setup)
        link.damage(times=5, part=part)
        link.run_to_fifth_error()


@case("TC_T0.09", "Procedure bytes for standard commands", sessions())
def test_standard_commands(reader: Reader, setup: Setup) -> None:
    """Each header and each data field must get a procedure byte or status that its kind of command allows, and
    each NULL must come within WWT.
    """
    link = reader.start_t0(setup)
    link.insist_on_standard_answers()
    link.finish()


@case("TC_T0.10", "Le and the length of the response", sessions(LENGTHS))
def test_expected_length(reader: Reader, setup: Setup, choose_p3: Callable[[int], int]) -> None:
    """A first session finds each Licc. In the second the card must answer 6C Licc, and then send the data. It
    may instead send the data at once for Le = Licc, or Le bytes and 61 for a smaller Le.
    """
    lengths = reader.start(LengthLink, setup).learn_lengths()
    reader.start(LengthLink, setup).ask_for(lengths, choose_p3)
