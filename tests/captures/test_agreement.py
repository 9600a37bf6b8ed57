"""A live run and a recording of the same session name the same rule."""

from fnmatch import fnmatchcase

import pytest

from ..support import ics, run_cases
from .agreement import DEFECTS, compare, compare_result

# The rules that the line shows whole, with no need of the ICS or of the reason for which a side gives up.
ON_THE_LINE = """
    atr.duration atr.duration-timer-long atr.incomplete atr.length atr.overrun atr.reject-parity atr.reject-t[ab][23]
    atr.reject-tb1 atr.reject-tc[3k] atr.reject-td[12] atr.reject-ts atr.rejection-late atr.start-timer-long
    atr.starts-* atr.tck atr.ts atr.waiting-time character.bit-edges character.convention character.etu
    character.guard-time character.parity contacts.*-reset-* contacts.power-down-time pps.answer pps.detect-pck
    pps.detect-rate pps.guard-time pps.reject-* pps.request* pps.response pps.timer-long reset.cold reset.warm
    t0.error-signal-early t0.error-signal-l* t0.error-signal-missing t0.error-signal-short t0.give-up-late
    t0.invalid-procedure-byte-late t0.send-limit t0.turnaround t0.work-waiting-time t1.abort-late t1.block-*
    t1.chained-block-size t1.*-waiting-time t1.detect-[bilpsu]* t1.error-signal t1.give-up-late t1.ifs-request t1.nad
    t1.request-value t1.response-status t1.retry-limit t1.sequence-number transport.wrong-length
"""
# Defects that the line shows, of rules that others break unseen.
ALSO_SHOWN = """
    tck-not-awaited signal-sample-*-1-cycle 61-*handed-up get-response-asks-one-more error-r-block-misnumbered
    r-block-not-repeated stale-i-block-repeated
"""


def is_among(name, patterns):
    return any(fnmatchcase(name, pattern) for pattern in patterns.split())


@pytest.mark.parametrize(("kind", "fewest"), [("terminal", 120), ("card", 70)])
def test_the_vcd_of_a_defects_trace_names_its_rule(tmp_path, kind, fewest):
    shown = [one for one in DEFECTS[kind] if is_among(one.rule, ON_THE_LINE) or is_among(one.name, ALSO_SHOWN)]
    assert len(shown) >= fewest
    compared = {defect.name: compare(kind, defect, tmp_path) for defect in shown}
    assert {name: one for name, one in compared.items() if one.live not in one.recorded} == {}


@pytest.mark.parametrize(
    ("name", "cases"),
    [
        ("reference-terminal", ["1CC", "1CE.005", "1CF.035", "1CF.039", "1CF.086", "1CF.152", "1CF.154", "EXTRA.005"]),
        ("reference-card-t0", ["TC_ATR.01", "TC_T0.07.0"]),
    ],
)
def test_the_vcd_of_a_conforming_product_names_no_rule(tmp_path, name, cases):
    dut = ics(name)
    results = [one for one in run_cases("reference", *cases, dut=dut).values() if one.trace.events]
    assert len(results) > 5
    assert [one.id for one in results if compare_result(one, dut.product.kind, "", tmp_path).recorded] == []
