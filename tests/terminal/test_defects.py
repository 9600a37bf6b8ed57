"""Every subcase can fail, and says why."""

import pytest

from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.matrix import run_matrix
from pytest_emvl1._line.probe import VirtualProbe
from pytest_emvl1._reference.defect import Defect
from pytest_emvl1._reference.terminal.defects import DEFECTS
from pytest_emvl1._reference.terminal.slot import Slot
from pytest_emvl1._reference.terminal.terminal import Design
from pytest_emvl1._trace.events import Contact

from ..support import PROTOCOL, ROOT, emvl1, ics, run_cases, run_pytest, select


def test_matrix():
    run = emvl1("defects", "--matrix", *sorted(ROOT.glob("ics/*terminal*.toml")))
    assert run.returncode == 0, run.stdout
    assert "775 of 775 official subcases" in run.stdout
    assert f"{len(DEFECTS)} of {len(DEFECTS)} defects" in run.stdout


def test_matrix_notices_a_pass_a_wrong_symptom_and_a_subcase_with_no_defect():
    misaimed = Defect("wtx-not-handled", "", "1CF.059", Design())
    mistaken = Defect("first-number-1", "", "1CF.058", Design(), symptom="parity")
    matrix = run_matrix([misaimed, mistaken], select("1CF.058", "1CF.059"), [ics()])
    assert len(matrix.misses) == 2
    assert matrix.survivors == ["wtx-not-handled", "first-number-1"]
    assert matrix.toothless == ["1CF.058.00", "1CF.059.00"]


def test_each_defect_has_its_own_name_a_summary_a_symptom_and_aims_that_exist():
    numbers = [subcase.number for subcase in select(*PROTOCOL, "EMV43", "EXTRA", "PPS", "SWEEP")]
    assert len({defect.name for defect in DEFECTS}) == len(DEFECTS)
    for defect in DEFECTS:
        assert defect.summary.endswith(".") and defect.symptom and defect.rule and defect.name == defect.name.lower()
        for aim in defect.aims.split():
            # The lists of invalid blocks leave the wrong R-block out of the cases that repeat it.
            if not aim.endswith(".07"):
                assert any(map(Defect("", "", aim, None).aims_at, numbers)), (defect.name, aim)


@pytest.mark.parametrize("name", [defect.name for defect in DEFECTS if defect.aims.startswith("EXTRA")])
def test_only_the_extra_suite_catches(name):
    results = run_cases(f"reference:{name}", *PROTOCOL, "EXTRA")
    assert {number.partition(".")[0] for number, result in results.items() if result.verdict == "fail"} == {"EXTRA"}


@pytest.mark.parametrize(
    ("name", "cases"), [("io-left-high", {"1CC.002"}), ("wtx-short-1-etu", {"1CF.057", "1CF.083"})]
)
def test_only_the_cases_with_that_criterion_fail(name, cases):
    results = run_cases(f"reference:{name}", *PROTOCOL)
    assert {number.rpartition(".")[0] for number, result in results.items() if result.verdict == "fail"} == cases


def test_io_may_follow_vcc_down_on_a_bench_that_is_not_exact(monkeypatch):
    class IoFollowsVcc(Slot):
        def deactivate(self):
            for contact in (Contact.RST, Contact.CLK, Contact.VCC, Contact.IO):
                self.port.wait_until(self.port.now + 1_000)
                yield from self.port.set(contact, False)

    def verdict(bench):
        return run_cases(bench, "1CC.002")["1CC.002.00"].verdict

    assert verdict(ReferenceTerminal(ics(), Design(slot=IoFollowsVcc))) == "fail"
    monkeypatch.setattr(VirtualProbe, "accuracy", 8)
    assert verdict(ReferenceTerminal(ics(), Design(slot=IoFollowsVcc))) == "pass"
    assert verdict("reference:io-left-high") == "fail"


def test_a_failure_reads_whole():
    result = run_cases("reference:bwt-short-1-etu", "1CF.081.10-1")["1CF.081.10-1"]
    *lines, location = result.failure_text().splitlines()
    assert lines == [
        "1CF.081.10-1(nD)  Block waiting time exceeded after S(IFS request): D = 2, BWI = 0",
        "The card stayed silent. The terminal must send S(IFS request 254) (the ICS has on_bwt_timeout =",
        '"block") 3,851 to 11,531 etu after its last character. It did so after 3,850 etu: 1 etu early.',
        "",
        "      +etu  from      bytes                                meaning",
        "            terminal  VCC on, CLK on, I/O high",
        "       114  terminal  RST high",
        "      13.4  card      3B F0 12 00 00 91 81 31 20 01 E2     ATR: T=1, D=2, IFSC=32, BWI=0, CWI=1",
        "        26  terminal  00 C1 01 FE 3E                       S(IFS request 254)",
        ">    3,850  terminal  00 C1 01 FE 3E                       S(IFS request 254)",
        "        26  card      00 E1 01 FE 1E                       S(IFS response 254)",
        "        24  terminal  00 00 0D 00 A4 04 00 07 A0 00 00 00  I(0)",
        "                      03 10 10 00 09",
        "",
        "Rule t1.bwt-timer-short: The terminal waits BWT + D × 960 etu for the card's block (EMV96: BWT).",
        "Hint: The tolerance or the factor D is left out, or the timer starts before the terminal's last",
        "character.",
    ]
    assert location.startswith("suites/emvco/t1/test_waiting_times.py:")


@pytest.mark.parametrize(
    ("defect", "number", "words"),
    [
        ("guard-time-short-1-etu", "1CE.009.00", "(TC1). Character 2 began after 11 etu: 1 etu early."),
        ("cwt-short-1-etu", "1CF.052.04", "due after 47 etu. CWT is 43 etu, or 47 with its tolerance."),
        ("wwt-short-1-etu", "1CF.005.00", "WWT is 9,600 etu, or 10,080 with its tolerance."),
        ("bwt-short-1-etu", "1CF.053.00", "etu. BWT is 971 etu, or 1,931 with its tolerance."),
        ("wtx-short-1-etu", "1CF.057.00", "After WTX, 6 × BWT is 5,826 etu, or 11,586 with its tolerance."),
        ("wtx-short-1-etu", "1CF.083.00-1", "silent. WTX had made the waiting time 3 × BWT. The terminal must"),
        ("wrong-number-r-blocks-for-ever", "1CF.087.08", "Three tries in a row have failed. The terminal must"),
    ],
)
def test_a_failure_names_the_rule_behind_its_figures(defect, number, words):
    assert words in run_cases(f"reference:{defect}", number)[number].reason


def test_listing_and_misspelt_names():
    listing = emvl1("defects", "WTX request").stdout
    assert "wtx-not-handled\n    Takes S(WTX request) for an invalid block.\n    Caught by 1CF.057" in listing
    assert "vcc-off-first" not in listing
    assert "No defect has 'zebra'" in emvl1("defects", "zebra").stderr
    run = run_pytest("--emvl1-bench=reference:wtx-not-handeld")
    assert run.returncode == pytest.ExitCode.USAGE_ERROR
    assert "Did you mean 'wtx-not-handled'?" in run.stderr
