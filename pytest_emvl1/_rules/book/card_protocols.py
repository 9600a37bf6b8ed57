"""Rules of T=0 and T=1 that bind a card alone."""

from ..rule import Rule


def _t0(name: str, statement: str, hint: str, cases: str = "TC_T0.09") -> Rule:
    return Rule(f"t0.{name}", statement, hint, cases, emv="9.3.1.2" if cases == "TC_T0.10" else "9.2.2.3")


ANSWER = _t0(
    "answer",
    "In T=0 the card answers each header, and all data, and goes on to SW1 and SW2.",
    "It waits for data that it has not asked for, has lost count of the bytes, or has crashed in the command.",
)
PROCEDURE_BYTE = _t0(
    "procedure-byte",
    "A procedure byte is INS, INS complemented, 60 or an SW1.",
    "Data goes out with no ACK before it or is longer than P3, or the ACK asks for VPP as ISO once allowed.",
)
ACK_WITHOUT_DATA = _t0(
    "ack-without-data",
    "The card sends no ACK when no data is left to move.",
    "Every header is acknowledged before the command is looked at.",
)
STATUS_BEFORE_DATA = _t0(
    "status-before-data",
    "The card takes all of a command's data before it accepts the command.",
    "The command is run on its header alone, or the transaction has T0 IN where the card expects T0 OUT.",
)
RESPONSE_DATA = _t0(
    "response-data",
    "The card sends all P3 bytes of an outgoing command before it ends it with success.",
    "A response that is shorter than P3 is sent as it is, where 6C should give its length.",
)
OFFER_WITHOUT_DATA = _t0(
    "offer-without-data",
    "A command with no data either way ends with a status, and not with 61 xx.",
    "A length is left over from the command before, or the transaction has T0 IN where T0 OUT is meant.",
)
OFFERED_DATA = _t0(
    "offered-data",
    "After 61 xx, GET RESPONSE brings the data.",
    "The response is cleared when the next header comes in.",
)
CORRECTED_LENGTH = _t0(
    "corrected-length",
    "After 6C xx, the same header with P3 = xx is taken.",
    "The length in 6C counts the status, or changes when the command is run again.",
)
LE_EXACT = _t0(
    "le-exact",
    "When Le is the length of the response, the card sends it, at once or after 6C.",
    "Only P3 = 00 is expected, or every response is offered with 61 xx as if the command had data.",
    "TC_T0.10",
)
LE_SHORT = _t0(
    "le-short",
    "When Le is below the length of the response, the card answers 6C, or sends Le bytes and offers the rest.",
    "The response is cut to Le, or 61 xx does not count what has been sent.",
    "TC_T0.10",
)
LE_LONG = _t0(
    "le-long",
    "When Le is above the length of the response, the card answers 6C with that length.",
    "Only P3 = 00 brings 6C, or the response is padded or offered with 61 xx.",
    "TC_T0.10",
)

ACKNOWLEDGEMENT_CODE = Rule(
    "t1.acknowledgement-code",
    "The R-block with which the card asks for the next block of a chain has no error code.",
    "One function makes every R-block, with the code of the last error.",
    "TC_T1.08",
    emv="9.2.4.4.1",
)
CONTINUE_CHAIN = Rule(
    "t1.continue-chain",
    "An R-block with the next number moves the card's chain on, whatever its error code.",
    "The error code decides, where only the number should.",
    "TC_T1.09",
    emv="9.2.4.4.1",
)
RESPONSE_STATUS = Rule(
    "t1.response-status",
    "A response in T=1 ends with SW1 and SW2.",
    "The status is appended only on the path for T=0, or only where there is data.",
    "TC_T1.07",
    emv="9.3.2",
)
REQUEST_VALUE = Rule(
    "t1.request-value",
    "The card's S(WTX request) asks for 1 to 255 waiting times, and its S(IFS request) for 1 to 254 bytes.",
    "A multiplier that is rounded down to zero, or the size of a buffer that counts the prologue.",
    "TC_T1.25",
    iso="11.4.2 11.6.2.3",
)
DETECT_SIZE = Rule(
    "t1.detect-block-size",
    "The card treats an I-block that is longer than its IFSC as invalid.",
    "LEN is checked against the buffer rather than against the IFSC of the ATR.",
    "TC_T1.12-13",
    emv="9.2.5",
)
ERROR_LIMIT = Rule(
    "t1.mute-after-errors",
    "After the third invalid block in a row, the card stays mute.",
    "Errors are not counted, or some kind of them is not. ISO leaves giving up to the reader, and EMV does not.",
    "TC_T1.11 TC_T1.13 TC_T1.18 TC_T1.22",
    emv="9.2.5.1",
)
REPETITION_LIMIT = Rule(
    "t1.mute-after-repetition",
    "The card sends a block twice at most, and stays mute when it is asked for it again.",
    "Repetitions are not counted, or a valid R-block clears the count.",
    "TC_T1.16 TC_T1.24",
    emv="9.2.5.1",
)
