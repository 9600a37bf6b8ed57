"""A channel is taken for what it carries, whatever it is called and however fast it runs."""

import subprocess

import numpy as np
import pytest

from pytest_emvl1._captures.decode import Decoder, decode_all
from pytest_emvl1._captures.files.formats import open_capture
from pytest_emvl1._captures.files.signals import Capture, Chunk, Edges
from pytest_emvl1._cli import main
from pytest_emvl1._iso7816.block import Block
from pytest_emvl1._trace.events import Characters, Trace

from ..support import need_program
from .recording import (
    ALL,
    ATR_T1,
    CARD,
    CLK,
    IO,
    RST,
    TERMINAL,
    VCC,
    Line,
    decode,
    levels,
    record,
    sent,
    vcd_text,
    write_sigrok,
)

TRACE = Line().select().deactivate().trace
EDGES, END = record(TRACE)
ACTIVE_HIGH, ACTIVE_LOW = (Edges(first, np.array([2e-7])) for first in (True, False))
SYSTEM_CLOCK = Edges(False, np.arange(0, END, 1 / 16e6))


def read(channels, end=END, **chosen):
    edges = list(channels.values())
    capture = Capture("a", "", list(channels), lambda at: iter([Chunk(0, end, [edges[i] for i in at])]), 1e-9)
    decoder = Decoder(capture, {IO: chosen["io"]} if chosen else {})
    decoded = decode_all(decoder)
    return decoded, {contact: capture.channels[at] for contact, at in decoder.setup.channels.items()}


@pytest.mark.parametrize(
    ("channels", "note"),
    [
        ({"rst": ACTIVE_HIGH, "sc_io": IO, "sc_rst": RST, "sc_vcc": VCC}, ""),
        ({"rst_n": ACTIVE_LOW, "io": IO, "cardRst": RST}, ""),
        ({"reset": ACTIVE_LOW, "io": IO, "D3": RST}, "'reset' is not taken for RST"),
        ({"rst_n": ACTIVE_LOW, "sim_io": IO}, "'rst_n' is not taken for RST"),
        ({"sys_rst_n": ACTIVE_LOW, "io": IO}, "'sys_rst_n' is not taken for RST"),
        ({"clk": SYSTEM_CLOCK, "io": IO, "D2": CLK}, ""),
        ({"clk": SYSTEM_CLOCK, "io": IO}, "CLK (clk) is left out: an etu of the ATR lasts 744 of its cycles"),
        ({"data": ACTIVE_HIGH, "D1": IO, "RST": RST}, "'data' is not taken for I/O"),
        ({"vcc_n": ACTIVE_HIGH, "io": IO, "RST": RST}, "'vcc_n' is not taken for VCC"),
        ({"IO": CLK, "CLK": IO}, ""),
        ({"IO": IO, "RST": VCC, "VCC": RST}, "rise in each other's place"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_name_is_checked_against_what_the_channel_carries(channels, note):
    decoded, found = read({name: EDGES[one] if isinstance(one, str) else one for name, one in channels.items()})
    assert found == {one: name for name, one in channels.items() if isinstance(one, str)}
    assert (sent(decoded.trace), decoded.findings) == (sent(TRACE), [])
    assert note in " ".join(decoded.notes)


def by_direction(line):
    def of(side):
        events = [one for one in line.trace.events if not isinstance(one, Characters) or one.side is side]
        return record(Trace(events, line.trace.clock_hz), (IO,))[0][IO]

    return of(CARD), of(TERMINAL), record(line.trace)[1]


@pytest.mark.parametrize(
    "line",
    [
        Line().terminal("80 3C 00 00 02").card("3C", 16).terminal("3B 22", 16).card("90 00", 16),
        Line("3B 60 05 00").warm_reset("3F 60 00 00").select(),
        Line("3B F0 13 00 00 10 80").speed(93).select(),
        Line().terminal("FF 00 FF").card("FF 00 FF").select(),
        Line(ATR_T1).start_t1().terminal(Block(0, b"\0\x44\0\0")).card(Block(0, b"\x90\0")),
    ],
    ids=["T=0", "warm", "specific mode", "PPS", "T=1"],
)
def test_a_channel_for_each_direction_is_joined_and_tells_the_sender(line):
    card, terminal, end = by_direction(line)
    for channels, chosen in (
        ({"D0": terminal, "D1": card}, {}),
        ({"io_out": terminal.inverted(), "io_in": card}, {}),
        ({"DATA": terminal, "rx": card}, {}),
        ({"a": terminal, "b": card}, {"io": "a,b"}),
    ):
        decoded, _ = read(channels, end, **chosen)
        assert sent(decoded.trace) == sent(line.trace), list(channels)
        assert all(message.sure for message in decoded.messages)
        assert [one for one in decoded.findings if one.side is TERMINAL] == []


def test_a_copy_of_one_direction_or_a_console_is_not_joined():
    _, terminal, _ = by_direction(Line().select().deactivate())
    console = record(Line("").card(b"ATR is good\r\n", 70, spacing=10, bad=(0, 1, 3)).trace, (IO,))[0][IO]
    decoded = read({"io": EDGES[IO], "tx": terminal, "uart": console})[0]
    assert sent(decoded.trace) == sent(TRACE)


def test_with_the_terminals_direction_missing_it_is_not_blamed():
    card, _, end = by_direction(Line().select("61 02").terminal("00 C0 00 00 02").card("C0 6F 00 90 00"))
    assert read({"io": card}, end)[0].findings == []


@pytest.mark.parametrize("contacts", [(IO,), (IO, RST, VCC), ALL], ids="+".join)
@pytest.mark.parametrize("hz", [32_768, 50e6, 200e6, 1e9])
def test_a_simulated_clock_of_any_speed(hz, contacts):
    line = Line()
    for _ in range(1 if CLK in contacts else 8):
        line.select()
    line.trace.clock_hz = hz
    decoded = decode(line, contacts)
    assert sent(decoded.trace) == sent(line.trace)
    assert {one.finding.rule for one in decoded.findings} <= {"contacts.clock-frequency"}


@pytest.mark.parametrize("contacts", [ALL, (IO, CLK, RST), (IO, RST, VCC)], ids="+".join)
@pytest.mark.parametrize("lead", [0.25, 2, 20])
def test_an_activation_that_opens_the_recording_is_judged(lead, contacts):
    line = Line("")
    line.trace, line.now = Trace(clock_hz=4_000_000), 0
    line.set(VCC, True, 0).set(CLK, True, 0).set(IO, True, 0).set(RST, True, 256).answer("3B 60 00 00")
    edges, end = record(line.trace, contacts)
    shift = edges[IO].times[0] - lead / 4e6
    decoded, _ = read({contact.value: Edges(False, one.times - shift) for contact, one in edges.items()}, end)
    # With neither VCC nor a pause before it, CLK may have run for long.
    wanted = [] if lead < 1 and VCC not in contacts else [("contacts.cold-reset-short", "ISO/IEC 7816-3")]
    assert [(one.finding.rule, one.standard) for one in decoded.findings] == wanted


def test_the_atr_is_found_before_dense_traffic_in_small_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("pytest_emvl1._captures.files.vcd._BLOCK_CHARACTERS", 2_000)
    line = Line("3B 10 97").terminal("FF 10 97 78").card("FF 10 97 78").speed(8)
    for _ in range(5):
        line.terminal("00 B0 00 00 FF").card("B0" + "55" * 255 + "90 00")
    (tmp_path / "a.vcd").write_text(vcd_text(line.trace))
    assert sent(decode_all(Decoder(open_capture(tmp_path / "a.vcd"), {})).trace) == sent(line.trace)


SHORT = Line(reset_low=400, delay=400).trace


@pytest.mark.parametrize(
    "options",
    [
        "",
        ":time=true:dedup=true",
        ":label=channel:time=true:dedup=true",
        ":label=off:time=true:dedup=true:value=;:comment=#",
        ":label=channel",
        ":header=false",
        ":header=false:label=channel:time=true:dedup=true",
    ],
)
def test_each_form_of_sigrok_clis_csv(tmp_path, options):
    source, path = write_sigrok(tmp_path / "a.sr", SHORT, (IO, RST), rate=600_000), tmp_path / "a.csv"
    subprocess.run(
        [need_program("sigrok-cli", "sigrok-cli"), "-i", source, "-O", f"csv{options}", "-o", path], check=True
    )
    decoder = Decoder(open_capture(path), {})
    assert sent(decode_all(decoder).trace) == sent(SHORT)
    if "header=false" in options:
        assert "neither a sample rate nor a unit of time" in " ".join(decoder.notes())
    else:
        assert (decoder.setup.hz, decoder.capture.channels) == (pytest.approx(4e6, rel=0.005), ["I/O", "RST"])


def test_a_file_for_each_channel_is_decoded_as_one(tmp_path, capsys):
    edges, end = record(SHORT, (IO, RST))
    times = np.arange(0, end, 4e-6)
    for number, one in enumerate(edges.values(), start=2):
        rows = "".join(f"{time:e},{level * 3.3}\n" for time, level in zip(times, levels(one, times), strict=True))
        (tmp_path / f"C{number}card00000.csv").write_text(f"Time,Ampl\n{rows}")
    assert main(["decode", *map(str, sorted(tmp_path.iterdir()))]) == 0
    assert "I/O is 'C2', RST is 'C3'" in capsys.readouterr().out
