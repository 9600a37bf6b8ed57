"""A trace as a table of text, the notation of failures and dossiers."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from operator import sub

from .._iso7816.character import INITIAL_ETU, Etu
from .._iso7816.octets import spaced
from .events import IO, RST, Characters, Contact, Insertion, Level, Trace

BYTES_A_LINE = 12
_WIDTH = 3 * BYTES_A_LINE - 1
_INDENT = " " * 22
_CHARACTER_ETU = 12
_LONGEST_GUARD_TIME = 270
_JITTER = 2
_MOST_PAUSES = 6
_EXCERPT_ROWS = 20
_EXCERPT_LINES_A_ROW = 3
_STATES = {Contact.VCC: ("off", "on"), Contact.CLK: ("off", "on"), Contact.VPP: ("off", "on")}
_CHANGES = {one: [f"{one} {state}" for state in _STATES.get(one, ("low", "high"))] for one in Contact}


@dataclass(slots=True)
class Row:
    time: int
    last_time: int
    """When the row's last character or change began."""
    gap: float | None
    """Etu since the row before began its last character or change."""
    side: str
    lines: list[str]
    meaning: str


def figure(value: float) -> str:
    """A number as people read it: 3,851 or 10.5."""
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def rows(trace: Trace) -> list[Row]:
    table: list[Row] = []
    etu: Etu = INITIAL_ETU
    previous: int | None = None
    reset_high: bool | None = None
    # While RST is unknown, only a low soon after a character is an error signal.
    signal_deadline = -1.0
    signal_start: int | None = None
    merges = False
    burst: Characters | None = None
    for event in trace.events:
        if isinstance(event, Insertion):
            if table:
                table.append(Row(event.time, event.time, None, "", [""], "the card is inserted again"))
            etu, previous, reset_high, signal_start, merges = INITIAL_ETU, None, None, None, False
            continue
        if isinstance(event, Characters):
            etu = event.etu
        time = event.time
        # An event may cut into the characters before it.
        since = burst.last_start_by(time) if burst and previous and previous > time else previous
        gap = None if since is None or not trace.timed else float((time - since) / etu)
        if isinstance(event, Characters):
            burst = event
            table += _character_rows(event, gap, trace.timed)
            previous, merges, signal_start = event.starts[-1], False, None
            signal_deadline = previous + _CHARACTER_ETU * float(etu)
        elif event.contact is IO and event.high and signal_start is not None:
            length = figure(float((time - signal_start) / etu))
            table[-1].last_time, table[-1].meaning = time, f"error signal, {length} etu"
            signal_start = None
        elif event.contact is IO and not event.high and (time <= signal_deadline if reset_high is None else reset_high):
            # The repetition is timed from the disputed character, so `previous` stays.
            table.append(Row(time, time, gap, event.side, [_change(event)], "error signal"))
            signal_start, merges = time, False
        else:
            if merges and _joins(event, table[-1].lines[0]):
                table[-1].last_time, table[-1].lines = time, [f"{table[-1].lines[0]}, {_change(event)}"]
            else:
                table.append(Row(time, time, gap, event.side, [_change(event)], ""))
            previous, merges, signal_start = time, event.contact is not RST, None
            if event.contact is RST:
                reset_high, etu = event.high, INITIAL_ETU
    return table


def _character_rows(sent: Characters, lead_in: float | None, timed: bool) -> list[Row]:
    """A pause among the characters begins a new row, which shows it. So many that they would fill a page are named."""
    starts, etu, meaning = sent.starts, sent.etu, sent.meaning
    cuts = []
    if timed and len(starts) > 1 and not 0 < (sent.even_gap or 0) <= _LONGEST_GUARD_TIME * etu:
        gaps = list(map(sub, starts[1:], starts))
        usual = min(min(gaps) + _JITTER * float(etu), _LONGEST_GUARD_TIME * float(etu))
        cuts = [index for index, gap in enumerate(gaps, 1) if gap > usual]
        if len(cuts) > _MOST_PAUSES:
            longest = figure(round(float(max(gaps) / etu), 1))
            cuts, meaning = [], f"{meaning}, with pauses of up to {longest} etu".lstrip(", ")
    if not cuts:
        lines = _hex_lines(bytes(sent.data), tuple(sent.bad_parity), tuple(sent.masked))
        return [Row(starts[0], starts[-1], lead_in, sent.side, list(lines), meaning)]
    table = []
    for first, end in pairwise([0, *cuts, len(starts)]):
        marks = (
            tuple(index - first for index in part if first <= index < end) for part in (sent.bad_parity, sent.masked)
        )
        gap, text = (float(gaps[first - 1] / etu), "(continued after a pause)") if first else (lead_in, meaning)
        lines = _hex_lines(bytes(sent.data[first:end]), *marks)
        table.append(Row(starts[first], starts[end - 1], gap, sent.side, list(lines), text))
    return table


def render(trace: Trace, mark: int | None = None, table: list[Row] | None = None) -> str:
    """The whole trace. The row that holds cycle `mark` gets a ">". `table` is its rows, if they are at hand."""
    table = table or rows(trace)
    return _format(table, _marked(table, mark), trace.timed)


def render_excerpt(trace: Trace, mark: int | None) -> str:
    """The rows of its insertion that lead up to cycle `mark`, with long ones shortened."""
    table = rows(_insertion_at(trace, mark))
    marked = _marked(table, mark)
    end = len(table) if marked is None else marked + 3
    first = max(0, min(end, len(table)) - _EXCERPT_ROWS)
    excerpt = [
        row
        if len(row.lines) <= _EXCERPT_LINES_A_ROW or index == marked
        else replace(row, lines=[row.lines[0], "...", row.lines[-1]])
        for index, row in enumerate(table[first:end], start=first)
    ]
    if first:
        excerpt[0] = Row(0, 0, None, "", ["..."], f"{first + 1} earlier rows")
    return _format(excerpt, None if marked is None else marked - first, trace.timed)


def _insertion_at(trace: Trace, mark: int | None) -> Trace:
    begins = [index for index, event in enumerate(trace.events) if isinstance(event, Insertion)]
    # What ends an insertion may come in the very cycle in which the next begins.
    first = max((index for index in begins if mark is None or trace.events[index].time < mark), default=0)
    end = min((index for index in begins if index > first), default=len(trace.events))
    return replace(trace, events=trace.events[first:end])


def _marked(table: list[Row], mark: int | None) -> int | None:
    if mark is None:
        return None
    return max((index for index, row in enumerate(table) if row.time <= mark), default=None)


def _format(table: list[Row], marked: int | None, timed: bool) -> str:
    text = [f"{'+etu' * timed:>10}  {'from':<8}  {'bytes':<{_WIDTH}}  meaning"]
    for index, row in enumerate(table):
        text.append(_first_line(index == marked, row.gap, row.side, row.lines[0], row.meaning))
        if len(row.lines) > 1:
            text.append(_INDENT + f"\n{_INDENT}".join(row.lines[1:]))
    return "\n".join(text)


@lru_cache(maxsize=1024)
def _first_line(is_marked: bool, gap: float | None, side: str, content: str, meaning: str) -> str:
    since = "" if gap is None else f"{gap:,.1f}".removesuffix(".0")
    return f"{'>' if is_marked else ' '}{since:>9}  {side:<8}  {content:<{_WIDTH}}  {meaning}".rstrip()


def _joins(level: Level, changes: str) -> bool:
    """A contact's second change gets a row of its own, which shows how long the first one lasted."""
    return level.contact is not RST and level.contact not in changes and len(changes) < _WIDTH - 10


def _change(level: Level) -> str:
    return _CHANGES[level.contact][level.high]


@lru_cache(maxsize=1024)
def _hex_lines(data: bytes, bad_parity: tuple[int, ...], masked: tuple[int, ...]) -> tuple[str, ...]:
    """Spaced hex, with "!" after a character whose parity is wrong."""
    text = spaced(data) + " "
    for index in masked:
        text = f"{text[: 3 * index]}XX{text[3 * index + 2 :]}"
    for index in bad_parity:
        text = f"{text[: 3 * index + 2]}!{text[3 * index + 3 :]}"
    return tuple(text[start : start + _WIDTH + 1].rstrip() for start in range(0, len(text), _WIDTH + 1))
