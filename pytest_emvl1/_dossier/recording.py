"""Filling a dossier during a run, without ever mixing two products in it."""

import os
import time
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from .._input.errors import InputError
from .._record.result import Result
from .._record.verdicts import Verdict
from .contents import WORST_FIRST, Contents, is_off_line, was_on_the_line
from .files import files_under
from .folder import DERIVED, HEADER, RECORDS, TRACES, Folder, Record
from .header import Firmware, Header, changes_between, now
from .publish import announcement, publish
from .verification import check_records, is_intact

_SLOW_SECONDS = 0.2
_UNCHANGED = "No result is new, so the dossier is as it was."
_ELSEWHERE = "Give another folder, or --emvl1-overwrite to start again."


class Request(NamedTuple):
    resume: bool
    overwrite: bool
    evidence: Path | None
    remote: bool
    """Some bench is on another machine, so its firmware shows only with its first result."""


class Recording:
    """Making one changes no file. Raises InputError, and OSError from the disk."""

    def __init__(self, path: Path, header: Header, request: Request) -> None:
        self.folder, self._header, self._request = Folder(path), header, request
        self._records: dict[str, Record] = {}
        self._damaged: list[str] = []
        self._repeats: list[Record] = []
        """Results that came out as they are stored. Alone they are no reason to touch the dossier."""
        self._header_stands = False
        """But for the new sitting, the header is the stored one."""
        self._subject_is_fixed = self._awaits_firmware = self.has_begun = False
        self.evidence_only = False
        """A simulated bench merely stands in, while evidence is added to the dossier of another product."""
        self._last_write = time.monotonic()
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK | os.X_OK):
            raise InputError(f"{path}: cannot write to this folder. Give --emvl1-out another one.")
        self._evidence = _fingerprint(request.evidence, leave_out=path) if request.evidence else ""
        self.folder.lock()
        try:
            self._take_over()
        except BaseException:
            self.folder.unlock()
            raise

    def kept(self) -> list[Result]:
        """The results of earlier sittings that need not be run again."""
        return [record.result for record in self._records.values() if self._is_settled(record)]

    def add(self, result: Result, firmware: Firmware | None, reads_evidence: bool) -> None:
        if firmware or (self._awaits_firmware and was_on_the_line(result)):
            self._check_firmware(firmware)
        record = Record(result, len(self._header.sittings), self._evidence if reads_evidence else None)
        if not self.has_begun and self._is_repeat(record):
            self._repeats.append(record)
            return
        self.begin()
        earlier = self._records.get(record.name)
        # A second try in one sitting, as a rerun plugin makes, must not hide a failure.
        if earlier and earlier.sitting == record.sitting and _rank(earlier.result) < _rank(result):
            return
        # Waiting for the disk is worth it only for results that were slow to get.
        self.folder.write_record(record, sync=time.monotonic() - self._last_write > _SLOW_SECONDS)
        self._records[record.name], self._last_write = record, time.monotonic()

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
                self.folder.write_record(record, sync=False)
                self._records[record.name] = record

    def finish(self, interrupted: bool) -> list[str]:
        """What to tell the user. A whole dossier that gained nothing stays as it is, so its hash still holds."""
        if not self.has_begun and self._header_stands and is_intact(self.folder.path):
            return [_UNCHANGED, *announcement(self.folder, self._contents())]
        self.begin()
        sitting = self._header.sittings[-1]
        sitting.finished, sitting.interrupted = now(), interrupted
        self.folder.write_header(self._header)
        return publish(self.folder, self._contents())

    def _contents(self) -> Contents:
        damaged = [name for name in self._damaged if Path(name).stem not in self._records]
        return Contents(self._header, self._records.values(), damaged)

    def _is_repeat(self, record: Record) -> bool:
        earlier = self._records.get(record.name)
        return earlier is not None and replace(record, sitting=earlier.sitting).json_text() == earlier.json_text()

    def _take_over(self) -> None:
        path = self.folder.path
        if not self.folder.holds_run():
            for name in (*DERIVED, RECORDS, TRACES):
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
            raise InputError(f"{path} holds a run with a different ICS: {'; '.join(changes)}. {_ELSEWHERE}")
        check_records(path)
        self._records, self._damaged = self.folder.read_records()
        results = (record.result for record in self._records.values())
        self._subject_is_fixed = bool(old.firmware) or any(was_on_the_line(result) for result in results)
        new.sittings[:0] = old.sittings
        if not self._request.evidence:
            # Only the evidence tells of the subcases at further temperatures.
            listed = {required.id for required in new.required}
            new.required += [required for required in old.required if required.id not in listed]
        if self._subject_is_fixed:
            self._keep_subject(old)
        same_subject = (_sum(new.firmware), new.model) == (_sum(old.firmware), old.model)
        self._header_stands = same_subject and set(new.required) == set(old.required)

    def _keep_subject(self, old: Header) -> None:
        path, new = self.folder.path, self._header
        self._awaits_firmware = self._request.remote and bool(old.firmware) and not new.firmware
        firmware = old.firmware if self._awaits_firmware else new.firmware
        if (_sum(firmware), new.model) != (_sum(old.firmware), old.model):
            self.evidence_only = bool(new.model and not new.firmware and self._request.evidence)
            if not self.evidence_only:
                raise InputError(
                    f"{path} holds results for {old.subject}, and this run tests {new.subject}. {_ELSEWHERE}"
                )
        new.firmware, new.model = old.firmware, old.model

    def _is_settled(self, record: Record) -> bool:
        off_line = is_off_line(record.result)
        if off_line and record.evidence and not self._evidence:
            # Without its evidence it could only come out worse.
            return True
        if record.result.verdict in (Verdict.ERROR, Verdict.NOT_TESTABLE):
            return False
        if self.evidence_only and not off_line:
            return True
        return not self._evidence or record.evidence in (None, self._evidence)

    def _check_firmware(self, firmware: Firmware | None) -> None:
        header = self._header
        if _sum(firmware) == _sum(header.firmware):
            return
        if header.firmware or self._subject_is_fixed:
            found = f"the firmware {firmware}" if firmware else "no firmware file"
            raise InputError(
                f"{self.folder.path} holds results for {header.subject}, and the bench now has {found}. "
                "Put the first one back and add --emvl1-resume, or start again with --emvl1-overwrite."
            )
        self.begin()
        header.firmware = firmware
        self.folder.write_header(header)


def _sum(firmware: Firmware | None) -> str | None:
    return firmware.sha256 if firmware else None


def _rank(result: Result) -> int:
    return WORST_FIRST.index(result.verdict)


def _fingerprint(evidence: Path, leave_out: Path) -> str:
    """Captures can be gigabytes, so their names, sizes and dates stand for them."""
    ours = leave_out.resolve()
    paths = files_under(evidence.resolve()) if evidence.is_dir() else ()
    inside = ours.is_relative_to(evidence.resolve())
    states = {name: path.stat() for name, path in paths if path.is_file() and not (inside and ours in path.parents)}
    return sha256(ascii([(name, s.st_size, s.st_mtime_ns) for name, s in states.items()]).encode()).hexdigest()
