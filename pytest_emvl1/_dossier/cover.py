"""The report's cover: the verdict, what stands beside it, and who tested what."""

from .case_view import facts
from .contents import Contents
from .header import LABORATORY, Header
from .markup import text
from .reservations import reservations

_SIMULATED_LINE = (
    '<p id="simulated-line"><b>ON A SIMULATED LINE.</b> The firmware ran on a PC, with the line, the supply and '
    "the timing simulated. What was judged there says nothing about the hardware.</p>"
)
_EDITIONS = {
    "emv96": "with EMV96 limits that are derived from the EMV2000 ones",
    "emv43": "brought up to EMV 4.3",
}


def cover(contents: Contents) -> str:
    header, verdict, remarks = contents.header, contents.overall.verdict, reservations(contents)
    labels = "".join(f"<small>{text(one.label)}</small>" for one in remarks if one.label)
    items = "".join(f'<li class="{"weighty" * bool(one.label)}">{text(one.sentence)}</li>' for one in remarks)
    caveats = "".join(f'<p class="quiet">{text(caveat)}</p>' for caveat in header.caveats)
    return (
        f'<header><div><p class="kicker">Contact Level 1 test report: {text(header.product["kind"])}</p>'
        f"<h1>{text(header.product['name'] or header.ics_name)}</h1>"
        f'<div id="verdict" class="{verdict}"><strong>{verdict.upper()}{labels}</strong>'
        f"<div><p>{text(contents.explanation())}</p>{_SIMULATED_LINE * contents.simulated_line}</div></div>"
        f'{_simulation_notice(contents)}<ul id="reservations">{items}</ul></div><div>{facts(_facts(contents))}{caveats}'
        f'<p class="quiet">This report prepares for an approval and does not grant one.</p></div>'
        f"{_signatures(header)}</header>"
    )


def _facts(contents: Contents) -> dict[str, str]:
    header, product = contents.header, contents.header.product
    first, last = header.sittings[0], header.sittings[-1]
    stated = {label: _stated(header, key) for key, label in LABORATORY.items()}
    return {
        "Vendor": product["vendor"],
        "Hardware": product["hardware_version"],
        "Firmware": product["firmware_version"],
        "Files, SHA-256": "\n".join(f"{file.name}\n{file.sha256}" for file in header.firmware_files),
        **contents.card_offer.facts(),
        "Tested against": _specification(header),
        "Bench": "\n".join(contents.benches),
        **stated,
        "Date": " to ".join(dict.fromkeys((first.started[:10], (last.finished or last.started)[:10]))),
        "Tool": ", ".join(dict.fromkeys(f"pytest-emvl1 {one.versions['pytest-emvl1']}" for one in header.sittings)),
    }


def _stated(header: Header, key: str) -> str:
    """A statement that not every sitting made is shown with those that made it."""
    sittings: dict[str, list[str]] = {}
    for number, sitting in enumerate(header.sittings, start=1):
        sittings.setdefault(getattr(sitting, key), []).append(str(number))
    if len(sittings) == 1:
        return next(iter(sittings))
    return "\n".join(f"{value} (sitting {', '.join(numbers)})" for value, numbers in sittings.items() if value)


def _specification(header: Header) -> str:
    if header.product["kind"] == "card":
        return "IAS Carte Protocolaire 1.0"
    edition = _EDITIONS.get(str(header.ics["terminal"].get("edition")), "EMV2000")
    return f"EMVCo Terminal Level 1 Test Cases 2.1, {edition}"


def _simulation_notice(contents: Contents) -> str:
    if not contents.simulated:
        return ""
    simulated = [result for result in contents.judged if result.simulated]
    scope = "This is"
    if len(simulated) < len(contents.judged):
        sections = ", ".join(dict.fromkeys(result.section for result in simulated))
        scope = f"Verdicts in {text(sections)} ({len(simulated):,} in all) are"
    return f'<p id="simulated"><b>SIMULATED.</b> {scope} about a model or synthetic evidence, not a product.</p>'


def _signatures(header: Header) -> str:
    """On paper only. The report cannot hold the sum of the manifest that covers it, so the signer copies that in."""
    operators = ", ".join(dict.fromkeys(filter(None, (sitting.operator for sitting in header.sittings))))
    return (
        '<table id="signatures"><thead><tr><th></th><th>Name</th><th>Date</th><th>Signature</th></tr></thead><tbody>'
        f"<tr><th>Tested by</th><td>{text(operators)}</td><td></td><td></td></tr>"
        "<tr><th>Reviewed by</th><td></td><td></td><td></td></tr>"
        '<tr><th>SHA-256 of the manifest</th><td colspan="3"></td></tr></tbody></table>'
    )
