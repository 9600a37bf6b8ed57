"""The manifest, and the readings in it."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from pytest_emvl1._evidence.manifest import load_manifest, read_schema
from pytest_emvl1._evidence.plan import KINDS, PADDLES
from pytest_emvl1._input.errors import InputError

from .support import edit_manifest, judge, write

STORED = Path(__file__).with_name("format1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "evidence")


def test_format_1_is_read(folder):
    (folder / "Scope").mkdir()
    (folder / "Scope/TEK0001.CSV").touch()
    manifest = load_manifest(folder)
    (entry,) = manifest.captures
    assert manifest.temperatures == [21, 50, 0]
    assert (entry.temperature, entry.condition, entry.channels) == (1, (25.4, "minimum", "spikes"), {"vcc": "1"})
    assert (entry.accuracy["voltage_v"], entry.accuracy["force_n"]) == (0.01, 0.01)
    assert [take.name for take in manifest.takes(entry)] == ["Scope/TEK0001.CSV"]
    assert [judge(folder, number).verdict for number in ("1CA.001", "1CA.002", "1CB.002")] == ["pass"] * 3


def test_the_schema_and_the_plan_agree():
    keys = read_schema()["properties"]
    capture = keys["capture"]["items"]["properties"]
    assert capture["shows"]["enum"] == list(KINDS)
    assert capture["stimulus"]["enum"] == [name for kind in KINDS.values() for name in kind.stimuli if name]
    assert keys["short_circuit"]["items"]["properties"]["paddle"]["enum"] == list(PADDLES)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: (
            text.replace("true\n", "True\n").replace("spikes", "Spikes").replace("load_ma", "Load_mA").encode()
        ),
    ],
)
def test_a_manifest_saved_in_another_way_reads_the_same(folder, save):
    clean = load_manifest(folder)
    clean.path.write_bytes(save(clean.path.read_text(encoding="utf-8")))
    assert replace(load_manifest(folder), notices=()) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "newer than this release"),
        ("format = 1", "", "format is missing"),
        ("load_ma", "load", r"unknown key \[\[capture\]\] 1, load. Did you mean load_ma"),
        ("load_ma = 25.4", "", "load_ma is missing"),
        ("load_ma = 25.4", "load_ma = 25,4", "line 41"),
        ('"transient"', '"transients"', 'Did you mean "transient"'),
        ('"spikes"', '"slow_edges"', 'needs stimulus = "square_wave" or "spikes"'),
        ('"transient"', '"clock"', "takes no stimulus"),
        ("voltage_v = 0.04", "voltage_v = 40", "accuracy.voltage_v = 40 is not valid"),
        ("voltage_v = 0.01", "voltage_v = nan", "voltage_v = nan is not valid"),
        ("resistance_megohm = 60", "resistance_megohm = inf", "the top of the range"),
        ("scope", "..", "outside the evidence folder"),
        ("scope", "C:", "outside the evidence folder"),
        ("[[capture]]", '[[short_circuit]]\npaddle = "vcc_to_gnd"\ntemperature_c = 1\n[[capture]]', "given twice"),
    ],
)
def test_a_faulty_manifest_is_refused_with_the_cure(folder, old, new, message):
    edit_manifest(folder, old, new)
    with pytest.raises(InputError, match=f"evidence.toml.*{message}"):
        load_manifest(folder)


def test_one_file_cannot_stand_for_two_conditions(tmp_path):
    edit_manifest(write(tmp_path, "rst_rise"), "rst-rise-54mA", "rst-rise-2mA")
    with pytest.raises(InputError, match="both take rst-rise-2mA-01"):
        load_manifest(tmp_path)


@pytest.mark.parametrize(
    ("number", "old", "new", "reason"),
    [
        ("1CA.001", "22.5", "23.5", "temperature_c of 17 to 23; evidence.toml has 23.5"),
        ("1CA.002", "humidity_percent = 40", "humidity_percent = 81", "humidity_percent of 20 to 80"),
        ("1CA.001", ", withdraws = true", "", "minimum_probe.withdraws"),
        ("1CA.002", "maximum_probe", "# maximum_probe", "1CA.001 to be done first"),
        ("1CA.002", "c5 = [0.41, ", "c5 = [", "3 readings in mechanical.force_n.c5"),
        ("1CA.002", "force_n = 0.01", "", "add force_n under [accuracy]"),
        ("1CB.002", "test_voltage_v = 3", "test_voltage_v = 9", "up to 5"),
        ("1CB.002", "resistance_megohm = 60", "resistance_megohm = 4700000", "looks like ohms"),
        ("1CA.002", "c5 = [0.41, 0.40, 0.42]", "c5 = [41, 40, 42]", "looks like grams"),
        ("1CB.001", "seconds = 10", "seconds = 9", "needs resistance_ohm of at most 2"),
    ],
)
def test_a_missing_reading_or_condition_is_not_testable(folder, number, old, new, reason):
    edit_manifest(folder, old, new)
    result = judge(folder, number)
    assert result.verdict == "not_testable"
    assert reason in result.reason


def test_a_connected_c6_needs_its_force_read(folder):
    assert "force_n.c6" in judge(folder, "1CA.002", c6="connected").reason
