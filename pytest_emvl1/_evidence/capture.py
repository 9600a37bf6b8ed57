"""One capture as a case sees it: the checks that can be made on its waveforms."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._record.result import Plot
from .._trace.text import figure
from . import plausibility, rulings
from .channels import Channels, Side
from .limits import EDGE_TAIL, IO_LOAD_OHM, NS, RING, SIGNAL_RULES, Band, Blame
from .plan import CONTACT_NAMES
from .plots import plot, time_unit
from .session import Session
from .sheet import Check, Quantity
from .waveform import Clock, Edge, Indices, Plateau, Values, Waveform, clock_of

_FEWEST_CYCLES = 10
_SAMPLES_A_CYCLE = 50
"""Four of them then fall within the longest edge that is allowed."""
_SIDES: tuple[Side, ...] = ("lowest", "highest")


class _Watch(NamedTuple):
    """A contact, and what it is held to."""

    name: str
    contact: str
    band: Band
    view: range | int
    """The window to plot, or how many samples on either side of the worst."""
    plateaus: Sequence[Plateau] = ()
    """Where the contact's steady levels are known by them."""
    wrong_state: Check | None = None


class Capture(Channels):
    is_last = False
    """No other capture follows under this condition."""

    def session(self) -> Session:
        return Session(self)

    def session_seconds(self) -> float:
        """For how long RST stays high and I/O is in use, as far as this kind of capture shows them."""
        if "rst" not in self._kind.channels:
            return self._recording.seconds
        first, flips = self["rst"].switches
        highs = np.diff([0, *flips, len(self.whole)])[int(not first) :: 2]
        samples = int(highs.max(initial=0))
        if "io" in self._kind.channels:
            edges = self["io"].switches[1]
            samples = min(samples, int(edges[-1] - edges[0]) if len(edges) else 0)
        return samples * self.interval

    def clock(self) -> Clock:
        """CLK, from a capture that shows its edges."""
        clock = clock_of(self["clk"])
        if not clock or clock.cycles < _FEWEST_CYCLES:
            raise self.unusable(f"too short, or the wrong channel: CLK must run for {_FEWEST_CYCLES} cycles or more")
        self.doubt(plausibility.of_clock_frequency(1 / (clock.period * self.interval)))
        self.need_interval(clock.period * self.interval / _SAMPLES_A_CYCLE)
        self.need_power(self.whole)
        return clock

    def load_current(self, contact: str = "load") -> Waveform:
        """In mA, from a current probe or from the voltage at one end of the load."""
        end = self[contact]
        amperes = end.values
        if self.unit_of(contact) == "V":
            across = self["vcc"].values - end.values if self.condition.stimulus == "load_to_vcc" else end.values
            amperes = across / IO_LOAD_OHM
        # The median of three leaves out the instant at which the line's own capacitance discharges.
        medians = np.median([amperes[:-2], amperes[1:-1], amperes[2:]], axis=0)
        return Waveform(np.pad(medians * 1e3, 1, mode="edge"), end.start, end.interval)

    def load_noise(self, contact: str = "load") -> float:
        """In mA: a current that the instrument may show where none flows."""
        of_voltage = 1e3 * self.voltage_accuracy / IO_LOAD_OHM if self.unit_of(contact) == "V" else 0
        # Towards VCC, the current is the difference of two channels.
        return max(self.accuracy("current_ma"), of_voltage * (1 + (self.condition.stimulus == "load_to_vcc")))

    def expect(
        self,
        quantity: Quantity,
        value: float,
        shown: Mapping[str, Waveform],
        window: range,
        lines: Mapping[str, float] | None = None,
        *,
        at: float | None = None,
        side: str = "",
        doubt: float = 0.0,
    ) -> None:
        """Record a value and plot the waveforms `shown`. `doubt` is by how much the sampling may have moved it."""
        if not self._is_decided(quantity, value, doubt):
            return
        title = f"{quantity.name}: {self._recording.name}"
        unit = "mA" if quantity.unit == "mA" else "V"
        label = ", ".join(filter(None, (side, str(self.condition))))
        self.sheet.measure(
            quantity, value, label, self.place(at), lambda: plot(title, shown, window, lines or {}, unit)
        )

    def expect_of_series(
        self, quantity: Quantity, value: float, readings: Sequence[float], limits: tuple[float, float], doubt: float
    ) -> None:
        """Record a value that comes from a reading of each capture under this condition, and plot the readings."""
        title, unit = f"{quantity.name}: {self.condition}", quantity.unit
        numbers = [float(number) for number in range(1, len(readings) + 1)]
        series = {"reading": [round(reading, 6) for reading in readings]}
        drawn = Plot(title, "capture", unit, numbers, series, {f"{limit:g} {unit}": limit for limit in limits})
        if self._is_decided(quantity, value, doubt):
            place = f"See {self._entry.file} ({self.condition})."
            self.sheet.measure(quantity, value, str(self.condition), place, lambda: drawn)

    def monitor(
        self,
        name: str,
        contact: str,
        window: range,
        band: Band,
        steady: Sequence[Side] = (),
        wrong_state: Check | None = None,
    ) -> None:
        """Hold every sample of a window to a band. On a `steady` side the level counts, and samples may ring.

        `wrong_state` tells what it means if the contact is not merely outside the band, but in the other logic state.
        """
        waveform, watch = self[contact], _Watch(name, contact, band, window, wrong_state=wrong_state)
        places, values = np.arange(window.start, window.stop), waveform.values[window.start : window.stop]
        ringing = band._replace(
            low=band.low._replace(volts=band.low.volts - RING * ("lowest" in steady)),
            high=band.high._replace(volts=band.high.volts + RING * ("highest" in steady)),
        )
        for side in _SIDES:
            if side not in steady:
                self._within(watch, side, places, values)
                continue
            self._within(watch, side, *waveform.steady(window))
            margin = self._within(watch._replace(band=ringing), side, places, values)
            if 0 <= margin + self.voltage_accuracy < RING:
                self.sheet.lean_on(rulings.RINGING)

    def expect_steady(self, name: str, contact: str, window: range, band: Band) -> None:
        """The levels in a window, whatever perturbs them."""
        self._both_sides(_Watch(name, contact, band, window), *self[contact].steady(window))

    def expect_levels(self, contact: str, plateaus: Sequence[Plateau]) -> None:
        """The steady level of each plateau."""
        for watch in self._watches(contact, plateaus, "{} level"):
            places = np.array([plateau.middle for plateau in watch.plateaus], dtype=np.intp)
            self._both_sides(watch, places, np.array([plateau.level for plateau in watch.plateaus], dtype=np.float32))

    def expect_unperturbed(
        self, contact: str, plateaus: Sequence[Plateau], longest_edge: float, until: int | None = None
    ) -> None:
        """Every sample of each plateau, from when its edge is over, or should be, until the next one begins."""
        waveform, tail, accuracy = self[contact], EDGE_TAIL * longest_edge, self.voltage_accuracy
        for watch in self._watches(contact, plateaus, "while {}", RING):
            first = watch.plateaus[0]
            limit = self.volts(watch.band.low if first.high else watch.band.high, first.middle)
            places = np.concatenate([waveform.settled(one, limit, accuracy, tail) for one in watch.plateaus])
            if until is not None:
                # A signal that has not settled by then is judged by where it has got to.
                places = np.append(places[places < until], until - 1)
            self._both_sides(watch, places, waveform.values[places])

    def expect_edges(self, contact: str, edges: Iterable[Edge], limit: float, basis: str = "") -> None:
        """The longest rise and the longest fall, from 10 to 90 %."""
        waveform, every, rules = self[contact], list(edges), SIGNAL_RULES[contact]
        scale, unit = (NS, "ns") if basis else time_unit(2 * limit)
        for rising, rule in ((True, rules.rise_time), (False, rules.fall_time)):
            if chosen := [edge for edge in every if edge.rising == rising]:
                edge = max(chosen, key=lambda edge: edge.samples)
                title = f"{CONTACT_NAMES[contact]} {'rise' if rising else 'fall'} time"
                accuracy = self.time_accuracy(limit) / scale
                quantity = Quantity(title, unit, None, limit / scale, accuracy, Blame(too_high=rule), basis)
                reach = max(edge.samples, limit / self.interval)
                window = range(max(0, int(edge.begins - reach)), min(len(waveform), int(edge.ends + 2 * reach)))
                crossed = np.interp([edge.begins, edge.ends], window, waveform.values[window.start : window.stop])
                lines = dict(zip(("10 %", "90 %"), sorted(crossed.tolist()), strict=True))
                step, shown = self.interval / scale, {CONTACT_NAMES[contact]: waveform}
                self.expect(
                    quantity, edge.samples * step, shown, window, lines, at=edge.middle, doubt=edge.doubt * step
                )

    def _is_decided(self, quantity: Quantity, value: float, doubt: float) -> bool:
        if quantity.admits(value) or not quantity.admits(value, doubt):
            return True
        self.sheet.lack(
            f"{self._recording.name}: too coarse to tell whether {quantity.name} is within its limit, "
            f"at {figure(value)} ± {doubt:.2g} {quantity.unit}"
        )
        return False

    def _watches(self, contact: str, plateaus: Sequence[Plateau], title: str, ring: float = 0.0) -> Iterable[_Watch]:
        for state, band in (("high", self.limits.high(contact, ring)), ("low", self.limits.low(contact, ring))):
            if chosen := [plateau for plateau in plateaus if plateau.high == (state == "high")]:
                reach = 2 * min(plateau.stop - plateau.start for plateau in chosen)
                yield _Watch(f"{CONTACT_NAMES[contact]} {title.format(state)}", contact, band, reach, chosen)

    def _both_sides(self, watch: _Watch, places: Indices, values: Values) -> None:
        for side in _SIDES:
            self._within(watch, side, places, values)

    def _within(self, watch: _Watch, side: Side, places: Indices, values: Values) -> float:
        """Gives the least margin on that side."""
        if not len(places):
            return np.inf
        name, contact, band, view = watch[:4]
        low, high = self._limit(band.low, places, "lowest"), self._limit(band.high, places, "highest")
        margins = values - low if side == "lowest" else high - values
        worst = int(margins.argmin())
        at, value, least, most = int(places[worst]), float(values[worst]), float(low[worst]), float(high[worst])
        basis = f"{band.low} to {band.high}" if band.low.of_vcc or band.high.of_vcc else ""
        quantity = Quantity(name, "V", least, most, self.voltage_accuracy, band.by_level, basis)
        if not quantity.admits(value):
            quantity = quantity._replace(blame=self._blame(watch, quantity, value, at))
        window = view if isinstance(view, range) else range(at - view, at + view)
        lines = {str(band.low): least, str(band.high): most}
        self.expect(quantity, round(value, 5), {CONTACT_NAMES[contact]: self[contact]}, window, lines, at=at, side=side)
        return float(margins[worst])

    def _blame(self, watch: _Watch, quantity: Quantity, value: float, at: int) -> Blame | Check:
        """A sample is no perturbation where the level itself is outside, since one repair mends both."""
        limit = (quantity.low if quantity.is_under(value) else quantity.high) or 0
        if watch.wrong_state and (value >= self.half) != (limit >= self.half):
            return watch.wrong_state
        levels = (plateau.level for plateau in watch.plateaus if plateau.start <= at < plateau.stop)
        level = next(levels, None) or self[watch.contact].level_around(at, watch.view)
        is_level = not quantity.admits(level) and quantity.is_under(level) == quantity.is_under(value)
        return watch.band.by_level if is_level else watch.band.by_moment
