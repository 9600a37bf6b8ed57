"""Sparing Python and pytest work that a campaign does not need. benchmarks/speed.py shows what that is worth."""

import gc
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

import pytest

_CHECKOUT_SUITES = Path(__file__).parents[2] / "suites"
_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000


class _PlainImports:
    """pytest would compile the engine and the suites again, to rewrite assertions that they do not have."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        # A vendor may have a package named suites too.
        is_ours = name.startswith("pytest_emvl1.") or (name.startswith("suites.") and _is_in_checkout(path))
        return PathFinder.find_spec(name, path) if is_ours else None


def _is_in_checkout(path: Sequence[str] | None) -> bool:
    return any(Path(folder).is_relative_to(_CHECKOUT_SUITES) for folder in path or ())


class _Collector:
    @pytest.hookimpl(trylast=True)
    def pytest_collection_finish(self) -> None:
        """Modules and items live to the end, so the garbage collector need not go through them again."""
        gc.freeze()


def economize(config: pytest.Config) -> None:
    finder, thresholds = _PlainImports(), gc.get_threshold()
    sys.meta_path.insert(0, finder)
    config.add_cleanup(lambda: sys.meta_path.remove(finder))
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    config.add_cleanup(lambda: gc.set_threshold(*thresholds))
    config.pluginmanager.register(_Collector(), "emvl1-garbage")
