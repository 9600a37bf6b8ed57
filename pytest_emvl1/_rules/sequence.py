"""The checks on the order of a terminal's contacts, live or recorded. The caller says what came clearly first."""

from .._trace.events import Contact
from .book import contacts
from .gauge import Gauge, Number

_ACTIVATION = (
    "The terminal must activate in order: VCC on with the other contacts low, then CLK and I/O, then RST high."
)
_DEACTIVATION = "The terminal must deactivate in order: RST low, then CLK and I/O low, then VCC off."


def rose_before(gauge: Gauge, contact: Contact, due_first: Contact, at: Number) -> None:
    rule = contacts.IO_RELEASE if due_first is Contact.IO else contacts.ACTIVATION_ORDER
    gauge.breach(rule, f"{_ACTIVATION} {contact} went high before {due_first}.", at)


def fell_while_activating(gauge: Gauge, contact: Contact, at: Number) -> None:
    gauge.breach(contacts.ACTIVATION_ORDER, f"{_ACTIVATION} {contact} went off again.", at)


def fell_before(gauge: Gauge, contact: Contact, due_first: Contact, at: Number) -> None:
    when = "while RST was high" if due_first is Contact.RST else f"before {due_first}"
    rule = contacts.IO_LOW_BEFORE_VCC if due_first is Contact.IO else contacts.DEACTIVATION_ORDER
    gauge.breach(rule, f"{_DEACTIVATION} {contact} went off {when}.", at)


def fell_in_warm_reset(gauge: Gauge, contact: Contact, at: Number) -> None:
    gauge.breach(contacts.WARM_RESET_STEADY, f"VCC and CLK must stay on during a warm reset. {contact} went off.", at)


def held_io_low(gauge: Gauge, at: Number) -> None:
    text = f"While RST is high the {gauge.side} must leave I/O released, except to send. It held I/O low."
    gauge.breach(contacts.IO_HELD_LOW, text, at)
