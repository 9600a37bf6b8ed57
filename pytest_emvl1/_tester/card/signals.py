"""Sending a T=0 character with wrong parity, and judging the card's error signal."""

from math import ceil

from ..._iso7816.octets import spaced
from ..._probe.steps import Receive
from ..._rules import spans
from ..._rules.book import characters, t0
from ..._trace.events import Characters, Level, Side
from ..script import characters_in
from . import limits
from .parameters import at_least, at_most
from .session import Session
from .setup import Turn

_WATCH_ETU = 100


def send_damaged(session: Session, value: int, meaning: str, turn: Turn | None, again: bool) -> None:
    """`again` follows another such character."""
    step, _ = session.pacer.step(bytes([value]), turn, (0,), again)
    outcome = session.play(step)
    while not (sent := characters_in(outcome)):
        finding = session.kept_from_sending(meaning, outcome.time)
        if not session.ended:
            session.stop(finding)
        session.report(finding)
        session.ended = None
        outcome = session.play(step)
    sent.meaning = f"{meaning}, with wrong parity"
    session.stimulus, session.ended = f"The reader sent {sent.meaning}.", None
    session.monitor.see([sent])
    events = outcome.events + session.play(Receive(1, session.pacer.repetition - 1, 0)).events
    if len([event for event in events if type(event) is Level]) < 2:
        events += session.play(Receive(1, ceil(_WATCH_ETU * session.parameters.etu), 0)).events
    edges = [event.time for event in events if type(event) is Level and event.side is Side.CARD]
    said = next((event for event in events if type(event) is Characters and event.side is Side.CARD), None)
    if edges:
        _judge_signal(session, sent.time, edges)
    if said:
        session.fail(characters.OUT_OF_TURN, "wait for the repetition", f"It sent {spaced(said.data)}.", said.time)
    if not edges:
        # The shared check states the stimulus itself.
        session.stimulus = ""
        session.monitor.fatal.missing_signal(sent.time)


def _judge_signal(session: Session, start: int, edges: list[int]) -> None:
    monitor, etu = session.monitor, session.parameters.etu
    checks = (
        (spans.ERROR_SIGNAL_START, limits.ERROR_SIGNAL_START),
        (spans.ERROR_SIGNAL_LENGTH, limits.ERROR_SIGNAL_LENGTH),
    )
    if session.timed:
        for (span, (low, high)), origin, at in zip(checks, (start, *edges), edges, strict=False):
            window = at_least(low, etu), at_most(high, etu)
            monitor.intervals.interval(span, origin, at, *window, etu, own_etu=monitor.own_etu)
    if len(edges) == 1:
        stuck = f"I/O was still low {_WATCH_ETU} etu after the character began."
        session.fail(t0.ERROR_SIGNAL_LONG, "end the error signal after 1 to 2 etu", stuck, edges[0])
