"""What the readers that see no timing have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from .._ics.model import TerminalIcs
from .._input.errors import InputError
from .._iso7816.character import INITIAL_ETU, Etu
from .._probe.interface import BenchSettings, Probe
from .._probe.steps import Ending, Outcome, Step
from .._trace.events import Characters, Contact, Event, Level, Side

_SLOT = 12 * INITIAL_ETU


def require_card(kind: str, settings: BenchSettings) -> None:
    if isinstance(settings.ics, TerminalIcs):
        raise InputError(
            f'--emvl1-bench: {kind} tests a card, and the ICS has kind = "terminal". '
            "Give the card's ICS with --emvl1-ics; `emvl1 init --kind card` writes one."
        )


class UntimedReader(Probe):
    """Each event gets the next slot of a clock that only keeps the order."""

    def __init__(self) -> None:
        self._now = 0
        self._events: list[Event] = []
        self.etu: Etu = INITIAL_ETU
        self.inverse = False

    @abstractmethod
    def play_step(self, step: Step) -> Ending: ...

    def insert(self) -> int:
        self.etu, self.inverse = INITIAL_ETU, False
        return self._now

    def play(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        for step in steps:
            ending = self.play_step(step)
            yield Outcome(ending, self._now, self._take_events())

    def abandon(self) -> list[Event]:
        return self._take_events()

    def report_level(self, contact: Contact, high: bool) -> None:
        self._now += _SLOT
        self._events.append(Level(self._now, contact, high))

    def report_characters(self, side: Side, data: bytes) -> None:
        if data:
            starts = [self._now + _SLOT * (index + 1) for index in range(len(data))]
            self._now = starts[-1]
            self._events.append(Characters(side, starts, data, self.etu, self.inverse))

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
