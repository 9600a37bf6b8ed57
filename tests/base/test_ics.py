"""The ICS as people write and save it."""

import json
from dataclasses import fields

import pytest

from pytest_emvl1 import CardIcs, TerminalIcs
from pytest_emvl1._ics.load import load_ics, read_schema
from pytest_emvl1._input.errors import InputError

from ..support import emvl1, run_pytest

CLEAN = """\
format = 1
[product]
kind = "terminal"
vendor = "Société Générale de Lecteurs"
[terminal]
edition = "emv2000"
pps = true
extra_ta1 = ["18", "95"]
on_bwt_timeout = "deactivate"
"""


def read(tmp_path, content):
    path = tmp_path / "my ics.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_ics(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    saved = read(tmp_path, CLEAN.replace("\n", line_end).encode(encoding))
    assert saved.as_used == read(tmp_path, CLEAN).as_used
    assert bool(saved.notices) == (encoding == "cp1252")


def test_a_stray_byte_leaves_the_rest_of_utf8_alone(tmp_path):
    mixed = read(tmp_path, CLEAN.encode().replace(b"Lecteurs", b"No\xebl"))
    assert mixed.product.vendor == "Société Générale de Noël"
    assert "line 4: not UTF-8" in mixed.notices[0]


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[terminal]", "[ Terminal ]"),
        ("pps = true", "PPS = True"),
        ("pps = true", "\tpps\xa0=\xa0TRUE  # yes"),
        ('"emv2000"', '"EMV 2000"'),
        ('"emv2000"', "“emv2000”"),
        ('"emv2000"', '"\uff45mv2000"'),
        ("on_bwt_timeout", "On-BWT-Timeout"),
        ('"deactivate"', '" Deactivate "'),
        ('["18", "95"]', '["0x18", " 95h"]'),
    ],
)
def test_spellings(tmp_path, clean, typed):
    assert read(tmp_path, CLEAN.replace(clean, typed)).as_used == read(tmp_path, CLEAN).as_used


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("on_bwt_timeout", "on_bwt_timout", "unknown key terminal.on_bwt_timout. Did you mean on_bwt_timeout?"),
        ('"deactivate"', '"desactivate"', 'on_bwt_timeout = "desactivate" is not valid. Did you mean "deactivate"?'),
        ("edition", "editon", "unknown key terminal.editon. Did you mean edition?"),
        ("[terminal]", "", "It belongs under [terminal]."),
        ("pps = true", 'pps = "yes"', "It must be true or false, without quotes."),
        ("pps = true", "pps = yes", "line 7: cannot read 'pps = yes'"),
        ("pps = true", "pps = true\nPPS = false", "pps is given twice"),
        ("pps = true", "reaction_timeout_ms = 0", "terminal.reaction_timeout_ms = 0 is not valid"),
        ("pps = true", 'extra_tc2 = ["00"]', "which every terminal must reject"),
        ('"95"', '"9G"', "terminal.extra_ta1: '9G' is not hex"),
        ('"95"', "95", "It must be text in quotes."),
        ("format = 1", "format = 2", "newer than this release reads. Upgrade"),
        ("format = 1", "", "format is missing. Add it: 1."),
        ('kind = "terminal"', 'kind = "card"', "there is a [terminal] table"),
        ("pps = true", "#" * 300_000, "256 KiB at most"),
        ("pps = true", "x = " + "[" * 50_000, "nest 32 levels at most"),
        ("pps = true", "x." * 50_000 + "y = 1", "nest 32 levels at most"),
        ("pps = true", "\0", "not a text file"),
    ],
    ids=lambda text: text[:20].replace("\0", "NUL"),
)
def test_one_message_names_the_file_the_place_and_the_cure(tmp_path, clean, typed, message):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, CLEAN.replace(clean, typed))
    assert str(refusal.value).startswith(str(tmp_path / "my ics.toml"))
    assert message in str(refusal.value)


def test_pytest_shows_the_message_alone(tmp_path):
    run = run_pytest(f"--emvl1-ics={tmp_path / 'absent.toml'}")
    assert run.returncode == pytest.ExitCode.USAGE_ERROR
    assert (run.stdout + run.stderr).strip().splitlines() == [
        f"ERROR: {tmp_path / 'absent.toml'}: cannot read the ICS: No such file or directory. Check the path."
    ]


@pytest.mark.parametrize(("kind", "model"), [("terminal", TerminalIcs), ("card", CardIcs)])
def test_init_writes_every_key_and_never_overwrites(tmp_path, kind, model):
    assert emvl1("init", "--kind", kind, *["--edition=emv43"] * (kind == "terminal"), cwd=tmp_path).returncode == 0
    path = tmp_path / "ics.toml"
    written = path.read_text()
    keys = read_schema()["properties"][kind]["properties"]
    assert isinstance(load_ics(path), model)
    assert set(keys) <= {field.name for field in fields(model)}
    assert all(f"\n{key} = " in written for key in keys)
    again = emvl1("init", cwd=tmp_path)
    assert (again.returncode, path.read_text()) == (2, written)
    assert "exists already" in again.stderr


def test_init_does_not_take_a_kind_for_a_file_name(tmp_path):
    assert "give --kind card" in emvl1("init", "card", cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_schema_for_editors():
    assert json.loads(emvl1("schema").stdout) == read_schema()


def test_a_windows_path_that_toml_reads_as_an_escape(tmp_path):
    card = 'format = 1\n[product]\nkind = "card"\n[card]\ntransaction = "sub\\test.txt"\n'
    with pytest.raises(InputError, match=r'"sub\\test.txt" has a backslash .* single quotes'):
        read(tmp_path, card)
