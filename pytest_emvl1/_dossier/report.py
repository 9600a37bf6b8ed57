"""report.html, the dossier for people."""

from collections import Counter

from .._record.result import Result
from .case_list import case_list
from .case_view import badge, facts, measurement_table, plots, purpose, table, tags
from .cause_list import cause_list
from .chapters import gaps, margins
from .contents import OUTCOMES, Contents
from .header import Header, Sitting, statements
from .markup import page, text
from .trace_page import DIAGRAM_SCRIPTS

_NOTES_SHOWN = 20
_PRINTED_PLOTS_BUDGET = 1_500_000
_SIMULATED_LINE = (
    '<p id="simulated-line"><b>ON A SIMULATED LINE.</b> The firmware ran on a PC, with the line, the supply and '
    "the timing simulated. What was judged there says nothing about the hardware.</p>"
)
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
        "margins": ("Tightest margins", margins(contents)),
        "ics": ("ICS", _ics(header)),
        "transaction": ("Transaction", _transaction(header)),
        "conditions": ("Conditions", _conditions(contents)),
        "cases": ("All subcases", case_list(contents)),
    }
    chapters = {name: chapter for name, chapter in chapters.items() if chapter[1]}
    body = [
        _cover(contents),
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


def _cover(contents: Contents) -> str:
    header, verdict = contents.header, contents.overall.verdict
    product, firmware = header.product, header.firmware
    first, last = header.sittings[0], header.sittings[-1]
    about = {
        "Vendor": product["vendor"],
        "Hardware": product["hardware_version"],
        "Firmware": product["firmware_version"],
        "Firmware file": firmware.name if firmware else "",
        "Its SHA-256": firmware.sha256 if firmware else "",
        "Tested against": _specification(header),
        "Bench": "\n".join(contents.benches),
        "Date": " to ".join(dict.fromkeys((first.started[:10], (last.finished or last.started)[:10]))),
        "Tool": ", ".join(dict.fromkeys(f"pytest-emvl1 {one.versions['pytest-emvl1']}" for one in header.sittings)),
    }
    return (
        f'<header><div><p class="kicker">Contact Level 1 test report: {text(product["kind"])}</p>'
        f"<h1>{text(product['name'] or header.ics_name)}</h1>"
        f'<div id="verdict" class="{verdict}"><strong>{verdict.upper()}</strong>'
        f"<div><p>{contents.explanation()}</p>{_SIMULATED_LINE * contents.simulated_line}</div></div>"
        f"{_simulation_notice(contents)}</div><div>{facts(about)}"
        + "".join(f'<p class="caveat">{text(caveat)}</p>' for caveat in header.caveats)
        + '<p class="quiet">This report prepares for an approval and does not grant one.</p></div></header>'
    )


def _specification(header: Header) -> str:
    if header.product["kind"] == "card":
        return "IAS Carte Protocolaire 1.0"
    if header.ics["terminal"].get("edition") == "emv96":
        return "EMVCo Terminal Level 1 Test Cases 2.1, with EMV96 limits that are derived from the EMV2000 ones"
    if header.ics["terminal"].get("edition") == "emv43":
        return "EMVCo Terminal Level 1 Test Cases 2.1, brought up to EMV 4.3"
    return "EMVCo Terminal Level 1 Test Cases 2.1, EMV2000"


def _simulation_notice(contents: Contents) -> str:
    if not contents.simulated:
        return ""
    simulated = [result for result in contents.judged if result.simulated]
    scope = "This is"
    if len(simulated) < len(contents.judged):
        sections = ", ".join(dict.fromkeys(result.section for result in simulated))
        scope = f"Verdicts in {text(sections)} ({len(simulated):,} in all) are"
    return f'<p id="simulated"><b>SIMULATED.</b> {scope} about a model or synthetic evidence, not a product.</p>'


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
