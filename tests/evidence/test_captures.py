"""Captures that cannot carry a verdict, and what the record says of those that can."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pytest_emvl1._evidence.model import example
from pytest_emvl1._evidence.model.design import Driver
from pytest_emvl1._evidence.plan import KINDS
from pytest_emvl1._evidence.recording import SYNTHETIC_MARK

from .support import EVIDENCE_CASES, GOOD, edit_manifest, judge, rewrite, write, write_one
from .test_scope import SAVES


def every(step):
    return lambda time, volts: (time[::step], {contact: values[::step] for contact, values in volts.items()})


def during(start, stop):
    def cut(time, volts):
        kept = (time >= start) & (time < stop)
        return time[kept], {contact: values[kept] for contact, values in volts.items()}

    return cut


def changed(contact, function):
    return lambda time, volts: (time, volts | {contact: function(volts[contact])})


def values(result):
    return {measurement.name: measurement.value for measurement in result.measurements}


@pytest.mark.parametrize(
    ("number", "shows", "change", "reason"),
    [
        ("1CB.011", "clock", every(4), "too slow at 125 MS/s. Sample at 200 MS/s"),
        ("1CB.010", "clock", during(0, 1e-6), "too short"),
        ("1CB.010", "clock", changed("clk", np.zeros_like), "CLK never rises"),
        ("1CB.010", "clock", changed("vcc", lambda volts: volts / 10), "VCC is off"),
        ("1CB.013", "clock", None, "needs 10 such captures, 50 ms apart, and has 1"),
        ("1CB.018", "transient", every(2), "too slow at 250 MS/s. Sample at 400 MS/s"),
        ("1CB.018", "transient", during(0, 1e-6), "too short"),
        ("1CB.018", "transient", changed("vcc", lambda volts: volts - 5), "DC coupled"),
        ("1CB.016", "rst_rise", during(-1, 3e-6), "too short"),
        ("1CB.014", "rst_rise", during(1e-6, 1), "RST does not rise"),
        ("1CB.017", "supply", during(-0.3e-3, 1), "VCC must be off, and steady, for 1 ms"),
        ("1CB.017", "supply", during(1e-3, 1), "VCC does not come on"),
        ("1CB.017", "supply", during(-1, 15e-3), "RST must be high for 10 ms"),
        ("1CB.005", "first_command", during(-1, 4.7e-3), "must go on to the header"),
        ("1CB.008", "exchange", during(-1, 40e-3), "too short: it needs three commands"),
        ("1CB.008", "exchange", during(5e-3, 1), "no whole ATR"),
        ("1CB.008", "exchange", changed("io", lambda volts: volts * 0.9), "the card drove I/O to 4.0"),
        ("1CB.004", "io_load", during(-1, 0), "the load does not show"),
        ("1CC.001", "activation", during(-0.5e-3, 1), "must begin 1 ms before"),
        ("1CC.001", "activation", during(-1, 2e-3), "too short"),
        ("1CC.003", "activation", every(2), "too slow"),
        ("1CC.002", "deactivation", during(-1, 50e-3), "must go on for 100 ms"),
        ("1CC.002", "deactivation", during(-1, 60e-6), "ends before VCC is off"),
        ("1CC.002", "deactivation", changed("clk", np.zeros_like), "in step with it"),
        ("1CC.004", "warm_reset", during(-1, 1e-3), "RST must fall and rise again"),
    ],
)
def test_an_inadequate_capture_is_not_testable(tmp_path, number, shows, change, reason):
    name = write_one(tmp_path, shows, change).name
    result = judge(tmp_path, number)
    assert result.verdict == "not_testable", result.reason
    assert result.reason.startswith(f"captures/{name}: ")
    assert reason in result.reason


@pytest.mark.parametrize("screen", [(-1, 4.4), (0.2, 7), (0.2, 4.4), (-1, 5.05)])
def test_a_clipped_capture_is_not_testable(tmp_path, screen):
    rewrite(write_one(tmp_path, "clock"), 2, lambda volts: np.clip(volts, *screen))
    result = judge(tmp_path, "1CB.012")
    assert result.verdict == "not_testable"
    assert "CLK is clipped at" in result.reason


@pytest.mark.parametrize(("screen", "clipped"), [("[-1, 7]", False), ("[-1, 5.1]", True)])
def test_a_declared_screen_decides_on_clipping(tmp_path, screen, clipped):
    write_one(tmp_path, "clock")
    edit_manifest(tmp_path, 'shows = "clock"', f'shows = "clock"\nrange_v = {screen}')
    assert ("clipped" in judge(tmp_path, "1CB.012").reason) == clipped


def test_an_eight_bit_oscilloscope_passes_a_good_terminal(tmp_path, monkeypatch):
    monkeypatch.setattr(example, "STEP_V", 0.04)
    monkeypatch.setattr(example, "NOISE_V", 0.02)
    write(tmp_path, *KINDS)
    edit_manifest(tmp_path, "voltage_v = 0.03", "voltage_v = 0.12")
    results = [judge(tmp_path, subcase) for subcase in EVIDENCE_CASES]
    assert {result.id: result.reason for result in results if result.verdict != "pass"} == {}


def test_a_value_that_sampling_cannot_place_is_not_a_failure(tmp_path):
    write_one(tmp_path, "rst_rise", every(4), replace(GOOD, rst=Driver(812e-9, 1e-7, 6e-7)))
    result = judge(tmp_path, "1CB.015")
    assert result.verdict == "not_testable"
    assert "to tell whether RST rise time is within its limit" in result.reason


@pytest.mark.parametrize(("accuracy", "verdict"), [(0.03, "fail"), (0.06, "pass")])
def test_accuracy_widens_the_limit_and_makes_the_value_marginal(tmp_path, accuracy, verdict):
    write(tmp_path, "rst_rise", "exchange", design=replace(GOOD, rst=replace(GOOD.rst, low=0.45)))
    edit_manifest(tmp_path, 'shows = "rst_rise"', f'shows = "rst_rise"\naccuracy = {{ voltage_v = {accuracy} }}')
    result = judge(tmp_path, "1CB.014")
    low = next(one for one in result.measurements if one.name == "RST low level (highest, 54 mA)")
    assert (result.verdict, low.low, low.high, low.marginal) == (verdict, 0, 0.4, verdict == "pass")
    assert low.value == pytest.approx(0.45, abs=0.003)
    assert result.plots[0].limits["0.4 V" if verdict == "fail" else "VCC"]


def test_the_cards_characters_are_not_held_against_the_terminal(tmp_path):
    """In the model the card drives 3 V and 0.5 V, and lets go slowly: each would fail a terminal."""
    write_one(tmp_path, "first_command")
    levels, edges = values(judge(tmp_path, "1CB.005")), values(judge(tmp_path, "1CB.006"))
    assert levels["I/O high level (lowest, 2 mA)"] == pytest.approx(5.046 - GOOD.io.drop, abs=0.003)
    assert levels["I/O low level (highest, 2 mA)"] == pytest.approx(GOOD.io.low, abs=0.003)
    assert edges == pytest.approx({"I/O rise time (2 mA)": 0.4, "I/O fall time (2 mA)": 0.16}, abs=0.012)


def test_measurements_are_those_of_the_model(tmp_path):
    write(tmp_path, "clock", "io_load")
    timing, rings, current = (values(judge(tmp_path, number)) for number in ("1CB.013", "1CB.012", "1CB.004"))
    assert timing["Average frequency (2 mA)"] == pytest.approx(3.998, abs=5e-5)
    assert timing["Frequency variation (2 mA)"] == pytest.approx(0.05, abs=0.005)
    assert timing["Duty cycle (2 mA)"] == pytest.approx(50, abs=0.05)
    assert rings["CLK while high (highest, 2 mA)"] == pytest.approx(5.046 - 0.15 + 0.2, abs=0.02)
    assert rings["CLK while low (highest, 2 mA)"] == pytest.approx(0.12 + 0.2 * np.exp(-0.8), abs=0.02)
    assert current["I/O current (2 mA, load to vcc)"] == pytest.approx(GOOD.io_sink_ma, abs=0.5)
    assert current["I/O current (54 mA, load to gnd)"] == pytest.approx(GOOD.io_source_ma, abs=0.5)


def test_a_current_probe_is_read_in_amperes(tmp_path):
    path = write_one(tmp_path, "io_load", changed("load", lambda volts: np.where(volts < 4.9, -17.0, 0)))
    path.write_text(path.read_text().replace("CH3 (V)", "CH3 (mA)"))
    assert "mA too low" in judge(tmp_path, "1CB.004").reason


def test_a_terminal_that_falls_silent_fails(tmp_path):
    def silent(time, volts):
        return time, volts | {"io": np.where(time > 4.6e-3, 4.9, volts["io"]), "rst": np.where(time > 0, 4.9, 0.1)}

    write_one(tmp_path, "exchange", silent)
    assert "It stayed silent for" in judge(tmp_path, "1CB.008", reaction_timeout_ms=50).reason
    assert "too short" in judge(tmp_path, "1CB.008").reason


def test_the_cards_edges_are_checked_where_the_capture_shows_them(tmp_path):
    def resampled(time, volts):
        fine = np.arange(time[0], 8e-3, 250e-9)
        return fine, {contact: np.interp(fine, time, values) for contact, values in volts.items()}

    write_one(tmp_path, "exchange", resampled, condition=3)
    assert "where this stimulus has 1.19 to 1.21 µs" in " ".join(judge(tmp_path, "1CB.009").notes)


def test_each_broken_rule_is_one_finding_with_its_worst_figures(tmp_path):
    write(tmp_path, "clock", design=replace(GOOD, duty=0.6, wander=0.02, clk=replace(GOOD.clk, low=0.6)))
    duty, variation = judge(tmp_path, "1CB.013").findings
    assert (duty.rule, duty.count, duty.own, duty.at) == ("clk.duty-too-high", 2, True, None)
    assert duty.figures == (pytest.approx(60, abs=0.05), pytest.approx(60, abs=0.05), "%", None, 55)
    assert (variation.rule, variation.figures.most) == ("clk.frequency-variation", pytest.approx(2, abs=0.01))
    perturbed = judge(tmp_path, "1CB.012")
    assert [finding.rule for finding in perturbed.findings] == ["clk.low-too-high"], "one repair mends it"
    assert perturbed.plots[0].limits["0.4 V"] == perturbed.findings[0].figures.high


def test_breaches_without_a_measurement_are_all_kept(tmp_path):
    result = judge(write(tmp_path, "exchange", design=replace(GOOD, least_high_share=0.95)), "1CB.008")
    assert {one.rule: one.count for one in result.findings} == {"io.reception": 2, "io.reception-weak-levels": 2}
    assert sum(note.startswith("Again io.reception") for note in result.notes) == 2


def test_a_finding_stands_beside_a_faulty_file(tmp_path):
    write(tmp_path, "rst_rise", "rst_fall", design=replace(GOOD, rst=replace(GOOD.rst, rise=1e-6)))
    (tmp_path / "captures/rst-fall-54mA-01.csv").write_text("no samples")
    result = judge(tmp_path, "1CB.015")
    assert [finding.rule for finding in result.findings] == ["rst.rise-time"]
    assert "rst-fall-54mA-01.csv" in result.notes[-1]


@pytest.mark.parametrize(
    ("bench", "rules"),
    [
        ("reference", {"vcc.voltage-while-off"}),
        ("reference:io-left-high", {"vcc.voltage-while-off", "contacts.io-low-before-vcc"}),
    ],
)
def test_the_bench_plays_on_after_a_finding_in_the_captures(tmp_path, bench, rules):
    write_one(tmp_path, "deactivation", design=replace(GOOD, pulse=("off", "vcc", 0.6)))
    result = judge(tmp_path, "1CC.002", bench)
    assert ({finding.rule for finding in result.findings}, result.own_criteria) == (rules, "broken")
    assert result.trace.events
    assert any(note.startswith("Not judged: needs the deactivation capture at 20 °C, 54 mA") for note in result.notes)


def test_a_missing_condition_is_named(tmp_path):
    write(tmp_path, "transient")
    (tmp_path / "captures/transient-25mA-spikes-minimum.csv").unlink()
    result = judge(tmp_path, "1CB.018")
    assert result.verdict == "not_testable"
    assert result.reason.startswith("needs the transient capture at 20 °C, 25 mA, minimum supply, spikes (captures/")


@pytest.mark.parametrize(("load", "verdict"), [(53, "pass"), (52.9, "not_testable")])
def test_a_load_counts_within_its_tolerance(tmp_path, load, verdict):
    edit_manifest(write(tmp_path, "rst_rise", "exchange"), "load_ma = 54", f"load_ma = {load}")
    assert judge(tmp_path, "1CB.014").verdict == verdict


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('rst = "CH2"', 'rst = "CH7"', "no channel is named 'CH7'"), ('rst = "CH2"', "rst = 1", "are one channel")],
)
def test_a_wrong_channel_is_an_error(tmp_path, old, new, message):
    edit_manifest(write(tmp_path, "rst_rise"), old, new)
    for path in (tmp_path / "captures").iterdir():
        rewrite(path, 1, lambda volts: np.where(np.arange(len(volts)) < 600, volts - 5, volts))
    result = judge(tmp_path, "1CB.014")
    assert result.verdict == "error"
    assert message in result.reason


@pytest.mark.parametrize("how", SAVES)
def test_captures_saved_in_other_ways_give_the_same_record(tmp_path, how):
    clean = judge(write(tmp_path, "rst_rise", "rst_fall"), "1CB.016")
    for path in list((tmp_path / "captures").iterdir()):
        path.with_name(path.name.upper()).write_bytes(SAVES[how](path.read_text()))
        path.unlink()
    assert judge(tmp_path, "1CB.016").measurements == clean.measurements != []


def test_only_synthetic_evidence_is_simulated(tmp_path):
    write(tmp_path, "rst_rise", "exchange", "warm_reset")
    edit_manifest(tmp_path, "synthetic = true", "")
    assert judge(tmp_path, "1CB.014").simulated, "the files still say what they are"
    for path in (tmp_path / "captures").iterdir():
        path.write_text(path.read_text().replace(SYNTHETIC_MARK, "Bench 3"))
    result = judge(tmp_path, "1CB.014")
    assert (result.verdict, result.simulated) == ("pass", False)
    assert result.bench.startswith("evidence: ")
    together = judge(tmp_path, "1CC.004")
    assert (together.verdict, together.simulated) == ("pass", True), "the bench's part is a model"
    assert {"VCC during the warm reset (tP1) (lowest)", "RST low time"} <= set(values(together))


@pytest.mark.parametrize("edition", ["emv96", "emv2000"])
def test_without_captures_only_the_card_session_is_judged(tmp_path, edition):
    """A folder that lacks the voltages of 1CC must not complete a dossier. 1CC.003 has none."""
    for folder, passing in ((None, "1CC"), (write(tmp_path), "1CC.003")):
        verdicts = {one.number: judge(folder, one, edition=edition).verdict for one in EVIDENCE_CASES[3:]}
        del verdicts["1CB.002.00"]
        assert verdicts == {number: "pass" if passing in number else "not_testable" for number in verdicts}


@pytest.mark.parametrize("number", ["1CC.001", "1CC.002", "1CC.003", "1CC.004"])
def test_a_pass_on_the_bench_alone_says_that_no_voltage_was_judged(number):
    assert any(note.startswith("The voltage criteria were not judged") for note in judge(None, number).notes) == (
        number != "1CC.003"
    )


def test_the_bench_still_fails_a_terminal_whose_captures_are_missing(tmp_path):
    result = judge(write(tmp_path), "1CC.002", "reference:io-left-high")
    assert (result.verdict, result.bench[:9]) == ("fail", "reference")


@pytest.mark.parametrize(
    ("number", "kinds", "key"),
    [
        ("1CB.008", "exchange", "watched_seconds = 5"),
        ("1CB.010", "clock", "watched_seconds = 5"),
        ("1CB.017", "supply", "watched_seconds = 5"),
        ("1CB.018", "transient", "watched_seconds = 5"),
        ("1CB.015", "rst_rise rst_fall", "watched_repetitions = 10"),
        ("1CC.004", "warm_reset", "watched_repetitions = 10"),
    ],
)
def test_less_than_the_procedure_passes_only_on_the_operators_statement(tmp_path, number, kinds, key):
    stated = judge(write(tmp_path, *kinds.split()), number)
    assert stated.verdict == "pass"
    assert f"rests on the operator's statement ({key})" in " ".join(stated.notes)
    edit_manifest(tmp_path, key, key.split("=")[0] + "= 4")
    result = judge(tmp_path, number)
    assert result.verdict == "not_testable"
    assert f"set {key} under [procedure]" in result.reason


@pytest.mark.parametrize(("count", "verdict"), [(9, "not_testable"), (10, "pass")])
def test_ten_captures_need_no_statement(tmp_path, count, verdict):
    write(tmp_path, "rst_rise", "rst_fall")
    for shows, condition, take in product(("rst_rise", "rst_fall"), (0, 1), range(2, count + 1)):
        write_one(tmp_path, shows, condition=condition, take=take)
    edit_manifest(tmp_path, "watched_", "# watched_")
    assert judge(tmp_path, "1CB.015").verdict == verdict


@pytest.mark.parametrize(("end", "enough"), [(5.005, False), (5.015, True)])
def test_a_capture_with_rst_high_for_5_s_needs_no_statement(tmp_path, end, enough):
    def longer(time, volts):
        times = np.arange(time[0], end, time[1] - time[0])
        return times, {contact: np.interp(times, time, values) for contact, values in volts.items()}

    write_one(tmp_path, "vpp", longer)
    assert ("operator's statement" not in " ".join(judge(tmp_path, "1CB.003").notes)) == enough
