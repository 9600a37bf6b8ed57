"""Rules on the answer to reset: when a card gives it, and what a terminal does with it."""

from ..rule import Rule

_PARSER = "The checks on the ATR stop at what the stack needs to talk, as ISO would allow."


def _rejection(name: str, what: str, cases: str, emv: str, hint: str = _PARSER) -> Rule:
    return Rule(f"atr.reject-{name}", f"The terminal rejects an ATR {what}.", hint, cases, emv=emv)


# The card
STARTS_EARLY = Rule(
    "atr.starts-early",
    "The ATR starts no sooner than 400 cycles after RST rises.",
    "Nothing holds TS back after a short start-up, as after a warm reset.",
    "TC_ATR.01",
    emv="6.1.3",
)
STARTS_LATE = Rule(
    "atr.starts-late",
    "The ATR starts no later than 40,000 cycles after RST rises.",
    "Self-tests or clearing memory come before TS. Send TS first.",
    "TC_ATR.01",
    emv="6.1.3",
)
WAITING_TIME = Rule(
    "atr.waiting-time",
    "The characters of an ATR start at most 9,600 etu apart.",
    "Start-up work done between two characters.",
    "TC_ATR.06",
)
DURATION = Rule(
    "atr.duration",
    "An ATR is over within 19,200 etu of TS.",
    "Start-up work spread between its characters.",
    "TC_ATR.07",
)

# What the terminal must accept
ACCEPT = Rule(
    "atr.accept",
    "The terminal accepts every ATR that EMV or its own ICS allows.",
    "A check that is stricter than EMV's, or a parser that loses its place after an optional character.",
    "1CE.005-037",
    emv="8.3",
)
ACCEPT_WARM_TB1 = Rule(
    "atr.accept-warm-tb1",
    "After a warm reset the terminal accepts any TB1, or none.",
    "One function judges both ATRs, and does not know which reset it follows.",
    "1CE.018 1CE.024",
    emv="8.3.3.2",
)
FIRST_PROTOCOL = Rule(
    "atr.first-protocol",
    "Without PPS, the terminal uses the first protocol that the ATR offers.",
    "Each TD overwrites the protocol, or T=1 is preferred wherever it is offered.",
    "1CE.021-022",
    emv="8.2",
)
RECEIVE_EARLY = Rule(
    "atr.receive-early",
    "The terminal listens for TS from 380 cycles after RST rises (EMV96: 400).",
    "The receiver is switched on, or its FIFO flushed, after RST has risen.",
    "1CC.003-004",
    emv="6.1.3",
)
RECEIVE_SPACING = Rule(
    "atr.receive-spacing",
    "The terminal receives an ATR whose characters are 11.8 etu apart.",
    "The receiver waits for two whole stop bits, or takes too long to change convention.",
    "1CE.001",
    emv="8.4",
)
START_TIMER_SHORT = Rule(
    "atr.start-timer-short",
    "The terminal waits for TS until 42,000 cycles after RST rises (EMV96: 40,000).",
    "The card's limit of 40,000 cycles is used, or the timer runs until the end of TS rather than its start.",
    "1CC.003-004 1CE.054-055",
    emv="6.1.3",
)
START_TIMER_LONG = Rule(
    "atr.start-timer-long",
    "With no TS by 42,000 cycles, the terminal deactivates within another 50 ms.",
    "TS is awaited with the time-out of any other character.",
    "1CE.054-055",
    emv="6.1.3",
)
GAP_TIMER_SHORT = Rule(
    "atr.gap-timer-short",
    "The terminal waits 10,080 etu for each character of an ATR (EMV96: 9,600).",
    "The card's limit of 9,600 etu is used, or a pause is taken for the end of the ATR.",
    "1CE.002 1CE.052-053 1CE.081-082",
    emv="8.4",
)
GAP_TIMER_LONG = Rule(
    "atr.gap-timer-long",
    "When a character of the ATR does not come in time, the terminal deactivates within 14,400 etu.",
    "Only the whole ATR has a time-out, or a missing TCK is let pass.",
    "1CE.052-053 1CE.081-082",
    emv="8.4",
)
DURATION_TIMER_SHORT = Rule(
    "atr.duration-timer-short",
    "The terminal accepts an ATR that lasts 20,160 etu (EMV96: 19,200).",
    "The card's limit of 19,200 etu is used, or the timer starts with RST rather than TS.",
    "1CE.003-004 1CE.050-051",
    emv="8.4",
)
DURATION_TIMER_LONG = Rule(
    "atr.duration-timer-long",
    "When an ATR lasts too long, the terminal deactivates within 24,000 etu of TS.",
    "Each character has a time-out, and the whole ATR has none.",
    "1CE.050-051",
    emv="8.4",
)

# What it must reject, and how
REJECT_PARITY = _rejection(
    "parity", "with a parity error", "1CE.056-057", "8.3", "The UART's parity flag is not read until the protocol runs."
)
REJECT_TS = _rejection(
    "ts", "whose TS is neither 3B nor 3F", "1CE.058-059", "8.3.1", "Any TS but one value picks the other convention."
)
REJECT_OVERRUN = _rejection(
    "overrun",
    "that is longer than it announces, if its ICS has detects_atr_overrun",
    "1CE.060-061",
    "8.3.2",
    "The terminal stops listening after the last character announced. If that is meant, change the ICS.",
)
REJECT_TA1 = _rejection(
    "ta1",
    "in specific mode whose TA1 it does not support",
    "1CE.062-063",
    "8.3.3.1",
    "TA1 is not checked, or the ICS lacks it in extra_ta1.",
)
REJECT_TB1 = _rejection("tb1", "after a cold reset unless TB1 is there and 00", "1CE.064", "8.3.3.2")
REJECT_TD1 = _rejection("td1", "whose first protocol is neither T=0 nor T=1", "1CE.065-066", "8.3.3.4")
REJECT_TA2 = _rejection("ta2", "whose TA2 has bit 5 set", "1CE.067-068", "8.3.3.5")
REJECT_TA2_PROTOCOL = _rejection(
    "ta2-protocol",
    "whose TA2 names another protocol than the first one offered, under EMV 4.3",
    "EMV43.001-002",
    "8.3.3.5",
    "Only bit 5 of TA2 is checked, which was enough for EMV2000.",
)
REJECT_TB2 = _rejection("tb2", "that has TB2", "1CE.069-070", "8.3.3.6")
REJECT_TC2 = _rejection(
    "tc2",
    "whose TC2 is 00, or another value than 0A that it does not support",
    "1CE.071-072 EXTRA.002",
    "8.3.3.7",
    "Any work waiting time is taken, or the ICS lacks the value in extra_tc2.",
)
REJECT_TD2 = _rejection("td2", "whose second protocol is not T=1, or T=14 after T=0", "1CE.073-074", "8.3.3.8")
REJECT_TA3 = _rejection("ta3", "for T=1 whose IFSC is under 10 or is FF", "1CE.075-076", "8.3.3.9")
REJECT_TB3 = _rejection(
    "tb3", "for T=1 that lacks TB3, or has BWI > 4, CWI > 5 or 2^CWI ≤ N + 1", "1CE.077-078", "8.3.3.10"
)
REJECT_TC3 = _rejection("tc3", "for T=1 whose TC3 is not 00", "1CE.079-080", "8.3.3.11")
REJECT_TCK = _rejection(
    "tck", "whose TCK is wrong", "1CE.081-082", "8.3.4", "TCK is read and not checked, or the sum includes TS."
)
WARM_RESET_DUE = Rule(
    "atr.warm-reset-due",
    "A cold ATR that is rejected for its values brings a warm reset.",
    "Every rejection ends the session, or the second try is a cold reset.",
    "1CE.060 1CE.062 1CE.064-065 1CE.067 1CE.069 1CE.071 1CE.073 1CE.075 1CE.077 1CE.079 1CC.004",
    emv="8.3",
)
DEACTIVATION_DUE = Rule(
    "atr.deactivation-due",
    "A rejected warm ATR, and any that is damaged, late or missing, brings deactivation.",
    "Every kind of bad ATR takes the same path, or resets are not counted.",
    "1CE.050-059 1CE.061 1CE.063 1CE.066 1CE.068 1CE.070 1CE.072 1CE.074 1CE.076 1CE.078 1CE.080-082",
    emv="8.3",
)
REJECTION_EARLY = Rule(
    "atr.rejection-early",
    "A warm reset does not begin before T0 has arrived.",
    "TS alone decides on the reset.",
    "1CE.060 1CE.064",
    emv="6.1.3.2",
)
REJECTION_LATE = Rule(
    "atr.rejection-late",
    "A rejected ATR brings its warm reset or deactivation within 24,000 etu of TS.",
    "The end of the ATR is found by a long time-out, or the application decides on the reset.",
    "1CE.056-082",
    emv="8.4",
)
