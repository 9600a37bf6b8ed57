"""Which causes a campaign names for a reference product with defects."""

from collections.abc import Sequence
from importlib import import_module
from random import Random
from typing import Any, NamedTuple

from .._benches import open_bench
from .._cases.subcase import Subcase
from .._ics.model import Ics
from .._probe.interface import BenchSettings
from .._record.result import Result
from .._reference.defect import Defect
from .catalogue import subcases
from .run import run_subcase


class Naming(NamedTuple):
    """The defects of one campaign, by name."""

    named: list[str]
    hidden: list[str]
    """In every subcase that aims at it, a finding of another rule ended the session."""
    missed: list[str]


def defects_of(kind: str) -> Sequence[Defect[Any]]:
    defects: Sequence[Defect[Any]] = import_module(f".._reference.{kind}.defects", __package__).DEFECTS
    return defects


def on_the_line(kind: str, sweep: bool = False) -> list[Subcase]:
    """Every subcase that a bench plays, the extra ones included."""
    return [one for one in subcases(kind, True, sweep) if {"electrical", "mechanical"}.isdisjoint(one.markers)]


def aimed_at(defect: Defect[Any], ics: Ics) -> list[Subcase]:
    """The subcases in which a defect shows under this ICS, the sweeps aside."""
    candidates = on_the_line(ics.product.kind) if defect.shows_under(ics) else []
    return [one for one in candidates if defect.aims_at(one.number) and not one.exclusion(ics)]


def run_with(defects: Sequence[Defect[Any]], ics: Ics, chosen: Sequence[Subcase]) -> dict[str, Result]:
    bench = open_bench("reference:" + ",".join(defect.name for defect in defects), BenchSettings(ics))
    return {one.number: run_subcase(one, ics, bench) for one in chosen}


def causes_of(defect: Defect[Any], ics: Ics) -> set[str]:
    """The rules that a whole campaign names for one defect."""
    results = run_with([defect], ics, on_the_line(ics.product.kind))
    return {finding.rule for result in results.values() for finding in result.findings}


def draw_defects(ics: Ics, seed: int, count: int = 5) -> list[Defect[Any]]:
    """Defects that each show under this ICS, and of which no two replace the same part."""
    candidates = list(defects_of(ics.product.kind))
    Random(seed).shuffle(candidates)
    drawn: list[Defect[Any]] = []
    for defect in candidates:
        is_free = all(defect.changes.keys().isdisjoint(other.changes) for other in drawn)
        if (
            len(drawn) < count
            and is_free
            and any(run_with([defect], ics, [one])[one.number].findings for one in aimed_at(defect, ics))
        ):
            drawn.append(defect)
    return drawn


def naming_of(defects: Sequence[Defect[Any]], ics: Ics) -> Naming:
    """Run the part of the campaign that aims at these defects on one product that has them all."""
    aims = {defect.name: aimed_at(defect, ics) for defect in defects}
    results = run_with(defects, ics, list({one.number: one for aimed in aims.values() for one in aimed}.values()))
    rules = {finding.rule for result in results.values() for finding in result.findings}
    naming = Naming([], [], [])
    for defect in defects:
        played = [results[one.number] for one in aims[defect.name] if results[one.number].verdict != "not_applicable"]
        is_hidden = all(any(finding.stopped for finding in result.findings) for result in played)
        (naming.named if defect.rule in rules else naming.hidden if is_hidden else naming.missed).append(defect.name)
    return naming
