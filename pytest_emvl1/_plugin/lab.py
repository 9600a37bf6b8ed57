"""Which process uses which bench."""

from collections import Counter
from typing import NamedTuple

import pytest

from .._benches import BUILT_IN, PHYSICAL, kind_of, open_bench
from .._input.errors import InputError
from .._probe.interface import Bench, Probe
from .._record.verdicts import BenchError
from .running import on_host
from .settings import Settings, setting

_THIS_MACHINE = ""


class Station(NamedTuple):
    """Where one process runs subcases."""

    spec: str
    host: str
    bench: Bench

    @property
    def is_physical(self) -> bool:
        """A vendor's bench is taken to be physical unless it says that it is simulated."""
        kind = kind_of(self.spec)
        return kind in PHYSICAL or not (kind in BUILT_IN or self.bench.simulated)


class _Elsewhere(Bench):
    """Stands for a bench that only a worker's machine can check."""

    def __init__(self, description: str, simulated: bool) -> None:
        self.description, self.simulated = description, simulated

    def probe(self) -> Probe:
        raise BenchError(f"{self.description} is on another machine")


class _Closer:
    """Once a worker has said that it is finished, it may be killed before its clean-ups run."""

    def __init__(self, bench: Bench) -> None:
        self._open = [bench]

    def pytest_sessionfinish(self) -> None:
        self.close()

    def close(self) -> None:
        while self._open:
            self._open.pop().close()


def workers_needed(config: pytest.Config) -> int | None:
    """What `-n auto` means, unless that is for xdist to say."""
    specs = setting(config, "bench")
    return len(specs) if len(specs) > 1 or any(kind_of(spec) in PHYSICAL for spec in specs) else None


def take_bench(config: pytest.Config, spec: str, settings: Settings) -> Bench:
    bench = open_bench(spec, settings.bench_settings)
    closer = _Closer(bench)
    config.add_cleanup(closer.close)
    config.pluginmanager.register(closer)
    return bench


def worker_hosts(config: pytest.Config) -> list[str]:
    """The machine of each xdist worker, in order; none in a run without workers."""
    if getattr(config.option, "dist", "no") == "no" or not config.option.tx or config.option.collectonly:
        return []
    from execnet import XSpec
    from xdist.workermanage import parse_tx_spec_config

    specs = map(XSpec, parse_tx_spec_config(config))
    # An ssh spec may hold options before the host, and a socket spec a port after it.
    return [
        str(spec.ssh or spec.vagrant_ssh or spec.socket or spec.via or " ").split(" ")[-1].rpartition("@")[2]
        for spec in specs
    ]


def plan_stations(config: pytest.Config, settings: Settings) -> list[Station]:
    """A station for each worker, or one for this process. Raises InputError."""
    specs, hosts = settings.benches, worker_hosts(config)
    if config.option.collectonly:
        hosts = [_THIS_MACHINE] * len(specs)
    elif len(specs) > max(len(hosts), 1):
        raise InputError(
            f"{len(specs)} benches need {len(specs)} workers, one for each. Add -n {len(specs)}"
            + ("" if hasattr(config.option, "dist") else " (it needs the 'xdist' extra)")
            + ", or give fewer --emvl1-bench."
        )
    elif hosts and config.option.dist == "each" and settings.out:
        raise InputError("--dist=each runs every subcase on every bench, and a dossier holds one result. Leave it out.")
    places = [(specs[index % len(specs)], host) for index, host in enumerate(hosts or [_THIS_MACHINE])]
    # First without touching any hardware, then with what vendors' benches say of themselves.
    _check_ownership([place for place in places if kind_of(place[0]) in PHYSICAL], len(places), len(specs))
    opened = {place: Station(*place, _open(config, *place, settings)) for place in dict.fromkeys(places)}
    _check_ownership([place for place in places if opened[place].is_physical], len(places), len(specs))
    return [opened[place] for place in places]


def _open(config: pytest.Config, spec: str, host: str, settings: Settings) -> Bench:
    if host == _THIS_MACHINE:
        return take_bench(config, spec, settings)
    if kind_of(spec) == "reference":
        model = take_bench(config, spec, settings)
        return _Elsewhere(on_host(model.description, host), model.simulated)
    return _Elsewhere(on_host(spec, host), simulated=False)


def _check_ownership(physical: list[tuple[str, str]], workers: int, benches: int) -> None:
    """`physical` holds the spec and the host of each worker on a physical bench."""
    if physical and workers > benches:
        raise InputError(
            f"There are more workers ({workers}) than benches ({benches}), and {physical[0][0]} is a physical "
            "bench, which workers cannot share. Give one --emvl1-bench for each worker, or fewer workers."
        )
    # Two socket servers on one machine differ in their ports only.
    cables = Counter((kind_of(spec), spec.partition(":")[2].strip(), host.split(":")[0]) for spec, host in physical)
    for (kind, argument, _), count in cables.items():
        if count > 1:
            raise InputError(
                f"--emvl1-bench={kind}:{argument} is given {count} times, and workers cannot share a physical bench. "
                "Give each worker its own."
            )
