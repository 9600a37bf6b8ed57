"""The pcsc bench through the real pcscd and libccid, with a reference card behind the simulated reader.

Each run is a process of its own, since the PC/SC library keeps the first socket that it is given.
"""

import pickle
import subprocess
import sys
import threading

import pytest

from pytest_emvl1._benches.ccid.serial_reader import Message, SlotError
from tests.pcsc.card_slot import CardSlot
from tests.pcsc.cards import ALL_CASES, CARDS, assert_no_false_alarm, cases_with, documented
from tests.pcsc.service import no_service, pcsc_service
from tests.pcsc.wired_card import WiredCard
from tests.support import ROOT, ics, run_pytest

T0, T1 = CARDS
CAMPAIGN = """
import pickle, sys
from pytest_emvl1._input.errors import InputError
from tests.support import ics, run_cases
spec, name, timeout, *cases = sys.argv[1:]
try:
    results = run_cases(spec, *cases, dut=ics(name), hang_timeout=float(timeout))
except InputError as error:
    results = str(error)
sys.stdout.buffer.write(pickle.dumps(results))
"""


def campaign(environment, *cases, name=T1, spec="pcsc:emvl1,pps=yes", hang_timeout=30):
    """The results, or the message that refused the run."""
    command = [sys.executable, "-c", CAMPAIGN, spec, name, str(hang_timeout), *cases]
    return pickle.loads(subprocess.check_output(command, cwd=ROOT, env=environment, timeout=120))


def slot_with(name=T1, defect=""):
    return CardSlot(WiredCard(ics(name), defect))


def is_command(request):
    return request.message is Message.XFR_BLOCK and len(request.data) > 6


@pytest.mark.parametrize("name", CARDS)
def test_a_conforming_card_passes_what_the_docs_say(name):
    with pcsc_service(slot := slot_with(name)) as (environment, _):
        results = campaign(environment, *ALL_CASES, name=name)
        assert not slot.card.powered
    assert_no_false_alarm(results)
    assert sum(result.verdict == "pass" for result in results.values()) == documented("`pcsc`", name)
    assert cases_with("pass", results) <= {"TC_ATR.08", "TC_T0.10"}
    assert any(map(is_command, slot.requests))


@pytest.mark.parametrize(
    ("name", "defect", "number", "reason"),
    [
        (T1, "wrong-tck", "TC_ATR.08", "end its ATR with TCK"),
        (T0, "missing-tck", "TC_T0.10.0(PC)", "characters that its ATR announces"),
        (T1, "warm-atr-reserved-ifsc", "TC_ATR.08", "Its warm ATR is neither"),
        (T0, "long-le-padded", "TC_T0.10.2(PC)", "must answer 6C"),
        (T1, "lrc-without-len", "TC_T1.07(PC)", "got no valid response"),
        (T1, "no-pps-after-warm-reset", "TC_T1.07(PW)", "got no valid response"),
    ],
)
def test_a_defect_is_caught(name, defect, number, reason):
    with pcsc_service(slot_with(name, defect)) as (environment, _):
        result = campaign(environment, number, name=name)[number]
    assert result.verdict == "fail"
    assert reason in result.reason


def test_a_rate_that_the_reader_lacks_is_not_the_cards_fault():
    card = WiredCard(ics(T1), interface={"TA1": 0x97, "TA2": 0x81})
    with pcsc_service(CardSlot(card)) as (environment, _):
        result = campaign(environment, "TC_T1.07(W)")["TC_T1.07(W)"]
    assert result.verdict == "not_testable"
    assert "the reader may lack its rate" in result.reason


def test_pps_is_not_assumed():
    with pcsc_service(slot_with(T0)) as (environment, _):
        results = campaign(environment, "TC_T0.10", name=T0, spec="pcsc:")
        assert "must be yes or no" in campaign(environment, spec="pcsc:emvl1, PPS=maybe")
    assert {result.verdict for result in results.values()} == {"not_testable"}


def test_a_card_pulled_out_is_an_error():
    slot = slot_with()

    def pulled_at_the_first_command(request):
        if is_command(request):
            reader.has_card = False
            return SlotError.MUTE
        return slot(request)

    with pcsc_service(pulled_at_the_first_command) as (environment, reader):
        results = campaign(environment, "TC_T1.07(PC)", "TC_T1.08(PC)")
    assert [(one.verdict, one.reason) for one in results.values()] == [
        ("error", "The card was pulled out of the reader 'emvl1 00 00'. Insert it again."),
        ("error", "There is no card in the reader 'emvl1 00 00'. Insert one."),
    ]


def test_a_card_that_the_reader_switches_off_is_not_taken_for_pulled():
    """libccid reports it as gone for one poll, and pcscd then gets a cold ATR from it."""
    slot = slot_with(T0, "no-warm-atr")
    with pcsc_service(slot) as (environment, _):
        results = campaign(environment, "TC_ATR.08", "TC_T0.10.0(PC)", name=T0)
    assert [result.verdict for result in results.values()] == ["fail", "pass"]
    assert "must answer with its ATR" in results["TC_ATR.08"].reason


def test_a_card_that_keeps_the_reader_waiting_does_not_hang_the_run():
    slot, over = slot_with(), threading.Event()

    def never_done(request):
        while is_command(request) and not over.wait(0.1):
            reader.ask_for_time()
        return slot(request)

    with pcsc_service(never_done) as (environment, reader):
        try:
            stuck, following = campaign(environment, "TC_T1.07(PC)", "TC_T1.08(PC)", hang_timeout=2).values()
        finally:
            over.set()
    assert (stuck.verdict, stuck.reason) == ("fail", "The card kept the reader waiting for 2 s of real time.")
    assert following.verdict == "error"
    assert "still waiting for the card" in following.reason


def test_no_service_is_a_usage_error(tmp_path):
    run = run_pytest(f"--emvl1-ics=ics/{T1}.toml", "--emvl1-bench=pcsc:any", env=no_service(tmp_path))
    assert run.returncode == 4
    assert "The PC/SC service is not running." in run.stderr


@pytest.mark.parametrize(
    ("slot", "has_card", "message"),
    [
        (None, False, "PC/SC knows no reader."),
        (lambda request: b"", False, "There is no card in the reader 'emvl1 00 00'."),
        (lambda request: SlotError.MUTE, True, "The reader 'emvl1 00 00' gets no valid ATR from its card."),
    ],
)
def test_nothing_to_test(slot, has_card, message):
    with pcsc_service(slot, has_card) as (environment, _):
        assert campaign(environment).startswith(message)


def test_a_card_that_another_program_holds_is_left_alone():
    holder = (
        "from pytest_emvl1._benches.pcsc_client import PcscReader\n"
        "reader = PcscReader('', ''); reader.connect(); print(flush=True); input()"
    )
    with pcsc_service(slot := slot_with()) as (environment, _):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", holder], env=environment, **pipes) as other:
            other.stdout.readline()
            before = len(slot.requests)
            assert campaign(environment) == "Another program is using the reader 'emvl1 00 00'. Close it."
            assert len(slot.requests) == before
            other.communicate(b"\n")
