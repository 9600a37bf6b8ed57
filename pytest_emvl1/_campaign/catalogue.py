"""Finding the suites that ship with the package."""

from functools import cache
from importlib import import_module
from pathlib import Path

from .._cases.declaration import subcases_of
from .._cases.subcase import Subcase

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


def matches(prefix: str, subcase_id: str) -> bool:
    return subcase_id.lower().startswith(prefix.strip().lower())
