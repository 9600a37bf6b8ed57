"""Cases, subcases and rules in words, from their declarations."""

import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from inspect import getdoc
from itertools import takewhile
from pathlib import Path
from textwrap import fill

from .._benches import open_bench
from .._cases.subcase import Lacks, Subcase, need_in_words
from .._ics.load import load_ics
from .._ics.model import CAVEATS
from .._ics.template import ics_template
from .._input.errors import InputError, nearest
from .._iso7816.octets import spaced
from .._probe.interface import BenchSettings
from .._rules.book import rules
from .._rules.rule import Rule
from .._trace.text import render
from .catalogue import SUITE_BY_KIND, SUITES, matches, subcases
from .causes import defects_of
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


def title_of(group: list[Subcase]) -> str:
    """Of a case. Where its scripts have titles of their own, the words that they all begin with."""
    titles = [subcase.title.replace(" just ", " ").split() for subcase in group]
    shared = list(takewhile(lambda words: len(set(words)) == 1, zip(*titles, strict=False)))
    return " ".join(words[0] for words in shared).removesuffix(" in").removesuffix(" after") or group[0].title


def explain(number: str) -> str:
    """`number` may be pasted from pytest's output, with its brackets and suffix. Raises InputError."""
    prefix = _ICS_SUFFIX.sub("", number.rpartition("[")[2].strip().removesuffix("]"))
    if rule := rules().get(prefix.lower().removeprefix("rule ").strip()):
        return _rule(rule)
    is_sweep = prefix.upper().startswith("SW")
    known = [subcase for kind in SUITE_BY_KIND for subcase in subcases(kind, extra=True, sweep=is_sweep)]
    found = [subcase for subcase in known if matches(prefix, subcase.number)]
    if not found and re.search(r"[.-][a-z]{3}", prefix.lower()):
        guess = nearest(prefix.lower(), list(rules()))
        raise InputError(f"There is no rule '{number}'. Did you mean {guess}? `emvl1 rules` lists them.")
    if not found:
        by_digits = {_without_zeros(name): name for subcase in known for name in (subcase.case, subcase.number)}
        guess = by_digits.get(_without_zeros(prefix)) or nearest(prefix, by_case(known))
        raise InputError(f"No subcase begins with '{number}'. Did you mean {guess}? `emvl1 explain` lists the cases.")
    exact = [subcase for subcase in found if subcase.number.lower() == prefix.lower()]
    if exact or len(found) == 1:
        return _subcase((exact or found)[0])
    if len(cases := by_case(found)) == 1:
        return _case(found)
    return "\n".join(f"{case:<11}{title_of(group)} ({len(group)})" for case, group in cases.items())


def _rule(rule: Rule) -> str:
    defects = [defect.name for kind in SUITE_BY_KIND for defect in defects_of(kind) if defect.rule == rule.id]
    lines = [fill(f"{rule.id}  {rule.statement}", _WIDTH), ""]
    lines += _facts({"Usual cause": rule.hint})
    lines += [line for index, one in enumerate(rule.clauses) for line in _facts({"Clauses" * (not index): one})]
    return "\n".join(lines + _facts({"Shown by": _first_defects(list(dict.fromkeys(defects)))}))


def _facts(facts: dict[str, str]) -> list[str]:
    return [
        fill(text, _WIDTH, initial_indent=f"{name:<14}", subsequent_indent=" " * 14, break_on_hyphens=False)
        for name, text in facts.items()
        if text
    ]


def _first_defects(names: list[str]) -> str:
    more = len(names) - _DEFECTS_SHOWN
    return ", ".join(names[:_DEFECTS_SHOWN]) + f" and {more} more" * (more > 0)


def _needs(subcase: Subcase) -> str:
    return " and ".join(need_in_words(key, wanted) for key, wanted in subcase.needs.items())


def _without_zeros(number: str) -> str:
    return re.sub(r"\.0+(?=\d)", ".", number.lower())


def _demands(subcase: Subcase) -> str:
    return fill(" ".join((getdoc(subcase.script) or "").split()), _WIDTH)


def _case(group: list[Subcase]) -> str:
    lines = [f"{group[0].case}  {title_of(group)}"]
    width = max(len(subcase.number) for subcase in group)
    for script in dict.fromkeys(subcase.script for subcase in group):
        played = [subcase for subcase in group if subcase.script is script]
        lines += ["", _demands(played[0]), ""]
        for subcase in played:
            remarks = "; ".join(filter(None, ("optional" * ("optional" in subcase.markers), _needs(subcase))))
            lines.append(f"  {subcase.number:<{width}}  {subcase.variant}{f' [{remarks}]' * bool(remarks)}".rstrip())
    return "\n".join(lines)


def _subcase(subcase: Subcase) -> str:
    kind = "card" if "ias" in subcase.markers else "terminal"
    defects = [defect.name for defect in defects_of(kind) if defect.aims_at(subcase.number)]
    code = subcase.script.__code__
    facts = {
        "Applies": _applies(subcase, kind),
        "Section": subcase.section.name,
        "Markers": " ".join(subcase.markers),
        "ATR": f"{spaced(subcase.atr)}, after a {'warm' if subcase.warm else 'cold'} reset" if subcase.atr else "",
        "Requirements": " ".join(subcase.requirements),
        "Catches": _first_defects(defects),
        "Script": f"{Path(code.co_filename).relative_to(SUITES.parent).as_posix()}:{code.co_firstlineno}",
    }
    lines = [f"{subcase.number}  {subcase.title}{f': {subcase.variant}' * bool(subcase.variant)}", ""]
    lines += [_demands(subcase), ""]
    lines += _facts(facts)
    if "EMV43" in subcase.case:
        lines += ["", fill(CAVEATS["emv43"], _WIDTH)]
    if kind == "terminal" and subcase.atr and "sweep" not in subcase.markers:
        lines += ["", "The session with the simulated reference terminal:", _session(subcase)]
    return "\n".join(lines)


def _applies(subcase: Subcase, kind: str) -> str:
    parts = [f"When the ICS has {_needs(subcase)}." if subcase.condition else f"To every {kind}."]
    if kind == "card":
        parts = [
            "When the card's ATR and the transaction allow it"
            + f", and the ICS has {_needs(subcase)}" * bool(subcase.needs)
            + "."
        ]
    if subcase.suffix:
        parts.append(f"The ICS key {subcase.suffix} picks the variant, which the id's suffix shows.")
    if not subcase.official:
        parts.append(f"It runs only with --emvl1-{'sweep' if 'sweep' in subcase.markers else 'extra'}.")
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
