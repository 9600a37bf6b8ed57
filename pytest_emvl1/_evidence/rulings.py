"""The readings of the test cases that a verdict from evidence may lean on. The manual has a heading for each."""

from typing import NamedTuple


class Ruling(NamedTuple):
    name: str
    sentence: str


WATCHED = Ruling(
    "Watched but not saved",
    "The captures hold less than the procedure asks for. The rest is the operator's statement.",
)
ONE_SET_OF_LIMITS = Ruling(
    "Electrical limits of EMV96", "The terminal is held to the one set that the test cases give."
)
C6_AT_GND = Ruling("C6 at GND", "VPP read 0 V throughout, as a probe that is not attached would too.")
RECOVERY = Ruling(
    "Proof of no damage",
    'One session with VCC in range stands for "any other test case performed correctly".',
)
CARD_EDGES = Ruling(
    "The card's edges as declared",
    "The captures are too slow to show the card's edges, which are taken to be as declared.",
)
CLOCK_READINGS = Ruling("Clock readings as declared", "That the captures of CLK are 50 ms apart is taken on trust.")
PULSES = Ruling("Pulsed load as declared", "VCC alone does not show the pulsed load, which is taken to be as declared.")
SQUARE_WAVE = Ruling(
    "No square wave at full load",
    "The square wave is left out at 54 mA, where it would draw more than a terminal owes.",
)
CLASS_A_PULSES = Ruling(
    "Pulses under EMV 4.3",
    "The pulses are those of the 2.1 test cases, since EMV 4.3 keeps their charge for class A.",
)
CLASS_C_LOAD = Ruling("Full load in class C", "The greatest load is 34 mA where the test cases have 54 mA.")
RINGING = Ruling(
    "Ringing in a sequence",
    "A sample lay beyond 0 V or VCC by less than the 0.25 V that the electrical cases allow.",
)
LOW_ON_RAMP = Ruling(
    "Low while VCC moves",
    "While VCC rose or fell, a low contact was held to the higher of 0.4 V and 0.15 times the greatest VCC.",
)
WARM_RELEASE = Ruling(
    "I/O in a warm reset",
    "I/O must be high after the first 200 cycles, as in the procedure, and not during them, as in the criterion.",
)
