"""The electrical and mechanical limits of EMVCo Terminal Level 1 Test Cases 2.1, 5.2 to 5.4, and of EMV 4.3, 5.5."""

from dataclasses import dataclass
from typing import NamedTuple

from .._rules.book import electrical
from .._rules.rule import Rule

MS, US, NS = 1e-3, 1e-6, 1e-9


class Level(NamedTuple):
    """So many volts, plus a share of VCC."""

    volts: float = 0.0
    of_vcc: float = 0.0

    def __str__(self) -> str:
        if not self.of_vcc:
            return f"{self.volts:g} V"
        share = "VCC" if self.of_vcc == 1 else f"{self.of_vcc:g} × VCC"
        return f"{share} {'+' if self.volts > 0 else '−'} {abs(self.volts):g} V" if self.volts else share

    def at(self, vcc: float) -> float:
        return self.volts + self.of_vcc * vcc


class Blame(NamedTuple):
    """The rule that a value breaks on each side of its limits."""

    too_low: Rule | None = None
    too_high: Rule | None = None


class Band(NamedTuple):
    low: Level
    high: Level
    by_level: Blame
    """Where the steady level is outside."""
    by_moment: Blame
    """Where the level is inside, and a perturbation is not."""


class Stimulus(NamedTuple):
    """How the card drives I/O in 1CB.008 and 1CB.009, and the rule that a terminal breaks by misreading it."""

    high: Level
    low: Level
    edge: tuple[float, float]
    rule: Rule


GROUND, VCC = Level(), Level(of_vcc=1)
OFF_V = 0.4
"""The most that any contact has while VCC is off."""
RING = 0.25
"""How far an edge may swing beyond 0 V or VCC."""
WEAKEST_CARD_HIGH = Level(of_vcc=0.6)
SIGNAL_RULES = {"io": electrical.IO, "clk": electrical.CLK, "rst": electrical.RST}

_C6 = Blame(electrical.C6_NEGATIVE, electrical.C6_TOO_HIGH)
VPP = Band(GROUND, Level(of_vcc=1.05), _C6, _C6)

EDGE_TIME = 0.8 * US
"""Of I/O and RST."""
CLK_EDGE_SHARE = 0.08
EDGE_TAIL = 2
"""In longest edge times. So long after its 90 % point, an exponential edge is within 7 mV of its level."""
FREQUENCY_MHZ = (1.0, 5.0)
FREQUENCY_VARIATION_PERCENT = 1.0
FREQUENCY_READINGS = 10
DUTY_PERCENT = (45.0, 55.0)
RST_WATCH = 5 * US
IO_CURRENT_MA = 15.0
IO_LOAD_OHM = 33.0
BEFORE_ACTIVATION = 1 * MS
SESSION_SECONDS = 5.0
REPETITIONS = 10

C6_MEGOHM = 10.0
C6_TEST_VOLTS = 5.0
PADDLE_OHM = 2.0
PADDLE_SECONDS = 10.0
FORCE_NEWTON = (0.2, 0.6)
FORCE_READINGS = 3
ROOM_CELSIUS = (17.0, 23.0)
ROOM_HUMIDITY_PERCENT = (20.0, 80.0)


class SupplyClass(NamedTuple):
    least_v: float
    most_v: float
    most_ma: float

    @property
    def nominal_v(self) -> float:
        return (self.least_v + self.most_v) / 2


CLASSES = {"A": SupplyClass(4.6, 5.4, 55), "B": SupplyClass(2.76, 3.24, 55), "C": SupplyClass(1.66, 1.94, 35)}


@dataclass(frozen=True)
class Limits:
    """Those that depend on the edition and the class."""

    edition: str = "emv2000"
    supply_class: str = "A"

    def __str__(self) -> str:
        return f"EMV 4.3, class {self.supply_class}" if self.is_emv43 else "the 2.1 test cases"

    @property
    def is_emv43(self) -> bool:
        return self.edition == "emv43"

    @property
    def vcc(self) -> SupplyClass:
        return CLASSES[self.supply_class]

    @property
    def knows_pulses(self) -> bool:
        """EMV 4.3 keeps class A's charge, for which the test cases have a stimulus. For the others they have none."""
        return self.supply_class == "A"

    @property
    def supply(self) -> Band:
        levels = Blame(electrical.VCC_TOO_LOW, electrical.VCC_TOO_HIGH)
        moments = Blame(electrical.VCC_DIP, electrical.VCC_OVERSHOOT)
        return Band(Level(self.vcc.least_v), Level(self.vcc.most_v), levels, moments)

    def high(self, contact: str, ring: float = 0.0) -> Band:
        """`ring` is how far it may swing beyond VCC."""
        rules = SIGNAL_RULES[contact]
        least = Level(of_vcc=0.8) if self.is_emv43 or contact == "io" else Level(-0.5, 1)
        levels = Blame(rules.high_too_low, rules.high_too_high)
        return Band(least, Level(ring, 1), levels, Blame(rules.dip, rules.overshoot))

    def low(self, contact: str, ring: float = 0.0) -> Band:
        """`ring` is how far it may swing below 0 V."""
        rules = SIGNAL_RULES[contact]
        most = Level(of_vcc=0.15) if self.is_emv43 else Level(0.4)
        levels = Blame(rules.low_too_low, rules.low_too_high)
        return Band(Level(0.0 - ring), most, levels, Blame(rules.undershoot, rules.spike))

    def low_on_ramp(self, contact: str) -> Band:
        """While VCC rises or falls, a low may be as high as it may be before or afterwards."""
        band = self.low(contact)
        return band._replace(high=Level(round(max(OFF_V, band.high.at(self.vcc.most_v)), 3)))

    def off(self, contact: str) -> Band:
        if contact == "vcc":
            blame = Blame(electrical.VCC_NEGATIVE, electrical.VCC_WHILE_OFF)
            return Band(GROUND, Level(OFF_V), blame, blame)
        rules = SIGNAL_RULES[contact]
        levels, moments = (Blame(rule, rules.voltage_while_off) for rule in (rules.low_too_low, rules.undershoot))
        return Band(GROUND, Level(OFF_V), levels, moments)

    def io_in_either_state(self, ring: float = 0.0) -> Band:
        rules = electrical.IO
        levels = Blame(rules.low_too_low, rules.high_too_high)
        return Band(GROUND, Level(ring, 1), levels, Blame(rules.undershoot, rules.overshoot))

    @property
    def weakest_card_low(self) -> Level:
        return Level(of_vcc=0.2) if self.is_emv43 else Level(0.5)

    def card_drive(self, stimulus: str) -> Stimulus:
        fast, slow, ordinary = (0.0, 0.11 * US), (1.19 * US, 1.21 * US), (Level(of_vcc=0.9), Level(0.1))
        return {
            "nominal_levels": Stimulus(*ordinary, fast, electrical.RECEPTION),
            "full_levels": Stimulus(VCC, GROUND, fast, electrical.RECEPTION_FULL_LEVELS),
            "weak_levels": Stimulus(WEAKEST_CARD_HIGH, self.weakest_card_low, fast, electrical.RECEPTION_WEAK_LEVELS),
            "slow_edges": Stimulus(*ordinary, slow, electrical.RECEPTION_SLOW_EDGES),
        }[stimulus]
