"""Conforming terminals drawn at random. Two draws in three sit on an end of their range."""

from fractions import Fraction
from random import Random

from pytest_emvl1._reference.terminal.tuning import Offset, Position, Timer, Tuning

from ..support import ics

TIMERS = ("atr_start", "atr_gap", "missing_tck", "atr_duration", "wwt", "cwt", "bwt", "wtx")
REACTIONS = (
    "atr_rejection",
    "bad_procedure_byte",
    "fifth_damaged_character",
    "fifth_disputed_character",
    "third_error",
    "abort",
)
CHOICES = (
    "checks_ta2_protocol",
    "checks_unused_t1",
    "ignores_unused_tc2",
    "sends_idle_pps",
    "repeats_error_code",
    "ignores_reserved_bits",
    "accepts_empty_blocks",
    "accepts_wtx_0",
)


class Draw(Random):
    def between(self, low, high):
        return self.choice((low, high, self.randint(low, high)))

    def tenths(self, low, high):
        return Fraction(self.between(low, high), 10)

    def flag(self):
        return self.random() < 0.5

    def position(self):
        return Position(self.between(0, 100))


def draw_terminal(seed):
    """An ICS, and the tuning of a terminal that keeps to it."""
    draw = Draw(seed)
    edition = ("emv2000", "emv43", "emv96", "emv43", "emv2000")[seed % 5]
    reactions = ("block", "deactivate", *["either"] * (edition == "emv43"))
    dut = ics(
        edition=edition,
        loopback=("visa", "emvco")[seed % 2],
        extra_ta1=draw.choice(((), (0x18, 0x95))),
        extra_tc2=draw.choice(((), (0x01, 0x0B))),
        on_cwt_timeout=draw.choice(reactions),
        on_bwt_timeout=draw.choice(reactions),
        reaction_timeout_ms=draw.between(1_000, 10_000),
        **{
            key: draw.flag()
            for key in (
                "pps",
                "detects_atr_overrun",
                "accepts_nonzero_nad",
                "supports_abort",
                "resynchronizes",
                "strict_timeouts",
            )
        },
    )
    clock_hz, vcc_to_clock = draw.between(1_000_000, 5_000_000), draw.between(0, 200_000)
    timers = {name: Timer(Position() if dut.strict_timeouts else draw.position(), draw.position()) for name in TIMERS}
    pps_rates = tuple(code for code in Tuning.pps_rates if draw.flag())
    longest_pause = (dut.reaction_timeout_ms + 500 * (dut.loopback == "emvco")) * clock_hz // 1000
    return dut, Tuning(
        clock_hz=clock_hz,
        vcc_to_clock=vcc_to_clock,
        io_release=draw.between(-vcc_to_clock, 200),
        cold_reset_low=draw.between(40_000, 45_000),
        warm_reset_low=draw.between(40_000, 45_000),
        power_down=draw.between(0, clock_hz // 10),
        listens_for_atr=Offset(cycles=draw.between(-380, 0)),
        listens_after_character=Offset(cycles=draw.between(-600, 0)),
        listens_after_sending=Offset(cycles=draw.between(-1_500, 0)),
        guard_time=Offset(etu=draw.between(0, 300)),
        turnaround=Offset(etu=draw.between(0, 1_000)),
        repetition_delay=Offset(etu=draw.between(0, 300)),
        # One cycle is more than 2 % of the shortest etu that PPS or the ICS can bring.
        etu_error=0 if dut.pps or dut.extra_ta1 else draw.between(-1, 1),
        signal_start=draw.tenths(103, 107),
        signal_length=draw.tenths(10, 20),
        signal_sample=draw.tenths(108, 112),
        signals_fifth_error=draw.flag(),
        **timers,
        **{name: draw.position() for name in REACTIONS},
        rejects_atr_early=draw.flag(),
        overrun_watch=draw.between(12, 2_000),
        sends_pps=draw.flag(),
        select_p1=draw.choice((0x00, 0x04)),
        first_thinking_time=draw.between(0, longest_pause),
        thinking_time=draw.between(0, longest_pause),
        longest_get_response=draw.between(1 if edition == "emv43" else 8, 256),
        transmission_error_code=draw.between(0, 2),
        other_error_code=draw.between(0, 2),
        resynch_attempts=draw.between(1, 3),
        waits_for_silence=draw.flag(),
        refuses_len_ff_at_sight=draw.flag(),
        signals_error_in_atr=draw.flag(),
        pps_rates=pps_rates,
        pps_delay=Offset(etu=draw.between(0, 1_000)),
        pps_patience=Offset(etu=draw.between(0, 2_000)),
        deactivating_timeouts=draw.randrange(16),
        **{name: draw.flag() for name in CHOICES},
    )
