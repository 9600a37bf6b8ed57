"""SWEEP.201 to SWEEP.204: procedure bytes, parity errors and silence at every place in T=0."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pytest_emvl1 import (
    NULL,
    Bytes,
    Capability,
    Card,
    Command,
    Loopback,
    ack,
    case,
    command,
    data,
    get_response,
    header,
    status,
    subcase,
)

from ..emvco.subcases import ATR_T0
from ..emvco.t0.reading import GET_RESPONSE, INS, REPETITION_GAP, begin_reading
from .statuses import PLACES, STATUS_SW1, WARNING

LENGTH = 4
SIGNAL = (Fraction("10.5"), Fraction(12))
TRANSFERS = ("case 3 data", "case 4 data", "case 2 data", "the data of GET RESPONSE")


def patterns() -> Iterator[list[str]]:
    """The procedure bytes of a transfer: so many single bytes and INS for the rest, with more put in anywhere."""
    for singly in range(LENGTH + 1):
        plain = ["INS complemented"] * singly + ["INS"] * (singly < LENGTH)
        yield plain
        for place in range(len(plain) + 1):
            yield [*plain[:place], "NULL", *plain[place:]]
        if singly in (0, LENGTH):
            for more in (["NULL", "NULL"], ["INS"], ["INS complemented"], ["NULL", "INS", "NULL"]):
                yield plain + more


def transfer(card: Card, pattern: list[str], asking: Command, content: bytes, reads: bool) -> None:
    """INS and its complement move nothing once all has passed (ISO/IEC 7816-3 §10.3.3)."""
    for name in pattern:
        count = {"NULL": 0, "INS complemented": 1, "INS": len(content)}[name]
        passing, content = content[:count], content[count:]
        procedure = NULL if name == "NULL" else ack(asking, one_byte=name != "INS")
        card.send(procedure, *[data(passing)] * bool(reads and passing))
        if passing and not reads:
            card.expect(data(passing))


@case(
    "SWEEP.201",
    "NULL, INS and its complement",
    [subcase(y, one, kind=one) for y, one in enumerate(TRANSFERS)],
    atr=ATR_T0,
)
def test_procedure_bytes(card: Card, loopback: Loopback, kind: str) -> None:
    """Four data bytes pass singly or at once, with NULL at each place, and with NULL, INS or its complement after
    the last. The terminal must move each byte when it is due, wait for the status and hand the response up.
    """
    card.must_produce(Capability.PROCEDURE_BYTES)
    for pattern in patterns():
        with card.member(", ".join(pattern)):
            card.start()
            if "GET RESPONSE" in kind:
                reading = begin_reading(card, loopback, LENGTH)
                transfer(card, pattern, GET_RESPONSE, reading.data, reads=True)
                card.send(reading.ending)
                reading.finish(card)
            elif "case 2" in kind:
                card.expect(header(read := loopback.steer(command(2, le=LENGTH))))
                transfer(card, pattern, read, loopback.response().data, reads=True)
                card.send(status("90 00"))
            else:
                card.expect(header(write := loopback.steer(command(3 if "case 3" in kind else 4, lc=LENGTH))))
                transfer(card, pattern, write, write.data, reads=False)
                loopback.answer()
            card.expect_command(loopback.command)


def after_header(card: Card, loopback: Loopback) -> None:
    card.expect(header(loopback.command))


def after_command_data(card: Card, loopback: Loopback) -> None:
    card.expect_command(loopback.command)


def after_response_data(card: Card, loopback: Loopback) -> None:
    card.expect_command(loopback.command)
    card.send(status("61 01"))
    card.expect(get_response(1))
    card.send(INS, data(b"\x5a"))


@case(
    "SWEEP.202",
    "Every value of a procedure byte",
    [
        subcase(0, "after a header", reach=after_header, as_status="after a case 4 header"),
        subcase(1, "after the command's data", reach=after_command_data, as_status="after case 4 data"),
        subcase(2, "after the response's data", reach=after_response_data, as_status="after the data of GET RESPONSE"),
    ],
    atr=ATR_T0,
)
def test_every_value(card: Card, loopback: Loopback, reach: Callable[[Card, Loopback], None], as_status: str) -> None:
    """6x and 9x begin a status. For any value but those, INS and its complement, the terminal must deactivate
    within 9,600 etu. SWEEP.201 plays 60, INS and its complement, and SWEEP.106 plays 61 and 6C.
    """
    card.must_produce(Capability.PROCEDURE_BYTES)
    ins = GET_RESPONSE.ins if reach is after_response_data else loopback.command.ins
    for value in sorted(set(range(256)) - {0x60, 0x61, 0x6C, ins, ins ^ 0xFF}):
        with card.member("the byte", value):
            card.start()
            if value in STATUS_SW1:
                PLACES[as_status](card, loopback, bytes([value, 0x01]))
                card.expect_command(loopback.command)
            else:
                with card.opening():
                    reach(card, loopback)
                # Where only a status can follow, a terminal may read both its bytes before it looks.
                sent = bytes([value]) if reach is after_header else bytes([value, 0x00])
                card.send_fatal(data(sent, f"the invalid procedure byte {value:02X}"))
                card.expect_deactivation(card.timing.after_bad_procedure_byte())


class Turn(NamedTuple):
    from_card: bool
    content: Bytes


def conversation(loopback: Loopback, with_warning: bool) -> Iterator[Turn]:
    """The pending case 4 command and its response. Lazy, since the response makes another command the pending one."""
    asking = loopback.command
    yield Turn(False, header(asking))
    yield Turn(True, data(NULL.data + ack(asking).data, "NULL, INS"))
    yield Turn(False, data(asking.data))
    content = loopback.response(length=LENGTH if with_warning else 1, status=WARNING if with_warning else "90 00").data
    if with_warning:
        yield Turn(True, status(WARNING))
        yield Turn(False, get_response(0))
    yield Turn(True, status(bytes([0x6C if with_warning else 0x61, len(content)])))
    yield Turn(False, get_response(len(content)))
    yield Turn(True, data(INS.data + content + b"\x90\x00", "INS, the data and 90 00"))


def places(with_warning: bool) -> list[tuple[int, int, str]]:
    """The index of a turn and of a character in it, and its name. The path with a warning shares the first three."""
    turns = [("the header", 5), ("NULL and INS", 2), ("the command's data", 3)]
    turns += [("the warning", 2), ("the warning's GET RESPONSE", 5), ("6C xx", 2)] if with_warning else [("61 xx", 2)]
    turns += [("GET RESPONSE", 5), ("the response", 3 + (LENGTH if with_warning else 1))]
    return [
        (turn, index, f"character {index + 1} of {name}")
        for turn, (name, length) in enumerate(turns)
        for index in range(length)
        if turn >= 3 or not with_warning
    ]


def play_until(card: Card, turns: Iterator[Turn], last: int) -> Turn:
    """Play the turns before number `last`, and return that one."""
    for number, turn in enumerate(turns):
        if number == last:
            break
        (card.send if turn.from_card else card.expect)(turn.content)
    return turn


PATHS = [subcase(0, "61 xx", with_warning=False), subcase(1, "a warning and 6C xx", with_warning=True)]


@case("SWEEP.203", "A parity error at each place", PATHS, atr=ATR_T0)
def test_parity_errors(card: Card, loopback: Loopback, with_warning: bool) -> None:
    """One character of a case 4 exchange, in either direction, fails once, four times or five times. The terminal
    must signal or repeat it and go on, or after the fifth time deactivate within D × 960 etu.
    """
    card.must_produce(Capability.ERROR_SIGNAL)
    for times, words in ((1, "once"), (4, "four times"), (5, "five times")):
        for number, index, name in places(with_warning):
            with card.member(f"{name}, {words}"):
                card.start()
                turns = conversation(loopback, with_warning)
                turn = play_until(card, turns, number)
                content = turn.content.data
                if turn.from_card:
                    if index:
                        card.send(data(content[:index]))
                    card.send_damaged(content[index], times=times, last_signal_optional=times == 5)
                else:
                    for start in (0, *[index] * (times - 1)):
                        card.dispute(data(content[start : index + 1]), *SIGNAL)
                if times == 5:
                    timing = card.timing
                    card.expect_deactivation(
                        timing.after_five_errors() if turn.from_card else timing.after_five_error_signals()
                    )
                    continue
                if turn.from_card:
                    card.send(data(content[index:]), after=REPETITION_GAP)
                else:
                    card.expect(data(content[index:]))
                for turn in turns:
                    (card.send if turn.from_card else card.expect)(turn.content)
                card.expect_command(loopback.command)


@case("SWEEP.204", "Silence at each place", PATHS, atr=ATR_T0)
def test_silence(card: Card, loopback: Loopback, with_warning: bool) -> None:
    """The card stops before each of its characters in a case 4 exchange, or sends an invalid procedure byte. The
    terminal must deactivate, in the window of 1CF.030 or of 1CF.032.
    """
    card.must_produce(Capability.PROCEDURE_BYTES)
    for number, index, name in places(with_warning):
        is_card_turn = number % 2
        for is_silent in ([True] + [False] * (not index)) * is_card_turn:
            with card.member(f"{'silence' if is_silent else 'the byte 00'} for {name}"):
                card.start()
                turn = play_until(card, conversation(loopback, with_warning), number)
                if index:
                    card.send_part(turn.content, length=index)
                if not is_silent:
                    card.send_fatal(data(b"\x00\x00", "the invalid procedure byte 00"))
                card.expect_deactivation(
                    card.timing.after_wwt() if is_silent else card.timing.after_bad_procedure_byte()
                )
