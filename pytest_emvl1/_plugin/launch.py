"""Starting pytest on the suites that ship with the package.

This module is itself a plugin, named with -p so that xdist workers load it too.
"""

from pathlib import Path

import pytest

from .._campaign.catalogue import SUITES


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """Add the suites only now, so that pytest finds its root folder and ini file in the user's project."""
    own = config.args if config.args_source is pytest.Config.ArgsSource.ARGS else []
    if not any((Path.cwd() / path.partition("::")[0]).resolve().is_relative_to(SUITES) for path in own):
        config.args = [str(SUITES), *own]
