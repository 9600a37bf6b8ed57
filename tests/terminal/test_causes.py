"""One run names every fault, and says what caused it."""

import pytest

from pytest_emvl1 import case, command, i_block
from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.causes import causes_of, defects_of, draw_defects, naming_of
from pytest_emvl1._campaign.margins.search import measure_margins
from pytest_emvl1._campaign.run import Run, run_subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._line.probe import VirtualProbe
from pytest_emvl1._record.causes import Causes
from pytest_emvl1._record.result import Result
from pytest_emvl1._reference.terminal.atr_reader import AtrReader
from pytest_emvl1._reference.terminal.t1_framing import Framing
from pytest_emvl1._reference.terminal.terminal import Design
from pytest_emvl1._reference.terminal.tuning import Position, Tuning
from pytest_emvl1.bench import ProductFailure

from ..support import PROTOCOL, ics, run_cases

DEFECTS = {defect.name: defect for defect in defects_of("terminal")}


def one(defects, number, **keys):
    bench = f"reference:{defects}" if isinstance(defects, str) else ReferenceTerminal(ics(**keys), defects)
    return run_cases(bench, number, dut=ics(**keys))[number]


def rules_of(result):
    return [finding.rule for finding in result.findings]


@pytest.mark.parametrize("seed", range(10))
def test_one_campaign_names_five_defects(seed):
    dut = ics(("reference-terminal", "terminal-emv43")[seed % 2])
    drawn = draw_defects(dut, seed)
    naming = naming_of(drawn, dut)
    assert len(drawn) == 5 and naming.named and not naming.missed


def test_two_defects_of_one_part_are_refused():
    with pytest.raises(InputError, match=r"nad-sent and no-bgt-in-chain both replace the same part .*\(framing\)"):
        run_cases("reference:nad-sent,no-bgt-in-chain", "1CF.058")


@pytest.mark.parametrize("name", ["blocks-1-byte-short", "no-ifs-request", "le-sent-as-00"])
def test_a_defect_is_one_cause_in_a_whole_campaign(name):
    assert causes_of(DEFECTS[name], ics()) == {DEFECTS[name].rule}


@pytest.mark.parametrize(
    "name",
    [
        *("spacing-over-cwt-1-cycle", "guard-time-short-1-etu", "no-bgt-in-chain", "etu-error-long-1-cycle"),
        *("vcc-off-first", "vpp-generated", "nad-sent", "blocks-1-byte-short", "no-ifs-request", "ifsd-253"),
    ],
)
def test_the_card_plays_on_to_a_second_fault(name):
    alone, both = one(name, "1CF.057.00"), one(f"{name},wtx-short-1-etu", "1CF.057.00")
    assert (alone.verdict, alone.own_criteria, rules_of(alone)) == ("fail", "met", [DEFECTS[name].rule])
    assert both.own_criteria == "broken" and "t1.wtx-timer-short" in rules_of(both)
    assert "After WTX" in both.reason


def test_a_right_reaction_at_the_wrong_time_is_followed():
    result = one("bwt-short-1-etu,vcc-off-first", "1CF.081.00-1")
    assert rules_of(result) == ["t1.bwt-timer-short", "contacts.deactivation-order"]
    assert [(finding.phase, finding.own, finding.stopped) for finding in result.findings] == [
        ("own", True, False),
        ("closing", False, False),
    ]
    assert str(result.findings[0].figures) == "1,930 etu (limits 1,931 to 5,771)"
    assert Result.from_json(result.to_json()) == result


def test_a_subcase_says_why_it_never_reached_its_own_step():
    results = run_cases("reference:first-number-1", "1CF.057", "1CF.058")
    assert results["1CF.057.00"].own_criteria == "not_reached"
    assert "t1.sequence-number (in the opening steps)" in results["1CF.057.00"].failure_text()
    [cause] = Causes(results.values()).listed()
    assert (cause.blocked, cause.alone, cause.example.number) == (3, 4, "1CF.058.00")


def test_a_wrong_opening_command_breaks_no_criterion_of_a_case_that_comes_after_it():
    results = run_cases("reference:other-loopback", "1CF.003", "1CF.014", "1CF.037", "1CF.084", "1CF.101", "SWEEP.105")
    assert {result.own_criteria for result in results.values()} == {"not_reached"}


def test_a_wrong_le_in_emvcos_echo_is_not_blamed_on_the_stimulus():
    dut = ics("terminal-emv43")
    results = run_cases("reference:le-from-status", "1CF.052", "EMV43.003", "EMV43.007.00", dut=dut)
    assert {rule for result in results.values() for rule in rules_of(result)} == {"loopback.le"}


def test_a_long_response_is_not_forced_on_a_terminal_that_announced_less():
    result = one("no-ifs-request", "1CF.060.00")
    assert rules_of(result) == ["t1.ifs-request"]
    result = one("ifsd-253", "1CF.106.03")
    assert (rules_of(result), result.own_criteria) == (["t1.ifs-request"], "broken")


@pytest.mark.parametrize("name", ["", "blocks-1-byte-short", "no-ifs-request", "ifsd-253", "nad-sent"])
def test_a_bench_that_cannot_branch_gives_the_same_verdicts(name, monkeypatch):
    def verdicts():
        results = run_cases(f"reference:{name}", "1CF.057", "1CF.058", "1CF.06", "1CF.116", "1CF.121")
        return {number: (result.verdict, rules_of(result)) for number, result in results.items()}

    branching = verdicts()
    monkeypatch.setattr(VirtualProbe, "branches", False)
    assert verdicts() == branching


def test_only_the_cases_about_case_2_need_an_le():
    results = run_cases("reference:le-sent-as-00", *PROTOCOL)
    assert {result.case for result in results.values() if result.findings} == {"1CF.010", "1CF.012", "1CF.162"}


def test_a_case_of_the_vendors_keeps_the_released_defaults():
    seen = []

    @case("ACME.001", "Defaults", atr="3B E0 00 00 81 31 20 01 71")
    def script(card, loopback):
        card.start()
        card.expect(i_block(loopback.command))
        card.send(i_block(response := loopback.response()))
        seen.extend([len(response.data), loopback.command.case, loopback.command.le, command(2).le])
        loopback.finish()

    assert run_subcase(subcases_of(script)[0], ics(), ReferenceTerminal(ics(), Design())).verdict == "pass"
    assert seen == [8, 2, 8, 8]


class SendsOneMore(Framing):
    def encode(self, block):
        return block.encode() + b"\x00"


class CountsItsOwnEtu(Framing):
    def __init__(self, slot, parameters):
        super().__init__(slot, parameters)
        self.spacing = 13 * (slot.etu + 1)


SLOW = Design(Tuning(etu_error=1), framing=CountsItsOwnEtu)


@pytest.mark.parametrize(
    ("defect", "number", "words"),
    [
        (
            "tc2-0b-accepted",
            "1CE.071.01",
            "TC2 is 0B, and only 0A must be supported; the ICS does not list it in extra_tc2",
        ),
        ("tc2-0a-rejected", "1CE.027.00", "good cold ATR, with TD1 = 40, TC2 = 0A."),
        ("tc2-0a-rejected", "1CE.027.00", "and so rejected a good ATR"),
        ("ending-ignored", "1CF.058.00", "the closing response 6A 82, which ends the test"),
        ("sends-6-times", "1CF.039.00", "The card signalled an error on the last character. Five tries"),
        ("warning-drops-data", "1CF.158.00", "the application lost the response's 8 data bytes"),
        ("null-limited", "1CF.013.02", "The card sent NULL"),
        (Design(framing=SendsOneMore), "1CF.058.00", "must stop after the LRC of its block"),
        (SLOW, "1CF.058.00", "Its own etu explains that: it is 373 cycles rather than 372, and it counted 13 of them."),
    ],
)
def test_a_failure_says_its_cause(defect, number, words):
    assert words in one(defect, number).reason


def test_a_byte_after_the_lrc_is_not_called_a_short_block():
    for number in ("1CF.058.00", "1CF.081.00-1"):
        text = one(Design(framing=SendsOneMore), number).failure_text()
        assert "after the LRC" in text and "cut short" not in text


def test_margins_show_the_longest_spacing():
    found = {margin.name: margin for margin in measure_margins(ics(), ReferenceTerminal(ics(), SLOW))}
    assert found["Longest spacing in T=1"].margin == pytest.approx(-13 / 372, abs=1e-3)
    assert found["BWT"].margin >= 0


def test_a_trace_shows_a_gap_in_the_atr_and_a_speed_that_is_only_offered():
    assert "10,081  card      00 00 " in one("atr-gap-lenient-1-etu", "1CE.052.00-2").failure_text()
    [atr] = [event for event in one("", "1CE.007.20").trace.events if getattr(event, "meaning", "").startswith("ATR")]
    assert atr.meaning == "ATR: T=0, D=4 offered"


@pytest.mark.parametrize("atr", ["3B 60 00 00", "3B E0 00 00 81 31 20 01 71"])
def test_an_error_signal_on_the_last_character_of_the_atr_is_tolerated(atr):

    class SignalsAtTheEnd(AtrReader):
        def overruns(self):
            yield from self.signal_error()
            return False

    @case("ACME.001", "A good ATR", atr=atr)
    def script(card, loopback):
        card.start()
        loopback.finish()

    design = Design(Tuning(atr_rejection=Position(50)), atr_reader=SignalsAtTheEnd)
    result = run_subcase(subcases_of(script)[0], ics(), ReferenceTerminal(ics(), design))
    assert (result.verdict, list(result.rulings)) == ("pass", ["Error signal in the ATR"])


def test_a_vendors_assertion_and_a_vendors_bench_have_rules_too():
    def verdict_of(error):
        @case("ACME.001", "Its own check")
        def script(card):
            card.start()

        run = Run(subcases_of(script)[0], ics(), ReferenceTerminal(ics(), Design()))
        return rules_of(run.conclude(error))

    assert verdict_of(AssertionError("no")) == ["product.assertion"]
    assert verdict_of(ProductFailure("no")) == ["product.reported-by-bench"]


def test_a_record_names_the_ruling_that_it_leaned_on():
    assert not one("", "1CF.088.00").rulings
    assert list(one(Design(Tuning(transmission_error_code=0)), "1CF.088.00").rulings) == ["R-block error code"]
