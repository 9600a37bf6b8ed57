"""The project's settings, for a command that runs no pytest session."""

import pytest

from .._input.errors import InputError
from .settings import Settings, read_settings


class _Reader:
    settings: Settings | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> int:
        self.settings = read_settings(config)
        return 0


def project_settings(options: list[str]) -> Settings:
    """What pytest would take from these options and from the ini file of the current folder. Raises InputError."""
    reader = _Reader()
    quiet = ["--noconftest", "--capture=no", "--assert=plain", "-o", "addopts="]
    pytest.main([*quiet, *options], plugins=[reader])
    if not reader.settings:
        raise InputError("pytest cannot read this project's settings. Mend what it says above.")
    return reader.settings
