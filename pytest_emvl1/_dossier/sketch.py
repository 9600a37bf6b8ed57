"""A timing diagram as plain SVG, for places where no script runs.

It is not to scale: each event gets the width that its label needs, and the rows wrap as a score does.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from .._iso7816.character import INITIAL_ETU
from .._iso7816.octets import spaced
from .._record.result import Result
from .._record.verdicts import Verdict
from .._rules.finding import Finding
from .._trace.events import CLK, IO, RST, VCC, Characters, Contact, Event, Insertion, Level, Side
from .figures import Window, measured_by, windows
from .markup import ALLOWED, GREEN, GREY, INK, RED, RULE, fitted, shortened, svg, text, text_width

WIDTH = 1000
_LEFT, _RIGHT = 62, WIDTH - 8
_HEX_LETTER = 6.1
_GAP, _SHORT_GAP = 44, 12
_BYTES_SHOWN, _LETTERS_SHOWN = 9, 40
_WIDEST_LABEL = 440
_HIGH_Y = {VCC: 20, RST: 40, CLK: 60, IO: 80}
_SWING = 12
_BOX_Y = {Side.TERMINAL: 100, Side.CARD: 132}
_FILL = {Side.TERMINAL: "#d9e7fb", Side.CARD: "#fdebc8"}
_WINDOWS_Y, _WINDOW_HEIGHT = 168, 26
_NAMES = "".join(
    f'<text x="4" y="{y}" fill="{GREY}">{name}</text>'
    for name, y in ({c: y + 10 for c, y in _HIGH_Y.items()} | {s: y + 18 for s, y in _BOX_Y.items()}).items()
)


class _Slot(NamedTuple):
    event: Event | int
    """A bare cycle is a limit or a failure that needs room of its own."""
    time: int
    left: int
    right: int
    gap: str


@dataclass
class _Row:
    high: set[Contact]
    """The contacts that are high where the row begins."""
    slots: list[_Slot] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    places: list[int] = field(default_factory=list)

    def x(self, time: int) -> int:
        index = bisect_right(self.times, time)
        if index == 0:
            return _LEFT
        if index == len(self.times):
            return self.places[-1] if time == self.times[-1] else _RIGHT
        share = (time - self.times[index - 1]) / (self.times[index] - self.times[index - 1])
        return round(self.places[index - 1] + share * (self.places[index] - self.places[index - 1]))


def timing_svg(result: Result, most_rows: int = 8, finding: Finding | None = None) -> str | None:
    """The diagram of a result, or None if it has no trace. Of a long one, the rows that lead up to the failure.

    With a `finding`, it shows that one of the result's failures.
    """
    if not result.trace.events:
        return None
    failed_at = finding.at if finding else result.failed_at
    shown = measured_by(finding, result.measurements) if finding else result.measurements
    measured = windows(shown) if result.trace.timed else []
    if result.verdict is Verdict.FAIL:
        measured = [window for window in measured if not window.passed]
    unrecorded = result.trace.unrecorded_contacts()
    rows, omitted = _rows(result, failed_at, measured, most_rows)
    body, y = [], 0
    for row in rows:
        drawn, height = _draw(row, measured, failed_at, unrecorded)
        body.append(f'<g transform="translate(0 {y})">{drawn}</g>')
        y += height
    legend = "Not to scale. " + (
        "Figures are etu since the last character or change began." + " Green is the allowed window." * bool(measured)
        if result.trace.timed
        else "This bench sees the order of events and no timing."
    )
    if omitted:
        legend += f" {omitted:,} more events are in the trace."
    body.append(f'<text x="{_LEFT}" y="{y + 10}" fill="{GREY}">{legend}</text>')
    return svg(WIDTH, y + 16, f"Timing diagram of {result.id}", body)


def _rows(result: Result, failed_at: int | None, measured: list[Window], most_rows: int) -> tuple[list[_Row], int]:
    """The rows to draw, and how many events they leave out."""
    events = result.trace.events
    instants = {limit for one in measured if not one.passed for limit in (one.earliest, one.latest)} | {failed_at}
    items: list[tuple[int, Event | int]] = [(event.time, event) for event in events]
    instants -= {time for time, _ in items}
    items += [
        (time, time)
        for time in instants
        if time is not None and not any(isinstance(one, Characters) and one.time < time < one.end for one in events)
    ]
    items.sort(key=itemgetter(0))
    first = 0 if failed_at is None else _first_item(items, failed_at, most_rows)
    rows: list[_Row] = []
    high: set[Contact] = set()
    previous: Characters | Level | None = None
    x, etu = _RIGHT, float(INITIAL_ETU)
    for index, (time, event) in enumerate(items):
        if isinstance(event, Characters):
            etu = float(event.etu)
        if index >= first:
            space, width = _room(event)
            if x + space + width > _RIGHT:
                if len(rows) == most_rows:
                    break
                rows.append(_Row(set(high)))
                x = _LEFT
            gap = ""
            if previous is not None and result.trace.timed and space == _GAP and not isinstance(event, int):
                since = previous.last_start_by(time) if isinstance(previous, Characters) else previous.time
                gap = f"{(time - since) / etu:,.1f}".removesuffix(".0")
            _place(rows[-1], _Slot(event, time, x + space, x + space + width, gap))
            x += space + width
        if isinstance(event, Characters):
            previous = event
        elif isinstance(event, Level):
            previous = event
            (high.add if event.high else high.discard)(event.contact)
            etu = INITIAL_ETU if event.contact is RST and event.high else etu
        elif isinstance(event, Insertion):
            high, previous = set(), None
    return rows, len(events) - sum(not isinstance(slot.event, int) for row in rows for slot in row.slots)


def _first_item(items: list[tuple[int, Event | int]], failed_at: int, most_rows: int) -> int:
    """Where to begin so that the failure and what closely follows it still fit."""
    index = min(bisect_right(items, failed_at, key=itemgetter(0)) + 2, len(items))
    rows, used = 1, 0
    while index:
        needed = sum(_room(items[index - 1][1]))
        if used + needed > _RIGHT - _LEFT:
            if rows == most_rows:
                break
            rows, used = rows + 1, 0
        index, used = index - 1, used + needed
    return index


def _room(event: Event | int) -> tuple[int, int]:
    """The space before an event, and its own width."""
    if isinstance(event, Characters):
        return _GAP, _box_width(len(event.data), event.meaning)
    is_wide = isinstance(event, int) or (isinstance(event, Level) and event.contact in (RST, IO))
    return (_GAP if is_wide else _SHORT_GAP), 0


@lru_cache(maxsize=1024)
def _box_width(length: int, meaning: str) -> int:
    digits = round(_HEX_LETTER * (3 * min(length, _BYTES_SHOWN) + 1))
    return min(max(text_width(shortened(meaning, _LETTERS_SHOWN)), digits), _WIDEST_LABEL) + 8


def _place(row: _Row, slot: _Slot) -> None:
    if row.times:
        # An event may cut into the characters before it.
        row.times[-1] = min(row.times[-1], slot.time)
    row.slots.append(slot)
    row.times.append(slot.time)
    row.places.append(slot.left)
    if isinstance(slot.event, Characters):
        row.times.append(slot.event.end)
        row.places.append(slot.right)


def _draw(row: _Row, measured: list[Window], failed_at: int | None, unrecorded: set[Contact]) -> tuple[str, int]:
    end = min(row.places[-1] + _GAP, _RIGHT)
    parts = [_NAMES, _contacts(row, end, unrecorded)]
    for event, _, left, right, gap in row.slots:
        if gap:
            parts.append(_gap_mark(left, gap))
        if isinstance(event, Characters):
            parts.append(_box(event.side, bytes(event.data), event.meaning, bool(event.bad_parity), left, right - left))
    y = _WINDOWS_Y
    for window in measured:
        if window.origin <= row.times[-1] and window.at >= row.times[0]:
            parts.append(_window(window, row, y, end))
            y += _WINDOW_HEIGHT
    if failed_at is not None and row.times[0] <= failed_at <= row.times[-1]:
        parts.append(f'<path d="M{row.x(failed_at)} 2V160" stroke="{RED}" stroke-width="2" stroke-dasharray="5 3"/>')
    parts.append(f'<path d="M0 {y + 2}H{WIDTH}" stroke="{RULE}"/>')
    return "".join(parts), y + 6


@lru_cache(maxsize=1024)
def _gap_mark(left: int, gap: str) -> str:
    label = f'<text x="{left - 3}" y="13" text-anchor="end" font-size="10">{gap}</text>'
    return f'{label}<path d="M{left} 4V160" stroke="{RULE}"/>'


def _contacts(row: _Row, end: int, unrecorded: set[Contact]) -> str:
    paths = {contact: f"M{_LEFT} {y + _SWING * (contact not in row.high)}" for contact, y in _HIGH_Y.items()}
    others = ""
    for event, _, left, _, _ in row.slots:
        if isinstance(event, Insertion):
            paths = {contact: f"{path}H{left}V{_HIGH_Y[contact] + _SWING}" for contact, path in paths.items()}
        elif isinstance(event, Level) and event.contact in paths:
            paths[event.contact] += f"H{left}V{_HIGH_Y[event.contact] + _SWING * (not event.high)}"
        elif isinstance(event, Level) and event.high:
            others += f'<text x="{left}" y="37" font-size="10" fill="{RED}">{event.contact} on</text>'
    for contact in _HIGH_Y:
        if contact is IO and contact in unrecorded:
            paths[contact] = f"M{_LEFT} {_HIGH_Y[contact]}"
        elif contact in unrecorded:
            del paths[contact]
            others += f'<text x="{_LEFT}" y="{_HIGH_Y[contact] + 10}" fill="{GREY}">not recorded</text>'
    if clock := paths.pop(CLK, ""):
        low = _HIGH_Y[CLK] + _SWING
        others += f'<path d="{clock}H{end}V{low}H{_LEFT}z" fill="{RULE}" stroke="{GREY}"/>'
    lines = "".join(f"{path}H{end}" for path in paths.values())
    return f'<path d="{lines}" fill="none" stroke="{INK}" stroke-width="1.3"/>{others}'


@lru_cache(maxsize=1024)
def _box(side: Side, data: bytes, meaning: str, is_damaged: bool, left: int, width: int) -> str:
    y, fill = _BOX_Y[side], _FILL[side]
    shown = spaced(data) if len(data) <= _BYTES_SHOWN else f"{spaced(data[:6])} … {spaced(data[-2:])}"
    stroke = RED if is_damaged else GREY
    return (
        f'<path d="M{left} {_HIGH_Y[IO]}h{width}v{_SWING}h-{width}zM{left} {y}h{width}v28h-{width}z" '
        f'fill="{fill}" stroke="{stroke}"/>'
        f'<text x="{left + 4}" y="{y + 11}">{text(fitted(shortened(meaning, _LETTERS_SHOWN), _WIDEST_LABEL))}</text>'
        f'<text x="{left + 4}" y="{y + 24}" font-family="monospace" font-size="10">'
        f"{shown}{' !' * is_damaged}</text>"
    )


def _window(window: Window, row: _Row, y: int, end: int) -> str:
    origin, at = row.x(window.origin), row.x(window.at)
    earliest = origin if window.earliest is None else min(row.x(window.earliest), end)
    latest = end if window.latest is None else min(row.x(window.latest), end)
    colour = GREEN if window.passed else RED
    label = fitted(window.label, _RIGHT - _LEFT)
    place = f'x="{origin}"' if origin + text_width(label) <= _RIGHT else f'x="{_RIGHT}" text-anchor="end"'
    dot = f'<circle cx="{at}" cy="{y + 4}" r="3" fill="{colour}"/>' if window.at <= row.times[-1] else ""
    return (
        f'<path d="M{earliest} {y}H{max(latest, earliest + 2)}v8H{earliest}z" fill="{ALLOWED}"/>'
        f'<path d="M{origin} {y}v8m0-4H{at}" stroke="{colour}" fill="none"/>{dot}'
        f'<text {place} y="{y + 20}" fill="{colour}">{text(label)}</text>'
    )
