"""What was tested, and on what, in the words that the terminal, JUnit and Allure share."""

import platform
from collections.abc import Sequence

import pytest

from .. import __version__
from .._ics.model import Ics, TerminalIcs
from .._input.text import printable
from .._probe.interface import Bench

SIMULATED = "SIMULATED: these verdicts are about a model, not a real product."
_EDITIONS = {"emv96": "EMV96 with derived limits", "emv2000": "EMV2000", "emv43": "EMV 4.3"}


def one_line(text: str) -> str:
    return printable(text.replace("\n", " "))


def product_name(ics: Ics) -> str:
    product = ics.product
    return " ".join(filter(None, (product.vendor, product.name, product.firmware_version))) or ics.path.name


def suite_name(ics: Ics) -> str:
    if not isinstance(ics, TerminalIcs):
        return "card"
    return f"terminal, {_EDITIONS[ics.edition]}"


def environment(ics: Ics, benches: Sequence[Bench], simulated: bool) -> dict[str, str]:
    """The facts about a whole run, by name."""
    facts = {"Product": product_name(ics), "Hardware version": ics.product.hardware_version, "Suite": suite_name(ics)}
    for place, caveat in enumerate(ics.caveats, start=1):
        facts["Scope" if place == 1 else f"Scope {place}"] = caveat
    if simulated:
        facts["Simulated"] = SIMULATED
    for place, bench in enumerate(benches, start=1):
        facts["Bench" if len(benches) == 1 else f"Bench {place}"] = bench.description
    facts["ICS"] = ics.path.name
    for key, value in ics.as_used[ics.product.kind].items():
        text = ", ".join(value) if isinstance(value, list) else str(value).lower() if isinstance(value, bool) else value
        facts[f"ICS {key}"] = str(text) or "none"
    facts |= {"pytest-emvl1": __version__, "pytest": pytest.__version__, "Python": platform.python_version()}
    return {name: one_line(value) for name, value in facts.items() if value}
