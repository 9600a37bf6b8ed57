"""Keeping pytest from rewriting the assertions of the engine and the suites, which have none.

pytest would parse and compile each of their modules again, instead of using the bytecode that pip installed.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

import pytest

_CHECKOUT_SUITES = Path(__file__).parents[2] / "suites"


class _EngineFinder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        # A vendor may have a package named suites too.
        is_ours = name.startswith("pytest_emvl1.") or (name.startswith("suites.") and _is_in_checkout(path))
        return PathFinder.find_spec(name, path) if is_ours else None


def _is_in_checkout(path: Sequence[str] | None) -> bool:
    return any(Path(folder).is_relative_to(_CHECKOUT_SUITES) for folder in path or ())


def import_engine_plainly(config: pytest.Config) -> None:
    finder = _EngineFinder()
    sys.meta_path.insert(0, finder)
    config.add_cleanup(lambda: sys.meta_path.remove(finder))
