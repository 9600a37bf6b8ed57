"""The transaction: how it is read, and what happens when it cannot exercise a case."""

import pickle

import pytest

from pytest_emvl1._ics.transaction import MAX_COMMANDS, MAX_FILE_BYTES
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._reference.card.application import Application
from pytest_emvl1._reference.card.card import Design
from pytest_emvl1._reference.card.t0 import T0 as CardT0
from pytest_emvl1._trace.events import Characters

from .support import T0, run, verdicts, with_transaction

CLEAN = "// Commandes à jouer\nT0 IN : 00 D0 00 00 02 [AB CD]\n\nT0 OUT : 00 B2 01 0C 00 // read\nT1 : 00 44 00 00\n"
MEANING = [(0, "00d0000002abcd", False), (0, "00b2010c00", True), (1, "00440000", False)]


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.lower(),
        CLEAN.replace(" :", "\xa0:"),
        CLEAN.replace(" ", ""),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace("T0", "T=0").replace("T1", "T=1"),
        CLEAN.replace("AB CD", "0xAB, 0xCD").rstrip(),
        CLEAN.replace("\n", "\n\ufeff").replace("AB", "A\u200bB"),
        CLEAN.translate({code: code + 0xFEE0 for code in range(0x21, 0x7F)}),
        CLEAN.replace(" : ", ";"),
    ],
    ids=range(14),
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    commands = with_transaction(tmp_path, "commands.txt", commands=saved).commands
    assert [(order.protocol, order.data.hex(), order.outgoing) for order in commands] == MEANING
    assert [order.place for order in commands] == [f"commands.txt, line {line}" for line in (2, 4, 5)]


@pytest.mark.parametrize("line_break", "\v\f\x85\u2028\u2029")
def test_no_line_break_hides_a_command_in_a_comment(tmp_path, line_break):
    commands = with_transaction(tmp_path, "c.txt", commands=CLEAN.replace("\n", line_break)).commands
    assert [(order.protocol, order.data.hex(), order.outgoing) for order in commands] == MEANING


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("00 A4 04 00", "Begin each command with T0 IN"),
        ("T0 : 00 A4 04 00 00", "Begin each command with T0 IN"),
        ("# comment", "each comment with //"),
        ("T1 :", "at least four bytes"),
        ("T1 : 00 A4 04 0", "odd number of digits"),
        ("T0 IN : 00 D0 00 00 XX [XX data]", "'XX' is not hex"),
        ("T0 IN : 00 D0 00 00", "five bytes, and this has 4"),
        ("T0 IN : 00 D0 00 00 02 01", "announces 2 bytes of data and 1 follow"),
        ("T0 IN : 00 A4 04 00 01 01 00", "leave Le out"),
        ("T0 IN : 00 B2 01 0C 10", "write T0 OUT"),
        ("T0 OUT : 00 D0 00 00 01 01", "Write T0 IN"),
        ("T0 OUT : 00 6A 00 00 00", "reads as a status"),
        ("T0 OUT : FF CA 00 00 00", "PPS request"),
        ("T1 : 00 A4 04 00 07 A0 00", "Lc announces 7 bytes of data and 2 follow"),
        ("T1 : 00 D0 00 00 00 01 00 AA", "extended Lc announces 256"),
        ("T1 : 00 D0 00 00 02 [02 AB CD]", "2 bytes of data and the brackets hold 3"),
        ("T1 : 00 D0 00 00 03 [AB CD] 00", "3 bytes of data and the brackets hold 2"),
        ("T1 : 00 D0 00 00 00 00 03 [AB] 00 00", "3 bytes of data and the brackets hold 1"),
        ("T1 : 00 44 00 00 # activate", "Only a comment may follow the bytes, after //"),
        ("T1 : 00 D0 00 00 04 AB CD\n  EF 01", "join the two"),
    ],
)
def test_an_error_names_the_line_and_the_cure(tmp_path, line, message):
    with pytest.raises(InputError, match=r"commands\.txt, line 3: ") as error:
        with_transaction(tmp_path, "commands.txt", commands=f"// one\nT1 : 00 44 00 00\n{line}\n")
    assert message in str(error.value)


def test_an_extended_apdu_is_read(tmp_path):
    lines = "T1 : 00 B0 00 00 00 02 00\nT1 : 00 D0 00 00 00 01 2C [" + " AA" * 300 + "] 00 00"
    assert [len(order.data) for order in with_transaction(tmp_path, "c.txt", commands=lines).commands] == [7, 309]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("selct", None, 'not "select" or "reset", and there is no such file'),
        ("x" * 5000, None, "no such file"),
        (".", None, "no such file"),
        ("c.txt", "// nothing\n", "there is no command"),
        ("c.txt", b"\x00\x01\x02\xff" * 3 + b"text" * 40, "not a text file"),
        ("c.txt", " " * (MAX_FILE_BYTES + 1), "256 KiB at most"),
        ("c.txt", "T1 : 00 44 00 00\n" * (MAX_COMMANDS + 1), "line 1001: a transaction has 1,000 commands at most"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_serve_is_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        with_transaction(tmp_path, name, commands=content)


def test_the_commands_travel_with_the_ics():
    assert pickle.loads(pickle.dumps(T0)).commands == T0.commands != ()


@pytest.mark.parametrize(
    ("protocol", "passes", "cures"),
    [
        (0, 232, {"TC_T0.10": "Name a command file in card.transaction, with a T0 OUT command"}),
        (
            1,
            440,
            {
                "TC_T1.06.0": "a command of more than IFSC = 32 bytes",
                "TC_T1.08": "with a command of more than 32 bytes",
                "TC_T1.09": "a command whose response the card chains",
                "TC_T1.20.1": "a command whose response has more than 16 bytes",
                "TC_T1.25": "a command that makes the card ask for time",
            },
        ),
    ],
)
def test_select_alone_runs_what_it_can_and_says_what_to_add(tmp_path, protocol, passes, cures):
    results = run(f"TC_T{protocol}", dut=with_transaction(tmp_path, "select", protocol))
    assert verdicts(results)["pass"] == passes
    for number, result in results.items():
        if result.verdict != "pass":
            assert result.verdict == ("not_applicable" if result.case == "TC_T1.08" else "not_testable")
            assert next(cure for prefix, cure in cures.items() if number.startswith(prefix)) in result.reason


def test_reset_alone_judges_only_what_needs_no_command(tmp_path):
    results = run("TC_", dut=with_transaction(tmp_path, "reset"))
    passed = {result.case for result in results.values() if result.verdict == "pass"}
    assert passed == {*(f"TC_ATR.0{number}" for number in range(1, 9)), "TC_PPS.03", "TC_T1.24"}
    assert set(verdicts(results)) == {"pass", "not_applicable", "not_testable"}
    assert 'transaction = "reset"' in results["TC_T1.01.0"].reason


def test_a_file_for_the_other_protocol_passes_nothing(tmp_path):
    dut = with_transaction(tmp_path, "c.txt", commands="T0 IN : 00 44 00 00 00")
    result = run("TC_T1.07(W)", dut=dut, interface={"TD1": 1, "TD2": 1})["TC_T1.07(W)"]
    assert result.verdict == "not_testable"
    assert result.reason.endswith("Add to c.txt a command for T=1, on a line that begins with T1")


def test_a_get_response_in_the_file_replaces_the_readers_own(tmp_path):
    lines = "T0 IN : 00 A4 04 00 06 F0454D564C31\nT0 OUT : 80 C0 00 00 0A"
    result = run("TC_T0.09(W)", dut=with_transaction(tmp_path, "c.txt", 0, lines))["TC_T0.09(W)"]
    sent = [event.data.hex() for event in result.trace.events if isinstance(event, Characters)]
    assert (result.verdict, "80c000000a" in sent, "00c000000a" in sent) == ("pass", True, False)


def test_a_command_that_gives_any_length_is_not_held_to_a_licc(tmp_path):
    dut = with_transaction(tmp_path, "c.txt", 0, "T0 OUT : 00 84 00 00 00")
    assert verdicts(run("TC_T0.10", dut=dut)) == {"not_testable": 12}


@pytest.mark.parametrize("protocol", [0, 1])
def test_a_command_that_is_always_refused_is_no_verdict(tmp_path, protocol):
    line = ("T0 IN", "T1")[protocol] + " : 00 A4 04 00 02 3F 00"
    results = run(f"TC_T{protocol}.04.00", dut=with_transaction(tmp_path, "c.txt", protocol, line))
    assert verdicts(results) == {"error": 4}
    assert all("6A 82 to c.txt, line 1" in result.reason for result in results.values())


def test_a_command_refused_only_under_the_conditions_of_the_case_fails():
    class RefusesAfterPps(CardT0):
        def serve(self):
            if self.uart.d > 1:
                self.application = Application(b"another")
            yield from super().serve()

    results = run("TC_T0.09", dut=T0, design=Design(t0=RefusesAfterPps))
    assert verdicts(results) == {"pass": 2, "fail": 2}
    assert "It answered 6A 82 to reference-card-t0.txt, line 2" in results["TC_T0.09(PC)"].reason


@pytest.mark.parametrize(
    ("line", "verdict", "cure"),
    [
        ("T0 OUT : 00 D0 00 00 04", "fail", "(c.txt, line 1), write it as T0 IN."),
        ("T0 IN : 00 B2 01 0C 00", "error", "write it as T0 OUT."),
    ],
)
def test_a_command_written_in_the_wrong_direction(tmp_path, line, verdict, cure):
    result = run("TC_T0.01.0(W)", dut=with_transaction(tmp_path, "c.txt", 0, line))["TC_T0.01.0(W)"]
    assert (result.verdict, result.reason[-len(cure) :]) == (verdict, cure)
