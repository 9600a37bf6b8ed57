"""A live run and a recording of the same session name the same rule."""

from fnmatch import fnmatchcase

import pytest

from ..support import ics, run_cases
from .agreement import DEFECTS, compare, compare_result

# The rules that the line shows whole, with no need of the ICS or of the reason for which a side gives up.
ON_THE_LINE = """
    atr.duration atr.duration-timer-long atr.incomplete atr.length atr.overrun atr.reject-parity atr.reject-t[ab][23]
    atr.reject-tb1 atr.reject-tc[3k] atr.reject-td2 atr.rejection-late atr.start-timer-long atr.starts-* atr.tck atr.ts
    atr.waiting-time character.bit-edges character.convention character.etu character.guard-time character.parity
    contacts.*-reset-* contacts.power-down-time pps.answer pps.guard-time pps.response reset.cold reset.warm
    t0.error-signal-early t0.error-signal-l* t0.error-signal-missing t0.error-signal-short t0.give-up-late
    t0.send-limit t0.turnaround t0.work-waiting-time t1.block-* t1.chained-block-size t1.*-waiting-time
    t1.detect-length t1.detect-parity t1.detect-pcb t1.error-signal t1.ifs-request t1.nad t1.request-value
"""


@pytest.mark.parametrize(("kind", "fewest"), [("terminal", 70), ("card", 60)])
def test_the_vcd_of_a_defects_trace_names_its_rule(tmp_path, kind, fewest):
    shown = [one for one in DEFECTS[kind] if any(fnmatchcase(one.rule, pattern) for pattern in ON_THE_LINE.split())]
    assert len(shown) >= fewest
    compared = {defect.name: compare(kind, defect, tmp_path) for defect in shown}
    assert {name: one for name, one in compared.items() if one.live not in one.recorded} == {}


@pytest.mark.parametrize(
    ("name", "cases"),
    [
        ("reference-terminal", ["1CC", "1CE.005", "1CF.035", "1CF.039"]),
        ("reference-card-t0", ["TC_ATR.01", "TC_T0.07.0"]),
    ],
)
def test_the_vcd_of_a_conforming_product_names_no_rule(tmp_path, name, cases):
    dut = ics(name)
    results = [one for one in run_cases("reference", *cases, dut=dut).values() if one.trace.events]
    assert len(results) > 5
    assert [one.id for one in results if compare_result(one, dut.product.kind, "", tmp_path).recorded] == []
