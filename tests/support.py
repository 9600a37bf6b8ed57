"""What the tests share."""

import importlib.util
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.catalogue import matches, subcases
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._probe.interface import BenchSettings

ROOT = Path(__file__).resolve().parent.parent
REFERENCE_ICS = ROOT / "ics/reference-terminal.toml"
TERMINAL_ICS = [path for path in sorted(ROOT.glob("ics/*.toml")) if "card" not in path.name]
PROTOCOL = ("1CC", "1CE", "1CF")


@cache
def ics(name="reference-terminal", **changes):
    """An ICS from ics/, with some keys changed."""
    loaded = load_ics(ROOT / "ics" / f"{name}.toml")
    kind = loaded.product.kind
    return replace(loaded, as_used=loaded.as_used | {kind: loaded.as_used[kind] | changes}, **changes)


def select(*prefixes, kind="terminal"):
    sweep = any(prefix.startswith("SWEEP") for prefix in prefixes)
    return [
        one
        for one in subcases(kind, extra=True, sweep=sweep)
        if any(matches(prefix, one.number) for prefix in prefixes)
    ]


def run_cases(bench, *prefixes, dut=None, **settings):
    """Results by subcase number, without pytest. `bench` is a spec or a bench."""
    dut = dut or ics()
    opened = open_bench(bench, BenchSettings(dut, **settings)) if isinstance(bench, str) else bench
    try:
        return {one.number: run_subcase(one, dut, opened) for one in select(*prefixes, kind=dut.product.kind)}
    finally:
        opened.close()


def run_pytest(*arguments, cwd=ROOT, **options):
    """pytest as a user runs it; in the checkout that is the campaign."""
    return _run("pytest", "-p", "no:cacheprovider", *arguments, cwd=cwd, **options)


def emvl1(*arguments, cwd=ROOT, **options):
    return _run("pytest_emvl1", *arguments, cwd=cwd, **options)


def _run(module, *arguments, timeout=600, **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=timeout, check=False, **options)


def need_program(program, package):
    """The program's path, or a skip that names the system package."""
    return shutil.which(program) or pytest.skip(f"needs the system package {package}")


def need_file(path, package):
    return Path(path) if Path(path).exists() else pytest.skip(f"needs the system package {package}")


def need_pyscard():
    if not importlib.util.find_spec("smartcard"):
        pytest.skip("needs pyscard, which builds with the system packages libpcsclite-dev and swig")
