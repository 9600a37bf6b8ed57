"""The benches, by the kind that `--emvl1-bench` names."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import cast

from .._input.errors import InputError, nearest
from .._probe.interface import Bench, BenchSettings

Factory = Callable[[str, BenchSettings], Bench]

ENTRY_POINT_GROUP = "pytest_emvl1.benches"
BUILT_IN = ("reference", "exec", "ccid", "serial", "phoenix", "pcsc")
"""Each is a module here with a function `open_bench(argument, settings)`."""
PHYSICAL = ("serial", "phoenix", "pcsc")
"""One product on one cable, which two workers cannot share."""


def kind_of(spec: str) -> str:
    return spec.partition(":")[0].strip().lower()


def open_bench(spec: str, settings: BenchSettings) -> Bench:
    """The bench of a spec such as "exec:./terminal". Raises InputError."""
    return _factory(spec)(spec.partition(":")[2].strip(), settings)


def _factory(spec: str) -> Factory:
    kind = kind_of(spec)
    if kind in BUILT_IN:
        return cast(Factory, import_module(f".{kind}", __name__).open_bench)
    from importlib.metadata import entry_points

    added = {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    if kind not in added:
        kinds = [*BUILT_IN, *added]
        raise InputError(
            f"--emvl1-bench: there is no bench '{kind}'. Did you mean '{_guess(spec, kinds)}'? "
            f"The benches are {', '.join(kinds)}."
        )
    return cast(Factory, added[kind].load())


def _guess(spec: str, kinds: list[str]) -> str:
    if re.match(r"/dev/|COM\d|socket:|rfc2217:", spec, re.IGNORECASE):
        return f"serial:{spec}"
    is_program = re.match(r"[A-Za-z]:[\\/]|[^:]*[\\/.]", spec)
    return f"exec:{spec}" if is_program else nearest(kind_of(spec), kinds)
