"""The firmware that ships in the package, and the one that users flashed with the first release."""

import hashlib
import shlex
import subprocess
from pathlib import Path

from firmware.simulation.bench import SimulatedBench
from firmware.simulation.board import FIRMWARE, Desk, read_program
from pytest_emvl1._benches.serial import flashing
from pytest_emvl1._benches.serial.check import check_link
from pytest_emvl1._cli import main

from ..support import run_cases
from .rig import model

STALE = "the shipped firmware is stale: run `make -C firmware ship`"


def test_the_shipped_firmware_is_what_the_source_builds(built):
    compiler, digest = (FIRMWARE / "shipped.txt").read_text().split()
    sources = [*sorted(FIRMWARE.glob("*.[chS]")), FIRMWARE / "Makefile"]
    assert hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest() == digest, STALE
    shipped = read_program(flashing.HEX)
    # Another compiler makes other code of the same source.
    if subprocess.check_output(["avr-gcc", "-dumpversion"], text=True).strip() == compiler:
        assert shipped == built.program, STALE
    (result,) = run_cases(SimulatedBench(built._replace(program=shipped), model()), "1CE.005.21").values()
    assert result.verdict == "pass"


def test_the_command_prints_the_path_and_the_line_to_flash_it(monkeypatch, capsys):
    assert main(["probe", "firmware"]) == 0
    assert Path(capsys.readouterr().out.splitlines()[0]).read_text().startswith(":10000000")
    monkeypatch.setattr(flashing, "HEX", Path("/Ann's tools/probe.hex"))
    assert main(["probe", "firmware", "serial:/dev/my port"]) == 0
    (line,) = (shlex.split(line) for line in capsys.readouterr().out.splitlines() if "avrdude" in line)
    assert line[5:] == ["-P", "/dev/my port", "-b", "115200", "-U", "flash:w:/Ann's tools/probe.hex:i"]
    assert main(["probe", "firmware", "socket://localhost:1"]) == 2


def test_a_board_with_version_1_still_works(built):
    released = built._replace(program=read_program(Path(__file__).with_name("version-1.hex")))
    bench = SimulatedBench(released, model(), desk=Desk(rise_ns=0))
    results = run_cases(bench, "1CC.002", "1CE.006.23", "1CF.034.00", "1CF.081.00", "1CF.089.04")
    assert {result.verdict for result in results.values()} == {"pass"}
    report = check_link(bench.link)
    assert "protocol version 1" in report and "emvl1 probe firmware" in report
    (overflowing,) = run_cases(bench, "1CE.005.21").values()
    assert overflowing.verdict == "error" and "emvl1 probe firmware" in overflowing.reason
