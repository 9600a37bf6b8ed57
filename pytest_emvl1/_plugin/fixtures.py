"""The fixtures. They exist only in a run that has an ICS and a bench."""

from typing import TYPE_CHECKING

import pytest

from .._ics.model import Ics
from .._probe.interface import Probe
from .._tester.terminal.card import Card
from .._tester.terminal.loopback import Loopback
from .running import Running

if TYPE_CHECKING:
    from .._tester.card.reader import Reader


class Fixtures:
    """They do without pytest's `request`, which costs more to set up than they do."""

    def __init__(self, running: Running) -> None:
        self._running = running

    @pytest.fixture
    def dut(self) -> Ics:
        """The product's ICS, with each key as an attribute."""
        return self._running.current().dut

    @pytest.fixture
    def probe(self) -> Probe:
        """The bench's end of the line for this subcase: its capabilities, its clock and its raw steps."""
        return self._running.current().probe

    @pytest.fixture
    def card(self) -> Card:
        """The card that the case plays to a terminal."""
        return self._running.current().card

    @pytest.fixture
    def loopback(self) -> Loopback:
        """Steers the terminal's loop-back application, and knows the command that it must send next."""
        return self._running.current().loopback

    @pytest.fixture
    def reader(self) -> "Reader":
        """The reader that the case plays to a card."""
        return self._running.current().reader

    @pytest.fixture
    def evidence(self) -> object:
        """For the electrical and mechanical suites only: the folder that --emvl1-evidence names."""
        return self._running.current().evidence
