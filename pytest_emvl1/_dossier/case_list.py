"""The report's list of all subcases. Each row carries its detail, packed until the reader opens it."""

import zlib
from base64 import b64encode

from .._record.result import Result
from .._record.verdicts import Verdict
from .case_view import REASON_LENGTH, badge, detail, link, purpose, tags
from .contents import NOT_RUN, OUTCOMES, Contents
from .folder import Record
from .header import Required
from .markup import shortened, text

DETAIL_BUDGET = 6_500_000
"""Bytes. With the rest, the report stays under 10 MB."""


def case_list(contents: Contents) -> str:
    details = _packed_details(contents.records)
    # Where everything is simulated the banner says so, and a tag on every row would add nothing.
    mixed = not all(result.simulated for result in contents.judged)
    placed: list[tuple[Result | Required, str]] = [(missing, _missing_row(missing)) for missing in contents.not_run]
    placed += [(record.result, _row(record, details[record.name], mixed)) for record in contents.records]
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


def _row(record: Record, packed: str, tag_simulated: bool) -> str:
    result = record.result
    reason = result.reason and f'<div class="quiet">{text(shortened(result.reason, REASON_LENGTH))}</div>'
    if result.findings:
        reason += f'<div class="quiet"><code>{text(", ".join(one.rule for one in result.findings))}</code></div>'
    return (
        f'<tr data-name="{record.name}" data-number="{text(result.number)}" data-verdict="{result.verdict}" '
        f'data-words="{text(" ".join((*result.markers, *result.requirements)))}" data-detail="{packed}">'
        f"<td>{link(record)}</td><td>{badge(result.verdict)}</td>"
        f"<td>{purpose(result)}{tags(result, tag_simulated)}{reason}</td></tr>"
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
