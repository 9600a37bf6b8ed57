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
        percent, offset = self
        return earliest + (latest - earliest) * percent // 100 + (offset.at(etu) if offset.etu else offset.cycles)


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
    checks_ta2_protocol: bool = False
    """Before EMV 4.3, which demands it."""
    checks_unused_t1: bool = False
    """It holds the parameters of T=1 to their limits also where T=0 comes first."""
    ignores_unused_tc2: bool = False
    sends_pps: bool = True
    pps_rates: tuple[int, ...] = (0x11, 0x12, 0x13, 0x18, 0x91, 0x92, 0x93, 0x94, 0x95)
    """The PPS1 values that it may ask for."""
    sends_idle_pps: bool = True
    """If TA1 allows none of them, it sends a request without PPS1."""
    pps_delay: Offset = Offset(etu=10)
    """Of the request, against 12 etu after the ATR's last character."""
    pps_patience: Offset = Offset(etu=480)
    """Against the 9,600 etu that each character of the response may take."""
    select_p1: int = 0x04
    first_thinking_time: int = 0
    """Cycles that the application takes before its first command."""
    thinking_time: int = 2_000
    """Cycles that the application takes between a response and the next command."""
    longest_get_response: int = 256
    transmission_error_code: int = EDC_ERROR
    other_error_code: int = OTHER_ERROR
    repeats_error_code: bool = False
    """A repeated R-block keeps the code of the first. EMV 4.3 demands it."""
    deactivating_timeouts: int = 0b0110
    """Where the ICS has "either": a pattern of bits, which the time-outs go through."""
    ignores_reserved_bits: bool = False
    """Those of an I-block's PCB, and the error code of an R-block."""
    accepts_empty_blocks: bool = True
    """I-blocks with LEN = 0."""
    accepts_wtx_0: bool = False
    resynch_attempts: int = 3
    waits_for_silence: bool = True
    """After a time-out it lets a late card finish before it sends."""
    refuses_len_ff_at_sight: bool = False
    """A block with LEN = FF is a syntax error to it, whatever it does on a real time-out."""
