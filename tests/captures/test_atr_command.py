import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_emvl1._captures.atr_text import explain
from pytest_emvl1._cli import main
from pytest_emvl1._iso7816.atr import parse_atr
from pytest_emvl1._rules.acceptance import Action, rule_on
from pytest_emvl1._trace.events import Characters, Contact, Level, Side

from ..support import need_file, need_pyscard, run_cases, select

LIST = "/usr/share/pcsc/smartcard_list.txt"
# These cases are about when or how an ATR comes, which its bytes do not show.
NOT_ABOUT_BYTES = range(50, 58)


@pytest.fixture
def run(capsys, monkeypatch):
    def run(*words, piped=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(piped)))
        return main(["atr", *words]), *capsys.readouterr()

    return run


def real_atrs():
    text = need_file(LIST, "pcsc-tools").read_text(encoding="utf-8")
    return [bytes.fromhex(line) for line in re.findall(r"^(?:[0-9A-F]{2} ?)+$", text, re.MULTILINE)]


def demanded(trace, warm):
    """What a passing terminal did after the cold or the warm ATR."""
    rises = [
        index
        for index, event in enumerate(trace.events)
        if isinstance(event, Level) and event[1:3] == (Contact.RST, True)
    ]
    for event in trace.events[rises[warm] + 1 :]:
        if isinstance(event, Characters) and event.side is Side.TERMINAL:
            return Action.ACCEPT
        if isinstance(event, Level) and event[1:3] in ((Contact.RST, True), (Contact.VCC, False)):
            return Action.WARM_RESET if event.high else Action.DEACTIVATE
    return None


def test_the_ruling_is_what_each_1ce_subcase_demands():
    results = run_cases("reference", "1CE")
    judged = [one for one in select("1CE") if int(one.case[4:]) not in NOT_ABOUT_BYTES]
    assert len(judged) > 150
    for subcase in judged:
        result, ruling = results[subcase.number], rule_on(parse_atr(subcase.atr), subcase.warm)
        assert result.verdict == "pass", subcase.number
        assert ruling.action is demanded(result.trace, subcase.warm), subcase.number
        if ruling.objections:
            (cited,) = [one for one in ruling.objections if subcase.case in one.cited(subcase.warm)][:1]
            assert bool(cited.unless) == bool(subcase.needs), subcase.number


def test_an_atr_is_explained_byte_by_byte(run):
    assert run("3B F2 13 00 FF 91 81 31 FE 45 80 00 35")[1] == (
        "ATR  3B F2 13 00 FF 91 81 31 FE 45 80 00 35\n"
        "\n"
        "  TS   3B  direct convention\n"
        "  T0   F2  TA1, TB1, TC1, TD1 follow; 2 historical bytes\n"
        "  TA1  13  F = 372, D = 4: an etu of 93 cycles, CLK up to 5 MHz\n"
        "  TB1  00  no VPP\n"
        "  TC1  FF  shortest guard time: the terminal's characters are 12 etu apart in T=0, and 11 in T=1\n"
        "  TD1  91  protocol T=1; TA2, TD2 follow\n"
        "  TA2  81  specific mode: T=1 at the speed of TA1; the card cannot change mode\n"
        "  TD2  31  protocol T=1; TA3, TB3 follow\n"
        "  TA3  FE  IFSC = 254\n"
        "  TB3  45  BWI = 4, CWI = 5: BWT = 15,371 etu at D = 1, CWT = 43 etu\n"
        "  hist 80  historical bytes, as compact TLV objects\n"
        "       00  tag 0\n"
        "  TCK  35  wrong: it must be 04\n"
        "\n"
        "After a cold reset an EMV terminal must reject the card and deactivate it.\n"
        "  - TCK is 35, and must be 04 (1CE.081).\n"
        "\n"
        "After a warm reset an EMV terminal must reject the card and deactivate it.\n"
        "  - TCK is 35, and must be 04 (1CE.082).\n"
    )


def test_cold_and_warm_differ_and_the_ics_may_decide(run):
    out = run("3B600500")[1]
    assert "cold reset an EMV terminal must reject the ATR and give a warm reset.\n  - TB1 is 05" in out
    assert "warm reset an EMV terminal must accept the ATR." in out
    assert "unless its ICS says otherwise" in run("3B E0 00 00 40 FF")[1]


@pytest.mark.parametrize(
    "pasted",
    [
        "3b60000f",
        "3B:60:00:0F",
        "ATR: 3B 60 00 0F",
        "{0x3B, 0x60, 0x0, 0xF}",
        "3B.60.00.0F",
        "<3b60 000f>",
        "3B\xa060\n00\t0Fh",
    ],
)
def test_hex_as_people_paste_it(run, pasted):
    assert run(pasted) == run("3B", "60", "00", "0F")
    assert run(pasted)[0] == 0


LONG = "3B FF 13 00 00 81 31 FE 45 41 42 43 44 45 46 23 30 31 32 33 34 35 36 37 C1"
SHORT, T1 = "3B 10 11", "3B E0 00 00 81 31 20 45 35"


@pytest.mark.parametrize(
    ("pasted", "atrs"),
    [
        ("{ 0x3B, 0xE0, 0x00, 0x00,\n  0x81, 0x31, 0x20, 0x45, 0x35 }\n[59, 16, 17]", [T1, SHORT]),
        ("const uint8_t atr[3] = {\n\t0x3B, /* TS */\n\t0x10u, // T0\n\t17,\n};", [SHORT]),
        ("u8 atrs[][9] = {\n {0x3b, 0x10, 0x11},\n {0x3b,0xe0,0,0,0x81,0x31,0x20,0x45,0x35}\n};", [SHORT, T1]),
        ("new byte[] {(byte) 0x3B, (byte)0xE0, 0, 0, (byte) 0x81, 0x31, 0x20, 0x45, 0x35};", [T1]),
        ("ATR = [59, -32, 0, 0, -127, 49, 32, 69, 53]", [T1]),
        ("59 16 17", [SHORT]),
        ("b';\\xe0\\x00\\x00\\x811 E5'", [T1]),
        ("3B E0 00 00 81\n31 20 45 35\n3B 10 11", [T1, SHORT]),
        ("Mar  5 10:20:30 lab pcscd[812]: eventhandler.c:421:EHStatusHandlerThread() Card ATR: 3B 10 11", [SHORT]),
        ("00000012 [0x3f00aa10] reader #0: ATR (3 bytes): 3b:10:11 (T=0)", [SHORT]),
        ("2024-03-05 10:20:30 3B1011", [SHORT]),
        ("  ATR: \x1b[35m3B 10 11\x1b[0m", [SHORT]),
        ("I/Card(  812): atr=3B1011, protocol=0", [SHORT]),
        (
            "00000000  3b ff 13 00 00 81 31 fe  45 41 42 43 44 45 46 23  |;.....1.EABCDEF#|\n"
            "00000010  30 31 32 33 34 35 36 37  c1                       |01234567.|\n00000019",
            [LONG],
        ),
        (
            "00000000: 3bff 1300 0081 31fe 4541 4243 4445 4623  ;.....1.EABCDEF#\n"
            "00000010: 3031 3233 3435 3637 c1                   01234567.",
            [LONG],
        ),
        ("0000   3b 10 11   ;..\n0000   3b e0 00 00 81 31 20 45 35   ;....1 E5", [SHORT, T1]),
    ],
)
def test_atrs_from_logs_source_code_and_dumps(run, pasted, atrs):
    for status, out, error in (run(piped=pasted.encode()), run(pasted)):
        assert (re.findall("^ATR  (.*)", out, re.MULTILINE), status, error) == (atrs, 0, "")


@pytest.mark.parametrize("words", [[T1, SHORT], [T1.replace(" ", ""), "3b1011"], f"{T1} {SHORT}".split()])
def test_two_atrs_as_arguments(run, words):
    assert re.findall("^ATR  (.*)", run(*words)[1], re.MULTILINE) == [T1, SHORT]


def test_emv_43_rejects_a_ta2_that_names_another_protocol(run):
    out = " ".join(run("3B E0 00 00 10 81")[1].split())
    assert "cold reset an EMV terminal must accept the ATR, unless it follows EMV 4.3." in out
    assert "EMV 4.3 rejects it: TA2 names T=1, and must name the first protocol offered, T=0 (EMV43.001)" in out
    assert "(EMV43.002). Such a terminal must reject the card and deactivate it." in out
    assert "4.3" not in run("3B E0 00 00 10 80")[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_atr_a_line(run, encoding):
    status, out, error = run(piped="3B 00\r\n\r\n# mine\r\n\t3F 00\r\n3B 0G\r\n3B 01 AA".encode(encoding))
    assert re.findall("^ATR  (.*)", out, re.MULTILINE) == ["3B 00", "3F 00", "3B 01 AA"]
    assert (status, error) == (2, "emvl1: standard input, line 5: '0G' is not hex: use the digits 0-9 and A-F.\n")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "holds no ATR"),
        (["3B 6"], "odd number"),
        ([" "], "no bytes"),
        (["3B .. 00"], "wildcards"),
        (["[59, 300]"], "not a byte"),
        (["ATR: 3B 60 0O 00"], "not hex"),
        (["00" * 300], "300 bytes"),
    ],
)
def test_what_is_no_atr(run, words, cause):
    status, out, error = run(*words)
    assert (status, out) == (2, "")
    assert cause in error


def test_the_whole_of_smartcard_list_gets_through(run):
    status, out, _ = run(piped=need_file(LIST, "pcsc-tools").read_bytes())
    assert status == 0
    assert [bytes.fromhex(found) for found in re.findall("^ATR  (.*)", out, re.MULTILINE)] == real_atrs()


def test_the_interface_bytes_agree_with_pyscard():
    need_pyscard()
    from smartcard.ATR import ATR

    well_formed = [atr for atr in map(parse_atr, real_atrs()) if len(atr.raw) == atr.announced_length]
    assert len(well_formed) > 3_000
    for atr in well_formed:
        theirs = ATR(list(atr.raw))
        named = {
            f"T{letter}{level}": value
            for letter in "ABCD"
            for level, value in enumerate(getattr(theirs, f"T{letter}"), start=1)
            if value is not None
        }
        printed = re.findall(r"^  (T[A-D]\d+) +(\w\w)", explain(atr), re.MULTILINE)
        assert {name: int(value, 16) for name, value in printed} == named, atr.raw.hex()


@given(st.sampled_from([b"\x3b", b"\x3f", b"\x00"]), st.binary(max_size=40))
def test_every_byte_of_anything_is_explained_once(ts, rest):
    rows = explain(parse_atr(ts + rest)).split("\n\n")[1]
    shown = re.findall(r"^  [\w ]{4} ((?:[0-9A-F]{2} )+) ", rows, re.MULTILINE)
    assert bytes.fromhex("".join(shown)) == ts + rest
