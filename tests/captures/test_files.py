"""Every file format reads the same session, and a bad file gets its cause."""

import re
import subprocess
import zipfile
from functools import cache

import pytest

from pytest_emvl1._captures.decode import Decoder, decode_all
from pytest_emvl1._captures.files import vcd
from pytest_emvl1._captures.files.formats import open_capture
from pytest_emvl1._input.errors import InputError

from ..support import need_program
from .recording import ALL, CLK, IO, RST, VCC, Line, saleae_text, scope_text, sent, vcd_text, write_sigrok

TRACE = Line().select().deactivate().trace
NUMBERED = {VCC: "D0", RST: "D1", CLK: "D2", IO: "D3"}


def read(path, **chosen):
    decoder = Decoder(open_capture(path), {globals()[key.upper()]: name for key, name in chosen.items()})
    return decode_all(decoder), {
        contact: decoder.capture.channels[at] for contact, at in decoder.setup.channels.items()
    }


def assert_reads(path, **chosen):
    decoded, channels = read(path, **chosen)
    assert sent(decoded.trace) == sent(TRACE)
    assert decoded.findings == []
    return channels


def saved(tmp_path, content, name="capture.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@cache
def text_of(writer):
    return writer(TRACE)


@pytest.fixture(scope="module")
def sigrok(tmp_path_factory):
    return write_sigrok(tmp_path_factory.mktemp("sigrok") / "capture.sr", TRACE, names=NUMBERED)


def test_channels_are_told_by_what_they_carry(sigrok):
    assert assert_reads(sigrok) == NUMBERED


def test_channels_are_chosen_in_any_spelling_or_left_out(sigrok):
    assert assert_reads(sigrok, io="d3", clk="2", rst="none", vcc="Channel 0") == {IO: "D3", CLK: "D2", VCC: "D0"}


def test_channels_are_told_by_their_names(tmp_path):
    names = {IO: "SIM_I/O", RST: "nRESET", VCC: "Card Vdd"}
    text = vcd_text(TRACE, names=names).replace('0"', '1"').replace("0#", "1#")
    assert assert_reads(saved(tmp_path, text)) == names


def test_wide_samples_in_parts_that_split_them(tmp_path):
    assert_reads(write_sigrok(tmp_path / "wide.sr", TRACE, (IO, RST), 1e6, width=2, first_bit=7, part=10_001))


@pytest.mark.parametrize("output", ["srzip", "vcd"])
def test_files_that_sigrok_cli_writes(sigrok, tmp_path, output):
    program, path = need_program("sigrok-cli", "sigrok-cli"), tmp_path / "converted"
    subprocess.run([program, "-i", sigrok, "-O", output, "-o", path], check=True)
    assert assert_reads(path) == NUMBERED


def test_sigrok_cli_reads_our_test_captures_as_we_do(sigrok):
    program = need_program("sigrok-cli", "sigrok-cli")
    uart = "uart:rx=D3:baudrate=10753:parity=even"
    printed = subprocess.run([program, "-i", sigrok, "-P", uart, "-A", "uart=rx-data"], capture_output=True, text=True)
    assert bytes(value for _, value in sent(TRACE)) in bytes.fromhex(printed.stdout.replace("uart-1:", ""))


def european(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("writer", [vcd_text, saleae_text, scope_text])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-16-be"),
        lambda text: european(text).rstrip().encode("cp1252"),
    ],
    ids=["clean", "BOM", "UTF-16 CRLF", "UTF-16 CR", "European"],
)
def test_text_as_people_save_it(tmp_path, writer, save):
    channels = assert_reads(saved(tmp_path, save(text_of(writer))))
    assert RST in channels


def test_a_saleae_export_with_clk(tmp_path):
    assert len(assert_reads(saved(tmp_path, saleae_text(TRACE, ALL, 25e6)))) == 4


def test_a_simulator_dump(tmp_path, monkeypatch):
    monkeypatch.setattr(vcd, "_BLOCK_CHARACTERS", 50)
    text = (
        text_of(vcd_text)
        .replace("1 ns", "\n1ns\n")
        .replace("$upscope", "$var reg 8 b bus [7:0] $end $var real 64 #r v $end $upscope")
    )
    text = re.sub(r"^1!", "z!\nb1010 b\nr1.5e3 #r", text, flags=re.M).replace('\n1"', '\nb1 "')
    text = text.replace("#0\n", "#0\n$dumpvars x! $end\n$comment\n" + "#5 1! is no change\n" * 9 + "$end\n")
    assert assert_reads(saved(tmp_path, text)) == {IO: "I/O", RST: "RST", VCC: "VCC"}


def test_a_dump_that_ends_with_its_last_edge(tmp_path):
    trace = Line().select("6A 83").trace
    text = vcd_text(trace).rpartition("#")[0]
    assert sent(read(saved(tmp_path, text))[0].trace) == sent(trace)


def test_the_sampling_behind_a_fine_timescale_is_allowed_for(tmp_path):
    path = saved(tmp_path, vcd_text(TRACE, rate=125_000))
    assert Decoder(open_capture(path), {}).setup.resolution == 8e-6
    assert_reads(path)


def rezipped(sigrok, tmp_path, change):
    with zipfile.ZipFile(sigrok) as old, zipfile.ZipFile(tmp_path / "changed.sr", "w") as new:
        for name, content in change({name: old.read(name) for name in old.namelist()}).items():
            if content is not None:
                new.writestr(name, content)
    return tmp_path / "changed.sr"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda parts: parts | {"version": b"3"}, "sigrok format '3'"),
        (lambda parts: parts | {"logic-1-1": None}, "parts .* are missing"),
        (lambda parts: parts | {"metadata": b"nonsense"}, "does not describe a device"),
        (lambda parts: parts | {"metadata": parts["metadata"].replace(b"16 MHz", b"0 Hz")}, "no sample rate"),
        (lambda parts: parts | {"metadata": parts["metadata"].replace(b"size=1", b"size=0")}, "unitsize = 0"),
        (lambda parts: parts | {"metadata": parts["metadata"].replace(b"\nprobe", b"\nanalog")}, "no logic channel"),
        (lambda parts: {"meta.json": b"{}"}, "Saleae's own format"),
        (lambda parts: {"header": b"", "session": b"{}", "L-0/0": b""}, "DSView's own format.*Export"),
        (lambda parts: {"xl/workbook.xml": b""}, "workbook"),
        (lambda parts: {"notes.txt": b""}, "no sigrok session"),
    ],
)
def test_a_bad_sigrok_file(sigrok, tmp_path, change, cause):
    with pytest.raises(InputError, match=f"changed.sr: .*{cause}"):
        read(rezipped(sigrok, tmp_path, change))


def test_channels_that_a_sigrok_file_only_lists_are_named(sigrok, tmp_path):
    listed = b"probe9=8\nprobe10=9\nanalog17=A0\n"
    decoded, _ = read(rezipped(sigrok, tmp_path, lambda parts: parts | {"metadata": parts["metadata"] + listed}))
    assert sent(decoded.trace) == sent(TRACE)
    assert "only the first 8 probes: '8', '9'" in decoded.notes[0]
    assert "they are analog: 'A0'" in decoded.notes[1]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda raw: raw[:-300], "truncated"), (lambda raw: raw[:2_000] + bytes(50) + raw[2_050:], "samples are damaged")],
)
def test_a_damaged_sigrok_file(sigrok, tmp_path, spoil, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, spoil(sigrok.read_bytes())))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:60], r"truncated before \$enddefinitions"),
        (lambda text: text[:-4], r"line \d+: the file is truncated"),
        (lambda text: text.replace("1 ns", "1 week"), r"no usable \$timescale"),
        (lambda text: text.replace("wire 1", "wire 8"), "no one-bit signal"),
        (lambda text: text.replace("#0\n", "#0\noops\n"), "line 9: 'oops' is neither"),
        (lambda text: text.replace("#0\n", "#0.5\n"), "line 8: '#0.5' is not a whole number"),
        (lambda text: text + "#7\n", "'#7' goes back in time"),
        (lambda text: text.replace("1!", "0!"), "no ATR was found .*'I/O' has 0"),
        (lambda text: text.partition("#0")[0], "no ATR was found"),
        (lambda text: "", "empty"),
        (lambda text: "Dear all,\nthe capture follows.\n", "The formats that can be decoded"),
        (lambda text: bytes(range(256)), "not a text file"),
        (lambda text: b"<SALEAE>\0\0", "Saleae's binary export"),
        (lambda text: "Time [s],Channel 0\n2024-01-01T10:00:00.1+00:00,1\n", "its times are dates"),
        (lambda text: 'name,type,start_time,duration,"data"\n', "protocol analyser"),
        (lambda text: "Time [s], Analyzer Name, Decoded Protocol Result\n0.1,Async Serial,0x3B\n", "protocol analyser"),
        (lambda text: "Id,Time[ns],0:UART: RX/TX\n1,400.00,3B\n", "protocol analyser"),
        (lambda text: b"\x7f\x01\x0a\x01\x0dData save2\0", "Saleae's own format"),
        (lambda text: b"\xd4\xc3\xb2\xa1\2\0\4\0", "pcap"),
        (lambda text: b"\n\r\r\n\x1c\0\0\0M<+\x1a", "pcap"),
    ],
)
def test_a_bad_text_file(tmp_path, spoil, cause):
    with pytest.raises(InputError, match=f"capture.txt.*{cause}"):
        read(saved(tmp_path, spoil(text_of(vcd_text))))


def test_two_channels_like_io_need_a_choice(tmp_path):
    text = vcd_text(TRACE, (IO,), names=NUMBERED).replace("$upscope", "$var wire 1 % D4 $end $upscope")
    path = saved(tmp_path, re.sub(r"^(\d)!", r"\1! \1%", text, flags=re.M))
    with pytest.raises(InputError, match=r"'D3', 'D4' all look like I/O.*--io"):
        read(path)
    assert assert_reads(path, io="D4") == {IO: "D4"}


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        ({"io": "D9"}, "--io D9 names no single channel. The file has 'D3'"),
        ({"io": "D3", "rst": "D3"}, "two contacts"),
        ({"rst": "D2"}, "taken for RST changes"),
    ],
)
def test_a_wrong_choice(sigrok, chosen, cause):
    with pytest.raises(InputError, match=cause):
        read(sigrok, **chosen)
