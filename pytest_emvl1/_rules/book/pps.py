"""Rules on protocol and parameters selection."""

from ..rule import Rule

TURNAROUND = Rule(
    "pps.guard-time",
    "A PPS message starts no sooner than the character guard time after the other side's last character.",
    "Sending starts as soon as the last parity bit is in.",
    iso="8.3 9.1",
)
WAITING_TIME = Rule(
    "pps.waiting-time",
    "Each character of a PPS response starts within 9,600 etu of the one before.",
    "The card does slow work, such as changing its clock, before it answers.",
    "TC_PPS.01-02",
    iso="9.1",
)
UNDECLARED = Rule(
    "pps.undeclared",
    "A terminal sends a PPS request only in negotiable mode, and only if its ICS has pps.",
    "The stack runs in its ISO profile. If that is meant, set pps = true.",
    "1CE.007-008",
    emv="8.3.3.1",
    iso="6.3.1",
)
REQUEST = Rule(
    "pps.request",
    "A PPS request is well formed, and asks for no more than the ATR offers.",
    "PCK leaves out PPSS, or the terminal asks for its own best speed whatever TA1 says.",
    "PPS.001-002",
    iso="9.2",
)
