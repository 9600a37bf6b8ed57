"""Finding the suites that ship with the package."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from .._cases.declaration import subcases_of
from .._cases.subcase import Subcase
from .._evidence.plan import repeats_at_each_temperature

SUITE_BY_KIND = {"terminal": "emvco", "card": "ias"}
EXTRA_SUITE = "extra"

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the suites inside the package, and a checkout beside it.
_IN_WHEEL = (_PACKAGE / "suites").is_dir()
SUITES = _PACKAGE / "suites" if _IN_WHEEL else _PACKAGE.parent / "suites"


@cache
def subcases(kind: str, extra: bool = False) -> list[Subcase]:
    """Every subcase for a kind of product, in order of number. The extra suite is for terminals."""
    folders = [SUITE_BY_KIND[kind], *[EXTRA_SUITE] * (extra and kind == "terminal")]
    found = []
    for path in (path for folder in folders for path in (SUITES / folder).rglob("test_*.py")):
        parts = path.relative_to(SUITES.parent).with_suffix("").parts
        module = import_module(".".join(["pytest_emvl1"] * _IN_WHEEL + list(parts)))
        for name, script in vars(module).items():
            if name.startswith("test_"):
                found += subcases_of(script)
    return sorted(found, key=lambda subcase: subcase.number)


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
