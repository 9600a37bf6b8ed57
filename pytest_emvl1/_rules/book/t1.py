"""Rules of T=1."""

from ..rule import Rule

_TRANSMISSION_CASES = "1CF.084 1CF.086 1CF.088 1CF.091 1CF.093 1CF.095 1CF.097 1CF.102 1CF.105 1CF.108 1CF.112 1CF.119"
_INVALID_CASES = (
    "1CF.089 1CF.085 1CF.087 1CF.090 1CF.092 1CF.094 1CF.096 1CF.098 1CF.103 1CF.106 1CF.109-110 1CF.113 1CF.120"
)
_CARD_DAMAGED = "TC_T1.10-11 TC_T1.17-18 TC_T1.21-22"


def _detection(name: str, what: str, hint: str, cases: str = f"{_INVALID_CASES} TC_T1.12-13") -> Rule:
    return Rule(f"t1.detect-{name}", f"A receiver treats {what} as invalid.", hint, cases, emv="9.2.5")


# Sending, on either side
BLOCK_GUARD_TIME = Rule(
    "t1.block-guard-time",
    "A block starts at least 22 etu after the start of the other side's last character.",
    "T=0's 16 etu are used, or a fast path such as an R-block skips the wait. The ATR's last character counts too.",
    "1CF.055-056 TC_T1.05",
    emv="9.2.4.2.2",
)
CHARACTER_WAITING_TIME = Rule(
    "t1.character-waiting-time",
    "The characters of a block start at most CWT apart.",
    "Extra stop bits or guard time left over from T=0, or a sender that waits for each echo. CWT can be 13 etu.",
    "1CE.010 1CE.012 TC_T1.01",
    emv="9.2.4.2.2",
)
BLOCK_WAITING_TIME = Rule(
    "t1.block-waiting-time",
    "The card's block starts within BWT of the other side's last character.",
    "A long command that sends no S(WTX request), or a BWI that is too small.",
    "TC_T1.05 TC_T1.25",
    emv="9.2.4.2.2",
)
EXTENDED_WAITING_TIME = Rule(
    "t1.extended-waiting-time",
    "After S(WTX), the card's block starts within the multiple of BWT that it asked for.",
    "The multiplier is too small for the work, and the card does not ask again.",
    "TC_T1.25",
    emv="9.2.4.3",
)
ERROR_SIGNAL = Rule(
    "t1.error-signal",
    "The error signal is not used in T=1.",
    "The UART's automatic error signal stays on after the ATR.",
    "1CF.088 TC_T1.10",
    emv="9.2.5",
)
BLOCK_FORMAT = Rule(
    "t1.block-format",
    "A block that is sent has a defined PCB, as many bytes as its LEN says, and a right LRC.",
    "The LRC leaves out a byte or is not made again for a changed block, or a bit of PCB is left set.",
    "1CF.059 TC_T1.07",
    emv="9.2.4.1",
)
NAD = Rule(
    "t1.nad",
    "A block that is sent has NAD 00.",
    "A default address in the stack's settings, or a NAD copied from a bad block.",
    "1CF.058 TC_T1.07",
    emv="9.2.4.1",
)
SEQUENCE_NUMBER = Rule(
    "t1.sequence-number",
    "A side numbers its I-blocks 0, 1, 0 and so on from each reset, and a repeated one keeps its number.",
    "The number moves on at each sending rather than at each acknowledgement, or survives a reset.",
    "1CF.058-059 TC_T1.07 TC_T1.09",
    emv="9.2.4.1",
)
R_BLOCK_NUMBER = Rule(
    "t1.r-block-number",
    "An R-block has the number of the I-block that its sender expects next.",
    "It is taken from the side's own I-blocks, or from the bad block.",
    "1CF.060-061 TC_T1.08",
    emv="9.2.4.1",
)
BLOCK_SIZE = Rule(
    "t1.block-size",
    "An I-block holds no more than the receiver's information field size.",
    "The size is fixed, read from the wrong TA, or not changed by S(IFS request).",
    "1CF.063-064 1CE.019-020 1CE.031-032 TC_T1.09 TC_T1.20",
    emv="9.2.4.3",
)
CHAINED_BLOCK_SIZE = Rule(
    "t1.chained-block-size",
    "Every block of a terminal's chain but the last holds exactly IFSC bytes.",
    "The prologue is counted in IFSC, a small buffer cuts the blocks, or a larger IFSC is not taken up.",
    "1CF.062-064",
    emv="9.2.4.4.1",
)
MORE_DATA_BIT = Rule(
    "t1.more-data-bit",
    "The more-data bit is set in every block of a chain but the last.",
    "A message of exactly one or two blocks is taken for a longer one.",
    "1CF.062-063",
    emv="9.2.4.4.1",
)

# Receiving, on either side
RECEIVE_SPACING = Rule(
    "t1.receive-spacing",
    "In T=1 a receiver takes characters that are 10.8 etu apart (EMV96: 11).",
    "The receiver still waits for T=0's error signal, or for two stop bits.",
    "1CF.051 TC_T1.02",
    emv="9.2.4.2.2",
)
RECEIVE_TURNAROUND = Rule(
    "t1.receive-turnaround",
    "In T=1 a receiver takes a block that starts 21 etu after its own last character (EMV96: 22).",
    "The receiver is switched on, or its FIFO flushed, only after the whole block guard time.",
    "1CF.054 TC_T1.06",
    emv="9.2.4.2.2",
)
CWT_TIMER_SHORT = Rule(
    "t1.cwt-timer-short",
    "A receiver waits CWT + 4 etu for each character of a block (EMV96: CWT).",
    "The tolerance is left out, or the timer runs until the end of the character rather than its start.",
    "1CF.052 1CF.080 TC_T1.02",
    emv="9.2.4.2.2",
)
EXCHANGE = Rule(
    "t1.valid-block",
    "A valid block that is due is accepted, and the exchange moves on.",
    "The receiver's own sequence number is wrong, or its buffer is shorter than the size that it offered.",
    "1CF.059 TC_T1.07",
    emv="9.2.4.3",
)
ACKNOWLEDGE_CHAIN = Rule(
    "t1.acknowledge-chain",
    "A chained I-block is acknowledged with an R-block.",
    "The more-data bit is ignored, or chaining is not implemented.",
    "1CF.060-062 TC_T1.08",
    emv="9.2.4.4.1",
)
ANSWER_IFS = Rule(
    "t1.answer-ifs",
    "S(IFS request) is answered by S(IFS response) with the same value, each time that it comes.",
    "S-blocks are handled only at the start of the session, or the answer holds the side's own size.",
    "1CF.064 1CF.107 TC_T1.20 TC_T1.23-24",
    emv="9.2.4.3",
)
REPEAT_ON_REQUEST = Rule(
    "t1.repeat-on-request",
    "An R-block that asks for the last block brings that block again.",
    "Every R-block is taken for an acknowledgement or an error, or the buffer has been used again.",
    "1CF.099-100 1CF.104 1CF.118 1CF.084-085 1CF.091-094 TC_T1.15-16 TC_T1.19",
    emv="9.2.5.1",
)
IDENTICAL_REPETITION = Rule(
    "t1.identical-repetition",
    "Under EMV 4.3 a repeated block is identical to the first, an R-block's error code included.",
    "The R-block is made anew for each error, with the code of that one.",
    "EMV43.005-006",
    emv="9.2.5 9.2.5.1",
)
RECOVER = Rule(
    "t1.recover",
    "An invalid block brings an R-block, or the last R-block or S-request again, and the session goes on.",
    "Error recovery is missing in this state, repeats the I-block instead, or allows too few tries.",
    f"1CF.088 {_TRANSMISSION_CASES} {_INVALID_CASES} {_CARD_DAMAGED} TC_T1.12-14",
    emv="9.2.5.1",
)
DETECT_PARITY = _detection(
    "parity",
    "a block with a parity error",
    "The UART's parity flag is not read in T=1, since the LRC is right.",
    f"1CF.088 {_TRANSMISSION_CASES} {_CARD_DAMAGED}",
)
DETECT_LRC = _detection(
    "lrc",
    "a block with a wrong LRC",
    "The LRC is read and not checked.",
    f"1CF.088 {_TRANSMISSION_CASES} {_CARD_DAMAGED}",
)
DETECT_NAD = _detection(
    "nad", "a block whose NAD is not 00", "NAD is not looked at. If that is meant, set accepts_nonzero_nad."
)
DETECT_LENGTH = _detection(
    "length",
    "a block whose LEN does not fit its kind, or is FF",
    "LEN is used to read the block, and never checked against PCB.",
    f"{_INVALID_CASES} EXTRA.006 TC_T1.12-13",
)
DETECT_PCB = _detection("pcb", "a block with an undefined PCB", "Only the bits that tell the kinds apart are read.")
DETECT_NUMBER = _detection(
    "sequence-number", "a block with the wrong sequence number", "The number is followed rather than checked."
)
DETECT_IFS = _detection(
    "ifs-value", "an S(IFS) block with a value that is not allowed", "The value is taken without a look at its range."
)
DETECT_UNEXPECTED = _detection(
    "unexpected-block",
    "a block of a kind that is not due",
    "Blocks are handled by their kind, whatever was sent before: an S-response is taken for a request.",
    f"{_INVALID_CASES} EXTRA.003 TC_T1.12-13",
)

# The terminal
FIRST_BLOCK = Rule(
    "t1.ifs-request",
    "The terminal's first block, and no later one, is S(IFS request) for 254 bytes.",
    "The request is left to the application, or offers the size of a smaller buffer.",
    "1CF.058 1CF.104-106",
    emv="9.2.4.3",
)
ANSWER_WTX = Rule(
    "t1.answer-wtx",
    "S(WTX request) is answered by S(WTX response) with the same value, each time that it comes.",
    "WTX is not implemented, or not within a chain or after an error.",
    "1CF.057 1CF.111 1CF.108-110",
    emv="9.2.4.3",
)
CWT_TIMER_LONG = Rule(
    "t1.cwt-timer-long",
    "When a block stops short, the terminal reacts within CWT + 4,800 etu.",
    "The block waiting time is used for every character.",
    "1CF.080",
    emv="9.2.5.1",
)
BWT_TIMER_SHORT = Rule(
    "t1.bwt-timer-short",
    "The terminal waits BWT + D × 960 etu for the card's block (EMV96: BWT).",
    "The tolerance or the factor D is left out, or the timer starts before the terminal's last character.",
    "1CF.053 1CF.081",
    emv="9.2.4.2.2",
)
BWT_TIMER_LONG = Rule(
    "t1.bwt-timer-long",
    "When no block comes, the terminal reacts within BWT + D × 4,800 etu.",
    "A generous fixed time-out, or an extension that is kept after its block.",
    "1CF.081-082",
    emv="9.2.5.1",
)
WTX_TIMER_SHORT = Rule(
    "t1.wtx-timer-short",
    "After S(WTX) with the multiplier m, the terminal waits m × (BWT + D × 960) etu (EMV96: m × BWT).",
    "The request is answered and the timer left as it was, or the tolerance is not multiplied.",
    "1CF.057 1CF.083 1CF.108-111 EMV43.007",
    emv="9.2.5.1",
)
WTX_TIMER_LONG = Rule(
    "t1.wtx-timer-long",
    "When no block follows S(WTX), the terminal reacts within m × (BWT + D × 4,800) etu.",
    "The extension is added to BWT rather than multiplied with it, or switches the timer off.",
    "1CF.083",
    emv="9.2.5.1",
)
TIMEOUT_REACTION = Rule(
    "t1.timeout-reaction",
    "A time-out brings what the ICS declares: deactivation, or the block that an invalid one would bring.",
    "The ICS's on_bwt_timeout or on_cwt_timeout is wrong, or the terminal repeats its I-block.",
    "1CF.080-083",
    emv="9.2.5.1",
)
RETRY_LIMIT = Rule(
    "t1.retry-limit",
    "After three blocks in a row without a valid answer, the terminal deactivates.",
    "Some kind of error is not counted, or clears the count.",
    "1CF.086-087 1CF.101 1CF.114-116 1CF.124 EXTRA.004-005",
    emv="9.2.5.1",
)
GIVE_UP_LATE = Rule(
    "t1.give-up-late",
    "After the third error, deactivation begins within BWT + D × 14,400 etu of the terminal's last block.",
    "The error goes up through the application before the card is switched off.",
    "1CF.124 1CF.086-087 1CF.101 1CF.114-116",
    emv="9.2.5.1",
)
RESYNCH = Rule(
    "t1.resynchronize",
    "After three errors the terminal sends S(RESYNCH request) if its ICS has resynchronizes, and only then.",
    "The stack runs in its ISO profile, or the ICS key is wrong.",
    "1CF.123 1CF.086",
    emv="9.2.5.1",
)
ABORT = Rule(
    "t1.abort",
    "The terminal never asks to abort, and deactivates on S(ABORT request) unless its ICS has supports_abort.",
    "The request is treated as an invalid block, or answered as ISO would.",
    "1CF.117",
    emv="9.2.5.1",
)
ABORT_LATE = Rule(
    "t1.abort-late",
    "After S(ABORT request), deactivation begins within D × 9,600 etu.",
    "The error goes up through the application before the card is switched off.",
    "1CF.117",
    emv="9.2.5.1",
)
