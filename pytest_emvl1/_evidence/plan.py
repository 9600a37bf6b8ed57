"""The kinds of capture, the conditions under which each is needed, and how to take it."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

from .limits import NS, US, Limits

CONTACT_NAMES = {"vcc": "VCC", "rst": "RST", "clk": "CLK", "io": "I/O", "vpp": "VPP", "load": "the load"}
SUPPLIES = ("nominal", "minimum", "maximum")
PADDLES = {
    "signals_to_gnd": "I/O, CLK and RST shorted to GND",
    "signals_to_vcc": "I/O, CLK and RST shorted to VCC",
    "vcc_to_gnd": "VCC shorted to GND",
}

_ALL = ("vcc", "rst", "clk", "io")
_SESSION = ("vcc", "rst", "io")
_FULL_LOAD = 54
"""It stands for 1 mA less than the class must supply."""
_SUPPLY_LOADS = (1, 25, _FULL_LOAD)


class Condition(NamedTuple):
    load_ma: float | None
    supply: str = "nominal"
    stimulus: str = ""

    def __str__(self) -> str:
        load = f"{self.load_ma:g} mA" if self.load_ma is not None else ""
        supply = f"{self.supply} supply" if self.supply != "nominal" else ""
        return ", ".join(filter(None, (load, supply, self.stimulus.replace("_", " "))))

    def is_met_by(self, actual: "Condition") -> bool:
        if self[1:] != actual[1:]:
            return False
        if self.load_ma is None:
            return True
        tolerance = 0.1 if self.load_ma == 1 else 1
        return actual.load_ma is not None and round(abs(actual.load_ma - self.load_ma), 6) <= tolerance


class Kind(NamedTuple):
    cases: tuple[str, ...]
    channels: tuple[str, ...]
    interval: float
    """The longest time between samples that will do."""
    how: str
    loads: tuple[float | None, ...] = (2, _FULL_LOAD)
    supplies: tuple[str, ...] = SUPPLIES[:1]
    stimuli: Mapping[str, str] = {"": ""}
    left_out: tuple[tuple[float, str], ...] = ()
    """Pairs of a load and a stimulus that do not go together."""
    repeated_in: tuple[str, ...] = ()
    """The cases that ask for it ten times. The bench does the repeating for 1CC.003."""
    sustained: bool = False
    """Its other cases run the commands for 5 s."""
    judges_vcc: bool = False
    """Some case holds its VCC to the limits."""
    may_stay_low: tuple[str, ...] = ()
    """The signals that can be judged in a capture in which they are never high."""
    is_needed: Callable[[Limits], bool] = lambda _: True
    shares: Mapping[str, tuple[str, ...]] = {}
    """The stimuli of each case that does not take them all."""

    def stimuli_of(self, case: str) -> tuple[str, ...]:
        return self.shares.get(case, tuple(self.stimuli))

    def conditions(self, limits: Limits) -> list[Condition]:
        return [
            Condition(limits.vcc.most_ma - 1 if load == _FULL_LOAD else load, supply, stimulus)
            for load, supply, stimulus in product(self.loads, self.supplies, self.stimuli)
            if (load, stimulus) not in self.left_out and self.is_needed(limits)
        ]


KINDS = {
    "activation": Kind(
        ("1CC.001", "1CC.003"),
        _ALL,
        80 * NS,
        "Trigger on VCC rising as the card goes in. Record from 1 ms before VCC rises until RST is high.",
        repeated_in=("1CC.001",),
        may_stay_low=("rst", "clk"),
        judges_vcc=True,
    ),
    "deactivation": Kind(
        ("1CC.002",),
        _ALL,
        2 * US,
        "Give no ATR, and trigger on RST falling. Record from 0.1 ms before that, with I/O still high, until 100 ms "
        "after VCC is off. "
        "Below 12.5 MS/s, take a sample rate that does not divide the CLK frequency.",
        judges_vcc=True,
    ),
    "warm_reset": Kind(
        ("1CC.004",),
        _ALL,
        80 * NS,
        "Give a cold ATR with TB1 = 05, and trigger on RST falling. Record from before that until RST is high again.",
        loads=(None,),
        repeated_in=("1CC.004",),
        judges_vcc=True,
    ),
    "first_command": Kind(
        ("1CB.005", "1CB.006", "1CB.007", "1CB.016"),
        _SESSION,
        40 * NS,
        "Trigger on RST rising. Record the ATR 3B 60 00 00 and at least the header of the first command: "
        "the ATR shows which characters are the terminal's.",
        repeated_in=("1CB.016",),
        sustained=True,
    ),
    "exchange": Kind(
        ("1CB.008", "1CB.009", "1CB.014"),
        _SESSION,
        10 * US,
        "Trigger on RST rising. Record the ATR 3B 60 00 00 and the loop-back's commands, three at the least. {ending}",
        stimuli={
            "nominal_levels": "The card drives I/O to 0.9 x VCC and 0.1 V, with edges under 0.1 us.",
            "full_levels": "The card drives I/O to VCC and 0 V, with edges under 0.1 us.",
            "weak_levels": "The card drives I/O to 0.6 x VCC and {weakest_low}, with edges under 0.1 us.",
            "slow_edges": "The card drives I/O to 0.9 x VCC and 0.1 V, with edges of 1.2 us.",
        },
        shares={
            "1CB.008": ("nominal_levels", "full_levels", "weak_levels"),
            "1CB.009": ("nominal_levels", "slow_edges"),
            "1CB.014": ("nominal_levels",),
        },
        sustained=True,
    ),
    "clock": Kind(
        ("1CB.010", "1CB.011", "1CB.012", "1CB.013"),
        ("vcc", "clk"),
        20 * NS,
        "Let the terminal warm up for a minute. Take ten captures of 20 cycles or more during the commands, 50 ms "
        "apart, with at least 50 samples a cycle: 250 MS/s for a 5 MHz clock.",
        sustained=True,
    ),
    "rst_rise": Kind(
        ("1CB.014", "1CB.015", "1CB.016"),
        ("vcc", "rst"),
        40 * NS,
        "Trigger on RST rising. Record 6 us on either side of the edge.",
        repeated_in=("1CB.015", "1CB.016"),
    ),
    "rst_fall": Kind(
        ("1CB.015", "1CB.016"),
        ("vcc", "rst"),
        40 * NS,
        "Trigger on RST falling. Record 6 us on either side of the edge.",
        repeated_in=("1CB.015", "1CB.016"),
    ),
    "supply": Kind(
        ("1CB.017",),
        ("vcc", "rst"),
        10 * US,
        "Trigger on VCC rising. Record from 1 ms before VCC starts to rise until RST has been high for 10 ms or more.",
        loads=_SUPPLY_LOADS,
        supplies=SUPPLIES,
        judges_vcc=True,
        sustained=True,
    ),
    "transient": Kind(
        ("1CB.018",),
        ("vcc",),
        2.5 * NS,
        "During the commands, trigger on the pulsed load. Record at least 2 us around a pulse, DC coupled.",
        loads=_SUPPLY_LOADS,
        supplies=SUPPLIES,
        judges_vcc=True,
        stimuli={
            "square_wave": "Add pulses of 20 mA at 5 MHz, with a duty cycle of 50 %.",
            "spikes": "Add pulses of 400 ns that take the total current to 95 mA, at about 2 kHz.",
        },
        # That would be 74 mA, and a terminal owes 55.
        left_out=((_FULL_LOAD, "square_wave"),),
        is_needed=lambda limits: limits.knows_pulses,
        sustained=True,
    ),
    "vpp": Kind(
        ("1CB.003",),
        ("vcc", "rst", "vpp"),
        10 * US,
        'Only if the ICS has c6 = "connected". Trigger on VCC rising. Record from before that until RST has been '
        "high for 10 ms or more.",
        is_needed=lambda limits: not limits.is_emv43,
        sustained=True,
    ),
    "io_load": Kind(
        ("1CB.004",),
        ("vcc", "io", "load"),
        10 * US,
        "During the commands, switch a 33 ohm resistor on to I/O and keep the card off the line. Record until the "
        'terminal deactivates. The "load" channel is the end of the resistor at the switch, or a current probe '
        "whose column is in amperes.",
        stimuli={
            "load_to_vcc": "The resistor goes to VCC. Switch it in while the terminal is sending.",
            "load_to_gnd": "The resistor goes to GND.",
        },
        may_stay_low=("io",),
    ),
    "recovery": Kind(
        ("1CB.001", "1CB.004"),
        _SESSION,
        10 * US,
        "An ordinary session that shows the terminal undamaged. Trigger on RST rising. Record the ATR 3B 60 00 00 "
        "and three commands or more. {ending}",
        loads=(_FULL_LOAD,),
        judges_vcc=True,
        stimuli={
            **{f"after_{paddle}": f"Take it after the paddle with {shorts}." for paddle, shorts in PADDLES.items()},
            "after_io_load": "Take it after the io_load captures.",
        },
        shares={"1CB.001": tuple(f"after_{paddle}" for paddle in PADDLES), "1CB.004": ("after_io_load",)},
        sustained=True,
    ),
}


def repeats_at_each_temperature(case: str) -> bool:
    return case in ("1CC.001", "1CC.002") or (case.startswith("1CB.") and case != "1CB.002")


def temperature_of(number: str) -> int:
    """Which of the manifest's temperatures a subcase is about. 0 is the nominal one."""
    case, _, own = number.rpartition(".")
    return int(own) if repeats_at_each_temperature(case) else 0


def sample_rate(interval: float) -> str:
    """As "12.5 MS/s"."""
    rate = float(f"{1 / interval:.3g}")
    factor, prefix = next((pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if rate >= pair[0]), (1, ""))
    return f"{rate / factor:g} {prefix}S/s"
