"""The layout of a dossier's folder, and the record that each subcase has in it."""

import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from .._cases.sections import OWN
from .._input.errors import InputError
from .._input.text import printable
from .._record.failure_text import labelled
from .._record.result import Result
from .._rules.finding import Finding
from .._trace.storage import trace_to_json
from .._trace.text import render
from .evidence_used import EvidenceUsed
from .figures import measurement_text
from .files import FORMAT, UNFINISHED, Damaged, stored_json, to_json, with_member, write_whole
from .header import Header

HEADER, RESULTS, REPORT, MANIFEST = "run.json", "results.json", "report.html", "manifest.sha256"
RECORDS, TRACES, SUPERSEDED, EVIDENCE = "cases", "traces", "superseded", "evidence-used"
EVIDENCE_TOML, INVENTORY = "evidence.toml", "inventory.json"
SOURCES = (
    HEADER,
    f"{RECORDS}/*.json",
    f"{SUPERSEDED}/*.json",
    f"{EVIDENCE}/*/{EVIDENCE_TOML}",
    f"{EVIDENCE}/*/{INVENTORY}",
)
"""The files from which the others follow."""
DERIVED = (MANIFEST, RESULTS, REPORT)
_NAME_LENGTH = 80


@dataclass
class Record:
    """What is cached here is needed for both the files and the report."""

    result: Result
    sitting: int
    """Counts from 1."""
    evidence: str | None = None
    """The fingerprint of the evidence: empty if there was none, None if the subcase reads no evidence."""

    @cached_property
    def name(self) -> str:
        return file_stem(self.result.id, self.result.section)

    @property
    def superseded_file(self) -> str:
        return f"{SUPERSEDED}/{self.name}.sitting-{self.sitting}.json"

    @cached_property
    def trace_table(self) -> str:
        return render(self.result.trace, self.result.failed_at) if self.result.trace.events else ""

    @cached_property
    def trace_json(self) -> str:
        return to_json(trace_to_json(self.result.trace))

    def is_from_evidence(self, finding: Finding) -> bool:
        """Otherwise it arose on the bench."""
        return bool(self.evidence) and finding.at is None and not finding.rule.startswith("product.")

    def json_text(self) -> str:
        stored = {"format": FORMAT, "sitting": self.sitting, "evidence": self.evidence}
        return with_member(to_json(stored | self.result.to_json(with_trace=False)), "trace", self.trace_json)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Record":
        evidence = None if stored["evidence"] is None else str(stored["evidence"])
        return cls(Result.from_json(stored), int(stored["sitting"]), evidence)


def file_stem(subcase_id: str, section: str) -> str:
    """A name that needs no quoting on any system. A vendor's ids can be any text, so a hash keeps them apart."""
    stem = re.sub(r"[^A-Za-z0-9.-]+", "_", subcase_id).strip("_.-")
    if section != OWN.name:
        return stem
    return f"own_{stem[-_NAME_LENGTH:]}_{sha256(subcase_id.encode(errors='replace')).hexdigest()[:8]}"


def trace_text(record: Record) -> str:
    result = record.result
    said = [f"{labelled(finding)}: {finding.text}" for finding in result.findings] or [result.reason]
    if result.findings and result.own_criteria:
        said.append(f"Own criteria: {result.own_criteria.replace('_', ' ')}")
    parts = [result.heading, f"Verdict: {result.verdict}", *said, f"Bench: {result.bench}"]
    parts += ["SIMULATED: this is about a model or synthetic evidence."] * result.simulated
    parts += [f"Note: {note}" for note in result.notes]
    parts += [f"Ruling: {name}: {sentence}" for name, sentence in result.rulings.items()]
    blocks = [
        "\n".join(filter(None, parts)),
        record.trace_table,
        "\n".join(map(measurement_text, result.measurements)),
        result.output and f"Output of the product:\n{result.output.rstrip()}",
    ]
    return printable("\n\n".join(filter(None, blocks))) + "\n"


def dossier_around(file: Path) -> Path | None:
    """The dossier that has this among its own files."""
    inner = file.parent.name in (RECORDS, TRACES)
    folder = file.parent.parent if inner else file.parent
    return folder if (inner or file.name in (HEADER, *DERIVED)) and Folder(folder).holds_run() else None


def file_for_folder(file: Path) -> InputError:
    folder = dossier_around(file)
    return InputError(f"{file} is a file. Give the dossier's folder" + (f": {folder}" if folder else "."))


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._records, self._traces = path, path / RECORDS, path / TRACES
        self._lock: int | None = None

    def holds_run(self) -> bool:
        return (self.path / HEADER).exists()

    def read_header(self) -> Header:
        if self.path.is_file():
            raise file_for_folder(self.path)
        if not self.holds_run():
            cause = f"it has no {HEADER}" if self.path.is_dir() else "there is no such folder"
            raise InputError(f"{self.path} is not a dossier: {cause}. Give the folder that --emvl1-out wrote.")
        with stored_json(self.path / HEADER, "a dossier's header") as stored:
            return Header.from_json(stored)

    def write_header(self, header: Header) -> None:
        write_whole(self.path / HEADER, to_json(header.to_json(), indent=1) + "\n", sync=True)
        for name in (RECORDS, TRACES):
            (self.path / name).mkdir(exist_ok=True)

    def read_records(self) -> tuple[dict[str, Record], list[str]]:
        """The records by name, and the names of the files that are damaged."""
        records, damaged = {}, []
        for path in sorted(self._records.glob("*.json")):
            try:
                with stored_json(path, "a subcase's record") as stored:
                    record = Record.from_json(stored)
                # A stray copy must not stand in for the record itself.
                if record.name == path.stem:
                    records[record.name] = record
                    continue
            except Damaged:
                pass
            damaged.append(f"{RECORDS}/{path.name}")
        return records, damaged

    def write_record(self, record: Record, sync: bool) -> None:
        """The record comes last: once it is there, the subcase counts as done."""
        self.write_trace_text(record)
        write_whole(f"{self._records}{os.sep}{record.name}.json", record.json_text() + "\n", sync)

    def write_trace_text(self, record: Record) -> None:
        write_whole(f"{self._traces}{os.sep}{record.name}.txt", trace_text(record))

    def write_superseded(self, record: Record) -> None:
        (self.path / SUPERSEDED).mkdir(exist_ok=True)
        write_whole(self.path / record.superseded_file, record.json_text() + "\n", sync=True)

    def read_superseded(self) -> list[Record]:
        records = []
        for path in sorted(self.path.glob(f"{SUPERSEDED}/*.json")):
            with stored_json(path, "a superseded record") as stored:
                records.append(Record.from_json(stored))
        return records

    def write_evidence(self, evidence: EvidenceUsed, toml: bytes) -> None:
        folder = self.path / EVIDENCE / evidence.name
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(folder / EVIDENCE_TOML, toml, sync=True)
        write_whole(folder / INVENTORY, to_json({"format": FORMAT} | evidence.inventory, indent=1) + "\n", sync=True)

    def read_evidence(self) -> dict[str, EvidenceUsed]:
        """By fingerprint."""
        found = []
        for path in sorted(self.path.glob(f"{EVIDENCE}/*/{INVENTORY}")):
            with stored_json(path, "an inventory of evidence") as stored:
                found.append(EvidenceUsed.from_json(stored))
        return {evidence.fingerprint: evidence for evidence in found}

    def remove_derived(self) -> None:
        for name in DERIVED:
            (self.path / name).unlink(missing_ok=True)
        self.remove_unfinished()

    def remove_unfinished(self) -> None:
        for folder in (".", RECORDS, TRACES, SUPERSEDED, f"{EVIDENCE}/*"):
            for path in self.path.glob(f"{folder}/*{UNFINISHED}"):
                path.unlink()

    def remove_run(self) -> None:
        """Other files stay. The old header stays too until it is replaced, so no record is ever without its own."""
        self.remove_derived()
        for path in [path for pattern in (*SOURCES[1:], f"{TRACES}/*.txt") for path in self.path.glob(pattern)]:
            path.unlink()
        for folder in (*self.path.glob(f"{EVIDENCE}/*"), self.path / EVIDENCE, self.path / SUPERSEDED):
            with suppress(OSError):
                folder.rmdir()

    def lock(self) -> None:
        """Keep other writers out. The system lets go when this process ends, however it ends."""
        if sys.platform == "win32":
            return
        import fcntl

        self._lock = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.unlock()
            # Any other error means a file system without locks.
            if isinstance(error, BlockingIOError):
                raise InputError(f"{self.path}: another run is writing to this dossier. Wait for its end.") from None

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None
