"""Beside a vendor's fixtures, other plugins, and a CI service's signals."""

import json
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import ROOT

from .project import ICS, OWN_CASE, REFERENCE, only

BOARD_PLUGIN = """
    import pytest

    @pytest.fixture(scope="session", params=["left", "right"])
    def port(request):
        open("port opened", "w").close()
        return request.param

    @pytest.fixture(scope="session")
    def dut(port):
        return f"the board on the {port}"
"""
CONFTEST = """
    import pytest

    @pytest.fixture
    def card():
        return "a plastic card"

    @pytest.fixture
    def probe(probe):
        return probe.clock_hz

    @pytest.fixture(autouse=True)
    def uses_its_own(card):
        assert card == "a plastic card"
"""
PLAIN_TESTS = """
    def test_theirs(dut, card):
        assert dut.startswith("the board") and card == "a plastic card"

    def test_ours(emvl1_dut, emvl1_card, loopback, probe):
        assert emvl1_dut.edition == "emv2000" and probe > 1_000_000
        emvl1_card.start()
        loopback.finish()
"""
FIRST_TRY_GOES_WRONG = """
    import pytest
    from pytest_emvl1.bench import BenchError, ProductFailure

    @pytest.fixture(autouse=True)
    def trouble(request):
        name, first = request.node.name, request.node.execution_count == 1
        if "089.00" in name or ("089.01" in name and first):
            raise ProductFailure("It went wrong.")
        if "089.02" in name and first:
            raise BenchError("a loose cable")
"""


def test_declared_cases_get_our_fixtures_and_other_tests_their_own(project):
    project.write("site/board.py", BOARD_PLUGIN)
    project.write("conftest.py", CONFTEST)
    project.write("test_own.py", OWN_CASE.replace("loopback):", "loopback, dut):\n        assert not dut.pps"))
    project.write("test_plain.py", PLAIN_TESTS)
    ran = project.run(ICS, REFERENCE, "-p", "board", "test_own.py", only("1CF.089.04", "1CF.051", "ACME"))
    assert ran.verdicts == {"1CF.051.00(40)": "pass", "1CF.089.04": "pass", "ACME.001.00": "pass"}, ran.output
    assert not (project.folder / "port opened").exists()
    ran = project.pytest(ICS, REFERENCE, "-p", "board", "test_plain.py")
    assert (ran.status, ran.verdicts) == (0, {"test_plain.py::test_ours": "pass"}), ran.output
    assert "3 passed" in ran.output


@pytest.mark.parametrize("workers", ["0", "1"])
def test_a_rerun_counts_once_and_hides_no_failure(project, workers):
    project.write("conftest.py", FIRST_TRY_GOES_WRONG)
    options = ("--reruns=1", "--alluredir=allure", "--emvl1-out=dossier", "-n", workers)
    ran = project.run(ICS, REFERENCE, only("1CF.089.00", "1CF.089.01", "1CF.089.02"), *options)
    verdicts = {"1CF.089.00": "fail", "1CF.089.01": "fail", "1CF.089.02": "pass"}
    assert (ran.status, ran.row("Total"), ran.verdicts) == (1, [1, 2, 0, 0, 0], verdicts), ran.output
    assert {name: case["verdict"] for name, case in project.dossier_cases().items()} == verdicts
    assert [one["status"] for _, one in sorted(project.allure_results().items())] == ["failed", "failed", "passed"]
    assert len(ran.junit.findall("testcase")) == 3
    assert ran.cases["1CF.089.01"].outcome.tag == "flakyFailure"
    assert "An earlier try gave `error`: a loose cable" in ran.cases["1CF.089.02"].properties.values()
    assert "1 subcase failed, and then not on a rerun" in ran.output


def test_a_time_out_is_no_failure_of_the_product(project):
    """Firmware that is slow to start."""
    project.write("slow.py", "import time; time.sleep(60)")
    project.write("test_unit.py", "import time\ndef test_unit(): time.sleep(60)")
    bench = f"--emvl1-bench=exec:{sys.executable} slow.py"
    ran = project.run(ICS, bench, "test_unit.py", "-k", "089.04 or test_unit", "--timeout=1", "--emvl1-hang-timeout=3")
    assert ran.verdicts == {"1CF.089.04": "error"}, ran.output
    assert "That says nothing about the product" in ran.output
    assert "FAILED test_unit.py::test_unit - Failed: Timeout" in ran.output


def test_warnings_as_errors(project):
    options = ("-W", "error", "--emvl1-out=dossier", "--alluredir=allure", "-p", "no:rerunfailures")
    ran = project.run(ICS, REFERENCE, only("1CF.089.04"), *options)
    assert (ran.status, ran.verdicts) == (0, {"1CF.089.04": "pass"}), ran.output


def test_no_folder_above_the_suites_is_listed_or_has_its_conftest_run(project):
    project.write(
        "conftest.py",
        """
        import sys

        def pytest_configure():
            sys.addaudithook(lambda event, what: event == "os.scandir" and print("listed", what[0], flush=True))
        """,
    )
    ran = project.run(ICS, REFERENCE, only("1CF.089.04"), "-s", "--trace-config")
    listed = {line.partition("listed ")[2] for line in ran.output.splitlines()}
    assert str(ROOT / "suites") in listed
    assert not listed & {str(folder) for folder in (ROOT, *ROOT.parents)}
    assert str(ROOT / "conftest.py") not in ran.output


def test_a_checkout_inside_a_project_is_not_collected(project):
    for name in ("pytest_emvl1/_plugin/__init__.py", "suites/test_case.py", "tests/test_ours.py", "conftest.py"):
        project.write(f"third_party/pytest-emvl1/{name}", "raise ImportError")
    project.write("test_unit.py", "def test_unit(): pass")
    ran = project.pytest()
    assert (ran.status, "1 passed" in ran.output) == (0, True), ran.output


def test_sigterm_leaves_the_reports(project):
    """A second one, while they are written, does no harm."""
    project.write(
        "site/waits.py",
        """
        import signal, time

        def pytest_sessionfinish():
            signal.raise_signal(signal.SIGTERM)

        def pytest_runtest_call(item):
            if "089.01" in item.name:
                print("waiting", flush=True)
                time.sleep(200)
        """,
    )
    options = [ICS, REFERENCE, only("1CF.089"), "-s", "-p", "waits", "--emvl1-out=dossier", "--junitxml=junit.xml"]
    with subprocess.Popen(
        [sys.executable, "-m", "pytest_emvl1", "run", *options],
        cwd=project.folder,
        env=project.environment,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        assert any("waiting" in line for line in process.stdout)
        process.send_signal(signal.SIGTERM)
        output = process.stdout.read()
    assert (process.returncode, "Interrupted: by SIGTERM" in output) == (2, True)
    assert json.loads((project.folder / "dossier/results.json").read_bytes())["verdict"] == "incomplete"
    assert (project.folder / "dossier/report.html").exists()
    suite = ElementTree.parse(project.folder / "junit.xml").find("testsuite")
    assert [case.get("name")[-11:-1] for case in suite.iter("testcase")] == ["1CF.089.00"]
    assert suite.find("properties/property[@name='Interrupted']") is not None
