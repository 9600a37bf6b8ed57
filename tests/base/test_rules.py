"""The rule book."""

import re
from importlib import import_module

from pytest_emvl1._campaign.catalogue import subcases
from pytest_emvl1._campaign.causes import defects_of
from pytest_emvl1._rules.book import rules
from pytest_emvl1._rules.rule import Rule

from ..support import ROOT, emvl1

WITHOUT_CLAUSE = (
    "product.",
    "loopback.",
    "command.endless",
    "contacts.card-drives",
    "contacts.clock-stop",
    "contacts.clock-restart",
)
"""No specification foresees the first four, and the text that has the others was not at hand."""


def ids_in(*modules):
    values = [value for name in modules for value in vars(import_module(f"pytest_emvl1._rules.book.{name}")).values()]
    grouped = [member for value in values if isinstance(value, tuple) for member in value]
    return {value.id for value in values + grouped if isinstance(value, Rule)}


def test_each_rule_has_an_id_one_sentence_a_hint_and_cases_that_exist():
    cases = {subcase.case for kind in ("terminal", "card") for subcase in subcases(kind, extra=True)}
    for rule in rules().values():
        assert re.fullmatch(r"[a-z0-9]+\.[a-z0-9-]+", rule.id), rule
        assert rule.statement.endswith(".") and not re.search(r"[a-z]\. [A-Z]", rule.statement), rule
        assert rule.hint.endswith("."), rule
        assert set(rule.cases) <= cases, rule
        assert rule.clauses or rule.id.startswith(WITHOUT_CLAUSE), rule


def test_every_rule_is_brought_by_a_defect():
    """What no simulated product can do comes from a faulty program or recording, in the test that names the rule."""
    brought = {defect.rule for defect in (*defects_of("terminal"), *defects_of("card"))}
    assert brought <= set(rules())
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/*/test_*.py"))
    elsewhere = {
        rule
        for rule in ids_in("recorded", "product")
        if rule in tests or rule.upper().replace("PRODUCT", "product") in tests
    }
    # tests/evidence/test_defects.py does this for the rules on evidence.
    assert set(rules()) - brought - elsewhere == ids_in("electrical", "mechanical") - brought


def test_rules_are_listed_and_explained():
    listed = emvl1("rules", "guard").stdout
    assert "t1.block-guard-time" in listed and "t1.nad" not in listed
    explained = emvl1("explain", "T1.Block-Guard-Time").stdout
    assert all(
        words in explained for words in ("at least 22 etu", "1CF.055 to 056", "TC_T1.05", "§9.2.4.2.2", "Usual cause")
    )
    assert "Did you mean t1.block-guard-time?" in emvl1("explain", "t1.block-guard").stderr
    assert 'When the ICS has no "0B" in extra_tc2.' in emvl1("explain", "1CE.071.01").stdout
