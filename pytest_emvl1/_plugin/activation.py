"""Putting the plugin's parts in place for a run."""

import pytest

from .._cases.sections import MARKERS
from .._input.errors import InputError
from .._input.text import printable
from . import fixtures
from .collection import Collection, check_marker_names
from .lab import take_benches
from .running import Running
from .settings import read_settings
from .summary import Summary


def activate(config: pytest.Config) -> None:
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")
    register = config.pluginmanager.register
    try:
        check_marker_names(config)
        settings = read_settings(config)
        benches = take_benches(config, settings)
        register(Collection(settings), "emvl1-collection")
        register(Running(settings, benches[0]), "emvl1-running")
        register(fixtures, "emvl1-fixtures")
        if settings.out:
            from .dossier import register_dossier

            register_dossier(config, settings, benches)
        if not hasattr(config, "workerinput"):
            register(Summary(settings, benches), "emvl1-summary")
    except InputError as error:
        raise pytest.UsageError(printable(str(error))) from None
