"""Resuming with other evidence: what may replace what, and what the dossier keeps of it."""

import json
import os
import shutil
from hashlib import sha256

import pytest
from playwright.sync_api import expect

from pytest_emvl1._rules.finding import Finding

from .runs import begin, campaign, captured, electrical, result, results, verdicts, write

VCC, RST, SESSION = "1CB.010.00", "1CB.011.00", "1CC.001.00"
BAD, GOOD = captured("bad", VCC, RST), captured("good", VCC, RST, SESSION)
READINGS = "format = 1\nmechanical.minimum_probe = { inserts = %s, activates = true, withdraws = true }\n"
CONDITIONS = "mechanical.temperature_c = 20\nmechanical.humidity_percent = 45\n"
HOT = {"parameters": {"temperature": "50 °C"}, "simulated": False}
LOW, HIGH = Finding("low", "Too low."), Finding("high", "Too high.")


@pytest.mark.parametrize(
    "later",
    [
        HOT | {"verdict": "not_testable"},
        HOT | {"verdict": "error"},
        HOT | {"verdict": "not_applicable"},
        HOT | {"simulated": True},
        HOT | {"parameters": {"temperature": "5 °C"}},
        HOT | {"verdict": "fail", "findings": [HIGH], "notes": ["Not judged: needs the capture at 54 mA."]},
    ],
    ids=["not_testable", "error", "not_applicable", "synthetic", "another temperature", "in part"],
)
def test_no_missing_judgement_replaces_a_failure(tmp_path, later):
    write(tmp_path, [electrical(VCC, "fail", findings=[LOW, HIGH], **HOT)], evidence=BAD)
    recording = begin(tmp_path, resume=True, evidence=GOOD)
    recording.add(electrical(VCC, **later), None, True)
    told = recording.finish(interrupted=False)
    recording.folder.unlock()
    assert [one.findings for one in recording.kept()] == [[LOW, HIGH]]
    assert told[0].startswith(f"{VCC} stays failed")
    assert (results(tmp_path)["verdict"], results(tmp_path)["superseded"]) == ("fail", [])


@pytest.mark.parametrize(("first", "at", "verdict"), [(None, None, "fail"), (BAD, 5000, "fail"), (BAD, None, "pass")])
def test_other_captures_undo_no_failure_on_the_bench(tmp_path, first, at, verdict):
    write(tmp_path, [result(SESSION, "fail", findings=[Finding("order", "Too soon.", at)])], evidence=first)
    write(tmp_path, [result(SESSION, "fail", findings=[LOW])], resume=True, evidence=captured("between"))
    write(tmp_path, [result(SESSION)], resume=True, evidence=GOOD)
    assert verdicts(tmp_path) == {SESSION: verdict}


def test_a_pass_on_the_bench_alone_undoes_no_failure_in_a_capture(tmp_path):
    write(tmp_path, [result("1CC.003.00", "fail", findings=[LOW])], evidence=BAD)
    write(tmp_path, [result("1CC.003.00")], resume=True, evidence=captured("none for it", VCC))
    assert verdicts(tmp_path) == {"1CC.003.00": "fail"}


def test_a_failure_that_other_evidence_clears_stays_in_sight(tmp_path, visit, cli):
    write(tmp_path, [electrical(VCC, "fail", reason="Too low."), electrical(RST, "not_testable")], evidence=BAD)
    write(tmp_path, [electrical(VCC), electrical(RST)], resume=True, evidence=GOOD)
    stored = results(tmp_path)
    (gone,) = stored["superseded"]
    assert (stored["verdict"], gone["id"], gone["verdict"], gone["sitting"]) == ("pass", VCC, "fail", 1)
    assert json.loads((tmp_path / gone["record"]).read_text())["reason"] == "Too low."
    assert stored["evidence"] == [f"evidence-used/{one.name}" for one in (BAD, GOOD)]
    page = visit(tmp_path / "report.html")
    expect(page.locator("#verdict strong")).to_contain_text("1 failure superseded")
    expect(page.locator("#superseded tbody tr")).to_contain_text(["Too low."])
    (tmp_path / gone["record"]).unlink()
    assert "was removed after the run" in cli("report", tmp_path)[1]


def test_a_pass_does_not_outlive_the_capture_that_it_rests_on(tmp_path):
    write(tmp_path, [electrical(VCC), electrical(RST, "fail")], evidence=GOOD)
    write(tmp_path, [electrical(RST)], resume=True, evidence=captured("other", VCC, RST))
    assert results(tmp_path)["verdict"] == results(tmp_path)["sections"]["Electrical"]["verdict"] == "incomplete"
    assert f"The captures of {VCC} were replaced" in (tmp_path / "report.html").read_text()


def test_evidence_may_come_in_two_folders_for_different_subcases(tmp_path):
    write(tmp_path, [electrical(VCC)], evidence=captured("one", VCC))
    write(tmp_path, [electrical(RST)], resume=True, evidence=captured("two", RST))
    assert results(tmp_path)["verdict"] == "pass"


def test_evidence_of_which_no_hashes_were_kept_is_called_so(tmp_path, cli):
    write(tmp_path, [electrical(VCC)], evidence=GOOD)
    shutil.rmtree(tmp_path / "evidence-used")
    (tmp_path / "manifest.sha256").unlink()
    assert "no hashes of the evidence behind 1 result" in cli("report", tmp_path)[1]


def test_overwriting_drops_what_was_superseded_and_the_old_evidence(tmp_path):
    write(tmp_path, [electrical(VCC, "fail")], evidence=BAD)
    write(tmp_path, [electrical(VCC)], resume=True, evidence=GOOD)
    write(tmp_path, [result("1CF.060.00")], overwrite=True)
    assert {path.name for path in tmp_path.iterdir() if path.is_dir()} == {"cases", "traces"}


def test_a_resumed_run_goes_by_content_and_keeps_its_exit_status(tmp_path):
    (evidence := tmp_path / "evidence").mkdir()
    manifest, out = evidence / "evidence.toml", evidence / "dossier"

    def judge(readings):
        manifest.write_text(readings)
        os.utime(manifest, ns=(0, 0))
        return campaign(out, "--emvl1-case=1CA.001.01", f"--emvl1-evidence={evidence}", "--emvl1-resume")

    assert judge(READINGS % "true " + CONDITIONS).returncode == 0
    ran = judge(READINGS % "false" + CONDITIONS)
    assert (ran.returncode, "Superseded: 1CA.001.01  pass in sitting 1, now fail" in ran.stdout) == (1, True)
    assert (judge("format = 1\n").returncode, verdicts(out)) == (1, {"1CA.001.01": "fail"})


def test_the_dossier_keeps_the_manifest_the_accuracies_and_the_hash_of_each_capture(measured, visit):
    evidence, (name,) = measured.with_name("evidence"), results(measured)["evidence"]
    assert (measured / name / "evidence.toml").read_bytes() == (evidence / "evidence.toml").read_bytes()
    inventory = json.loads((measured / name / "inventory.json").read_text())
    sums = {f"captures/{path.name}": sha256(path.read_bytes()).hexdigest() for path in evidence.glob("captures/*")}
    assert {file["name"]: file["sha256"] for file in inventory["files"]} == sums
    shown = visit(measured / "report.html").locator("#evidence-used").text_content()
    assert f"voltage_v = {inventory['accuracy']['voltage_v']}" in shown
    assert all(digest in shown for digest in sums.values())


def test_evidence_that_changes_during_the_run_stops_it(measured, tmp_path):
    (evidence := tmp_path / "evidence").mkdir()
    shutil.copy(measured.with_name("evidence") / "evidence.toml", evidence)
    options = ("--emvl1-case=1CA,1CB", f"--emvl1-evidence={evidence}", "-p", "tests.dossier.mishaps")
    ran = campaign(tmp_path / "out", *options, env=os.environ | {"MISHAP": f"rebuild:{evidence / 'evidence.toml'}"})
    assert (ran.returncode, len(verdicts(tmp_path / "out"))) == (2, 3)
    assert "the evidence changed during the run" in ran.stdout
