"""The `evidence` fixture. It loads nothing heavy until there is a capture to judge."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from .._ics.model import Ics, TerminalIcs
from .._input.errors import import_extra
from .._record.result import Result
from .._record.verdicts import NotApplicable, NotTestable, ProductFailure
from . import rulings
from .files import Take
from .limits import REPETITIONS, SESSION_SECONDS, Limits
from .manifest import MANIFEST, Entry, Manifest, load_manifest
from .plan import KINDS, Condition, repeats_at_each_temperature, temperature_of
from .sheet import Sheet

if TYPE_CHECKING:
    from .capture import Capture

Criteria = Callable[["Capture"], object]

_NO_EVIDENCE = "needs captures or readings: give --emvl1-evidence=DIR (`emvl1 evidence init DIR` lists them)"
_NO_VOLTAGES = "The voltage criteria were not judged: they need the {} captures of --emvl1-evidence."
"""The summary and the dossier know such a record by how this note begins."""


def need_numpy() -> None:
    import_extra("numpy", "captures", "Evidence from an oscilloscope")


class Evidence:
    def __init__(self, folder: Path | None, ics: Ics, result: Result) -> None:
        if not isinstance(ics, TerminalIcs):
            raise NotApplicable('applies to terminals; the ICS has kind = "card"')
        self._folder, self._ics, self._result = folder, ics, result
        self.limits = Limits(ics.edition, ics.supply_class)
        self.sheet = Sheet(result)
        self.temperature = temperature_of(result.number)

    @contextmanager
    def judging(self) -> Iterator[Manifest]:
        """For a case that rests on evidence alone. The verdict comes at the end."""
        with self._recording() as manifest:
            yield manifest
        self.sheet.raise_if_incomplete()

    @contextmanager
    def alongside_bench(self, shows: str, criteria: Criteria, voltages: bool = True) -> Iterator[bool]:
        """Judge the captures of this kind, and then, whatever they show, what the case does on the bench.

        If the case has criteria on `voltages`, a folder of evidence must hold these captures.
        Gives whether the bench has a part in the subcase: it is taken to be at the nominal temperature.
        """
        result = self._result
        manifest = self._manifest() if self._folder else None
        if manifest and (self.temperature or any(map(manifest.takes, self._entries(manifest, shows)))):
            bench, simulated = result.bench, result.simulated
            with self._recording():
                self.judge(shows, criteria)
            if not self.temperature:
                result.bench, result.simulated = f"{bench}, and {result.bench}", simulated or result.simulated
        elif voltages:
            self.sheet.note(_NO_VOLTAGES.format(shows))
            if manifest:
                self.judge(shows, criteria)
        try:
            yield not self.temperature
        except (ProductFailure, NotTestable):
            self.sheet.note_gaps()
            raise
        self.sheet.raise_if_incomplete()

    def judge_all(self, **criteria: Criteria) -> None:
        """The whole of a case that holds each kind of capture named here to its criteria."""
        with self.judging():
            for shows, criteria_of_kind in criteria.items():
                self.judge(shows, criteria_of_kind)

    def judge(self, shows: str, criteria: Criteria) -> None:
        """Apply criteria to every capture of a kind, under each of the conditions that the case has for it."""
        manifest, kind = self._manifest(), KINDS[shows]
        entries, conditions = self._entries(manifest, shows), kind.conditions(self.limits)
        for entry in entries:
            if not any(condition.is_met_by(entry.condition) for condition in conditions):
                self.sheet.note(f"{entry.file} was left out: no case asks for {shows} at {entry.condition}.")
        judged: list[Take] = []
        for condition in conditions:
            if condition.stimulus in kind.stimuli_of(self._result.case):
                matching = [entry for entry in entries if condition.is_met_by(entry.condition)]
                judged += self._judge_condition(manifest, shows, condition, matching, criteria)
        if judged:
            self._refuse_twins(manifest, shows, judged)

    def _manifest(self) -> Manifest:
        if not self._folder:
            raise NotTestable(_NO_EVIDENCE)
        manifest = load_manifest(self._folder)
        manifest.check_product(self._ics)
        return manifest

    @contextmanager
    def _recording(self) -> Iterator[Manifest]:
        manifest, result = self._manifest(), self._result
        result.bench, result.simulated = f"evidence: {manifest.instruments or 'instruments not named'}", False
        if manifest.synthetic:
            self._mark_synthetic()
        if repeats_at_each_temperature(result.case):
            result.parameters["temperature"] = manifest.temperature_in_words(self.temperature) or "not stated"
        result.notes += manifest.notices
        try:
            with self.sheet.going_on():
                yield manifest
        finally:
            # What was found before a faulty file stands.
            self.sheet.close()

    def _mark_synthetic(self) -> None:
        if not self._result.simulated:
            self._result.bench, self._result.simulated = f"synthetic {self._result.bench}", True
        self.sheet.note("The evidence is synthetic: it comes from a model, not from a product.")

    def _entries(self, manifest: Manifest, shows: str) -> list[Entry]:
        return [entry for entry in manifest.captures if (entry.shows, entry.temperature) == (shows, self.temperature)]

    def _judge_condition(
        self, manifest: Manifest, shows: str, condition: Condition, entries: list[Entry], criteria: Criteria
    ) -> list[Take]:
        """Gives the captures that it looked at."""
        what = " at ".join(
            filter(None, (f"{shows} capture", manifest.conditions_in_words(self.temperature, condition)))
        )
        takes = self._whole_takes(manifest, entries, what)
        if not takes:
            return []
        need_numpy()
        from .capture import Capture
        from .plots import time_unit
        from .recording import read_recording

        is_repeated = self._result.case in KINDS[shows].repeated_in
        is_sustained = KINDS[shows].sustained and not is_repeated
        seconds = longest = 0.0
        for entry, take in takes:
            with self.sheet.going_on():
                recording = read_recording(take)
                if recording.synthetic:
                    self._mark_synthetic()
                for notice in recording.notices:
                    self.sheet.note(notice)
                seconds += recording.seconds
                capture = Capture(recording, entry, condition, self.sheet, self._ics)
                capture.is_last = take == takes[-1][1]
                criteria(capture)
                longest = max(longest, capture.session_seconds() if is_sustained else 0)
        scale, unit = time_unit(seconds)
        self.sheet.note(f"The {what}: {len(takes)} taken, {seconds / scale:.4g} {unit} in all.")
        if self.limits.edition == "emv96":
            self.sheet.lean_on(rulings.ONE_SET_OF_LIMITS)
        if self.limits.supply_class == "C" and condition.load_ma:
            self.sheet.lean_on(rulings.CLASS_C_LOAD)
        if is_repeated and len(takes) < REPETITIONS:
            self._need_statement(manifest, "watched_repetitions", REPETITIONS, f"{REPETITIONS} repetitions")
        if is_sustained and longest < SESSION_SECONDS:
            self._need_statement(manifest, "watched_seconds", SESSION_SECONDS, f"{SESSION_SECONDS:g} s of a session")
        return [take for _, take in takes]

    def _refuse_twins(self, manifest: Manifest, shows: str, takes: list[Take]) -> None:
        from .twins import find_twins

        twins = find_twins(manifest, shows)
        for pair in ((take.name, twins[take].name) for take in takes if take in twins):
            self.sheet.lack(
                f"{max(pair)} has the same samples as {min(pair)}. Each condition and repetition needs its own capture"
            )

    def _whole_takes(self, manifest: Manifest, entries: list[Entry], what: str) -> list[tuple[Entry, Take]]:
        takes = [(entry, take) for entry in entries for take in manifest.takes(entry)]
        if not takes:
            where = f"{entries[0].file} is not there" if entries else f"{MANIFEST} lists none"
            self.sheet.lack(f"needs the {what} ({where})")
            return []
        for entry in entries:
            if not any(owner is entry for owner, _ in takes):
                self.sheet.note(f"{entry.file} is listed but is not there.")
        for _, take in takes:
            if take.missing:
                self.sheet.lack(f"{take.name} lacks its file of {take.missing[0]}. Save every channel of a capture")
        return [(entry, take) for entry, take in takes if not take.missing]

    def _need_statement(self, manifest: Manifest, key: str, least: float, demand: str) -> None:
        """The captures hold less than the procedure asks for, so the operator must answer for the rest."""
        if manifest.procedure.get(key, 0) >= least:
            self.sheet.lean_on(rulings.WATCHED)
            self.sheet.note(
                f"The captures hold less than {demand}. The rest was not measured: it rests on the operator's "
                f"statement ({key} = {manifest.procedure[key]:g})."
            )
        else:
            self.sheet.lack(
                f"needs {demand} under each condition: capture as much, or watch it, save the worst and set "
                f"{key} = {least:g} under [procedure] in {MANIFEST}"
            )
