"""The same samples may not stand for two conditions or repetitions, however they were saved again."""

import shutil

import numpy as np
import pytest

from pytest_emvl1._evidence.model import example

from .support import edit_manifest, judge, rewrite, write

HEADER = "Time (s),CH1 (V),CH2 (V)"


def save(path, table, digits="%.9g", header=HEADER):
    np.savetxt(path, table, ["%.9g", digits, digits], ",", header=header, comments="")


def semicolons(path, table):
    save(path, table)
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), encoding="utf-16")


COPIES = {
    "saved by a spreadsheet": semicolons,
    "columns swapped": lambda path, table: save(path, table[:, [0, 2, 1]], header="Time (s),CH2 (V),CH1 (V)"),
    "in millivolts": lambda path, table: save(path, table * [1, 1e3, 1e3], header=HEADER.replace("(V", "(mV")),
    "trimmed": lambda path, table: save(path, table[137:-91]),
    "shifted in time": lambda path, table: save(path, table + np.array([0.25e-6, 0, 0])),
    "rolled": lambda path, table: save(path, np.c_[table[:, 0], np.pad(table[:-40, 1:], ((40, 0), (0, 0)), "edge")]),
    "with an offset": lambda path, table: save(path, table - np.array([0, 0.0173, 0.011])),
    "rounded": lambda path, table: save(path, table[33:], "%.2f"),
    "to three digits": lambda path, table: save(path, table, "%.3g"),
    "thinned out": lambda path, table: save(path, table[1::2]),
    "one sample changed": lambda path, table: save(
        path, table + 0.004 * (np.arange(len(table)) == 5)[:, None] * [0, 1, 1]
    ),
}


@pytest.mark.parametrize("name", ["rst-rise-54mA-01.csv", "rst-rise-2mA-02.csv"], ids=["load", "repetition"])
@pytest.mark.parametrize("how", COPIES)
def test_a_copy_is_not_testable(tmp_path, how, name):
    captures = write(tmp_path, "rst_rise", "rst_fall") / "captures"
    COPIES[how](captures / name, np.loadtxt(captures / "rst-rise-2mA-01.csv", delimiter=",", skiprows=2))
    result = judge(tmp_path, "1CB.015")
    assert result.verdict == "not_testable"
    assert f"captures/{name} has the same samples as captures/rst-rise-2mA-01.csv" in result.reason


@pytest.mark.parametrize(
    ("number", "shows"),
    [("1CB.001", "recovery"), ("1CB.013", "clock"), ("1CB.017", "supply"), ("1CB.018", "transient")],
)
def test_one_capture_copied_over_the_others(tmp_path, number, shows):
    first, *others = sorted((write(tmp_path, shows) / "captures").iterdir())
    for other in others:
        shutil.copy(first, other)
    result = judge(tmp_path, number)
    assert (result.verdict, "has the same samples as" in result.reason) == ("not_testable", True)


def test_two_overlapping_parts_of_one_capture(tmp_path):
    captures = write(tmp_path, "rst_rise", "rst_fall") / "captures"
    table = np.loadtxt(captures / "rst-rise-2mA-01.csv", delimiter=",", skiprows=2)
    save(captures / "rst-rise-2mA-01.csv", table[:-200])
    save(captures / "rst-rise-54mA-01.csv", table[300:])
    assert "has the same samples as" in judge(tmp_path, "1CB.015").reason


@pytest.mark.parametrize(("source", "verdict"), [("2mA", "not_testable"), ("54mA", "pass")])
def test_a_capture_of_another_kind_counts_only_under_its_own_conditions(tmp_path, source, verdict):
    captures = write(tmp_path, "exchange", "recovery") / "captures"
    lines = (captures / f"exchange-{source}-nominal-levels.csv").read_text().splitlines(keepends=True)
    (captures / "recovery-54mA-after-vcc-to-gnd.csv").write_text("".join(lines[:2] + lines[9:]))
    assert judge(tmp_path, "1CB.001").verdict == verdict


def test_the_same_file_is_found_under_any_kind(tmp_path):
    captures = write(tmp_path, "transient", "clock") / "captures"
    shutil.copy(captures / "clock-2mA-01.csv", captures / "transient-25mA-spikes-minimum.csv")
    assert "has the same samples as captures/clock-2mA-01.csv" in judge(tmp_path, "1CB.018").reason


@pytest.mark.parametrize(("spacing", "verdict"), [(6e-6, "not_testable"), (50e-3, "pass")])
def test_parts_of_one_acquisition_must_be_50_ms_apart(tmp_path, spacing, verdict):
    for number, path in enumerate(sorted((write(tmp_path, "clock") / "captures").glob("clock-2mA*"))):
        rewrite(path, 0, lambda time, number=number: time + number * spacing, "%.12g")
    result = judge(tmp_path, "1CB.013")
    assert (result.verdict, "parts of one acquisition" in result.reason) == (verdict, verdict != "pass")


def test_a_copy_cannot_stand_for_another_temperature(tmp_path):
    captures = write(tmp_path, "rst_rise", "rst_fall") / "captures"
    shutil.copy(captures / "rst-fall-2mA-01.csv", tmp_path / "hot.csv")
    with (tmp_path / "evidence.toml").open("a") as manifest:
        manifest.write('[[capture]]\nfile = "hot.csv"\nshows = "rst_fall"\nload_ma = 2\ntemperature_c = 50\n')
        manifest.write("channels = { vcc = 1, rst = 2 }\n")
    assert "hot.csv has the same samples as captures/rst-fall-2mA" in judge(tmp_path, "1CB.015").reason


def test_a_copy_without_noise_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(example, "NOISE_V", 0)
    captures = write(tmp_path, "rst_rise", "rst_fall") / "captures"
    assert judge(tmp_path, "1CB.015").verdict == "pass"
    COPIES["shifted in time"](
        captures / "rst-rise-2mA-02.csv", np.loadtxt(captures / "rst-rise-2mA-01.csv", delimiter=",", skiprows=2)
    )
    assert "has the same samples as" in judge(tmp_path, "1CB.015").reason


@pytest.mark.parametrize("noise", [0.008, 0.02, 0.04])
def test_a_quiet_instrument_with_the_same_ripple_each_time_makes_no_copies(tmp_path, monkeypatch, noise):
    """The ripple is in step with the trigger, so only the noise differs. Half the captures have finer steps."""
    write(tmp_path)
    edit_manifest(tmp_path, "voltage_v = 0.03", "voltage_v = 0.2")
    edit_manifest(tmp_path, "shows = ", "range_v = [-2, 8]\nshows = ")
    monkeypatch.setattr(example, "NOISE_V", noise)
    time = np.arange(-600, 800) * 1e-8
    ripple = 0.08 * np.sin(time * 2 * np.pi * 12.5e6)
    for take in range(10):
        monkeypatch.setattr(example, "STEP_V", (0.04, 0.02)[take % 2])
        channels = {"CH1": 5.02 + ripple, "CH2": np.clip(time / 2e-7, 0.02, 0.98) * 5 + ripple}
        example.write_csv(tmp_path / f"captures/rst-rise-2mA-{take}.csv", time, channels)
    result = judge(tmp_path, "1CB.015")
    assert result.measurements
    assert "same samples" not in " ".join([result.reason, *result.notes])
