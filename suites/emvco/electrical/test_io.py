"""I/O, while the terminal sends and while it receives."""

from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits
from pytest_emvl1._evidence.fixture import Evidence

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture


@case("1CB.005", "I/O transmission voltage")
def test_io_levels(evidence: Evidence) -> None:
    """In the terminal's characters, high must be 0.8 × VCC to VCC, and low 0 to 0.4 V (EMV 4.3: 0.15 × VCC)."""

    def levels(capture: "Capture") -> None:
        bits, _ = capture.session().sent_by_terminal()
        capture.expect_levels("io", bits)

    evidence.judge_all(first_command=levels)


@case("1CB.006", "I/O transmission rise and fall times")
def test_io_edges(evidence: Evidence) -> None:
    """In the terminal's characters, no edge may take over 0.8 µs from 10 to 90 %."""

    def edge_times(capture: "Capture") -> None:
        _, edges = capture.session().sent_by_terminal()
        capture.expect_edges("io", edges, limits.EDGE_TIME)

    evidence.judge_all(first_command=edge_times)


@case("1CB.007", "I/O transmission signal perturbations")
def test_io_perturbations(evidence: Evidence) -> None:
    """While the terminal sends, high must stay within 0.8 × VCC and VCC + 0.25 V, and low within −0.25 and 0.4 V
    (EMV 4.3: 0.15 × VCC).
    """

    def perturbations(capture: "Capture") -> None:
        bits, _ = capture.session().sent_by_terminal()
        capture.expect_unperturbed("io", bits, limits.EDGE_TIME)

    evidence.judge_all(first_command=perturbations)


def received(capture: "Capture") -> None:
    session, stimulus = capture.session(), capture.limits.card_drive(capture.condition.stimulus)
    session.need_stimulus(stimulus)
    session.expect_correct_exchange(stimulus.rule)


@case("1CB.008", "I/O reception voltage")
def test_reception_levels(evidence: Evidence) -> None:
    """The exchange must be right when the card drives 0.9 × VCC and 0.1 V, VCC and 0 V, or 0.6 × VCC and 0.5 V
    (EMV 4.3: 0.2 × VCC).
    """
    evidence.judge_all(exchange=received)


@case("1CB.009", "I/O reception rise and fall times")
def test_reception_edges(evidence: Evidence) -> None:
    """The exchange must be right when the card's edges take up to 0.1 µs, and when they take 1.2 µs."""
    evidence.judge_all(exchange=received)
