"""Cases and subcases in words, from their declarations."""

import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from inspect import getdoc
from pathlib import Path
from textwrap import fill

from .._benches import open_bench
from .._cases.subcase import Lacks, Subcase
from .._ics.load import load_ics
from .._ics.template import ics_template
from .._input.errors import InputError, nearest
from .._iso7816.octets import spaced
from .._probe.interface import BenchSettings
from .._trace.text import render
from .catalogue import SUITE_BY_KIND, SUITES, matches, subcases
from .run import run_subcase

_ICS_SUFFIX = re.compile(r"\((40|43|311|n?P|n?D)\)$")
_WIDTH = 100
_DEFECTS_SHOWN = 8
_ROWS_SHOWN = 60


def by_case(found: Iterable[Subcase]) -> dict[str, list[Subcase]]:
    cases: dict[str, list[Subcase]] = {}
    for subcase in found:
        cases.setdefault(subcase.case, []).append(subcase)
    return cases


def explain(number: str) -> str:
    """`number` may be pasted from pytest's output, with its brackets and suffix. Raises InputError."""
    prefix = _ICS_SUFFIX.sub("", number.rpartition("[")[2].strip().removesuffix("]"))
    known = [subcase for kind in SUITE_BY_KIND for subcase in subcases(kind, extra=True)]
    found = [subcase for subcase in known if matches(prefix, subcase.number)]
    if not found:
        by_digits = {_without_zeros(name): name for subcase in known for name in (subcase.case, subcase.number)}
        guess = by_digits.get(_without_zeros(prefix)) or nearest(prefix, by_case(known))
        raise InputError(f"No subcase begins with '{number}'. Did you mean {guess}? `emvl1 explain` lists the cases.")
    exact = [subcase for subcase in found if subcase.number.lower() == prefix.lower()]
    if exact or len(found) == 1:
        return _subcase((exact or found)[0])
    if len(cases := by_case(found)) == 1:
        return _case(found)
    return "\n".join(f"{case:<11}{group[0].title} ({len(group)})" for case, group in cases.items())


def _without_zeros(number: str) -> str:
    return re.sub(r"\.0+(?=\d)", ".", number.lower())


def _demands(subcase: Subcase) -> str:
    return fill(" ".join((getdoc(subcase.script) or "").split()), _WIDTH)


def _case(group: list[Subcase]) -> str:
    lines = [f"{group[0].case}  {group[0].title}"]
    width = max(len(subcase.number) for subcase in group)
    for script in dict.fromkeys(subcase.script for subcase in group):
        played = [subcase for subcase in group if subcase.script is script]
        lines += ["", _demands(played[0]), ""]
        for subcase in played:
            remarks = "; ".join(filter(None, ("optional" * ("optional" in subcase.markers), subcase.condition)))
            lines.append(f"  {subcase.number:<{width}}  {subcase.variant}{f' [{remarks}]' * bool(remarks)}".rstrip())
    return "\n".join(lines)


def _subcase(subcase: Subcase) -> str:
    kind = "card" if "ias" in subcase.markers else "terminal"
    catalogue = import_module(f".._reference.{kind}.defects", __package__).DEFECTS
    defects = [defect.name for defect in catalogue if defect.aims_at(subcase.number)]
    more = f" and {len(defects) - _DEFECTS_SHOWN} more" * (len(defects) > _DEFECTS_SHOWN)
    code = subcase.script.__code__
    facts = {
        "Applies": _applies(subcase, kind),
        "Section": subcase.section.name,
        "Markers": " ".join(subcase.markers),
        "ATR": f"{spaced(subcase.atr)}, after a {'warm' if subcase.warm else 'cold'} reset" if subcase.atr else "",
        "Requirements": " ".join(subcase.requirements),
        "Catches": ", ".join(defects[:_DEFECTS_SHOWN]) + more,
        "Script": f"{Path(code.co_filename).relative_to(SUITES.parent).as_posix()}:{code.co_firstlineno}",
    }
    lines = [f"{subcase.number}  {subcase.title}{f': {subcase.variant}' * bool(subcase.variant)}", ""]
    lines += [_demands(subcase), ""]
    lines += [
        fill(text, _WIDTH, initial_indent=f"{name:<14}", subsequent_indent=" " * 14, break_on_hyphens=False)
        for name, text in facts.items()
        if text
    ]
    if kind == "terminal" and subcase.atr:
        lines += ["", "The session with the simulated reference terminal:", _session(subcase)]
    return "\n".join(lines)


def _applies(subcase: Subcase, kind: str) -> str:
    parts = [f"When the ICS has {subcase.condition}." if subcase.condition else f"To every {kind}."]
    if kind == "card":
        parts = [
            f"When the card's ATR and the transaction allow it{f', and {subcase.condition}' * bool(subcase.needs)}."
        ]
    if subcase.suffix:
        parts.append(f"The ICS key {subcase.suffix} picks the variant, which the id's suffix shows.")
    if not subcase.official:
        parts.append("It runs only with --emvl1-extra.")
    parts.append("It is optional." if "optional" in subcase.markers else "It is mandatory." * subcase.official)
    return " ".join(parts).strip()


def _session(subcase: Subcase) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ics.toml")
        path.write_text(ics_template("terminal"), encoding="utf-8")
        ics = load_ics(path)
    ics = replace(ics, **{key: value for key, value in subcase.needs.items() if not isinstance(value, Lacks)})  # type: ignore[arg-type]
    rows = render(run_subcase(subcase, ics, open_bench("reference", BenchSettings(ics))).trace).split("\n")
    return "\n".join(
        rows[:_ROWS_SHOWN] + [f"{'':22}... {len(rows) - _ROWS_SHOWN} more lines"] * (len(rows) > _ROWS_SHOWN)
    )
