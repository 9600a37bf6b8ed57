"""Rules of T=0."""

from ..rule import Rule

_SIGNAL_CASES = "1CF.033-036 TC_T0.08"
_SIGNAL_TIMER = "A signal made in software, whose timer has its own latency or counts from the wrong edge."

# Either side
TURNAROUND = Rule(
    "t0.turnaround",
    "In T=0 a side starts sending at least 16 etu after the start of the other's last character.",
    "Sending starts when the receive interrupt comes, at 10 or 11 etu. The ATR's last character counts too.",
    "1CF.007-008 TC_T0.05",
    emv="9.2.2.1",
)
WORK_WAITING_TIME = Rule(
    "t0.work-waiting-time",
    "In T=0 the card starts each character within WWT of the one before.",
    "A long command that sends no NULL meanwhile.",
    "TC_T0.01 TC_T0.05 TC_T0.09",
    emv="9.2.2.1",
)
RECEIVE_SPACING = Rule(
    "t0.receive-spacing",
    "In T=0 a receiver takes characters that are 11.8 etu apart.",
    "The receiver waits for two whole stop bits, or works on each byte before it listens again.",
    "1CF.003 TC_T0.02",
    emv="9.2.2.1",
)
RECEIVE_TURNAROUND = Rule(
    "t0.receive-turnaround",
    "In T=0 a receiver takes a character that starts 15 etu after its own last one (EMV96: 16).",
    "The receiver is switched on only after the guard time of TC1, or its FIFO is flushed late.",
    "1CF.004 TC_T0.06",
    emv="9.2.2.1",
)
ERROR_SIGNAL_MISSING = Rule(
    "t0.error-signal-missing",
    "In T=0 a receiver answers a parity error with the error signal.",
    "The UART's automatic signal is off, or stops after too few tries.",
    _SIGNAL_CASES,
    emv="9.2.3",
)
ERROR_SIGNAL_STRAY = Rule(
    "t0.error-signal-stray",
    "In T=0 the error signal answers only a character with a parity error.",
    "The receiver has the wrong etu, convention or parity, or samples far from the middle of the bit.",
    _SIGNAL_CASES,
    emv="9.2.3",
)
ERROR_SIGNAL_EARLY = Rule(
    "t0.error-signal-early",
    "The error signal begins no sooner than 10.3 etu after the damaged character.",
    _SIGNAL_TIMER,
    _SIGNAL_CASES,
    emv="9.2.3",
)
ERROR_SIGNAL_LATE = Rule(
    "t0.error-signal-late",
    "The error signal begins no later than 10.7 etu after the damaged character.",
    _SIGNAL_TIMER,
    _SIGNAL_CASES,
    emv="9.2.3",
)
ERROR_SIGNAL_SHORT = Rule(
    "t0.error-signal-short", "The error signal lasts at least 1 etu.", _SIGNAL_TIMER, _SIGNAL_CASES, emv="9.2.3"
)
ERROR_SIGNAL_LONG = Rule(
    "t0.error-signal-long", "The error signal lasts at most 2 etu.", _SIGNAL_TIMER, _SIGNAL_CASES, emv="9.2.3"
)
USE_REPETITION = Rule(
    "t0.use-repetition",
    "A receiver drops a damaged character and takes its repetition, up to the fifth try.",
    "The damaged byte stays in the FIFO, or the limit on tries is too low.",
    "1CF.033-036 TC_T0.08",
    emv="9.2.3",
)
REPEAT = Rule(
    "t0.repeat",
    "A sender repeats a character that is disputed, up to the fifth try.",
    "I/O is not sampled 11 etu after the start, or the UART's limit on tries is too low.",
    "1CF.037-039 TC_T0.07",
    emv="9.2.3",
)
REPETITION_DELAY = Rule(
    "t0.repetition-delay",
    "A disputed character is repeated no sooner than 12.8 etu after it.",
    "The repetition keeps the usual guard time only.",
    "1CF.037-039 TC_T0.07",
    emv="9.2.3",
)
SEND_LIMIT = Rule(
    "t0.send-limit",
    "A character that is disputed five times is not sent again, and a terminal then deactivates.",
    "The UART counts repetitions rather than tries, or has no limit.",
    "1CF.039 TC_T0.07",
    emv="9.2.3",
)

# The terminal
GIVE_UP_LATE = Rule(
    "t0.give-up-late",
    "After the fifth failed try, deactivation begins within D × 960 etu.",
    "Parity errors are not counted, so that only WWT ends the session, or the application decides on it.",
    "1CF.035 1CF.039",
    emv="9.2.3",
)
WWT_TIMER_SHORT = Rule(
    "t0.wwt-timer-short",
    "The terminal waits WWT + D × 480 etu for each character (EMV96: WWT).",
    "The tolerance or the factor D is left out, or the timer is not restarted by each character.",
    "1CF.005-006 1CF.030-031",
    emv="9.2.2.1",
)
WWT_TIMER_LONG = Rule(
    "t0.wwt-timer-long",
    "When the work waiting time runs out, the terminal deactivates within WWT + D × 9,600 etu.",
    "A generous fixed time-out, or one that stays in the initial etu.",
    "1CF.030-031",
    emv="9.2.2.1",
)
INS = Rule(
    "t0.ins",
    "After the procedure byte INS, all the data that is left passes.",
    "The count is taken from the buffer rather than P3, or P3 = 00 is not read as 256.",
    "1CF.009-010",
    emv="9.2.2.3",
)
INS_COMPLEMENT = Rule(
    "t0.ins-complement",
    "After INS complemented, one data byte passes.",
    "The complement is taken in a wider type, or is treated as INS.",
    "1CF.011-012 1CF.014",
    emv="9.2.2.3",
)
NULL = Rule(
    "t0.null",
    "Wherever a procedure byte is due, NULL only renews the work waiting time.",
    "NULL is looked for only after the header, is taken for SW1, or is counted against a limit.",
    "1CF.013-014",
    emv="9.2.2.3",
    iso="10.3.3",
)
INVALID_BYTE = Rule(
    "t0.invalid-procedure-byte",
    "An invalid procedure byte or SW1 brings deactivation.",
    "Any unknown byte is skipped or taken for SW1, or the bytes after the data are not checked.",
    "1CF.032",
    emv="9.2.3",
)
INVALID_BYTE_LATE = Rule(
    "t0.invalid-procedure-byte-late",
    "After an invalid procedure byte, deactivation begins within 9,600 etu.",
    "The terminal waits for another character, and only the work waiting time ends the session.",
    "1CF.032",
    emv="9.2.3",
)
