"""Keeping pytest from rewriting the assertions of the engine, which has none.

pytest would parse and compile each of its modules again, instead of using the bytecode that pip installed.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder

import pytest


class _EngineFinder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, path) if name.startswith("pytest_emvl1._") else None


def import_engine_plainly(config: pytest.Config) -> None:
    finder = _EngineFinder()
    sys.meta_path.insert(0, finder)
    config.add_cleanup(lambda: sys.meta_path.remove(finder))
