"""A wrong probe factor, unit or channel neither passes a product nor is blamed on it."""

from dataclasses import replace

import numpy as np
import pytest

from pytest_emvl1._evidence.model.design import sound_design
from pytest_emvl1._evidence.template import WIRING

from .support import GOOD, edit_manifest, judge, keys_of, rewrite, write, write_one


def column(path, contact):
    return [cell.split()[0] for cell in path.read_text().split("\n")[1].split(",")].index(WIRING.get(contact, "Time"))


def times(factor):
    return lambda values: values * factor


def flat(volts):
    return lambda values: np.full(len(values), volts)


def unplugged(values):
    return np.random.default_rng(1).normal(0, 0.004, len(values))


def assert_unusable(result, words):
    assert result.verdict == "not_testable", result.reason
    assert words in result.reason.split("; needs")[0]


@pytest.mark.parametrize(
    ("number", "shows", "contact", "change", "words"),
    [
        ("1CB.018", "transient", "vcc", flat(5), "no sample of VCC differs"),
        ("1CB.018", "transient", "vcc", lambda old: 5 + 0.002 * (np.arange(len(old)) == 9), "hardly any sample"),
        ("1CB.003", "vpp", "vpp", flat(0), "no sample of VPP differs"),
        ("1CB.001", "recovery", "vcc", flat(4.94), "no sample of VCC differs"),
        ("1CB.003", "vpp", "vcc", times(10), "10 times what is due. Check the probe factor"),
        ("1CB.010", "clock", "vcc", times(10), "10 times what is due. Check the probe factor"),
        ("1CB.011", "clock", "vcc", times(10), "10 times what is due. Check the probe factor"),
        ("1CB.017", "supply", "vcc", times(2), "2 times what is due. Check the probe factor"),
        ("1CB.018", "transient", "vcc", times(1000), "millivolts"),
        ("1CB.017", "supply", "vcc", times(0.1), "VCC is off, or misread"),
        ("1CB.003", "vpp", "vpp", times(10), "10 times VCC. Check the probe factor"),
        ("1CB.003", "vpp", "vpp", times(0.11), "neither GND nor VCC. Check its probe factor"),
        ("1CB.003", "vpp", "vpp", times(0.0011), "neither GND nor VCC"),
        ("1CB.011", "clock", "clk", times(10), "10 times VCC. Check the probe factor"),
        ("1CB.010", "clock", "clk", times(0.1), "a tenth. Check the probe factor"),
        ("1CB.010", "clock", "clk", lambda old: old - old.mean(), "DC coupled"),
        ("1CB.015", "rst_rise", "rst", times(10), "10 times VCC"),
        ("1CB.014", "exchange", "rst", times(0.1), "a tenth"),
        ("1CC.002", "deactivation", "io", unplugged, "that the probe is attached"),
        ("1CB.013", "clock", "time", times(1e-3), "unit of the time column"),
        ("1CB.008", "exchange", "time", times(1e-3), "time column"),
        ("1CB.004", "io_load", "load", times(0.1), "probe factor"),
    ],
)
def test_an_implausible_channel_is_named_with_its_likely_cause(tmp_path, number, shows, contact, change, words):
    path = write_one(tmp_path, shows)
    rewrite(path, column(path, contact), change)
    result = judge(tmp_path, number)
    assert result.verdict == "not_testable", result.reason
    assert any(path.name in text and words in text for text in [*result.reason.split("; "), *result.notes])


def test_a_tenth_of_the_current_hides_no_fault(tmp_path):
    path = write_one(tmp_path, "io_load", design=replace(GOOD, io_source_ma=30), condition=1)
    assert judge(tmp_path, "1CB.004").verdict == "fail"
    rewrite(path, column(path, "load"), times(0.1))
    assert "the voltage on I/O gives 30" in " ".join(judge(tmp_path, "1CB.004").notes)


@pytest.mark.parametrize(
    ("number", "shows", "one", "other", "words"),
    [
        ("1CB.010", "clock", "vcc", "clk", "VCC switches"),
        ("1CB.014", "exchange", "rst", "io", "RST switches"),
        ("1CC.002", "deactivation", "clk", "io", "CLK must run"),
        ("1CC.004", "warm_reset", "clk", "io", "CLK must run"),
    ],
)
def test_swapped_channels_are_not_blamed_on_the_terminal(tmp_path, number, shows, one, other, words):
    write_one(tmp_path, shows, lambda time, volts: (time, volts | {one: volts[other], other: volts[one]}))
    result = judge(tmp_path, number)
    assert result.verdict == "not_testable", result.reason
    assert words in " ".join([result.reason, *result.notes])


def test_one_column_cannot_be_two_contacts(tmp_path):
    path = write_one(tmp_path, "vpp")
    vcc = np.loadtxt(path, delimiter=",", skiprows=2)[:, 1]
    rewrite(path, column(path, "vpp"), lambda _: vcc)
    assert_unusable(judge(tmp_path, "1CB.003"), "VCC and VPP have the same samples")


def test_rounding_cannot_bring_a_fault_within_its_limit(tmp_path):
    path = write_one(tmp_path, "supply", design=replace(GOOD, vcc=4.562, supply_swing=0))
    assert judge(tmp_path, "1CB.017").verdict == "fail"
    for contact in (1, 2):
        rewrite(path, contact, lambda volts: volts.round(1))
    assert_unusable(judge(tmp_path, "1CB.017"), "steps of 0.1 V, too coarse for voltage_v = 0.03")


@pytest.mark.parametrize(("metered", "verdict"), [(None, "not_testable"), (2.5, "pass"), (25, "not_testable")])
def test_a_meter_confirms_a_c6_between_gnd_and_vcc(tmp_path, metered, verdict):
    write(tmp_path, "vpp", design=replace(GOOD, vpp_share=0.5))
    if metered:
        edit_manifest(tmp_path, "# level_v = 2.5", f"level_v = {metered}")
    assert judge(tmp_path, "1CB.003").verdict == verdict


@pytest.mark.parametrize(("share", "rule"), [(2.5, "c6.too-high"), (4.2, "c6.too-high"), (-0.1, "c6.negative")])
def test_a_true_programming_voltage_still_fails(tmp_path, share, rule):
    write_one(tmp_path, "vpp", design=replace(GOOD, vpp_share=share))
    assert [finding.rule for finding in judge(tmp_path, "1CB.003").findings] == [rule]


@pytest.mark.parametrize(("supplied", "declared", "rule"), [("B", "A", "vcc.too-low"), ("A", "B", "vcc.too-high")])
def test_another_class_fails_vcc_and_passes_nothing(tmp_path, supplied, declared, rule):
    write(tmp_path, "supply", "rst_rise", "rst_fall", design=sound_design("emv43", supplied))
    keys, cure = keys_of(sound_design("emv43", declared)), f'set supply_class = "{supplied}"'
    supply = judge(tmp_path, "1CB.017", **keys)
    assert ([finding.rule for finding in supply.findings], cure in supply.reason) == ([rule], True)
    assert_unusable(judge(tmp_path, "1CB.015", **keys), cure)


def test_an_accuracy_that_would_swallow_the_class_is_not_testable(tmp_path):
    design = sound_design("emv43", "C")
    edit_manifest(write(tmp_path, "supply", design=design), "voltage_v = 0.03", "voltage_v = 0.2")
    assert_unusable(judge(tmp_path, "1CB.017", **keys_of(design)), "too coarse for class C, which needs 0.07")
