"""What stands beside the verdict."""

import pytest
from playwright.sync_api import expect

from pytest_emvl1._dossier.card_offer import CardOffer
from pytest_emvl1._record.result import Measurement
from pytest_emvl1._trace.events import Characters, Side, Trace
from tests.support import ics, run_cases

from .runs import begin, campaign, electrical, played, printed, result, results, write

A, B = "1CF.060.00", "1CF.061.00"
BOTH = {"Protocols offered": "T=0, T=1"}


def of_card(number, verdict="pass", tested=None, **changes):
    section = "Extra cases" if "EXTRA" in number else f"Protocol T={number[4]}"
    parameters = BOTH | ({"Protocol tested": tested} if tested else {})
    about = {"markers": ["ias"], "section": section, "official": "EXTRA" not in number, "parameters": parameters}
    return result(number, verdict, **about | changes)


T0, NO_T1 = of_card("TC_T0.01", tested="T=0"), of_card("TC_T1.01", "not_applicable")


def test_a_card_with_an_untested_protocol_shows_no_bare_pass(tmp_path, visit, cli):
    content = of_card("TC_T0.08", parameters=BOTH | {"ATR class": "EMV compatible"})
    write(tmp_path, [T0, NO_T1, content], ics=ics("reference-card-t0").as_used)
    page = visit(tmp_path / "report.html")
    expect(page.locator("#verdict strong")).to_have_text("PASST=1 untested")
    expect(page.locator("#reservations")).to_have_text("T=1 is offered and was not tested: add --emvl1-extra.")
    expect(page.locator("header dl")).to_contain_text("Protocols offeredT=0, T=1ATR classEMV compatible")
    assert "PASS (simulated, T=1 untested)" in cli("report", tmp_path)[1]
    assert "pass (simulated, T=1 untested)" in cli("diff", tmp_path, tmp_path / "results.json")[1]


@pytest.mark.parametrize(
    ("verdicts", "label"),
    [
        (["not_testable"], "T=1 untested"),
        (["pass", "fail"], "T=1 failed"),
        (["pass", "error"], "T=1 tested in part"),
        (["pass"], ""),
    ],
)
def test_a_protocol_that_only_extra_cases_reach_is_named_with_their_outcome(verdicts, label):
    offer = CardOffer([T0, NO_T1, *(of_card("TC_EXTRA.01", verdict, "T=1") for verdict in verdicts)])
    assert [one.label for one in offer.reservations()] == [label]


def test_a_card_that_lacks_the_protocol_that_it_offers_second_is_named_with_and_without_the_extra_cases():
    card = ics("reference-card-t0")
    offer = CardOffer(run_cases("reference:t1-missing", "TC_ATR.08", "TC_T0.10", "TC_T1.07", dut=card).values())
    assert offer.reservations() == [("T=1 untested", "T=1 is offered and was not tested: add --emvl1-extra.")]
    assert offer.facts()["ATR class"] == "compatible with ISO 7816-3 only"
    for one in run_cases("reference:t1-missing", "TC_EXTRA.07", dut=card).values():
        offer.add(one)
    assert [one.label for one in offer.reservations()] == ["T=1 failed"]


def test_a_card_whose_protocols_were_all_judged_has_no_reservation():
    assert CardOffer([T0, of_card("TC_T1.01", tested="T=1"), played("1CF.089.04")]).reservations() == []


def test_a_record_of_the_first_release_tells_its_protocols_by_its_trace():
    atr = bytes.fromhex("3B 80 80 81 1F C7 59")
    trace = Trace([Characters(Side.CARD, list(range(0, 35_000, 5000)), atr, 372, meaning="ATR: T=0")])
    offer = CardOffer([of_card("TC_T0.01", parameters={}, trace=trace)])
    assert [one.label for one in offer.reservations()] == ["T=1 untested"]


def test_marginal_passes_and_rulings_are_on_the_cover(tmp_path, visit):
    close = [Measurement("Lowest VCC", 4.41, "V", 4.6, 5.4, True, marginal=True)]
    leaning = [result(number, rulings={"Error code": "An R-block had code 0."}) for number in (A, B)]
    write(tmp_path, [electrical(measurements=close), electrical("1CB.011.00", "fail", measurements=close), *leaning])
    page = visit(tmp_path / "report.html")
    expect(page.locator("#reservations li")).to_contain_text(["1 marginal pass,", "2 passes leaned on 1 ruling"])
    expect(page.locator("#rulings tbody td")).to_have_text(["Error code", "2", f"An R-block had code 0.{A}, {B}"])
    assert results(tmp_path)["marginal"] == ["1CB.010.00"]


def test_the_laboratory_is_named_signs_on_paper_and_is_no_part_of_the_identity(tmp_path, visit):
    out = write(tmp_path / "out", [result(A)], stated={"laboratory": "<b>Lab</b>", "operator": "First", "sample": "17"})
    write(out, [result(B)], resume=True, stated={"laboratory": "<b>Lab</b>", "operator": "Second", "sample": "18"})
    page = visit(out / "report.html")
    expect(page.locator("header dl")).to_contain_text("Sample17 (sitting 1)\n18 (sitting 2)Laboratory<b>Lab</b>")
    expect(page.locator("#signatures")).to_be_hidden()
    cover = " ".join(printed(page, tmp_path)[0].split())
    assert all(words in cover for words in ("Signature", "Tested by First, Second", "Reviewed by"))


def test_a_statement_alone_is_worth_a_sitting(tmp_path):
    write(tmp_path, [result(A)])
    for _ in range(2):
        recording = begin(tmp_path, resume=True, stated={"calibration": "Certificate 7"})
        recording.finish(interrupted=False)
        recording.folder.unlock()
    assert [one["calibration"] for one in results(tmp_path)["sittings"]] == ["", "Certificate 7"]


def test_a_dossier_of_a_current_terminal_says_what_that_is_also_when_rebuilt(tmp_path, cli):
    (file := tmp_path / "ics.toml").write_text(
        'format = 1\n[product]\nkind = "terminal"\n[terminal]\nedition = "emv43"\nloopback = "emvco"\n'
    )
    campaign(out := tmp_path / "out", f"--emvl1-ics={file}", "--emvl1-case=1CA")
    (out / "report.html").unlink()
    shown = [cli("report", out)[1], (out / "report.html").read_text(), " ".join(results(out)["caveats"])]
    assert all("bulletin 246" in one and "reconstructed from three vendors" in one for one in shown)
    assert "brought up to EMV 4.3" in shown[1]
