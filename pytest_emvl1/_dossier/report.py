"""report.html, the dossier for people."""

from collections import Counter

from .._record.result import Result
from .case_list import case_list
from .case_view import badge, facts, measurement_table, plots, purpose, table, tags
from .cause_list import cause_list
from .chapters import evidence, gaps, margins, rulings, superseded
from .contents import OUTCOMES, Contents
from .cover import cover
from .header import Header, Sitting, statements
from .markup import page, text
from .trace_page import DIAGRAM_SCRIPTS

_NOTES_SHOWN = 20
_PRINTED_PLOTS_BUDGET = 1_500_000
_DIALOG = (
    '<dialog aria-label="Subcase"><nav><button data-step="-1">Previous</button><button data-step="1">Next</button>'
    '<button data-close autofocus>Close</button></nav><div id="detail"></div></dialog>'
)


def report_html(contents: Contents) -> str:
    header = contents.header
    chapters = {
        "causes": ("Causes", cause_list(contents)),
        "summary": ("Summary", _summary(contents)),
        "gaps": ("Not judged", gaps(contents)),
        "superseded": ("Superseded", superseded(contents)),
        "rulings": ("Rulings", rulings(contents)),
        "margins": ("Tightest margins", margins(contents)),
        "ics": ("ICS", _ics(header)),
        "transaction": ("Transaction", _transaction(header)),
        "evidence-used": ("Evidence", evidence(contents)),
        "conditions": ("Conditions", _conditions(contents)),
        "cases": ("All subcases", case_list(contents)),
    }
    chapters = {name: chapter for name, chapter in chapters.items() if chapter[1]}
    body = [
        cover(contents),
        '<nav class="contents">',
        *(f'<a href="#{name}">{title}</a>' for name, (title, _) in chapters.items()),
        "</nav><noscript><p>The filter and the zoomable diagrams need JavaScript.</p></noscript>",
        *(f'<section id="{name}"><h2>{title}</h2>{html}</section>\n' for name, (title, html) in chapters.items()),
        _printed_evidence(contents.results),
    ]
    stamp = "simulated" if contents.simulated else "simulated-line" * contents.simulated_line
    return page(
        f"{header.product_name}: Level 1 test report",
        f'<main class="{stamp}">{"".join(body)}</main>{_DIALOG}',
        ("page.css", "report.css"),
        (*DIAGRAM_SCRIPTS, "report.js"),
    )


def _summary(contents: Contents) -> str:
    def row(name: str, verdict: str, counts: Counter[str]) -> list[str]:
        cells = (f'<span class="count {one}">{counts[one]:,}</span>' if counts[one] else "–" for one in OUTCOMES)
        return [text(name), verdict and badge(verdict), *cells]

    verdict, counts, deciding = contents.overall
    rows = [row(name, tally.verdict, tally.counts) for name, tally in contents.sections.items()]
    note = ""
    if others := counts - deciding:
        rows += [row("All subcases", "", counts), row("Not mandatory", "", others)]
        note = '<p class="quiet">Optional and unofficial subcases do not decide the verdict.</p>'
    rows.append(row("Mandatory", verdict, deciding))
    headings = ("Section", "Verdict", *(outcome.replace("_", " ").capitalize() for outcome in OUTCOMES))
    kind = "summary split" if others else "summary"
    return table(kind, headings, rows) + note


def _ics(header: Header) -> str:
    shown = statements(header.ics)
    if shown.get("card.transaction") != '"select"':
        # The reader selects it in no other transaction.
        shown.pop("card.aid", None)
    note = f'<p class="quiet">{text(header.ics_name)} as it was used, with the defaults filled in.</p>'
    return f'{note}<div class="columns">{facts(dict(sorted(shown.items())))}</div>'


def _transaction(header: Header) -> str:
    if header.commands is None:
        return facts({"SHA-256 of the commands": header.commands_sha256}) if header.commands_sha256 else ""
    if not header.commands:
        return "<p>It has no commands: the card is only reset.</p>"
    lines = text("\n".join(header.commands))
    return (
        f'<p class="quiet">The reader sends the commands for the protocol in use, in this order.</p><pre>{lines}</pre>'
    )


def _conditions(contents: Contents) -> str:
    counts = Counter(record.sitting for record in contents.records)
    sittings = [
        [
            str(number),
            text(_moment(sitting.started)),
            text(_ending(sitting)),
            f"{counts[number]:,}",
            text("\n".join(filter(None, (*sitting.benches, sitting.selection, _versions(sitting))))),
        ]
        for number, sitting in enumerate(contents.header.sittings, start=1)
    ]
    notes = Counter(note for result in contents.results for note in result.notes)
    rows = [[f"{count:,}", text(note)] for note, count in notes.most_common(_NOTES_SHOWN)]
    more = len(notes) - _NOTES_SHOWN
    return (
        table("sittings", ("Sitting", "Began", "Ended", "Results", "Bench, selection and versions"), sittings)
        + table("notes", ("Subcases", "Note"), rows)
        + f'<p class="quiet">{more:,} rarer notes are with their subcases.</p>' * (more > 0)
    )


def _moment(timestamp: str) -> str:
    return timestamp.replace("T", " ").replace("Z", " UTC")


def _ending(sitting: Sitting) -> str:
    return _moment(sitting.finished) + "\ninterrupted" * bool(sitting.interrupted) if sitting.finished else "cut off"


def _versions(sitting: Sitting) -> str:
    return ", ".join(f"{name} {version}" for name, version in sitting.versions.items())


def _printed_evidence(results: list[Result]) -> str:
    """Paper cannot be clicked, so it gets the values and plots that were taken from evidence."""
    entries, room = [], _PRINTED_PLOTS_BUDGET
    for result in results:
        if result.plots or (result.measurements and not result.trace.events):
            drawn = plots(result)
            if len(drawn) > room:
                drawn = '<p class="quiet">Its plots are in the report on screen.</p>'
            room -= len(drawn)
            entries.append(
                f"<article><h3>{badge(result.verdict)} {text(result.id)} {purpose(result)}{tags(result)}</h3>"
                f'{measurement_table(result.measurements)}<div class="plots">{drawn}</div></article>'
            )
    return f'<section id="evidence"><h2>Values and plots</h2>{"".join(entries)}</section>' if entries else ""
