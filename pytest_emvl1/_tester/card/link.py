"""What T=0 and T=1 share: working through the transaction."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NoReturn

from ..._ics.model import CardIcs
from ..._ics.transaction import Order
from ..._input.hexadecimal import parse_hex
from ..._iso7816.apdu import MORE_DATA, Response
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import Ending, Transfer
from ..._record.verdicts import NotTestable
from ..._trace.events import Characters
from .session import Session

WARNING = 0x62
Refusal = Callable[[list[Order], bytes], NoReturn]
"""Gives the verdict when the last of these commands ends with this status."""


def is_accepted(status: bytes) -> bool:
    return status[0] >> 4 == 0x9 or status[0] in (MORE_DATA, WARNING)


class Link(ABC):
    """The transaction starts again from its first command if a case needs more commands than it has."""

    protocol: int
    notation: str

    def __init__(self, session: Session, ics: CardIcs, refuse: Refusal) -> None:
        self._session, self._ics, self._refuse = session, ics, refuse
        self._orders = [order for order in ics.commands if order.protocol == self.protocol]
        self._played: list[Order] = []

    @property
    def orders(self) -> list[Order]:
        if not self._orders:
            if self._ics.transaction == "reset":
                raise NotTestable('the ICS has transaction = "reset", which sends no command. Give "select" or a file')
            raise self.lacks(f"a command for T={self.protocol}, on a line that begins with {self.notation}")
        return self._orders

    @property
    def next_order(self) -> Order:
        return self.orders[len(self._played) % len(self.orders)]

    def lacks(self, what: str) -> NotTestable:
        return NotTestable(f"the transaction cannot exercise this case. {self.cure(what)}")

    def cure(self, what: str) -> str:
        if self._ics.transaction == "select":
            return f"Name a command file in card.transaction, with {what}"
        return f"Add to {self._ics.transaction} {what}"

    def exchange(self) -> None:
        """Send the next command, which the card must accept."""
        order = self.next_order
        self._played.append(order)
        status = self.transmit(order).status
        if not is_accepted(status):
            self._refuse(self._played, status)

    def run_transaction(self) -> None:
        """Go on to the transaction's last command."""
        self.exchange()
        while len(self._played) % len(self._orders):
            self.exchange()

    def finish(self) -> None:
        """Run the transaction and deactivate."""
        self.run_transaction()
        self.end()

    def end(self) -> None:
        self._session.deactivate(last_word=True)

    @property
    def hurried_turns(self) -> int:
        return self._session.hurried_turns

    def require(self, count: int, what: str) -> None:
        """The case is void unless the transaction brought something about, which only the characters can show."""
        self._session.record.must_produce(Capability.CHARACTERS)
        if not count:
            raise self.lacks(what)

    def command(self, apdu: str | bytes) -> Response:
        """Send an APDU that is no part of the transaction, and return its response, whatever the status."""
        return self.transmit(self.order_for(parse_hex(apdu) if isinstance(apdu, str) else apdu))

    def order_for(self, apdu: bytes) -> Order:
        return Order(self.protocol, apdu, spaced(apdu))

    @abstractmethod
    def transmit(self, order: Order) -> Response:
        """Carry one command to its final status."""

    def _transfer(self, command: bytes) -> Response:
        """Leave the protocol to the bench's reader."""
        session = self._session
        outcome = session.play(Transfer(command, self.protocol))
        rows = [event for event in outcome.events if type(event) is Characters]
        for row, meaning in zip(rows, ("command", "response"), strict=False):
            row.meaning, session.monitor.last_start = meaning, row.time
        session.stimulus = f"The reader sent the command {spaced(command[:5])}{' ...' * (len(command) > 5)}."
        if outcome.ending is not Ending.COMPLETE or len(rows[-1].data) < 2:
            session.fail(f"answer it in T={self.protocol}", "The reader got no valid response.", outcome.time)
        return Response(rows[-1].data[:-2], rows[-1].data[-2:])
