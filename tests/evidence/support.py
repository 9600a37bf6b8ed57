"""Judging a folder of the model's evidence without pytest."""

import numpy as np

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._evidence.model.design import Design
from pytest_emvl1._evidence.model.example import limits_of, write_captures, write_csv, write_manifest
from pytest_emvl1._evidence.model.scenes import Scenes
from pytest_emvl1._evidence.plan import KINDS
from pytest_emvl1._evidence.template import WIRING, capture_name
from pytest_emvl1._probe.interface import BenchSettings

from ..support import ics, select

EVIDENCE_CASES = select("1CA", "1CB", "1CC")
GOOD = Design()


def judge(folder, number, bench="reference", **ics_changes):
    """The result of the first subcase whose number begins so, under an ICS to which it applies."""
    subcase = select(number)[0] if isinstance(number, str) else number
    dut = ics(**{**subcase.needs, **ics_changes})
    return run_subcase(subcase, dut, open_bench(bench, BenchSettings(dut)), folder)


def write(folder, *kinds, design=GOOD):
    write_manifest(folder, design)
    for shows in kinds:
        for condition in KINDS[shows].conditions(limits_of(design)):
            write_captures(folder, design, shows, condition)
    return folder


def write_one(folder, shows, change=None, design=GOOD, condition=0, take=1):
    """One capture of a kind. `change` takes its times and its voltages by contact, and returns others."""
    write_manifest(folder, design)
    chosen = KINDS[shows].conditions(limits_of(design))[condition]
    time, volts = getattr(Scenes(design, chosen), shows)()
    time, volts = change(time, volts) if change else (time, volts)
    path = folder / capture_name(shows, chosen).replace("*", f"{take:02}")
    write_csv(path, time, {WIRING[contact]: values for contact, values in volts.items()})
    return path


def keys_of(design):
    """What the ICS of this design says."""
    return {"edition": design.edition, "supply_class": design.supply_class, "loopback": design.loopback}


def rewrite(path, column, function, digits="%.9g"):
    """Change a column of a written capture, noise and all."""
    table = np.loadtxt(path, delimiter=",", skiprows=2)
    table[:, column] = function(table[:, column])
    np.savetxt(path, table, digits, ",", header="\n".join(path.read_text().split("\n")[:2]), comments="")


def edit_manifest(folder, old, new, count=-1):
    path = folder / "evidence.toml"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, count), encoding="utf-8")
