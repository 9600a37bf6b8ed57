"""What the tests of the two card benches share."""

from tests.support import ROOT

CARDS = ("reference-card-t0", "reference-card-t1")
ALL_CASES = ("TC_ATR", "TC_PPS", "TC_T0", "TC_T1")
SPEC = "phoenix:simphoenix://desk,clock=3.5712"
POWERED = f"{SPEC},power=dtr"


def cases_with(verdict, results):
    return {result.case for result in results.values() if result.verdict == verdict}


def assert_no_false_alarm(results):
    alarms = [f"{one.id}: {one.reason}" for one in results.values() if one.verdict in ("fail", "error")]
    assert not alarms, alarms[:5]


def documented(bench, card):
    """How many subcases docs/reference/card-readers.md says that a reference card passes."""
    lines = (ROOT / "docs/reference/card-readers.md").read_text(encoding="utf-8").splitlines()
    row = next(line for line in lines if line.startswith(f"| {bench}"))
    return int(row.strip("|").split("|")[1 + CARDS.index(card)])
