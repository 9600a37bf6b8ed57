"""One campaign names each of a card's faults, and few causes for one fault."""

from random import Random

import pytest

from pytest_emvl1._campaign.causes import aimed_at, draw_defects, naming_of, on_the_line, run_with
from pytest_emvl1._reference.card.defects import DEFECTS
from pytest_emvl1._rules.book import card, card_protocols, rules
from pytest_emvl1._rules.rule import Rule

from .support import T0, T1

ENDLESS = "command.endless"


@pytest.mark.parametrize("seed", range(12))
def test_five_drawn_defects_are_each_named_unless_one_ends_the_session(seed):
    dut = (T0, T1)[seed % 2]
    defects = draw_defects(dut, seed)
    naming = naming_of(defects, dut)
    assert (len(defects), naming.missed) == (5, [])
    assert naming.named


def test_five_faults_that_are_in_every_session_are_all_named():
    names = ("wrong-tck", "pps-wrong-pck", "t1-turnaround-short", "t1-fixed-character-timeout", "lrc-ignored")
    defects = [defect for defect in DEFECTS if defect.name in names]
    (subcase,) = [one for one in on_the_line("card") if one.number == "TC_T1.10.04(PC)"]
    (result,) = run_with(defects, T1, [subcase]).values()
    assert sorted(finding.rule for finding in result.findings) == sorted(defect.rule for defect in defects)


def test_every_rule_that_only_a_card_can_break_has_a_defect():
    """The matrix shows that each defect brings its rule."""
    own = {rule.id for book in (card, card_protocols) for rule in vars(book).values() if isinstance(rule, Rule)}
    own |= {rule.id for rule in rules().values() if rule.cases and all(case.startswith("TC_") for case in rule.cases)}
    assert {"atr.starts-early", "t1.extended-waiting-time", "pps.waiting-time"} < own
    assert own - {defect.rule for defect in DEFECTS} == set()


def test_a_defect_brings_few_causes():
    """On one subcase of each case, for a fifth of the defects. benchmarks/causes.py runs whole campaigns."""
    random, counts = Random(0), []
    for defect in random.sample([defect for defect in DEFECTS if defect.rule != ENDLESS], len(DEFECTS) // 5):
        dut = T0 if defect.shows_under(T0) and not defect.aims.startswith("TC_T1") else T1
        shuffled = random.sample(on_the_line("card"), len(on_the_line("card")))
        chosen = [*{one.case: one for one in shuffled if one.official}.values(), *aimed_at(defect, dut)[:1]]
        results = run_with([defect], dut, chosen).values()
        counts.append(len({finding.rule for result in results for finding in result.findings}))
    assert sum(count <= 3 for count in counts) >= 0.95 * len(counts)
    assert sum(count > 0 for count in counts) >= 0.9 * len(counts)
