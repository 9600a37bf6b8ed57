"""Every limit that a card is held to and every default of the reader, from IAS Carte Protocolaire 1.0.

In etu, unless the name gives another unit.
"""

from fractions import Fraction

# What the reader does unless a case says otherwise (section 2.4)
CLOCK_HZ = 3_570_000
SUPPLY_MV = {"A": 5_000, "B": 3_000, "C": 1_800}
SUPPLY_TOLERANCE = Fraction(1, 10)
RESET_LOW_CYCLES = 42_500
READER_SPACING_T0 = 13
READER_SPACING_BELOW_CWT = Fraction(1, 2)
READER_TURNAROUND = 30
READER_REPETITION = 15
IFSD = 254

# What the card must accept
EDGE_SHIFT = Fraction(1, 5)
SPACING_SHORTFALL = Fraction(1, 5)
SPACING_BEYOND_CWT = 4
SHORTEST_READER_TURNAROUND = {0: 15, 1: 21}

# What the card must do
ATR_DELAY_CYCLES = (400, 40_000)
INITIAL_WAITING_TIME = 9_600
ATR_DURATION = 19_188
"""From the start of TS to the start of the last character."""
MAX_ATR_LENGTH = 33
EDGE_TOLERANCE = Fraction(1, 5)
SPACING = {0: 12, 1: 11}
TURNAROUND = {0: 16, 1: 22}
REPETITION_DELAY = Fraction("12.8")
ERROR_SIGNAL_START = (Fraction("10.3"), Fraction("10.7"))
ERROR_SIGNAL_LENGTH = (Fraction(1), Fraction(2))
MAX_TRANSMISSIONS = 5

# The specification sets no such bound, but a run must end.
MAX_TURNS_A_COMMAND = 5_000
