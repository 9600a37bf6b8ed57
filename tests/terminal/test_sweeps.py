"""The sweeps report a thousand values as one cause, and the suites need nothing private."""

import re

from pytest_emvl1 import block, case, i_block, invalid, r_block
from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._record.causes import Causes
from pytest_emvl1._record.result import Result
from pytest_emvl1._reference.terminal.terminal import Design
from pytest_emvl1._trace.events import Insertion

from ..support import ROOT, ics, run_cases


def test_failing_values_are_one_cause_shown_by_the_simplest():
    results = run_cases("reference:ta3-08-accepted", "SWEEP.302.12")
    [result] = results.values()
    [cause] = Causes([result]).listed()
    assert (cause.rule.id, cause.values, cause.example.finding.member) == (
        "atr.reject-ta3",
        "TA3 = 01 to 0E",
        "TA3 = 01",
    )
    assert "TA3 (IFSC) is 01" in result.reason and "It fails with TA3 = 01 to 0E." in result.failure_text()
    assert not result.official and result.parameters["Members played"] == "256"
    assert sum(isinstance(event, Insertion) for event in result.trace.events) == 2
    assert Result.from_json(result.to_json()) == result


def test_a_fault_in_the_opening_steps_ends_the_sweep():
    [result] = run_cases("reference:first-number-1", "SWEEP.403.01").values()
    assert (result.parameters["Members played"], result.own_criteria) == ("1", "not_reached")


def test_a_fault_in_every_session_does_not_hide_a_value():
    [result] = run_cases("reference:nad-sent,s-block-bit-5-unchecked", "SWEEP.403.01").values()
    assert {finding.rule: finding.member for finding in result.findings} == {
        "t1.nad": "PCB = 00",
        "t1.detect-pcb": "PCB = D3",
    }


def test_a_case_may_build_any_block():
    @case("ACME.001", "Blocks by number", atr="3B E0 00 00 81 31 20 01 71")
    def script(card, loopback):
        card.start()
        card.expect(i_block(loopback.command, number=0))
        card.send(invalid(block(0xC5, b"\x01"), "an undefined S-block"))
        assert card.expect_any(i_block(loopback.command, again=True), r_block(number=0)) == 1
        response = loopback.response(status="62 83")
        card.send(block(0x20, response.data))
        card.expect(r_block(number=1))
        card.send(i_block(response.status, number=1))
        assert card.numbers == (0, 1)
        loopback.finish()

    assert run_subcase(subcases_of(script)[0], ics(), ReferenceTerminal(ics(), Design())).verdict == "pass"


def test_the_terminal_protocol_cases_and_the_sweeps_use_the_public_interface():
    paths = [path for folder in ("emvco", "extra", "sweeps") for path in (ROOT / "suites" / folder).rglob("*.py")]
    protocol = [
        path for path in paths if not re.search("electrical|mechanical", path.as_posix().rpartition("suites")[2])
    ]
    assert len(protocol) > 30
    assert not [
        path.name for path in protocol if re.search(r"pytest_emvl1\._|\b(card|loopback)\._", path.read_text("utf-8"))
    ]
