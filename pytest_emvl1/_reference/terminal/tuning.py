"""The freedoms that EMV leaves a terminal, and where the reference terminal stands in each."""

from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import NamedTuple

from ..._iso7816.block import EDC_ERROR, OTHER_ERROR
from ..._iso7816.character import Etu


class Offset(NamedTuple):
    """A distance from a limit."""

    etu: int = 0
    cycles: int = 0

    def at(self, etu: Etu) -> int:
        return floor(self.etu * etu) + self.cycles if self.etu else self.cycles


class Position(NamedTuple):
    """An instant in a window: so many percent of the way through it, plus an offset."""

    percent: int = 0
    offset: Offset = Offset()

    def within(self, earliest: int, latest: int, etu: Etu) -> int:
        return earliest + (latest - earliest) * self.percent // 100 + self.offset.at(etu)


class Timer(NamedTuple):
    """Both in the window from the longest wait that must be accepted to the deadline for a reaction."""

    expiry: Position = Position(0, Offset(cycles=20))
    """When the terminal stops accepting."""
    action: Position = Position(10)
    """When it reacts."""


@dataclass(frozen=True)
class Tuning:
    clock_hz: int = 3_571_200

    # Contacts, in cycles
    vcc_to_clock: int = 1_000
    io_release: int = 100
    """After CLK starts; negative for before."""
    cold_reset_low: int = 42_500
    warm_reset_low: int = 42_500
    power_down: int = 600
    """From RST low to VCC off."""

    # How soon the receiver listens, against the earliest start bit that it must catch
    listens_for_atr: Offset = Offset(cycles=-200)
    listens_after_character: Offset = Offset(cycles=-60)
    listens_after_sending: Offset = Offset(etu=-2)

    # Sending, against the least that is allowed
    guard_time: Offset = Offset(cycles=20)
    turnaround: Offset = Offset(etu=2)
    repetition_delay: Offset = Offset(etu=1)
    etu_error: int = 0
    """Cycles by which the UART's etu is off."""

    # The T=0 error signal, in etu
    signal_start: Fraction = Fraction("10.5")
    signal_length: Fraction = Fraction("1.5")
    signal_sample: Fraction = Fraction(11)
    signals_fifth_error: bool = True

    # Time-outs
    atr_start: Timer = Timer(expiry=Position())
    atr_gap: Timer = Timer()
    missing_tck: Timer = Timer()
    atr_duration: Timer = Timer()
    wwt: Timer = Timer()
    cwt: Timer = Timer(action=Position(1))
    bwt: Timer = Timer()
    wtx: Timer = Timer()

    # Reactions, each in the window from the event to its deadline
    atr_rejection: Position = Position(1)
    bad_procedure_byte: Position = Position(1)
    fifth_damaged_character: Position = Position(5)
    fifth_disputed_character: Position = Position(5)
    third_error: Position = Position(1)
    abort: Position = Position(1)

    # Choices
    rejects_atr_early: bool = False
    signals_error_in_atr: bool = False
    """Its UART already answers a parity error in the ATR with the error signal."""
    overrun_watch: int = 13
    """Etu after the ATR's last character in which one more counts as an overrun."""
    sends_pps: bool = True
    select_p1: int = 0x04
    thinking_time: int = 2_000
    """Cycles that the application takes between a response and the next command."""
    longest_get_response: int = 256
    transmission_error_code: int = EDC_ERROR
    other_error_code: int = OTHER_ERROR
    resynch_attempts: int = 3
    waits_for_silence: bool = True
    """After a time-out it lets a late card finish before it sends."""
    refuses_len_ff_at_sight: bool = False
    """A block with LEN = FF is a syntax error to it, whatever it does on a real time-out."""
