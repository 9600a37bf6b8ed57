"""A record asserts what the user stated, and names what its verdict leaned on."""

import re
from dataclasses import replace

import pytest

from pytest_emvl1._evidence import rulings
from pytest_emvl1._evidence.model.design import sound_design

from ..support import ROOT
from .support import GOOD, edit_manifest, judge, keys_of, write, write_one


@pytest.mark.parametrize(
    ("nominal", "of_captures", "stated"),
    [("nominal_temperature_c = 24.5", "", "24.5 °C"), ("", "", "not stated"), ("", "temperature_c = 22", "22 °C")],
)
def test_only_a_stated_temperature_is_recorded(tmp_path, nominal, of_captures, stated):
    edit_manifest(write(tmp_path, "rst_rise", "rst_fall"), "nominal_temperature_c = 20", nominal)
    for key in ("shows = ", "paddle = "):
        edit_manifest(tmp_path, key, f"{of_captures}\n{key}")
    result = judge(tmp_path, "1CB.015")
    assert (result.verdict, result.parameters) == ("pass", {"temperature": stated})
    assert set(re.findall(r"[\d.]+ °C", " ".join(result.notes))) == {stated} - {"not stated"}


@pytest.mark.parametrize(
    ("name", "verdict"), [("reference  TERMINAL (simulated)", "pass"), ("Another terminal", "error")]
)
def test_a_named_product_must_be_that_of_the_ics(tmp_path, name, verdict):
    edit_manifest(write(tmp_path), '# name = ""', f'name = "{name}"')
    result = judge(tmp_path, "1CB.002")
    assert result.verdict == verdict, result.reason
    assert (f'evidence for product.name = "{name}"' in result.reason) == (verdict == "error")


def test_a_finer_capture_does_not_hide_a_marginal_one(tmp_path):
    write_one(tmp_path, "transient", design=replace(GOOD, vcc=4.55)).rename(tmp_path / "coarse.csv")
    write_one(tmp_path, "transient", design=replace(GOOD, vcc=4.69))
    with (tmp_path / "evidence.toml").open("a") as manifest:
        manifest.write('[[capture]]\nfile = "coarse.csv"\nshows = "transient"\nload_ma = 1\nstimulus = "square_wave"\n')
        manifest.write("channels = { vcc = 1 }\naccuracy = { voltage_v = 0.2 }\n")
    lowest = next(
        one for one in judge(tmp_path, "1CB.018").measurements if one.name == "VCC (lowest, 1 mA, square wave)"
    )
    assert (lowest.passed, lowest.marginal, lowest.value < 4.6) == (True, True, True)


@pytest.mark.parametrize(
    ("number", "kinds", "design", "names"),
    [
        ("1CB.002", "", GOOD, []),
        ("1CB.001", "recovery", GOOD, [rulings.RECOVERY, rulings.WATCHED]),
        ("1CB.009", "exchange", GOOD, [rulings.CARD_EDGES, rulings.WATCHED]),
        ("1CB.017", "supply", sound_design("emv96"), [rulings.ONE_SET_OF_LIMITS, rulings.WATCHED]),
        ("1CB.017", "supply", sound_design("emv43", "C"), [rulings.CLASS_C_LOAD, rulings.WATCHED]),
        (
            "1CB.018",
            "transient",
            sound_design("emv43"),
            [rulings.PULSES, rulings.SQUARE_WAVE, rulings.CLASS_A_PULSES, rulings.WATCHED],
        ),
    ],
)
def test_a_pass_names_its_rulings(tmp_path, number, kinds, design, names):
    result = judge(write(tmp_path, *kinds.split(), design=design), number, **keys_of(design))
    assert (result.verdict, result.rulings) == ("pass", dict(names))


def test_the_manual_has_every_ruling():
    manual = (ROOT / "docs/reference/evidence-rulings.md").read_text(encoding="utf-8")
    names = [one.name for one in vars(rulings).values() if isinstance(one, rulings.Ruling)]
    assert [name for name in names if f"\n### {name}\n" not in manual] == []
