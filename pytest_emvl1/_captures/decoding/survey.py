"""A first look at a recording, up to its first ATR: which channel is which, and how fast the clock runs."""

from collections.abc import Mapping
from contextlib import suppress
from math import inf

import numpy as np

from ..._input.errors import InputError
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._trace.events import Contact
from ..._trace.vcd import NOMINAL_CLOCK_HZ
from ..files.signals import Capture, NoSession, Times
from .directions import second_line
from .frames import PADDING, fit_etu
from .model import SecondLine, Setup
from .names import ABSENT, OF_THE_CARD, PLAIN, chosen_channels, listing, suggested
from .session import opening
from .supplies import Supplies
from .watch import KEPT_EDGES, Channel, listed, watch

_FASTEST_CLOCK_HZ = 5.2e6
_SAME_CLOCK, _RELATED_CLOCK = 0.03, 0.25
_SAMPLE_RATES = sorted(digits * 10.0**power for digits in (*range(10, 100), 125, 312.5, 625) for power in range(3, 9))


def survey(capture: Capture, chosen: Mapping[Contact, str], atr: Atr | None) -> Setup:
    """`chosen` has the channels that the user named. `atr` is that of a session in progress, if there is one."""
    return _Survey(capture, chosen, atr).setup()


def with_nominal_clock(capture: Capture, chosen: Mapping[Contact, str]) -> Capture:
    """A recording whose unit of time is unknown, on a scale that gives its TS the usual speed."""
    for tick in (1e-6, 1e-10):
        with suppress(NoSession):
            hz = survey(capture.scaled(tick), chosen, None).hz
            note = (
                "The file gives neither a sample rate nor a unit of time. Its times are scaled to a clock of "
                f"{NOMINAL_CLOCK_HZ / 1e6:.2f} MHz, so ms and MHz mean nothing here, and are not judged."
            )
            return capture.scaled(tick * hz / NOMINAL_CLOCK_HZ)._replace(notices=(*capture.notices, note))
    raise NoSession(
        f"{capture.name}: it gives neither a sample rate nor a unit of time, and has no ATR to tell them from. "
        "Export it again with its heading, or with the times in seconds."
    )


class _Survey:
    def __init__(self, capture: Capture, chosen: Mapping[Contact, str], atr: Atr | None) -> None:
        self._capture, self._atr = capture, atr
        given = {one: chosen_channels(capture, name, one) for one, name in chosen.items() if name.lower() != ABSENT}
        taken = [index for indices in given.values() for index in indices]
        if len(set(taken)) < len(taken):
            raise InputError(f"{capture.name}: one channel is given for two contacts. Give each contact its own.")
        if Contact.IO in chosen and Contact.IO not in given:
            raise InputError(f"{capture.name}: nothing can be decoded without I/O. Name its channel with --io.")
        self._known = {contact: indices[0] for contact, indices in given.items()}
        self._given_io = given.get(Contact.IO, [])
        self._named = {
            contact: {index: rank for index, rank in ranks.items() if index not in taken}
            for contact, ranks in suggested(capture).items()
            if contact not in chosen
        }
        watched = list(range(len(capture.channels))) if self._named else taken
        self._free = [index for index in watched if index not in taken]
        likely = self._given_io or list(self._named[Contact.IO]) or self._free
        self._seen, self._start = watch(capture, watched, likely, atr is not None)
        self._notes: list[str] = []

    def setup(self) -> Setup:
        capture, known, atr = self._capture, self._known, self._atr
        second = self._find_io()
        io = self._seen[known[Contact.IO]]
        resolution = capture.resolution if capture.sampled else _sample_period(io.recent.times, capture.resolution)
        clock = self._find_clock(io, resolution)
        self._find_supplies(io, clock)
        if (hz := clock and (clock.hz or capture.clock_hz)) and (io.etu or atr or Contact.RST in known):
            return Setup(known, hz, resolution, self._notes, second, gated=not (clock and clock.hz))
        if io.etu:
            return Setup(known, INITIAL_ETU / io.etu, resolution, self._notes, second)
        if atr and (etu := self._any_etu(io, atr)):
            f, d = opening(atr)[1]
            if f / d / etu > _FASTEST_CLOCK_HZ:
                f, d = rate_factors(atr.interface.get("TA1", 0x11)) or (f, d)
            return Setup(known, f / d / etu, resolution, self._notes, second)
        raise self._no_session([known[Contact.IO]])

    def _take(self, contact: Contact, index: int) -> None:
        self._known[contact] = index
        self._free.remove(index)

    def _find_io(self) -> SecondLine | None:
        seen, known = self._seen, self._known
        if len(self._given_io) == 2:
            card, other = sorted(self._given_io, key=lambda at: inf if (ts := seen[at].ts) is None else ts)
            known[Contact.IO] = card
            return second_line(seen, card, [other]) or SecondLine(other, False, seen[card].ts is not None)
        if not self._given_io:
            self._take(Contact.IO, self._likeliest_io())
        second = second_line(seen, known[Contact.IO], self._free)
        if second and self._given_io:
            both = ",".join(self._capture.channels[at] for at in (known[Contact.IO], second.channel))
            self._notes.append(f"The terminal seems to send on a channel of its own. To join them, give --io {both}.")
            return None
        if second:
            self._free.remove(second.channel)
        named = [index for index in self._named.get(Contact.IO, ()) if index in self._free]
        if named and known[Contact.IO] not in self._named[Contact.IO]:
            self._notes.append(f"{self._names(named)} is not taken for I/O, as it has no ATR. --io overrules that.")
        return second

    def _likeliest_io(self) -> int:
        seen, named = self._seen, list(self._named[Contact.IO])
        if self._capture.clock_hz and (plain := [at for at in named if self._named[Contact.IO][at] == PLAIN]):
            return plain[0]
        found = [index for index in self._free if seen[index].ts is not None]
        if self._atr and not found:
            found = [index for index in self._free if not seen[index].hz and self._any_etu(seen[index], self._atr)]
        first = min(found, key=lambda at: seen[at].ts or 0, default=None)
        if first is not None and (second := second_line(seen, first, found)):
            found.remove(second.channel)
        if fitting := [index for index in named if index in found]:
            # Beside the wire, a dump may have what each side drives onto it.
            twins = [at for at in fitting if abs((seen[at].ts or 0) - (seen[fitting[0]].ts or 0)) < (seen[at].etu or 1)]
            return max(twins, key=lambda at: seen[at].count > 1.05 * seen[fitting[0]].count)
        # A lone character of the same shape may be anything.
        found = [index for index in found if len(seen[index].atr) > 1] or ([] if named else found)
        if len(found) > 1:
            raise InputError(
                f"{self._capture.name}: {self._names(found)} all look like I/O. Name the card's with --io, "
                "or give --io A,B if there is one for each direction."
            )
        if not (found or named):
            raise self._no_session(self._free)
        return (found or named)[0]

    def _find_clock(self, io: Channel, resolution: float) -> Channel | None:
        seen, known, named = self._seen, self._known, self._named.get(Contact.CLK, {})
        if Contact.CLK in self._named and (index := self._likeliest_clock(io)) is not None:
            self._take(Contact.CLK, index)
        if Contact.CLK not in known:
            return None
        clock, fault = seen[known[Contact.CLK]], ""
        trusted = Contact.CLK not in self._named or named.get(known[Contact.CLK]) == OF_THE_CARD
        if clock.hz is None:
            fault = "" if self._capture.clock_hz else "it does not run, or is sampled far too slowly"
        elif _misfit(clock, io) > _SAME_CLOCK and clock.shortest < 1.5 * resolution and not self._capture.clock_hz:
            fault = "it is sampled too slowly to count its cycles"
        elif io.etu and _misfit(clock, io) > _RELATED_CLOCK and not (trusted or self._capture.clock_hz):
            fault = f"an etu of the ATR lasts {io.etu * clock.hz:,.0f} of its cycles, and not 372. --clk overrules that"
        if fault:
            self._notes.append(f"CLK ({self._capture.channels[known.pop(Contact.CLK)]}) is left out: {fault}.")
        return None if fault else clock

    def _likeliest_clock(self, io: Channel) -> int | None:
        seen, named = self._seen, [index for index in self._named[Contact.CLK] if index in self._free]
        clocks = [index for index in self._free if seen[index].hz]
        for within in (_SAME_CLOCK, _RELATED_CLOCK, inf):
            found = [index for index in clocks if _misfit(seen[index], io) <= within]
            if fitting := [index for index in named if index in found]:
                return fitting[0]
            if len(found) > 1 and (within < inf or not io.etu):
                raise InputError(
                    f"{self._capture.name}: {self._names(found)} all carry a clock. Name the card's with --clk."
                )
            if found:
                return found[0]
        return named[0] if named else None

    def _find_supplies(self, io: Channel, clock: Channel | None) -> None:
        named: dict[Contact, dict[int, int]] = {
            contact: {index: rank for index, rank in ranks.items() if index in self._free}
            for contact, ranks in self._named.items()
            if contact in (Contact.VCC, Contact.RST)
        }
        if io.ts is None or self._capture.clock_hz:
            for contact, ranks in named.items():
                quiet = [index for index in ranks if index in self._free and not self._seen[index].hz]
                if quiet and (len(quiet) == 1 or ranks[quiet[0]] < ranks[quiet[1]]):
                    self._take(contact, quiet[0])
            return
        line = io.scene[self._known[Contact.IO]].times
        awake = clock.clock_start if clock else float(line[0]) if len(line) and line[0] < io.ts else -inf
        free = [index for index in self._free if not self._seen[index].hz]
        card_prefix = self._named.get(Contact.IO, {}).get(self._known[Contact.IO]) == OF_THE_CARD
        self._known |= Supplies(self._capture, free, io, awake, self._notes).find(named, card_prefix)

    def _any_etu(self, channel: Channel, atr: Atr) -> float | None:
        edges = listed(channel.recent, self._start)
        fits = (fit_etu(edges, index, atr.inverse) for index in range(0, min(len(edges) - len(PADDING), 400), 2))
        return next(filter(None, fits), None)

    def _no_session(self, indices: list[int]) -> NoSession:
        capture = self._capture
        busiest = sorted(indices, key=lambda index: -self._seen[index].count)[:16]
        counts = ", ".join(f"{capture.channels[index]!r} has {self._seen[index].count:,}" for index in busiest)
        missing = "no characters were found" if self._atr else "no ATR was found"
        cure = "" if self._atr else " Start recording before the reset, or give the session's ATR with --atr."
        text = f"{capture.name}: {missing} (edges: {counts or 'no channel is left'}).{cure} Check --io and the probes."
        return NoSession("\n".join([text, *capture.notices]))

    def _names(self, indices: list[int]) -> str:
        return listing(self._capture, indices)


def _misfit(clock: Channel, io: Channel) -> float:
    """By what part the ATR's etu differs from 372 cycles of this clock."""
    return abs(io.etu * clock.hz / INITIAL_ETU - 1) if io.etu and clock.hz else inf


def _sample_period(times: Times, step: float) -> float:
    """The coarsest usual sampling that explains all the times, which a text file gives in steps of `step`."""
    offsets = times[:KEPT_EDGES] - times[:1]
    for rate in _SAMPLE_RATES if len(offsets) > 8 else ():
        if step * rate <= 0.1001 or step * rate == round(step * rate):
            samples = offsets * rate
            if np.abs(samples - samples.round()).max() <= min(1.01 * step * rate, 0.11):
                return max(1 / rate, step)
    return step
