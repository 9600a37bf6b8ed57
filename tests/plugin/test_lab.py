"""Several benches, on this machine and on others."""

import re
import socket
import subprocess
import sys
from collections import Counter

import pytest

from pytest_emvl1._plugin.progress import duration
from tests.support import ROOT

from .project import DEFECTIVE, ICS, OWN_CASE, REFERENCE, only

SELECTION, SELECTED = only("1CF.089"), 14
OUT = "--emvl1-out=dossier"
# execnet's server runs whatever it is sent, so it listens on loopback only.
SERVER = """
from execnet.gateway_base import get_execmodel
from execnet.script import socketserver

socketserver.execmodel = get_execmodel("thread")
listening = socketserver.bind_and_listen("127.0.0.1:0", socketserver.execmodel)
print(listening.getsockname()[1], flush=True)
socketserver.startserver(listening)
"""
# The machines of the tests share one disk, so the controller removes its files once it has read them.
UNPLUG = """
def pytest_sessionstart(session):
    for pattern in ("*.toml", "*.txt"):
        for path in session.config.rootpath.glob(pattern):
            path.unlink()
"""


def rigs(*arguments):
    return [f"--emvl1-bench=rig:{argument}" for argument in arguments]


def users(project, rig):
    return list(dict.fromkeys((project.folder / f"{rig}.users").read_text().split()))


@pytest.fixture
def machines(project, tmp_path_factory):
    """The options for two workers whose folders hold nothing of the project."""
    servers = [
        subprocess.Popen(
            [sys.executable, "-c", SERVER],
            cwd=tmp_path_factory.mktemp("machine"),
            env=project.environment,
            stdout=subprocess.PIPE,
        )
        for _ in range(2)
    ]
    try:
        yield ["--dist=load", *(f"--tx=socket=127.0.0.1:{int(server.stdout.readline())}" for server in servers)]
    finally:
        for server in servers:
            server.kill()
            server.communicate()


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ([*rigs("a", "b"), "-n", "3"], "more workers (3) than benches (2)"),
        (["--emvl1-bench=serial:loop://", "-n", "2"], "serial:loop:// is a physical bench"),
        ([*rigs("a", "a"), "-n", "2"], "rig:a is given 2 times"),
        (rigs("a", "b"), "2 benches need 2 workers, one for each. Add -n 2"),
        ([REFERENCE, "-n", "2", "--dist=each", OUT], "a dossier holds one result"),
    ],
)
def test_usage_errors(project, arguments, phrase):
    project.run(ICS, *arguments).assert_refused(phrase)


def test_each_worker_owns_a_bench_and_the_dossier_names_it(project):
    ran = project.run(ICS, *rigs("a", "b", "c"), "-n", "auto", SELECTION, OUT)
    assert ran.status == 0, ran.output
    assert [users(project, rig) for rig in "abc"] == [["gw0"], ["gw1"], ["gw2"]]
    used = {f"rig {rig}": len((project.folder / f"{rig}.users").read_text().split()) for rig in "abc"}
    assert Counter(project.dossier_cases()[name]["bench"] for name in ran.verdicts) == used
    assert sum(used.values()) == SELECTED


def test_a_dead_worker_costs_one_error_and_its_replacement_gets_its_bench(project):
    allure = ("--alluredir=allure", "--clean-alluredir")
    ran = project.run(ICS, *rigs("a,waits", "b,dies"), "-n", "2", SELECTION, OUT, *allure)
    assert ran.status == 1
    (lost,) = (name for name, verdict in ran.verdicts.items() if verdict != "pass")
    assert ran.cases[lost].outcome.tag == "error"
    assert ran.row("Total") == [len(ran.verdicts) - 1, 0, 0, 0, 1]
    assert (users(project, "a"), users(project, "b")) == (["gw0"], ["gw1", "gw2"])
    cases = project.dossier_cases()
    assert {name: cases[name]["verdict"] for name in ran.verdicts} == ran.verdicts
    assert (cases[lost]["bench"], "The worker died" in cases[lost]["reason"]) == ("rig b", True)
    statuses = {name: result["status"] for name, result in project.allure_results().items()}
    assert statuses == dict.fromkeys(ran.verdicts, "passed") | {lost: "broken"}


def test_a_death_in_an_own_case_and_one_after_the_verdict(project):
    project.write("test_own.py", OWN_CASE.replace("card.start()", "__import__('os')._exit(1)"))
    project.write(
        "test_plain.py",
        """
        import os, pytest

        @pytest.fixture
        def fatal():
            yield
            os._exit(1)

        def test_judged(dut, fatal):
            assert dut.edition
        """,
    )
    ran = project.pytest(ICS, REFERENCE, "-n", "1")
    assert (ran.status, ran.verdicts) == (1, {"ACME.001.00": "error", "test_plain.py::test_judged": "pass"})


def test_a_bench_is_closed_once_even_if_its_worker_is_killed_when_finished(project):
    killer = "import os\ndef pytest_unconfigure(config):\n    if hasattr(config, 'workerinput'): os._exit(1)"
    project.write("site/killer.py", killer)
    assert project.run(ICS, *rigs("a"), "-n", "1", "-p", "killer", only("1CF.089.04")).status == 0
    assert sorted((project.folder / "a.closed").read_text().split()) == ["controller", "gw0"]


def test_a_broken_bench_is_retired(project):
    ran = project.run(ICS, *rigs("a,slow", "b,broken"), "-n", "2", only("1CF.089", "1CF.082"))
    counts = Counter(ran.verdicts.values())
    assert counts["error"] + counts["pass"] == SELECTED + 3
    assert 3 <= counts["error"] <= 5
    assert "Retired after 3 errors in a row: rig b" in ran.output


def test_workers_elsewhere_need_no_file_and_send_everything_back(project, machines):
    ini = "[pytest]\nemvl1_ics = ics.toml\nemvl1_known_failures = known.txt\naddopts = -k 'not 089.04'"
    project.write("pytest.ini", ini)
    project.write("known.txt", "1CF.082")
    project.write("conftest.py", UNPLUG)
    ran = project.run(DEFECTIVE, *machines, only("1CF.089", "1CF.082"), OUT, "--alluredir=allure")
    assert ran.status == 0, ran.output
    assert Counter(ran.verdicts.values()) == {"pass": SELECTED - 1, "fail": 3}
    cases = project.dossier_cases()
    assert {name: cases[name]["verdict"] for name in ran.verdicts} == ran.verdicts
    hosts = {cases[name]["bench"].rpartition(", on ")[2] for name in ran.verdicts}
    assert hosts == {option.rpartition("=")[2] for option in machines[1:]}
    results = project.allure_results()
    assert results.keys() == ran.verdicts.keys()
    assert all((project.folder / "allure" / r["attachments"][1]["source"]).is_file() for r in results.values())


def test_a_card_elsewhere_gets_its_command_file(project, machines):
    for path in ROOT.glob("ics/reference-card-t1.*"):
        project.write(path.name, path.read_text("utf-8"))
    project.write("conftest.py", UNPLUG)
    ran = project.run("--emvl1-ics=reference-card-t1.toml", REFERENCE, *machines[:2], only("TC_T1.11.2"))
    assert (ran.status, set(ran.verdicts.values())) == (0, {"pass"}), ran.output


def test_the_others_go_on_when_a_machine_is_lost(project, machines):
    ran = project.run(ICS, *rigs("a,slow", "b,dies"), *machines, SELECTION, OUT)
    assert (ran.status, Counter(ran.verdicts.values())) == (1, {"pass": SELECTED - 1, "error": 1}), ran.output
    assert "Lost the bench rig:b,dies, on 127.0.0.1:" in ran.output


def test_losing_the_last_machine_keeps_the_results(project, machines):
    ran = project.run(ICS, *rigs("b,dies"), *machines[:2], SELECTION, OUT)
    assert (ran.status, list(ran.verdicts.values())) == (1, ["pass", "pass", "error"]), ran.output
    assert "INTERNALERROR" not in ran.output
    assert project.dossier_cases()["1CF.089.01"]["verdict"] == "pass"


def test_a_bench_that_its_machine_lacks_is_a_usage_error(project, machines):
    ran = project.run(ICS, *rigs("a", "b,missing"), *machines, SELECTION)
    ran.assert_refused("On 127.0.0.1:", "rig b is not plugged in")


def test_a_machine_that_does_not_answer_is_a_usage_error(project):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        ran = project.run(ICS, REFERENCE, "--dist=load", f"--tx=socket={address}")
    ran.assert_refused(f"cannot start a worker on {address}")


def test_a_slow_bench_shows_the_time_left(project):
    project.write(
        "site/ticking.py",
        """
        from pytest_emvl1._plugin import progress

        now = 0
        progress.monotonic = lambda: now

        def pytest_runtest_call():
            global now
            now += 15
        """,
    )
    ran = project.run(ICS, REFERENCE, SELECTION, "-p", "ticking")
    lines = re.findall(r"^emvl1: \d+ of .*", ran.output, re.M)
    assert lines[0] == "emvl1: 2 of 14 done, 0 failed, 0 in error; about 3 min left"
    assert lines[-1] == "emvl1: 12 of 14 done, 0 failed, 0 in error; about 30 s left"


def test_durations():
    assert [duration(seconds) for seconds in (0.2, 89, 600, 3599, 7500)] == [
        "1 s",
        "89 s",
        "10 min",
        "1 h 00 min",
        "2 h 05 min",
    ]
