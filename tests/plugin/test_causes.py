"""One failure for each cause, the table of causes, and known failures by rule."""

import json
import re

import pytest

from tests.support import ROOT, run_pytest

from .project import ICS, only

# A bench whose findings are set here, so that these tests do not follow the tester's choice of rules.
FAULTS = """
    import pytest
    from pytest_emvl1._rules.finding import Figures, Finding, Phase
    from pytest_emvl1._record.verdicts import BenchError, ProductFailure
    from pytest_emvl1._rules.book import rule_named

    SIX = "t1.detect-lrc t1.detect-parity t1.detect-pcb t1.detect-nad t1.detect-length t1.abort".split()

    @pytest.fixture(autouse=True)
    def faults(request):
        if "1CF.089" not in request.node.name:
            return
        number = int(request.node.name[-3:-1])
        record = request.config.pluginmanager.getplugin("emvl1-running").current()._script.record
        if number in (12, 13):
            raise BenchError(f"cable {number} is pulled")
        record.find(Finding("t1.nad", f"NAD fault {number}.", 0, Figures.of(number + 1, "etu", high=0)))
        if number < 6:
            record.find(Finding(SIX[number], f"Rare fault {number}.", 0))
        if number == 6:
            record.phase = Phase.OPENING
            raise ProductFailure("It crashed.", 0, rule=rule_named("product.crash"))
"""
RARE = ["t1.abort", "t1.detect-length", "t1.detect-lrc", "t1.detect-nad", "t1.detect-parity", "t1.detect-pcb"]
RULES = ["t1.nad", "product.crash", *RARE]
RUN = (ICS, "--emvl1-bench=reference", "-p", "faults")
KNOWN = "--emvl1-known-failures=known.txt"


def section(ran, title):
    return ran.output.partition(f"= {title} =")[2].partition("\n")[2].partition("\n=")[0]


def headings(ran, title="FAILURES"):
    return re.findall(r"^_+ (.+) _+$", section(ran, title), re.M)


def table(ran):
    rows = (re.split(r"  +", row) for row in section(ran, "Causes").partition("\n\n")[0].splitlines()[1:])
    return {rule: cells for rule, *cells in rows}


def categories(project):
    listed = json.loads((project.folder / "allure/categories.json").read_bytes())
    messages = {name: result["statusDetails"]["message"] for name, result in project.allure_results().items()}
    return {
        name: [one["name"].partition(":")[0] for one in listed if re.fullmatch(one.get("messageRegex", ""), message)]
        for name, message in messages.items()
    }


@pytest.fixture(scope="module")
def faulty(shared_project):
    shared_project.write("site/faults.py", FAULTS)
    shared_project.environment["CI"] = "true"
    return shared_project


@pytest.fixture(scope="module")
def ran(faulty):
    return faulty.run(*RUN, only("1CF.089"))


def test_each_cause_is_shown_once_and_none_is_dropped(ran):
    assert headings(ran) == list(table(ran)) == RULES
    assert ran.output.count("NAD fault 7.") == 1, "the example is a subcase that failed on nothing else"
    assert "NAD fault 8." not in ran.output


def test_the_order_of_the_output(ran):
    titles = re.findall(r"^=+ (\D.+?) =+$", ran.output, re.M)
    assert titles[1:] == ["ERRORS", "FAILURES", "short test summary info", "Level 1 summary", "Causes"]


def test_failed_lines_stay_single_lines_in_ci(ran):
    lines = [line for line in section(ran, "short test summary info").splitlines() if not line.startswith("-")]
    assert [line.split()[0] for line in lines] == ["FAILED"] * 12 + ["ERROR"] * 2


def test_the_table_and_its_counts(ran):
    assert table(ran)["t1.nad"] == ["12", "5", "1 to 12 etu (at most 0)", "1CF.089.07"]
    assert "12 subcases failed, from 8 causes. 5 failed on one cause and nothing else" in ran.output
    assert "1 never reached its own step, and may hide more. Stopped by: product.crash (1)." in ran.output


def test_errors_that_differ_in_figures_are_shown_once(ran):
    assert len(headings(ran, "ERRORS")) == 1
    assert "2 in error like 1CF.089.12: cable 12 is pulled" in ran.output


def test_junit_carries_the_rules(ran):
    properties = ran.cases["1CF.089.06"].properties
    assert (properties["rule"], properties["rules"]) == ("product.crash", "t1.nad product.crash")
    assert properties["finding 1"] == "t1.nad: NAD fault 6."


def test_workers_show_the_same(faulty, ran):
    shared = faulty.run(*RUN, only("1CF.089"), "-n", "2")
    assert section(shared, "Causes") == section(ran, "Causes")
    assert re.sub(r"\[gw\d\] .*\n", "", section(shared, "FAILURES")) == section(ran, "FAILURES")


def test_verbose_shows_every_failure(faulty):
    ran = faulty.run(*RUN, only("1CF.089"), "-v")
    assert (len(headings(ran)), len(headings(ran, "ERRORS")), list(table(ran))) == (12, 2, RULES)


def test_tb_line_and_allure_have_one_entry_for_each_cause(faulty):
    ran = faulty.run(*RUN, only("1CF.089"), "--tb=line", "--alluredir=allure", "--clean-alluredir")
    assert [line.split(": ")[1].split()[0] for line in section(ran, "FAILURES").splitlines()] == RULES
    assert {name for names in categories(faulty).values() for name in names} == set(RULES)


def test_a_vendors_failures_keep_their_tracebacks(faulty):
    faulty.write(
        "test_own.py",
        """
        import pytest

        @pytest.mark.parametrize("n", [1, 2])
        def test_unit(n): assert n == 0

        def test_pps(dut): assert dut.pps

        def test_edition(dut): assert dut.edition == "emv96"
        """,
    )
    ran = faulty.run(*RUN, "test_own.py", "-k", "test_own or 089.07")
    assert headings(ran) == ["t1.nad", "test_unit[1]", "test_unit[2]", "test_pps", "test_edition"]
    assert list(table(ran)) == ["product.assertion", "t1.nad"]


def test_a_rule_line_excuses_its_findings_alone(faulty):
    faulty.write("known.txt", "rule t1.nad  # ticket 7\nrule t1.detect-parity\nrule product.hang")
    ran = faulty.run(
        *RUN,
        only("1CF.089.00", "1CF.089.01", "1CF.089.07"),
        KNOWN,
        "--alluredir=allure",
        "--clean-alluredir",
        "-n",
        "1",
    )
    assert (ran.status, "1 failed, 2 xfailed" in ran.output) == (1, True)
    assert headings(ran) == ["t1.detect-lrc"]
    assert list(table(ran)) == ["t1.detect-lrc", "t1.nad (known)", "t1.detect-parity (known)"]
    assert "Rule product.hang holds in this run. If it is mended, remove it from known.txt, line 3." in ran.output
    red, known = ran.cases["1CF.089.00"], ran.cases["1CF.089.07"]
    assert (red.outcome.get("message"), red.properties["known rules"]) == ("Rare fault 0.", "t1.nad")
    assert red.outcome.text.splitlines()[1] == "Rare fault 0."
    assert known.outcome.get("message") == "known failure, known.txt, line 1: ticket 7"

    filed = categories(faulty)
    assert (filed["1CF.089.00"], filed["1CF.089.07"]) == (["t1.detect-lrc"], ["Known failure, t1.nad"])


def test_a_crash_is_red_under_a_listed_subcase_until_its_rule_is_listed(faulty):
    faulty.write("known.txt", "1CF.089")
    ran = faulty.run(*RUN, only("1CF.089.05", "1CF.089.06"), KNOWN)
    assert (ran.status, "1 failed, 1 xfailed" in ran.output) == (1, True)
    assert "product.crash fails 1 listed subcase. Only the line `rule product.crash` excuses that." in ran.output
    faulty.write("known.txt", "1CF.089\nrule product.crash")
    assert faulty.run(*RUN, only("1CF.089.05", "1CF.089.06"), KNOWN).status == 0


def test_a_resumed_run_answers_for_earlier_failures(faulty):
    faulty.write("known.txt", "1CF.089.08")
    first = faulty.run(*RUN, only("1CF.089.07", "1CF.089.08"), KNOWN, "--emvl1-out=dossier")
    ran = faulty.run(*RUN, only("1CF.051"), KNOWN, "--emvl1-out=dossier", "--emvl1-resume")
    assert [ran.status, *(ran.junit.get(count) for count in ("tests", "failures", "skipped"))] == [1, "3", "1", "1"]
    kept, original = (one.cases["1CF.089.07"] for one in (ran, first))
    assert (kept.outcome.tag, kept.outcome.get("message")) == ("failure", "NAD fault 7.")
    assert all(kept.element.get(key) == original.element.get(key) for key in ("classname", "name"))
    assert list(table(ran)) == ["t1.nad (1 known)"]
    assert "2 subcases failed, 2 of them in earlier sittings" in ran.output


def test_the_table_in_the_guide_is_real():
    guide = (ROOT / "docs/guides/running.md").read_text(encoding="utf-8")
    command, shown = re.search(r"\$ pytest (.*?)\n\.\.\.\n(.*?)```", guide, re.DOTALL).groups()
    assert shown in run_pytest(*command.split()).stdout
