"""Every limit that a terminal is held to, from EMVCo Terminal Level 1 Test Cases 2.1."""

from dataclasses import dataclass, replace
from fractions import Fraction


@dataclass(frozen=True)
class Limits:
    """In etu, unless the name gives another unit. Those ending in `_per_d` scale with D."""

    # Card session
    reset_low_cycles: tuple[int, int] = (40_000, 45_000)
    io_release_cycles: int = 200
    power_down_ms: int = 100
    stays_off_ms: int = 100

    # What the terminal must accept
    atr_delay_cycles: tuple[int, int] = (380, 42_000)
    atr_gap: int = 10_080
    atr_duration: int = 20_160
    card_spacing_t0: Fraction = Fraction("11.8")
    card_turnaround_t0: int = 15
    card_spacing_t1: Fraction = Fraction("10.8")
    card_turnaround_t1: int = 21
    wwt_tolerance_per_d: int = 480
    cwt_tolerance: int = 4
    bwt_tolerance_per_d: int = 960

    # What the terminal must do
    etu_tolerance: Fraction = Fraction(2, 100)
    """0.2 etu at the end of the tenth bit."""
    edge_tolerance: Fraction = Fraction(1, 5)
    spacing: int = 12
    shortest_spacing_t1: int = 11
    turnaround_t0: int = 16
    block_guard_time: int = 22
    error_signal_start: tuple[Fraction, Fraction] = (Fraction("10.3"), Fraction("10.7"))
    error_signal_length: tuple[int, int] = (1, 2)
    repetition_delay: Fraction = Fraction("12.8")

    # By when the terminal must react
    has_deadlines: bool = True
    missing_atr_cycles: int = 42_000
    missing_atr_ms: int = 50
    atr_gap_deadline: int = 14_400
    atr_deadline: int = 24_000
    wwt_deadline_per_d: int = 9_600
    procedure_byte_deadline: int = 9_600
    five_errors_deadline_per_d: int = 960
    cwt_deadline: int = 4_800
    bwt_deadline_per_d: int = 4_800
    three_errors_deadline_per_d: int = 14_400
    abort_deadline_per_d: int = 9_600

    # From ISO/IEC 7816-3
    pps_waiting_time: int = 9_600


EMV2000 = Limits()

# Derived: the nominal figures without the tolerances. A reaction is late only when it misses the
# EMV2000 deadline by more than the ICS's reaction_timeout_ms.
EMV96 = replace(
    EMV2000,
    atr_delay_cycles=(400, 40_000),
    atr_gap=9_600,
    atr_duration=19_200,
    card_turnaround_t0=16,
    card_spacing_t1=Fraction(11),
    card_turnaround_t1=22,
    wwt_tolerance_per_d=0,
    cwt_tolerance=0,
    bwt_tolerance_per_d=0,
    has_deadlines=False,
)

LIMITS = {"emv2000": EMV2000, "emv96": EMV96, "emv43": EMV2000}
"""No protocol limit of EMV 4.3 differs from the one that 2.1 tests."""
