"""Faults in the mapping of APDUs onto T=0."""

from ...._iso7816.apdu import GET_RESPONSE, MORE_DATA, SUCCESS, WRONG_LENGTH, Command
from ...._line.port import Task
from ..slot import SessionEnd
from ..t0 import T0, Reply
from .catalogue import Catalogue
from .t0 import GAVE_UP

catalogue = Catalogue()

WRONG_RESPONSE = "did not get that response|lost the response"
NEEDLESS_GET_RESPONSE = "It sent 00 C0 00 00"


@catalogue.part("case-1-without-p3", "transport.command", "1CF.151", "4 bytes where 5")
class NoP3(T0):
    """Sends only four bytes for a case 1 command."""

    def transmit(self, command: Command) -> Task[bytes]:
        if command.case != 1:
            return (yield from super().transmit(command))
        yield from self.send(command.header)
        return (yield from self.receive_status((yield from self.receive_procedure_byte())))


@catalogue.part("6c-not-retried", "transport.wrong-length", "1CF.15[24]", "must send a case 2 header")
class NoRetry(T0):
    """Hands 6C xx up, and does not send the header again."""

    def exchange_with_retry(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        return (yield from self.exchange(header, outgoing, expects_data))


@catalogue.part("61-handed-up", "transport.get-response", "1CF.015 1CF.15[4678] 1CF.160", "must send GET RESPONSE")
class NoGetResponse(T0):
    """Hands 61 xx up as a failure, with no GET RESPONSE."""

    def has_more(self, status: bytes) -> bool:
        return False


@catalogue.part("61-00-handed-up", "transport.get-response", "EXTRA.001", "must send GET RESPONSE")
class NoGetResponseFor256(T0):
    """Takes 61 00 for no data, and sends no GET RESPONSE."""

    def has_more(self, status: bytes) -> bool:
        return super().has_more(status) and status[1] > 0


@catalogue.part("length-taken-for-procedure-byte", "transport.get-response", "1CF.015.01 1CF.152.01", GAVE_UP)
class LengthAsProcedureByte(T0):
    """Mistakes the byte after 61 or 6C for INS complemented when it has that value."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        reply = yield from super().exchange(header, outgoing, expects_data)
        if reply.status[0] in (MORE_DATA, WRONG_LENGTH) and reply.status[1] == header[1] ^ 0xFF:
            yield from self.receive()
        return reply


@catalogue.part(
    "get-response-asks-one-more", "transport.get-response", "1CF.015 1CF.15[4678] 1CF.160", "must send GET RESPONSE"
)
class AsksTooMuch(T0):
    """Asks GET RESPONSE for one byte more than was offered."""

    def length_to_get(self, offered: int) -> int:
        return offered + 1


@catalogue.part(
    "response-parts-overwritten", "transport.response", "1CF.15[47]", WRONG_RESPONSE + "|must send a case 2 header"
)
class KeepsLastPart(T0):
    """Keeps only the data of the last GET RESPONSE."""

    def gather(self, data: bytes, more: bytes) -> bytes:
        return more


@catalogue.part("error-status-ends-session", "transport.status", "1CF.153 1CF.159.01 1CF.160.0[123] 1CF.162", GAVE_UP)
class ErrorIsFatal(T0):
    """Deactivates on an error status, where it must hand it up."""

    def response(self, data: bytes, status: bytes, first_status: bytes | None) -> bytes:
        if 0x64 <= status[0] <= 0x6F:
            raise SessionEnd
        return super().response(data, status, first_status)


@catalogue.part("case-3-gets-response", "transport.status", "1CF.155", NEEDLESS_GET_RESPONSE)
class GetsResponseInCase3(T0):
    """Sends GET RESPONSE after the status of a case 3 command."""

    def transmit(self, command: Command) -> Task[bytes]:
        response = yield from super().transmit(command)
        if command.case == 3:
            yield from self.exchange_with_retry(GET_RESPONSE + b"\0", b"", True)
        return response


@catalogue.part("warning-drops-data", "transport.response", "1CF.158 1CF.159.00", "It sent 00 A4")
class DataOnSuccessOnly(T0):
    """Hands data up only with 90 00."""

    def response(self, data: bytes, status: bytes, first_status: bytes | None) -> bytes:
        return super().response(data * ((first_status or status) == SUCCESS), status, first_status)


@catalogue.part("warning-ends-case-4", "transport.case-4-warning", "1CF.159.00 1CF.161", "must send GET RESPONSE")
class NoGetResponseOnWarning(T0):
    """Sends no GET RESPONSE when a warning follows the data of a case 4 command."""

    def is_warning(self, status: bytes) -> bool:
        return False


@catalogue.part("9x-ends-case-4", "transport.case-4-warning", "1CF.159.00", "must send GET RESPONSE")
class NoGetResponseOn9x(T0):
    """Sends GET RESPONSE after 62 and 63, but not after an application's 9x."""

    def is_warning(self, status: bytes) -> bool:
        return status[0] in (0x62, 0x63)


@catalogue.part("error-gets-response", "transport.status", "1CF.159.01", NEEDLESS_GET_RESPONSE)
class GetsResponseOnError(T0):
    """Sends GET RESPONSE after an error status too."""

    def is_warning(self, status: bytes) -> bool:
        return status != SUCCESS and status[0] != MORE_DATA and status != b"\x6a\x82"


@catalogue.part("warning-lost", "transport.response", "1CF.159.00 1CF.161", WRONG_RESPONSE, loopback="visa")
class LosesWarning(T0):
    """Hands up the status of GET RESPONSE, and not the warning before it."""

    def response(self, data: bytes, status: bytes, first_status: bytes | None) -> bytes:
        return data + status


@catalogue.part("get-response-status-lost", "transport.response", "1CF.158 1CF.160", WRONG_RESPONSE, loopback="visa")
class LosesGetResponseStatus(T0):
    """Reports 90 00 whatever status GET RESPONSE had."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        reply = yield from super().exchange(header, outgoing, expects_data)
        is_final = header.startswith(GET_RESPONSE) and reply.status[0] not in (MORE_DATA, WRONG_LENGTH)
        return reply._replace(status=SUCCESS) if is_final else reply


@catalogue.part("header-warning-gets-response", "transport.status", "1CF.162.02", NEEDLESS_GET_RESPONSE)
class GetsResponseAfterHeader(T0):
    """Sends GET RESPONSE after a warning that came before the command's data."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        return (yield from super().exchange(header, outgoing, expects_data))._replace(all_sent=True)
