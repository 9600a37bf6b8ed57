"""Filling a dossier during a run, without ever mixing two products in it."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .._input.errors import InputError
from .._record.result import Result
from .._record.verdicts import Verdict
from .consistency import check_consistency
from .contents import Contents
from .evidence_used import EvidenceUsed
from .folder import DERIVED, EVIDENCE, HEADER, RECORDS, SUPERSEDED, TRACES, Folder, Record
from .header import LABORATORY, Firmware, Header, changes_between, now
from .publish import announcement, publish
from .subject import ELSEWHERE, Subject
from .succession import gives_way, is_settled, is_worth_keeping
from .verification import check_records, is_intact

_SLOW_SECONDS = 0.2
_UNCHANGED = "No result is new, so the dossier is as it was."


class Request(NamedTuple):
    resume: bool
    overwrite: bool
    remote: bool
    """Some bench is on another machine, so its firmware shows only with its first result."""
    evidence: EvidenceUsed | None = None
    evidence_toml: bytes = b""


class Recording:
    """Making one changes no file. Raises InputError, and OSError from the disk."""

    def __init__(self, path: Path, header: Header, request: Request) -> None:
        self.folder, self._header, self._request = Folder(path), header, request
        self.subject = Subject(path, header)
        self._evidence = request.evidence.fingerprint if request.evidence else ""
        self._records: dict[str, Record] = {}
        self._damaged: list[str] = []
        self._repeats: list[Record] = []
        """Results that came out as they are stored. Alone they are no reason to touch the dossier."""
        self._given: set[str] = set()
        """The names of the records that this sitting gave."""
        self._successions: list[str] = []
        self._header_stands = False
        """But for the new sitting, the header is the stored one."""
        self.has_begun = self._evidence_is_written = False
        self._last_write = time.monotonic()
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK | os.X_OK):
            raise InputError(f"{path}: cannot write to this folder. Give --emvl1-out another one.")
        self.folder.lock()
        try:
            self._take_over()
        except BaseException:
            self.folder.unlock()
            raise

    def settled(self) -> list[Result]:
        """The results of earlier sittings that need not be run again."""
        evidence_only = self.subject.evidence_only
        return [record.result for record in self._records.values() if is_settled(record, self._evidence, evidence_only)]

    def kept(self) -> list[Result]:
        """The results of earlier sittings that stand so far, whether or not they were tried again."""
        return [record.result for name, record in self._records.items() if name not in self._given]

    def see_files(self, named: list[Firmware], in_arguments: Mapping[str, str]) -> None:
        if self.subject.see_files(named, in_arguments):
            self.begin()
            self.folder.write_header(self._header)

    def add(self, result: Result, firmware: Firmware | None, reads_evidence: bool) -> None:
        try:
            self._add(result, firmware, reads_evidence)
        except KeyboardInterrupt:
            # The report comes next, and it must be about the records that are on disk.
            self.folder.remove_unfinished()
            self._add(result, firmware, reads_evidence)
            raise

    def begin(self) -> None:
        """Until now the folder is as it was, so a mistyped selection costs no dossier."""
        if not self.has_begun:
            (self.folder.remove_derived if self._request.resume else self.folder.remove_run)()
            self.folder.write_header(self._header)
            self.has_begun = True
            # The next manifest will vouch for these, so they must follow from the records.
            for record in self._records.values():
                self.folder.write_trace_text(record)
            for record in self._repeats:
                self._write(record, sync=False)

    def finish(self, interrupted: bool) -> list[str]:
        """What to tell the user. A whole dossier that gained nothing stays as it is, so its hash still holds."""
        if not self.has_begun and self._header_stands and is_intact(self.folder.path):
            return [*self._successions, _UNCHANGED, *announcement(self.folder, self._contents())]
        self.begin()
        sitting = self._header.sittings[-1]
        sitting.finished, sitting.interrupted = now(), interrupted
        lines = publish(self.folder, self._contents())
        # pytest ends with several passes of the garbage collector, which need not go through every trace.
        self._records = {name: record for name, record in self._records.items() if name not in self._given}
        return [*self._successions, *lines]

    def _add(self, result: Result, firmware: Firmware | None, reads_evidence: bool) -> None:
        if first_seen := self.subject.see_program(result, firmware):
            self.begin()
            self._header.firmware = first_seen
            self.folder.write_header(self._header)
        record = Record(result, len(self._header.sittings), self._evidence if reads_evidence else None)
        earlier = self._records.get(record.name)
        if earlier and not gives_way(earlier, record, self._request.evidence):
            self._successions += _held(earlier, record)
            return
        self._given.add(record.name)
        if earlier and not self.has_begun and _is_repeat(earlier, record):
            self._repeats.append(record)
            return
        self.begin()
        if earlier and is_worth_keeping(earlier, record) and not _is_repeat(earlier, record):
            self.folder.write_superseded(earlier)
            self._successions += _superseded(earlier, record)
        # Waiting for the disk is worth it only for results that were slow to get.
        self._write(record, sync=time.monotonic() - self._last_write > _SLOW_SECONDS)
        self._last_write = time.monotonic()

    def _write(self, record: Record, sync: bool) -> None:
        if record.evidence and self._request.evidence and not self._evidence_is_written:
            self.folder.write_evidence(self._request.evidence, self._request.evidence_toml)
            self._evidence_is_written = True
        self.folder.write_record(record, sync)
        self._records[record.name] = record

    def _contents(self) -> Contents:
        damaged = [name for name in self._damaged if Path(name).stem not in self._records]
        return Contents(self.folder, self._header, self._records.values(), damaged)

    def _take_over(self) -> None:
        path = self.folder.path
        if not self.folder.holds_run():
            for name in (*DERIVED, RECORDS, TRACES, SUPERSEDED, EVIDENCE):
                if (path / name).exists():
                    raise InputError(
                        f"{path} holds {name} but no {HEADER}, so it is no dossier and is left alone. "
                        "Give --emvl1-out another folder."
                    )
        elif self._request.resume:
            self._resume()
        elif not self._request.overwrite:
            raise InputError(
                f"{path} holds a run already. Add --emvl1-resume to run only the rest, "
                "or --emvl1-overwrite to replace it, or give another folder."
            )

    def _resume(self) -> None:
        path, new, old = self.folder.path, self._header, self.folder.read_header()
        if changes := changes_between(old.statements(), new.statements()):
            raise InputError(f"{path} holds a run with a different ICS: {'; '.join(changes)}. {ELSEWHERE}")
        if not check_records(path):
            old.note_rebuild()
        self._records, self._damaged = self.folder.read_records()
        check_consistency(path, old, self._records.values())
        results = [record.result for record in self._records.values()]
        self.subject.take_over(old, results, self._request.remote, bool(self._evidence))
        stated = {(key, getattr(sitting, key)) for sitting in old.sittings for key in LABORATORY}
        is_told = all((key, value) in stated for key in LABORATORY if (value := getattr(new.sittings[-1], key)))
        new.sittings[:0], new.rebuilds = old.sittings, old.rebuilds
        # Only the evidence tells of the subcases at further temperatures, and other evidence excuses none of them.
        listed = {required.id for required in new.required}
        new.required += [required for required in old.required if required.id not in listed]
        same_subject = (new.firmware_files, new.model) == (old.firmware_files, old.model)
        self._header_stands = same_subject and is_told and set(new.required) == set(old.required)


def _held(earlier: Record, later: Record) -> list[str]:
    line = f"{earlier.result.id} stays failed: this run's {later.result.verdict} cannot replace that failure."
    return [line] * (earlier.result.verdict is Verdict.FAIL and earlier.sitting != later.sitting)


def _superseded(earlier: Record, later: Record) -> list[str]:
    old, new = earlier.result, later.result
    line = f"Superseded: {old.id}  {old.verdict} in sitting {earlier.sitting}, now {new.verdict}"
    return [line] * (old.verdict is Verdict.FAIL or (old.verdict is Verdict.PASS and new.verdict is not Verdict.PASS))


def _is_repeat(earlier: Record, later: Record) -> bool:
    return replace(later, sitting=earlier.sitting).json_text() == earlier.json_text()
