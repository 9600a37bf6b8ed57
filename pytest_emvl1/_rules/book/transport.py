"""Rules on how a terminal carries commands and responses, and on its loop-back application."""

from ..rule import Rule

COMMAND = Rule(
    "transport.command",
    "A command reaches the card as the application made it.",
    "The case is worked out wrongly from the length, P3 or Le is changed, or a buffer is too short.",
    "1CF.009 1CF.059 1CF.151 1CF.155-156",
    emv="9.3.1.1 9.3.2",
)
RESPONSE = Rule(
    "transport.response",
    "A response reaches the application as the card sent it.",
    "Parts are written over each other or dropped, or the status is changed on the way.",
    "1CF.010 1CF.016 1CF.060 1CF.151-162",
    emv="9.3.1.1 9.3.2",
)
STATUS = Rule(
    "transport.status",
    "A status ends the command, and the session goes on.",
    "Some statuses are taken for a transport error, or bring a GET RESPONSE that is not due.",
    "1CF.016 1CF.153 1CF.155 1CF.158-162",
    emv="9.2.2.3 9.3.1.1",
)
GET_RESPONSE = Rule(
    "transport.get-response",
    "In T=0, 61 xx brings GET RESPONSE with a P3 of at most xx.",
    "It is left to the application, or done only once, or only in case 4.",
    "1CF.015 1CF.154 1CF.156-158 1CF.160 EXTRA.001",
    emv="9.2.2.3 9.3.1.3",
)
GET_RESPONSE_HEADER = Rule(
    "transport.get-response-header",
    "GET RESPONSE begins 00 C0 00 00, whatever the command was.",
    "The command's header is used again with only INS and P3 changed, as ISO allows for CLA.",
    emv="9.3.1.3",
)
WRONG_LENGTH = Rule(
    "transport.wrong-length",
    "In T=0, 6C xx brings the last header again with P3 = xx.",
    "It is left to the application, or not handled when it answers GET RESPONSE.",
    "1CF.152 1CF.154 1CF.159",
    emv="9.2.2.3 9.3.1.2",
)
CASE_4_WARNING = Rule(
    "transport.case-4-warning",
    "In T=0, a warning or 9x xx other than 90 00 straight after case 4 data brings GET RESPONSE with P3 = 00.",
    "Every status but 61 xx ends the command, or only some warnings are known.",
    "1CF.159 1CF.161",
    emv="9.3.1.1.4",
)
T1_STATUS = Rule(
    "transport.t1-status",
    "In T=1 a response goes up as it is: 61 xx and 6C xx bring no further command.",
    "One transport layer serves both protocols, and handles these statuses above the protocol.",
    "EMV43.003-004",
    emv="9.3.2",
)
LE = Rule(
    "loopback.le",
    "EMVCo's loop-back application sends the Le that the response gave it.",
    "The application takes Le from one byte too far, as one public implementation does, or the stack changes it.",
)
SELECT = Rule(
    "loopback.select",
    "The session opens with the SELECT of the loop-back application that the ICS names.",
    "The terminal runs another application, or the ICS's loopback key is wrong.",
)
END = Rule(
    "loopback.end",
    "When the card ends the test, the terminal deactivates.",
    "The application does not know the closing response, or leaves the card powered.",
)
