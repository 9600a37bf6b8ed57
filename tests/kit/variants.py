"""Copies of the example terminal with something changed."""

import shutil
from pathlib import Path

from pytest_emvl1._ics.load import load_ics

from ..exec.building import EXAMPLE_TERMINAL, make, spec
from ..support import run_cases

HERE = Path(__file__).parent


def patched(folder, *changes):
    """Each change is a file, a text that it holds once, and what to put in its place."""
    shutil.copytree(EXAMPLE_TERMINAL, folder, ignore=shutil.ignore_patterns("build"), dirs_exist_ok=True)
    for name, old, new in changes:
        text = (folder / name).read_text()
        assert text.count(old) == 1, (name, old)
        (folder / name).write_text(text.replace(old, new))
    return folder


def build(folder, *variables):
    return make(folder, "all", folder / "build", "CFLAGS=-O0", *variables) / "terminal"


def run_copy(folder, program, *prefixes):
    return run_cases(spec(program), *prefixes, dut=load_ics(folder / "ics.toml"))


def failures(results):
    return [result.failure_text() for result in results.values() if result.verdict in ("fail", "error")]
