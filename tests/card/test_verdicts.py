"""Every subcase can fail, and no conforming card does."""

import os
from random import Random

import pytest

from pytest_emvl1._campaign.catalogue import subcases
from pytest_emvl1._campaign.matrix import run_matrix
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._iso7816.atr import rate_factors
from pytest_emvl1._record.verdicts import Verdict
from pytest_emvl1._reference.card.defects import DEFECTS
from pytest_emvl1._rules.book import rules
from pytest_emvl1._trace.events import Characters

from ..support import run_cases
from .drawing import RATES, draw_card
from .support import OFFICIAL, T0, T1, run, verdicts

CARDS = int(os.environ.get("EMVL1_DRAWN_CARDS", 0))
"""So many drawn cards run every subcase. Without it, 60 cards run a sample each."""


def test_between_them_the_reference_cards_pass_every_subcase():
    t0, t1 = (run_cases("reference", *OFFICIAL, dut=dut) for dut in (T0, T1))
    assert verdicts(t0) == {"pass": 442, "not_applicable": 490}
    assert verdicts(t1) == {"pass": 688, "not_applicable": 244}
    assert len({number for results in (t0, t1) for number, one in results.items() if one.verdict == "pass"}) == 932


def test_every_subcase_catches_a_defect_aimed_at_it_and_none_survives():
    matrix = run_matrix(DEFECTS, subcases("card", extra=True), [T0, T1])
    assert (matrix.misses, matrix.survivors, matrix.toothless) == ([], [], [])
    assert len(matrix.catches) == 932 + 246


def test_defects_have_their_own_names_a_symptom_and_a_rule():
    assert len({defect.name for defect in DEFECTS}) == len(DEFECTS)
    assert all(defect.symptom and defect.rule in rules() for defect in DEFECTS)


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("warm-atr-late", "TC_ATR.01"),
        ("atr-late-at-5mhz", "TC_ATR.01"),
        ("mute-at-lowest-supply", "TC_ATR.02"),
        ("short-reset-missed", "TC_ATR.03"),
        ("edges-late-after-pps", "TC_T1.03"),
        ("edges-late-after-warm-reset", "TC_T1.03"),
        ("edges-late-at-1mhz", "TC_T1.03"),
        ("t1-deaf-in-command", "TC_T1.06"),
        ("t1-deaf-after-atr", "TC_T1.06"),
        ("lrc-parity-ignored", "TC_T1.10"),
        ("ifsc-not-enforced", "TC_T1.12"),
        ("atr-late", "TC_ATR"),
    ],
)
def test_a_defect_fails_only_the_subcases_that_meet_its_conditions(name, case):
    defect = next(defect for defect in DEFECTS if defect.name == name)
    results = run_cases(f"reference:{name}", case, dut=T1)
    failed = {number for number, result in results.items() if result.verdict is Verdict.FAIL}
    assert failed == set(filter(defect.aims_at, results)) != set(results)


@pytest.mark.parametrize("seed", range(CARDS or 60))
def test_a_drawn_conforming_card_never_fails(seed):
    bench = draw_card(seed)
    own = [one for one in subcases("card") if f"t{1 - seed % 2}" not in one.markers]
    chosen = own if CARDS else Random(seed).sample(own, 50)
    results = [run_subcase(one, bench.ics, bench) for one in chosen]
    wrong = [result for result in results if result.verdict not in (Verdict.PASS, Verdict.NOT_APPLICABLE)]
    assert not wrong, f"{wrong[0].failure_text()}\n{bench.design.tuning}"
    assert sum(result.verdict is Verdict.PASS for result in results) >= len(results) // 4


@pytest.mark.parametrize("dut", [T0, T1], ids=["t0", "t1"])
def test_pps_reaches_every_rate_of_the_iso_table(dut):
    for ta1 in set(RATES) - {0x11}:
        results = run("TC_PPS.02.0(W)", "TC_PPS.03.1(W)", dut=dut, interface={"TA1": ta1})
        assert verdicts(results) == {"pass": 2}, f"TA1 = {ta1:02X}"
        f, d = rate_factors(ta1)
        last = [event for event in results["TC_PPS.02.0(W)"].trace.events if isinstance(event, Characters)][-1]
        assert last.etu * d == f


@pytest.mark.parametrize("codes", [(1, 1), (1, 2)])
def test_an_r_block_repeated_with_another_error_code_is_noted(codes):
    result = run("TC_T1.19.0(W)", error_codes=codes)["TC_T1.19.0(W)"]
    assert result.verdict == "pass"
    assert ("The card repeated its R-block with another error code." in result.notes) == (codes[0] != codes[1])


@pytest.mark.parametrize("ends_empty", [True, False])
def test_a_chain_may_end_with_an_empty_block_or_not(ends_empty):
    results = run("TC_T1.09", ends_chain_empty=ends_empty)
    assert verdicts(results) == {"pass": 16}
    blocks = [event.data for event in results["TC_T1.09.0"].trace.events if isinstance(event, Characters)]
    assert any(block[1] < 0x80 and block[2] == 0 for block in blocks) == ends_empty
