"""What EMV asks of the header that follows 61 xx or 6C xx in T=0.

A terminal that ends the session instead is not blamed, nor one whose command may have asked for no data.
"""

from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, WRONG_LENGTH
from ..._iso7816.octets import spaced
from ..._rules.book import transport
from ..._rules.rule import Rule
from ..._trace.events import Side
from ..decoding.model import Kind, Message
from .findings import Findings

# GET CHALLENGE, READ RECORD, GET RESPONSE and GET DATA
_CASE_2 = (0x84, 0xB2, 0xC0, 0xCA)
# INTERNAL AUTHENTICATE, GET PROCESSING OPTIONS and GENERATE AC
_CASE_4 = (0x88, 0xA8, 0xAE)
_SELECT_BY_NAME = (bytes.fromhex("A4 04 00"), bytes.fromhex("A4 04 02"))


class TransportJudge:
    def __init__(self, findings: Findings) -> None:
        self._gauge = findings.emv[Side.TERMINAL]
        self._header = self._status = b""
        self._had_data = self._corrected = False

    def see(self, message: Message) -> None:
        status, self._status = self._status, b""
        if not (message.clean and message.sure) or message.kind is Kind.ATR:
            self._header = b""
        elif message.kind is Kind.DATA:
            self._had_data = True
        elif message.kind is Kind.STATUS:
            self._status = message.data
        elif message.kind is Kind.HEADER:
            header = message.data if len(message.data) == HEADER_LENGTH else b""
            if header and self._header and len(status) == 2 and (breach := self._sequel(header, *status)):
                rule, due = breach
                text = f"After {spaced(status)} the terminal must send {due}. It sent {spaced(header)}."
                self._gauge.breach(rule, text, message.time)
            self._header, self._had_data, self._corrected = header, False, status[:1] == bytes([WRONG_LENGTH])

    def _sequel(self, header: bytes, sw1: int, sw2: int) -> tuple[Rule, str] | None:
        before = self._header
        if sw1 == MORE_DATA and (before[1] in _CASE_2 + _CASE_4 or before[1:4] in _SELECT_BY_NAME):
            if header[1] != GET_RESPONSE[1] or _count(header[-1]) > _count(sw2):
                return transport.GET_RESPONSE, f"GET RESPONSE with a P3 of at most {_count(sw2)}"
            if not header.startswith(GET_RESPONSE):
                return transport.GET_RESPONSE_HEADER, f"a GET RESPONSE that begins {spaced(GET_RESPONSE)}"
        elif sw1 == WRONG_LENGTH and before[1] in _CASE_2 and not (self._had_data or self._corrected):
            due = before[:-1] + bytes([sw2])
            if due not in (header, before):
                return transport.WRONG_LENGTH, spaced(due)
        return None


def _count(length: int) -> int:
    return length or 256
