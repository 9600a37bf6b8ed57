"""The part of the report that says what went wrong: each rule that was broken, with one picture."""

from .._record.causes import Cause
from .._record.result import Measurement, Plot, Result
from .._rules.book import UNNAMED
from .._rules.finding import Finding
from .case_view import REASON_LENGTH, circumstances, link, measurement_table, purpose, table, tags
from .contents import Contents
from .figures import measured_by
from .folder import Record
from .markup import shortened, text
from .plot import plot_svg
from .sketch import timing_svg

_UNNAMED_DRAWN = 30
_OUTPUT_LINES = 12
_VALUES_SHOWN = 4


def cause_list(contents: Contents) -> str:
    """Empty if nothing failed."""
    failed = contents.failed
    rows, entries = [], []
    for cause in contents.causes:
        records = [failed[subcase] for subcase in cause.subcases]
        aside = ' <span class="tag">not mandatory</span>' * (not any(one.result.mandatory for one in records))
        name, example = text(cause.rule.id), failed[cause.example.id]
        rows.append(
            [
                f'<a href="#cause-{name}"><code>{name}</code></a>{aside}'
                f'<div class="quiet">{text(cause.rule.statement)}</div>',
                f"{len(records):,}",
                *("–" if cause.rule.id == UNNAMED else f"{count:,}" for count in (cause.alone, cause.blocked)),
                text("\n".join(filter(None, (cause.figures, cause.values)))),
                link(example),
            ]
        )
        body = _by_test_case(records) if cause.rule.id == UNNAMED else _explanation(cause, example, records)
        entries.append(f'<div class="cause" id="cause-{name}"><h3><code>{name}</code>{aside}</h3>{body}</div>')
    headings = ("Rule", "Subcases", "Failed on nothing else", "Stopped before their own step", "Figures", "Example")
    return table("causes", headings, rows) + "".join(entries)


def _explanation(cause: Cause, example: Record, records: list[Record]) -> str:
    rule = cause.rule
    remarks = [
        cause.values and f"It fails with {cause.values}.",
        rule.hint and f"Hint: {rule.hint}",
        "; ".join(rule.clauses),
    ]
    return (
        f"<p>{text(rule.statement)}</p>{_failure(example, cause.example.finding, drawn=True)}"
        + "".join(f'<p class="quiet">{text(remark)}</p>' for remark in remarks if remark)
        + _subcases(records)
    )


def _by_test_case(records: list[Record]) -> str:
    """A release without rules tells no more about what its failures have in common."""
    groups: dict[str, list[Record]] = {}
    for record in sorted(records, key=lambda one: not one.result.mandatory):
        groups.setdefault(record.result.case, []).append(record)
    return "<p>The release that recorded these failures named no rules. Here is one for each test case.</p>" + "".join(
        _failure(group[0], group[0].result.all_findings[0], drawn=place < _UNNAMED_DRAWN) + _subcases(group)
        for place, group in enumerate(groups.values())
    )


def _failure(record: Record, finding: Finding, drawn: bool) -> str:
    result = record.result
    return (
        f'<article class="failure"><h4>{link(record)} {purpose(result)}{tags(result, simulated=False)}</h4>'
        f'<p class="reason fail">{text(shortened(finding.text, 3 * REASON_LENGTH))}'
        f'<span class="quiet">{circumstances(finding)}</span></p>{_picture(record, finding) if drawn else ""}</article>'
    )


def _picture(record: Record, finding: Finding) -> str:
    result = record.result
    if record.is_from_evidence(finding):
        missed = [one for one in measured_by(finding, result.measurements) if one.origin is None]
        return measurement_table(sorted(missed, key=lambda one: one.margin or 0)[:_VALUES_SHOWN]) + _plot(
            result, finding, missed
        )
    sketch = timing_svg(result, 1, finding)
    drawn = f'<figure><a href="#{record.name}" tabindex="-1">{sketch}</a></figure>' if sketch else ""
    if result.output and (not sketch or finding.rule.startswith("product.")):
        # A crash is explained by the last words of the product, and not by the line.
        last_lines = "\n".join(result.output.splitlines()[-_OUTPUT_LINES:])
        drawn += f"<pre>{text(shortened(last_lines, 3 * REASON_LENGTH))}</pre>"
    return drawn


def _plot(result: Result, finding: Finding, missed: list[Measurement]) -> str:
    """A plot is titled with its quantity and its capture, as the finding's text names them."""
    bounds = {round(bound, 3) for one in missed[:1] for bound in (one.low, one.high) if bound is not None}

    def likeness(plot: Plot) -> tuple[bool, bool, bool]:
        quantity, _, capture = plot.title.rpartition(": ")
        return (
            capture in finding.text,
            bool(quantity) and quantity in finding.text,
            bool(bounds & {*plot.limits.values()}),
        )

    plots = [plot for plot in result.plots if missed or all(likeness(plot)[:2])]
    return f"<figure>{plot_svg(max(plots, key=likeness))}</figure>" if plots else ""


def _subcases(records: list[Record]) -> str:
    if len(records) == 1:
        return ""
    links = ", ".join(map(link, records))
    return f'<details class="quiet"><summary>All {len(records):,} subcases</summary>{links}</details>'
