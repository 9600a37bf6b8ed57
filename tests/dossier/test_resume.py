"""What a resumed run keeps, and what it refuses to mix."""

import json
import shutil
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_emvl1._dossier.folder import Folder
from pytest_emvl1._dossier.header import Firmware
from pytest_emvl1._dossier.publish import rebuild
from pytest_emvl1._evidence.manifest import MANIFEST
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._record.verdicts import Verdict
from tests.support import ROOT, ics

from .runs import begin, campaign, captured, electrical, played, result, results, verdicts, write

A, B = "1CF.060.00", "1CF.061.00"
FIRST, SECOND = Firmware("terminal", "1" * 64), Firmware("terminal", "2" * 64)
READINGS = """
format = 1
nominal_temperature_c = 20
mechanical.temperature_c = 20
mechanical.humidity_percent = 45
mechanical.minimum_probe = { inserts = true, activates = true, withdraws = true }
short_circuit = [{ paddle = "vcc_to_gnd", temperature_c = 50 }]
"""


def kept(out, **options):
    recording = begin(out, resume=True, **options)
    recording.folder.unlock()
    return {one.id for one in recording.settled()}


@pytest.fixture
def evidence():
    return captured("0,0")


def test_errors_and_untestable_subcases_run_again(tmp_path):
    write(tmp_path, [result(verdict.value, verdict) for verdict in Verdict])
    assert kept(tmp_path) == {"pass", "fail", "not_applicable"}
    write(tmp_path, [result("error", "pass")], resume=True)
    assert verdicts(tmp_path) == {verdict.value: verdict for verdict in Verdict} | {"error": "pass"}


def test_another_ics_is_refused_by_its_key(tmp_path):
    write(tmp_path, [result(A)], commands_sha256="1")
    with pytest.raises(InputError, match=r"different ICS: terminal\.pps was false and is true"):
        kept(tmp_path, ics=ics(pps=True).as_used)
    with pytest.raises(InputError, match="commands was 1 and is 2"):
        kept(tmp_path, commands_sha256="2")
    assert kept(tmp_path, ics_name="renamed.toml", commands_sha256="1") == {A}


def test_a_card_with_other_commands_is_refused(tmp_path):
    for path in ROOT.glob("ics/reference-card-t1.*"):
        shutil.copy(path, tmp_path)
    options = (f"--emvl1-ics={tmp_path / 'reference-card-t1.toml'}", "--emvl1-case=TC_ATR.01.00", "--emvl1-resume")
    assert campaign(tmp_path / "out", *options).returncode == 0
    with (tmp_path / "reference-card-t1.txt").open("a") as commands:
        commands.write("\nT1 : 00 B2 01 0C 00\n")
    assert "different ICS: SHA-256 of the commands was" in campaign(tmp_path / "out", *options).stderr


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"firmware": FIRST}, {"firmware": SECOND}),
        ({"firmware": FIRST}, {}),
        ({}, {"firmware": FIRST}),
        ({"firmware": FIRST}, {"model": "reference"}),
        ({"model": "reference"}, {}),
        ({"firmware": FIRST, "arguments": ["a.bin"]}, {"firmware": FIRST, "arguments": ["b.bin"]}),
        (
            {"firmware": FIRST, "argument_files": {"a": "a" * 64}},
            {"firmware": FIRST, "argument_files": {"a": "b" * 64}},
        ),
        ({"firmware": FIRST, "argument_files": {"a": "a" * 64}}, {"firmware": FIRST}),
        ({"named_firmware": [FIRST]}, {"named_firmware": [SECOND]}),
        ({"named_firmware": [FIRST, SECOND]}, {"named_firmware": [FIRST]}),
        ({"named_firmware": [FIRST]}, {}),
        ({}, {"named_firmware": [FIRST]}),
        ({"model": "reference"}, {"model": "reference:no-turnaround"}),
    ],
)
def test_another_product_is_refused(tmp_path, first, second):
    write(tmp_path, [result(A)], **first)
    with pytest.raises(InputError, match="holds results for"):
        kept(tmp_path, **second)
    assert kept(tmp_path, **first) == {A}


def test_firmware_on_another_machine_is_known_from_its_first_result(tmp_path):
    recording = begin(tmp_path, remote=True)
    recording.add(result(A), FIRST, False)
    recording.folder.unlock()
    recording = begin(tmp_path, resume=True, remote=True)
    with pytest.raises(InputError, match="the bench now has the firmware"):
        recording.add(result(B), SECOND, False)
    with pytest.raises(InputError, match="the bench now has no firmware file"):
        recording.add(result(B), None, False)
    recording.finish(interrupted=True)
    recording.folder.unlock()
    assert (results(tmp_path)["firmware"]["sha256"], verdicts(tmp_path)) == (FIRST.sha256, {A: "pass"})


def test_evidence_is_judged_again_only_when_it_has_changed(tmp_path, evidence):
    write(tmp_path, [result(A), electrical(), electrical("1CB.011.00", "not_testable")], evidence=evidence)
    assert kept(tmp_path) == kept(tmp_path, evidence=evidence) == {A, "1CB.010.00"}
    assert kept(tmp_path, evidence=captured("1,5")) == {A}


def test_evidence_may_come_first_on_a_bench_that_stands_in(tmp_path, evidence):
    write(tmp_path, [electrical(simulated=False)], evidence=evidence, model="reference")
    write(tmp_path, [result(A, simulated=False)], [A], resume=True, firmware=FIRST)
    stored = results(tmp_path)
    assert (stored["verdict"], stored["simulated"], stored["firmware"]["sha256"]) == ("pass", False, FIRST.sha256)


def test_evidence_added_later_does_not_cover_voltages_that_were_never_judged(tmp_path, evidence):
    number = "1CC.001.00"
    write(tmp_path, [played(number)], [number])
    write(tmp_path, [electrical()], [number], resume=True, evidence=evidence)
    assert results(tmp_path)["verdict"] == results(tmp_path)["sections"]["Card session"]["verdict"] == "incomplete"
    assert f"The voltages of {number} were not" in (tmp_path / "report.html").read_text()
    write(tmp_path, [replace(played(number), notes=[])], [number], resume=True, evidence=evidence)
    assert results(tmp_path)["verdict"] == "pass"


def test_readings_are_added_at_a_desk_to_the_dossier_of_real_firmware(tmp_path):
    out = write(tmp_path / "out", [result(A, simulated=False)], firmware=FIRST)
    (tmp_path / "evidence").mkdir()
    (tmp_path / "evidence" / MANIFEST).write_text(READINGS)
    ran = campaign(out, "--emvl1-resume", f"--emvl1-evidence={tmp_path / 'evidence'}", "--emvl1-case=1CA,1CC,1CF.089")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert "only what rests on evidence alone was judged" in ran.stdout
    assert verdicts(out) == {A: "pass", "1CA.001.01": "pass"} | dict.fromkeys(
        ("1CA.001.02", "1CA.002.00", "1CC.001.01", "1CC.002.01"), "not_testable"
    )
    assert (results(out)["simulated"], results(out)["firmware"]["sha256"]) == (False, FIRST.sha256)
    write(out, [], resume=True, firmware=FIRST)
    assert "1CB.010.01" in results(out)["not_run"]


def test_a_record_cut_by_a_power_failure_counts_as_not_run(tmp_path, cli):
    write(tmp_path, [result(A), result(B, "fail", markers=["optional"])], [A])
    (tmp_path / "manifest.sha256").unlink()
    (tmp_path / f"cases/{B}.json").write_text('{"format":1,"sitt')
    assert f"cases/{B}.json is damaged" in cli("report", tmp_path)[1]
    assert (results(tmp_path)["verdict"], kept(tmp_path)) == ("incomplete", {A})
    write(tmp_path, [result(B)], [A], resume=True)
    assert (results(tmp_path)["verdict"], results(tmp_path)["damaged"]) == ("pass", [])


def places(value):
    children = value.items() if isinstance(value, dict) else enumerate(value[:8]) if isinstance(value, list) else ()
    return [place for key, child in children for place in ((value, key), *places(child))]


@settings(max_examples=150)
@given(st.data(), st.sampled_from(["run.json", f"cases/{A}.json"]), st.sampled_from([None, 0, -1, "x", [], {}, [1]]))
def test_no_value_in_a_stored_file_brings_a_traceback(tmp_path_factory, data, name, value):
    out = write(tmp_path_factory.mktemp("edited"), [result(A, "fail", failed_at=93140)], [A, B], firmware=FIRST)
    (out / "manifest.sha256").unlink()
    stored = json.loads((out / name).read_text())
    found = places(stored)
    parent, key = found[data.draw(st.integers(0, len(found) - 1))]
    parent[key] = value
    (out / name).write_text(json.dumps(stored))
    try:
        assert rebuild(Folder(out))[0].startswith("Dossier verdict")
    except InputError as error:
        assert str(out / name) in str(error)
