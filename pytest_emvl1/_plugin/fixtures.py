"""The fixtures. They exist only in a run that has an ICS and a bench."""

from typing import TYPE_CHECKING

import pytest

from .._campaign.run import Run
from .._ics.model import Ics
from .._probe.interface import Probe
from .._tester.terminal.card import Card
from .._tester.terminal.loopback import Loopback

if TYPE_CHECKING:
    from .._tester.card.reader import Reader


def _run(request: pytest.FixtureRequest) -> Run:
    run: Run = request.config.pluginmanager.getplugin("emvl1-running").run_of(request.node)
    return run


@pytest.fixture
def dut(request: pytest.FixtureRequest) -> Ics:
    """The product's ICS, with each key as an attribute."""
    return _run(request).dut


@pytest.fixture
def probe(request: pytest.FixtureRequest) -> Probe:
    """The bench's end of the line for this subcase: its capabilities, its clock and its raw steps."""
    return _run(request).probe


@pytest.fixture
def card(request: pytest.FixtureRequest) -> Card:
    """The card that the case plays to a terminal."""
    return _run(request).card


@pytest.fixture
def loopback(request: pytest.FixtureRequest) -> Loopback:
    """Steers the terminal's loop-back application, and knows the command that it must send next."""
    return _run(request).loopback


@pytest.fixture
def reader(request: pytest.FixtureRequest) -> "Reader":
    """The reader that the case plays to a card."""
    return _run(request).reader


@pytest.fixture
def evidence(request: pytest.FixtureRequest) -> object:
    """For the electrical and mechanical suites only: the folder that --emvl1-evidence names."""
    return _run(request).evidence
