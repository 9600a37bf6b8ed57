"""emvl1 trace. sigrok's decoders share no code with ours, so they are the judge of the VCD."""

import json
import subprocess
from dataclasses import replace

import pytest

from pytest_emvl1._trace.events import Characters, Contact, Level, Side, Trace
from pytest_emvl1._trace.storage import trace_to_json
from pytest_emvl1._trace.text import rows
from tests.support import need_program

from .runs import played, result, write


def sigrok(vcd, decoder, annotations):
    command = [need_program("sigrok-cli", "sigrok-cli"), "-I", "vcd", "-i", vcd, "-P", decoder, "-A", annotations]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.partition(": ")[2] for line in output.splitlines()]


def uart(vcd, wire, options="baudrate=9600:parity=even"):
    """The bytes that sigrok reads, with "!" after a parity error."""
    words = sigrok(vcd, f"uart:rx={wire}:{options}", "uart=rx-data:rx-parity-err")
    return "".join("!" if word.startswith("Parity") else word for word in words)


def sent(trace, *sides):
    bursts = [event for event in trace.events if isinstance(event, Characters) and event.side in sides]
    return "".join(f"{byte:02X}" + "!" * (i in one.bad_parity) for one in bursts for i, byte in enumerate(one.data))


@pytest.fixture
def export(tmp_path, cli):
    def run(trace, *options):
        (tmp_path / "trace.json").write_text(json.dumps(trace_to_json(trace)))
        assert cli("trace", tmp_path / "trace.json", "--vcd", tmp_path / "trace.vcd", *options) == (0, "")
        return tmp_path / "trace.vcd"

    return run


def test_the_text_is_the_same_however_the_subcase_is_named(failing, cli):
    text = (failing / "traces/1CF.081.10-1_nD.txt").read_text()
    assert ">    3,850  terminal  00 C1 01 FE 3E" in text
    for words in (
        [failing, "1CF.081.10-1(nD)"],
        [failing, "1cf.081.10-1"],
        [failing / "cases/1CF.081.10-1_nD.json"],
        [failing / "traces/1CF.081.10-1_nD.txt"],
    ):
        assert cli("trace", *words) == (0, text)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["1CF.081"], "such subcases: 1CF.081.10-1(nD), "),
        (["1CF.089.05"], "no result for 1CF.089.05. The nearest is 1CF.089.04"),
        (["1CF.089.04", "--clock-edges"], "Add --vcd"),
        (["1CF.089.04", "--vcd", "{}/results.json"], "is left alone"),
    ],
)
def test_a_mistake_gets_its_cure(copy, cli, words, message):
    status, output = cli("trace", copy, *(word.format(copy) for word in words))
    assert status == 2
    assert message in output


def test_a_trace_without_timing_has_no_waveform(tmp_path, cli):
    write(tmp_path, [result("1CF.060.00", trace=replace(played("1CF.089.04").trace, timed=False))])
    status, output = cli("trace", tmp_path, "1CF.060.00", "--vcd", "-")
    assert status == 2
    assert "its bench sees no timing" in output


def test_a_capture_without_rst_shows_its_error_signal_and_its_clock_stop():
    events = [Characters(Side.TERMINAL, [0], b"\xff", 100)]
    events += [Level(1050, Contact.IO, False, Side.CARD), Level(1200, Contact.IO, True, Side.CARD)]
    events += [Level(5000, Contact.CLK, False), Level(9000, Contact.CLK, True), Level(9900, Contact.IO, False)]
    assert [(row.gap, row.lines[0], row.meaning) for row in rows(Trace(events))[1:]] == [
        (10.5, "I/O low", "error signal, 1.5 etu"),
        (50, "CLK off", ""),
        (40, "CLK on, I/O low", ""),
    ]


def test_a_signal_among_characters_counts_from_the_one_that_it_disputes():
    events = [
        Characters(Side.TERMINAL, [0, 1200, 2400, 3600], b"\xff" * 4, 100),
        Level(2250, Contact.IO, False, Side.CARD),
    ]
    assert rows(Trace(events))[1].gap == 10.5


def test_sigrok_reads_the_bytes_of_both_sides(failing, tmp_path, cli):
    trace, vcd = played("1CF.089.04").trace, tmp_path / "session.vcd"
    assert cli("trace", failing, "1CF.089.04", "--vcd", vcd)[0] == 0
    assert uart(vcd, "IO_terminal") == sent(trace, Side.TERMINAL)
    assert uart(vcd, "IO_card") == sent(trace, Side.CARD)
    # I/O falls once more at deactivation, which a UART takes for a character.
    assert uart(vcd, "IO").removesuffix("00") == sent(trace, *Side)


def test_sigrok_sees_wrong_parity_where_the_trace_has_it(export):
    trace = played("1CF.035.00").trace
    assert "!" in sent(trace, Side.CARD)
    assert uart(export(trace), "IO_card") == sent(trace, Side.CARD)


def test_sigrok_reads_the_inverse_convention_at_another_speed(export):
    burst = Characters(Side.CARD, [1000, 2116, 3232], b"\x3f\x65\x01", 93, inverse=True)
    vcd = export(Trace([burst], clock_hz=4_650_000))
    # Its UART cannot invert the data bits alone, so it reads their complement.
    assert uart(vcd, "IO", "baudrate=50000:parity=odd:bit_order=msb-first") == "C09AFE"
    assert "VCC" not in vcd.read_text()


def test_an_error_signal_holds_io_low_and_is_no_character(export):
    events = [Level(0, Contact.IO, True), Characters(Side.TERMINAL, [1000], b"\xff", 100)]
    events += [Level(2050, Contact.IO, False, Side.CARD), Level(2200, Contact.IO, True, Side.CARD)]
    vcd = export(Trace(events, clock_hz=1_000_000))
    assert [time.split(" (")[0] for time in sigrok(vcd, "timing:data=IO", "timing=time")[-2:]] == [
        "50.000 μs",
        "150.000 μs",
    ]
    assert uart(vcd, "IO_card") == ""


def test_clock_edges_give_every_cycle(export):
    vcd = export(Trace([Level(0, Contact.CLK, True), Level(500, Contact.CLK, False)], 4_000_000), "--clock-edges")
    assert sigrok(vcd, "counter:data=CLK:data_edge=rising", "counter=edge_count")[-1] == "500"
