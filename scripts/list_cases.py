"""Write docs/reference/cases.md from the suites: python scripts/list_cases.py"""

from itertools import groupby
from pathlib import Path

from pytest_emvl1._campaign.catalogue import subcases
from pytest_emvl1._campaign.explanation import by_case
from pytest_emvl1._cases.subcase import Subcase

PAGE = Path(__file__).resolve().parent.parent / "docs/reference/cases.md"
SUITES = {"terminal": "Terminals: EMVCo Terminal Level 1 Test Cases 2.1", "card": "Cards: IAS Carte Protocolaire 1.0"}


def _row(group: list[Subcase]) -> str:
    optional = sum("optional" in subcase.markers for subcase in group)
    keys = dict.fromkeys(f"`{key}`" for subcase in group for key in (*subcase.needs, subcase.suffix) if key)
    return f"| {group[0].case} | {group[0].title} | {len(group)} | {optional or ''} | {', '.join(keys)} |"


def page() -> str:
    lines = [
        "# The cases",
        "",
        "`emvl1 explain NUMBER` says what a case or a subcase does and demands.",
        "This page is generated from the suites by `python scripts/list_cases.py`.",
    ]
    for kind, title in SUITES.items():
        lines += ["", f"## {title}"]
        cases = by_case(subcases(kind, extra=True)).values()
        for section, groups in groupby(cases, key=lambda group: group[0].section.name):
            lines += ["", f"### {section}", "", "| Case | Title | Subcases | Optional | ICS keys |"]
            lines += ["|---|---|--:|--:|---|", *map(_row, groups)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
