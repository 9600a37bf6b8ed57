"""Putting the plugin's parts in place for a run."""

import pytest

from .._cases.sections import MARKERS
from .._input.errors import InputError
from .._input.text import printable
from .._probe.interface import Bench
from . import carried, node_ids
from .cause_table import CauseTable
from .collection import Collection, check_marker_names
from .failures import Failures
from .fixtures import Fixtures
from .known_failures import KnownFailures
from .lab import plan_stations, take_bench, worker_hosts
from .running import Running
from .settings import Settings, read_settings
from .summary import Summary
from .termination import Termination
from .timeouts import Timeouts

_RESTARTS_A_WORKER = 4


def adjust_options(config: pytest.Config) -> None:
    if hasattr(config, "workerinput"):
        # The controller has cleaned the folder. A replacement worker would wipe the results so far.
        config.option.clean_alluredir = False
    elif (hosts := worker_hosts(config)) and config.option.maxworkerrestart is None:
        # xdist sets this bound for -n only, and would for ever restart a --tx worker that cannot start.
        config.option.maxworkerrestart = _RESTARTS_A_WORKER * len(hosts)


def activate(config: pytest.Config) -> None:
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")
    if config.option.markers:
        return
    is_worker = hasattr(config, "workerinput")
    try:
        (_activate_worker if is_worker else _activate_controller)(config)
    except InputError as error:
        refusal = pytest.UsageError(printable(str(error)))
        if not is_worker:
            raise refusal from None
        config.pluginmanager.register(_Refusal(refusal))


class _Refusal:
    """xdist takes an error while a worker is configured for a crash, but passes on one during collection."""

    def __init__(self, error: pytest.UsageError) -> None:
        self._error = error

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self) -> None:
        raise self._error


def _activate_controller(config: pytest.Config) -> None:
    """The process that the user started, with workers or without."""
    register = config.pluginmanager.register
    check_marker_names(config)
    settings = read_settings(config)
    stations = plan_stations(config, settings)
    benches = list(dict.fromkeys(station.bench for station in stations))
    _register_running(config, settings, benches)
    if worker_hosts(config):
        from .workers import Workers

        register(Workers(config, settings, stations), "emvl1-workers")
    if getattr(config.option, "xmlpath", None):
        from .junit import Junit

        register(Junit(config, settings, benches), "emvl1-junit")
    if config.pluginmanager.has_plugin("allure_listener"):
        from .allure_results import AllureResults

        register(AllureResults(config, settings.ics, benches), "emvl1-allure-results")
    failures = Failures(config)
    register(failures, "emvl1-failures")
    register(Summary(config, settings, benches, failures), "emvl1-summary")
    register(CauseTable(config, failures), "emvl1-causes")
    register(Termination(), "emvl1-termination")


def _activate_worker(config: pytest.Config) -> None:
    from .assignment import receive

    settings, spec, host, config.option.markexpr, config.option.keyword = receive(config)
    try:
        bench = take_bench(config, spec, settings)
    except InputError as error:
        raise InputError(f"On {host}: {error}" if host else str(error)) from None
    _register_running(config, settings, [bench], host)


def _register_running(config: pytest.Config, settings: Settings, benches: list[Bench], host: str = "") -> None:
    """A process that runs subcases uses the first bench."""
    register = config.pluginmanager.register
    register(Collection(settings), "emvl1-collection")
    register(node_ids, "emvl1-node-ids")
    register(carried, "emvl1-carried")
    running = Running(settings, benches[0], host)
    register(running, "emvl1-running")
    register(Fixtures(running), "emvl1-fixtures")
    register(Timeouts(running), "emvl1-timeouts")
    if settings.known_failures:
        register(KnownFailures(config, settings.known_failures), "emvl1-known-failures")
    if config.pluginmanager.has_plugin("allure_listener"):
        from .allure_results import AllureListening

        register(AllureListening(config), "emvl1-allure-listening")
    if settings.out:
        from .dossier import register_dossier

        register_dossier(config, settings, benches)
