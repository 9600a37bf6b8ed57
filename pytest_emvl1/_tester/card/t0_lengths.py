"""TC_T0.10: asking for the right number of bytes, for fewer and for more."""

from collections.abc import Callable

from ..._ics.transaction import Order
from ..._iso7816.apdu import GET_RESPONSE, MORE_DATA, WRONG_LENGTH, Response
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._record.verdicts import NotTestable
from ..._rules.book import card_protocols as rules
from ..._rules.finding import Phase
from ..._rules.rule import Rule
from .link import is_accepted
from .setup import Turn
from .t0 import T0Link

# READ BINARY and GET CHALLENGE give as many bytes as P3 asks for, so they have no Licc.
_ANY_LENGTH = (0xB0, 0xB1, 0x84)


class LengthLink(T0Link):
    """Learns each command's Licc from the card's 6C or 61 in one session, and uses it in the next."""

    lengths: dict[Order, int]
    choose_p3: Callable[[int], int] | None = None
    _first = Response(b"", b"")
    """The answer to the command's own header."""

    def learn_lengths(self) -> dict[Order, int]:
        self.lengths = {}
        self._session.enter(Phase.OPENING)
        self.finish()
        if not self.lengths:
            hidden = not self._session.record.can(Capability.CHARACTERS)
            raise self.lacks(
                "a T0 OUT command with P3 = 00 that the card answers with 6C and a length of 2 to 254, "
                "such as READ RECORD" + ". If it has one, this reader follows 6C by itself, and so hides it" * hidden
            )
        return self.lengths

    def ask_for(self, lengths: dict[Order, int], choose_p3: Callable[[int], int]) -> None:
        self.lengths, self.choose_p3 = lengths, choose_p3
        self.finish()

    def transmit(self, order: Order) -> Response:
        if self.choose_p3 and order in self.lengths:
            return self._ask(order.data[:-1], self.choose_p3(self.lengths[order]), self.lengths[order])
        response = super().transmit(order)
        has_length = order.outgoing and order.data[1] not in _ANY_LENGTH
        if has_length and not self.choose_p3 and 1 < (licc := self._licc(order, response)) < 0xFF:
            self.lengths[order] = licc
        return response

    def send_command(self, command: bytes, outgoing: bool, turn: Turn = Turn.IN_COMMAND) -> Response:
        response = super().send_command(command, outgoing, turn)
        if turn is Turn.BETWEEN_COMMANDS:
            self._first = response
        return response

    def _licc(self, order: Order, whole: Response) -> int:
        """Zero if the card has not told it. GET RESPONSE may get 61 again, which is no fault of its length."""
        sw1, sw2 = self._first.status
        if sw1 == MORE_DATA and order.data[1] != GET_RESPONSE[1]:
            return len(whole.data) + (0 if order.fetches else sw2 or 256)
        return sw2 if sw1 == WRONG_LENGTH else 0

    def _ask(self, start: bytes, p3: int, licc: int) -> Response:  # noqa: RET503
        first = self.send_command(start + bytes([p3]), True, Turn.BETWEEN_COMMANDS)
        allowed = f"answer 6C {licc:02X}"
        if first == Response(b"", bytes([WRONG_LENGTH, licc])):
            return self._whole(rules.CORRECTED_LENGTH, self.send_command(start + bytes([licc]), True), licc)
        if p3 == licc:
            return self._whole(rules.LE_EXACT, first, licc, f", or {allowed}")
        if p3 < licc:
            rest = bytes([MORE_DATA, licc - p3])
            if len(first.data) == p3 and first.status == rest:
                last = self._whole(rules.LE_SHORT, self.send_command(GET_RESPONSE + rest[1:], True), licc - p3)
                return last._replace(data=first.data + last.data)
            allowed += f", or send {p3} byte and {spaced(rest)}"
        if len(first.data) == licc and not self._session.record.can(Capability.CHARACTERS):
            raise NotTestable("this reader follows 61 and 6C by itself, and so hides them")
        rule = rules.LE_SHORT if p3 < licc else rules.LE_LONG
        self._session.fail(rule, f"{allowed}, as the response has {licc} bytes", _in_words(first))

    def _whole(self, rule: Rule, response: Response, length: int, otherwise: str = "") -> Response:
        if len(response.data) != length or response.status[0] == MORE_DATA or not is_accepted(response.status):
            self._session.fail(
                rule, f"send those {length} bytes and 90 00{otherwise}", _in_words(response), demanded=True
            )
        return response


def _in_words(response: Response) -> str:
    count = len(response.data)
    data = f"{count} byte{'s' * (count > 1)} and " if count else ""
    return f"It sent {data}{spaced(response.status)}."
