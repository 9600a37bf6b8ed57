"""The steps that a tester queues and a probe plays, one after the other.

All times are CLK cycles. A step counts from its *anchor*: the start of the last character that
was sent or claimed by a `Receive`, or the last change of RST, or the insertion, whichever is latest.
A step that does not complete ends, and the next one begins all the same.

A probe that plays the card to a terminal gets `Configure`, `Send`, `Receive` and `Await`. One that plays the
reader to a card gets the first three and the steps from `Activate` on; its own side is `Side.TERMINAL`.
"""

from enum import Enum
from typing import NamedTuple

from .._iso7816.character import Etu
from .._trace.events import Contact, Event


class Configure(NamedTuple):
    """Send and read with this bit length and convention from now on. Takes no time."""

    etu: Etu
    inverse: bool


class Send(NamedTuple):
    """Send characters. Completes 10 etu after the last one starts.

    It stops as soon as RST is low or the product starts a character, and does not begin while
    one of the product's characters is unclaimed.
    """

    data: bytes
    gaps: tuple[int, ...]
    """For each character, from the start of the one before; for the first, from the anchor."""
    bad_parity: tuple[int, ...] = ()
    """Indices into `data`."""
    slack: int = 0
    """How much later the first character may start, should the step reach the probe too late."""
    skew: tuple[int, ...] = ()
    """For a reader with `Capability.BIT_EDGES`: cycles by which to move the edge that ends each of the ten bits."""


class ErrorSignal(NamedTuple):
    """I/O held low, counted from the start of a character."""

    start: int
    end: int


class Receive(NamedTuple):
    """Claim the product's next `length` characters, those that came before this step included.

    Completes with the last of them, or with the end of `signal`. It stops as soon as RST is low.
    """

    length: int
    timeout: int
    """The latest start of the first character, from the anchor."""
    gap_timeout: int
    """The latest start of each further character, from the start of the one before."""
    length_at: int | None = None
    """The value of the character at this index adds to `length`: LEN of a block."""
    signal: ErrorSignal | None = None
    """Dispute the last character."""


class Await(NamedTuple):
    """Wait until a contact is at a level; completes at once if it already is.

    It stops when the product starts a character, VCC falls or RST rises.
    """

    contact: Contact
    high: bool
    timeout: int
    """From the anchor."""


class Activate(NamedTuple):
    """Cold reset, the first step of an insertion: VCC on, CLK on, I/O released and RST high.

    Completes as RST rises. A reader without `Capability.SUPPLY`, `CLOCK` or `TIMING` uses its own value, and
    one without `COLD_RESET` resets the card as it can.
    """

    supply_mv: int
    clock_hz: int
    reset_low: int
    """From the start of CLK to the rise of RST."""


class WarmReset(NamedTuple):
    """RST low, whatever the card is doing, and high again. Completes as it rises.

    The etu is then 372 cycles, the convention direct, and no character is unclaimed.
    """

    after: int
    """From the anchor to the fall of RST."""
    reset_low: int


class Deactivate(NamedTuple):
    """RST low, CLK and I/O low, VCC off: the last step of an insertion. `Probe.close` does the same if need be."""

    after: int
    """From the anchor to the fall of RST."""


class ReceiveAtr(NamedTuple):
    """A `Receive` that takes its convention from TS, for this and all later steps, and its length from the ATR.

    It completes with the last character that the ATR announces, or with character number `most`.
    """

    timeout: int
    gap_timeout: int
    most: int


class Transfer(NamedTuple):
    """For a reader without `Capability.CHARACTERS`: have its own protocol stack carry a command.

    The outcome has two `Characters`: the command, then the response with its status. It ends with
    `Ending.TIMEOUT`, and without the second, if the reader got no valid response from the card.
    """

    command: bytes
    """In T=0 a header with the data for the card, if any; in T=1 an APDU."""
    protocol: int


Step = Configure | Send | Receive | Await | Activate | WarmReset | Deactivate | ReceiveAtr | Transfer


class Ending(Enum):
    COMPLETE = "complete"
    TIMEOUT = "timeout"
    CHARACTER = "character"
    """The product started a character. It stays unclaimed."""
    CONTACT = "contact"
    """RST or VCC stopped the step."""


class Outcome(NamedTuple):
    """How one step went."""

    ending: Ending
    time: int
    """When the step ended; for `Ending.CHARACTER`, when that character started."""
    events: list[Event]
    """In order of time: every change of a contact since the outcome before, both edges of error signals
    included, and one `Characters` with what this step sent or claimed, if anything."""
