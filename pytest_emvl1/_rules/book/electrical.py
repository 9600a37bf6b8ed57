"""Rules on a terminal's voltages, currents and edges, judged from evidence.

Where a limit has two values, the first is that of the 2.1 test cases and the second that of EMV 4.3.
"""

from typing import NamedTuple

from ..rule import Rule


class SignalRules(NamedTuple):
    """I/O, CLK and RST each have these."""

    high_too_low: Rule
    high_too_high: Rule
    low_too_low: Rule
    low_too_high: Rule
    rise_time: Rule
    fall_time: Rule
    dip: Rule
    overshoot: Rule
    undershoot: Rule
    spike: Rule
    voltage_while_off: Rule


def _signal(name: str, cases: str, emv: str, least_high: str, longest_edge: str) -> SignalRules:
    """`cases` are those of the levels, the edges and the perturbations."""
    levels, edges, rings = cases.split()
    most_low = "0.4 V (0.15 × VCC under EMV 4.3)"
    ringing = (
        "An edge that is too fast for its track: add a series resistor. A long ground lead on the probe does it too."
    )
    crosstalk = "Ringing after the edge, or crosstalk from a neighbouring track."

    def rule(fault: str, demand: str, hint: str, cases: str) -> Rule:
        return Rule(f"{name.lower().replace('/', '')}.{fault}", f"{name} {demand}.", hint, cases, emv=emv)

    return SignalRules(
        rule(
            "high-too-low",
            f"is high at {least_high} or more",
            "The driver or pull-up runs from a lower supply than VCC, or is too weak for its load.",
            levels,
        ),
        rule("high-too-high", "does not stand above VCC", "It is fed from before the switch of VCC.", levels),
        rule("low-too-low", "does not stand below 0 V", "The driver's ground is not that of contact C5.", levels),
        rule(
            "low-too-high",
            f"is low at {most_low} or less",
            "A series resistor that is too large for the pull-up, or a weak driver.",
            levels,
        ),
        rule("rise-time", f"rises within {longest_edge}", "A weak pull-up or driver, or a filter's capacitor.", edges),
        rule("fall-time", f"falls within {longest_edge}", "A series resistor with a filter's capacitor.", edges),
        rule("dip", f"never dips under {least_high} while it is high", crosstalk, rings),
        rule("overshoot", "never swings more than 0.25 V above VCC", ringing, rings),
        rule("undershoot", "never swings more than 0.25 V below 0 V", ringing, rings),
        rule("spike", f"never rises over {most_low} while it is low", crosstalk, rings),
        Rule(
            f"{name.lower().replace('/', '')}.voltage-while-off",
            f"{name} is at 0.4 V or less while VCC is off.",
            "The pin floats, or leaks from another supply, where it should be driven low.",
            "1CC.001-002",
        ),
    )


_NEAR_VCC = "VCC − 0.5 V (0.8 × VCC under EMV 4.3)"
IO = _signal("I/O", "1CB.005 1CB.006 1CB.007", "5.5.2.1", "0.8 × VCC", "0.8 µs")
CLK = _signal("CLK", "1CB.010 1CB.011 1CB.012", "5.5.4", _NEAR_VCC, "8 % of its period")
RST = _signal("RST", "1CB.014 1CB.015 1CB.016", "5.5.5", _NEAR_VCC, "0.8 µs")

_DIVIDER = "The divider or the source of CLK."
FREQUENCY_TOO_LOW = Rule("clk.frequency-too-low", "CLK runs at 1 MHz or more.", _DIVIDER, "1CB.013", emv="5.5.4")
FREQUENCY_TOO_HIGH = Rule("clk.frequency-too-high", "CLK runs at 5 MHz or less.", _DIVIDER, "1CB.013", emv="5.5.4")
FREQUENCY_VARIATION = Rule(
    "clk.frequency-variation",
    "The frequency of CLK stays within 1 % of its average.",
    "An RC oscillator, spread spectrum, or a processor that changes speed to save power.",
    "1CB.013",
    emv="5.5.4",
)
_DUTY = "An odd divider, or a level shifter whose edges are unequally late."
DUTY_TOO_LOW = Rule("clk.duty-too-low", "CLK is high for 45 % of a cycle or more.", _DUTY, "1CB.013", emv="5.5.4")
DUTY_TOO_HIGH = Rule("clk.duty-too-high", "CLK is high for 55 % of a cycle or less.", _DUTY, "1CB.013", emv="5.5.4")

RECEPTION = Rule(
    "io.reception",
    "The terminal runs a correct exchange with a card that drives ordinary levels and edges.",
    "The receiver's wiring, or a fault of the protocol: run the T=0 cases on a bench first.",
    "1CB.008-009",
    emv="5.5.2.2",
)
RECEPTION_FULL_LEVELS = Rule(
    "io.reception-full-levels",
    "The terminal reads a card that drives I/O to VCC and to 0 V.",
    "An input that does not tolerate VCC, or a level shifter that latches.",
    "1CB.008",
    emv="5.5.2.2",
)
RECEPTION_WEAK_LEVELS = Rule(
    "io.reception-weak-levels",
    "The terminal reads 0.6 × VCC as high, and 0.5 V (0.2 × VCC under EMV 4.3) as low.",
    "A CMOS input that wants 0.7 × VCC, or a level shifter that passes only a hard low.",
    "1CB.008",
    emv="5.5.2.2",
)
RECEPTION_SLOW_EDGES = Rule(
    "io.reception-slow-edges",
    "The terminal reads a card whose edges take 1.2 µs.",
    "An input without hysteresis, or a level shifter that senses its direction from the edge.",
    "1CB.009",
    emv="5.5.2.2",
)
SINK_CURRENT = Rule(
    "io.sink-current",
    "I/O takes 15 mA at most from a load to VCC.",
    "The pin that pulls I/O low has no series resistor or current limit.",
    "1CB.004",
)
SOURCE_CURRENT = Rule(
    "io.source-current",
    "I/O gives 15 mA at most to a load to GND.",
    "The pin is push-pull where it should be open drain.",
    "1CB.004",
)
LOAD_DAMAGE = Rule(
    "io.load-damage",
    "The terminal works after a load of 33 Ω on I/O.",
    "The driver of I/O is harmed, or a fault flag is never cleared.",
    "1CB.004",
)
SHORT_CIRCUIT_DAMAGE = Rule(
    "slot.short-circuit-damage",
    "The terminal works after its contacts have been shorted.",
    "A supply or driver without a current limit, a fuse, or a fault flag that is never cleared.",
    "1CB.001",
)

VCC_TOO_LOW = Rule(
    "vcc.too-low",
    "VCC is at least 4.6 V (class B 2.76 V, class C 1.66 V), at every load and supply.",
    "The drop across the switch or a filter at full load, or a VCC that follows the terminal's own supply.",
    "1CB.017",
    emv="5.5.6",
)
VCC_TOO_HIGH = Rule(
    "vcc.too-high",
    "VCC is at most 5.4 V (class B 3.24 V, class C 1.94 V), at every load and supply.",
    "A regulator that needs a least load, or a VCC that follows the terminal's own supply.",
    "1CB.017",
    emv="5.5.6",
)
VCC_DIP = Rule(
    "vcc.dip",
    "VCC never dips under its least value, even while the card draws pulses of current.",
    "Too little capacitance at the contact, or too long a track to it.",
    "1CB.018",
    emv="5.5.6",
)
VCC_OVERSHOOT = Rule(
    "vcc.overshoot",
    "VCC never swings over its greatest value, even while the card draws pulses of current.",
    "A ferrite that rings with the capacitor, or a regulator that is slow to back off.",
    "1CB.018",
    emv="5.5.6",
)
VCC_WHILE_OFF = Rule(
    "vcc.voltage-while-off",
    "VCC is 0.4 V or less while it is off.",
    "Nothing discharges it, or it is fed through the pull-up of I/O.",
    "1CB.017 1CC.002",
    emv="6.1.5",
)
VCC_NEGATIVE = Rule(
    "vcc.negative",
    "VCC is never below 0 V.",
    "An inductor that rings as VCC is switched off, or a ground that is not that of contact C5.",
    "1CB.017",
)

C6_ISOLATION = Rule(
    "c6.isolation",
    "An isolated C6 has 10 MΩ or more to GND.",
    "A pull-down or a protection diode on the contact, or flux under the connector.",
    "1CB.002",
    emv="5.5.3",
)
C6_CONNECTED = Rule(
    "c6.connected",
    "Under EMV 4.3, C6 is not connected.",
    "The layout ties it to VCC or GND. Only class A terminals that were in the field before 2014 may.",
    "1CB.003",
    emv="5.5.3",
)
C6_TOO_HIGH = Rule(
    "c6.too-high",
    "A connected C6 is at 1.05 × VCC or less.",
    "It is fed from before the switch of VCC, or from a programming supply.",
    "1CB.003",
)
C6_NEGATIVE = Rule(
    "c6.negative",
    "A connected C6 is never below 0 V.",
    "It is tied to another ground than that of contact C5.",
    "1CB.003",
)
