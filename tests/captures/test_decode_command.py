import json
import tracemalloc
from pathlib import Path

import pytest

from pytest_emvl1._captures import batches
from pytest_emvl1._captures.files import vcd
from pytest_emvl1._cli import decode as command
from pytest_emvl1._cli import main
from pytest_emvl1._trace.storage import trace_from_json, trace_to_json

from .recording import CARD, SELECT, Line, sent, vcd_text

STORED = Path(__file__).with_name("decoded-format-1.json")


@pytest.fixture
def run(tmp_path, capsys):
    def run(line, *options):
        (tmp_path / "a.vcd").write_text(vcd_text(line.trace))
        status = main(["decode", str(tmp_path / "a.vcd"), *map(str, options)])
        return status, *capsys.readouterr()

    return run


def hasty():
    return Line().select("61 01").terminal("00 C0 00 00 01", 13).card("C0 6F 90 00").deactivate()


def test_the_text_has_the_trace_the_apdus_and_the_rules(run):
    status, out, _ = run(hasty())
    assert status == 0
    assert "I/O is 'I/O', RST is 'RST', VCC is 'VCC'. CLK is taken from the etu to run at 4.000 MHz." in out
    assert "      17.730        24  terminal  00 A4 04 00 07                       header of SELECT\n" in out
    assert "  > 00 A4 04 00 07 A0 00 00 00 03 10 10\n" in out
    assert "      T=0: 00 C0 00 00 01 < 6F 90 00\n  < 6F 90 00\n" in out
    assert "ISO/IEC 7816-3 rules: none broken\n\nEMV rules: 1 broken\n  Turnaround, by the terminal, at " in out


def test_check_fails_on_a_broken_rule(run):
    assert [run(hasty(), "--check")[0], run(hasty(), "--check", "--rules=iso")[0]] == [1, 0]
    assert run(Line().select(), "--check")[0] == 0


def test_a_sim_is_not_held_to_emv_unless_asked(run):
    sim = Line("3B 80 80 1F C7 D8").terminal("00 A4 00 0C 02").card("A4", 12).terminal("3F 00").card("90 00")
    status, out, _ = run(sim, "--check")
    assert status == 0
    assert "EMV rules: not applied" in out
    assert "1CE.064" in run(sim, "--rules=EMV")[1]
    assert "EMV rules, which hold only if this is a payment session" in run(Line())[1]


def test_the_json_is_format_1_and_emvl1_trace_reads_it(run, capsys):
    written, stored = json.loads(run(hasty(), "--json", "-")[1]), json.loads(STORED.read_text())
    assert written | {"capture": "a.vcd", "findings": stored["findings"]} == stored
    (finding,), (released,) = written["findings"], stored["findings"]
    assert finding.pop("text").startswith(released.pop("text")[:-1])
    assert finding.items() >= released.items()
    assert finding["rule_id"] == "t0.turnaround"
    assert sent(trace_from_json(stored["trace"])) == sent(hasty().trace)
    assert main(["trace", str(STORED)]) == 0
    assert "header of GET RESPONSE" in capsys.readouterr().out


def test_the_diagram_has_the_findings_and_says_when_it_is_cut(run, tmp_path, monkeypatch):
    page = tmp_path / "new" / "page.html"
    run(hasty(), "--html", page)
    assert "EMV, Turnaround: The terminal must" in page.read_text()
    monkeypatch.setattr(batches, "_BATCH", 1)
    monkeypatch.setattr(command, "MOST_DRAWN_CHARACTERS", 12)
    run(hasty(), "--html", page)
    assert "Only about the first 12 characters" in page.read_text()


def test_batches_do_not_show_in_the_output(run, monkeypatch):
    line = hasty().activate("3F 60 00 00").terminal("00 A4").signal(CARD).terminal(SELECT[3:]).card("6A 82")
    whole = run(line), run(line, "--json", "-")
    monkeypatch.setattr(batches, "_BATCH", 1)
    assert (run(line), run(line, "--json", "-")) == whole


def test_a_failure_leaves_earlier_files_as_they_were(run, tmp_path, monkeypatch):
    assert "must be different files" in run(Line(), "--json", tmp_path / "a.vcd")[2]
    monkeypatch.setattr(vcd, "_BLOCK_CHARACTERS", 200)
    line = Line()
    for _ in range(20):
        line.select()
    (tmp_path / "a.vcd").write_text(vcd_text(line.trace) + "#1")
    (tmp_path / "old.json").write_text("old")
    assert main(["decode", str(tmp_path / "a.vcd"), "--json", str(tmp_path / "old.json")]) == 2
    assert {path.name: path.read_text() for path in tmp_path.glob("*json*")} == {"old.json": "old"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--atr", "3B 6"], "--atr: '6' has an odd"),
        (["--atr", "3B 60"], "not a whole ATR"),
        (["--html", "."], "folder"),
    ],
)
def test_a_bad_option(run, options, cause):
    status, _, error = run(Line(), *options)
    assert status == 2
    assert cause in error


def test_a_reset_line_that_never_rises_is_named(tmp_path, capsys):
    (tmp_path / "a.vcd").write_text(vcd_text(Line().select().trace).replace('1"', '0"'))
    assert main(["decode", str(tmp_path / "a.vcd")]) == 0
    assert "'RST' is not taken for RST, as it is not high during the ATR" in capsys.readouterr().out
    assert main(["decode", str(tmp_path / "a.vcd"), "--rst=RST"]) == 2
    assert "--rst=none" in capsys.readouterr().err


def test_memory_does_not_grow_with_the_traffic(tmp_path, monkeypatch):
    monkeypatch.setattr(vcd, "_BLOCK_CHARACTERS", 5_000)
    monkeypatch.setattr(batches, "_BATCH", 20)
    monkeypatch.setattr("sys.stdout", (tmp_path / "out.txt").open("w"))
    peaks = []
    for commands in (10, 150, 600):
        line = Line()
        for _ in range(commands):
            line.select()
        (tmp_path / "a.vcd").write_text(vcd_text(line.trace))
        tracemalloc.start()
        main(["decode", str(tmp_path / "a.vcd"), "--json", str(tmp_path / "a.json")])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize("options", [[], ["--clock-edges"]])
def test_the_vcd_of_emvl1_trace_decodes_to_the_same_session(tmp_path, capsys, options):
    (tmp_path / "a.json").write_text(json.dumps(trace_to_json(hasty().trace)))
    assert main(["trace", str(tmp_path / "a.json"), "--vcd", str(tmp_path / "a.vcd"), *options]) == 0
    capsys.readouterr()
    assert main(["decode", str(tmp_path / "a.vcd"), "--json", "-"]) == 0
    assert sent(trace_from_json(json.loads(capsys.readouterr().out)["trace"])) == sent(hasty().trace)
