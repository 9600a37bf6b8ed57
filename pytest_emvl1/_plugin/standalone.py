"""The project's settings, for a command that runs no pytest session."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pytest

from .._input.errors import InputError
from .settings import Settings, path_setting, read_settings

Read = TypeVar("Read")


def project_settings(options: list[str]) -> Settings:
    """What pytest would take from these options and from the ini file of the current folder. Raises InputError."""
    return _from_config(read_settings, options)


def project_ics() -> Path | None:
    """The ICS that the ini file of the current folder names. Raises InputError."""
    return _from_config(lambda config: path_setting(config, "ics"), [])


def _from_config(read: Callable[[pytest.Config], Read], options: list[str]) -> Read:
    found: list[Read] = []

    class Reader:
        @pytest.hookimpl(tryfirst=True)
        def pytest_cmdline_main(self, config: pytest.Config) -> int:
            found.append(read(config))
            return 0

    quiet = ["--noconftest", "--capture=no", "--assert=plain", "-o", "addopts="]
    pytest.main([*quiet, *options], plugins=[Reader()])
    if not found:
        raise InputError("pytest cannot read this project's settings. Mend what it says above.")
    return found[0]
