"""The conditions under which a case meets the card."""

from enum import Enum
from typing import Literal, NamedTuple


class Setup(NamedTuple):
    """How the session opens. None leaves a value at its default, or at the bench's own."""

    warm: bool = False
    pps: bool = False
    """Negotiate the rate of TA1."""
    clock_hz: int | None = None
    supply_mv: int | None = None
    reset_low: int | None = None
    """Cycles for which RST is low before the reset that the case is about."""


class Turn(Enum):
    """Where the reader takes its turn to send."""

    AFTER_ATR = "after the ATR"
    IN_COMMAND = "within a command"
    BETWEEN_COMMANDS = "between two commands"


class Pace(NamedTuple):
    """How the reader's characters depart from the default."""

    spacing: Literal["shortest", "longest"] | None = None
    shifts: tuple[int, ...] = ()
    """For b0 to b7, the parity bit and the stop bit: 1 if it begins late, -1 if early, else 0."""
    hurried: Turn | None = None
    """Where the turnaround is the shortest that a card must accept."""
