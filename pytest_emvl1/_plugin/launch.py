"""Starting pytest on the suites that ship with the package.

This module is itself a plugin, named with -p so that xdist workers load it too.
"""

from pathlib import Path
from typing import Any

import pytest

from .._campaign.catalogue import SUITES


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """Add the suites only now, so that pytest finds its root folder and ini file in the user's project."""
    given = config.args if config.args_source is pytest.Config.ArgsSource.ARGS else []
    paths = [_installed(config, argument) for argument in given]
    names_ours = any((Path.cwd() / path.partition("::")[0]).resolve().is_relative_to(SUITES) for path in paths)
    config.args = paths if names_ours else [str(SUITES), *paths]
    _fence_off_suites(config, [(Path.cwd() / path.partition("::")[0]).resolve() for path in paths])


def _fence_off_suites(config: pytest.Config, given: list[Path]) -> None:
    """pytest would list each folder above the suites, and run any conftest.py there. It has no option against that."""
    own = [config.rootpath, Path.cwd(), *(path for path in given if not path.is_relative_to(SUITES))]
    foreign = set(SUITES.parents) - {folder for path in own for folder in (path, *path.parents)}
    manager: Any = config.pluginmanager
    is_within_reach = manager._is_in_confcutdir
    manager._is_in_confcutdir = lambda path: path not in foreign and is_within_reach(path)


def _installed(config: pytest.Config, argument: str) -> str:
    """Node ids begin with suites/ everywhere, so one that pytest printed must lead to the installed file."""
    file, separator, names = argument.partition("::")
    path = (Path.cwd() / file).resolve()
    for root in (Path.cwd(), config.rootpath):
        if not path.exists() and path.is_relative_to(folder := root.resolve() / SUITES.name):
            return f"{SUITES / path.relative_to(folder)}{separator}{names}"
    return argument
