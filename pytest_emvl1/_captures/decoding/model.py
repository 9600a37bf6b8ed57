"""What the decoder finds on the line. Times are in CLK cycles from the start of the recording."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ..._iso7816.atr import Atr
from ..._iso7816.block import PROLOGUE_LENGTH, Block
from ..._iso7816.character import INITIAL_ETU
from ..._rules.blocks import Complaint
from ..._trace.events import Contact, Side

OTHER = {Side.CARD: Side.TERMINAL, Side.TERMINAL: Side.CARD}


class SecondLine(NamedTuple):
    """I/O was recorded with a channel for each direction."""

    channel: int
    inverted: bool
    of_terminal: bool
    """False if it is not known which side has which."""


class Setup(NamedTuple):
    channels: dict[Contact, int]
    hz: float
    """Measured on CLK, or else what makes the first TS an etu of 372 cycles."""
    resolution: float
    notes: list[str]
    second_line: SecondLine | None = None
    gated: bool = False
    """CLK shows only when the clock runs, and the file states its frequency."""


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
    side: Side | None = None
    """Known from the start only where each side has a channel of its own."""
    secret: bool = False
    """It is part of a card number, a name, a track or a PIN."""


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

    @property
    def wwt(self) -> int:
        """In etu, as are the others."""
        return 960 * self.d * (self.atr.interface.get("TC2") or 10)

    @property
    def cwt(self) -> int:
        return (1 << self._waiting_integers[1]) + 11

    @property
    def bwt(self) -> int:
        return (1 << self._waiting_integers[0]) * 960 * INITIAL_ETU * self.d // self.f + 11

    @property
    def _waiting_integers(self) -> tuple[int, int]:
        coded = self.atr.specific_byte("B", 1)
        return divmod(0x4D if coded is None else coded, 16)


class Kind(Enum):
    ATR = auto()
    PPS = auto()
    HEADER = auto()
    PROCEDURE = auto()
    DATA = auto()
    STATUS = auto()
    BLOCK = auto()
    OVERRUN = auto()
    """What follows the end of an ATR or a block, from the same side."""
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
    complaints: list[Complaint] = field(default_factory=list)
    """What is wrong with a block, in the reading that settled who sent it."""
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
        return self.characters if self.link.protocol == 1 else [one for one in self.characters if not one.signal]

    @property
    def clean(self) -> bool:
        """Its receiver can be taken to have read what the recording shows."""
        return all(one.parity_ok and not one.noisy for one in self.accepted)

    @property
    def information(self) -> list[Character]:
        """The INF of an undamaged block."""
        return self.characters[PROLOGUE_LENGTH : PROLOGUE_LENGTH + len(self.block.inf)] if self.block else []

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
