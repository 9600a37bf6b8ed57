"""RST."""

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import US

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture
    from pytest_emvl1._evidence.waveform import Edge, Plateau

SHORTEST_PULSE = 20 * US
"""Anything shorter is a perturbation of RST, and no reset."""
SETTLING = 2 * US


def transition(capture: "Capture", rising: bool) -> "tuple[Plateau, Edge, Plateau]":
    rst = capture["rst"]
    for before, after in pairwise(rst.plateaus(shortest=SHORTEST_PULSE)):
        if after.high == rising and (edge := rst.edge(before, after)):
            if edge.begins < rst.samples(SETTLING) or edge.ends + rst.samples(limits.RST_WATCH) > len(rst):
                raise capture.unusable("too short: it needs 2 µs before the edge of RST and 5 µs after it")
            high = after if rising else before
            capture.need_power(range(high.start, high.stop))
            return before, edge, after
    raise capture.unusable(f"RST does not {'rise' if rising else 'fall'} in it. Check the trigger and the channels")


@case("1CB.014", "RST voltage")
def test_rst_levels(evidence: Evidence) -> None:
    """RST must be 0 to 0.4 V before it rises, and VCC − 0.5 V to VCC afterwards and during the commands. Under
    EMV 4.3 the inner limits are 0.15 and 0.8 × VCC.
    """

    def levels(capture: "Capture") -> None:
        before, _, after = transition(capture, rising=True)
        capture.expect_levels("rst", [before, after])

    def stays_high(capture: "Capture") -> None:
        capture.expect_steady(
            "RST during the commands", "rst", capture.session().commands(), capture.limits.high("rst")
        )

    evidence.judge_all(rst_rise=levels, exchange=stays_high)


@case("1CB.015", "RST rise and fall times")
def test_rst_edges(evidence: Evidence) -> None:
    """Neither edge may take over 0.8 µs from 10 to 90 %."""

    def edge_time(capture: "Capture", rising: bool) -> None:
        capture.expect_edges("rst", [transition(capture, rising)[1]], limits.EDGE_TIME)

    evidence.judge_all(rst_rise=partial(edge_time, rising=True), rst_fall=partial(edge_time, rising=False))


@case("1CB.016", "RST signal perturbations")
def test_rst_perturbations(evidence: Evidence) -> None:
    """For 5 µs after each edge, and during the first two bytes of the ATR and of the first header, high must stay
    within VCC − 0.5 V and VCC + 0.25 V, and low within −0.25 and 0.4 V. Under EMV 4.3 the inner limits are 0.8 and
    0.15 × VCC.
    """

    def after_edge(capture: "Capture", rising: bool) -> None:
        _, edge, after = transition(capture, rising)
        until = int(edge.ends) + capture["rst"].samples(limits.RST_WATCH)
        capture.expect_unperturbed("rst", [after], limits.EDGE_TIME, until)

    def during_characters(capture: "Capture") -> None:
        session, band = capture.session(), capture.limits.high("rst", limits.RING)
        capture.monitor("RST during the ATR", "rst", session.first_two_bytes("ATR"), band)
        capture.monitor("RST during the header", "rst", session.first_two_bytes("HEADER"), band)

    evidence.judge_all(
        rst_rise=partial(after_edge, rising=True),
        rst_fall=partial(after_edge, rising=False),
        first_command=during_characters,
    )
