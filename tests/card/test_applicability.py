"""What follows from the card's ATRs, from its ICS and from what the bench can do."""

from dataclasses import replace

import pytest

from pytest_emvl1._benches.reference_card import ReferenceCard
from pytest_emvl1._iso7816.atr import build_atr, parse_atr, rate_factors
from pytest_emvl1._probe.interface import Capability
from pytest_emvl1._probe.steps import Activate, Receive, Send
from pytest_emvl1._reference.card.card import INTERFACE_BYTES, Design
from pytest_emvl1._reference.card.defects.making import only_if, tuned
from pytest_emvl1._tester.card.atr_classes import AtrClass, classify
from pytest_emvl1._tester.card.pps import rate_beyond

from ..support import run_cases
from .drawing import RATES
from .support import T0, T1, run, verdicts, with_transaction

BASIC_T1 = {"TB1": 0, "TC1": 0, "TD1": 1, "TD2": 1, "TA3": 0xFE, "TB3": 0x45}


@pytest.mark.parametrize(
    ("interface", "cold", "why"),
    [
        ({"TB1": 0, "TC1": 0xFF}, AtrClass.BASIC, ""),
        (BASIC_T1, AtrClass.BASIC, ""),
        ({"TB1": 0}, AtrClass.EMV, ""),
        ({**BASIC_T1, "TA1": 0x96}, AtrClass.EMV, ""),
        ({**BASIC_T1, "TA1": 0x13, "TA2": 0x81}, AtrClass.EMV, ""),
        ({"TB1": 0, "TD1": 0, "TC2": 0x0A, "TD2": 14}, AtrClass.EMV, ""),
        ({}, AtrClass.ISO, "TB1 is absent"),
        ({"TB1": 0x25}, AtrClass.ISO, "TB1 is not 00"),
        ({"TB1": 0, "TD1": 0, "TD2": 15, "TA3": 0xC7}, AtrClass.ISO, "TD2 names T=15"),
        ({"TB1": 0, "TD1": 0, "TC2": 0xFF}, AtrClass.ISO, "TC2 is not 0A"),
        ({"TB1": 0, "TD1": 0, "TB2": 0x32}, AtrClass.ISO, "TB2 is present"),
        ({"TB1": 0, "TD1": 14}, AtrClass.ISO, "T=14"),
        ({**BASIC_T1, "TA1": 0x96, "TA2": 0x81}, AtrClass.ISO, "specific mode"),
        ({**BASIC_T1, "TA2": 0x91}, AtrClass.ISO, "implicit"),
        ({**BASIC_T1, "TA3": 0x0F}, AtrClass.ISO, "IFSC"),
        ({**BASIC_T1, "TB3": 0x55}, AtrClass.ISO, "BWI"),
        ({**BASIC_T1, "TB3": 0x46}, AtrClass.ISO, "CWI"),
        ({**BASIC_T1, "TC1": 31}, AtrClass.ISO, "guard time"),
        ({**BASIC_T1, "TC3": 1}, AtrClass.ISO, "TC3"),
        ({"TB1": 0, "TD1": 1}, AtrClass.ISO, "TB3 is absent"),
        ({"TB1": 0, "TD1": 0, "TC2": 0}, AtrClass.NONE, "TC2 = 00"),
        ({"TA1": 0x71}, AtrClass.NONE, "reserved code"),
        ({"TD1": 15}, AtrClass.NONE, "T=15"),
        ({"TD1": 1, "TD2": 0}, AtrClass.NONE, "ascending"),
        ({**BASIC_T1, "TA3": 0x00}, AtrClass.NONE, "IFSC = 00"),
        ({**BASIC_T1, "TB3": 0xA5}, AtrClass.NONE, "BWI = 10"),
    ],
)
def test_class_of_a_cold_atr(interface, cold, why):
    kind, reason = classify(parse_atr(build_atr(interface)), warm=False)
    assert kind is cold
    assert why in reason and bool(why) == bool(reason)


def test_tb1_matters_only_in_the_cold_atr_and_the_class_is_recorded():
    result = run("TC_ATR.08", interface={"TB1": None})["TC_ATR.08"]
    assert result.verdict == "pass"
    assert "The cold ATR is compatible with ISO 7816-3 only: TB1 is absent." in result.notes
    assert "The warm ATR is compatible with EMV." in result.notes


def test_an_atr_of_more_than_33_characters_fails():
    long = {f"T{letter}{level}": 1 for level in range(3, 7) for letter in "ABCD"}
    result = run("TC_ATR.08", interface=long, historical=bytes(15))["TC_ATR.08"]
    assert (result.verdict, "keep its ATR to 33 characters" in result.reason) == ("fail", True)


def test_the_invalid_pps1_is_above_ta1_and_outside_its_offer():
    assert [rate_beyond(ta1) for ta1 in (0x13, 0x18, 0x96)] == [0x14, 0x19, 0x97]
    for ta1 in RATES:
        (f, d), beyond = rate_factors(ta1), rate_factors(rate_beyond(ta1))
        assert rate_beyond(ta1) > ta1
        assert beyond is None or beyond[0] > f or beyond[1] > d


@pytest.mark.parametrize(
    ("interface", "reason"),
    [({"TA1": None}, "only the default rate"), ({"TA1": 0x11}, "only the default rate"), ({"TA2": 1}, "specific mode")],
)
def test_pps_needs_a_negotiable_atr_with_another_rate(interface, reason):
    results = run("TC_PPS", "TC_T1.07", interface=interface)
    assert {number for number, one in results.items() if one.verdict == "pass"} == {"TC_T1.07", "TC_T1.07(W)"}
    assert all(reason in one.reason for one in results.values() if one.verdict != "pass")


def test_each_atr_settles_its_own_protocol(tmp_path):
    dut = with_transaction(tmp_path, "select", protocol=0)
    design = only_if(lambda reset: reset.warm, tuned(interface={**INTERFACE_BYTES[(1,)], "TA1": None}))
    results = run_cases(ReferenceCard(dut, design), "TC_T0.09", "TC_T1.07", dut=dut)
    passed = {number for number, one in results.items() if one.verdict == "pass"}
    assert passed == {"TC_T0.09", "TC_T0.09(PC)", "TC_T1.07(PC)", "TC_T1.07(W)"}
    assert verdicts(results)["not_applicable"] == 4


def test_pps_selects_the_second_protocol_of_an_atr(tmp_path):
    dut = with_transaction(tmp_path, "select", protocol=0)
    results = run("TC_T1.07", dut=dut)
    assert {number for number, one in results.items() if one.verdict == "pass"} == {"TC_T1.07(PC)", "TC_T1.07(PW)"}


def test_a_card_with_a_crc_is_not_testable():
    assert verdicts(run("TC_T1.07", interface={"TC3": 1})) == {"not_testable": 4}


def test_the_ics_excludes_by_key_and_the_card_gets_only_its_own_classes(tmp_path):
    changes = [('"A", "B", "C"', '"C"'), ("chains = true", "chains = false")]
    results = run("TC_ATR.02.000", "TC_T1.09.0", "TC_T1.07", dut=with_transaction(tmp_path, "select", changes=changes))
    assert results["TC_ATR.02.000(VA)"].reason == 'applies when classes has "A"; the ICS has classes = ["C"]'
    assert results["TC_T1.09.0"].reason == "applies when chains = true; the ICS has chains = false"
    assert (results["TC_T1.07"].verdict, results["TC_T1.07"].parameters["supply"]) == ("pass", "1.8 V")


class Limited(ReferenceCard):
    """A reference card behind a reader that lacks one capability, and refuses any step that needs it."""

    def __init__(self, dut, lacking):
        super().__init__(dut, Design())
        self.lacking = lacking

    def probe(self):
        probe = super().probe()
        probe.capabilities = frozenset(Capability) - {self.lacking}
        probe.clock_hz, probe.supply_mv = 3_579_545, 5_000
        play = probe.play
        probe.play = lambda steps: play([self.played(step) for step in steps])
        return probe

    def played(self, step):
        if type(step) is Activate:
            own = {Capability.CLOCK: {"clock_hz": 3_579_545}, Capability.SUPPLY: {"supply_mv": 5_000}}
            return step._replace(**own.get(self.lacking, {}))
        if type(step) is Send:
            assert not {Capability.BIT_EDGES: step.skew, Capability.PARITY_FAULTS: step.bad_parity}.get(self.lacking)
        if type(step) is Receive and self.lacking is Capability.ERROR_SIGNAL:
            assert not step.signal
        return step


@pytest.mark.parametrize(
    ("lacking", "dut", "untestable", "passing"),
    [
        ("CLOCK", T0, "TC_ATR.01.01 TC_ATR.04.2 TC_T0.01.1 TC_T0.08.02", "TC_ATR.01.00 TC_T0.01.0 TC_T0.09"),
        ("SUPPLY", T0, "TC_ATR.02.100(VA) TC_ATR.03.000(VB)", "TC_ATR.02.000(VA) TC_T0.09"),
        ("COLD_RESET", T1, "TC_ATR.04.0 TC_ATR.08 TC_T1.07(PC)", "TC_ATR.01.10 TC_T1.07(W)"),
        ("WARM_RESET", T1, "TC_ATR.03.000(VA) TC_ATR.08 TC_T1.07(W)", "TC_ATR.02.000(VA) TC_T1.07(PC)"),
        ("BIT_EDGES", T1, "TC_ATR.05.0 TC_T1.03.0 TC_T1.04.00", "TC_ATR.06.0 TC_T1.01.0"),
        ("PARITY_FAULTS", T1, "TC_T1.10.00 TC_T1.19.0 TC_T1.25.2", "TC_T1.10.04 TC_T1.25.1"),
        ("ERROR_SIGNAL", T0, "TC_T0.07.00 TC_T0.08.00", "TC_T0.09"),
        ("ERROR_SIGNAL", T1, "TC_T1.10.00", "TC_T1.10.04 TC_T1.11.0"),
        (
            "TIMING",
            T0,
            "TC_ATR.01.00 TC_ATR.02.000(VA) TC_ATR.04.0 TC_ATR.06.0 TC_ATR.07.00 TC_T0.01.0 TC_T0.02.0 TC_T0.05.0 "
            "TC_T0.06.00 TC_T0.07.00 TC_T0.08.00 TC_T0.09",
            "TC_ATR.08 TC_PPS.03.0 TC_T0.10.0",
        ),
        ("TIMING", T1, "TC_T1.01.0 TC_T1.02.10 TC_T1.05.0 TC_T1.06.00 TC_T1.25.0", "TC_T1.07 TC_T1.13.0 TC_T1.25.1"),
    ],
)
def test_what_a_bench_lacks_is_named_and_never_a_verdict(lacking, dut, untestable, passing):
    results = run_cases(Limited(dut, Capability[lacking]), *untestable.split(), *passing.split(), dut=dut)
    assert set(verdicts(results)) == {"pass", "not_testable"}
    assert {results[number].reason for number in untestable.split()} == {
        f"this bench cannot {Capability[lacking].value}"
    }
    assert {results[number].verdict for number in passing.split()} == {"pass"}


def test_the_other_protocol_is_not_applicable_whatever_the_bench_lacks():
    assert verdicts(run_cases(Limited(T0, Capability.CLOCK), "TC_T1.04", dut=T0)) == {"not_applicable": 48}


def test_a_fixed_supply_outside_the_cards_classes_is_never_applied():
    dut = replace(T1, classes=("B", "C"))
    result = run_cases(Limited(dut, Capability.SUPPLY), "TC_ATR.08", dut=dut)["TC_ATR.08"]
    assert (result.verdict, result.trace.events) == ("not_testable", [])
    assert "supplies 5 V" in result.reason
