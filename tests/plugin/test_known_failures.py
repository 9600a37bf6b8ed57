"""--emvl1-known-failures: the file, and what it does to a run."""

import pytest

from pytest_emvl1._campaign.catalogue import at_temperatures, subcases
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._plugin.known_list import read_known_failures
from tests.support import ics

from .project import DEFECTIVE, ICS, OWN_CASE, REFERENCE, only

KNOWN = "--emvl1-known-failures=known.txt"
FORMAT_1 = """\
format = 1
# Waiting times
1CF.081.10-1bis(nD)  # ticket 12, née 7
1CF.082.00
1CF.089
"""
NAMES = ["1CF.081.10-1bis", "1CF.082.00", "1CF.089"]


def read(tmp_path, content):
    path = tmp_path / "known.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_known_failures(path, ics())


def names(known):
    return [entry.name for entry in known.entries.values()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(tmp_path, encoding):
    known = read(tmp_path, FORMAT_1.replace("\n", "\r\n").encode(encoding))
    assert names(known) == NAMES
    assert known.entries["1cf.081.10-1bis"][1:3] == (3, "ticket 12, née 7")


@pytest.mark.parametrize(
    "content",
    [
        "  1cf.081.10-1BIS (ND)\t\n\n\xa01cf.082.00\n1cf.089",
        "```text\n\x1b[31mFAILED\x1b[0m a.py::\x1b[1mtest[1CF.081.10-1bis(nD)]\x1b[0m\n1CF.082.00\n1CF.089.*\n```",
        "1CF.081.10–1bis, 1CF.082.00; 1CF.089\n1CF.082.00",
        'sep=;\nSubcase;Reason\n"1CF.081.10-1bis(nD)";"as 1CF.051"\n1CF.082.00;\n;\n1CF.089;x',
        "Known failures:\n- 1CF.081.10-1bis: see 1CF.051\n* `1CF.082.00`\n[1CF.089].",
        "FAILED suites/a.py::test_b[1CF.081.10-1bis(nD)] - Failed: 1C...\nx.py::test[1CF.082.00(nD)]\n1CF.089",
    ],
)
def test_as_people_type_it(tmp_path, content):
    assert names(read(tmp_path, content)) == NAMES


@pytest.mark.parametrize(
    "content",
    [
        "format = 1\nrule t1.nad  # ticket 7\nrule product.crash\n1CF.089 rule t1.abort",
        "Rules:\n- Rule T1.NAD. ticket 7\n* `rule: product.crash`\n1CF.089",
        'Rule;Ticket\n"rule";"t1.nad";"ticket 7"\nrule\tproduct.crash;\n1CF.089',
        "rules t1.nad, product.crash: ticket 7\nrule t1.nad again\n1CF.089",
    ],
)
def test_rule_lines(tmp_path, content):
    known = read(tmp_path, content)
    assert (set(known.rules), names(known)) == ({"t1.nad", "product.crash"}, ["1CF.089"])
    assert known.rules["t1.nad"].remark == "ticket 7"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n1CF.089.4", r"known.txt, line 2: there is no terminal subcase .* Did you mean 1CF.089.04\?"),
        ("1CF.08", "there is no terminal subcase or test case 1CF.08"),
        ("TC_T1.10", "there is no terminal subcase"),
        ("[product]", "line 1: 'product]' is not a subcase"),
        ("1CF.089,04", "line 1: write 1CF.089.04 for a subcase"),
        ("1CF.089.00-1CF.089.04", "there is no terminal subcase"),
        ("rule t1.nadd", r"line 1: there is no rule 't1.nadd'. Did you mean t1.nad\?"),
        ("rule t1.nad t1.abrt", r"there is no rule 't1.abrt'. Did you mean t1.abort\?"),
        ("rule t1.*", r"there is no rule 't1.\*'"),
        ("rule 1CF.089", "there is no rule '1CF.089'"),
        ("rule t1.nad in 1CF.089", "a rule is excused in every subcase"),
        ("t1.nad", "Write `rule t1.nad`"),
        ("format = 2", "format 2 is newer"),
        ("1CF.089\n" * 200_000, "1,024 KiB at most"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("name", ["reference-terminal", "terminal-emv96", "reference-card-t1"])
def test_every_id_reads_as_its_own_subcase(tmp_path, name):
    statement = ics(name)
    shipped = at_temperatures(subcases(statement.product.kind, extra=True, sweep=True), [5, 40])
    path = tmp_path / "known.txt"
    path.write_text("\n".join(subcase.id(statement).lower() for subcase in shipped))
    known = read_known_failures(path, statement)
    assert (names(known), known.notices) == ([subcase.number for subcase in shipped], ())


def test_a_suffix_of_another_ics_has_no_effect_and_says_so(tmp_path):
    known = read(tmp_path, "1CF.082.00(D)")
    assert not known.entries
    assert "line 1 has no effect: under this ICS the subcase is 1CF.082.00(nD)" in known.notices[0]


@pytest.mark.parametrize("workers", ["0", "2"])
def test_expected_for_pytest_and_failures_in_the_records(project, workers):
    project.write("known.txt", "1CF.082.00 ticket 12\n1CF.082.01\n1CF.089.04\n1CF.051\nACNE.001.00")
    selection = only("1CF.082.00", "1CF.082.01", "1CF.089.04", "1CF.051")
    ran = project.run(ICS, DEFECTIVE, KNOWN, selection, "-x", "-n", workers, "--emvl1-out=dossier")
    assert ran.status == 0, ran.output
    assert "1 passed, 2 xfailed, 1 xpassed" in ran.output
    assert ran.row("Total")[:2] == [2, 2]
    assert "Known failures: 2" in ran.output
    assert "1CF.089.04 passes in this run. If it is mended, remove it from known.txt, line 3." in ran.output
    assert "line 5: ACNE.001.00 is no shipped subcase" in ran.output
    outcome = ran.cases["1CF.082.00(nD)"].outcome
    assert (outcome.tag, outcome.get("message")) == ("skipped", "known failure, known.txt, line 1: ticket 12")
    assert "etu early" in outcome.text
    assert project.dossier_cases()["1CF.082.00(nD)"]["verdict"] == "fail"


def test_unlisted_failures_and_bench_errors_stay_red(project):
    project.write("known.txt", "1CF.082.00")
    ran = project.run(ICS, DEFECTIVE, KNOWN, only("1CF.082.00", "1CF.082.01"))
    assert (ran.status, "1 failed, 1 xfailed" in ran.output) == (1, True)
    ran = project.run(ICS, "--emvl1-bench=rig:a,broken", KNOWN, only("1CF.082.00"))
    assert (ran.status, ran.verdicts) == (1, {"1CF.082.00(nD)": "error"})


def test_strict_makes_a_stale_line_red(project):
    project.write("known.txt", "1CF.082.00\n1CF.089")
    ran = project.run(ICS, REFERENCE, KNOWN, only("1CF.082.00", "1CF.089.04"), "-o", "xfail_strict=true")
    assert (ran.status, "1 failed, 1 passed" in ran.output) == (1, True)
    assert "passes now. Remove it from known.txt, line 1." in ran.output
    assert set(ran.verdicts.values()) == {"pass"}


def test_a_cards_subcase_does_not_stand_for_the_test_case_of_the_same_number(project):
    card = ics("reference-card-t1")
    number = next(one.number for one in subcases("card") if one.number == one.case and one.case.startswith("TC_T1"))
    project.write("known.txt", number)
    ran = project.run(f"--emvl1-ics={card.path}", REFERENCE, KNOWN, only(number))
    assert len(ran.verdicts) > 1
    assert f"{len(ran.verdicts) - 1} passed, 1 xpassed" in ran.output


def test_the_failed_lines_of_a_run_are_a_list(project):
    project.write("test_own.py", OWN_CASE.replace("card.start()", "assert card is None"))
    project.write("test_plain.py", "def test_pps(dut): assert dut.pps")
    arguments = (ICS, DEFECTIVE, "test_own.py", "test_plain.py", "-k", "test_own or test_plain or 1CF.082")
    lines = [line for line in project.run(*arguments).output.splitlines() if line.startswith("FAILED")]
    project.write("known.txt", "\n".join(lines))
    ran = project.run(*arguments, KNOWN)
    assert (ran.status, "5 xfailed" in ran.output) == (0, True), ran.output
