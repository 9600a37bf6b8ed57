"""One capture as a case sees it: its waveforms by contact, and the checks that can be made on them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._ics.model import TerminalIcs
from .._input.errors import InputError
from .._record.result import Plot
from .._record.verdicts import NotTestable, ProductFailure
from .._trace.text import figure
from .limits import EDGE_TAIL, HALF_SUPPLY, IO_LOAD_OHM, NS, RING, SUPPLY, Band, Level
from .manifest import MANIFEST, Entry
from .plan import CONTACT_NAMES, KINDS, Condition, sample_rate
from .plots import plot, time_unit
from .recording import Recording
from .session import Session
from .sheet import Quantity, Sheet, declared_accuracy
from .waveform import Clock, Edge, Indices, Plateau, Values, Waveform, clock_of

_FEWEST_CYCLES = 10
_SAMPLES_A_CYCLE = 50
"""Four of them then fall within the longest edge that is allowed."""

Side = Literal["lowest", "highest"]


class Capture:
    def __init__(
        self, recording: Recording, entry: Entry, condition: Condition, sheet: Sheet, ics: TerminalIcs, is_last: bool
    ) -> None:
        self._recording, self._entry, self._sheet = recording, entry, sheet
        self.condition, self.ics = condition, ics
        self.is_last = is_last
        """No other capture follows under this condition."""
        self.interval = recording.waveforms[0].interval
        self.whole = range(len(recording.waveforms[0]))
        self._columns: dict[str, int] = {}
        self.need_interval(KINDS[entry.shows].interval)

    def __getitem__(self, contact: str) -> Waveform:
        return self._recording.waveforms[self._column(contact)]

    def session(self) -> Session:
        return Session(self)

    def session_seconds(self) -> float:
        """For how long RST stays high, in a kind of capture that shows it."""
        if "rst" not in KINDS[self._entry.shows].channels:
            return self._recording.seconds
        first, flips = self["rst"].flips(0.8 * HALF_SUPPLY, 1.2 * HALF_SUPPLY)
        highs = np.diff([0, *flips, len(self.whole)])[int(not first) :: 2]
        return float(highs.max(initial=0)) * self.interval

    def clock(self) -> Clock:
        """CLK, from a capture that shows its edges."""
        clock = clock_of(self["clk"])
        if not clock or clock.cycles < _FEWEST_CYCLES:
            raise self.unusable(f"too short, or the wrong channel: CLK must run for {_FEWEST_CYCLES} cycles or more")
        self.need_interval(clock.period * self.interval / _SAMPLES_A_CYCLE)
        self.need_power(self.whole)
        return clock

    def load_current(self) -> Waveform:
        """In mA, from a current probe or from the voltage at the load's switched end."""
        load = self["load"]
        amperes = load.values
        if self._load_is_in_volts:
            across = self["vcc"].values - load.values if self.condition.stimulus == "load_to_vcc" else load.values
            amperes = across / IO_LOAD_OHM
        # The median of three leaves out the instant at which the line's own capacitance discharges.
        medians = np.median([amperes[:-2], amperes[1:-1], amperes[2:]], axis=0)
        return Waveform(np.pad(medians * 1e3, 1, mode="edge"), load.start, load.interval)

    def load_noise(self) -> float:
        """In mA: a current that the instrument may show where none flows."""
        of_voltage = 1e3 * self.voltage_accuracy / IO_LOAD_OHM if self._load_is_in_volts else 0
        # Towards VCC, the current is the difference of two channels.
        return max(self.accuracy("current_ma"), of_voltage * (1 + (self.condition.stimulus == "load_to_vcc")))

    @property
    def _load_is_in_volts(self) -> bool:
        return self._recording.scope.channels[self._column("load")].unit == "V"

    def accuracy(self, key: str) -> float:
        return declared_accuracy(self._entry.accuracy, key)

    @property
    def voltage_accuracy(self) -> float:
        return self.accuracy("voltage_v")

    def time_accuracy(self, limit: float) -> float:
        """In seconds, for a time whose limit is `limit`."""
        accuracy = self.accuracy("time_ns") * NS
        if accuracy > limit / 2:
            raise self.unusable(
                f"time_ns = {accuracy / NS:g} is too coarse for a limit of {limit / NS:,.0f} ns. "
                "Give this capture its own accuracy"
            )
        return accuracy

    def unusable(self, reason: str) -> NotTestable:
        return NotTestable(f"{self._recording.name}: {reason}")

    def failure(self, reason: str, at: float | None = None) -> ProductFailure:
        return ProductFailure(f"{reason}\n{self._place(at)}")

    def note(self, text: str) -> None:
        self._sheet.note(text)

    def need_interval(self, longest: float) -> None:
        if self.interval > longest * 1.01:
            raise self.unusable(f"too slow at {sample_rate(self.interval)}. Sample at {sample_rate(longest)} or faster")

    def need_power(self, window: range) -> None:
        if not window or np.median(self["vcc"].values[window.start : window.stop]) < HALF_SUPPLY:
            raise self.unusable("VCC is off. Check the channels, the probe's attenuation and that it is DC coupled")

    def volts(self, level: Level, index: int) -> float:
        return float(self._limit(level, np.array([index]), "lowest")[0])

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
        self._sheet.measure(
            quantity, value, label, self._place(at), lambda: plot(title, shown, window, lines or {}, unit)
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
            self._sheet.measure(quantity, value, str(self.condition), place, lambda: drawn)

    def monitor(self, name: str, contact: str, window: range, band: Band, steady: Sequence[Side] = ()) -> None:
        """Hold every sample of a window to a band. On a `steady` side the level counts, and samples may ring."""
        waveform = self[contact]
        samples = np.arange(window.start, window.stop), waveform.values[window.start : window.stop]
        ringing = Band(
            band.low._replace(volts=band.low.volts - RING * ("lowest" in steady)),
            band.high._replace(volts=band.high.volts + RING * ("highest" in steady)),
        )
        for side in ("lowest", "highest"):
            if side in steady:
                self._within(name, contact, *waveform.steady(window), band, side, window)
            self._within(name, contact, *samples, ringing if side in steady else band, side, window)

    def expect_steady(self, name: str, contact: str, window: range, band: Band) -> None:
        """The levels in a window, whatever perturbs them."""
        levels = self[contact].steady(window)
        for side in ("lowest", "highest"):
            self._within(name, contact, *levels, band, side, window)

    def expect_levels(self, name: str, contact: str, plateaus: Iterable[Plateau], high: Band, low: Band) -> None:
        """The steady level of each plateau."""
        every = list(plateaus)
        for is_high, band in ((True, high), (False, low)):
            chosen = [plateau for plateau in every if plateau.high == is_high]
            places = np.array([plateau.middle for plateau in chosen], dtype=np.intp)
            levels = np.array([plateau.level for plateau in chosen], dtype=np.float32)
            self._both_sides(f"{name} {'high' if is_high else 'low'} level", contact, places, levels, band, chosen)

    def expect_unperturbed(
        self,
        name: str,
        contact: str,
        plateaus: Iterable[Plateau],
        high: Band,
        low: Band,
        longest_edge: float,
        until: int | None = None,
    ) -> None:
        """Every sample of each plateau, from when its edge is over, or should be, until the next one begins."""
        waveform, every, tail = self[contact], list(plateaus), EDGE_TAIL * longest_edge
        for is_high, band, inner in ((True, high, high.low), (False, low, low.high)):
            if chosen := [plateau for plateau in every if plateau.high == is_high]:
                limit = self.volts(inner, chosen[0].middle)
                places = np.concatenate([waveform.settled(one, limit, self.voltage_accuracy, tail) for one in chosen])
                if until is not None:
                    # A signal that has not settled by then is judged by where it has got to.
                    places = np.append(places[places < until], until - 1)
                title = f"{name} while {'high' if is_high else 'low'}"
                self._both_sides(title, contact, places, waveform.values[places], band, chosen)

    def expect_edges(self, name: str, contact: str, edges: Iterable[Edge], limit: float, rule: str = "") -> None:
        """The longest rise and the longest fall, from 10 to 90 %."""
        waveform, every = self[contact], list(edges)
        scale, unit = (NS, "ns") if rule else time_unit(2 * limit)
        for rising in (True, False):
            if chosen := [edge for edge in every if edge.rising == rising]:
                edge = max(chosen, key=lambda edge: edge.samples)
                title = f"{name} {'rise' if rising else 'fall'} time"
                quantity = Quantity(title, unit, None, limit / scale, self.time_accuracy(limit) / scale, rule)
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
        self._sheet.lack(
            f"{self._recording.name}: too coarse to tell whether {quantity.name} is within its limit, "
            f"at {figure(value)} ± {doubt:.2g} {quantity.unit}"
        )
        return False

    def _both_sides(
        self, name: str, contact: str, places: Indices, values: Values, band: Band, plateaus: Sequence[Plateau]
    ) -> None:
        reach = 2 * min((plateau.stop - plateau.start for plateau in plateaus), default=0)
        for side in ("lowest", "highest"):
            self._within(name, contact, places, values, band, side, reach)

    def _within(
        self, name: str, contact: str, places: Indices, values: Values, band: Band, side: Side, view: range | int
    ) -> None:
        """`view` is the window to plot, or how many samples on either side of the worst."""
        if not len(places):
            return
        low, high = self._limit(band.low, places, "lowest"), self._limit(band.high, places, "highest")
        worst = int((values - low if side == "lowest" else high - values).argmin())
        at, least, most = int(places[worst]), float(low[worst]), float(high[worst])
        rule = f"{band.low} to {band.high}" if band.low.of_vcc or band.high.of_vcc else ""
        self.expect(
            Quantity(name, "V", least, most, self.voltage_accuracy, rule),
            round(float(values[worst]), 5),
            {CONTACT_NAMES[contact]: self[contact]},
            view if isinstance(view, range) else range(at - view, at + view),
            {str(band.low): least, str(band.high): most},
            at=at,
            side=side,
        )

    def _limit(self, level: Level, places: Indices, side: Side) -> NDArray[np.float64]:
        if not level.of_vcc:
            return np.full(len(places), level.volts)
        vcc = self["vcc"]
        steady, instant = vcc.steady_at(places), vcc.values[places]
        # The steady level leaves VCC's noise out, but lags while VCC moves. The kinder of the two then counts.
        kinder = np.minimum(steady, instant) if side == "lowest" else np.maximum(steady, instant)
        moving = (np.abs(steady - instant) > self.voltage_accuracy) | (steady < SUPPLY.low.volts)
        return level.volts + level.of_vcc * np.where(moving, kinder, steady)

    def _column(self, contact: str) -> int:
        if contact not in self._columns:
            scope, name = self._recording.scope, CONTACT_NAMES[contact]
            try:
                column = scope.column(self._entry.channels.get(contact, contact))
            except InputError as error:
                raise InputError(f"{error} In {MANIFEST}, set channels.{contact} to the one with {name}.") from None
            if other := next((other for other, used in self._columns.items() if used == column), None):
                raise InputError(
                    f"{scope.path}: {CONTACT_NAMES[other]} and {name} are one channel. Mend channels in {MANIFEST}."
                )
            if contact != "load" and scope.channels[column].unit != "V":
                raise self.unusable(f"the channel of {name} is not in volts")
            if (volts := self._recording.clipped_at(column, self._entry.range_v)) is not None:
                raise self.unusable(
                    f"{name} is clipped at {figure(volts)} {scope.channels[column].unit}. Keep the whole signal on "
                    f"the screen; if it was, give the screen as range_v in {MANIFEST}"
                )
            self._columns[contact] = column
        return self._columns[contact]

    def _place(self, at: float | None) -> str:
        place = self._recording.name
        if at is not None:
            time = self._recording.waveforms[0].time(at)
            scale, unit = time_unit(time)
            place += f" at {figure(time / scale)} {unit}"
        return f"See {place} ({self.condition})." if str(self.condition) else f"See {place}."
