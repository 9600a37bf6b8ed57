"""Each feature of the UART model, on and off, against a card that follows a script. Times are in etu."""

from typing import NamedTuple

import pytest

from pytest_emvl1._benches import open_bench
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._probe.steps import Await, Configure, ErrorSignal, Receive, Send
from pytest_emvl1._trace.events import Characters, Contact, Level, Side

from ..exec.building import SDK, TERMINAL_ICS, compile_c, spec
from .variants import HERE

ETU = 372
LONG = 1_000 * ETU
TAKE = Receive(1, LONG, LONG)
DISPUTE = Receive(1, LONG, LONG, signal=ErrorSignal(105 * ETU // 10, 12 * ETU))


class Seen(NamedTuple):
    log: str
    """What the terminal printed."""
    sent: list[tuple[float, int]]
    changes: list[tuple[float, str]]
    """Of I/O and RST, between activation and the end of the script."""


def card(data, after, spacing=12, bad=()):
    data = bytes.fromhex(data)
    return Send(data, (round(after * ETU), *[round(spacing * ETU)] * (len(data) - 1)), tuple(bad))


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    sources = HERE / "uart_script.c", SDK / "emvl1_uart.c"
    program = compile_c(tmp_path_factory.mktemp("uart") / "script", *sources, "-fsanitize=undefined")

    def play(script, *steps):
        bench = open_bench(spec(program, *script.split()), BenchSettings(TERMINAL_ICS))
        probe = bench.probe()
        probe.insert()
        steps = [Await(Contact.RST, True, LONG), *steps, Receive(999, LONG, LONG), Await(Contact.VCC, False, LONG)]
        events = [event for outcome in probe.play(steps) for event in outcome.events]
        probe.close()
        bench.close()
        own = [event for event in events if event.side is Side.TERMINAL]
        bursts = [event for event in own if isinstance(event, Characters)]
        sent = [(at / ETU, value) for one in bursts for at, value in zip(one.starts, one.data, strict=True)]
        levels = [event for event in own if isinstance(event, Level) and 0 < event.time < own[-1].time]
        changes = [(one.time / ETU, f"{one.contact} {'high' if one.high else 'low'}") for one in levels]
        return Seen(probe.output().strip(), sent, changes)

    return play


def starts(seen):
    return [start for start, _ in seen.sent]


def test_left_alone_it_does_nothing(play):
    assert play("until=900") == ("", [], [])


def test_without_a_fifo_the_second_unread_character_is_lost(play):
    seen = play("until=40 read", card("11 22", 5))
    assert seen.log == "receiving@5 received@15 receiving@17 overrun@27 11"


def test_the_receive_fifo_holds_its_depth(play):
    seen = play("receive_fifo=3 until=60 count read", card("11 22 33 44", 5))
    assert seen.log.endswith("received@39 receiving@41 overrun@51 unread=3 unsent=0 11 22 33")


def test_a_fifo_keeps_its_order_as_it_wraps_and_is_no_deeper_than_the_limit(play):
    data = bytes(range(200)) * 3
    seen = play(
        "receive_fifo=9999 until=150 read until=7400 count read", card(data[:10].hex(), 5), card(data.hex(), 50)
    )
    assert bytes.fromhex(seen.log.partition("unread=512 unsent=0")[2]) == data[:512]


def test_without_a_fifo_the_second_write_must_wait(play):
    seen = play("write=1122 count until=1 write=33 count until=30 count")
    assert seen.sent == [(0, 0x11), (10, 0x33)]
    assert seen.log == (
        "full unread=0 unsent=1 sending@0 unread=0 unsent=2 sent@10 sending@10 sent@20 unread=0 unsent=0"
    )


@pytest.mark.parametrize(("setting", "expected"), [("", [0, 10, 20]), ("guard_time=13", [0, 13, 26])])
def test_guard_time(play, setting, expected):
    seen = play(f"transmit_fifo=3 {setting} write=11223344 until=60")
    assert seen.sent == list(zip(expected, b"\x11\x22\x33", strict=True))
    assert seen.log.startswith("full ")


@pytest.mark.parametrize(("setting", "expected"), [("guard_time=40", 15), ("turnaround=22", 27)])
def test_turnaround(play, setting, expected):
    assert starts(play(f"{setting} until=15 write=AA until=60", card("11", 5))) == [expected]


def test_the_turnaround_begins_anew_while_the_card_goes_on(play):
    assert starts(play("turnaround=22 until=15 write=AA until=60", card("11 22", 5))) == [39]


def test_without_a_turnaround_it_cuts_into_the_card(play):
    seen = play("until=8 write=AA until=60 read", card("11", 5))
    assert (starts(seen), seen.log) == ([8], "receiving@5 sending@8 sent@18")


def test_wrong_parity_is_only_reported_unless_the_signal_is_on(play):
    assert play("receive_retries=4 until=30 read", card("11", 5, bad=[0])) == ("receiving@5 received@15 11!", [], [])


def test_the_error_signal(play):
    seen = play("signals_errors receive_fifo=2 until=40 read", card("11 22", 5, 13, bad=[0]))
    assert seen.changes == [(15.5, "I/O low"), (17, "I/O high")]
    assert seen.log == "receiving@5 received@17 receiving@18 received@28 11! 22"


def test_receive_retries_count_in_a_row(play):
    damaged = [0, 1, 3, 4, 5, 6]
    seen = play(
        "signals_errors receive_retries=2 receive_fifo=9 until=120 read", card("0001020304050607", 5, 13, damaged)
    )
    assert seen.log.endswith(" 02 05! 07")
    assert [time for time, change in seen.changes if change == "I/O low"] == [15.5 + 13 * n for n in damaged]


def test_undetected_the_card_s_error_signal_passes_for_a_character(play):
    seen = play("send_retries=4 write=AA until=40", DISPUTE)
    assert (starts(seen), seen.log) == ([0], "sending@0 sent@10 receiving@10.5 received@20.5")


def test_a_detected_error_signal_stops_the_transmitter(play):
    seen = play("detects_errors transmit_fifo=3 guard_time=12 write=AABBCC until=60 count", TAKE, DISPUTE)
    assert (starts(seen), seen.log) == ([0, 12], "sending@0 sent@11 sending@12 refused@23 unread=0 unsent=0")


@pytest.mark.parametrize(("guard_time", "pace"), [(12, 13), (15, 15)])
def test_send_retries_count_for_each_character(play, guard_time, pace):
    script = f"detects_errors send_retries=2 transmit_fifo=2 guard_time={guard_time} write=AABB until=120"
    seen = play(script, DISPUTE, DISPUTE, TAKE, DISPUTE, DISPUTE, DISPUTE)
    second = 2 * pace + guard_time
    assert seen.sent == [(n * pace, 0xAA) for n in range(3)] + [(second + n * pace, 0xBB) for n in range(3)]
    assert seen.log.endswith(f"refused@{second + 2 * pace + 11}")


@pytest.mark.parametrize(
    ("setting", "inverse", "data", "expected"),
    [
        ("", True, "3F 00", "03! FF!"),
        ("convention=1", True, "3F 00", "3F 00"),
        ("detects_convention", True, "3F 3F", "3F 3F"),
        ("detects_convention convention=1", False, "3B 00", "3B 00"),
        ("detects_convention", False, "03 00", "03 00"),
    ],
)
def test_convention(play, setting, inverse, data, expected):
    seen = play(f"{setting} receive_fifo=2 until=40 read", Configure(ETU, inverse), card(data, 5))
    assert seen.log.endswith(f"@27 {expected}")


def test_the_detected_convention_holds_for_sending(play):
    seen = play("detects_convention until=30 write=A5 until=50", Configure(ETU, True), card("3F", 5))
    assert seen.sent == [(30, 0xA5)]


def test_times_follow_the_speed_and_are_rounded_up(play):
    seen = play("f=372 d=8 guard_time=13 transmit_fifo=2 write=1122 until=10", Configure(ETU / 8, False))
    assert starts(seen) == [0, 605 / ETU]


@pytest.mark.parametrize(
    ("gap", "expected"),
    [(20, "receiving@25 received@35 timeout@45"), (20 + 1 / ETU, "timeout@25 receiving@25.0027")],
    ids=["on the limit", "a cycle late"],
)
def test_the_waiting_time_runs_from_each_start_bit(play, gap, expected):
    seen = play("waiting_time=20 receive_fifo=2 until=100", card("11 22", 5, gap))
    assert seen.log.startswith(f"receiving@5 received@15 {expected}")


def test_the_waiting_time_starts_with_a_character_and_runs_out_once_unless_lengthened(play):
    seen = play("waiting_time=20 until=50 write=AA until=100 waiting_time=60 until=300")
    assert seen.log == "sending@50 sent@60 timeout@70 timeout@110"


def test_timers_expire_once_and_in_order_unless_stopped(play):
    seen = play("timer0=30 timer1=10 timer2=20 timer3=10 until=15 timer2=0 until=90")
    assert seen.log == "timer1@10 timer3@10 timer0@30"


def test_a_timer_expires_in_the_middle_of_either_side_s_character(play):
    seen = play("timer0=9 timer1=33 until=30 write=AA until=50 read", card("11", 5))
    assert seen.log == "receiving@5 timer0@9 received@15 sending@30 timer1@33 sent@40 11"


@pytest.mark.parametrize(("script", "steps"), [("", [card("11", 5)]), ("until=5 write=AA", [])])
def test_its_handler_acts_at_that_instant(play, script, steps):
    assert play(f"timer0=9 at_timer=rst=0 {script} until=50", *steps).changes == [(9, "RST low")]


def test_a_handler_may_wait(play):
    seen = play("timer0=2 at_timer=until=20 timer1=22 timer2=40 until=10 count until=30", card("11", 5))
    assert seen.log == "timer0@2 receiving@5 received@15 unread=1 unsent=0 timer1@22"


def test_clearing_forgets_the_characters_but_cannot_recall_one(play):
    script = (
        "transmit_fifo=3 guard_time=30 waiting_time=50 until=20 write=112233 until=25 clear count write=44 until=45"
    )
    seen = play(f"{script} clear until=200", card("11", 5))
    assert seen.sent == [(20, 0x11), (30, 0x44)]
    assert seen.log.endswith("sending@20 unread=0 unsent=0 sending@30 sent@40")


def test_clearing_ends_an_error_signal(play):
    seen = play("signals_errors until=16 clear until=30", card("11", 5, bad=[0]))
    assert seen.changes == [(15.5, "I/O low"), (16, "I/O high")]
