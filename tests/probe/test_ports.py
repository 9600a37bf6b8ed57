"""The bench and `emvl1 probe check` as users run them, through pyserial, on ptys and sockets that the tests make."""

import errno
import os
import select
import subprocess
import sys
import termios
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import serial
from serial.tools import list_ports

from pytest_emvl1._benches import open_bench
from pytest_emvl1._benches.serial import link, restart
from pytest_emvl1._cli import main
from pytest_emvl1.bench import BenchSettings, InputError

from ..support import ROOT, ics, run_cases, run_pytest
from .rig import plugged_in, simulated

# Their steps fit in the probe all at once, so they do not depend on how busy this machine is.
SHORT = ("1CE.056.00", "1CE.057.00", "1CE.058.00")
CASES = [f"--emvl1-case={number}" for number in SHORT]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@pytest.mark.parametrize("kind", ["pty", "socket", "rfc2217"])
def test_a_subcase_through_a_port(built, kind):
    with plugged_in(built, kind) as url:
        (result,) = run_cases(f"serial:{url}", SHORT[0]).values()
    assert (result.verdict, result.reason) == ("pass", "")
    assert url in result.bench
    assert any("accuracy of 8 cycles" in note for note in result.notes)


def test_a_pulled_cable_keeps_the_finished_results(built, tmp_path):
    with plugged_in(built, "socket", sessions_until_pulled=1) as url:
        run = run_pytest(f"--emvl1-bench=serial:{url}", *CASES, f"--junitxml={tmp_path / 'junit.xml'}")
    assert "1 passed" in run.stdout and "2 errors" in run.stdout
    assert "Check its cable" in run.stdout and "Traceback" not in run.stdout + run.stderr
    assert (tmp_path / "junit.xml").read_text().count("<testcase") == 3


def test_the_prompt_gets_past_pytests_capture(built):
    master, slave = os.openpty()
    take_console = f"import os, sys; open({os.ttyname(slave)!r}, 'w+b', 0); os.execv(sys.executable, sys.argv[1:])"
    with plugged_in(built) as url:
        arguments = ["-p", "no:cacheprovider", f"--emvl1-bench=serial:{url}", "--emvl1-restart=prompt", CASES[0]]
        run = subprocess.run(
            [sys.executable, "-c", take_console, sys.executable, "-m", "pytest", *arguments],
            cwd=ROOT,
            capture_output=True,
            text=True,
            start_new_session=True,
            timeout=120,
        )
    shown = os.read(master, 4096).decode() if select.select([master], [], [], 0)[0] else ""
    os.close(master)
    os.close(slave)
    assert "1 passed" in run.stdout
    assert f"Start the terminal on {url}" in shown


def test_a_restart_command_runs_for_each_insertion(built, tmp_path):
    log = tmp_path / "log"
    bench = simulated(built, restart.parse_restart(f'run:echo "$EMVL1_PORT" >> "{log}"; echo switched', 10, "visa"))
    results = run_cases(bench, *SHORT[:2])
    assert [(result.verdict, result.output) for result in results.values()] == [("pass", "switched\n")] * 2
    assert log.read_text() == "the simulated board\n" * 2


def test_a_restart_command_that_fails(built):
    with plugged_in(built, loops=False) as url:
        (result,) = run_cases(f"serial:{url}", SHORT[0], restart="run:echo no relay >&2; exit 3").values()
    assert result.verdict == "error"
    assert result.reason.endswith("ended with status 3. no relay")


def test_a_restart_command_that_never_ends_is_killed(built):
    (result,) = run_cases(simulated(built, restart.parse_restart("run:sleep 600", 0.05, "visa")), SHORT[0]).values()
    assert result.verdict == "pass" and "was killed" in result.output


def test_a_port_that_does_not_exist(tmp_path):
    (result,) = run_cases(f"serial:{tmp_path / 'ttyACM0'}", SHORT[0]).values()
    assert result.verdict == "error" and "there is no such port" in result.reason


@pytest.mark.parametrize(
    "refusal",
    [
        ValueError("Failed to set custom baud rate (500000): [Errno 22] Invalid argument"),
        termios.error(errno.EINVAL, "Invalid argument"),
        OSError(errno.EINVAL, "Invalid argument"),
        serial.SerialException("Cannot configure port, something went wrong. Original message: OSError(22, '', 87)"),
        NotImplementedError("non-standard baudrates are not supported on this platform"),
        ValueError("remote rejected value for option 'baudrate'"),
    ],
    ids=["Linux", "termios", "macOS", "Windows", "other", "RFC 2217"],
)
def test_a_port_that_refuses_the_rate(refusal, monkeypatch):
    monkeypatch.setattr(serial, "serial_for_url", Mock(side_effect=refusal))
    (result,) = run_cases("serial:COM3", SHORT[0]).values()
    assert result.verdict == "error" and "cannot run at 500,000 baud" in result.reason


@pytest.fixture
def mute_port(monkeypatch):
    monkeypatch.setattr(link, "_GREETING_SECONDS", 0.5)
    master, slave = os.openpty()
    yield os.ttyname(slave)
    os.close(master)
    os.close(slave)


def test_a_port_with_something_else_on_it(mute_port):
    results = run_cases(f"serial:{mute_port}", *SHORT[:2]).values()
    assert all(result.verdict == "error" and "No probe answers" in result.reason for result in results)


@pytest.mark.parametrize(
    ("spec", "how", "words"),
    [
        ("serial:", "wait", "names no port"),
        ("serial:socket://localhost", "wait", "needs a host and a port number"),
        ("serial:rfc2217://localhost:http", "wait", "rfc2217://HOST:PORT"),
        ("serial:tcp://localhost:1", "wait", "tcp:// is not a way"),
        ("serial:COM3", "promt", "Did you mean prompt"),
        ("serial:COM3", "run:", "run:COMMAND"),
        ("serial:COM3", "Prompt", "needs a console"),
    ],
)
def test_bad_settings_are_refused_before_a_port_is_opened(spec, how, words, monkeypatch, tmp_path):
    monkeypatch.setattr(restart, "CONSOLE", tmp_path / "none" / "tty")
    with pytest.raises(InputError, match=words):
        open_bench(spec, BenchSettings(ics(), restart=how))


def test_a_cards_ics_is_refused():
    with pytest.raises(InputError, match="phoenix"):
        open_bench("serial:COM3", BenchSettings(ics("reference-card-t0")))


def list_only(monkeypatch, **vendors):
    ports = [SimpleNamespace(device=device, vid=vid) for device, vid in vendors.items()]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)


def test_check_finds_the_probe(built, mute_port, monkeypatch, tmp_path, capsys):
    with plugged_in(built, loops=False) as url:
        list_only(monkeypatch, **{url: 0x2341, mute_port: 0x1A86, str(tmp_path / "modem"): 0x1234})
        assert main(["probe", "check"]) == 0
    out = capsys.readouterr().out
    assert f"--emvl1-bench=serial:{url}" in out and "8,240 bytes without error" in out and "all low" in out
    assert f"No probe answers on {mute_port}" in out
    assert "modem" not in out


def test_check_with_nothing_to_find(mute_port, monkeypatch, capsys):
    list_only(monkeypatch)
    assert main(["probe", "check"]) == 1
    assert "Plug the probe in" in capsys.readouterr().out
    assert main(["probe", "check", mute_port]) == 1
    assert main(["probe", "check", "tcp://x"]) == 2
