"""Options, ini keys, selection and node ids."""

import re

import pytest

from pytest_emvl1._campaign.catalogue import campaign
from tests.support import ics

from .project import DEFECTIVE, ICS, OWN_CASE, REFERENCE, only

NODE_ID = "suites/emvco/t1/test_waiting_times.py::test_extension_is_used_again[1CF.082.00(nD)]"


def collected(ran):
    assert ran.status == 0, ran.output
    return re.findall(r"^\S+::\w+\[(.+)\]$", ran.output, re.M)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ([], "No ICS was given"),
        ([ICS], "No bench was given"),
        (["--emvl1-ics=absent.toml", REFERENCE], "absent.toml: cannot read the ICS"),
        ([ICS, "--emvl1-bench=refrence"], "Did you mean 'reference'?"),
        ([ICS, "--emvl1-bench=rig:a,missing"], "rig a is not plugged in"),
        ([ICS, REFERENCE, "-m", "t1 and not optinal"], "Did you mean 'optional'?"),
        ([ICS, REFERENCE, only("1CF.089", "1CF.999")], "--emvl1-case=1CF.999 matches no subcase"),
        ([ICS, REFERENCE, only("EXTRA.001")], "Add --emvl1-extra"),
        ([ICS, REFERENCE, only("SWEEP")], "Add --emvl1-sweep"),
        ([ICS, REFERENCE, only("EMV43.001")], 'It needs edition = "emv43" in ics.toml'),
        ([ICS, REFERENCE, "--emvl1-firmware=absent.hex"], "absent.hex does not exist"),
        ([ICS, "--emvl1-bench=./terminal"], "Did you mean 'exec:./terminal'?"),
        ([ICS, "--emvl1-bench=COM3"], "Did you mean 'serial:COM3'?"),
        (["--ics=ics.toml", REFERENCE], "For --ics, did you mean --emvl1-ics?"),
        ([ICS, REFERENCE, "--emvl1-resume"], "Add --emvl1-out=DIR"),
        ([ICS, REFERENCE, "--emvl1-hang-timeout=soon"], "--emvl1-hang-timeout=soon is not valid"),
    ],
)
def test_usage_errors(project, arguments, phrase):
    project.run(*arguments).assert_refused(phrase)


def test_a_case_of_ones_own_needs_an_ics_and_a_bench(project):
    project.write("test_own.py", OWN_CASE)
    project.pytest().assert_refused("need an ICS and a bench")
    project.pytest("--emvl1-out=dossier").assert_refused("No ICS was given")


def test_plain_pytest_says_that_it_runs_no_official_subcase(project):
    project.write("test_own.py", OWN_CASE)
    assert "No official subcase ran" in project.pytest(ICS, REFERENCE).output
    project.pytest(ICS, REFERENCE, only("1CF.089.04")).assert_refused("`emvl1 run`, without paths")


def test_ini_values_in_quotes_and_an_ini_file_in_utf16(project):
    text = "[pytest]\nemvl1_ics = 'ics.toml'\nemvl1_bench = \"reference\"\n"
    ini = project.write("pytest.ini", text)
    assert project.run(only("1CF.089.04")).verdicts == {"1CF.089.04": "pass"}
    ini.write_text(text, encoding="utf-16")
    project.run().assert_refused(f"{ini}: pytest reads this file as UTF-8 only")


def test_ini_paths_count_from_the_ini_file_and_options_win(project):
    project.write(
        "pytest.ini",
        """
        [pytest]
        emvl1_ics = ics.toml
        emvl1_bench = reference:bwt-short-1-etu
        emvl1_known_failures = known.txt
        emvl1_case =
            1CF.082.00
            1cf.089.04
        """,
    )
    project.write("known.txt", "1CF.082.00\n")
    (project.folder / "sub").mkdir()
    ran = project.run(cwd="sub")
    assert (ran.status, ran.verdicts) == (0, {"1CF.082.00(nD)": "fail", "1CF.089.04": "pass"})
    assert project.run(REFERENCE, only("1CF.082.01"), cwd="sub").verdicts == {"1CF.082.01(nD)": "pass"}


def test_markers_select_and_subcases_come_in_order(project):
    ids = collected(project.run(ICS, REFERENCE, "--co", "-q", "-m", "t1 and not optional and not atr"))
    assert {"1CF.089.04", "1CF.081.10-1(nD)", "1CF.051.00(40)"} <= set(ids)
    assert "1CF.081.10-2(nD)" not in ids
    assert not [one for one in ids if one.startswith(("1CE", "1CF.00", "TC_"))]
    numbers = [one.partition("(")[0] for one in ids]
    assert numbers == sorted(set(numbers))


def test_the_ics_gives_the_suffix(project):
    project.write(
        "ics.toml",
        'format = 1\n[product]\nkind = "terminal"\n[terminal]\nedition = "emv96"\non_bwt_timeout = "deactivate"',
    )
    ids = collected(project.run(ICS, REFERENCE, "--co", "-q", only("1CF.051", "1CF.082.00")))
    assert ids == ["1CF.051.00(311)", "1CF.082.00(D)"]


@pytest.mark.parametrize(
    ("name", "options", "families"),
    [
        ("reference-terminal", [], set()),
        ("terminal-emv43", ["--emvl1-sweep"], {"EMV43", "SWEEP"}),
        ("reference-card-t1", ["--emvl1-extra"], {"TC_EXTRA"}),
    ],
)
def test_what_the_edition_and_the_options_add(project, name, options, families):
    statement = ics(name)
    ids = collected(project.run(f"--emvl1-ics={statement.path}", REFERENCE, "--co", "-q", *options))
    assert {one.partition(".")[0] for one in ids} & {"EMV43", "SWEEP", "EXTRA", "PPS", "TC_EXTRA"} == families
    listed = campaign(statement, extra="--emvl1-extra" in options, sweep="--emvl1-sweep" in options)
    assert sorted(ids) == sorted(subcase.id(statement) for subcase in listed)


def test_markers_are_listed_without_an_ics(project):
    assert "@pytest.mark.card_session" in project.run("--markers").output


def test_node_ids_do_not_depend_on_the_folder_and_can_be_run_again(project):
    failed = project.run(ICS, DEFECTIVE, only("1CF.082.00", "1CF.089.04"))
    assert f"FAILED {NODE_ID}" in failed.output
    assert project.run(ICS, REFERENCE, "--lf", only("1CF.082", "1CF.089")).verdicts == {"1CF.082.00(nD)": "pass"}
    assert project.run(ICS, REFERENCE, NODE_ID).verdicts == {"1CF.082.00(nD)": "pass"}


def test_node_ids_with_the_package_below_the_root_folder(project):
    """As with a virtual environment inside the project."""
    assert NODE_ID[len("suites") :] in (listed := project.run(ICS, REFERENCE, "--co", "-q", "--rootdir=/").output)
    assert NODE_ID in listed.splitlines()


def test_inert_in_an_unrelated_project(project):
    project.write(
        "test_unrelated.py",
        """
        import sys

        def test_nothing_is_loaded(request):
            assert {name for name in sys.modules if "emvl1" in name} == {"pytest_emvl1", "pytest_emvl1._plugin"}
            assert not {"fastjsonschema", "numpy", "serial", "smartcard"} & set(sys.modules)
            assert not [line for line in request.config.getini("markers") if line.startswith("optional")]
        """,
    )
    ran = project.pytest("-m", "not unheard_of")
    assert ran.status == 0, ran.output
    assert "emvl1:" not in ran.output
    assert "Level 1" not in ran.output


def test_pytest_rewrites_a_vendors_assertions_and_not_the_engine(project):
    project.write(
        "test_loaders.py",
        """
        from pytest_emvl1._tester import script

        def test_loaders():
            assert type(__loader__).__name__ == "AssertionRewritingHook"
            assert type(script.__loader__).__name__ == "SourceFileLoader"
        """,
    )
    assert project.pytest(ICS, REFERENCE).status == 0


def test_works_without_the_optional_plugins(project):
    without = ("-p", "no:xdist", "-p", "no:allure_pytest")
    assert project.run(ICS, REFERENCE, only("1CF.089.04"), *without).verdicts == {"1CF.089.04": "pass"}
    project.run(ICS, REFERENCE, DEFECTIVE, *without).assert_refused("the 'xdist' extra")
