"""What the card tests share."""

from collections import Counter
from dataclasses import replace

from pytest_emvl1._benches.reference_card import ReferenceCard
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._reference.card.card import Design
from pytest_emvl1._reference.card.tuning import Tuning

from ..support import ROOT, ics, run_cases

OFFICIAL = ("TC_ATR", "TC_PPS", "TC_T0", "TC_T1")
T0, T1 = ics("reference-card-t0"), ics("reference-card-t1")


def run(*prefixes, dut=T1, design=None, **figures):
    """Results by number from a reference card with these figures."""
    design = replace(design or Design(), tuning=Tuning(**figures))
    return run_cases(ReferenceCard(dut, design), *prefixes, dut=dut)


def verdicts(results):
    return Counter(str(result.verdict) for result in results.values())


def with_transaction(folder, transaction, protocol=1, commands=None, changes=()):
    """A reference ICS, saved again with another transaction."""
    text = (ROOT / f"ics/reference-card-t{protocol}.toml").read_text()
    for old, new in ((f"reference-card-t{protocol}.txt", transaction), *changes):
        assert old in text
        text = text.replace(old, new)
    if commands is not None:
        (folder / transaction).write_bytes(commands.encode() if isinstance(commands, str) else commands)
    (folder / "card.toml").write_text(text)
    return load_ics(folder / "card.toml")
