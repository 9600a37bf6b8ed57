"""A first look at a recording, up to its first ATR: which channel is which, and how fast the clock runs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from ..._input.errors import InputError
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..._trace.events import Contact
from ..files.signals import Capture, Edges, NoSession, Times
from .frames import PADDING, clean_frames, fit_etu, follows_quiet, measured_etu, ts_at, ts_etu
from .session import opening

OPTIONS = {Contact.IO: "--io", Contact.CLK: "--clk", Contact.RST: "--rst", Contact.VCC: "--vcc"}
ABSENT = "none"
_NAMES = {
    Contact.IO: {"io", "sio", "data", "dat", "c7"},
    Contact.CLK: {"clk", "clock", "sclk", "c3"},
    Contact.RST: {"rst", "reset", "nrst", "rstn", "nreset", "c2"},
    Contact.VCC: {"vcc", "vdd", "vsim", "power", "pwr", "c1"},
}
_ETU_SECONDS = (INITIAL_ETU / 25e6, INITIAL_ETU / 0.2e6)
_SLOWEST_CLOCK_HZ, _FASTEST_CLOCK_HZ = 2e5, 5.2e6
_CLOCK_EDGES = 256
_KEPT_EDGES = 4_096
_TS_EDGES = 12
_ATR_ETU = 150
"""How far past TS the survey reads."""
_SAMPLE_RATES = sorted(digits * 10.0**power for digits in (*range(10, 100), 125, 312.5, 625) for power in range(3, 9))


class Setup(NamedTuple):
    channels: dict[Contact, int]
    hz: float
    """Measured on CLK, or else what makes the first TS an etu of 372 cycles."""
    resolution: float
    notes: list[str]


@dataclass
class _Channel:
    first: bool
    count: int = 0
    recent: Edges = field(default_factory=lambda: Edges(True, np.zeros(0)))
    hz: float | None = None
    clock_start: float = inf
    shortest: float = inf
    searched: float = -inf
    ts: float | None = None
    etu: float | None = None

    def see(self, edges: Edges, start: float, end: float, final: bool) -> None:
        kept = self.recent.times[-_KEPT_EDGES:]
        self.count += len(edges.times)
        self.recent = Edges(edges.first != bool(len(kept) % 2), np.concatenate((kept, edges.times)))
        if self.hz is None:
            self._find_clock()
        if self.hz is None and self.ts is None:
            self._find_ts(start, inf if final else end)

    def listed(self, start: float) -> list[float]:
        """As `frames` wants edges, from the start of the recording."""
        low = [] if self.recent.first else [0.0]
        return [*low, *(self.recent.times - start).tolist(), *PADDING]

    def _find_clock(self) -> None:
        times = self.recent.times[: 64 * _KEPT_EDGES]
        slow = np.flatnonzero(np.diff(times) > 1 / _SLOWEST_CLOCK_HZ)
        bounds = np.concatenate(([-1], slow, [len(times) - 1]))
        for place in np.flatnonzero(np.diff(bounds) > _CLOCK_EDGES)[:1]:
            run = times[bounds[place] + 1 : bounds[place + 1] + 1]
            # The first edges of a clock that starts are not to be trusted.
            steady = run[8::2]
            periods = np.diff(steady)
            if periods.mean() > 0 and periods.std() < periods.mean() / 2:
                self.hz, self.clock_start = 1 / float(periods.mean()), float(run[0])
                self.shortest = float(np.diff(run[8:]).min())

    def _find_ts(self, start: float, end: float) -> None:
        """Among the edges that are new, or that were too close to the `end` of the stretch before."""
        times = self.recent.times
        shortest, longest = _ETU_SECONDS
        reach = np.append(times[_TS_EDGES:], np.full(min(len(times), _TS_EDGES), inf)) - times
        places = np.flatnonzero((times >= self.searched) & (reach > 3 * shortest))
        if not len(places):
            return
        edges = self.listed(start)
        for index in (places + (not self.recent.first)).tolist():
            self.searched = float(times[index - (not self.recent.first)])
            if self.searched + FRAME_BITS * longest > end:
                return
            if index % 2 == 0 and (etu := ts_etu(edges, index, shortest, longest)) and follows_quiet(edges, index, etu):
                if self.searched + _ATR_ETU * etu < end:
                    frames = clean_frames(edges, index, etu, bool(ts_at(edges, index, etu)), 12)
                    self.ts, self.etu = self.searched, measured_etu(frames, etu)
                return


def survey(capture: Capture, chosen: Mapping[Contact, str], atr: Atr | None) -> Setup:
    """`chosen` has the channels that the user named. `atr` is that of a session in progress, if there is one."""
    known = _named(capture, chosen)
    open_roles = [contact for contact in OPTIONS if contact not in known and contact not in chosen]
    watched = list(range(len(capture.channels))) if open_roles else list(known.values())
    seen, start = _watch(capture, watched, known.get(Contact.IO), atr is not None)
    notes: list[str] = []
    free = {index: channel for index, channel in seen.items() if index not in known.values()}
    if Contact.IO not in known:
        known[Contact.IO] = _guess_io(capture, free, start, atr)
        del free[known[Contact.IO]]
    io = seen[known[Contact.IO]]
    if Contact.CLK in open_roles and (clocks := [index for index, channel in free.items() if channel.hz]):
        if len(clocks) > 1:
            raise InputError(
                f"{capture.name}: {_names(capture, clocks)} all carry a clock. Name the card's with --clk."
            )
        known[Contact.CLK] = clocks[0]
    resolution = capture.resolution if capture.sampled else _sample_period(io.recent.times, capture.resolution)
    clock = seen[known[Contact.CLK]] if Contact.CLK in known else None
    if clock and (fault := _clock_fault(clock, io, resolution)):
        notes.append(f"CLK ({capture.channels[known.pop(Contact.CLK)]}) is left out: {fault}.")
        clock = None
    if io.ts is not None:
        notes += _guess_supplies(capture, known, open_roles, free, io, clock)
    if clock and clock.hz and (io.etu or atr or Contact.RST in known):
        return Setup(known, clock.hz, resolution, notes)
    if io.etu:
        return Setup(known, INITIAL_ETU / io.etu, resolution, notes)
    if atr and (etu := _any_etu(io, start, atr)):
        f, d = opening(atr)[1]
        if f / d / etu > _FASTEST_CLOCK_HZ:
            f, d = rate_factors(atr.interface.get("TA1", 0x11)) or (f, d)
        return Setup(known, f / d / etu, resolution, notes)
    raise _no_session(capture, [known[Contact.IO]], seen, atr)


def _named(capture: Capture, chosen: Mapping[Contact, str]) -> dict[Contact, int]:
    known = {contact: _find(capture, name, contact) for contact, name in chosen.items() if name.lower() != ABSENT}
    if len(set(known.values())) < len(known):
        raise InputError(f"{capture.name}: one channel is given for two contacts. Give each contact its own.")
    if Contact.IO in chosen and Contact.IO not in known:
        raise InputError(f"{capture.name}: nothing can be decoded without I/O. Name its channel with --io.")
    words = list(map(_words, capture.channels))
    for contact, names in _NAMES.items():
        # C1 and the like are also what oscilloscopes call their inputs.
        names = names if any("c7" in one for one in words) else {name for name in names if not name[-1].isdigit()}
        found = [index for index, one in enumerate(words) if one & names and index not in known.values()]
        found = [index for index in found if words[index] <= names] or found
        if contact not in chosen and len(found) == 1:
            known[contact] = found[0]
    return known


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+\d*", re.sub(r"\bi[/ -]o\b", "io", name.lower().replace("_", " "))))


def _find(capture: Capture, name: str, contact: Contact) -> int:
    def bare(text: str) -> str:
        return re.sub(r"^(channel|ch|c|d)(?=\d+$)|/", "", re.sub(r"[\s_]", "", text.lower()))

    for key in (str, str.lower, bare, lambda text: bare(text.rpartition(".")[2])):
        found = [index for index, channel in enumerate(capture.channels) if key(channel) == key(name.strip())]
        if len(found) == 1:
            return found[0]
    listing = _names(capture, list(range(len(capture.channels))))
    raise InputError(f"{capture.name}: {OPTIONS[contact]} {name} names no single channel. The file has {listing}.")


def _watch(capture: Capture, indices: list[int], io: int | None, midway: bool) -> tuple[dict[int, _Channel], float]:
    seen: dict[int, _Channel] = {}
    start = end = 0.0
    for chunk in capture.read(indices):
        if not seen:
            start, seen = chunk.start, {i: _Channel(edges.first) for i, edges in zip(indices, chunk.edges, strict=True)}
        for channel, edges in zip(seen.values(), chunk.edges, strict=True):
            channel.see(edges, start, chunk.end, final=False)
        end = chunk.end
        candidates = list(seen.values()) if io is None else [seen[io]]
        if any(one.ts is not None or (midway and not one.hz and one.count > 200) for one in candidates):
            return seen, start
    if not seen:
        raise NoSession(f"{capture.name}: the recording holds no samples. Export it again.")
    for channel in seen.values():
        channel.see(Edges(channel.recent.last, np.zeros(0)), start, end, final=True)
    return seen, start


def _guess_io(capture: Capture, free: dict[int, _Channel], start: float, atr: Atr | None) -> int:
    found = [index for index, channel in free.items() if channel.ts is not None]
    if atr and not found:
        found = [index for index, channel in free.items() if not channel.hz and _any_etu(channel, start, atr)]
    if len(found) > 1:
        raise InputError(f"{capture.name}: {_names(capture, found)} all look like I/O. Name the card's with --io.")
    if not found:
        raise _no_session(capture, list(free), free, atr)
    return found[0]


def _any_etu(channel: _Channel, start: float, atr: Atr) -> float | None:
    edges = channel.listed(start)
    fits = (fit_etu(edges, index, atr.inverse) for index in range(0, min(len(edges) - len(PADDING), 400), 2))
    return next(filter(None, fits), None)


def _clock_fault(clock: _Channel, io: _Channel, resolution: float) -> str | None:
    if clock.hz is None:
        return "it does not run, or is sampled far too slowly"
    counted = io.etu * clock.hz if io.etu else None
    aliased = abs(counted / INITIAL_ETU - 1) > 0.03 if counted else True
    if aliased and clock.shortest < 1.5 * resolution:
        return "it is sampled too slowly to count its cycles"
    return None


def _guess_supplies(
    capture: Capture,
    known: dict[Contact, int],
    open_roles: list[Contact],
    free: dict[int, _Channel],
    io: _Channel,
    clock: _Channel | None,
) -> list[str]:
    """VCC rises before the clock starts and I/O is released, and RST after; both are high at TS."""
    assert io.ts is not None
    ts, rises = io.ts, {}
    for index, channel in free.items():
        before, later = np.searchsorted(channel.recent.times, [ts, ts + FRAME_BITS * (io.etu or 0)]).tolist()
        steady = before == later and not channel.hz and channel.count < _CLOCK_EDGES
        if index not in known.values() and steady and before and channel.recent.first != bool(before % 2):
            rises[index] = float(channel.recent.times[before - 1])
    io_before = io.recent.times[io.recent.times < ts]
    awake = clock.clock_start if clock else float(io_before[0]) if len(io_before) else -inf
    margin = (io.etu or 0) / 2
    candidates = {
        Contact.VCC: [index for index, rise in rises.items() if rise <= awake + margin],
        Contact.RST: [index for index, rise in rises.items() if rise > awake + margin],
    }
    notes = []
    for contact, found in candidates.items():
        if contact in open_roles and len(found) == 1:
            known[contact] = found[0]
        elif contact in open_roles and found:
            notes.append(f"{_names(capture, found)} could each be {contact}. Name it with {OPTIONS[contact]}.")
    return notes


def _sample_period(times: Times, step: float) -> float:
    """The coarsest usual sampling that explains all the times, which a text file gives in steps of `step`."""
    offsets = times[:_KEPT_EDGES] - times[:1]
    for rate in _SAMPLE_RATES if len(offsets) > 8 else ():
        if step * rate <= 0.1001 or step * rate == round(step * rate):
            samples = offsets * rate
            if np.abs(samples - samples.round()).max() <= min(1.01 * step * rate, 0.11):
                return max(1 / rate, step)
    return step


def _no_session(capture: Capture, indices: list[int], seen: dict[int, _Channel], atr: Atr | None) -> NoSession:
    counts = ", ".join(f"{capture.channels[index]!r} has {seen[index].count:,}" for index in indices[:16])
    missing = "no characters were found" if atr else "no ATR was found"
    cure = "" if atr else " Start recording before the reset, or give the session's ATR with --atr."
    return NoSession(
        f"{capture.name}: {missing} (edges: {counts or 'no channel is left'}).{cure} Check --io and the probes."
    )


def _names(capture: Capture, indices: list[int]) -> str:
    return ", ".join(repr(capture.channels[index]) for index in indices[:32]) + ", ..." * (len(indices) > 32)
