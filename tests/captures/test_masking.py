"""No output shows cardholder data unless asked to, however it travelled."""

import json
import re

import pytest

from pytest_emvl1._cli import main
from pytest_emvl1._iso7816.block import Block

from .recording import ATR_T1, TERMINAL, Line, vcd_text

# Every byte of a secret is one of these, and no other byte of the sessions is.
NUMBER, NAME, PIN = "47 61 73 97 61 73 47 87", "51 55 58 51 55 58", "24 47 73 FF FF FF FF FF"
TELLING = {"47", "73", "97", "87", "51", "55", "58"}
RECORD = bytes.fromhex(f"70 25 5A 08 {NUMBER} 5F 20 06 {NAME} 57 0C {NUMBER} D4 71 27 37 5F 34 01 01")
READ_RECORD = bytes.fromhex("00 B2 01 0C 00")
FIRST, LAST = Block(0x20, RECORD[:6]), Block(0x40, RECORD[6:] + b"\x90\x00")


def asked():
    return Line().terminal(READ_RECORD[:4] + bytes([len(RECORD)]))


def t1(command=READ_RECORD):
    return Line(ATR_T1).start_t1().terminal(Block(0, command))


def answered(command, data):
    data = bytes.fromhex(data) if isinstance(data, str) else data
    return Line().terminal(f"{command} {len(data):02X}").card(command.split()[1]).card(data).card("90 00", 12)


def byte_by_byte():
    line = asked()
    for value in RECORD:
        line.card(bytes([0x4D, value]))
    return line.card("90 00")


def in_parts(first, second, ins):
    line = Line()
    for header, part, status in ((first, RECORD[:3], second), (f"00 {ins} 00 00", RECORD[3:], "90 00")):
        line.terminal(f"{header} {len(part):02X}").card(header.split()[1]).card(part).card(status, 12)
    return line


def spoiled(block):
    return block.encode()[:-1] + bytes([block.encode()[-1] ^ 1])


SESSIONS = {
    "record": asked().card("B2").card(RECORD).card("90 00"),
    "byte by byte": byte_by_byte(),
    "over GET RESPONSE": in_parts("00 B2 01 0C", "61 24", "C0"),
    "over READ BINARY": in_parts("00 B0 00 00", "90 00", "B0"),
    "cut off": asked().card("B2").card(RECORD[:8]).deactivate(),
    "disputed": asked().card("B2").card(RECORD[:5], bad=(4,)).signal(TERMINAL).card(RECORD[4:], 14).card("90 00"),
    "with no procedure byte": asked().card(RECORD).card("90 00"),
    "GET DATA": answered("80 CA 00 5A", f"5A 08 {NUMBER}"),
    "after other bytes": answered("80 CA 9F 00", f"C3 7F 5A 08 {NUMBER}"),
    "a track with no tag": answered("00 B0 00 00", f"{NUMBER} D2 71 22 01"),
    "track 1": answered("00 B0 00 00", b"%B4000000000000002^QUX/QUX^2712201?"),
    "the number again": asked()
    .card("B2")
    .card(RECORD)
    .card("90 00")
    .terminal("80 AE 40 00 08")
    .card("AE")
    .terminal(NUMBER)
    .card("90 00"),
    "PIN": Line().terminal("00 20 00 80 08").card("20").terminal(PIN).card("90 00"),
    "a SIM's PIN": Line().terminal("A0 2C 00 01 04").card("2C").terminal("47 73 97 87").card("90 00"),
    "PIN in T=1": t1(bytes.fromhex(f"00 20 00 80 08 {PIN}")).card(Block(0, b"\x90\x00")),
    "chained": t1().card(FIRST).terminal(Block(0x90)).card(LAST),
    "repeated": t1().card(FIRST).terminal(Block(0x90)).card(LAST).terminal(Block(0x91)).card(LAST),
    "damaged": t1().card(FIRST).terminal(Block(0x90)).card(spoiled(LAST)).terminal(Block(0x91)).card(LAST),
    "damaged for good": t1().card(FIRST).terminal(Block(0x90)).card(LAST, bad=(3,)).deactivate(),
}


@pytest.fixture
def outputs(tmp_path, capsys):
    def outputs(line, *options):
        (tmp_path / "a.vcd").write_text(vcd_text(line.trace))
        files = ["--json", str(tmp_path / "a.json"), "--html", str(tmp_path / "a.html")]
        assert main(["decode", str(tmp_path / "a.vcd"), *files, *options]) == 0
        text, error = capsys.readouterr()
        return text, (tmp_path / "a.json").read_text(), (tmp_path / "a.html").read_text(), error

    return outputs


def bytes_in(output):
    stored = "".join(re.findall(r'"data": ?"(\w+)"', output)).upper()
    printed = re.findall(
        r"(?<=[ (\"])[0-9A-F]{2}(?=[ !)\"\n.])(?!\.\d| etu)", re.sub(r"(?s)<(style|script)>.*?</\1>", "", output)
    )
    return {*printed, *re.findall("..", stored)}


@pytest.mark.parametrize("session", SESSIONS)
def test_secrets_are_masked_unless_asked_for(outputs, session):
    *masked, error = outputs(SESSIONS[session])
    assert [bytes_in(output) & TELLING for output in masked] == [set()] * 3
    assert all("the capture itself still holds them" in output for output in masked)
    assert error == ""
    *shown, error = outputs(SESSIONS[session], "--show-secrets")
    assert all(bytes_in(output) & TELLING and "in full" in output for output in shown)
    assert "warning" in error


def test_only_the_values_are_masked(outputs):
    text, stored, *_ = outputs(answered("00 B2 01 0C", f"70 0D 5A 08 {NUMBER} 8C 01 02"))
    assert f"  < 70 0D 5A 08 {'XX ' * 8}8C 01 02 90 00\n" in text
    assert f"card      70 0D 5A 08 {'XX ' * 8} data" in text
    assert json.loads(stored)["apdus"][0]["masked"] == {"response": list(range(4, 12))}


def test_the_lrc_of_a_secret_is_masked_too(outputs):
    assert "00 20 06 70 25 5A 08 XX XX XX " in outputs(SESSIONS["chained"])[0]
    assert "a block with LRC XX instead of XX" in outputs(SESSIONS["damaged"])[0]


def test_a_session_without_secrets_is_left_alone(outputs):
    line = answered("00 B0 00 00", bytes(range(255))).select()
    assert outputs(line) == outputs(line, "--show-secrets")
