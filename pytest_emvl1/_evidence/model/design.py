"""The model's parameters, in volts, seconds, ohms and milliamperes. The defaults make a conforming terminal."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class Driver:
    """An output stage. Its edges are straight, and each is followed by a damped ring."""

    rise: float
    fall: float
    """From 10 to 90 %."""
    ring_period: float
    low: float = 0.12
    drop: float = 0.15
    """How far high lies below VCC."""
    overshoot: float = 0.2
    undershoot: float = 0.2
    """The first peak of the ring, beyond the steady level."""


@dataclass(frozen=True)
class Design:
    edition: str = "emv2000"
    supply_class: str = "A"
    loopback: str = "visa"

    # VCC
    vcc: float = 5.05
    source_ohm: float = 2.0
    supply_swing: float = 0.04
    """By how much the terminal's own supply, at its least or its most, moves VCC."""
    transient_ohm: float = 1.5
    vcc_off: float = 0.05
    vpp_share: float = 0.97
    vpp_offset: float = 0.0

    # Outputs
    clk: Driver = Driver(10e-9, 9e-9, ring_period=24e-9)
    rst: Driver = Driver(200e-9, 160e-9, ring_period=600e-9)
    io: Driver = Driver(400e-9, 160e-9, ring_period=600e-9)
    hertz: float = 3.998e6
    wander: float = 0.0005
    """The frequency's greatest departure from `hertz`, as a share of it."""
    duty: float = 0.5
    rst_crosstalk_atr: float = 0.08
    rst_crosstalk_header: float = 0.08
    """The dip in RST when I/O falls."""
    io_sink_ma: float = 9.0
    io_source_ma: float = 6.0

    # The receiver
    least_high_share: float = 0.5
    most_high_share: float = 1.1
    most_low: float = 0.9
    slowest_edge: float = 2e-6
    on_misreading: Literal["wrong byte", "error signal", "deactivate"] = "wrong byte"
    damaged_by: str = ""
    """The recovery stimulus after which it shows its `damage`."""
    damage: Literal["sags", "misreads"] = "sags"

    # Sequences
    idle: tuple[str, float] = ("", 0.0)
    """A contact, and the voltage that it has before activation."""
    pulse: tuple[str, str, float] = ("", "", 0.0)
    """A phase of a sequence, a contact, and the voltage that it has there for a moment."""
    clk_delay: float = 200e-6
    """From when VCC is up."""
    io_release_cycles: int = 50
    cold_reset_cycles: int = 41_000
    warm_reset_cycles: int = 41_000
    warm_release_cycles: int = 0
    clk_stop_delay: float = 20e-6
    io_low_delay: float = 30e-6
    vcc_off_delay: float = 100e-6
    """All three from when RST falls."""

    # What the operator reads
    force_newton: float = 0.4
    c6_megohm: float = 200.0
    probe_fault: tuple[str, str] = ("", "")
    """A probe's size, and the step that goes wrong."""
    survives_paddles: bool = True


class Supply(NamedTuple):
    """The model's own copy of a class's figures, so that one wrong number cannot pass on both sides."""

    usual: float
    least: float
    most: float
    full_load_ma: float


SUPPLIES = {"A": Supply(5.05, 4.6, 5.4, 54), "B": Supply(3.05, 2.76, 3.24, 54), "C": Supply(1.84, 1.66, 1.94, 34)}


def sound_design(edition: str = "emv2000", supply_class: str = "A", loopback: str = "visa") -> Design:
    vcc = SUPPLIES[supply_class].usual
    design = Design(edition, supply_class, loopback, vcc)
    return replace(design, most_low=0.3 * vcc) if edition == "emv43" else design
