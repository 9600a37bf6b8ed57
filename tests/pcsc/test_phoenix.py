"""The phoenix bench through pyserial, against the reference cards."""

import errno
import os
import select
import socket
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from pytest_emvl1._benches import open_bench
from pytest_emvl1._benches.phoenix.options import Line, Options, parse_options
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._probe.interface import BenchSettings
from tests.card.support import with_transaction
from tests.pcsc.cards import ALL_CASES, CARDS, POWERED, SPEC, assert_no_false_alarm, cases_with, documented
from tests.pcsc.protocol_simphoenix import Serial
from tests.pcsc.wired_card import WiredCard
from tests.support import ics, run_cases, run_pytest

T0, T1 = map(ics, CARDS)


def refusal(spec, dut=T1):
    with pytest.raises(InputError) as raised:
        open_bench(spec, BenchSettings(dut))
    return str(raised.value)


@pytest.mark.parametrize("name", CARDS)
def test_a_conforming_card_passes_what_the_docs_say(plug_in, name):
    plug_in(WiredCard(ics(name)), power=("dtr", True))
    results = run_cases(POWERED, *ALL_CASES, dut=ics(name))
    assert_no_false_alarm(results)
    assert sum(result.verdict == "pass" for result in results.values()) == documented("`phoenix`", name)
    assert not [result.id for result in results.values() if result.measurements]
    assert not cases_with("pass", results) & {"TC_ATR.01", "TC_T0.01", "TC_T0.07", "TC_T0.08", "TC_T1.05", "TC_T1.19"}


@pytest.mark.parametrize(
    ("dut", "case", "tuning"),
    [
        (T0, "TC_T0.10", {"inverse": True}),
        (T1, "TC_T1.08", {"inverse": True}),
        (T0, "TC_T0.10", {"interface": {"TC1": 5}, "byte_by_byte": True}),
        (T1, "TC_T1.09", {"ends_chain_empty": True}),
    ],
)
def test_other_conforming_cards_pass(plug_in, dut, case, tuning):
    plug_in(WiredCard(dut, **tuning), power=("dtr", True))
    assert {one.verdict for one in run_cases(POWERED, "TC_ATR.08", case, dut=dut).values()} == {"pass"}


def test_a_guard_time_that_a_uart_cannot_keep_in_t1(plug_in):
    plug_in(WiredCard(T1, interface={"TC1": 5}))
    result = run_cases(SPEC, "TC_T1.07", dut=T1)["TC_T1.07(W)"]
    assert result.verdict == "not_testable"
    assert "guard time of TC1" in result.reason


def test_the_guard_time_goes_by_the_protocol_in_use_and_not_the_first_offered(plug_in, tmp_path):
    both = with_transaction(tmp_path, "select", protocol=0)
    plug_in(WiredCard(both, interface={"TC1": 5}))
    results = run_cases(SPEC, "TC_T0.09(PW)", "TC_T1.07(PW)", dut=both)
    assert [one.verdict for one in results.values()] == ["pass", "not_testable"]
    plug_in(WiredCard(T1, interface={"TC1": 5}))
    assert run_cases(SPEC, "TC_PPS.03.2(W)", dut=T1)["TC_PPS.03.2(W)"].verdict == "pass"


@pytest.mark.parametrize(
    ("dut", "defect", "number", "reason"),
    [
        (T1, "wrong-tck", "TC_ATR.08", "end its ATR with TCK"),
        (T0, "atr-overrun", "TC_ATR.08", "stop after the characters that its ATR announces"),
        (T0, "no-warm-atr", "TC_ATR.08", "must answer with its ATR"),
        (T0, "pck-ignored", "TC_PPS.03.2", "must stay mute"),
        (T0, "long-le-padded", "TC_T0.10.2(PW)", "must answer 6C"),
        (T1, "lrc-without-len", "TC_T1.07", "LRC"),
        (T1, "third-error-answered", "TC_T1.13.0", "must stay mute"),
        (T1, "mute-on-first-error", "TC_T1.12.00", "It sent nothing"),
    ],
)
def test_a_defect_is_caught(plug_in, dut, defect, number, reason):
    plug_in(WiredCard(dut, defect), power=("dtr", True))
    result = run_cases(POWERED, number, dut=dut)[number]
    assert result.verdict == "fail"
    assert reason in result.reason


def test_without_a_power_line_only_warm_subcases_are_judged(plug_in):
    plug_in(WiredCard(T1))
    results = run_cases(SPEC, "TC_T1.07", dut=T1)
    assert {number for number, one in results.items() if one.verdict == "pass"} == {"TC_T1.07(W)", "TC_T1.07(PW)"}
    assert "cold reset" in results["TC_T1.07"].reason


@pytest.mark.parametrize("wiring", [("rts", True), ("rts", False), ("dtr", True), ("dtr", False)])
def test_the_reset_line_is_found(plug_in, wiring):
    plug_in(WiredCard(T0), reset=wiring)
    result = run_cases(SPEC, "TC_T0.10.0", dut=T0)["TC_T0.10.0(W)"]
    assert result.verdict == "pass"
    assert f"reset={Line(*wiring)}," in result.bench


def test_the_usual_crystal_runs_at_standard_rates(plug_in):
    plug_in(WiredCard(T0, clock_hz=3_579_545))
    assert run_cases("phoenix:simphoenix://desk", "TC_T0.10.0", dut=T0)["TC_T0.10.0(PW)"].verdict == "pass"


def test_another_rate_needs_leave(plug_in):
    plug_in(WiredCard(T0, clock_hz=4_000_000))
    results = run_cases("phoenix:simphoenix://desk,clock=4", "TC_T0.10.0", dut=T0)
    assert results["TC_T0.10.0(W)"].verdict == "pass"
    assert "not 129,032 baud: add baud=any" in results["TC_T0.10.0(PW)"].reason
    assert (
        run_cases("phoenix:simphoenix://desk,clock=4,baud=any", "TC_T0.10.0", dut=T0)["TC_T0.10.0(PW)"].verdict
        == "pass"
    )


@pytest.mark.parametrize(
    "error",
    [
        ValueError("Failed to set custom baud rate"),
        serial.SerialException("Cannot configure port, something went wrong."),
        OSError(errno.EINVAL, "Invalid argument"),
        NotImplementedError(),
    ],
    ids=["linux", "windows", "macos", "elsewhere"],
)
def test_a_rate_that_the_port_refuses_is_not_testable(plug_in, monkeypatch, error):
    def reconfigure(port):
        if port.baudrate > 10_000:
            raise error

    plug_in(WiredCard(T1), power=("dtr", True))
    monkeypatch.setattr(Serial, "_reconfigure_port", reconfigure)
    results = run_cases(POWERED, "TC_T1.07", dut=T1)
    assert [one.verdict for one in results.values()] == ["pass", "not_testable", "not_testable", "pass"]
    assert "cannot run at 38,400 baud" in results["TC_T1.07(PW)"].reason


def test_a_card_pulled_out_is_an_error_and_the_run_goes_on_when_it_is_back(plug_in):
    reader = plug_in(card := WiredCard(T1), power=("dtr", True))
    reader.on_write = lambda: setattr(reader, "card", None)
    bench = open_bench(POWERED, BenchSettings(T1))
    first, *others = run_cases(bench, "TC_T1.07", dut=T1).values()
    assert (first.verdict, first.reason[:23]) == ("error", "The card was pulled out")
    assert {(one.verdict, one.reason[:21]) for one in others} == {("error", "No card in the reader")}
    reader.card, reader.on_write = card, None
    assert {one.verdict for one in run_cases(bench, "TC_T1.07", dut=T1).values()} == {"pass"}


def test_an_empty_slot_does_not_pass_for_a_mute_card(plug_in):
    reader = plug_in(WiredCard(T1), power=("dtr", True))
    reader.on_write = lambda: setattr(reader, "card", None)
    assert not cases_with("pass", run_cases(POWERED, "TC_PPS.03", dut=T1))


def test_a_pulled_cable(plug_in):
    reader = plug_in(WiredCard(T1))
    reader.on_write = lambda: setattr(reader, "plugged_in", False)
    result = run_cases(SPEC, "TC_T1.07(W)", dut=T1)["TC_T1.07(W)"]
    assert result.verdict == "error"
    assert result.reason == "The reader on simphoenix://desk is gone (device disconnected). Check its cable."


def test_no_echo(plug_in):
    plug_in(WiredCard(T1), echoes=False)
    result = run_cases(SPEC, "TC_T1.07(W)", dut=T1)["TC_T1.07(W)"]
    assert result.verdict == "error"
    assert "Check that it is a Phoenix" in result.reason


def test_no_card_and_the_wrong_clock(plug_in):
    plug_in(None)
    assert refusal(SPEC).startswith("No card in the reader on simphoenix://desk answers a reset, by RTS or DTR")
    plug_in(WiredCard(T1, clock_hz=4_915_200))
    assert "which is no TS. Check that the reader's clock is 3.571 MHz" in refusal(SPEC)


def test_no_reader_a_busy_port_and_a_port_without_modem_lines(tmp_path):
    assert refusal(f"phoenix:{tmp_path}/ttyUSB0").endswith("there is no such port. Check the name and the cable.")
    master, slave = os.openpty()
    name = os.ttyname(slave)
    with serial.Serial(name, exclusive=True):
        assert refusal(f"phoenix:{name}") == f"The port {name} is busy. Close the program that is using it."
    assert "lacks parity or the RTS and DTR lines" in refusal(f"phoenix:{name}")
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("", "needs a port"),
        ("p,rest=rts", "Did you mean 'reset'"),
        ("p,reset=cts", "must be one of rts, -rts, dtr, -dtr"),
        ("p,clock=3579545", "a number from 1 to 20, in MHz"),
        ("p,clock=nan", "a number from 1 to 20, in MHz"),
        ("p,clock=4,clock=5", "given twice"),
        ("p,reset=rts,power=-rts", "two different lines"),
    ],
)
def test_bad_options(argument, message):
    with pytest.raises(InputError, match=message):
        parse_options(argument)


def test_options_as_people_write_them():
    assert parse_options("COM3, Reset = -DTR, clock=3,68 MHz,supply=3.3V,latency=200ms,") == Options(
        "COM3", Line("dtr", False), clock_hz=3_680_000, supply_mv=3300, latency=0.2
    )


def test_a_terminal_ics_is_refused():
    assert "tests a card" in refusal("phoenix:unused", ics())


@contextmanager
def rfc2217_server():
    """The simulated reader behind pyserial's own RFC 2217 server, on a port of the loopback interface."""
    done = threading.Event()

    def serve(listener):
        while not done.is_set():
            if select.select([listener], [], [], 0.05)[0]:
                with listener.accept()[0] as client, closing(Serial("simphoenix://desk", timeout=0.05)) as uart:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    relay(client, uart, PortManager(uart, SimpleNamespace(write=client.sendall)))

    def relay(client, uart, manager):
        while not done.is_set():
            if select.select([client], [], [], 0.002)[0]:
                if not (received := client.recv(4096)):
                    return
                if data := b"".join(manager.filter(received)):
                    uart.write(data)
            client.sendall(b"".join(manager.escape(uart.read(4096))))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, args=[listener], daemon=True)
        thread.start()
        try:
            yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            done.set()
            thread.join()


def test_the_command_line_over_rfc2217(plug_in):
    plug_in(WiredCard(T1), reset=("dtr", False))
    with rfc2217_server() as url:
        bench = f"--emvl1-bench=phoenix:{url},clock=3.5712,reset=-dtr,latency=300"
        run = run_pytest("--emvl1-ics=ics/reference-card-t1.toml", bench, "--emvl1-case=TC_T1.08(PW)")
    assert run.returncode == 0, run.stdout + run.stderr
    assert "1 passed" in run.stdout
    assert "Warning" not in run.stdout
