"""Building firmware, and running it."""

import shlex
import subprocess
import sys
from pathlib import Path

from pytest_emvl1._benches.exec.probe import FirmwareProbe
from pytest_emvl1._benches.exec.protocol import Dialogue
from pytest_emvl1._ics.load import load_ics

from ..support import ROOT, need_program, run_cases

HERE = Path(__file__).parent
SDK = ROOT / "pytest_emvl1/sdk"
EXAMPLE_TERMINAL = ROOT / "examples/terminal"
TERMINAL_ICS = load_ics(EXAMPLE_TERMINAL / "ics.toml")
PLAIN_CASE = "1CE.002.00"


def make(folder, target, into, *variables):
    need_program("cc", "gcc")
    settings = f"BUILD={into}", f"SDK={SDK}", "CFLAGS=-O2 -Werror", *variables
    _build(need_program("make", "make"), "-C", folder, target, *settings)
    return into


def stack_without(name):
    """The sources of the example terminal, with the loop-back applications and less one file."""
    return [SDK / "emvl1_loopback.c", *(path for path in EXAMPLE_TERMINAL.glob("*.c") if path.name != name)]


def compile_c(program, *arguments):
    _build(need_program("cc", "gcc"), "-std=c99", f"-I{SDK}", SDK / "emvl1_hal.c", *arguments, "-o", program)
    return program


def _build(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def spec(*words):
    return "exec:" + shlex.join(map(str, words))


def python(code):
    """A bench whose firmware is a few lines of Python."""
    return spec(sys.executable, "-SEc", code)


def run_one(bench, number=PLAIN_CASE, dut=TERMINAL_ICS, **settings):
    return run_cases(bench, number, dut=dut, **settings)[number]


def without_promises(monkeypatch):
    """Have the bench answer only what it is asked."""
    heard = Dialogue.heard
    monkeypatch.setattr(Dialogue, "heard", lambda self, characters: heard(self, characters.part(0, 1)))
    monkeypatch.setattr(FirmwareProbe, "_quiet_until", lambda self, listen: listen.deadline)
    monkeypatch.setattr(FirmwareProbe, "_level_holds", lambda self, time, high: (time, 0))
    monkeypatch.setattr(FirmwareProbe, "_changes_ahead", lambda self, time, high, edges: ([], time))
    monkeypatch.setattr(FirmwareProbe, "_level_follows", lambda self, step: None)
    monkeypatch.setattr(Dialogue, "with_heard", lambda self, level, characters: level)
