"""The `evidence` fixture. It loads nothing heavy until there is a capture to judge."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from .._ics.model import Ics, TerminalIcs
from .._input.errors import import_extra
from .._record.result import Result
from .._record.verdicts import NotApplicable, NotTestable
from .limits import REPETITIONS, SESSION_SECONDS
from .manifest import MANIFEST, Entry, Manifest, load_manifest
from .plan import KINDS, Condition, repeats_at_each_temperature
from .sheet import Sheet

if TYPE_CHECKING:
    from .capture import Capture

Criteria = Callable[["Capture"], object]

_NO_EVIDENCE = "needs captures or readings: give --emvl1-evidence=DIR (`emvl1 evidence init DIR` lists them)"
_NO_VOLTAGES = "The voltage criteria were not judged: they need the {} captures of --emvl1-evidence."


def need_numpy() -> None:
    import_extra("numpy", "captures", "Evidence from an oscilloscope")


class Evidence:
    def __init__(self, folder: Path | None, ics: Ics, result: Result) -> None:
        if not isinstance(ics, TerminalIcs):
            raise NotApplicable('applies to terminals; the ICS has kind = "card"')
        self._folder, self._ics, self._result = folder, ics, result
        self.sheet = Sheet(result)
        self.temperature = int(result.number[-2:]) if repeats_at_each_temperature(result.case) else 0
        """Which of the manifest's temperatures the subcase is about. 0 is the nominal one."""

    @contextmanager
    def judging(self) -> Iterator[Manifest]:
        """For a case that rests on evidence alone. The verdict comes at the end."""
        with self._recording() as manifest:
            yield manifest
        self.sheet.raise_if_incomplete()

    @contextmanager
    def alongside_bench(self, shows: str, criteria: Criteria, voltages: bool = True) -> Iterator[bool]:
        """Judge the captures of this kind, and then what the case does on the bench.

        If the case has criteria on `voltages`, a folder of evidence must hold these captures.
        Gives whether the bench has a part in the subcase: it is taken to be at the nominal temperature.
        """
        result = self._result
        manifest = load_manifest(self._folder) if self._folder else None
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
        yield not self.temperature
        self.sheet.raise_if_incomplete()

    def judge_all(self, **criteria: Criteria) -> None:
        """The whole of a case that holds each kind of capture named here to its criteria."""
        with self.judging():
            for shows, criteria_of_kind in criteria.items():
                self.judge(shows, criteria_of_kind)

    def judge(self, shows: str, criteria: Criteria, stimuli: Sequence[str] = ()) -> None:
        """Apply criteria to every capture of a kind, under each of its conditions or those with these stimuli."""
        manifest, conditions = self._manifest(), KINDS[shows].conditions
        entries = self._entries(manifest, shows)
        for entry in entries:
            if not any(condition.is_met_by(entry.condition) for condition in conditions):
                self.sheet.note(f"{entry.file} was left out: no case asks for {shows} at {entry.condition}.")
        for condition in conditions:
            if not stimuli or condition.stimulus in stimuli:
                matching = [entry for entry in entries if condition.is_met_by(entry.condition)]
                self._judge_condition(manifest, shows, condition, matching, criteria)

    def _manifest(self) -> Manifest:
        if not self._folder:
            raise NotTestable(_NO_EVIDENCE)
        return load_manifest(self._folder)

    @contextmanager
    def _recording(self) -> Iterator[Manifest]:
        manifest, result = self._manifest(), self._result
        result.bench, result.simulated = f"evidence: {manifest.instruments or 'instruments not named'}", False
        if manifest.synthetic:
            self._mark_synthetic()
        if repeats_at_each_temperature(result.case):
            result.parameters["temperature"] = f"{manifest.temperatures[self.temperature]:g} °C"
        result.notes += manifest.notices
        with self.sheet.going_on():
            yield manifest
        self.sheet.close()

    def _mark_synthetic(self) -> None:
        if not self._result.simulated:
            self._result.bench, self._result.simulated = f"synthetic {self._result.bench}", True
        self.sheet.note("The evidence is synthetic: it comes from a model, not from a product.")

    def _entries(self, manifest: Manifest, shows: str) -> list[Entry]:
        return [entry for entry in manifest.captures if (entry.shows, entry.temperature) == (shows, self.temperature)]

    def _judge_condition(
        self, manifest: Manifest, shows: str, condition: Condition, entries: list[Entry], criteria: Criteria
    ) -> None:
        what = f"{shows} capture at " + ", ".join(
            filter(None, (f"{manifest.temperatures[self.temperature]:g} °C", str(condition)))
        )
        files = [(entry, path) for entry in entries for take in manifest.takes(entry) for path in take.paths]
        if not files:
            where = f"{entries[0].file} is not there" if entries else f"{MANIFEST} lists none"
            self.sheet.lack(f"needs the {what} ({where})")
            return
        need_numpy()
        from .capture import Capture
        from .plots import time_unit
        from .recording import read_recording

        for entry in entries:
            if not manifest.takes(entry):
                self.sheet.note(f"{entry.file} is listed but is not there.")
        is_repeated = self._result.case in KINDS[shows].repeated_in
        is_sustained = KINDS[shows].sustained and not is_repeated
        seconds = longest = 0.0
        for entry, path in files:
            name = path.relative_to(manifest.path.parent).as_posix()
            with self.sheet.going_on():
                recording = read_recording(path, name)
                if recording.synthetic:
                    self._mark_synthetic()
                for notice in recording.notices:
                    self.sheet.note(notice)
                seconds += recording.seconds
                capture = Capture(recording, entry, condition, self.sheet, self._ics, is_last=path == files[-1][1])
                criteria(capture)
                longest = max(longest, capture.session_seconds() if is_sustained else 0)
        scale, unit = time_unit(seconds)
        self.sheet.note(f"The {what}: {len(files)} taken, {seconds / scale:.4g} {unit} in all.")
        if is_repeated and len(files) < REPETITIONS:
            self._need_statement(manifest, "watched_repetitions", REPETITIONS, f"{REPETITIONS} repetitions")
        if is_sustained and longest < SESSION_SECONDS:
            self._need_statement(manifest, "watched_seconds", SESSION_SECONDS, f"{SESSION_SECONDS:g} s of a session")

    def _need_statement(self, manifest: Manifest, key: str, least: float, demand: str) -> None:
        """The captures hold less than the procedure asks for, so the operator must answer for the rest."""
        if manifest.procedure.get(key, 0) >= least:
            self.sheet.note(
                f"The captures hold less than {demand}. The rest was not measured: it rests on the operator's "
                f"statement ({key} = {manifest.procedure[key]:g})."
            )
        else:
            self.sheet.lack(
                f"needs {demand} under each condition: capture as much, or watch it, save the worst and set "
                f"{key} = {least:g} under [procedure] in {MANIFEST}"
            )
