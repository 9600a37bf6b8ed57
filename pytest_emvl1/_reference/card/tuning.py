"""Every freedom that the specification leaves a card."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._iso7816.character import Etu


class Span(NamedTuple):
    """A length of time: the sum of its three parts."""

    etu: float = 0
    """In steps of 0.1."""
    cycles: int = 0
    waits: int = 0
    """So many times the longest time that the protocol allows at that point."""

    def at(self, etu: Etu, longest: int = 0) -> int:
        return -(-round(self.etu * 10) * etu // 10) + self.cycles + self.waits * longest


@dataclass(frozen=True)
class Tuning:
    # Answer to reset
    interface: Mapping[str, int | None] = field(default_factory=dict)
    """Changes to the interface bytes of the ATR. None leaves a byte out."""
    historical: bytes = b"EMVL1"
    inverse: bool = False
    atr_delay: int = 5_000
    """In cycles."""
    atr_spacing: Span = Span(12)
    atr_pause: Span = Span(12)
    """Before the last character."""
    pps_delay: Span = Span(20)
    echoes_pps2_and_pps3: bool = False

    # Characters
    edge_offsets: tuple[Span, ...] = ()
    """Of the edge that ends each of the ten bits; a fraction of a cycle is dropped."""
    sampling_offset: float = 0
    """From the middle of a bit, in etu."""
    spacing: Span = Span(12)
    turnaround: Span = Span(24)
    ready_after_atr: Span = Span(12)
    ready_after_character: Span = Span(10)
    ready_in_command: Span = Span(12)
    """After its own last character; likewise the next."""
    ready_after_command: Span = Span(12)
    work: Span = Span(150)
    """The time that a slow command takes before its answer, and before each request for more time."""

    # T=0
    signal_start: Span = Span(10.5)
    signal_length: Span = Span(1.5)
    signal_watch: Span = Span(11)
    repetition_delay: Span = Span(14)
    nulls: int = 2
    """Before the answer to a slow command."""
    byte_by_byte: bool = False
    always_corrects_length: bool = False
    """Answers 6C even to a first header with the right length."""
    sends_part: bool = False
    """Answers a P3 that is too small with that many bytes and 61."""
    offers_twice: bool = False
    """Answers the first GET RESPONSE for a command's data with 61 again."""

    # T=1
    buffer: int = 32
    """The longest block that it sends, if the ICS says that it chains."""
    ends_chain_empty: bool = True
    always_chains: bool = False
    """Even a response that fits one block ends with an empty one."""
    character_timeout: Span = Span(8, waits=1)
    error_codes: tuple[int, int] = (1, 2)
    """In its R-blocks, for a transmission error and for any other."""
    multiplier: int = 2
    extensions: int = 1
    """Before the answer to a slow command, if the ICS says that it asks for any."""
    extended_work: Span = Span(100)
    """Beyond all but one of the waiting times that it was granted."""
    counts_all_ifs_requests: bool = False
    """Falls mute at the third S(IFS request) of a session, whatever came between them."""
    new_ifsc: int | None = None
    """Announced with S(IFS request) before its first response."""
