"""The parts of the report that say what is missing, what was close, and what the verdicts rest on."""

from collections import Counter, defaultdict
from math import inf

from .._record.result import Measurement
from .._record.verdicts import Verdict
from .case_view import REASON_LENGTH, badge, facts, figures_of, link, table
from .contents import Contents
from .evidence_used import EvidenceUsed
from .figures import number, relative_margin
from .folder import EVIDENCE, EVIDENCE_TOML, INVENTORY, Record
from .markup import shortened, text

_MARGINS_SHOWN = 15
_LINKS_SHOWN = 6


def gaps(contents: Contents) -> str:
    """The subcases without a verdict on the product, by cause. Empty if there are none."""
    labels = {Verdict.ERROR: "Bench error", Verdict.NOT_TESTABLE: "Not testable"}
    causes: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in contents.records:
        if label := labels.get(record.result.verdict):
            causes[label, shortened(record.result.reason, REASON_LENGTH)].append(record)
    rows = [
        [label, f"{len(records):,}", f'{text(reason)}<div class="quiet">{_some_links(records)}</div>']
        for (label, reason), records in sorted(causes.items(), key=lambda cause: (cause[0][0], -len(cause[1])))
    ]
    for section, count in Counter(required.section for required in contents.not_run).items():
        rows.append(["Not run", f"{count:,}", f"{text(section)}: deselected, or the run stopped before them."])
    rows += [["Damaged", "1", f"{text(name)} cannot be read."] for name in contents.damaged]
    return table("gaps", ("Kind", "Subcases", "Cause"), rows)


def _some_links(records: list[Record]) -> str:
    more = len(records) - _LINKS_SHOWN
    return ", ".join(map(link, records[:_LINKS_SHOWN])) + f" and {more:,} more" * (more > 0)


def superseded(contents: Contents) -> str:
    """Failures first. Empty if no sitting replaced a result."""
    rows = []
    for old, new in sorted(contents.superseded, key=lambda pair: pair[0].result.verdict is not Verdict.FAIL):
        said = text(shortened(old.result.reason, REASON_LENGTH))
        rows.append(
            [link(new), _judgement(old), _judgement(new), f'{said}<div class="quiet">{old.superseded_file}</div>']
        )
    return table("superseded", ("Subcase", "Was", "Is", "What the earlier record says"), rows)


def _judgement(record: Record) -> str:
    basis = f"sitting {record.sitting}" + f", evidence {text((record.evidence or '')[:12])}" * bool(record.evidence)
    return f'{badge(record.result.verdict)}<div class="quiet">{basis}</div>'


def rulings(contents: Contents) -> str:
    """Empty if no verdict leaned on one."""
    leaning: defaultdict[str, list[Record]] = defaultdict(list)
    for record in contents.records:
        for name in record.result.rulings:
            leaning[name].append(record)
    rows = []
    for name, records in sorted(leaning.items()):
        sentence = text(records[0].result.rulings[name])
        rows.append([text(name), f"{len(records):,}", f'{sentence}<div class="quiet">{_some_links(records)}</div>'])
    note = (
        '<p class="quiet">Readings of the specification that verdicts leaned on. A laboratory may rule otherwise.</p>'
    )
    return note + table("gaps", ("Ruling", "Subcases", "What it allowed"), rows) if rows else ""


def evidence(contents: Contents) -> str:
    uses = Counter(record.evidence for record in contents.records)
    return "".join(_evidence(one, uses[one.fingerprint]) for one in contents.evidence.values())


def _evidence(used: EvidenceUsed, uses: int) -> str:
    about = {
        "Fingerprint": used.fingerprint,
        "Results that rest on it": f"{uses:,}",
        "Instruments": used.instruments or "not named",
        "Accuracy": _accuracies(used.accuracy) or "not stated",
        "Other accuracies": "\n".join(
            dict.fromkeys(f"{one.name}: {_accuracies(one.accuracy)}" for one in used.captures if one.accuracy)
        ),
        "Kept in": f"{EVIDENCE}/{used.name}/: {EVIDENCE_TOML}, and in {INVENTORY} the SHA-256 of each capture",
    }
    rows = [
        [text(one.name), text(f"{one.shows}: {one.condition}"), f"<code>{text(one.sha256)}</code>"]
        for one in used.captures
    ]
    files = table("captures", ("Capture", "Shows", "SHA-256"), rows)
    count = len({one.name for one in used.captures})
    return facts(about) + (files and f'<details class="quiet"><summary>Captures: {count:,}</summary>{files}</details>')


def _accuracies(accuracy: dict[str, float]) -> str:
    return ", ".join(f"{key} = {number(value)}" for key, value in accuracy.items())


def margins(contents: Contents) -> str:
    """For each quantity that was within its limits, the closest that it came."""
    tightest: dict[tuple[str, str], tuple[float, Measurement, Record]] = {}
    for record in contents.records:
        for measurement in record.result.measurements:
            # An exact demand, such as a count, has no margin to lose.
            if measurement.passed and measurement.low != measurement.high:
                share, key = relative_margin(measurement), (measurement.name, measurement.unit)
                if share is not None and share < tightest.get(key, (inf,))[0]:
                    tightest[key] = (share, measurement, record)
    rows = [
        [
            text(measurement.name) + ' <span class="tag">marginal</span>' * measurement.marginal,
            *figures_of(measurement),
            f"{100 * share:,.2f} %",
            link(record),
        ]
        for share, measurement, record in sorted(tightest.values(), key=lambda one: one[0])[:_MARGINS_SHOWN]
    ]
    if not rows:
        return "<p>Nothing was measured within limits.</p>"
    return (
        '<p class="quiet">Where each quantity came closest to a limit that it met, as a share of that limit.</p>'
        + table("figures", ("Measurement", "Value", "Allowed", "Margin", "Share", "Subcase"), rows)
    )
