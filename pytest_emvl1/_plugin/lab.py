"""Which process uses which bench."""

import pytest

from .._benches import open_bench
from .._input.errors import InputError
from .._probe.interface import Bench
from .settings import Settings


def take_benches(config: pytest.Config, settings: Settings) -> list[Bench]:
    """The benches of the run. A process that runs subcases uses the first."""
    if len(settings.benches) > 1:
        raise InputError("--emvl1-bench is given more than once. Give one bench.")
    bench = open_bench(settings.benches[0], settings.bench_settings)
    config.add_cleanup(bench.close)
    return [bench]
