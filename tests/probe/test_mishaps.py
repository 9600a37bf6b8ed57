"""What goes wrong with the link, the wiring or the host is an error, never a verdict, and the next subcase runs."""

import re
from fractions import Fraction

import pytest

from firmware.simulation.bench import SimulatedBench
from firmware.simulation.board import BRIDGE_BYTES, Desk
from pytest_emvl1._benches.serial.check import check_link
from pytest_emvl1._benches.serial.restart import Restart, parse_restart
from pytest_emvl1._line.actions import Drive, Idle, Transmit
from pytest_emvl1._reference.terminal.tuning import Offset, Position, Timer
from pytest_emvl1.bench import Await, BenchError, Configure, Contact, Ending, NotTestable, Receive, Send

from ..support import ics, run_cases
from .rig import FASTEST, model, run_script, simulated

RESET = 50_000
AWAIT_RESET = Await(Contact.RST, True, 10 * RESET)


def outcome_of(bench, number="1CF.001.00"):
    result = run_cases(bench, number)[number]
    return result.verdict, result.reason


def tamper(port, method, nth, change):
    """Change what passes in the nth call that carries a whole frame."""
    original, calls = getattr(port, method), iter(range(10**6))

    def changed(data):
        return change(data) if len(data) > 4 and next(calls) == nth else data

    if method == "read":
        port.read = lambda size: changed(original(size))
    else:
        port.write = lambda data: original(changed(data))


def flip(data):
    return data[:2] + bytes([data[2] ^ 0x04]) + data[3:]


def scripted(built, *actions, **desk):
    """A probe, inserted in a terminal that activates and then does just this."""
    activation = [(0, Contact.VCC), (500, Contact.CLK), (600, Contact.IO), (RESET, Contact.RST)]
    bench = SimulatedBench(built, model(), desk=Desk(**desk))
    bench.terminal._start_program = lambda: (
        action for action in (*(Drive(time, contact, True) for time, contact in activation), *actions)
    )
    probe = bench.probe()
    probe.insert()
    return bench, probe


@pytest.mark.parametrize(
    ("method", "nth", "change", "words"),
    [
        ("read", 9, flip, "from the probe on the simulated board is corrupt"),
        ("write", 1, flip, "reached the probe corrupt"),
        ("write", 2, lambda data: b"", "reached the probe corrupt, or was lost"),
    ],
)
def test_a_damaged_frame(built, method, nth, change, words):
    bench = simulated(built)
    tamper(bench.port, method, nth, change)
    verdict, reason = outcome_of(bench)
    assert verdict == "error" and words in reason
    assert outcome_of(bench) == ("pass", "")


def stall_usb(bench, after_reads, milliseconds):
    read, reads = bench.port.read, iter(range(10**6))

    def stalling(size):
        if next(reads) >= after_reads and bench.board.most_in_bridge <= BRIDGE_BYTES:
            bench.board.stall_usb(milliseconds)
        return read(size)

    bench.port.read = stalling


@pytest.mark.parametrize("milliseconds", [40, 75, 130])
def test_what_the_usb_bridge_loses(built, milliseconds):
    bench = simulated(built)
    stall_usb(bench, 3, milliseconds)
    verdict, reason = outcome_of(bench, "1CE.005.21")
    assert bench.board.most_in_bridge > BRIDGE_BYTES
    assert verdict == "error" and "USB bridge may have overflowed" in reason
    assert outcome_of(bench) == ("pass", "")


def test_check_fills_the_usb_bridge_and_sees_a_loss(built):
    bench = simulated(built)
    assert "From it   27,000 bytes without error" in check_link(bench.link)
    assert BRIDGE_BYTES - 16 < bench.board.most_in_bridge <= BRIDGE_BYTES
    stall_usb(bench, 0, 10)
    with pytest.raises(BenchError, match="USB bridge"):
        check_link(bench.link)


@pytest.mark.parametrize("rise_ns", [2_500, 5_000, 20_000])
def test_io_that_rises_too_slowly(built, rise_ns):
    bench = SimulatedBench(built, model(), desk=Desk(rise_ns=rise_ns))
    for result in run_cases(bench, "1CC.001", "1CE.001", "1CE.003", "1CF.033").values():
        assert result.verdict == "error" and "Shorten the wires" in result.reason


def test_a_link_too_slow_for_the_waiting_time_is_not_the_terminals_fault(built):
    def script(card, loopback):
        card.start("3B E0 00 00 81 31 20 01 71", exchange_ifs=False)
        card.sync()
        card._t1.exchange_ifs()
        loopback.finish()

    assert run_script(SimulatedBench(built, model()), script).verdict == "pass"
    result = run_script(SimulatedBench(built, model(), desk=Desk(latency_us=110_000)), script)
    assert result.verdict == "error" and "missed a deadline" in result.reason


@pytest.mark.parametrize("seconds", [0.8, 1.5])
def test_a_host_that_stalls_until_the_terminal_gives_up(built, seconds):
    bench = simulated(built)

    def script(card, loopback):
        card.start()
        card.sync()
        stall(bench, seconds)
        loopback.finish()

    result = run_script(bench, script)
    assert result.verdict == "error" and "missed a deadline" in result.reason


def stall(bench, seconds):
    """Let time pass with the host doing nothing. What arrives is kept for it."""
    port, until, kept = bench.port, bench.board.now + round(seconds * FASTEST), bytearray()
    while bench.board.now < until:
        bench.terminal.run(until)
        kept += bench.board.read(bench.board.waiting)
    read = port.read

    def read_kept_first(size):
        port.read = read
        return bytes(kept)

    port.read = read_kept_first


def test_the_probe_lets_go_when_the_host_goes_away(built):
    bench, probe = scripted(built)
    outcomes = probe.play([AWAIT_RESET, Send(bytes(500), (100_000,) * 500)])
    next(outcomes)
    stall(bench, 4)
    edges = bench.board.edges
    assert len(edges) % 2 == 0
    assert 1.9 < (edges[-1] - edges[0]) / FASTEST < 2.2
    with pytest.raises(BenchError, match="heard nothing from the host"):
        next(outcomes)


@pytest.mark.parametrize(("contact", "most_ms"), [(Contact.CLK, 1.2), (Contact.RST, 0.01)])
def test_the_probe_lets_go_in_the_middle_of_a_character(built, contact, most_ms):
    bench, probe = scripted(built, Drive(RESET + 6_000, contact, False))
    _, outcome = probe.play([AWAIT_RESET, Send(b"\0\0", (5_000, 4_464))])
    assert outcome.ending is Ending.CONTACT
    _, release = bench.board.edges
    assert 0 < release - bench.terminal.sessions[0].levels[-1].time < most_ms * FASTEST / 1000


@pytest.mark.parametrize("pulls_io", [False, True])
@pytest.mark.parametrize("bits", [1, 10])
def test_rst_that_falls_while_io_is_rising(built, bits, pulls_io):
    """I/O is seen to fall only if the terminal pulls it low."""
    for late in range(-6, 20, 2):
        fall = RESET + 5_000 + bits * 372 + late
        actions = [Drive(fall, Contact.RST, False), *[Drive(fall + 1, Contact.IO, False)] * pulls_io]
        _, probe = scripted(built, *actions, Drive(fall + 9_000, Contact.RST, True), rise_ns=2_000)
        steps = [AWAIT_RESET, Send(b"\x03", (5_000,)), Await(Contact.RST, False, RESET), AWAIT_RESET]
        events = [event for outcome in list(probe.play(steps))[1:] for event in outcome.events]
        assert [event.high for event in events if getattr(event, "contact", None) is Contact.IO] == [False] * pulls_io


def test_a_missing_transistor(built):
    bench = simulated(built)
    bench.board.remove_transistor()
    verdict, reason = outcome_of(bench)
    assert verdict == "error" and "Check the transistor" in reason


@pytest.mark.parametrize("contact", [Contact.VCC, Contact.RST, Contact.CLK, Contact.IO])
def test_a_loose_wire(built, contact):
    bench = simulated(built)
    change = bench.board.change
    bench.board.change = lambda time, changed, high: changed is contact or change(time, changed, high)
    verdict, reason = outcome_of(bench)
    assert verdict == "error" and f"never saw {contact} on" in reason


@pytest.mark.parametrize("cycles", [4, 35])
def test_a_glitch(built, cycles):
    _, probe = scripted(built, Drive(RESET + 9_000, Contact.IO, False), Drive(RESET + 9_000 + cycles, Contact.IO, True))
    with pytest.raises(BenchError, match="noise"):
        list(probe.play([AWAIT_RESET, Receive(1, 20_000, 20_000)]))


def test_more_characters_than_the_probe_can_keep_for_a_step_to_come(built):
    starts = list(range(RESET + 5_000, RESET + 5_000 + 40 * 4_464, 4_464))
    bench, probe = scripted(built, Transmit(starts, bytes(range(40)), 372, False))
    list(probe.play([AWAIT_RESET]))
    stall(bench, 0.1)
    (outcome,) = probe.play([Receive(31, 10_000, 10_000)])
    assert outcome.events[0].data == bytes(range(31))
    with pytest.raises(BenchError, match="overran"):
        list(probe.play([Receive(1, 10_000, 10_000)]))


def test_a_character_due_too_soon(built):
    _, probe = scripted(built)
    with pytest.raises(BenchError, match="missed a deadline"):
        list(probe.play([AWAIT_RESET, Configure(372, False), Send(b"\x3b", (20,))]))


def test_a_clock_that_is_too_fast(built):
    verdict, reason = outcome_of(simulated(built, clock_hz=6_000_000))
    assert verdict == "error" and re.search(r"CLK measures (5.99|6.0)", reason)


@pytest.mark.parametrize("half_etu", range(3, 96, 4))
def test_a_terminal_that_cuts_in_on_a_late_card_is_never_failed(built, half_etu):
    at_once = Timer(Position(), Position(0, Offset(cycles=half_etu * 186)))
    verdict, reason = outcome_of(simulated(built, bwt=at_once, waits_for_silence=False), "1CF.081.00-2")
    assert verdict == "pass" or (verdict == "not_testable" and "over a character" in reason)


@pytest.mark.parametrize(
    "step",
    [
        Configure(31, False),
        Configure(Fraction(279, 2), False),
        Send(b"ab", (5_000, 3_720)),
        Receive(1, 1 << 31, 1),
    ],
)
def test_what_the_chip_cannot_do_is_not_testable(built, step):
    _, probe = scripted(built)
    outcomes = probe.play([AWAIT_RESET, step])
    assert next(outcomes).ending is Ending.COMPLETE
    with pytest.raises(NotTestable, match="the probe cannot"):
        next(outcomes)


def test_a_terminal_that_loops_is_caught_at_each_activation(built):
    results = run_cases(simulated(built, Restart(5)), "1CC.002", "1CC.003.00", "1CE.064.00", "1CF.001")
    assert {result.verdict for result in results.values()} == {"pass"}


def test_a_sweep_waits_for_a_terminal_that_it_left_in_mid_session(built):
    results = run_cases(simulated(built, Restart(5)), "SWEEP.301.10", "SWEEP.404.01")
    assert [result.verdict for result in results.values()] == ["pass", "pass"]


def test_emvcos_application_may_rest_for_30_s_between_sessions(built):
    dut = ics(loopback="emvco")
    bench = SimulatedBench(built, model(dut), parse_restart("wait", 10, dut.loopback), pause_ms=30_000)
    results = run_cases(bench, "1CE.056.00", "1CE.057.00", dut=dut)
    assert [result.verdict for result in results.values()] == ["pass", "pass"]
    assert bench.board.now > 60 * FASTEST


def test_a_terminal_that_never_starts_is_given_up(built):
    bench = simulated(built, Restart(0.5))
    bench.terminal._start_program = lambda: (action for action in [Drive(0, Contact.VCC, True), Idle(1 << 40)])
    reasons = [outcome_of(bench)[1] for _ in range(4)]
    assert all("the terminal keeps VCC on" in reason for reason in reasons)
    assert [reason.startswith("Not run") for reason in reasons] == [False, False, False, True]
