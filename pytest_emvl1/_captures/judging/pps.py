"""What ISO/IEC 7816-3 asks of a PPS exchange, and of each side when the other's part is wrong."""

from ..._iso7816.apdu import HEADER_LENGTH
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.octets import checksum, spaced
from ..._iso7816.pps import Pps, parse_pps, pps_length
from ..._rules.book import card, pps
from ..._rules.rule import Rule
from ..._trace.events import Side
from ..decoding.model import Kind, Message
from ..decoding.session import DEFAULT_RATE
from .findings import Findings

_DEFAULT_PPS1 = 0x11


class PpsJudge:
    def __init__(self, findings: Findings) -> None:
        self._terminal, self._card = findings.iso[Side.TERMINAL], findings.iso[Side.CARD]
        self._request: Message | None = None
        self._asked: Pps | None = None
        self._failure: tuple[Rule, str] | None = None
        """Why the terminal must not go on from here."""
        self.derailed = False
        """It did go on, so that no speed or protocol is agreed for the rest of the session."""

    def see(self, message: Message) -> None:
        failure, self._failure = self._failure, None
        if message.kind is Kind.ATR:
            self.derailed = False
        elif message.kind is Kind.PPS:
            if message.side is Side.TERMINAL:
                self._see_request(message)
            elif message.sure:
                self._see_response(message)
        elif failure and message.sure and message.side is Side.TERMINAL and _is_command(message):
            rule, what = failure
            text = f"The terminal must end the session after {what}. It sent {spaced(message.data[:HEADER_LENGTH])}."
            self._terminal.breach(rule, text, message.time)
            self.derailed = True

    def _see_request(self, message: Message) -> None:
        self._request, self._asked = message, self._parse(message, pps.REQUEST, "request")
        if not self._asked:
            return
        if message.link.atr.specific_mode:
            self._terminal.breach(pps.UNDECLARED, "The terminal sent PPS to a card in specific mode.", message.time)
        elif message.clean:
            self._failure = pps.TIMER_LONG, "a PPS request that has no response"
            if excess := _protocol_excess(self._asked, message.link.atr) or _rate_excess(self._asked, message.link.atr):
                text = f"A PPS request must keep to what the ATR offers. This one has {excess}."
                self._terminal.breach(pps.REQUEST_OFFERED, text, message.time)

    def _see_response(self, message: Message) -> None:
        request, asked, data = self._request, self._asked, message.data
        given = self._parse(message, card.PPS_RESPONSE, "response")
        if given and asked and not _grants(given, asked):
            text = f"The response must echo the request or leave a parameter out. It is {spaced(data)}."
            self._card.breach(card.PPS_RESPONSE, text, message.time)
        if not (request and request.clean and message.clean):
            return
        if asked:
            self._failure = _failure(data, given, asked)
        mute = "The card must stay mute after a PPS request with"
        if given and _is_whole(request.data) and checksum(request.data):
            self._card.breach(card.PPS_DETECT_PCK, f"{mute} a wrong PCK. It sent {spaced(data)}.", message.time)
        elif given and given == asked and (excess := _rate_excess(given, message.link.atr)):
            self._card.breach(card.PPS_DETECT_RATE, f"{mute} {excess}. It sent {spaced(data)}.", message.time)

    def _parse(self, message: Message, rule: Rule, name: str) -> Pps | None:
        if not _is_whole(message.data):
            return None
        try:
            return parse_pps(message.data)
        except ValueError as error:
            gauge = self._card if message.side is Side.CARD else self._terminal
            gauge.breach(rule, f"The PPS {name} {spaced(message.data)} is invalid: {error}.", message.time)
            return None


def _is_whole(data: bytes) -> bool:
    return len(data) > 1 and len(data) >= pps_length(data[1])


def _is_command(message: Message) -> bool:
    """Fewer characters may be the rest of the card's response."""
    return message.clean and (message.block is not None or len(message.data) == HEADER_LENGTH)


def _grants(response: Pps, request: Pps) -> bool:
    echoed = all(given in (None, wanted) for given, wanted in zip(response, request, strict=True))
    return echoed or response[:2] == (request.protocol, _DEFAULT_PPS1)


def _failure(response: bytes, given: Pps | None, asked: Pps) -> tuple[Rule, str] | None:
    if not _is_whole(response):
        return pps.TIMER_LONG, "a PPS response that is cut short"
    if checksum(response):
        return pps.REJECT_PCK, "a PPS response with a wrong PCK"
    if given and given.protocol != asked.protocol:
        return pps.REJECT_PROTOCOL, f"a PPS response for T={given.protocol} where it asked for T={asked.protocol}"
    if given and given.pps1 not in (None, asked.pps1, _DEFAULT_PPS1):
        return pps.REJECT_PPS1, f"a PPS response with PPS1 = {given.pps1:02X}, which it did not ask for"
    return None


def _protocol_excess(request: Pps, atr: Atr) -> str:
    return "" if request.protocol in atr.protocols else f"T={request.protocol}, which the ATR does not offer"


def _rate_excess(request: Pps, atr: Atr) -> str:
    ta1 = atr.interface.get("TA1", _DEFAULT_PPS1)
    asked, offered = rate_factors(request.pps1 or _DEFAULT_PPS1), rate_factors(ta1)
    if not (asked and offered):
        return ""
    within = all(one <= max(most, default) for one, most, default in zip(asked, offered, DEFAULT_RATE, strict=True))
    return "" if within else f"PPS1 = {request.pps1:02X}, whose F or D is above that of TA1 = {ta1:02X}"
