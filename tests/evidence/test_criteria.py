"""Faults that a window or a median could hide, and conforming terminals that noise or the stimulus could fail."""

from dataclasses import replace

import numpy as np
import pytest

from pytest_emvl1._evidence.limits import Limits
from pytest_emvl1._evidence.model import dialogue, example
from pytest_emvl1._evidence.model.dialogue import CardDrive
from pytest_emvl1._evidence.plan import KINDS

from .support import GOOD, edit_manifest, judge, write, write_one


def held(start, stop, **levels):
    def change(time, volts):
        during = (time >= start) & (time < stop)
        return time, volts | {contact: np.where(during, level, volts[contact]) for contact, level in levels.items()}

    return change


def shelf(seconds, before_rise=False):
    """I/O is at 0.5 V at one end of each of the terminal's low bits: past the 10 % point, and outside the band."""

    def change(time, volts):
        io = volts["io"]
        low, shift = io < 0.45, round(seconds / (time[1] - time[0]))
        at_end = low & ~np.roll(low, -shift if before_rise else shift)
        return time, volts | {"io": np.where(at_end, 0.5, io)}

    return change


def rebound(time, volts):
    """VCC stops at 0.35 V, and comes back for a moment."""
    return held(0.5e-3, 0.8e-3, vcc=2.0)(time, volts | {"vcc": np.maximum(volts["vcc"], 0.35)})


def io_lags(time, volts):
    """I/O stays 0.2 V above a slow VCC, which is allowed only until VCC is off."""
    time, volts = slow_power_down(time, volts)
    return time, volts | {"io": volts["vcc"] + 0.2}


def slow_power_down(time, volts):
    """A large capacitor: VCC and I/O take 76 ms to reach 0.4 V."""
    longer = np.arange(time[0], 0.19, time[1] - time[0])
    volts = {contact: np.interp(longer, time, values) for contact, values in volts.items()}
    vcc = 5.0 * np.exp(-np.maximum(longer - 100e-6, 0) / 30e-3)
    return longer, volts | {"vcc": vcc, "io": vcc}


def false_start(time, volts):
    """VCC reaches 4.61 V and collapses, before it comes up for good."""
    return held(120e-6, 150e-6, vcc=3.0)(*held(91e-6, 120e-6, vcc=4.61)(time, volts))


@pytest.fixture
def noisy(monkeypatch):
    """An 8-bit oscilloscope. No sample is off by more than the 0.1 V that `declare_noise` gives as ε."""
    monkeypatch.setattr(example, "STEP_V", 0.001)
    monkeypatch.setattr(example, "NOISE_V", 0)

    def noise(count, seed):
        return np.random.default_rng(seed).normal(0, 0.03, count).clip(-0.099, 0.099)

    return lambda time, volts: (time, {name: one + noise(len(time), n) for n, (name, one) in enumerate(volts.items())})


def declare_noise(folder):
    edit_manifest(folder, "voltage_v = 0.03", "voltage_v = 0.1")
    edit_manifest(folder, "shows = ", "range_v = [-2, 8]\nshows = ")


@pytest.mark.parametrize(
    ("number", "shows", "change", "symptom"),
    [
        ("1CB.003", "vpp", held(15e-3, 15.015e-3, vpp=-1.0), "VPP must be"),
        ("1CB.007", "first_command", shelf(20e-6), "I/O while low must be"),
        ("1CB.007", "first_command", shelf(20e-6, before_rise=True), "I/O while low must be"),
        ("1CB.014", "exchange", held(20e-3, 60e-3, rst=4.4), "RST during the commands must be"),
        ("1CB.014", "exchange", held(20e-3, 60e-3, rst=5.15), "RST during the commands must be"),
        ("1CB.016", "rst_fall", held(0.075e-6, 3.5e-6, rst=0.5), "RST while low must be"),
        ("1CB.017", "supply", held(-0.3e-3, 0, vcc=-0.5), "VCC while off must be"),
        ("1CB.017", "supply", held(-1e-3, -0.985e-3, vcc=-0.5), "VCC while off must be"),
        ("1CB.017", "supply", held(21e-3, 21.2e-3, vcc=0.5, rst=0.3), "VCC while on must be"),
        ("1CC.001", "activation", held(20e-6, 23e-6, io=5.0), "I/O while VCC rises"),
        ("1CC.001", "activation", held(-0.5e-3, -0.497e-3, rst=-1.0), "RST before VCC rises"),
        ("1CC.001", "activation", false_start, "VCC until RST rises"),
        ("1CC.002", "deactivation", rebound, "VCC for 100 ms"),
        ("1CC.002", "deactivation", io_lags, "I/O for 100 ms"),
        ("1CC.004", "warm_reset", held(5e-3, 5.003e-3, io=6.0), "I/O from 200 cycles"),
    ],
)
def test_a_brief_or_late_fault_is_caught(tmp_path, number, shows, change, symptom):
    write_one(tmp_path, shows, change)
    edit_manifest(tmp_path, "shows = ", "range_v = [-2, 8]\nshows = ")
    result = judge(tmp_path, number)
    assert (result.verdict, result.reason[: len(symptom)]) == ("fail", symptom), result.reason


def test_frequency_variation_has_no_epsilon(tmp_path):
    write(tmp_path, "clock", design=replace(GOOD, wander=0.012))
    edit_manifest(tmp_path, "frequency_hz = 500", "frequency_hz = 20000")
    result = judge(tmp_path, "1CB.013")
    assert result.verdict == "not_testable"
    assert "whether Frequency variation is within its limit" in result.reason


def test_noise_is_not_taken_for_the_load(tmp_path, noisy):
    write_one(tmp_path, "io_load", lambda time, volts: noisy(time, volts | {"load": volts["vcc"]}))
    declare_noise(tmp_path)
    assert "the load does not show" in judge(tmp_path, "1CB.004").reason


def slow_power_up(time, volts):
    """VCC takes 10 ms to come up, and I/O follows it through its pull-up."""
    earlier = np.arange(-12e-3, time[-1], time[1] - time[0])
    volts = {contact: np.interp(earlier, time, values) for contact, values in volts.items()}
    vcc = np.interp(earlier, [-10e-3, 0], [0, 5])
    return earlier, volts | {"vcc": vcc, "io": vcc}


def exponential_fall(time, _):
    """From 90 to 10 % in 0.79 µs, at 1 GS/s."""
    time = np.arange(time[0], time[-1], 1e-9)
    return time, {"vcc": np.full(len(time), 5.0), "rst": 0.28 + 4.6 * np.exp(-np.maximum(time, 0) / 0.36e-6)}


@pytest.mark.parametrize(
    ("number", "shows", "change"),
    [
        ("1CC.002", "deactivation", slow_power_down),
        ("1CC.001", "activation", slow_power_up),
        ("1CB.016", "rst_fall", exponential_fall),
    ],
)
def test_noise_on_a_slow_slope_fails_nothing(tmp_path, noisy, number, shows, change):
    write_one(tmp_path, shows, lambda time, volts: noisy(*change(time, volts)))
    declare_noise(tmp_path)
    result = judge(tmp_path, number)
    assert result.reason.startswith("needs "), result.reason
    assert result.measurements


def test_no_value_is_set_by_where_its_window_begins(tmp_path):
    write_one(tmp_path, "activation")
    write_one(tmp_path, "clock")
    lowest = {one.name: one for number in ("1CC.001", "1CB.012") for one in judge(tmp_path, number).measurements}
    assert lowest["VCC until RST rises (tP3 to tP5) (lowest, 2 mA)"].value > 4.95
    assert min(one.margin for name, one in lowest.items() if name.startswith("CLK while") and "tP" not in name) > 0.1


def test_the_square_wave_is_not_demanded_beyond_55_ma():
    loads = {one.load_ma for one in KINDS["transient"].conditions(Limits()) if one.stimulus == "square_wave"}
    assert loads == {1, 25}


@pytest.mark.parametrize("drive", [CardDrive(0.58, 0.5, 80e-9), CardDrive(0.6, 0.6, 80e-9)])
def test_a_card_that_drives_illegal_levels_fails_no_terminal(tmp_path, monkeypatch, drive):
    monkeypatch.setitem(dialogue.CARD_DRIVES, "weak_levels", drive)
    write(tmp_path, "exchange", design=replace(GOOD, least_high_share=0.6, most_low=0.5))
    result = judge(tmp_path, "1CB.008")
    assert result.verdict == "not_testable"
    assert "the card drove I/O to" in result.reason


def test_rejecting_a_bad_atr_is_no_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(dialogue, "ATR", bytes.fromhex("3B 60 05 00"))
    write_one(tmp_path, "exchange", design=replace(GOOD, least_high_share=1, on_misreading="deactivate"))
    result = judge(tmp_path, "1CB.008")
    assert result.verdict == "not_testable"
    assert "TB1 is 05" in result.reason


def test_rejecting_a_bad_procedure_byte_is_no_failure(tmp_path, monkeypatch):
    def cut_short(self):
        self.first_header()
        self._send(b"\x12", from_card=True)

    monkeypatch.setattr(dialogue.Dialogue, "whole_session", cut_short)
    write_one(tmp_path, "exchange")
    result = judge(tmp_path, "1CB.008")
    assert result.verdict == "not_testable"
    assert "the card is at fault" in result.reason
