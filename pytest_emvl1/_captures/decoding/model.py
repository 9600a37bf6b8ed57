"""What the decoder finds on the line. Times are in CLK cycles from the start of the recording."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ..._iso7816.atr import Atr
from ..._iso7816.block import Block
from ..._iso7816.character import INITIAL_ETU
from ..._trace.events import Contact, Side

ISO = "ISO/IEC 7816-3"
EMV = "EMV"
OTHER = {Side.CARD: Side.TERMINAL, Side.TERMINAL: Side.CARD}


class Rule(NamedTuple):
    name: str
    standard: str


class Fault(NamedTuple):
    rule: Rule
    side: Side
    text: str


class Change(NamedTuple):
    """A contact changes, other than by a character or an error signal. CLK high means running."""

    time: float
    seconds: float
    contact: Contact
    high: bool
    initial: bool = False
    """The state in which the recording found the contact."""


@dataclass(slots=True)
class Character:
    time: float
    seconds: float
    etu: float
    """The bit length at which it was read."""
    etu_seconds: float
    value: int
    parity_ok: bool
    skew: float
    """By how many etu its worst edge is off its place."""
    skewed_bit: int
    noisy: bool
    """It held a spike, which its receiver may have taken for a bit."""
    signal: tuple[float, float] | None
    """When the receiver's error signal began and ended, in etu after `time`."""
    side: Side = Side.CARD


class Link(NamedTuple):
    """What the two sides have settled on."""

    atr: Atr
    inverse: bool
    protocol: int | None = None
    """None during the ATR and PPS."""
    f: int = INITIAL_ETU
    d: int = 1
    known: bool = True
    """False if F and D are a guess."""


class Kind(Enum):
    ATR = auto()
    PPS = auto()
    HEADER = auto()
    PROCEDURE = auto()
    DATA = auto()
    STATUS = auto()
    BLOCK = auto()
    STRAY = auto()


@dataclass(slots=True)
class Message:
    """Characters from one side that belong together."""

    kind: Kind
    side: Side
    characters: list[Character]
    link: Link
    meaning: str = ""
    sure: bool = True
    """False if the line does not show who sent it. Nobody is blamed for such a message."""
    faults: list[Fault] = field(default_factory=list)
    awaits: Side | None = None
    """Who must send next within a waiting time, if anyone."""
    extension: int = 1
    """By how much S(WTX) has multiplied the waiting time that follows."""
    block: Block | None = None
    """If it is an undamaged block."""
    delivers: bool = False
    """It is an I-block, and no repetition."""

    @property
    def accepted(self) -> list[Character]:
        """Without the characters that an error signal disputed. T=1 has no repetition."""
        return self.characters if self.kind is Kind.BLOCK else [one for one in self.characters if not one.signal]

    @property
    def data(self) -> bytes:
        return bytes([one.value for one in self.accepted])

    @property
    def time(self) -> float:
        return self.characters[0].time


class End(NamedTuple):
    """A session is over: by a reset, by deactivation or with the recording."""

    time: float


Item = Change | Message | End
