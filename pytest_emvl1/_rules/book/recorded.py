"""Rules that only a recording can show, since no bench plays the situation or watches for it."""

from ..rule import Rule

# The two rules on a stopped clock are those of ISO/IEC 7816-3. EMV does not stop it.
_CLOCK_STOP_TIMER = "Power saving switches the clock by a timer that does not count in its cycles."

CLOCK_FREQUENCY = Rule(
    "contacts.clock-frequency",
    "CLK runs at 1 to 5 MHz until the ATR is over.",
    "A divider that suits another system clock, or the speed of the session before.",
    emv="5.5.4",
)
CLOCK_STEADY = Rule(
    "contacts.clock-steady",
    "A payment terminal keeps CLK running throughout the session.",
    "The stack runs in its profile for SIMs, or the UART's clock is gated when the CPU sleeps.",
    emv="5.5.4 6.1.3",
)
CLOCK_STOP_EARLY = Rule(
    "contacts.clock-stop-early",
    "CLK stops no sooner than 1,860 cycles after the last character.",
    _CLOCK_STOP_TIMER,
)
CLOCK_RESTART_SHORT = Rule(
    "contacts.clock-restart-short",
    "After a stop, CLK runs for at least 700 cycles before I/O is used again.",
    _CLOCK_STOP_TIMER,
)
ATR_FOR_EMV = Rule(
    "atr.emv-values",
    "A payment card's ATR holds only values that an EMV terminal may accept.",
    "The ATR of a card for other uses. `emvl1 atr` explains each byte.",
    emv="8.3",
)
INSTRUCTION = Rule(
    "t0.instruction",
    "The INS of a T=0 header is neither 6x nor 9x.",
    "The application's command is passed on unchecked, or the header has slipped by a byte.",
    emv="9.4.1",
)
UNDUE_BLOCK = Rule(
    "t1.undue-block",
    "A side sends only a block that is due from it: no I-block in the other's turn, no answer to what was not asked.",
    "The two sides disagree on the state after an error, or share code that serves only one of them.",
    emv="9.2.5",
)
