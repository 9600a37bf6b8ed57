"""Giving the shipped cases the same node ids wherever the package is installed."""

from pathlib import Path

import pytest

from .._campaign.catalogue import SUITES


def pytest_pycollect_makemodule(module_path: Path, parent: pytest.Collector) -> pytest.Module | None:
    if not module_path.is_relative_to(SUITES):
        return None
    node_id = module_path.relative_to(SUITES.parent).as_posix()
    return pytest.Module.from_parent(parent, path=module_path, nodeid=node_id)
