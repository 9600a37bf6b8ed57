"""Causes in results.json, in the report and in `emvl1 diff`."""

import pytest
from playwright.sync_api import expect

from pytest_emvl1._dossier.sketch import timing_svg
from pytest_emvl1._record.result import Measurement, Plot
from pytest_emvl1._record.verdicts import OwnCriteria
from pytest_emvl1._rules.book import rules
from pytest_emvl1._rules.finding import Figures, Finding, Phase

from .runs import captured, electrical, failed, played, result, results, write

A, B, C = "1CF.060.00", "1CF.061.00", "1CF.062.00"
FIRST, SECOND, THIRD = list(rules())[:3]


def test_results_json_has_each_cause_with_its_subcases_and_each_finding(tmp_path):
    stored = results(write(tmp_path, [failed(A, FIRST, SECOND), failed(B, SECOND), result(C)]))
    assert stored["causes"] == [{"rule": SECOND, "subcases": [A, B]}, {"rule": FIRST, "subcases": [A]}]
    assert [[one["rule"] for one in case["findings"]] for case in stored["cases"]] == [[FIRST, SECOND], [SECOND], []]
    assert stored["cases"][0]["reason"] == f"It broke {FIRST}."


def test_the_report_opens_on_every_cause_and_draws_each_once(tmp_path, visit):
    ids = list(rules())[:40]
    made = [failed(f"1CF.060.{place:02}", ids[0], rule) for place, rule in enumerate(ids[1:])]
    page = visit(write(tmp_path, made) / "report.html")
    expect(page.locator("main h2").first).to_have_text("Causes")
    expect(page.locator(".causes tbody tr").first).to_be_in_viewport()
    expect(page.locator(".causes code")).to_have_text(ids)
    assert page.locator(".cause").evaluate_all("all => all.map(one => one.querySelectorAll('svg').length)") == [1] * 40
    page.locator(".cause summary").click()
    expect(page.locator(".cause details a:visible")).to_have_count(len(made))


def test_a_cause_that_decides_the_verdict_comes_before_a_commoner_one(tmp_path):
    made = [failed(A, FIRST, markers=["optional"]), failed(B, FIRST, markers=["optional"]), failed(C, SECOND)]
    assert [cause["rule"] for cause in results(write(tmp_path, made))["causes"]] == [SECOND, FIRST]


def test_the_diagram_of_a_cause_has_its_own_window_and_no_other():
    at = played("1CF.089.04").trace.events[-1].time
    missed = [
        Measurement(name, etu, "etu", 22, None, False, False, at - 9000, 372) for name, etu in (("X", 9), ("Y", 8))
    ]
    finding = Finding(FIRST, "", at, Figures.of(8, "etu", 22))
    drawing = timing_svg(result(A, "fail", measurements=missed, failed_at=0), 1, finding)
    assert ("X: 9 etu" in drawing, "Y: 8 etu" in drawing, "stroke-dasharray" in drawing) == (False, True, True)


def test_each_cause_from_evidence_gets_its_own_values_and_plot_and_a_crash_its_output(tmp_path, visit):
    names = {FIRST: ("VCC", 4.5), SECOND: ("RST", 3.5)}
    made = electrical(
        verdict="fail",
        findings=[
            Finding(r, f"{n} was low. See {n}.csv.", None, Figures.of(v, "V", 4.6)) for r, (n, v) in names.items()
        ],
        measurements=[Measurement(name, value, "V", 4.6, None, False) for name, value in names.values()],
        plots=[Plot(f"{name}: {name}.csv", "s", "V", [0], {name: [4]}, {"least": 4.6}) for name in ("RST", "VCC")],
    )
    crashed = failed(A, "product.crash", output="stack smashing detected")
    page = visit(write(tmp_path, [made, crashed], evidence=captured("")) / "report.html")
    for rule, (name, value) in names.items():
        cause = page.locator(f"[id='cause-{rule}']")
        expect(cause.locator("svg")).to_have_attribute("aria-label", f"{name}: {name}.csv")
        expect(cause.locator("tbody tr")).to_contain_text([f"{value} V"])
    expect(page.locator("[id='cause-product.crash'] pre")).to_have_text("stack smashing detected")


def test_a_subcase_shows_all_its_findings_with_their_phases(tmp_path, visit):
    made = failed(A, FIRST, SECOND, own_criteria=OwnCriteria.NOT_REACHED)
    made.findings[0].phase, made.findings[0].count, made.findings[1].stopped = Phase.OPENING, 7, True
    page = visit(write(tmp_path, [made]) / "report.html", f"#{A}")
    expect(page.locator("dialog .reason")).to_have_text(
        [
            f"{FIRST} It broke {FIRST}. In the opening steps; 7 times.",
            f"{SECOND} It broke {SECOND}. In its own steps. The subcase could not go on.",
        ]
    )
    expect(page.locator("dialog .own")).to_contain_text("never reached")
    text = (tmp_path / f"traces/{A}.txt").read_text()
    assert all(words in text for words in (f"{FIRST} (7 times, first in the opening", SECOND, "not reached"))


@pytest.mark.parametrize(
    "name", ["1CE.052.00-2(40)", "1CE.052.00-2%2840%29", "1ce.052.00-2(40)", "1CE.052.00-2", "1CE.052.00-2_40"]
)
def test_the_address_takes_the_id_as_printed(tmp_path, visit, name):
    write(tmp_path, [result("1CE.052.00"), result("1CE.052.00-2", id="1CE.052.00-2(40)")])
    expect(visit(tmp_path / "report.html", f"#{name}").locator("dialog h2")).to_contain_text("1CE.052.00-2(40)")


def test_an_address_that_names_no_subcase_filters_the_list(tmp_path, visit):
    write(tmp_path, [result(A), result(B)])
    for name, shown in (("1CF.061", "1 of 2"), ("%", "0 of 2")):
        expect(visit(tmp_path / "report.html", f"#{name}").locator("#filter output")).to_have_text(shown)


def test_a_sweep_stays_out_of_the_verdict_and_shows_the_values_that_fail(tmp_path, visit):
    swept = failed("SWEEP.PCB.01", FIRST, section="Sweeps", markers=["sweep"], official=False)
    finding = swept.findings[0]
    finding.member, finding.members = "PCB = 01", {"PCB": [*range(1, 10), 11], **{name: [] for name in "WXYZ"}}
    stored = results(write(tmp_path, [result(A), swept], [A]))
    assert (stored["verdict"], stored["sections"]["Sweeps"]["verdict"]) == ("pass", "fail")
    page = visit(tmp_path / "report.html", "#SWEEP.PCB.01")
    expect(page.locator(".causes tbody tr")).to_contain_text("PCB = 01 to 09, 0B")
    expect(page.locator("dialog .reason")).to_contain_text("at PCB = 01. It fails with PCB = 01 to 09, 0B; W; X; Y; Z.")


def test_diff_names_causes_that_came_and_went_in_a_subcase_that_fails_both_times(tmp_path, cli):
    old = write(tmp_path / "old", [failed(A, FIRST, SECOND), failed(B, FIRST)])
    new = write(tmp_path / "new", [failed(A, SECOND, THIRD), result(B, "error")])
    status, output = cli("diff", old, new)
    came, went = output.partition("Causes that came (1):\n")[2].split("\nCauses that went (1):\n")
    assert (
        came == f"  {THIRD}  to 1 subcase; 1 of them failed before, on something else\n      {A}  It broke {THIRD}.\n"
    )
    assert went.startswith(f"  {FIRST}  from 2 subcases, as {A}; 1 of them still failed")
    assert "1 of them went unjudged" in went
    assert (status, output.splitlines()[-1]) == (1, "1 regression.")


def test_a_cause_that_only_went_is_no_regression(tmp_path, cli):
    old, new = write(tmp_path / "old", [failed(A, FIRST, SECOND)]), write(tmp_path / "new", [failed(A, SECOND)])
    status, output = cli("diff", old, new)
    assert (status, output.splitlines()[-1]) == (0, "No regression.")
    assert f"{FIRST}  from 1 subcase" in output


def test_failures_without_rules_are_not_taken_for_other_causes(tmp_path, cli):
    old, new = write(tmp_path / "old", [result(A, "fail")]), write(tmp_path / "new", [failed(A, FIRST)])
    status, output = cli("diff", old, new)
    assert (status, "Causes that" in output) == (0, False)
    assert "the causes of 1 subcase that failed in both cannot be compared" in output
