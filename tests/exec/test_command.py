"""The command line after exec:."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from pytest_emvl1._benches import open_bench
from pytest_emvl1._benches.exec import command
from pytest_emvl1._benches.exec.command import parse_command
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._probe.interface import BenchSettings

from ..support import run_pytest
from .building import TERMINAL_ICS, run_one


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("terminal", "my terminal"):
        (tmp_path / name).write_bytes(b"\x7fELF for another processor")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "stack.py").touch()
    (tmp_path / "card.elf").touch()
    return tmp_path


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "names no program"),
        ("''", "names no program"),
        ("./missing", "there is no program ./missing at /"),
        ("no-such-program -v", "there is no program no-such-program on PATH"),
        ("terminal", "write ./terminal"),
        ("./stack.py", "is not executable"),
        ("./", "is a folder"),
        ("LOG=1 ./terminal", "put env in front"),
        ("./terminal 'slot 1", "Check the quotes"),
        pytest.param("x" * 5000, "there is no program", id="long"),
    ],
)
def test_a_program_that_cannot_run_is_refused(folder, line, message):
    with pytest.raises(InputError) as refusal:
        parse_command(line)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "line", ["build/terminal", "build/terminal.exe", "build/terminal --slot 1", "my build/terminal"]
)
def test_windows_finds_the_exe(folder, monkeypatch, line):
    for name in ("build", "my build"):
        (folder / name).mkdir()
        (folder / name / "terminal.exe").touch(0o755)
    monkeypatch.setattr(command, "sys", SimpleNamespace(platform="win32", executable=sys.executable))
    assert parse_command(line).arguments[0] == str(folder / line.partition("/")[0] / "terminal.exe")


def test_the_campaign_does_not_start_without_the_program():
    done = run_pytest("--emvl1-bench=exec:./missing")
    assert done.returncode == pytest.ExitCode.USAGE_ERROR
    assert "there is no program ./missing" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_program_for_another_processor_is_no_verdict(folder):
    result = run_one("exec:./terminal")
    assert result.verdict == "error"
    assert "must be built for this computer" in result.reason


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("./my terminal", ["my terminal"]),
        ("'./my terminal' \"a b\" c\\ d", ["my terminal", "a b", "c d"]),
        ("./terminal $HOME * #1 ; x", ["terminal", "$HOME", "*", "#1", ";", "x"]),
    ],
)
def test_words_are_split_without_a_shell(folder, line, arguments):
    assert parse_command(line).arguments == [str(folder / arguments[0]), *arguments[1:]]


@pytest.mark.parametrize(
    ("line", "firmware"),
    [
        ("./terminal", "terminal"),
        ("./terminal --config stack.py", "terminal"),
        ("./terminal --trace stack.py card.elf", "card.elf"),
        ("env LOG=1 ./terminal", "terminal"),
        (f"'{sys.executable}' -u stack.py", "stack.py"),
    ],
)
def test_the_firmware_is_the_file_under_test(folder, line, firmware):
    bench = open_bench(f"exec:{line}", BenchSettings(TERMINAL_ICS))
    assert bench.firmware == Path(folder / firmware)
    assert not bench.simulated
