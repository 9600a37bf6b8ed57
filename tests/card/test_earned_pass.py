"""Cards that look sound at first sight, and what a pass must own up to."""

import re

import pytest

from pytest_emvl1 import case
from pytest_emvl1._benches.reference_card import ReferenceCard
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._iso7816.apdu import Response
from pytest_emvl1._probe.interface import Criterion
from pytest_emvl1._reference.card.application import READ_RECORD, SELECT, Application
from pytest_emvl1._reference.card.card import Design
from pytest_emvl1._reference.card.defects import DEFECTS
from pytest_emvl1._reference.card.defects.making import only_if
from pytest_emvl1._reference.card.defects.pps import KnowsOneProtocol
from pytest_emvl1._reference.card.tuning import Span
from pytest_emvl1._tester.card import rulings

from ..support import ROOT, run_cases
from .support import T0, T1, run, verdicts, with_transaction

NO_RATE = {"TA1": None, "TB1": None, "TC1": None}
T1_SECOND = {**NO_RATE, "TD1": 0, "TD2": 1}
DESIGNS = {defect.name: defect.design for defect in DEFECTS}


def reading(status, scrambled=False):
    class Reads(Application):
        def execute(self, command):
            response = super().execute(command)
            if command.ins != READ_RECORD:
                return response
            return Response(response.data[::-1] if scrambled else response.data, bytes.fromhex(status))

    return Design(application=Reads)


def at_5_mhz(design):
    return only_if(lambda reset: reset.clock_hz == 5_000_000, design)


@pytest.mark.parametrize(("dut", "case"), [(T0, "TC_T0.01"), (T1, "TC_T1.05")], ids=["t0", "t1"])
class TestResponses:
    def test_a_warning_under_some_conditions_fails_there(self, dut, case):
        for number, result in run(case, dut=dut, design=at_5_mhz(reading("6281", True))).items():
            found = [finding.rule for finding in result.findings]
            assert found == ["command.warning"] * number.startswith(f"{case}.2")

    def test_a_warning_under_all_conditions_is_accepted_by_a_ruling(self, dut, case):
        results = run(case, dut=dut, design=reading("6283"))
        assert verdicts(results) == {"pass": 12}
        assert all("Warnings" in result.rulings for result in results.values())

    def test_other_data_is_noted(self, dut, case):
        for number, result in run(case, dut=dut, design=at_5_mhz(reading("9000", True))).items():
            noted = [note for note in result.notes if note.startswith("The data of the response to reference-card")]
            assert (result.verdict, len(noted)) == ("pass", number.startswith(f"{case}.2"))


def test_a_control_session_never_repeats_a_command_of_the_cases_own():
    seen = []

    class Counts(Application):
        def execute(self, command):
            seen.append(command.ins)
            return super().execute(command)

    @case("MINE.001", "A wrong PIN")
    def script(reader):
        link = reader.start_t1()
        link.exchange()
        link.command("00 20 00 80 02 12 34")
        link.finish()

    (subcase,) = subcases_of(script)
    assert run_subcase(subcase, T1, ReferenceCard(T1, Design(application=Counts))).verdict == "pass"
    assert (seen.count(0x20), seen.count(SELECT)) == (1, 2)


def test_a_warning_in_tc_t0_09_gets_a_note():
    result = run("TC_T0.09", dut=T0, design=reading("6283"))["TC_T0.09"]
    assert result.verdict == "pass"
    assert "The card answered 62 83 to 00 B2 01 0C 12. TC_T0.09 does not list warnings." in result.notes


def test_61_where_only_6c_is_allowed_fails():
    results = run_cases("reference:every-le-offered", "TC_T0.10", dut=T0)
    assert verdicts(results) == {"fail": 12}
    assert "The card must answer 6C 12, as the response has 18 bytes. It sent 61 12." in results["TC_T0.10.2"].reason


def test_t1_offered_second_is_never_left_out_in_silence():
    results = run("TC_ATR.08", "TC_PPS", "TC_T0.09", "TC_T1.07", dut=T0, interface=T1_SECOND)
    assert set(verdicts(results)) == {"pass", "not_applicable"}
    seen = [one.parameters for one in results.values() if one.trace.events]
    assert {parameters["Protocols offered"] for parameters in seen} == {"T=0, T=1"}
    assert {parameters.get("Protocol tested") for parameters in seen} == {"T=0", None}
    assert "--emvl1-extra" in results["TC_T1.07"].reason


def test_the_extra_cases_test_it():
    results = run("TC_EXTRA", interface={"TA1": None, "TD1": 0})
    assert verdicts(results) == {"pass": 246}
    assert not any(one.official for one in results.values())
    assert results["TC_EXTRA.07(PC)"].parameters["Protocol tested"] == "T=1"


def test_a_card_that_lacks_it_fails_them_with_no_t1_command():
    interface = {**T1_SECOND, "TD3": 15, "TA4": 0xC7}
    result = run(
        "TC_EXTRA.26(PC)", dut=T0, design=Design(negotiation=KnowsOneProtocol), interface=interface, historical=b""
    )["TC_EXTRA.26(PC)"]
    assert result.parameters["cold ATR"] == "3B 80 80 81 1F C7 59"
    assert ([finding.rule for finding in result.findings], result.own_criteria) == (["pps.offered-protocol"], "broken")


@pytest.mark.parametrize(
    ("defect", "number"), [("nad-not-zero", "07"), ("lrc-ignored", "10.04"), ("third-error-answered", "22.1")]
)
def test_an_extra_case_has_the_criteria_of_its_official_one(defect, number):
    results = run(f"TC_EXTRA.{number}", design=DESIGNS[defect], interface={"TA1": None, "TD1": 0})
    assert [result.own_criteria for result in results.values()] == ["broken"] * 2


def test_the_class_of_each_atr_is_a_parameter():
    result = run("TC_ATR.08", interface={"TB1": None})["TC_ATR.08"]
    assert result.parameters["ATR class"] == "compatible with ISO 7816-3 only"
    assert result.parameters["Warm ATR class"] == "compatible with EMV"


def test_a_card_that_ends_every_response_with_an_empty_block_can_be_complete(tmp_path):
    results = run("TC_T1.1", dut=with_transaction(tmp_path, "select"), always_chains=True)
    assert set(verdicts(results)) == {"pass"}
    assert sum("Errors in a chain" in one.rulings for one in results.values()) == 23 * 4


@pytest.mark.parametrize(
    ("defect", "case"),
    [
        ("r-number-ignored", "TC_T1.13.2"),
        ("no-repetition", "TC_T1.15"),
        ("second-repetition", "TC_T1.16"),
        ("r-blocks-trusted", "TC_T1.17"),
    ],
)
def test_errors_in_its_chains_still_catch_defects(tmp_path, defect, case):
    dut = with_transaction(tmp_path, "select")
    assert set(verdicts(run(case, dut=dut, design=DESIGNS[defect], always_chains=True))) == {"fail"}


@pytest.mark.parametrize(
    ("ruling", "number", "options"),
    [
        (rulings.ERROR_CODE, "TC_T1.11.1", {"error_codes": (0, 2)}),
        (rulings.ERROR_CODE, "TC_T1.12.00", {"error_codes": (1, 1)}),
        (rulings.ISO_ATR, "TC_ATR.08", {"interface": {"TB1": None}}),
        (rulings.ACCEPTANCE, "TC_T0.09", {"design": reading("9104")}),
        (rulings.UNLISTED_ANSWER, "TC_T0.01.0", {"design": DESIGNS["ack-without-data"]}),
        (rulings.ROUNDING, "TC_T0.01.0(PC)", {"interface": {"TA1": 0x16}, "spacing": Span(12, -1)}),
        (rulings.ON_THE_LIMIT, "TC_T0.03.0(PC)", {"interface": {"TA1": 0x61}, "edge_offsets": (Span(0.2),) * 10}),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_pass_names_the_ruling_that_it_leaned_on(ruling, number, options):
    dut = T0 if number.startswith("TC_T0") else T1
    result, plain = run(number, dut=dut, **options)[number], run(number, dut=dut)[number]
    assert (result.verdict, result.rulings[ruling[0]]) == ("pass", ruling[1])
    assert ruling[0] not in plain.rulings


def test_a_transaction_with_no_data_to_damage_leans_on_a_ruling(tmp_path):
    dut = with_transaction(tmp_path, "c.txt", 0, "T0 OUT : 00 B2 01 0C 00")
    assert list(run("TC_T0.08.10", dut=dut)["TC_T0.08.10"].rulings) == [rulings.NO_DATA_TO_DAMAGE[0]]


def test_the_docs_have_every_ruling_by_its_name():
    text = (ROOT / "docs/reference/card-rulings.md").read_text(encoding="utf-8")
    named = {value[0] for name, value in vars(rulings).items() if name.isupper()}
    assert named == set(re.findall(r"^\| \*\*(.+?)\*\*", text, re.MULTILINE))


@pytest.mark.parametrize(
    ("criterion", "cases"),
    [(Criterion.RESET_LENGTH, {"TC_ATR.02", "TC_ATR.03"}), (Criterion.BIT_EDGES, {"TC_ATR.05", "TC_T1.03"})],
)
def test_the_record_says_where_a_port_cannot_fail(criterion, cases):
    class Ported(ReferenceCard):
        def probe(self):
            probe = super().probe()
            probe.why_cannot_fail = {criterion: "The port cannot fail this."}.get
            return probe

    results = run_cases(Ported(T1, Design()), "TC_ATR", "TC_T1.03.0", "TC_T1.07", dut=T1)
    assert {one.case for one in results.values() if "The port cannot fail this." in one.notes} == cases
