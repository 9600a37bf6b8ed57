"""`emvl1 loopback` through a private pcscd, against a card that follows a list."""

import signal
import subprocess
import sys

import pytest

from pytest_emvl1._benches.ccid.serial_reader import Message, SlotError
from pytest_emvl1._benches.pcsc_loopback import carry_over_t0
from pytest_emvl1._iso7816.apdu import parse_command
from pytest_emvl1._iso7816.octets import spaced
from tests.pcsc.service import no_service, pcsc_service
from tests.support import emvl1

SELECT = "00 A4 04 {} 07 A0 00 00 00 03 10 10"


class ListedCard:
    """A T=0 card that gives the next answer to whatever comes, and starts again at each power-up."""

    def __init__(self, *answers):
        self.answers, self.seen = answers, []

    def __call__(self, request):
        if request.message is Message.POWER_ON:
            self.left = iter(self.answers)
            return bytes.fromhex("3B 60 00 00")
        if request.message is Message.XFR_BLOCK:
            self.seen.append(spaced(request.data))
            answer = next(self.left, None)
            return SlotError.MUTE if answer is None else bytes.fromhex(answer)
        if request.message is Message.POWER_OFF and self.seen[-1:] not in ([], ["off"]):
            self.seen.append("off")
        return request.data


def loopback(card, *arguments):
    with pcsc_service(card) as (environment, _):
        return emvl1("loopback", *arguments, env=environment, timeout=60)


def start_loopback(environment):
    command = [sys.executable, "-m", "pytest_emvl1", "loopback", "--pause=0.05"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_it_follows_the_card_and_starts_again():
    card = ListedCard("80 B2 05 02 00 10 90 00", "62 83", "6A 82")
    run = loopback(card, "--reader", "EMVL1", "--sessions=2", "--pause=0,01", "-v")
    assert run.returncode == 0, run.stderr
    assert card.seen == [SELECT.format("00") + " 00", "80 B2 05 B5 10", SELECT.format("E1") + " 00", "off"] * 2
    assert "  > 80 B2 05 B5 10\n  < 62 83\n" in run.stdout
    assert run.stdout.endswith("Session 2: 3 exchanges, then 6A 82.\n")


def test_emvcos_application_echoes_and_overlooks_the_status():
    select = f"00 A4 04 00 0E {spaced(b'1PAY.SYS.DDF01')} 00"
    card = ListedCard("80 B2 05 02 10 6A 82", "6A 82", "00 70 00 00 00 90 00")
    run = loopback(card, "--loopback=EMVCo", "--sessions=2", "--pause=0")
    assert run.returncode == 0, run.stderr
    assert card.seen == [select, "80 B2 05 02 10", select, "off"] * 2
    assert run.stdout.endswith("Session 2: 3 exchanges, then the response that ends the test.\n")
    run = loopback(ListedCard("00 DC 00 00 05 11 90 00"), "--loopback=emvco", "--sessions=1")
    assert run.returncode == 1 and "then a response whose data is no command" in run.stdout


def test_procedure_bytes_are_left_to_the_reader_unless_asked():
    card = ListedCard("61 02", "6A 82")
    assert "--transport supplies one" in loopback(card, "--sessions=1").stdout
    assert card.seen[1] == SELECT.format("63") + " 00"
    card = ListedCard("61 02", "6A 82")
    assert "Session 1: 1 exchange, then 6A 82." in loopback(card, "--sessions=1", "--transport").stdout
    assert card.seen == [SELECT.format("00"), "00 C0 00 00 02", "off"]


@pytest.mark.parametrize(("answers", "error"), [((), "PC/SC error 80100016"), (("90",), "a response without a status")])
def test_an_error_ends_the_session_and_deactivates(answers, error):
    card = ListedCard(*answers)
    run = loopback(card, "--sessions=1")
    assert run.returncode == 1
    assert f"Session 1: 0 exchanges, then {error}" in run.stdout
    assert card.seen[-1] == "off"


def test_it_waits_for_a_card_and_stops_on_ctrl_c():
    with pcsc_service(ListedCard("6A 82"), has_card=False) as (environment, reader), start_loopback(environment) as run:
        try:
            assert "emvl1 00 00" in run.stdout.readline()
            assert run.stdout.readline() == "Waiting for a card.\n"
            reader.has_card = True
            assert run.stdout.readline() == "Session 1: 1 exchange, then 6A 82.\n"
            reader.has_card = False
            assert "Waiting for a card.\n" in iter(run.stdout.readline, "")
            run.send_signal(signal.SIGINT)
            assert (run.wait(timeout=20), run.stderr.read()) == (130, "")
        finally:
            run.kill()


def test_a_service_that_stops_ends_it():
    with pcsc_service(ListedCard(), has_card=False) as (environment, _):
        run = start_loopback(environment)
        run.stdout.readline()
    with run:
        assert run.wait(timeout=20) == 2
        assert run.stderr.read().startswith(("emvl1: The PC/SC service is not", "emvl1: The PC/SC service has stopped"))


def test_no_service_and_no_reader(tmp_path):
    run = emvl1("loopback", env=no_service(tmp_path))
    assert (run.returncode, run.stderr.partition(".")[0]) == (2, "emvl1: The PC/SC service is not running")
    run = loopback(None)
    assert (run.returncode, run.stderr.partition(".")[0]) == (2, "emvl1: PC/SC knows no reader")


@pytest.mark.parametrize("option", ["--sessions=0", "--pause=nan"])
def test_bad_numbers(option, tmp_path):
    run = emvl1("loopback", option, env=no_service(tmp_path))
    assert run.returncode == 2
    assert f"'{option.partition('=')[2]}' is not a" in run.stderr


@pytest.mark.parametrize(
    ("command", "dialogue", "response"),
    [
        ("00440000", "0044000000 9000", "9000"),
        ("00B2000000", "00B2000000 6C02 00B2000002 6101 00C0000001 116101 00C0000001 229000", "11229000"),
        ("00DC000001AA", "00DC000001AA 6283", "6283"),
        ("00AE000001AA00", "00AE000001AA 6283 00C0000000 6C01 00C0000001 119000", "116283"),
        ("00AE000001AA00", "00AE000001AA 9F10 00C0000000 6101 00C0000001 119000", "119F10"),
        ("00AE000001AA00", "00AE000001AA 6985", "6985"),
    ],
)
def test_transport(command, dialogue, response):
    turns = map(bytes.fromhex, dialogue.split())

    def transmit(tpdu):
        assert tpdu == next(turns)
        return next(turns)

    assert carry_over_t0(parse_command(bytes.fromhex(command)), transmit) == bytes.fromhex(response)
    assert next(turns, None) is None
