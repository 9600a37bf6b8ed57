"""A run as a comparison needs it. results.json is enough, so a CI need keep no more than that."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from .._record.result import Measurement
from .._record.verdicts import Verdict
from .._rules.book import UNNAMED
from .contents import Contents
from .files import stored_json
from .folder import MANIFEST, RESULTS, Folder, dossier_around, file_for_folder
from .header import statements
from .reservations import qualified
from .results_file import results_json
from .verification import check_results, check_whole

Key = tuple[bool, str]
"""A subcase's standing and number: the suffix of its id follows the ICS, which may have changed."""


class Case(NamedTuple):
    key: Key
    id: str
    title: str
    verdict: Verdict
    reason: str
    condition: str
    mandatory: bool
    findings: dict[str, str]
    """The text of each, by rule."""
    tightest: dict[tuple[str, str], tuple[float, Measurement]]
    """The least margin of each quantity, by name and unit."""


class Run(NamedTuple):
    path: Path
    kind: str
    description: str
    ics: dict[str, str]
    commands: list[str] | None
    cases: dict[Key, Case]


def read_run(path: Path) -> Run:
    """From a results.json or a dossier, even one that was cut off. What a manifest disowns is refused."""
    if path.is_file() and path.name != RESULTS and (dossier_around(path) or path.suffix.lower() == ".html"):
        raise file_for_folder(path)
    file = path / RESULTS if path.is_dir() else path
    has_manifest = file.name == RESULTS and file.with_name(MANIFEST).exists()
    if path.is_dir() and not has_manifest and (Folder(path).holds_run() or not file.exists()):
        return _run(path, json.loads(results_json(Contents.read(Folder(path)))), verified=False)
    if path.is_dir() and has_manifest:
        check_whole(path)
    with stored_json(file, "a dossier's results.json") as stored:
        if has_manifest:
            check_results(file.parent)
        return _run(path, stored, has_manifest)


def _run(path: Path, stored: dict[str, Any], verified: bool) -> Run:
    labels = [str(one["label"]) for one in stored.get("reservations", ())]
    verdict = qualified(stored["verdict"], bool(stored["simulated"]), bool(stored.get("simulated_line")), labels)
    description = f"{path}: {verdict}; {stored['bench']}" + "; not verified, since it has no manifest" * (not verified)
    cases = {case.key: case for case in map(_case, stored["cases"])}
    commands = None if stored.get("commands") is None else list(map(str, stored["commands"]))
    return Run(path, str(stored["product"]["kind"]), description, statements(stored["ics"]), commands, cases)


def _case(stored: dict[str, Any]) -> Case:
    measured = [
        (float(one["margin"]), Measurement.from_json(one))
        for one in stored["measurements"]
        if one["margin"] is not None
    ]
    tightest = {(one.name, one.unit): (margin, one) for margin, one in sorted(measured, key=lambda pair: -pair[0])}
    verdict = Verdict(stored["verdict"])
    reason, condition = str(stored["reason"]), str(stored["condition"])
    findings = {str(one["rule"]): str(one["text"]) for one in stored.get("findings", ())}
    if (findings and verdict is not Verdict.FAIL) or (reason and verdict is Verdict.PASS):
        raise ValueError(f'{stored["id"]} contradicts itself: its verdict is "{verdict}", and it says why it failed')
    if verdict is Verdict.FAIL and not findings:
        findings = {UNNAMED: reason}
    key = bool(stored["official"]), str(stored["number"])
    title, mandatory = stored["title"], stored["mandatory"]
    return Case(key, stored["id"], title, verdict, reason, condition, mandatory, findings, tightest)
