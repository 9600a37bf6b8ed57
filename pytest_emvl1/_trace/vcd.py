"""A trace as a value change dump (IEEE 1364), for PulseView and GTKWave."""

from collections.abc import Iterator
from heapq import merge
from itertools import groupby

from .._iso7816.character import INITIAL_ETU
from .events import Characters, Contact, Insertion, Level, Side, Trace

NOMINAL_CLOCK_HZ = 3_571_200
"""Stands in if the trace does not know its clock: 9,600 baud at the initial etu."""
_TICKS_A_SECOND = 10_000_000
_FINE_TICKS_A_SECOND = 1_000_000_000
_MARGIN = 12 * INITIAL_ETU
_CODES = {"VCC": "v", "RST": "r", "CLK": "c", "IO": "i", "VPP": "p", "IO_terminal": "t", "IO_card": "k"}
_SENDERS = {Side.TERMINAL: "IO_terminal", Side.CARD: "IO_card"}


def vcd_lines(trace: Trace, clock_edges: bool = False) -> Iterator[str]:
    """CLK is high while it runs, unless `clock_edges` asks for every cycle. The trace must be timed."""
    hertz = trace.clock_hz or NOMINAL_CLOCK_HZ
    # Viewers turn a dump into samples, so a finer scale than the cycles need only makes them slow.
    ticks = _FINE_TICKS_A_SECOND if clock_edges or hertz > _TICKS_A_SECOND else _TICKS_A_SECOND
    hidden = {contact.name for contact in trace.unrecorded_contacts() - {Contact.IO}}
    if not any(isinstance(event, Level) and event.contact is Contact.VPP for event in trace.events):
        hidden.add("VPP")
    names = [name for name in _CODES if name not in hidden]
    yield f"$comment pytest-emvl1 trace. CLK {'is' if trace.clock_hz else 'is taken as'} {hertz} Hz. $end"
    if trace.accuracy is not None:
        yield f"$comment Intervals are accurate to {trace.accuracy} cycles. $end"
    yield f"$timescale {_FINE_TICKS_A_SECOND // ticks} ns $end"
    yield "$scope module contacts $end"
    yield from (f"$var wire 1 {_CODES[name]} {name} $end" for name in names)
    yield from ("$upscope $end", "$enddefinitions $end")
    changes = _changes(trace)
    start, end = changes[0][0], changes[-1][0] + _MARGIN
    halves = ((2 * time, name, high) for time, name, high in changes if name in names)
    stream = merge(halves, _clock_edges(changes, end), key=lambda change: change[0]) if clock_edges else halves
    levels: dict[str, bool] = {}
    for tick, group in groupby(stream, key=lambda change: ((change[0] - 2 * start) * ticks + hertz) // (2 * hertz)):
        wanted = {name: high for _, name, high in group}
        if changed := {name: high for name, high in wanted.items() if levels.get(name) != high}:
            levels |= changed
            yield f"#{tick}"
            yield from (f"{high:d}{_CODES[name]}" for name, high in changed.items())
    yield f"#{(end - start) * ticks // hertz}"


def _changes(trace: Trace) -> list[tuple[int, str, bool]]:
    """Every signal's levels in order of time. I/O is low while either side holds it low."""
    start = min((event.time for event in trace.events), default=0) - _MARGIN
    io_idle = Contact.IO in trace.unrecorded_contacts()
    wires = [(start, contact.name, False) for contact in Contact if contact is not Contact.IO]
    holds = [(start, side, source, True) for side in Side for source in ("characters", "level")]
    holds.append((start, Side.TERMINAL, "level", io_idle))
    shift = 0
    for index, event in enumerate(trace.events):
        # A bench may insert the card in the cycle in which it ended the last session, and a dump would lose both.
        pause = _MARGIN if index and isinstance(event, Insertion) else 0
        time, shift = event.time + shift + pause, shift + 2 * pause
        if isinstance(event, Characters):
            for fall, rise in event.low_periods():
                holds += [
                    (fall + shift, event.side, "characters", False),
                    (rise + shift, event.side, "characters", True),
                ]
        elif isinstance(event, Insertion):
            wires += [(time, contact.name, False) for contact in Contact if contact is not Contact.IO]
            holds += [(time, Side.CARD, "level", True), (time, Side.TERMINAL, "level", io_idle)]
        elif event.contact is Contact.IO:
            holds.append((time, event.side, "level", event.high))
        else:
            wires.append((time, event.contact.name, event.high))
    released: dict[tuple[Side, str], bool] = {}
    for time, side, source, high in sorted(holds, key=lambda hold: hold[0]):
        released[side, source] = high
        wires.append((time, "IO", all(released.values())))
        if source == "characters":
            wires.append((time, _SENDERS[side], high))
    return sorted(wires, key=lambda change: change[0])


def _clock_edges(changes: list[tuple[int, str, bool]], end: int) -> Iterator[tuple[int, str, bool]]:
    """In half cycles."""
    levels = [(time, high) for time, name, high in changes if name == "CLK"]
    for (time, running), (until, _) in zip(levels, [*levels[1:], (end, False)], strict=True):
        if running:
            yield from ((half, "CLK", half % 2 == 0) for half in range(2 * time, 2 * until))
