"""What a case of the user's own may count on. The objects have more, which serves the IAS suite and may change."""

from typing import Protocol

from ..._iso7816.apdu import Response
from ..._probe.interface import Capability
from ..terminal.blocks import ScriptBlock
from .setup import Setup


class Answer(Protocol):
    @property
    def raw(self) -> bytes:
        """The ATR."""


class Link(Protocol):
    """A card session in T=0 or T=1."""

    def exchange(self) -> None:
        """Send the transaction's next command, which the card must accept."""

    def command(self, apdu: str | bytes) -> Response:
        """Send any APDU, and return its response, whatever the status."""

    def finish(self) -> None:
        """Send the rest of the transaction, and deactivate."""

    def end(self) -> None:
        """Deactivate."""


class BlockLink(Link, Protocol):
    """A card session in T=1."""

    @property
    def next_block(self) -> ScriptBlock:
        """The I-block with which the transaction's next command begins."""

    def send(self, block: ScriptBlock) -> None:
        """Send one block."""

    def expect_rejection(self) -> None:
        """The card must ask for the reader's next I-block."""

    def expect_repetition(self) -> None:
        """The card must send its last I-block again."""

    def expect_silence(self, why: str) -> None:
        """The card must stay mute for BWT, and is then deactivated. `why` completes "The card must stay mute"."""


class Reader(Protocol):
    """Plays the reader to a card. Each `reset` or `start` begins a new card session, and ends the one before."""

    def must_observe(self, *capabilities: Capability) -> None:
        """A criterion needs these of the bench. Without them the subcase can still fail, but cannot pass."""

    def reset(self, setup: Setup = ...) -> Answer:
        """Make a cold reset, then a warm one if `setup` has it, and return the last ATR."""

    def start_t0(self, setup: Setup = ...) -> Link:
        """Reset, and negotiate if `setup` has it. The subcase is not applicable if the card gives another protocol."""

    def start_t1(self, setup: Setup = ...) -> BlockLink:
        """The same for T=1, with the opening S(IFS request)."""
