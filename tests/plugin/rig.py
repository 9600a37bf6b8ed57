"""A vendor's bench, which the tests install under the kind `rig`. The reference terminal stands in for the hardware.

`rig:NAME` works; `rig:NAME,broken` and `rig:NAME,dies` do what they say, the latter once, in its third subcase.
`slow` leaves subcases for the other benches, and `waits` does nothing until the rig b has had a second worker.
"""

import os
import time
from pathlib import Path

from pytest_emvl1._benches import open_bench
from pytest_emvl1.bench import Bench, BenchError, InputError


def _is_replaced(users):
    return users.exists() and len(set(users.read_text().split())) > 1


class Rig(Bench):
    def __init__(self, argument, settings):
        self._name, _, self._habit = argument.partition(",")
        if self._habit == "missing":
            raise InputError(f"rig {self._name} is not plugged in")
        self._terminal = open_bench("reference", settings)
        self._probes = 0
        self.description = f"rig {self._name}"

    def probe(self):
        self._probes += 1
        with Path(f"{self._name}.users").open("a") as users:
            print(os.environ.get("PYTEST_XDIST_WORKER", "controller"), file=users)
        if self._habit == "broken":
            raise BenchError("the cable is pulled")
        if self._habit == "dies" and self._probes == 3 and not Path("died").exists():
            Path("died").touch()
            os._exit(1)
        if self._habit == "slow":
            time.sleep(0.15)
        deadline = time.monotonic() + 120
        while self._habit == "waits" and time.monotonic() < deadline and not _is_replaced(Path("b.users")):
            time.sleep(0.05)
        return self._terminal.probe()

    def close(self):
        with Path(f"{self._name}.closed").open("a") as closed:
            print(os.environ.get("PYTEST_XDIST_WORKER", "controller"), file=closed)
