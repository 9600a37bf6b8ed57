"""A forked copy is as good as a new program, and where it might not be, a new program is started."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE

import pytest

from pytest_emvl1 import case
from pytest_emvl1._benches import open_bench
from pytest_emvl1._benches.exec.core import SharedCore
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._probe.interface import BenchSettings

from ..support import need_program, run_cases, select
from .building import EXAMPLE_TERMINAL, HERE, PLAIN_CASE, TERMINAL_ICS, compile_c, run_one, spec, stack_without

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(scope="module")
def introspective(built):
    sources = HERE / "introspective.c", *stack_without(""), f"-I{EXAMPLE_TERMINAL}"
    return compile_c(built / "introspective", *sources, "--coverage")


def introductions(bench):
    """For each insertion: its process, whether pytest started that, and what it found."""
    results = run_cases(bench, "1CC.002", "1CC.003", dut=TERMINAL_ICS).values()
    assert {result.verdict for result in results} == {"pass"}
    lines = [line.split(None, 2) for result in results for line in result.output.splitlines() if "starts=" in line]
    return [(int(pid), int(parent) == os.getpid(), found) for pid, parent, found in lines]


def test_each_copy_is_fresh_and_none_outlives_the_run(introspective):
    pids, started, found = zip(*introductions(spec(introspective)), strict=True)
    assert len(set(pids)) == len(pids) > 1 and not any(started)
    assert set(found) == {line[2] for line in introductions(spec("env", introspective))}
    running = subprocess.run(["find", "/proc", "-maxdepth", "2", "-lname", introspective], capture_output=True)
    assert running.stdout == b""


def test_coverage_is_the_same(introspective):
    def counts(*wrapper):
        for old in introspective.parent.glob("introspective-*.gcda"):
            old.unlink()
        introductions(spec(*wrapper, introspective))
        data = [introspective.with_name(f"introspective-{name}.gcda") for name in ("introspective", "t0", "slot")]
        return subprocess.run([need_program("gcov", "gcc"), "-t", *data], capture_output=True, check=True).stdout

    assert counts() == counts("env")


@pytest.mark.parametrize("wrapper", [("env",), ("sh", "-c", 'exec "$0"')])
def test_a_wrapper_runs_for_each_insertion(introspective, wrapper):
    assert all(started for _, started, _ in introductions(spec(*wrapper, introspective)))


@pytest.mark.parametrize(
    ("name", "start"),
    [("libstack.so", ""), ("libm.so.0", "pthread_create(&thread, 0, wait, 0)"), ("libm.so.1", 'write(2, "hi\\n", 3)')],
    ids=["a library of its own", "a thread", "output"],
)
def test_what_happens_before_the_fork_rules_it_out(introspective, tmp_path, monkeypatch, name, start):
    source = f"""#include <pthread.h>\n#include <unistd.h>
static pthread_t thread;
static void *wait(void *unused) {{ for (;;) pause(); }}
__attribute__((constructor)) static void begin(void) {{ {start}; }}"""
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / name], input=source.encode(), check=True)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / name))
    assert all(started for _, started, _ in introductions(spec(introspective)))


def test_the_run_goes_on_if_the_original_is_killed(introspective):
    bench, (subcase,) = open_bench(spec(introspective), BenchSettings(TERMINAL_ICS)), select(PLAIN_CASE)
    original = int(run_subcase(subcase, TERMINAL_ICS, bench).output.split()[1])
    assert Path(f"/proc/{original}/exe").resolve() == introspective
    os.kill(original, signal.SIGKILL)
    verdicts = [run_subcase(subcase, TERMINAL_ICS, bench).verdict for _ in range(2)]
    bench.close()
    assert verdicts in (["pass", "pass"], ["error", "pass"])


@pytest.fixture(scope="module")
def counting_cores(built):
    sources = HERE / "counting_cores.c", *stack_without(""), f"-I{EXAMPLE_TERMINAL}"
    return compile_c(built / "counting-cores", *sources, "-pthread")


def cores_seen(bench):
    """For each insertion: on how many cores the firmware and the bench might run, as it exits."""
    results = run_cases(bench, "1CC.002", "1CC.003", dut=TERMINAL_ICS).values()
    assert {result.verdict for result in results} == {"pass"}
    return [line for result in results for line in result.output.splitlines() if line.startswith("cores")]


@pytest.fixture
def all_cores(monkeypatch):
    monkeypatch.setenv("BENCH_THREAD", str(threading.get_native_id()))
    cores = os.sched_getaffinity(0)
    yield f"cores {len(cores)} {len(cores)}"
    assert os.sched_getaffinity(0) == cores


def test_a_copy_shares_the_core_of_the_bench_and_a_new_program_does_not(counting_cores, all_cores):
    assert "cores 1 1" in cores_seen(spec(counting_cores))
    assert set(cores_seen(spec("env", counting_cores))) == {all_cores}


@pytest.mark.parametrize("helper", ["thread", "process", "daemon"])
def test_firmware_that_waits_for_a_helper_gets_every_core(counting_cores, all_cores, monkeypatch, helper):
    monkeypatch.setenv("HELPER", helper)
    assert set(cores_seen(spec(counting_cores))) == {all_cores}


def test_a_copy_that_was_forked_before_a_helper_was_seen_is_freed_too(all_cores):
    """The firmware may have exited, and the next copy be waiting, by the time that the bench looks."""
    core, cores = SharedCore(), os.sched_getaffinity(0)
    commands = [["cat"], ["sh", "-c", "sleep 60 & echo; cat; kill $!"], ["cat"]]
    with ExitStack() as stack:
        original, with_helper, waiting = (
            stack.enter_context(subprocess.Popen(command, stdin=PIPE, stdout=PIPE, start_new_session=True))
            for command in commands
        )
        with_helper.stdout.readline()
        core.bind(original.pid, with_helper.pid)
        os.sched_setaffinity(waiting.pid, os.sched_getaffinity(original.pid))
        core.review(original.pid, with_helper.pid, is_silent=False)
        core.bind(original.pid, waiting.pid)
        assert os.sched_getaffinity(waiting.pid) == cores


def test_a_thread_that_a_case_starts_is_freed_with_the_bench(counting_cores, all_cores):
    with ThreadPoolExecutor(1) as pool:

        @case("ACME.001", "Starts a thread")
        def script(card, loopback):
            card.start()
            pool.submit(int).result()
            loopback.finish()

        bench = open_bench(spec(counting_cores), BenchSettings(TERMINAL_ICS))
        verdict = run_subcase(subcases_of(script)[0], TERMINAL_ICS, bench).verdict
        bench.close()
        assert (verdict, pool.submit(os.sched_getaffinity, 0).result()) == ("pass", os.sched_getaffinity(0))


def test_the_bench_is_free_between_subcases_even_after_a_crash(faulty, all_cores):
    cores = os.sched_getaffinity(0)
    bench, (subcase,) = open_bench(spec(faulty, "aborts"), BenchSettings(TERMINAL_ICS)), select(PLAIN_CASE)
    verdict, afterwards = run_subcase(subcase, TERMINAL_ICS, bench).verdict, os.sched_getaffinity(0)
    bench.close()
    assert (verdict, afterwards) == ("fail", cores)


def test_a_sandbox_may_refuse_the_shared_core(counting_cores, all_cores, monkeypatch):
    def refuse(thread, cores):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setaffinity", refuse)
    assert set(cores_seen(spec(counting_cores))) == {all_cores}


@pytest.mark.parametrize("fault", ["aborts", "is-killed", "overflows", "leaks", "returns-99", "prints"])
def test_a_copy_ends_as_a_program_does(faulty, fault):
    forked, started = (run_one(spec(*wrapper, faulty, fault)) for wrapper in ((), ("env",)))
    assert (forked.reason, forked.failed_at, forked.trace) == (started.reason, started.failed_at, started.trace)
    assert forked.output.count("\n") == started.output.count("\n")
