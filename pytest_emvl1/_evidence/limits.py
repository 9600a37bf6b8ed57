"""The electrical and mechanical limits of EMVCo Terminal Level 1 Test Cases 2.1, 5.2 to 5.4, for both editions."""

from typing import NamedTuple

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


class Band(NamedTuple):
    low: Level
    high: Level


GROUND, VCC = Level(), Level(of_vcc=1)

LOW = Band(GROUND, Level(0.4))
RING = 0.25
"""How far an edge may swing beyond 0 V or VCC."""
LOW_PERTURBED = Band(Level(-RING), LOW.high)
HIGH = Band(Level(-0.5, 1), VCC)
"""Of CLK and RST."""
HIGH_PERTURBED = Band(HIGH.low, Level(RING, 1))
IO_HIGH = Band(Level(of_vcc=0.8), VCC)
IO_HIGH_PERTURBED = Band(IO_HIGH.low, HIGH_PERTURBED.high)
IO_ACTIVATING = Band(GROUND, VCC)
IO_DEACTIVATING = Band(GROUND, HIGH_PERTURBED.high)
SUPPLY = Band(Level(4.6), Level(5.4))
HALF_SUPPLY = 2.5
"""Tells on from off, and high from low. Whether a level is right is judged apart."""
VPP = Band(GROUND, Level(of_vcc=1.05))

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


class Stimulus(NamedTuple):
    """How the card drives I/O in 1CB.008 and 1CB.009."""

    high: Level
    low: Level
    edge: tuple[float, float]


WEAKEST_CARD_HIGH, WEAKEST_CARD_LOW = Level(of_vcc=0.6), Level(0.5)
_FAST = (0.0, 0.11 * US)
CARD_DRIVE = {
    "nominal_levels": Stimulus(Level(of_vcc=0.9), Level(0.1), _FAST),
    "full_levels": Stimulus(VCC, GROUND, _FAST),
    "weak_levels": Stimulus(WEAKEST_CARD_HIGH, WEAKEST_CARD_LOW, _FAST),
    "slow_edges": Stimulus(Level(of_vcc=0.9), Level(0.1), (1.19 * US, 1.21 * US)),
}
