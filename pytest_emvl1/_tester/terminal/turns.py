"""What the card sends in its turn, and what the terminal must do in its own."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..._probe.steps import ErrorSignal
from ..._rules.rule import Rule
from ..._trace.events import Characters
from ..record import Exact
from .timing import Window


class Transmission(NamedTuple):
    """Times are in etu."""

    data: bytes
    meaning: str
    rule: Rule
    """The one that says how the terminal must take this, and so is broken by a wrong reaction."""
    gaps: Mapping[int, Exact] = {}
    """Where the time before a character is not the usual one, by index."""
    bad_parity: tuple[int, ...] = ()
    late_from: int | None = None
    """From this character on, the card is out of time, or its turn is over: the terminal may cut in."""
    decisive_at: int | None = None
    """Once so many characters have begun, the terminal may set RST low."""
    signal_optional: bool = False
    multiplier: int = 1
    """Of BWT, if the terminal has just granted WTX."""
    is_telling: bool = False
    """It is so unusual that it also takes the blame for a response that reaches the application changed."""
    comment: str = ""
    """A sentence for a failure that follows."""


class Remark(NamedTuple):
    """Something wrong with the terminal's characters."""

    observed: str
    rule: Rule | None = None
    """None for a reaction that is well made and wrong: the blame then follows from the stimulus."""
    is_minor: bool = False
    """The card can follow all the same."""
    is_demanded: bool = True
    """False for what every subcase watches."""


class Demand(NamedTuple):
    wording: str
    """Completes "The terminal must ..."."""
    length: int | None = None
    """How many characters; None for a block."""
    remarks: Callable[[bytes], Iterable[Remark]] | None = None
    """Says what is wrong with the characters. None if no character may come."""
    meaning: str = ""
    window: Window | None = None
    may_reset: bool = False
    signal: ErrorSignal | None = None
    rule: Rule | None = None
    """Broken by any other reaction, if that does not follow from the stimulus or the window."""
    comment: str = ""
    """A sentence that says why."""
    unwanted: Callable[[bytes], Remark | None] | None = None
    """Where no character may come: a better account of those that do."""
    if_reset: Remark | None = None
    """A better account of RST falling after an ordinary response."""


@dataclass(slots=True)
class Reaction:
    """Filled in when the demand is judged."""

    characters: Characters | None = None
    reset: bool = False

    @property
    def data(self) -> bytes:
        return self.characters.data if self.characters else b""
