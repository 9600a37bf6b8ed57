"""The ccid bench when things go wrong, and what it leaves behind."""

import os
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pytest_emvl1._benches import open_bench
from pytest_emvl1._benches.ccid import pcscd
from pytest_emvl1._campaign.run import Run, run_subcase
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._record.verdicts import BenchError, ProductFailure
from tests import support
from tests.pcsc.service import need_stack
from tests.support import ROOT, ics

(EXCHANGES,) = support.select("1CF.059")


@pytest.fixture
def bench():
    need_stack()
    opened = open_bench("ccid", BenchSettings(ics(), hang_timeout=2))
    yield opened
    opened.close()


def disturbed(bench, disturb, then=lambda run: run.loopback.finish()):
    """The result of a session in whose middle something happens to the host."""
    run = Run(EXCHANGES, ics(), bench)
    try:
        run.card.start()
        run.loopback.exchange()
        run.card.sync()
        disturb(bench.host)
        then(run)
    except (ProductFailure, BenchError) as ending:
        return run.conclude(ending)
    return run.conclude(None)


@pytest.mark.parametrize(
    ("sent", "verdict", "reason"),
    [
        (signal.SIGSEGV, "fail", "pcscd or the driver crashed with SIGSEGV."),
        (signal.SIGKILL, "error", "The bench's pcscd ended with status -9."),
        (signal.SIGSTOP, "fail", "The driver hangs: it did nothing for 2 s of real time."),
    ],
)
def test_a_crash_or_a_hang_costs_one_subcase(bench, sent, verdict, reason):
    result = disturbed(bench, lambda host: host.pcscd.process.send_signal(sent))
    assert (result.verdict, result.reason) == (verdict, reason)
    assert run_subcase(EXCHANGES, ics(), bench).verdict == "pass"


def test_a_slow_case_does_not_make_the_driver_time_out(bench):
    # The driver has sent its next block by then, and waits less than this for an answer.
    assert disturbed(bench, lambda host: time.sleep(2.5)).verdict == "pass"


def test_a_time_out_gets_no_verdict_if_the_reader_was_held_up(bench):
    def hold_up(host):
        host.reader.longest_absence = 3.0

    def fall_silent(run):
        run.card.expect_command(run.loopback.command)
        run.card.expect_deactivation()

    assert disturbed(bench, hold_up).verdict == "pass"
    result = disturbed(bench, hold_up, fall_silent)
    assert result.verdict == "error"
    assert "could not run for 3.0 s" in result.reason
    assert run_subcase(EXCHANGES, ics(), bench).verdict == "pass"


def test_closing_leaves_no_process_file_or_descriptor(bench):
    descriptors = len(list(Path("/proc/self/fd").iterdir()))
    assert run_subcase(EXCHANGES, ics(), bench).verdict == "pass"
    daemon = bench.host.pcscd
    bench.close()
    assert daemon.process.returncode is not None
    assert not daemon.socket.parent.exists()
    assert len(list(Path("/proc/self/fd").iterdir())) == descriptors


def test_a_killed_run_takes_its_processes_with_it():
    need_stack()
    script = (
        "import sys; from pytest_emvl1._benches.ccid.bench import CcidBench\n"
        "host = CcidBench('visa', 10).ready_host()\n"
        "print(host.pcscd.socket.parent)\n"
        "print(host.pcscd.process.pid, host._application.pid, flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT
    ) as run:
        folder = run.stdout.readline().decode().strip()
        children = [os.pidfd_open(int(pid)) for pid in run.stdout.readline().split()]
        run.kill()
    assert len(children) == 2
    for child in children:
        assert select.select([child], [], [], 20)[0]
        os.close(child)
    shutil.rmtree(folder)


def test_a_pcscd_that_does_not_start_is_an_error(bench, tmp_path):
    broken = tmp_path / "pcscd"
    broken.write_text("#!/bin/sh\necho no room; exit 3\n")
    broken.chmod(0o755)
    bench._installation = bench._installation._replace(pcscd=str(broken))
    result = run_subcase(EXCHANGES, ics(), bench)
    assert (result.verdict, result.reason) == ("error", "The bench's pcscd ended with status 3.\nno room")


def test_a_pcscd_that_would_ask_polkit_is_told_not_to(bench, tmp_path):
    newer = tmp_path / "pcscd"
    newer.write_text(
        f"""#!/bin/sh
        case "$4" in
        --help) echo "  --disable-polkit  disable polkit support" ;;
        --disable-polkit) exec {bench._installation.pcscd} "$1" "$2" "$3" ;;
        *) echo Rejected unauthorized PC/SC client; exit 1 ;;
        esac"""
    )
    newer.chmod(0o755)
    bench._installation = bench._installation._replace(pcscd=str(newer))
    assert run_subcase(EXCHANGES, ics(), bench).verdict == "pass"


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr(pcscd, "DRIVER_PATTERNS", ())
    with pytest.raises(InputError, match=r"apt install .*libccid"):
        open_bench("ccid", BenchSettings(ics()))


def test_a_missing_extra_is_named(monkeypatch):
    need_stack()
    monkeypatch.setitem(sys.modules, "smartcard.scard", None)
    with pytest.raises(InputError, match="needs the 'pcsc' extra"):
        open_bench("ccid", BenchSettings(ics()))


def test_an_argument_is_refused():
    with pytest.raises(InputError, match="takes no argument"):
        open_bench("ccid:Gemalto", BenchSettings(ics()))
