"""What a bench provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from .._ics.model import Ics
from .._trace.events import Event
from .steps import Outcome, Step


class Capability(Enum):
    """What a bench may be able to do. The value completes "This bench cannot ..."."""

    TIMING = "produce or measure timing on the line"
    CONTACTS = "see the order and timing of VCC, RST, CLK and I/O"
    VPP = "see VPP"
    WARM_RESET = "carry a warm reset"
    FRAMING = "see the etu and convention of characters"
    PARITY_FAULTS = "send a character with wrong parity"
    ERROR_SIGNAL = "produce or see the T=0 error signal"
    PROCEDURE_BYTES = "pass T=0 procedure bytes one by one"
    # The rest matter only to a bench that plays the reader.
    COLD_RESET = "switch the card's supply off and on for a cold reset"
    SUPPLY = "set the supply voltage"
    CLOCK = "set the clock frequency"
    BIT_EDGES = "move or measure the edges of single bits"
    CHARACTERS = "send or see single characters and blocks"

    __hash__ = object.__hash__  # Enum's own is a Python call, in every look-up


class Criterion(Enum):
    """What a port to a simulated line may be unable to get wrong, whatever the real product does."""

    RESET_LENGTH = "reset length"
    BIT_EDGES = "bit edges"


class Probe(ABC):
    """A bench's end of the line, for one subcase.

    Any method may raise `BenchError` if the bench breaks, `NotTestable` for a step that it cannot play,
    and `ProductFailure` if the product crashes or hangs.

    A reader without `Capability.TIMING` takes the gaps of a `Send` as the least that it may leave, and the
    time-outs of a `Receive` as the least that it must wait.
    """

    capabilities: frozenset[Capability] = frozenset(Capability)
    accuracy: int = 0
    """The largest error, in cycles, of an interval between two timestamps."""
    clock_hz: int | None = None
    """The frequency of CLK, as soon as it is known."""
    supply_mv: int | None = None
    """The VCC of a reader without `Capability.SUPPLY`, if it is known. Likewise `clock_hz` without `CLOCK`."""
    sends_pps: bool | None = None
    """Whether a reader without `Capability.CHARACTERS` negotiates the rate of TA1 by itself, if that is known."""
    caveats: tuple[str, ...] = ()
    """What the record of every subcase must say about this bench."""
    branches: bool = False
    """Time stands still between two calls of `play`, so the tester may choose each step by the outcome before."""

    @abstractmethod
    def insert(self) -> int:
        """Begin a card insertion with the product in its initial state, and return the time.

        Time goes on rising from one insertion to the next. The etu is 372 cycles, the convention direct.
        """

    @abstractmethod
    def play(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        """Play the steps without waiting for the caller, and yield the outcome of each."""

    @abstractmethod
    def abandon(self) -> list[Event]:
        """Drop the steps not yet played, and return the events not yet reported. Never raises.

        The tester may go on afterwards, with `insert` or `play`.
        """

    @abstractmethod
    def close(self) -> None:
        """End the subcase, at whatever point the card session is."""

    def why_cannot_fail(self, criterion: Criterion) -> str | None:
        """A sentence for the record, if the product as it ran in this subcase could not have failed on this."""
        return None

    def keep_output_around(self, times: Sequence[int]) -> None:  # noqa: B027
        """Called before `output` with the cycles of the findings, for a bench that shortens long output."""

    def output(self) -> str:
        """What the product printed during the subcase. Called after `close`."""
        return ""

    def lines_printed_by(self, time: int) -> int | None:
        """How many lines of `output` the product had printed at a cycle of the trace, if the bench can tell."""
        return None


class Bench(ABC):
    """A product and the means to reach it, for a whole run.

    Making a bench only checks that it can work, and raises `InputError` if not: under xdist the controller
    makes one too. Ports and processes are taken when the first probe needs them.
    """

    description: str
    """One line for headers and reports. It says what is simulated."""
    simulated: bool = False
    """The product is a model."""
    firmware: Path | None = None
    """The program under test, if the bench runs one."""

    @abstractmethod
    def probe(self) -> Probe:
        """A probe for the next subcase."""

    def close(self) -> None:  # noqa: B027
        """Release what the run held."""


@dataclass(frozen=True)
class BenchSettings:
    """What the user chose for the run."""

    ics: Ics
    hang_timeout: float = 10.0
    """Seconds of real time after which a product that does nothing has hung."""
    restart: str = "wait"
    """How a physical terminal starts again: "wait", "prompt" or "run:COMMAND"."""
