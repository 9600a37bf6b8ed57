"""results.json and the verdicts in it."""

import re
import shutil
from math import inf, nan
from pathlib import Path

import pytest

from pytest_emvl1._campaign.catalogue import campaign
from pytest_emvl1._dossier.contents import Contents
from pytest_emvl1._dossier.folder import Folder
from pytest_emvl1._dossier.header import Firmware
from pytest_emvl1._record.result import Measurement, Plot
from tests.support import ics

from .runs import begin, electrical, played, result, results, snapshot, verdicts, write

A, B, C = "1CF.060.00", "1CF.061.00", "1CF.062.00"
OPTIONAL = {"markers": ["optional"]}
OWN = {"official": False, "section": "Own cases"}


def test_a_whole_campaign_without_evidence_passes_the_protocol_and_is_incomplete(passing):
    stored = results(passing)
    assert (stored["format"], stored["verdict"], stored["simulated"]) == (1, "incomplete", True)
    assert {name: section["verdict"] for name, section in stored["sections"].items()} == {
        "Mechanical": "incomplete",
        "Electrical": "incomplete",
        "Card session": "incomplete",
        "Answer to reset": "pass",
        "Protocol T=0": "pass",
        "Protocol T=1": "pass",
        "Transport layer": "pass",
    }
    assert set(verdicts(passing)) == {subcase.id(ics()) for subcase in campaign(ics())}
    assert (stored["product"], stored["ics"]) == (ics().as_used["product"], ics().as_used)
    assert "a simulated terminal" in stored["bench"]
    assert all((passing / case[key]).is_file() for case in stored["cases"] for key in ("record", "trace"))


def test_a_failure_has_its_reason_and_its_measurement(failing):
    stored = results(failing)
    case = next(case for case in stored["cases"] if case["id"] == "1CF.081.10-1(nD)")
    missed = next(one for one in case["measurements"] if not one["passed"])
    assert (stored["verdict"], case["verdict"]) == ("fail", "fail")
    assert "1 etu early" in case["reason"]
    assert [missed[key] for key in ("value", "low", "high", "margin", "unit")] == [3850, 3851, 11531, -1, "etu"]
    assert "1CF.089.05" in stored["not_run"]
    assert stored["sections"]["Protocol T=0"]["verdict"] == "incomplete"


def test_a_record_reads_back_as_the_result_that_was_played(passing):
    stored = {one.number: one for one in Contents.read(Folder(passing)).results}
    for number in ("1CF.089.04", "1CF.035.02", "1CE.017.01", "1CC.004.00"):
        assert stored[number] == played(number)


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([(B, "pass", {})], "pass"),
        ([(B, "not_applicable", {})], "pass"),
        ([(B, "fail", {})], "fail"),
        ([(B, "not_testable", {})], "incomplete"),
        ([(B, "error", {})], "incomplete"),
        ([], "incomplete"),
        ([(C, "fail", {})], "fail"),
        ([(B, "pass", {}), (C, "fail", OPTIONAL)], "pass"),
        ([(B, "pass", {}), (C, "error", OPTIONAL)], "pass"),
        ([(B, "pass", {}), (B, "fail", OWN)], "pass"),
        ([(B, "pass", OWN)], "incomplete"),
        ([(B, "fail", {}), (B, "pass", {})], "fail"),
        ([(B, "error", {}), (B, "pass", {})], "pass"),
    ],
)
def test_only_mandatory_subcases_decide(tmp_path, others, expected):
    made = [result(A), *(result(number, verdict, **changes) for number, verdict, changes in others)]
    stored = results(write(tmp_path, made, required=[A, B]))
    assert stored["verdict"] == stored["sections"]["Protocol T=1"]["verdict"] == expected


def test_a_run_in_which_nothing_applies_is_no_pass(tmp_path):
    assert results(write(tmp_path, [result(A, "not_applicable")], required=[A]))["verdict"] == "incomplete"


def test_own_ids_of_any_spelling_get_files_of_their_own(tmp_path):
    names = ["../../x.py::test[a/b]", "../../x.py::test[a:b]", "CON", "con", "é" * 400, ""]
    write(tmp_path / "out", [result(name, **OWN) for name in names])
    assert set(verdicts(tmp_path / "out")) == set(names)
    assert len({path.name.lower() for path in tmp_path.glob("out/cases/*")}) == len(names)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_values_that_are_not_finite_leave_the_json_strict(tmp_path, cli):
    measured = [Measurement("Open", inf, "Ω", 1e7, None, True), Measurement("None", nan, "V", 0, 1, False)]
    plot = Plot("Gap", "s", "V", [0, 1, 2], {"VCC": [0, nan, 1]}, {"most": inf})
    write(tmp_path, [electrical(verdict="fail", measurements=measured, plots=[plot])])
    assert [one["value"] for one in results(tmp_path)["cases"][0]["measurements"]] == [1.7976931348623157e308, None]
    before = snapshot(tmp_path)
    assert cli("report", tmp_path)[0] == cli("diff", tmp_path, tmp_path)[0] == 0
    assert snapshot(tmp_path) == before


def test_a_result_is_on_disk_as_soon_as_it_is_added(tmp_path):
    recording = begin(tmp_path)
    recording.add(result(A), None, False)
    assert Contents.read(Folder(tmp_path)).results == [result(A)]
    recording.folder.unlock()


def test_a_dossier_in_format_1_still_opens(tmp_path, cli):
    sample = Path(__file__).with_name("format1")
    out = shutil.copytree(sample, tmp_path / "out")
    assert cli("report", out)[0] == cli("verify", out)[0] == 0
    assert verdicts(out) == {"1CB.010.00": "pass", "1CF.081.10-1(nD)": "fail"}
    assert ">    3,850  terminal  00 C1 01 FE 3E" in cli("trace", out, "1CF.081.10-1")[1]
    assert "No verdict changed and no margin shrank." in cli("diff", sample / "results.json", out)[1]
    assert "removed: report.html" in cli("verify", sample)[1]
    assert results(out)["causes"] == [{"rule": "unnamed", "subcases": ["1CF.081.10-1(nD)"]}]
    write(out, [result(A)], [A], resume=True, firmware=Firmware("terminal", "1" * 64))
    assert (cli("verify", out)[0], verdicts(out)[A], results(out)["verdict"]) == (0, "pass", "fail")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("run.json", "report"),
        ("cases/1CF.089.04.json", "report"),
        ("results.json", "diff"),
        ("manifest.sha256", "verify"),
    ],
)
def test_a_newer_format_is_refused(copy, cli, name, command):
    if command != "verify":
        (copy / "manifest.sha256").unlink()
    (copy / name).write_text(re.sub(r"(format\W+)1", r"\g<1>2", (copy / name).read_text(), count=1))
    status, output = cli(command, *([copy / name] * 2 if command == "diff" else [copy]))
    assert status == 2
    assert f"{copy / name}: format 2 is newer" in output
