"""What a vendor's case may do, and what it is told when it makes a mistake."""

import inspect

import pytest

from pytest_emvl1 import case, damaged, data, i_block, r_block, s_request, status, subcase
from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._probe.interface import BenchSettings

from ..support import ics


def play(steps, bench="reference"):
    @case("ACME.001", "Steps after the first command", atr="3B E0 00 00 81 31 20 01 71")
    def script(card, loopback):
        card.start()
        card.expect(i_block(loopback.command))
        steps(card)
        card.send(i_block(loopback.response()))
        loopback.finish()

    return run_subcase(subcases_of(script)[0], ics(), open_bench(bench, BenchSettings(ics())))


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        (lambda card: card.expect(r_block), r"such as r_block\(\)"),
        (lambda card: card.expect(r_block(), window=(10, 20)), "comes from card.timing"),
        (lambda card: card.expect_deactivation(100), "comes from card.timing"),
        (lambda card: card.expect_warm_reset(None), "comes from card.timing"),
        (lambda card: card.expect_timeout("on_bwt_timeout", r_block(), 100), "comes from card.timing"),
        (lambda card: card.expect(status("90 00"), card.timing.after_wwt()), "only a block"),
        (lambda card: card.send(b"\x90\x00"), "send one block"),
        (lambda card: damaged(r_block()), "parity=True, edc=True or both"),
        (lambda card: i_block(bytes(256)), "more=True"),
        (lambda card: i_block("90 00"), "takes bytes"),
        (lambda card: s_request("wtx", 1), "one of RESYNCH, IFS, ABORT, WTX"),
    ],
)
def test_a_mistake_names_its_cure(mistake, cure):
    with pytest.raises((TypeError, ValueError), match=cure):
        play(mistake)


@pytest.mark.parametrize(
    ("block", "defect"),
    [
        (i_block(bytes(255)), "whole-len-ff-accepted"),
        (data(bytes.fromhex("00 C5 01 20 E4")), "undefined-s-block-accepted"),
    ],
)
def test_an_invalid_block_moves_no_sequence_number(block, defect):
    def steps(card):
        card.send(block)
        card.expect(r_block())

    assert play(steps).verdict == "pass"
    assert play(steps, f"reference:{defect}").verdict == "fail"


def test_a_subcase_may_be_given_its_whole_id():
    script = case("ACME.001", "Title", [subcase(0), subcase("01"), subcase("ACME.001.02")])(lambda: None)
    assert [one.number for one in subcases_of(script)] == ["ACME.001.00", "ACME.001.01", "ACME.001.02"]


def test_a_finding_names_the_line_of_its_step_within_an_opening():
    lines = []

    def steps(card):
        with card.opening():
            card.send(s_request("WTX", 1))
            lines.append(inspect.currentframe().f_lineno + 1)
            card.expect(r_block())

    (finding,) = play(steps).findings
    assert finding.location.endswith(f"test_own_cases.py:{lines[0]}")
