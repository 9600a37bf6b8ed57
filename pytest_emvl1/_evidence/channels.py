"""A capture's waveforms by contact, as far as they can be believed, and what its instrument is good for."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._ics.model import TerminalIcs
from .._input.errors import InputError
from .._record.verdicts import NotTestable, ProductFailure
from .._rules.rule import Rule
from .._trace.text import figure
from . import plausibility
from .limits import NS, Level, Limits
from .manifest import MANIFEST, Entry
from .plan import CONTACT_NAMES, KINDS, Condition, sample_rate
from .plots import time_unit
from .recording import Recording
from .sheet import Check, Sheet, declared_accuracy, findings_of
from .waveform import Indices, Waveform

Side = Literal["lowest", "highest"]


class Channels:
    """Raises NotTestable for a channel that cannot be what it is said to be, and InputError for one that is missing."""

    def __init__(
        self, recording: Recording, entry: Entry, condition: Condition, sheet: Sheet, ics: TerminalIcs
    ) -> None:
        self._recording, self._entry, self._kind = recording, entry, KINDS[entry.shows]
        self.sheet, self.condition, self.ics = sheet, condition, ics
        self.limits = Limits(ics.edition, ics.supply_class)
        self.interval = recording.waveforms[0].interval
        self.whole = range(len(recording.waveforms[0]))
        self._columns: dict[str, int] = {}
        self._waveforms: dict[str, Waveform] = {}
        self.need_interval(self._kind.interval)
        vcc = recording.waveforms[self._column("vcc")]
        self.supply = plausibility.supply_level(vcc)
        """The volts of VCC while it is on."""
        self.half = self.supply / 2
        """Tells on from off, and high from low. Whether a level is right is judged apart."""
        self.doubt(plausibility.of_supply(self.supply, self.limits))
        self._other_class = plausibility.of_class(self.supply, self.limits)
        if not self._kind.judges_vcc:
            self.doubt(self._other_class)
        elif self._kind.channels == ("vcc",) or recording.noise:
            self.doubt(plausibility.of_stillness("vcc", vcc))
        self["vcc"]

    def __getitem__(self, contact: str) -> Waveform:
        if contact not in self._waveforms:
            waveform = replace(self._recording.waveforms[self._column(contact)], supply=self.supply)
            if contact != "load":
                must_be_high = contact not in self._kind.may_stay_low
                self.doubt(plausibility.of_contact(contact, waveform, must_be_high))
                self._refuse_copy(contact, waveform)
            self._refuse_clipping(contact)
            self._waveforms[contact] = waveform
        return self._waveforms[contact]

    def unit_of(self, contact: str) -> str:
        return self._recording.scope.channels[self._column(contact)].unit

    def accuracy(self, key: str) -> float:
        return declared_accuracy(self._entry.accuracy, key)

    @property
    def voltage_accuracy(self) -> float:
        accuracy, vcc = self.accuracy("voltage_v"), self.limits.vcc
        if accuracy > (most := round((vcc.most_v - vcc.least_v) / 4, 3)):
            raise self.unusable(
                f"voltage_v = {accuracy:g} is too coarse for class {self.limits.supply_class}, which needs {most:g}"
            )
        self.doubt(plausibility.of_resolution(self._recording.step, accuracy))
        return accuracy

    def time_accuracy(self, limit: float) -> float:
        """In seconds, for a time whose limit is `limit`."""
        accuracy = self.accuracy("time_ns") * NS
        if accuracy > limit / 2:
            raise self.unusable(
                f"time_ns = {accuracy / NS:g} is too coarse for a limit of {limit / NS:,.0f} ns. "
                "Give this capture its own accuracy"
            )
        return accuracy

    def need_interval(self, longest: float) -> None:
        if self.interval > longest * 1.01:
            raise self.unusable(f"too slow at {sample_rate(self.interval)}. Sample at {sample_rate(longest)} or faster")

    def need_power(self, window: range) -> None:
        if not window or np.median(self["vcc"].values[window.start : window.stop]) < self.half:
            raise self.unusable("VCC is off. Check the trigger and the channels")

    def unusable(self, reason: str) -> NotTestable:
        return NotTestable(f"{self._recording.name}: {reason}")

    def doubt(self, reason: str | None) -> None:
        if reason:
            raise self.unusable(reason)

    def failure(self, rule: Rule, reason: str, at: float | None = None) -> ProductFailure:
        return ProductFailure(f"{reason}\n{self.place(at)}", rule=rule)

    def check(self, check: Check, at: float | None = None) -> None:
        for finding in findings_of(check):
            self.sheet.find(finding, self.place(at))

    def place(self, at: float | None) -> str:
        place = self._recording.name
        if at is not None:
            time = self._recording.waveforms[0].time(at)
            scale, unit = time_unit(time)
            place += f" at {figure(time / scale)} {unit}"
        place += f" ({self.condition})" if str(self.condition) else ""
        return f"See {place}." + (f" {self._other_class}." if self._other_class else "")

    def volts(self, level: Level, index: int) -> float:
        return float(self._limit(level, np.array([index]), "lowest")[0])

    def _limit(self, level: Level, places: Indices, side: Side) -> NDArray[np.float64]:
        if not level.of_vcc:
            return np.full(len(places), level.volts)
        vcc = self["vcc"]
        steady, instant = vcc.steady_at(places), vcc.values[places]
        # The steady level leaves VCC's noise out, but lags while VCC moves. The kinder of the two then counts.
        kinder = np.minimum(steady, instant) if side == "lowest" else np.maximum(steady, instant)
        moving = (np.abs(steady - instant) > self.voltage_accuracy) | (steady < self.limits.vcc.least_v)
        return level.volts + level.of_vcc * np.where(moving, kinder, steady)

    def _column(self, contact: str) -> int:
        if contact not in self._columns:
            scope, name = self._recording.scope, CONTACT_NAMES[contact]
            try:
                column = scope.column(self._entry.channels.get(contact, contact))
            except InputError as error:
                several = ' If each channel has a file, list them: file = ["C1*.csv", "C2*.csv"].'
                cure = f"In {MANIFEST}, set channels.{contact} to the one with {name}."
                raise InputError(f"{error} {cure}{several * (len(scope.channels) == 1)}") from None
            if other := next((other for other, used in self._columns.items() if used == column), None):
                raise InputError(
                    f"{scope.name}: {CONTACT_NAMES[other]} and {name} are one channel. Mend channels in {MANIFEST}."
                )
            if scope.channels[column].unit not in (("V", "A") if contact == "load" else ("V",)):
                raise self.unusable(f"the channel of {name} is not in volts{' or amperes' * (contact == 'load')}")
            self._columns[contact] = column
        return self._columns[contact]

    def _refuse_copy(self, contact: str, waveform: Waveform) -> None:
        for other, known in self._waveforms.items():
            if np.array_equal(known.values, waveform.values):
                names = f"{CONTACT_NAMES[other]} and {CONTACT_NAMES[contact]}"
                raise self.unusable(
                    f"{names} have the same samples, so they are one channel. Export each contact's own"
                )

    def _refuse_clipping(self, contact: str) -> None:
        if (volts := self._recording.clipped_at(self._column(contact), self._entry.range_v)) is not None:
            raise self.unusable(
                f"{CONTACT_NAMES[contact]} is clipped at {figure(volts)} {self.unit_of(contact)}. Keep the whole "
                f"signal on the screen; if it was, give the screen as range_v in {MANIFEST}"
            )
