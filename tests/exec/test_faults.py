"""Firmware that ends badly is reported as just that."""

import re
import time
from pathlib import Path

import pytest

from pytest_emvl1._benches.exec import pipes
from pytest_emvl1._record.verdicts import BenchError

from ..support import run_cases, run_pytest
from .building import EXAMPLE_TERMINAL, TERMINAL_ICS, python, run_one, spec

SILENT_CARD = "1CF.031.00-1"


def failure(faulty, fault, *number, **settings):
    result = run_one(spec(faulty, fault), *number, **settings)
    assert result.verdict == "fail"
    return result


@pytest.mark.parametrize("fault", ["none", "returns-1", "idles"])
def test_how_it_ends_after_deactivation_is_its_own_affair(faulty, fault):
    assert run_one(spec(faulty, fault)).verdict == "pass"


def test_printing_does_not_disturb_the_protocol(faulty):
    result = run_one(spec(faulty, "prints"))
    assert result.verdict == "pass"
    assert "flushed before the start" in result.output
    assert "buffered before the start" in result.output
    assert result.output.endswith("set 0 vcc 0\nto stdout \\xff\\x1b[2J\nto stderr\ngetchar gives -1")


@pytest.mark.parametrize(
    ("fault", "rule", "reason", "output"),
    [
        ("aborts", "crash", "The firmware crashed: SIGABRT", "last words"),
        ("is-killed", "crash", "The firmware crashed: SIGKILL", ""),
        ("bad-etu", "crash", "The firmware crashed: SIGABRT", "an etu must be at least one cycle"),
        ("exits", "exit", "exited with status 0 and left the card powered", ""),
        ("does-nothing", "exit", "exited with status 0 without activating the card", ""),
        ("overflows", "sanitizer", "heap-buffer-overflow", "WRITE of size 1"),
        ("overflows-at-exit", "sanitizer", "heap-buffer-overflow", "WRITE of size 1"),
        ("undefined", "sanitizer", "runtime error: signed integer overflow", "bytes left out"),
        ("leaks", "sanitizer", "leaked", "detected memory leaks"),
        ("returns-99", "sanitizer", "a sanitizer or checker found an error", ""),
        ("toggles", "babble", "keeps switching CLK", ""),
    ],
)
def test_the_cause_is_named(faulty, fault, rule, reason, output):
    result = failure(faulty, fault)
    (finding,) = (finding for finding in result.findings if finding.rule.startswith("product."))
    assert (finding.rule, reason in finding.text) == (f"product.{rule}", True)
    assert finding.at is not None
    assert output in result.output


def test_a_port_that_forgets_to_join_the_bench_is_no_verdict(faulty):
    result = run_one(spec(faulty, "forgets-to-start"))
    assert (result.verdict, "call emvl1_start()" in result.reason) == ("error", True)


def test_a_crash_is_marked_where_it_came(faulty):
    assert re.search(r"^>.* card +FE .*\n\nOutput of the product:", failure(faulty, "aborts").failure_text(), re.M)


def test_a_crash_behind_a_shell_is_a_crash(faulty):
    assert "crashed: SIGABRT" in run_one(spec("sh", "-c", '"$0" aborts; exit $?', faulty)).reason


def test_a_report_that_the_firmware_survives_is_found_amid_its_output(faulty, monkeypatch):
    monkeypatch.setenv("UBSAN_OPTIONS", "halt_on_error=0")
    result = failure(faulty, "undefined")
    assert "signed integer overflow" in result.reason
    assert re.search(r"bytes left out.*signed integer overflow.*bytes left out", result.output, re.S)


def test_a_report_that_goes_to_a_file_still_fails(faulty, monkeypatch, tmp_path):
    monkeypatch.setenv("ASAN_OPTIONS", f"log_path={tmp_path}/report")
    assert "status 99" in failure(faulty, "leaks").reason


@pytest.mark.parametrize(
    ("report", "ending", "rules"),
    [
        ("a.c:1:2: runtime error: shift is too large", "time.sleep(60)", {"product.hang", "product.sanitizer"}),
        ("a.c:1:2: runtime error: shift is too large", "os.abort()", {"product.crash", "product.sanitizer"}),
        ("==1==ERROR: AddressSanitizer: SEGV", "os.abort()", {"product.sanitizer"}),
    ],
)
@pytest.mark.parametrize(
    "before", ["", "set 0 rst 1\\nsend 00 9\\nsense 99999999\\n"], ids=["first", "after a finding"]
)
def test_neither_a_report_nor_a_death_hides_the_other(report, ending, rules, before):
    code = f"""import os, sys, time
os.write(1, b"emvl1 1 terminal 3571200\\n{before}")
{"sys.stdin.read()" * bool(before)}
print("{report}", file=sys.stderr)
{ending}"""
    findings = run_one(python(code), hang_timeout=1 if "sleep" in ending else 10).findings
    assert {finding.rule for finding in findings if finding.rule.startswith("product.")} == rules
    assert len(findings) > len(rules) or not before


def test_a_report_after_another_failure_is_shown_too(faulty):
    result = failure(faulty, "leaks-and-stalls")
    assert "It did nothing" in result.reason
    assert result.findings[-1].rule == "product.sanitizer"


@pytest.mark.parametrize("kind", [pipes.PolledPipes, pipes.ThreadedPipes])
@pytest.mark.parametrize("fault", ["spins", "floods", "polls-without-waiting", "sets-for-ever", "never-returns"])
def test_a_hang(faulty, fault, kind, monkeypatch):
    monkeypatch.setattr(pipes, "SystemPipes", kind)
    result = failure(faulty, fault, hang_timeout=0.4)
    assert result.reason.startswith("The firmware hangs: after 0.4 s of real time")
    assert [(finding.rule, finding.at > 0) for finding in result.findings] == [("product.hang", True)]
    assert len(result.output) < 25_000


def test_slow_firmware_whose_clock_runs_has_not_hung():
    code = """import time
print("emvl1 1 terminal 3571200")
for step in range(15): print("idle", step * 4000, flush=True); time.sleep(0.1)"""
    assert "without activating the card" in run_one(python(code), hang_timeout=1).reason


def test_an_interrupted_run_does_not_wait_for_the_firmware(monkeypatch):
    def interrupt(self, timeout):
        raise BenchError("out of time")

    monkeypatch.setattr(pipes.SystemPipes, "read", interrupt)
    result = run_one(spec("sleep", "600"), hang_timeout=600)
    assert (result.verdict, result.reason) == ("error", "out of time")


def test_a_hang_before_the_start():
    result = run_one(python("import os, time; os.write(1, b'booting'); time.sleep(60)"), hang_timeout=1)
    assert (result.verdict, result.output) == ("fail", "booting")
    assert "has not joined the bench" in result.reason


@pytest.mark.parametrize("fault", ["waits-for-ever", "listens-for-ever", "polls-for-ever", "senses-for-ever"])
def test_waiting_without_end_runs_out_in_virtual_time(faulty, fault):
    assert "It did nothing for 2,028 ms" in failure(faulty, fault).reason


@pytest.mark.parametrize(
    ("fault", "remark"),
    [
        ("retries", "is in an endless retry loop"),
        ("babbles", "babbles without listening"),
        ("resets-for-ever", "is in an endless loop: it switched the contacts"),
    ],
)
def test_an_endless_loop_is_called_so(faulty, fault, remark):
    assert remark in failure(faulty, fault, SILENT_CARD).output


def test_an_ordinary_failure_is_not_called_an_endless_loop(faulty):
    assert failure(faulty, "speaks-only-t0", "1CF.089.00").output == ""


def test_nothing_is_left_behind(faulty):
    descriptors = len(list(Path("/dev/fd").iterdir()))
    result = run_one(spec(faulty, "leaves-a-child"))
    assert result.verdict == "pass"
    assert len(list(Path("/dev/fd").iterdir())) <= descriptors
    assert ends_soon(int(result.output.split()[1]))


def ends_soon(pid):
    for _ in range(500):
        try:
            # An orphan stays a zombie where nothing reaps it.
            if ") Z " in Path(f"/proc/{pid}/stat").read_text():
                return True
        except OSError:
            return True
        time.sleep(0.01)
    return False


def test_each_insertion_is_a_new_process(terminal):
    bench = spec("sh", "-c", 'echo pid $$; exec "$0"', terminal)
    pids = [pid for r in run_cases(bench, "1CC", dut=TERMINAL_ICS).values() for pid in re.findall(r"pid \d+", r.output)]
    assert len(set(pids)) == len(pids) >= 6


def test_the_campaign_goes_on_after_a_crash(faulty):
    ics = EXAMPLE_TERMINAL / "ics.toml"
    done = run_pytest(f"--emvl1-ics={ics}", f"--emvl1-bench={spec(faulty, 'aborts')}", "--emvl1-case=1CF.031")
    assert done.returncode == 1
    assert "Output of the product:\nlast words" in done.stdout and done.stdout.count("FAILED") >= 2
    assert "Traceback" not in done.stdout
