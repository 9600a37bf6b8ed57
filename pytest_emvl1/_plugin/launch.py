"""Starting pytest on the suites that ship with the package.

This module is itself a plugin, named with -p so that xdist workers load it too.
"""

from pathlib import Path

import pytest

from .._campaign.catalogue import SUITES


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """Add the suites only now, so that pytest finds its root folder and ini file in the user's project."""
    given = config.args if config.args_source is pytest.Config.ArgsSource.ARGS else []
    paths = [_installed(config, argument) for argument in given]
    names_ours = any((Path.cwd() / path.partition("::")[0]).resolve().is_relative_to(SUITES) for path in paths)
    config.args = paths if names_ours else [str(SUITES), *paths]


def _installed(config: pytest.Config, argument: str) -> str:
    """Node ids begin with suites/ everywhere, so one that pytest printed must lead to the installed file."""
    file, separator, names = argument.partition("::")
    path = (Path.cwd() / file).resolve()
    for root in (Path.cwd(), config.rootpath):
        if not path.exists() and path.is_relative_to(folder := root.resolve() / SUITES.name):
            return f"{SUITES / path.relative_to(folder)}{separator}{names}"
    return argument
