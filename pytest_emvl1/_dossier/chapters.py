"""The parts of the report that say what is missing and what was close."""

from collections import Counter, defaultdict
from math import inf

from .._record.result import Measurement
from .._record.verdicts import Verdict
from .case_view import REASON_LENGTH, figures_of, link, table
from .contents import Contents
from .figures import relative_margin
from .folder import Record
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
