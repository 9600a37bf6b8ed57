"""results.json, the dossier for programs."""

from collections.abc import Iterable
from typing import Any

from .contents import OUTCOMES, Contents, Tally
from .files import FORMAT, to_json
from .folder import EVIDENCE, RECORDS, TRACES, Record
from .reservations import reservations

_CASE_KEYS = (
    *("id", "verdict", "reason", "number", "case", "section", "title", "variant", "mandatory", "official"),
    *("markers", "requirements", "parameters", "condition", "bench", "simulated", "notes", "location"),
    *("own_criteria", "rulings"),
)
_MEASUREMENT_KEYS = ("name", "value", "unit", "low", "high", "margin", "passed", "marginal")


def results_json(contents: Contents) -> str:
    """A cause or a case takes one line, so that grep and diff are of use."""
    header = contents.header
    files = [file._asdict() for file in header.firmware_files]
    summary = {
        "format": FORMAT,
        **_tally(contents.overall),
        "simulated": contents.simulated,
        "simulated_line": contents.simulated_line,
        "reservations": [one._asdict() for one in reservations(contents)],
        "marginal": [result.id for result in contents.marginal],
        "product": header.product,
        "ics": header.ics,
        "caveats": header.caveats,
        "commands": header.commands,
        "bench": "; ".join(contents.benches),
        "firmware": files[0] if files else None,
        "firmware_files": files,
        "sittings": [vars(sitting) for sitting in header.sittings],
        "sections": {name: _tally(tally) for name, tally in contents.sections.items()},
        "not_run": [required.id for required in contents.not_run],
        "damaged": contents.damaged,
        "rebuilds": [rebuild._asdict() for rebuild in header.rebuilds],
        "evidence": [f"{EVIDENCE}/{one.name}" for one in contents.evidence.values()],
        "superseded": [_superseded(old) for old, _ in contents.superseded],
    }
    causes = _lines({"rule": cause.rule.id, "subcases": cause.subcases} for cause in contents.causes)
    cases = _lines(map(_case, contents.records))
    return to_json(summary, indent=1).removesuffix("\n}") + f',\n "causes": {causes},\n "cases": {cases}\n}}\n'


def _lines(entries: Iterable[object]) -> str:
    return "[" + ",".join(f"\n  {to_json(entry)}" for entry in entries) + "\n ]"


def _tally(tally: Tally) -> dict[str, Any]:
    return {"verdict": tally.verdict, "counts": {outcome: tally.counts[outcome] for outcome in OUTCOMES}}


def _superseded(record: Record) -> dict[str, Any]:
    said = {key: getattr(record.result, key) for key in ("id", "verdict", "reason")}
    return said | {"sitting": record.sitting, "record": record.superseded_file}


def _case(record: Record) -> dict[str, Any]:
    result, name = record.result, record.name
    return {
        **{key: getattr(result, key) for key in _CASE_KEYS},
        "findings": [finding.to_json() for finding in result.all_findings],
        "measurements": [{key: getattr(one, key) for key in _MEASUREMENT_KEYS} for one in result.measurements],
        "sitting": record.sitting,
        "record": f"{RECORDS}/{name}.json",
        "trace": f"{TRACES}/{name}.txt",
    }
