"""A failure as the console and the reports print it."""

from textwrap import fill

from .._rules.book import UNNAMED, rule_named
from .._rules.finding import Finding, Phase, leading, members_in_words
from .._trace.text import render_excerpt
from .result import Result
from .verdicts import OwnCriteria

_WIDTH = 100
_LINES_BEFORE, _LINES_AFTER = 12, 4
_PHASES = {Phase.OPENING: "in the opening steps", Phase.CLOSING: "in the closing steps"}
_OWN_CRITERIA = {
    OwnCriteria.MET: "The subcase's own criteria were met.",
    OwnCriteria.NOT_REACHED: "The subcase's own criteria were never reached.",
}


def failure_text(result: Result, rule: str | None = None) -> str:
    findings = result.all_findings or [Finding(UNNAMED, result.reason, result.failed_at, location=result.location)]
    shown = next((finding for finding in findings if finding.rule == rule), None) or leading(findings)
    heading = result.heading + f", {shown.member}" * bool(shown.member)
    parts = [heading, *(_filled(line) for line in shown.text.split("\n"))]
    # A finding from evidence has no place in the trace of the same subcase.
    if result.trace.events and (shown.at is not None or shown.stopped):
        parts += ["", render_excerpt(result.trace, shown.at)]
    if result.output:
        parts += ["", "Output of the product:", *_output(result.output, shown)]
    if shown.rule != UNNAMED:
        parts += [
            "",
            _filled(f"Rule {labelled(shown)}: {rule_named(shown.rule).statement} Hint: {rule_named(shown.rule).hint}"),
        ]
    if shown.count > 1 and shown.members:
        parts.append(_filled(f"It fails with {members_in_words([shown])}."))
    parts += [_filled(f"Also {labelled(one)}{_gist(one)}") for one in findings if one is not shown]
    if result.own_criteria in _OWN_CRITERIA:
        parts.append(_OWN_CRITERIA[result.own_criteria])
    return "\n".join([*parts, shown.location] if shown.location else parts)


def labelled(finding: Finding) -> str:
    """As "t1.nad (7 times, first in the opening steps)"."""
    phase = _PHASES.get(finding.phase, "")
    remarks = [f"{finding.count:,} times", phase and f"first {phase}"] if finding.count > 1 else [phase]
    return finding.rule + (f" ({', '.join(filter(None, remarks))})" if any(remarks) else "")


def _gist(finding: Finding) -> str:
    """The figures or else the last sentence, which says what the product did."""
    last = finding.text.partition("\n")[0].rpartition(". ")[2]
    return f": {finding.figures}." if finding.figures else f": {last}"


def _output(output: str, finding: Finding) -> list[str]:
    """What follows the fault is mostly the product's view of the subcase being cut off, so little of it is shown."""
    lines = output.rstrip().split("\n")
    if finding.output_lines is None:
        return lines
    before, after = lines[: finding.output_lines], lines[finding.output_lines :]
    earlier, later = len(before) - _LINES_BEFORE, len(after) - _LINES_AFTER
    return [
        *[f"... {earlier} earlier lines"] * (earlier > 0),
        *before[-_LINES_BEFORE:],
        "> The fault came here.",
        *after[:_LINES_AFTER],
        *[f"... {later} later lines"] * (later > 0),
    ]


def _filled(line: str) -> str:
    return fill(line, _WIDTH, break_on_hyphens=False)
