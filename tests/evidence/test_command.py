"""`emvl1 evidence` and --emvl1-evidence, as a user runs them."""

import re
import tomllib
from pathlib import Path

import pytest

from pytest_emvl1._cli import main
from pytest_emvl1._evidence.limits import Limits
from pytest_emvl1._evidence.manifest import load_manifest
from pytest_emvl1._evidence.plan import KINDS

from ..support import REFERENCE_ICS, run_pytest
from .support import judge, write

EVIDENCE_CASES = ("-m", "mechanical or electrical or card_session")


def test_the_example_passes_and_is_called_simulated(tmp_path):
    assert main(["evidence", "example", str(tmp_path)]) == 0
    run = run_pytest(f"--emvl1-evidence={tmp_path}", *EVIDENCE_CASES)
    assert run.returncode == 0, run.stdout
    assert "26 passed, 1 skipped" in run.stdout
    assert "SIMULATED" in run.stdout
    assert judge(tmp_path, "1CB.003").verdict == "pass"


def test_a_new_manifest_lists_every_capture_and_passes_nothing(tmp_path):
    assert main(["evidence", "init", str(tmp_path)]) == 0
    listed = [(entry.shows, entry.condition) for entry in load_manifest(tmp_path).captures]
    assert listed == [(shows, condition) for shows, kind in KINDS.items() for condition in kind.conditions(Limits())]
    results = [judge(tmp_path, number) for number in ("1CA.001", "1CA.002", "1CB.001", "1CB.002", "1CB.017")]
    assert {(result.verdict, result.simulated) for result in results} == {("not_testable", False)}


def test_a_new_manifest_states_nothing(tmp_path):
    assert main(["evidence", "init", str(tmp_path)]) == 0
    stated = tomllib.loads((tmp_path / "evidence.toml").read_text(encoding="utf-8"))
    assert "temperature_c" not in str(stated)
    assert (stated["product"], stated["accuracy"], stated["procedure"]) == ({}, {}, {})


@pytest.mark.parametrize("options", [[], ["--ics=ics.toml"]])
def test_a_new_manifest_follows_the_ics(tmp_path, monkeypatch, capsys, options):
    monkeypatch.chdir(tmp_path)
    text = REFERENCE_ICS.read_text().replace('edition = "emv2000"', 'edition = "emv43"\nsupply_class = "C"')
    Path("ics.toml").write_text(re.sub("(?m)^loopback.*", "", text) + 'loopback = "emvco"\n')
    assert main(["evidence", "init", "lab", *options]) == 0
    assert "It follows EMV 4.3, class C" in capsys.readouterr().out
    entries = load_manifest(Path("lab")).captures
    assert {entry.condition.load_ma for entry in entries} == {None, 1, 2, 25, 34}
    assert set(KINDS) - {entry.shows for entry in entries} == {"vpp", "transient"}
    manifest = Path("lab/evidence.toml").read_text().replace("\n# ", " ")
    assert "0.6 x VCC and 0.2 x VCC" in manifest
    assert "00 70 00 00 00 90 00" in manifest
    assert main(["evidence", "example", "demo", "--defect=vcc-dips", *options]) == 2


def test_each_further_temperature_adds_subcases_that_use_its_own_captures(tmp_path):
    write(tmp_path, "rst_rise", "exchange")
    (tmp_path / "evidence.toml").unlink()
    assert main(["evidence", "init", str(tmp_path), *(f"--temperature={t}" for t in ("20", "-10 °C", "50,5"))]) == 0
    manifest = tmp_path / "evidence.toml"
    manifest.write_text(manifest.read_text().replace("# voltage_v", "voltage_v").replace("# watched_", "watched_"))
    for path in (tmp_path / "captures").glob("*.csv"):
        path.rename(tmp_path / "captures/50.5C" / path.name)
    cases = "--emvl1-case=1CB.002,1CB.014,1CC.002,1CC.003.01"
    run = run_pytest(f"--emvl1-evidence={tmp_path}", cases, "-v")
    assert dict(re.findall(r"\[(1C.*?)\] (\w+)", run.stdout)) == {
        **dict.fromkeys(["1CB.002.00", "1CB.014.00", "1CB.014.01"], "SKIPPED"),
        **dict.fromkeys(["1CC.002.00", "1CC.002.01", "1CC.002.02"], "SKIPPED"),
        **dict.fromkeys(["1CB.014.02", "1CC.003.01"], "PASSED"),
    }
    assert "needs the rst_rise capture at -10 °C" in run.stdout


@pytest.mark.parametrize(("manifest", "message"), [(None, "has no evidence.toml"), ("format = 7", "is newer")])
def test_a_faulty_folder_is_one_usage_error(tmp_path, manifest, message):
    if manifest:
        (tmp_path / "evidence.toml").write_text(manifest)
    run = run_pytest(f"--emvl1-evidence={tmp_path}")
    assert run.returncode == pytest.ExitCode.USAGE_ERROR
    assert run.stderr.count(message) == 1
    assert "Traceback" not in run.stdout + run.stderr


def test_a_run_without_evidence_does_not_load_numpy(tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit('numpy was imported')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    run = run_pytest("-p", "no:hypothesispytest", *EVIDENCE_CASES)
    assert "6 passed, 21 skipped" in run.stdout, run.stdout + run.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["init"], "exists already"),
        (["example"], "is not empty"),
        (["example", "--defect=clk-overshot"], "Did you mean 'clk-overshoot'"),
        (["init", "--temperature=warm"], "Give degrees Celsius"),
        (["init", "--temperature=20", "--temperature=22"], "within 3 °C"),
    ],
)
def test_nothing_is_overwritten_and_bad_options_are_named(tmp_path, capsys, words, message):
    (tmp_path / "evidence.toml").write_text("mine")
    assert main(["evidence", *words, str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_defects_are_listed(capsys):
    assert main(["evidence", "defects"]) == 0
    assert re.search(r"^clk-overshoot +1CB.012 +CLK rings", capsys.readouterr().out, re.MULTILINE)
