"""One subcase in the report."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from .._record.result import Measurement, Result
from .._record.verdicts import OwnCriteria, Verdict
from .._rules.book import UNNAMED
from .._rules.finding import Finding, Phase, leading, members_in_words
from .contents import JUDGED, lacks_voltages
from .figures import amount, limits, windows
from .folder import Record
from .markup import text
from .plot import plot_svg
from .trace_page import diagram

REASON_LENGTH = 600
_PHASES = {Phase.OPENING: "In the opening steps", Phase.OWN: "In its own steps", Phase.CLOSING: "In the closing steps"}
_OWN_CRITERIA = {
    OwnCriteria.MET: "The subcase's own criteria were met.",
    OwnCriteria.BROKEN: "The subcase's own criteria were broken.",
    OwnCriteria.NOT_REACHED: "The subcase's own criteria were never reached.",
}


def badge(outcome: str) -> str:
    return f'<span class="badge {outcome}">{outcome.replace("_", " ")}</span>'


def standing(result: Result) -> str:
    """Why a subcase does not count towards the overall verdict, if it does not."""
    return "" if result.mandatory else "optional" if result.official else "unofficial"


def tags(result: Result, simulated: bool = True) -> str:
    words = [standing(result), "simulated" * (simulated and result.simulated and result.verdict in JUDGED)]
    words.append("marginal" * (result.verdict is Verdict.PASS and any(one.marginal for one in result.measurements)))
    words.append("voltages not judged" * lacks_voltages(result))
    return "".join(f' <span class="tag">{word}</span>' for word in words if word)


def purpose(result: Result) -> str:
    return text(result.title + (f": {result.variant}" if result.variant else ""))


def link(record: Record) -> str:
    return f'<a href="#{record.name}">{text(record.result.id)}</a>'


def table(kind: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>' if body else ""


def facts(values: Mapping[str, str]) -> str:
    return f"<dl>{''.join(_fact(name, value) for name, value in values.items() if value)}</dl>"


@lru_cache(maxsize=256)
def _fact(name: str, value: str) -> str:
    return f"<dt>{text(name)}</dt><dd>{text(value)}</dd>"


def figures_of(measurement: Measurement) -> list[str]:
    """Value, limits and margin."""
    margin, unit = measurement.margin, measurement.unit
    shown = [amount(measurement.value, unit), limits(measurement), "" if margin is None else amount(margin, unit)]
    return [text(one) for one in shown]


def measurement_table(measurements: Iterable[Measurement], on_diagram: bool = False) -> str:
    rows = (_measurement_cells(measurement, on_diagram) for measurement in measurements)
    return table("figures", ("Measurement", "Value", "Allowed", "Margin", "Result"), rows)


@lru_cache(maxsize=1024)
def _measurement_cells(measurement: Measurement, on_diagram: bool) -> tuple[str, ...]:
    """Subcases that open alike share most of their measurements."""
    name = text(measurement.name)
    for window in windows([measurement] * on_diagram):
        name = f'<button class="link" data-cycle="{window.origin}" data-until="{window.at}">{name}</button>'
    outcome = "fail" if not measurement.passed else "marginal" if measurement.marginal else "pass"
    return name, *figures_of(measurement), badge(outcome)


def plots(result: Result) -> str:
    return "".join(f"<figure>{plot_svg(plot)}</figure>" for plot in result.plots)


def circumstances(finding: Finding) -> str:
    """A line to follow a finding's text."""
    if finding.rule == UNNAMED:
        return ""
    parts = [_PHASES[finding.phase], f"{finding.count:,} times" * (finding.count > 1), str(finding.figures or "")]
    line = "; ".join(filter(None, parts)) + "." + " The subcase could not go on." * finding.stopped
    return text(f"\n{line}" + f" The sweep was at {finding.member}." * bool(finding.member))


def _members(finding: Finding) -> str:
    """Name by name, so that none is dropped."""
    named = [members_in_words([replace(finding, members={name: values})]) for name, values in finding.members.items()]
    return text(f"\nIt fails with {'; '.join(named)}.") if named else ""


def _findings(result: Result, on_diagram: bool) -> str:
    if not result.findings:
        return result.reason and f'<p class="reason {result.verdict}">{text(result.reason)}</p>'
    entries = []
    for finding in result.findings:
        name = f"<code>{text(finding.rule)}</code>"
        if on_diagram and finding.at is not None:
            name = f'<button class="link" data-cycle="{finding.at}">{name}</button>'
        more = f'<span class="quiet">{circumstances(finding)}{_members(finding)}</span>'
        entries.append(f'<p class="reason fail">{name} {text(finding.text)}{more}</p>')
    if result.own_criteria:
        entries.append(f'<p class="own">{_OWN_CRITERIA[result.own_criteria]}</p>')
    return "".join(entries)


def detail(record: Record, whole: bool = True) -> str:
    """What opens when the reader picks a subcase. Unless `whole`, its bulky parts stay in their files."""
    result, trace = record.result, record.result.trace
    has_trace = whole and bool(trace.events)
    findings = result.all_findings
    # The diagram opens at its first mark.
    marks = [(one.at, one.text) for one in sorted(findings, key=lambda one: one is not leading(findings))]
    about = {
        "Section": result.section,
        "Requirements": ", ".join(result.requirements),
        **{name[:1].upper() + name[1:]: value for name, value in result.parameters.items()},
        "Applies when": result.condition,
        "Markers": " ".join(result.markers),
        "Bench": result.bench,
        "CLK": f"{trace.clock_hz:,} Hz" if trace.clock_hz and trace.timed else "",
        "Notes": "\n".join(result.notes),
        "Rulings": "\n".join(f"{name}: {sentence}" for name, sentence in result.rulings.items()),
        "Demanded at": result.location,
        "Evidence": (record.evidence or "")[:12],
        "Record": f"cases/{record.name}.json, from sitting {record.sitting}",
    }
    parts = [
        f"<h2>{badge(result.verdict)} {text(result.id)}{tags(result)}</h2><p class='purpose'>{purpose(result)}</p>",
        _findings(result, on_diagram=has_trace),
        diagram(trace, record.trace_json, windows(result.measurements), marks) if has_trace else "",
        "" if whole else f"<p>This one is too large for the report. It is in traces/{record.name}.txt.</p>",
        measurement_table(result.measurements, on_diagram=has_trace and trace.timed),
        plots(result) if whole else "",
        facts(about),
        f"<h3>Trace</h3><pre>{text(record.trace_table)}</pre>" if has_trace else "",
        f"<h3>Output of the product</h3><pre>{text(result.output)}</pre>" if whole and result.output else "",
    ]
    return "".join(parts)
