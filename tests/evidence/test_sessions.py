"""Evidence with either loop-back application, under EMV 4.3, and in several files."""

from dataclasses import replace

import numpy as np
import pytest

from pytest_emvl1._evidence.manifest import load_manifest
from pytest_emvl1._evidence.model import dialogue
from pytest_emvl1._evidence.model.design import sound_design
from pytest_emvl1._input.errors import InputError

from .support import GOOD, edit_manifest, judge, keys_of, write, write_one

EMVCO = sound_design(loopback="emvco")


@pytest.mark.parametrize(("shown", "declared"), [("emvco", "emvco"), ("emvco", "visa"), ("visa", "emvco")])
def test_either_application_will_do(tmp_path, shown, declared):
    result = judge(write(tmp_path, "recovery", design=sound_design(loopback=shown)), "1CB.001", loopback=declared)
    assert result.verdict == "pass", result.reason
    assert (f'set loopback = "{shown}"' in " ".join(result.notes)) == (shown != declared)


def test_emvcos_echo_names_the_misread_byte(tmp_path):
    write_one(tmp_path, "exchange", design=replace(EMVCO, least_high_share=1))
    assert "data byte 3 of 5 came back as 02 instead of 01" in judge(tmp_path, "1CB.008", loopback="emvco").reason


def test_short_responses_prove_nothing_with_emvcos_application(tmp_path, monkeypatch):
    def only_selects(self):
        for _ in range(3):
            self.first_header()
            self._send(b"\x6a\x82", from_card=True)
        self.first_header()

    monkeypatch.setattr(dialogue.Dialogue, "whole_session", only_selects)
    write_one(tmp_path, "exchange", design=EMVCO)
    result = judge(tmp_path, "1CB.008", loopback="emvco")
    assert (result.verdict, "proves nothing" in result.reason) == ("not_testable", True)


@pytest.mark.parametrize(
    ("edition", "io_low_delay", "rules"),
    [
        ("emv2000", 1.0, []),
        ("emv43", 1.0, ["contacts.io-low-before-vcc"]),
        ("emv43", 110e-6, ["contacts.io-low-before-vcc"]),
    ],
)
def test_only_emv43_wants_io_low_before_vcc_goes(tmp_path, edition, io_low_delay, rules):
    write_one(tmp_path, "deactivation", design=replace(sound_design(edition), io_low_delay=io_low_delay))
    assert [finding.rule for finding in judge(tmp_path, "1CC.002", edition=edition).findings] == rules


def test_a_silent_card_does_not_make_a_session_of_5_s(tmp_path):
    def waits(time, volts):
        longer = np.arange(time[0], 5.1, 10e-6)
        rested = np.minimum(longer, time[-1] - 3.6e-3)
        return longer, {contact: np.interp(rested, time, values) for contact, values in volts.items()}

    write_one(tmp_path, "exchange", waits)
    assert "it rests on the operator's statement" in " ".join(judge(tmp_path, "1CB.014").notes)


def test_an_order_that_the_samples_do_not_show_is_not_testable(tmp_path):
    def together(time, volts):
        return time, volts | {name: np.where(time < 100e-6, level, 0.05) for name, level in (("vcc", 5), ("io", 4.9))}

    write_one(tmp_path, "deactivation", together)
    result = judge(tmp_path, "1CC.002", edition="emv43")
    assert (result.verdict, "their order does not show" in result.reason) == ("not_testable", True)


def test_a_connected_c6_fails_emv43_without_any_evidence():
    assert [finding.rule for finding in judge(None, "1CB.003", edition="emv43").findings] == ["c6.connected"]


@pytest.mark.parametrize(("edition", "verdict"), [("emv2000", "fail"), ("emv43", "pass")])
def test_the_edition_decides_on_a_low_of_0_6_v(tmp_path, edition, verdict):
    design = replace(sound_design(edition), clk=replace(GOOD.clk, low=0.6, drop=0.8))
    assert judge(write(tmp_path, "clock", design=design), "1CB.010", **keys_of(design)).verdict == verdict


def in_channel_files(folder):
    """As a LeCroy saves them: the file's name tells the channel."""
    write(folder, "rst_rise", "rst_fall")
    whole = judge(folder, "1CB.015")
    for path in list((folder / "captures").glob("rst-rise*")):
        rows = [line.split(",") for line in path.read_text().splitlines()[2:]]
        for number in (1, 2):
            text = "Time,Ampl\n" + "".join(f"{row[0]},{row[number]}\n" for row in rows)
            path.with_name(f"C{number}{path.name}").write_text(text)
        path.unlink()
    for load in (2, 54):
        name = f"rst-rise-{load}mA-*.csv"
        edit_manifest(folder, f'"captures/{name}"', f'["captures/C1{name}", "captures/c2{name}"]')
    return whole


def test_a_capture_may_have_a_file_for_each_channel(tmp_path):
    whole = in_channel_files(tmp_path)
    result = judge(tmp_path, "1CB.015")
    assert (result.verdict, result.measurements) == ("pass", whole.measurements)


def test_files_go_together_by_what_the_star_stands_for(tmp_path):
    in_channel_files(tmp_path)
    (tmp_path / "captures/C2rst-rise-2mA-01.csv").rename(tmp_path / "captures/C2rst-rise-2mA-02.csv")
    result = judge(tmp_path, "1CB.015")
    assert result.verdict == "not_testable"
    assert "C1rst-rise-2mA-01.csv lacks its file of captures/c2rst-rise-2mA-*.csv" in result.reason
    edit_manifest(tmp_path, "c2rst-rise-2mA-*", "c2rst-rise-2mA-02")
    with pytest.raises(InputError, match="as many \\* as the others"):
        load_manifest(tmp_path)


def test_one_channels_file_cannot_serve_two_captures(tmp_path):
    in_channel_files(tmp_path)
    captures = tmp_path / "captures"
    (captures / "C1rst-rise-54mA-01.csv").write_bytes((captures / "C1rst-rise-2mA-01.csv").read_bytes())
    assert "has the same samples as" in judge(tmp_path, "1CB.015").reason
