"""The report's list of all subcases. Each row carries its detail, packed until the reader opens it."""

import zlib
from base64 import b64encode
from collections import Counter
from collections.abc import Container

from .._record.result import Result
from .._record.verdicts import Verdict
from .case_view import REASON_LENGTH, badge, detail, link, purpose, rules_of, sweep_detail, tags
from .contents import NOT_RUN, OUTCOMES, WORST_FIRST, Contents, is_swept
from .folder import Record, file_stem
from .header import Required
from .markup import shortened, text

DETAIL_BUDGET = 6_500_000
"""Bytes. With the rest, the report stays under 10 MB."""
_FAILURES_A_SWEEP = 10


def case_list(contents: Contents) -> str:
    listed, sweeps = _folded(contents)
    details = _packed_details(listed)
    # Where everything is simulated the banner says so, and a tag on every row would add nothing.
    mixed = not all(result.simulated for result in contents.judged)
    placed: list[tuple[Result | Required, str]] = [(missing, _missing_row(missing)) for missing in contents.not_run]
    placed += [(records[0].result, _sweep_row(records, details.keys())) for records in sweeps]
    placed += [(record.result, _row(record, details[record.name], mixed)) for record in listed]
    sections: dict[str, list[str]] = {}
    for subcase, row in sorted(placed, key=lambda pair: contents.place(pair[0])):
        sections.setdefault(subcase.section, []).append(row)
    bodies = "".join(
        f'<tbody data-section="{text(name)}"><tr class="heading"><th colspan="3">{text(name)}</th></tr>\n'
        + "\n".join(rows)
        + "</tbody>"
        for name, rows in sections.items()
    )
    counts = contents.overall.counts
    outcomes = "".join(
        f'<option value="{outcome}">{outcome.replace("_", " ")} ({counts[outcome]:,})</option>'
        for outcome in OUTCOMES
        if counts[outcome]
    )
    names = "".join(f'<option value="{text(name)}">{text(name)}</option>' for name in sections)
    return (
        '<div id="filter"><input type="search" aria-label="Filter" placeholder="Number, words, rule or requirement">'
        f'<select name="verdict" aria-label="Verdict"><option value="">All verdicts</option>{outcomes}</select>'
        f'<select name="section" aria-label="Section"><option value="">All sections</option>{names}</select>'
        '<output></output></div><table id="list"><thead><tr><th>Subcase</th><th>Verdict</th><th>Purpose</th></tr>'
        f"</thead>{bodies}</table>"
    )


def _folded(contents: Contents) -> tuple[list[Record], list[list[Record]]]:
    """The records that get a row each, and those of each sweep, which share one.

    Of a sweep's thousands, only the examples of causes and the first failures get a row as well.
    """
    examples = {cause.example.id for cause in contents.causes}
    listed, failures = [], Counter[str]()
    sweeps: dict[str, list[Record]] = {}
    for record in contents.records:
        result = record.result
        if is_swept(result):
            sweeps.setdefault(result.case, []).append(record)
            failures[result.case] += result.verdict is Verdict.FAIL
        is_early_failure = result.verdict is Verdict.FAIL and failures[result.case] <= _FAILURES_A_SWEEP
        if not is_swept(result) or is_early_failure or result.id in examples:
            listed.append(record)
    return listed, list(sweeps.values())


def _row(record: Record, packed: str, tag_simulated: bool) -> str:
    result = record.result
    reason = result.reason and f'<div class="quiet">{text(shortened(result.reason, REASON_LENGTH))}</div>'
    return (
        f'<tr data-name="{record.name}" data-number="{text(result.number)}" data-verdict="{result.verdict}" '
        f'data-words="{text(" ".join((*result.markers, *result.requirements)))}" data-detail="{packed}">'
        f"<td>{link(record)}</td><td>{badge(result.verdict)}</td>"
        f"<td>{purpose(result)}{tags(result, tag_simulated)}{reason}{rules_of([result])}</td></tr>"
    )


def _sweep_row(records: list[Record], with_rows: Container[str]) -> str:
    results, first = [record.result for record in records], records[0].result
    counts = Counter(result.verdict for result in results)
    verdicts = [verdict for verdict in WORST_FIRST if counts[verdict]]
    tally = ", ".join(f"{counts[verdict]:,} {verdict.replace('_', ' ')}" for verdict in verdicts)
    name, packed = file_stem(first.case, first.section), _pack(sweep_detail(records, tally, with_rows))
    return (
        f'<tr data-name="{name}" data-sweep data-verdict="{" ".join(verdicts)}" data-words="sweep" '
        f'data-detail="{packed}"><td><a href="#{name}">{text(first.case)}</a></td><td>{badge(verdicts[0])}</td>'
        f'<td>{text(first.title)} <span class="tag">unofficial</span>'
        f'<div class="quiet">{len(records):,} subcases: {tally}.</div>{rules_of(results)}</td></tr>'
    )


def _missing_row(required: Required) -> str:
    cells = (text(required.id), badge(NOT_RUN), text(required.title))
    return f'<tr data-verdict="{NOT_RUN}" data-words=""><td>{"</td><td>".join(cells)}</td></tr>'


def _packed_details(records: list[Record]) -> dict[str, str]:
    """If they are too much together, the largest give way, and failures last."""
    packed = {record.name: _pack(detail(record)) for record in records}
    excess = sum(map(len, packed.values())) - DETAIL_BUDGET
    for record in sorted(records, key=lambda one: (one.result.verdict is Verdict.FAIL, -len(packed[one.name]))):
        if excess <= 0:
            break
        brief = _pack(detail(record, whole=False))
        if (saved := len(packed[record.name]) - len(brief)) > len(brief):
            packed[record.name], excess = brief, excess - saved
    return packed


def _pack(html: str) -> str:
    return b64encode(zlib.compress(html.encode(), level=1)).decode()
