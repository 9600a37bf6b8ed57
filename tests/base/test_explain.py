"""`emvl1 explain`."""

import pytest

from pytest_emvl1._campaign.catalogue import subcases
from pytest_emvl1._campaign.explanation import by_case, explain

from ..support import emvl1


def test_a_subcase():
    text = emvl1("explain", "1CF.089.04").stdout
    assert text.startswith("1CF.089.04  An invalid block answers an I-block, then a good one: S(IFS request) with INF")
    assert "The terminal must answer each bad block with an R-block" in text
    assert "To every terminal. It is mandatory." in text
    assert "card      00 C1 01 0F CF" in text


@pytest.mark.parametrize("typed", ["1cf.081.10-1", "1CF.081.10-1(nD)", "suites/x.py::test_bwt[1CF.081.10-1(D)]"])
def test_an_id_as_pasted_is_not_taken_for_the_start_of_a_longer_one(typed):
    assert explain(typed).startswith("1CF.081.10-1  Block waiting time exceeded after S(IFS request)")


def test_a_subcase_that_the_default_ics_excludes_is_shown_under_one_that_does_not():
    text = explain("1CF.123")
    assert "When the ICS has resynchronizes = true." in text
    assert "terminal  00 C0 00 C0" in text


def test_a_case_and_a_section():
    assert "  1CF.080.00-2  CWI = 1 [optional; strict_timeouts = true]" in explain("1CF.080")
    assert len(explain("TC_T1").splitlines()) == 25


@pytest.mark.parametrize("kind", ["terminal", "card"])
def test_every_case_states_its_demands(kind):
    for group in by_case(subcases(kind, extra=True)).values():
        assert all(subcase.script.__doc__ for subcase in group), group[0].case
        assert "\nApplies " in explain(group[-1].number)


def test_an_unknown_number():
    run = emvl1("explain", "1CF.98")
    assert (run.returncode, run.stdout) == (2, "")
    assert "Did you mean 1CF.098?" in run.stderr
    assert "Did you mean 1CF.089.04?" in emvl1("explain", "1cf.89.4").stderr
