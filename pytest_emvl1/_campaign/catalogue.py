"""Finding the suites that ship with the package."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from .._cases.declaration import subcases_of
from .._cases.subcase import Subcase
from .._evidence.plan import repeats_at_each_temperature
from .._ics.model import Ics

SUITE_BY_KIND = {"terminal": "emvco", "card": "ias"}
_EXTRA_SUITE_BY_KIND = {"terminal": "extra", "card": "ias_extra"}
_SWEEPS = "sweeps"

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the suites inside the package, and a checkout beside it.
_IN_WHEEL = (_PACKAGE / "suites").is_dir()
SUITES = _PACKAGE / "suites" if _IN_WHEEL else _PACKAGE.parent / "suites"


def suite_folders(kind: str, extra: bool = False, sweep: bool = False) -> list[Path]:
    names = [SUITE_BY_KIND[kind], *[_EXTRA_SUITE_BY_KIND[kind]] * extra, *[_SWEEPS] * (sweep and kind == "terminal")]
    return [SUITES / name for name in names]


@cache
def subcases(kind: str, extra: bool = False, sweep: bool = False) -> list[Subcase]:
    """Every subcase for a kind of product, of whatever edition, in order of number."""
    found = []
    for path in (path for folder in suite_folders(kind, extra, sweep) for path in folder.rglob("test_*.py")):
        parts = path.relative_to(SUITES.parent).with_suffix("").parts
        module = import_module(".".join(["pytest_emvl1"] * _IN_WHEEL + list(parts)))
        for name, script in vars(module).items():
            if name.startswith("test_"):
                found += subcases_of(script)
    return sorted(found, key=lambda subcase: subcase.number)


def campaign(ics: Ics, evidence: Path | None = None, extra: bool = False, sweep: bool = False) -> list[Subcase]:
    """What a run under this ICS collects. Raises InputError if the manifest of the evidence is faulty."""
    declared = (one for one in subcases(ics.product.kind, extra, sweep) if is_in_edition(one, ics))
    return at_temperatures(declared, further_temperatures(evidence))


def is_in_edition(subcase: Subcase, ics: Ics) -> bool:
    """The official cases that EMV 4.3 adds are no part of an older edition's list, not even as `not_applicable`."""
    return not (subcase.official and subcase.case.startswith("EMV43.")) or getattr(ics, "edition", "") == "emv43"


def further_temperatures(evidence: Path | None) -> list[float]:
    """Those of an evidence folder, after the nominal one. Raises InputError if its manifest is faulty."""
    if not evidence:
        return []
    from .._evidence.manifest import load_manifest

    return load_manifest(evidence).temperatures[1:]


def at_temperatures(declared: Iterable[Subcase], further: Sequence[float]) -> list[Subcase]:
    """The subcases, with .01, .02 and so on after each that is repeated at every temperature."""
    found = []
    for subcase in declared:
        found.append(subcase)
        if further and subcase.official and repeats_at_each_temperature(subcase.case):
            found += [
                replace(subcase, number=f"{subcase.case}.{x:02}", variant=f"at {celsius:g} °C")
                for x, celsius in enumerate(further, 1)
            ]
    return found


def matches(prefix: str, subcase_id: str) -> bool:
    return subcase_id.lower().startswith(prefix.strip().lower())
