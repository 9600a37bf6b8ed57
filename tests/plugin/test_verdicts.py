"""The five verdicts, as the terminal and JUnit show them, and the rules against a false green."""

import pytest

from .project import DEFECTIVE, ICS, OWN_CASE, REFERENCE, only

TROUBLE = """
    import pytest
    from pytest_emvl1.bench import BenchError, NotTestable

    @pytest.fixture(autouse=True)
    def trouble(request):
        if "1CF.089.01" in request.node.name:
            raise NotTestable("this bench cannot see in the dark")
        if "1CF.089.02" in request.node.name:
            raise BenchError("the cable is pulled <b>\\x1b[31m")
"""


@pytest.fixture(scope="module")
def mixed(shared_project):
    shared_project.write("site/trouble.py", TROUBLE)
    return shared_project.run(
        ICS,
        DEFECTIVE,
        "-p",
        "trouble",
        "-rsfE",
        only("1CF.089.00", "1CF.089.01", "1CF.089.02", "1CF.082.00", "1CF.123.00"),
    )


def test_five_verdicts(mixed):
    assert mixed.status == 1
    assert mixed.verdicts == {
        "1CF.123.00": "not_applicable",
        "1CF.082.00(nD)": "fail",
        "1CF.089.00": "pass",
        "1CF.089.01": "not_testable",
        "1CF.089.02": "error",
    }
    assert "1 failed, 1 passed, 2 skipped, 1 error" in mixed.output


def test_skips_name_their_cause(mixed):
    assert "not_applicable: applies when resynchronizes = true; the ICS has" in mixed.output
    assert "not_testable: this bench cannot see in the dark" in mixed.output


def test_a_failure_shows_the_trace_and_no_traceback(mixed):
    failure = mixed.output.partition("= FAILURES =")[2].partition("\n=")[0]
    assert "1CF.082.00(nD)  " in failure
    assert "etu early" in failure
    assert "\n>" in failure
    assert "suites/emvco/t1/test_waiting_times.py:" in failure
    assert "pytest_emvl1/_" not in failure


def test_summary(mixed):
    assert mixed.row("Total") == [1, 1, 1, 1, 1]
    assert mixed.row("Protocol T=1")[:2] == [1, 1]
    assert "1 not testable: this bench cannot see in the dark" in mixed.output
    assert "s of line time in" in mixed.output


def test_a_model_is_called_so_in_header_summary_and_junit(mixed):
    assert "emvl1: bench reference: a simulated terminal with the defect" in mixed.output
    assert "\nSIMULATED" in mixed.output
    assert mixed.junit.find("properties/property[@name='Simulated']") is not None


def test_junit_tells_failures_from_bench_errors(mixed):
    assert [mixed.junit.get(count) for count in ("tests", "failures", "errors", "skipped")] == ["5", "1", "1", "2"]
    failure, error = mixed.cases["1CF.082.00(nD)"].outcome, mixed.cases["1CF.089.02"].outcome
    assert (failure.tag, error.tag) == ("failure", "error")
    assert "etu early" in failure.get("message")
    assert "\n>" in failure.text
    assert error.get("message") == "the cable is pulled <b>\\x1b[31m"


def test_junit_has_the_measurements_of_passes_and_failures(mixed):
    assert "Block guard time: 24 etu, allowed at least 22 etu" in mixed.cases["1CF.089.00"].properties.values()
    assert [text for text in mixed.cases["1CF.082.00(nD)"].properties.values() if text.endswith(": outside")]
    assert "1RF.066.00" in mixed.cases["1CF.089.00"].properties["requirements"]


def test_two_workers_give_the_same_records(project):
    runs = [project.run(ICS, DEFECTIVE, only("1CC", "1CE.00", "1CF.082"), *more) for more in ((), ("-n", "2"))]
    alone, shared = ({name: case.properties for name, case in ran.cases.items()} for ran in runs)
    assert alone == shared
    assert {"pass", "fail"} <= set(runs[0].verdicts.values())
    assert runs[0].row("Total") == runs[1].row("Total")


def test_an_empty_selection_is_not_green(project):
    assert project.run(ICS, REFERENCE, "-m", "t0 and t1 and pps").status == 5


def test_emvl1_run_is_not_green_on_other_tests_alone(project):
    project.write("test_unit.py", "def test_unit(): assert 1 + 1 == 2")
    ran = project.run(ICS, REFERENCE, "test_unit.py", "-k", "test_unit")
    assert ran.status == 5
    assert "Nothing was judged" in ran.output
    assert project.pytest(ICS, REFERENCE).status == 0


@pytest.mark.parametrize("workers", ["0", "1"])
def test_a_run_of_skips_is_not_green(project, workers):
    ran = project.run(ICS, REFERENCE, only("1CF.123.00"), "-n", workers)
    assert (ran.status, set(ran.verdicts.values())) == (5, {"not_applicable"})
    assert "Nothing was judged" in ran.output


def test_skipping_a_subcase_does_not_make_it_inapplicable(project):
    project.write(
        "site/lazy.py",
        """
        import pytest

        def pytest_itemcollected(item):
            skip, give_up = pytest.mark.skip(reason="later"), pytest.mark.xfail(run=False, reason="never")
            item.add_marker(skip if "089.00" in item.name else give_up)
        """,
    )
    ran = project.run(ICS, REFERENCE, "-p", "lazy", only("1CF.089.00", "1CF.089.01"))
    assert (ran.status, ran.verdicts) == (5, {"1CF.089.00": "not_testable", "1CF.089.01": "not_testable"})


def test_a_vendors_cases_on_a_vendors_bench(project):
    project.write("test_own.py", OWN_CASE)
    project.write(
        "test_plain.py",
        """
        def test_ics(dut, probe):
            assert dut.edition == "emv2000" and probe.clock_hz

        def test_wrong(dut):
            assert dut.pps

        def test_typo(card):
            card.strat()
        """,
    )
    ran = project.run(ICS, "--emvl1-bench=rig:a", "test_own.py", "test_plain.py", "-k", "own or plain or 089.04")
    assert ran.verdicts == {
        "1CF.089.04": "pass",
        "ACME.001.00": "pass",
        "test_plain.py::test_ics": "pass",
        "test_plain.py::test_wrong": "fail",
        "test_plain.py::test_typo": "error",
    }
    assert ran.row("Own cases") == [2, 1, 0, 0, 1]
    assert "card.strat()" in ran.output
    assert "emvl1: bench rig a" in ran.output
    assert "SIMULATED" not in ran.output


def test_a_case_that_plays_nothing_is_no_pass(project):
    project.write("test_own.py", OWN_CASE.partition("        card.start()")[0] + "        pass")
    ran = project.pytest(ICS, REFERENCE)
    assert (ran.status, ran.verdicts) == (1, {"ACME.001.00": "error"})
    assert "The case played nothing" in ran.output


def test_the_ics_of_a_model_is_pointed_out_on_another_bench(project):
    notice = "ics.toml describes a simulated product"
    assert notice in project.run(ICS, "--emvl1-bench=rig:a", only("1CF.089.04")).output
    assert notice not in project.run(ICS, REFERENCE, only("1CF.089.04")).output


def test_require_complete_and_what_a_pass_left_out(project):
    project.write("site/trouble.py", TROUBLE)
    options = (ICS, REFERENCE, "-p", "trouble", "--emvl1-require-complete")
    ran = project.run(*options, only("1CF.089.00", "1CF.089.01"))
    assert (ran.status, "Incomplete: 1 selected subcase could not be tested" in ran.output) == (1, True)
    ran = project.run(*options, only("1CC.001", "1CF.123.00"))
    assert (ran.status, sorted(ran.verdicts.values())) == (0, ["not_applicable", "pass"])
    assert "1 passed without their voltage criteria" in ran.output


def test_marginal_passes_are_counted(project):
    project.write(
        "conftest.py",
        """
        import pytest

        @pytest.fixture(autouse=True)
        def coarse(request, probe):
            probe.accuracy = 500 * ("089.04" in request.node.name)
        """,
    )
    ran = project.run(ICS, REFERENCE, only("1CF.089.03", "1CF.089.04"))
    assert (ran.status, "1 marginal pass, " in ran.output, "measurement: 1CF.089.04." in ran.output) == (0, True, True)


def test_header_and_summary_say_what_emv43_and_its_application_are(project):
    project.write(
        "ics.toml", 'format = 1\n[product]\nkind = "terminal"\n[terminal]\nedition = "emv43"\nloopback = "emvco"'
    )
    output = project.run(ICS, REFERENCE, only("1CF.089.04")).output
    assert output.count("It is not EMVCo's 4.3 test plan") == output.count("from three vendors'") == 2


def test_each_item_has_the_location_that_pytest_would_give_it(project):
    checking = """
        def pytest_runtest_setup(item):
            given = item.location
            del item.location
            assert item.location == given
    """
    project.write("site/checking.py", checking)
    run = project.run(ICS, REFERENCE, "-p", "checking", only("1CF.089", "1CC.002"))
    assert run.status == 0 and len(run.verdicts) > 5
