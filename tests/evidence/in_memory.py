"""Judging the model without its CSV files, which cost more than all the rest for a hundred defects."""

import atexit
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from unittest.mock import patch

import numpy as np

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.run import Run
from pytest_emvl1._captures.files.scope import Channel, Scope
from pytest_emvl1._evidence import recording, twins
from pytest_emvl1._evidence.model.example import NOISE_V, STEP_V, limits_of, write_manifest
from pytest_emvl1._evidence.model.scenes import Scenes
from pytest_emvl1._evidence.plan import KINDS
from pytest_emvl1._evidence.template import WIRING, capture_name
from pytest_emvl1._evidence.waveform import Waveform
from pytest_emvl1._probe.interface import BenchSettings
from suites.emvco.electrical import sequences

from ..support import ics
from .support import EVIDENCE_CASES, keys_of

EVERY_LOAD = ("supply", "transient")
"""The other kinds are taken at full load alone, since a failure counts whatever else is missing."""
SEQUENCES = {
    "1CC.001": ("activation", sequences.activation),
    "1CC.002": ("deactivation", sequences.deactivation),
    "1CC.003": ("activation", sequences.cold_reset),
    "1CC.004": ("warm_reset", sequences.warm_reset),
}
PHASES = {
    "activation": ("ramp", "before clock", "cold reset"),
    "deactivation": ("before power-down", "power-down", "off"),
    "warm_reset": ("warm reset",),
    "first_command": ("header",),
}
READINGS = ("force_newton", "c6_megohm", "probe_fault", "survives_paddles")
SCRATCH = TemporaryDirectory()
atexit.register(SCRATCH.cleanup)
NOISE = np.random.default_rng(0).normal(0, NOISE_V, 1_200_000).astype(np.float32)


class Memory(Scope):
    def __init__(self, volts):
        self.paths, self.notices = (Path("memory"),), []
        self.channels = tuple(Channel(WIRING[name], "V", one.min(), one.max(), False) for name, one in volts.items())

    def blocks(self):
        raise NotImplementedError


class Spy:
    """Notes which of a design's figures a scene depends on."""

    def __init__(self, design):
        self.design, self.read = design, set()

    def __getattr__(self, name):
        self.read.add(name)
        return getattr(self.design, name)


@cache
def figures_read(sound, shows):
    spy = Spy(sound)
    for condition in conditions_of(shows, sound):
        getattr(Scenes(spy, condition), shows)()
    return spy.read


def is_touched(design, sound, shows):
    changed = {name for name in figures_read(sound, shows) if getattr(design, name) != getattr(sound, name)}
    if changed == {"pulse"}:
        return design.pulse[0] in PHASES[shows]
    return bool(changed)


def captured(take, design, shows, condition, number):
    time, volts = getattr(Scenes(design, condition, number), shows)()
    for index, (name, values) in enumerate(volts.items()):
        noisy = values.astype(np.float32) + NOISE[index * 1000 :][: len(time)]
        volts[name] = np.rint(noisy / STEP_V) * np.float32(STEP_V)
    waveforms = [Waveform(values, time[0], time[1] - time[0]) for values in volts.values()]
    return recording.Recording(take, Memory(volts), waveforms, synthetic=True)


def conditions_of(shows, design):
    conditions = KINDS[shows].conditions(limits_of(design))
    return [one for one in conditions if shows in EVERY_LOAD or one.load_ma == conditions[-1].load_ma]


@cache
def folder_for(design):
    folder = Path(mkdtemp(dir=SCRATCH.name))
    write_manifest(folder, design)
    (folder / "captures").mkdir()
    return folder


def causes_of(defect, sound, only_aimed):
    """The rules that each subcase finds broken, leaving out captures that are as the sound design's."""
    design, dut = defect.design, ics(**keys_of(sound), **defect.needs)
    cases = [one for one in EVIDENCE_CASES if not only_aimed or defect.aims_at(one.number)]
    kinds = [shows for shows, kind in KINDS.items() if any(one.case in kind.cases for one in cases)]
    folder, scenes = folder_for(replace(sound, **{name: getattr(design, name) for name in READINGS})), {}
    with ExitStack() as stack:
        for shows in (shows for shows in kinds if is_touched(design, sound, shows)):
            for condition, number in product(conditions_of(shows, design), (0, 5) if shows == "clock" else (0,)):
                path = folder / capture_name(shows, condition).replace("*", str(number))
                path.touch()
                stack.callback(path.unlink)
                scenes[path] = shows, condition, number
        read = cache(lambda take: captured(take, design, *scenes[take.paths[0]]))
        stack.enter_context(patch.object(recording, "read_recording", read))
        stack.enter_context(patch.object(twins, "find_twins", lambda *_: {}))
        return {one.number: {finding.rule for finding in findings(one, dut, folder)} for one in cases}


def findings(subcase, dut, folder):
    """Of 1CC, without the bench's part."""
    if subcase.case in SEQUENCES:
        shows, criteria = SEQUENCES[subcase.case]
        subcase = replace(subcase, script=lambda evidence: evidence.judge_all(**{shows: criteria}))
    result = Run(subcase, dut, open_bench("reference", BenchSettings(dut)), folder).play()
    assert result.verdict != "error", result.reason
    return result.findings
