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
    "A PPS request is well formed.",
    "PCK leaves out PPSS, or PPS0 does not match the bytes that follow.",
    "PPS.001",
    iso="9.2",
)
REQUEST_OFFERED = Rule(
    "pps.request-within-offer",
    "A PPS request asks for a protocol that the ATR offers, and for no higher F or D than TA1.",
    "The terminal asks for its own best speed, whatever TA1 says.",
    "PPS.001",
    iso="9.2",
)
ACCEPT_RESPONSE = Rule(
    "pps.accept-response",
    "A PPS response that echoes the request is accepted, and the session goes on.",
    "The speed is changed before the response is in.",
    "PPS.001-003",
    iso="9.3",
)
DEFAULT_SPEED = Rule(
    "pps.default-speed",
    "A PPS response without PPS1 is accepted, and the session goes on at F = 372 and D = 1.",
    "The response is compared with the request byte by byte, or read to the request's length.",
    "PPS.004",
    iso="9.3",
)
TIMER_SHORT = Rule(
    "pps.timer-short",
    "The terminal waits 9,600 etu for each character of the PPS response.",
    "The response is awaited with the waiting times of T=1, or with one time-out for all of it.",
    "PPS.010",
    iso="9.1",
)
TIMER_LONG = Rule(
    "pps.timer-long",
    "A PPS response that is missing or cut short ends the session.",
    "A time-out is taken for a card without PPS, and the protocol begins all the same.",
    "PPS.008-009",
    iso="9.1",
)
REJECT_PCK = Rule(
    "pps.reject-pck",
    "A PPS response with a wrong PCK ends the session.",
    "PCK is read and not checked.",
    "PPS.005",
    iso="9.1",
)
REJECT_PROTOCOL = Rule(
    "pps.reject-protocol",
    "A PPS response for another protocol ends the session.",
    "Only the high half of PPS0 is looked at.",
    "PPS.006",
    iso="9.3",
)
REJECT_PPS1 = Rule(
    "pps.reject-pps1",
    "A PPS response with another PPS1 ends the session.",
    "The response is taken for a counter-offer, or not compared with the request.",
    "PPS.007",
    iso="9.3",
)
