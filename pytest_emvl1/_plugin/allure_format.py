"""A result in the format that Allure reads."""

import json
from collections import Counter
from functools import lru_cache
from hashlib import md5
from html import escape
from typing import Any

from .._dossier.figures import measurement_text
from .._record.result import Result
from .._record.verdicts import Verdict
from .._rules.book import rules
from .._rules.finding import Finding
from .._trace.events import CARD
from .._trace.text import Row
from .carried import foremost

Json = dict[str, Any]
_Category = tuple[str, bool]
"""A rule, and whether it is a known failure."""

_STATUSES = {Verdict.PASS: "passed", Verdict.FAIL: "failed", Verdict.ERROR: "broken"}
_LEADS = {Verdict.NOT_APPLICABLE: "Not applicable", Verdict.NOT_TESTABLE: "Not testable", Verdict.ERROR: "Bench error"}
_KNOWN, _OPTIONAL = "Known failure", "Optional subcase"


def categories() -> list[Json]:
    """Two for each rule, so that they serve whatever results the folder holds. Allure shows those that have any.

    Some versions of Allure put a result in the first category that matches, and some in all. So only one matches.
    """

    def category(name: str, status: str, pattern: str) -> Json:
        return {"name": name, "matchedStatuses": [status], "messageRegex": f"^{pattern}[\\s\\S]*$"}

    leads = {"": f"(?:{_OPTIONAL}: )?", f"{_KNOWN}, ": f"{_KNOWN}: "}
    return [
        *(
            category(f"{name}{rule.id}: {rule.statement}", "failed", f"{lead}{rule.id.replace('.', '[.]')}: ")
            for name, lead in leads.items()
            for rule in rules().values()
        ),
        {"name": "Bench errors", "matchedStatuses": ["broken"]},
        category("Not testable on this bench", "skipped", f"{_LEADS[Verdict.NOT_TESTABLE]}: "),
    ]


class Filing:
    """A failure is filed under its foremost finding. A rule that is foremost nowhere takes one from another rule."""

    def __init__(self) -> None:
        self._filed: Counter[_Category] = Counter()
        self._spare: dict[tuple[_Category, _Category], tuple[str, Result, Finding]] = {}
        """A failure that the first category could take from the second."""

    def file(self, uuid: str, result: Result, excused: list[str]) -> Finding | None:
        if not result.all_findings:
            return None
        lead = foremost(result, excused)
        known = lead.rule in excused
        self._filed[lead.rule, known] += 1
        for finding in result.all_findings:
            if (finding.rule in excused) == known and not self._filed[finding.rule, known]:
                self._spare.setdefault(((finding.rule, known), (lead.rule, known)), (uuid, result, finding))
        return lead

    def refiled(self) -> dict[str, Json]:
        """New status details, by the uuid of their result."""
        details = {}
        for (taker, giver), (uuid, result, finding) in self._spare.items():
            if not self._filed[taker] and self._filed[giver] > 1 and uuid not in details:
                self._filed.update({taker: 1, giver: -1})
                details[uuid] = _details(result, finding, known=taker[1])
        return details


def describe(result: Result, table: list[Row], finding: Finding | None, known: bool, purpose: str, start: int) -> Json:
    """All but the attachments. `table` is the trace, `purpose` the case's docstring and `start` in milliseconds."""
    key = md5(result.id.encode(), usedforsecurity=False).hexdigest()
    test_case = f"{result.case} {result.title}" if result.case != result.title else result.title
    labels = {
        "parentSuite": result.section,
        "suite": test_case,
        "epic": result.section,
        "feature": test_case,
        "package": result.section,
        "severity": "normal" if result.mandatory else "minor",
        "framework": "pytest",
        "language": "python",
    }
    tags = [*result.markers, *["simulated"] * result.simulated, *["known failure"] * known]
    parameters = {**result.parameters, "ICS condition": result.condition or "none", "bench": result.bench}
    # Steps happen in line time, which their parameters give. Without times, Allure marks them "Unknown".
    step = {"status": "passed", "start": start, "stop": start}
    return {
        "start": start,
        "name": result.heading.replace("  ", " ", 1),
        "fullName": result.id,
        "historyId": key,
        "testCaseId": key,
        "titlePath": [result.section, test_case],
        "status": _STATUSES.get(result.verdict, "skipped"),
        "statusDetails": _details(result, finding, known),
        "descriptionHtml": _description(result, purpose),
        "labels": [
            *({"name": name, "value": value} for name, value in labels.items()),
            *({"name": "tag", "value": tag} for tag in tags),
            *({"name": "rule", "value": one.rule} for one in result.all_findings),
            *({"name": "requirement", "value": reference} for reference in result.requirements),
        ],
        # Allure 3 mixes parameters into the key of the history, unless they are excluded.
        "parameters": [{"name": name, "value": value, "excluded": True} for name, value in parameters.items()],
        "steps": [*_measurements(result, step), *_exchanges(table, result.failed_at, step)],
    }


def properties(facts: dict[str, str]) -> str:
    """A Java properties file, whose escapes are those of JSON."""
    escaped_space = "\\ "
    return "".join(f"{name.replace(' ', escaped_space)}={json.dumps(value)[1:-1]}\n" for name, value in facts.items())


def _details(result: Result, finding: Finding | None, known: bool) -> Json:
    if result.verdict is Verdict.PASS:
        return {}
    optional = "optional" in result.markers
    lead = _LEADS.get(result.verdict) or (_KNOWN if known else _OPTIONAL if optional else "")
    reason = f"{finding.rule}: {finding.text}" if finding else result.reason
    details: Json = {"message": f"{lead}: {reason}" if lead else reason}
    if result.verdict in _STATUSES:
        details["trace"] = result.failure_text(finding.rule if finding else None)
    return details


def _description(result: Result, purpose: str) -> str:
    paragraphs = [purpose, *result.notes]
    if result.requirements:
        paragraphs.insert(1, "Requirements: " + ", ".join(result.requirements))
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)


def _measurements(result: Result, step: Json) -> list[Json]:
    def judged(name: str, passed: bool) -> Json:
        return step | {"name": name, "status": "passed" if passed else "failed"}

    steps = [judged(measurement_text(measurement), measurement.passed) for measurement in result.measurements]
    passed = all(measurement.passed for measurement in result.measurements)
    return [judged("Measurements", passed) | {"steps": steps}] if steps else []


def _exchanges(table: list[Row], failed_at: int | None, step: Json) -> list[Json]:
    """A step for what the terminal does and what the card answers, with the bytes as its parameters."""
    groups: list[list[Row]] = []
    for row in table:
        if not groups or (row.side != CARD and (row.meaning or groups[-1][-1].side == CARD)):
            groups.append([])
        groups[-1].append(row)
    steps = [step | _exchange(group) for group in groups]
    if failed_at is not None and (begun := sum(group[0].time <= failed_at for group in groups)):
        steps[begun - 1]["status"] = "failed"
    return steps


def _exchange(group: list[Row]) -> Json:
    name, side, parameters = "", "", []
    for row in group:
        turn = ", " if row.side == side else f" → {row.side}: "
        name += turn + (row.meaning or row.lines[0])
        side = row.side
        if row.side:
            parameters.append({"name": _when(side, row.gap), "value": " ".join(row.lines)})
    return {"name": name.lstrip(" →,"), "parameters": parameters}


@lru_cache(maxsize=256)
def _when(side: str, gap: float | None) -> str:
    return side if gap is None else f"{side}, +{gap:,.1f} etu"
