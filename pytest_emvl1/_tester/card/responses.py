"""Comparing the card's responses with those that it gives under the default conditions."""

from ..._iso7816.octets import spaced
from ..._record.verdicts import NotTestable
from ..._rules.book import card
from ..._rules.finding import Finding
from . import rulings
from .controls import Controls
from .link import WARNING, Link
from .session import Session


def compare_responses(session: Session, link: Link, controls: Controls, conditions: str) -> None:
    """A warning that the default conditions do not bring fails. `conditions` completes "The reader sent it"."""
    if not link.accepted:
        return
    record, orders = session.record, link.sent[: link.accepted[-1].position + 1]
    warned = [one for one in link.accepted if one.response.status[0] == WARNING]
    usual = controls.usual_responses(orders)
    if any(not usual or usual[one.position].status != one.response.status for one in warned):
        # The card may have changed since it was last asked.
        usual = controls.responses_now(orders)
    if not usual:
        if warned:
            raise NotTestable(
                "the card gave a warning, and cannot be asked whether it does under the default conditions"
            )
        return
    for position, response, at, place in link.accepted:
        expected, command = usual[position], orders[position].place
        if response.status[0] == WARNING and response.status != expected.status:
            text = (
                f"The reader sent the transaction {conditions}. The card must accept every command of it. "
                f"It answered {spaced(response.status)}{' and other data' * (response.data != expected.data)} "
                f"to {command}, which gets {spaced(expected.status)} under the default conditions."
            )
            record.place = place
            session.keep(Finding(card.WARNING.id, text, at))
            continue
        if response.status[0] == WARNING:
            record.lean_on(*rulings.WARNING)
        if response != expected:
            what = "data" if response.status == expected.status else "status"
            record.note(f"The {what} of the response to {command} differs from that under the default conditions.")
            record.lean_on(*rulings.OTHER_RESPONSE)
