"""What T=0 and T=1 share: working through the transaction."""

from abc import ABC, abstractmethod
from typing import NamedTuple, TypeVar

from ..._ics.model import CardIcs
from ..._ics.transaction import Order
from ..._input.hexadecimal import parse_hex
from ..._iso7816.apdu import MORE_DATA, SUCCESS, Response
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import Ending, Transfer
from ..._record.verdicts import NotTestable
from ..._rules.book import card
from ..._rules.rule import Rule
from ..._trace.events import Characters
from . import rulings
from .session import Session

WARNING = 0x62


class Accepted(NamedTuple):
    """What the card answered to a command of the transaction."""

    position: int
    """In `Link.sent`."""
    response: Response
    at: int
    place: tuple[str, int] | None
    """The line of the case."""


def is_accepted(status: bytes) -> bool:
    return status[0] >> 4 == 0x9 or status[0] in (MORE_DATA, WARNING)


class Link(ABC):
    """The transaction starts again from its first command if a case needs more commands than it has."""

    protocol: int
    notation: str
    answer_rule: Rule
    """What a card breaks that gives no response."""
    strain: Rule | None = None
    """What the errors that the reader makes in every command put to the test."""

    def __init__(self, session: Session, ics: CardIcs) -> None:
        self._session, self._ics = session, ics
        self._orders = [order for order in ics.commands if order.protocol == self.protocol]
        self.sent: list[Order] = []
        """The commands of the transaction that were begun. Those of the case itself may not bear repeating."""
        self._has_strayed = False
        """The case has sent a command of its own, after which the card may rightly answer otherwise."""
        self.accepted: list[Accepted] = []
        self.has_answered = False
        """The card has shown that it follows the reader in this protocol and at this rate."""
        self._is_void = False
        """The command has failed already, and its response says no more."""
        self.advice = ""
        """On the transaction, if the card refuses its last command whatever the conditions."""

    @property
    def orders(self) -> list[Order]:
        if not self._orders:
            if self._ics.transaction == "reset":
                raise NotTestable('the ICS has transaction = "reset", which sends no command. Give "select" or a file')
            raise self.lacks(f"a command for T={self.protocol}, on a line that begins with {self.notation}")
        return self._orders

    @property
    def next_order(self) -> Order:
        return self.orders[len(self.sent) % len(self.orders)]

    def lacks(self, what: str) -> NotTestable:
        return NotTestable(f"the transaction cannot exercise this case. {self.cure(what)}")

    def cure(self, what: str) -> str:
        if self._ics.transaction == "select":
            return f"Name a command file in card.transaction, with {what}"
        return f"Add to {self._ics.transaction} {what}"

    def exchange(self) -> None:
        """Send the next command, which the card must accept."""
        self._demand_acceptance(self.transmit(self._begin_next()))

    def run_transaction(self) -> None:
        """Go on to the transaction's last command."""
        self.exchange()
        while len(self.sent) % len(self._orders):
            self.exchange()

    def finish(self) -> None:
        """Run the transaction and deactivate."""
        self.run_transaction()
        self.end()

    def end(self) -> None:
        self._session.deactivate(last_word=True)

    @property
    def hurried_turns(self) -> int:
        return self._session.pacer.hurried_turns

    def require(self, count: int, what: str) -> None:
        """The case is void unless the transaction brought something about, which only the characters can show."""
        self._session.record.must_produce(Capability.CHARACTERS)
        if not count:
            raise self.lacks(what)

    def command(self, apdu: str | bytes) -> Response:
        """Send an APDU that is no part of the transaction, and return its response, whatever the status."""
        self._has_strayed = True
        self.mark_tested()
        return self.transmit(self.order_for(parse_hex(apdu) if isinstance(apdu, str) else apdu))

    def order_for(self, apdu: bytes) -> Order:
        return Order(self.protocol, apdu, spaced(apdu))

    @abstractmethod
    def transmit(self, order: Order) -> Response:
        """Carry one command to its final status."""

    def mark_tested(self) -> None:
        self._session.record.result.parameters.setdefault("Protocol tested", f"T={self.protocol}")

    def _begin_next(self) -> Order:
        self.sent.append(self.next_order)
        self._is_void = False
        self.mark_tested()
        return self.sent[-1]

    def _demand_acceptance(self, response: Response) -> None:
        session, order, status = self._session, self.sent[-1], response.status
        if self._is_void:
            return
        if not is_accepted(status):
            what, self.advice = self._refusal(order, status)
            session.fail(
                card.REFUSAL, "accept every command of the transaction", f"It answered {spaced(status)} to {what}."
            )
        if status != SUCCESS and status[0] >> 4 == 0x9:
            session.record.lean_on(*rulings.ACCEPTANCE)
        if not self._has_strayed:
            position = len(self.sent) - 1
            self.accepted.append(Accepted(position, response, session.monitor.last_start, session.record.place))
        elif status[0] == WARNING:
            session.record.note(f"The warning {spaced(status)} to {order.place} follows a command of the case's own.")

    def _refusal(self, order: Order, status: bytes) -> tuple[str, str]:
        """What got this status, and the advice."""
        return order.place, "Give it a transaction that it accepts, however often it is repeated."

    def _transfer(self, command: bytes) -> Response:
        """Leave the protocol to the bench's reader."""
        session = self._session
        outcome = session.play(Transfer(command, self.protocol))
        rows = [event for event in outcome.events if type(event) is Characters]
        for row, meaning in zip(rows, ("command", "response"), strict=False):
            row.meaning, session.monitor.last_start = meaning, row.time
        session.stimulus = f"The reader sent the command {spaced(command[:5])}{' ...' * (len(command) > 5)}."
        if outcome.ending is not Ending.COMPLETE or len(rows[-1].data) < 2:
            session.fail(
                self.answer_rule, f"answer it in T={self.protocol}", "The reader got no valid response.", outcome.time
            )
        return Response(rows[-1].data[:-2], rows[-1].data[-2:])


AnyLink = TypeVar("AnyLink", bound=Link)
