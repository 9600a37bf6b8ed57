"""Allure's results, and the report that its command line makes of them."""

import os
import subprocess
from xml.etree import ElementTree

import pytest

from tests.support import ROOT, emvl1, need_program

from .project import DEFECTIVE, ICS, OWN_CASE, REFERENCE, only
from .test_verdicts import TROUBLE

HOSTILE = "<script>document.title='run'</script><img src=x onerror=alert(1)> \\u001b é"
PASSED, FAILED, KNOWN, OPTIONAL = "1CF.089.00", "1CF.082.00(nD)", "1CF.082.01(nD)", "1CF.081.10-2(nD)"
UNTESTABLE, BROKEN, EXCLUDED = "1CF.089.01", "1CF.089.02", "1CF.123.00"


def labels(result, name):
    return [label["value"] for label in result["labels"] if label["name"] == name]


def attachments(project, result):
    return {
        one["name"]: (project.folder / "allure" / one["source"]).read_text("utf-8") for one in result["attachments"]
    }


@pytest.fixture(scope="module")
def results(shared_project):
    ics = shared_project.folder / "ics.toml"
    ics.write_text(ics.read_text().replace('vendor = "pytest-emvl1"', f'vendor = "{HOSTILE}"'), encoding="utf-8")
    shared_project.write("site/trouble.py", TROUBLE)
    shared_project.write("known.txt", KNOWN)
    selection = only(PASSED, FAILED, KNOWN, OPTIONAL, UNTESTABLE, BROKEN, EXCLUDED)
    options = ("-p", "trouble", "-n", "2", "--alluredir=allure", "--emvl1-known-failures=known.txt")
    assert shared_project.run(ICS, DEFECTIVE, selection, *options).status == 1
    return shared_project.allure_results()


def test_statuses_follow_the_verdicts(results):
    assert {name: result["status"] for name, result in results.items()} == {
        PASSED: "passed",
        FAILED: "failed",
        KNOWN: "failed",
        OPTIONAL: "failed",
        UNTESTABLE: "skipped",
        BROKEN: "broken",
        EXCLUDED: "skipped",
    }


def test_what_a_pass_carries(shared_project, results):
    result = results[PASSED]
    assert result["name"].startswith("1CF.089.00 An invalid block answers an I-block")
    assert labels(result, "parentSuite") == ["Protocol T=1"]
    assert labels(result, "suite") == ["1CF.089 An invalid block answers an I-block, then a good one"]
    assert sorted(labels(result, "tag")) == ["cold", "emv2000", "emv43", "emv96", "simulated", "t1"]
    assert "1RF.066.00" in labels(result, "requirement")
    assert not labels(result, "host")
    measurements, *exchanges = result["steps"]
    assert "Block guard time: 24 etu, allowed at least 22 etu" in [step["name"] for step in measurements["steps"]]
    assert "terminal: S(IFS request 254) → card: S(IFS response 254)" in [step["name"] for step in exchanges]
    attached = attachments(shared_project, result)
    assert "00 C1 01 FE 3E" in attached["Trace"]
    assert ElementTree.fromstring(attached["Timing diagram"]).tag.endswith("svg")


def test_what_a_failure_carries(results):
    result = results[FAILED]
    assert "etu early" in result["statusDetails"]["message"]
    assert "\n>" in result["statusDetails"]["trace"]
    assert [step["status"] for step in result["steps"]].count("failed") == 2, "the measurements and one exchange"
    conditions = {one["name"]: one["value"] for one in results[EXCLUDED]["parameters"]}
    assert conditions["ICS condition"] == "resynchronizes = true"


def test_history_depends_on_the_id_alone(project, results):
    project.run(ICS, REFERENCE, only(FAILED), "--alluredir=allure")
    again = project.allure_results()[FAILED]
    assert (again["historyId"], again["testCaseId"]) == (results[FAILED]["historyId"], results[FAILED]["testCaseId"])
    assert all(parameter["excluded"] for parameter in again["parameters"])
    assert len({result["historyId"] for result in results.values()}) == len(results)
    assert not list(project.folder.glob("allure/*-container.json"))


def test_an_interrupted_run_keeps_what_was_finished(project):
    project.write(
        "site/stop.py", "def pytest_runtest_call(item):\n    if '089.01' in item.name: raise KeyboardInterrupt"
    )
    assert project.run(ICS, REFERENCE, only("1CF.089"), "-p", "stop", "--alluredir=allure").status == 2
    assert list(project.allure_results()) == [PASSED]


def test_a_card_run(project):
    card = f"--emvl1-ics={ROOT / 'ics/reference-card-t1.toml'}"
    ran = project.run(card, REFERENCE, only("TC_T1.11.2(PC)"), "--alluredir=allure", "-n", "1")
    assert ran.verdicts == {"TC_T1.11.2(PC)": "pass"}
    result = project.allure_results()["TC_T1.11.2(PC)"]
    assert (result["status"], labels(result, "parentSuite")) == ("passed", ["Protocol T=1"])
    assert list(attachments(project, result)) == ["Trace", "Timing diagram"]
    assert "Suite=card\n" in (project.folder / "allure/environment.properties").read_text()


def test_evidence_brings_its_plots(project):
    assert emvl1("evidence", "example", "ev", "--defect=clk-duty-low", cwd=project.folder).returncode == 0
    project.write("known.txt", "1CB.013.00")
    options = ("--emvl1-evidence=ev", "--emvl1-known-failures=known.txt", "--alluredir=allure", "-n", "1")
    ran = project.run(ICS, REFERENCE, only("1CB.013"), *options)
    assert (ran.status, ran.verdicts) == (0, {"1CB.013.00": "fail"})
    result = project.allure_results()["1CB.013.00"]
    assert result["status"] == "failed"
    assert [s for s in result["steps"][0]["steps"] if s["status"] == "failed" and s["name"].startswith("Duty cycle")]
    plots = attachments(project, result).values()
    assert {ElementTree.fromstring(plot).tag for plot in plots} == {"{http://www.w3.org/2000/svg}svg"}


def test_a_vendors_additions_and_other_tests_are_kept(project):
    additions = """
        allure.dynamic.story("first contact")
        allure.dynamic.severity(allure.severity_level.BLOCKER)
        with allure.step("Mine"):
            allure.attach("in a step", "inner")
        allure.attach("my log", "Log")
        card.start()"""
    project.write("test_own.py", "    import allure" + OWN_CASE.replace("card.start()", additions))
    project.write("test_unit.py", "def test_unit(tmp_path): assert tmp_path.is_dir()")
    assert project.pytest(ICS, REFERENCE, "--alluredir=allure", "-n", "1").status == 0
    results = project.allure_results()
    own = results["ACME.001.00"]
    assert (labels(own, "story"), labels(own, "severity")) == (["first contact"], ["blocker"])
    assert own["steps"][-1]["name"] == "Mine"
    assert attachments(project, own)["Log"] == "my log"
    assert results["test_unit#test_unit"]["status"] == "passed"


@pytest.fixture(scope="module")
def report(shared_project, results):
    node = need_program("node", "nodejs")
    command_line = ROOT / "node_modules/allure/cli.js"
    if not command_line.exists():
        pytest.skip("needs the Allure command line: run `npm install` in the checkout")
    subprocess.run(
        [node, command_line, "allure2", "allure", "--single-file", "--lang=en", "-o", "report"],
        cwd=shared_project.folder,
        env=os.environ | {"ALLURE_NO_ANALYTICS": "true"},
        check=True,
        timeout=240,
    )
    return (shared_project.folder / "report/index.html").as_uri()


def test_the_real_report_in_a_browser(report, results):
    chromium = need_program("chromium", "chromium")
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the Python package playwright")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.set_default_timeout(90_000)
        requests, dialogs = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))

        page.goto(report)
        page.get_by_text("<script>document.title='run'</script>").wait_for()
        page.get_by_text("SIMULATED: these verdicts").wait_for()

        page.goto(f"{report}#categories")
        page.get_by_text("Bench errors").first.wait_for()
        shown = page.inner_text("body")
        (rule,) = labels(results[FAILED], "rule")
        for name in (f"\n{rule}: ", f"Known failure, {rule}: ", "Not testable on this bench"):
            assert name in shown
        assert "defects" not in shown, "a result fell into one of Allure's own categories"

        page.goto(f"{report}#suites")
        for text in ("Protocol T=1", "1CF.082 ", FAILED):
            page.get_by_text(text).first.click()
        page.get_by_text("etu early").first.wait_for()
        page.get_by_text("ICS condition").wait_for()
        page.get_by_text("Timing diagram", exact=True).click()
        page.wait_for_function("[...document.images].some(image => image.naturalWidth == 1000)")
        assert page.title() != "run"
    assert not dialogs
    assert not [url for url in requests if not url.startswith(("file:", "data:", "blob:"))]
