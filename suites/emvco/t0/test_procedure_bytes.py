"""1CF.009 to 1CF.016 and 1CF.032: procedure bytes and status bytes."""

from pytest_emvl1 import NULL, Capability, Card, Loopback, ack, case, command, data, header, status, subcase

from ..subcases import ATR_T0
from .reading import INS, ONE_BYTE, begin_reading

BYTE_BY_BYTE = [subcase(0, "every byte singly", singly=8), subcase(1, "two bytes singly, then INS", singly=2)]
NULL_COUNTS = [subcase(y, f"{count} in a row", count=count) for y, count in enumerate((1, 10, 50))]
INS_COMPLEMENT = command(2).ins ^ 0xFF
STATUSES = (
    *("62 83", "63 C2", "67 00", "6A 83", "6F 01", "90 00", "64 01", "65 81", "66 02", "68 81", "69 85"),
    *("6B 03", "6D 00", "6E 00", *(f"9{x:X} {0x20 + 2 * x:02X}" for x in range(1, 16))),
)
MANDATORY_STATUSES = (0, 1, 2, 3, 4, 5, 15, 16)
# Long enough for a terminal that has more to send, or that does not wait, to show it.
PAUSE = 400


@case("1CF.009", "INS lets all the command data pass", atr=ATR_T0)
def test_ins_when_sending(card: Card, loopback: Loopback) -> None:
    """After INS the terminal must send exactly Lc bytes, in a case 3 and in a case 4 command."""
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    write = loopback.steer(command(3, lc=20))
    card.expect_command(write)
    card.send(status(loopback.response().status), after=PAUSE)
    loopback.steer(command(4, lc=255))
    loopback.finish()


@case("1CF.010", "INS lets all the response data pass", atr=ATR_T0)
def test_ins_when_receiving(card: Card, loopback: Loopback) -> None:
    """After INS the terminal must take all the data of a case 2 command and 90 00, and continue the session."""
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    loopback.steer(command(2, le=255))
    loopback.finish()


@case("1CF.011", "INS complemented lets one command byte pass", BYTE_BY_BYTE, atr=ATR_T0)
def test_complement_when_sending(card: Card, loopback: Loopback, singly: int) -> None:
    """The terminal must send one byte for each INS complemented and the rest after INS, in a case 3
    and in a case 4 command, and continue the session.
    """
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    for apdu_case in (3, 4):
        write = loopback.steer(command(apdu_case, lc=8))
        card.expect(header(write))
        for index in range(singly):
            card.send(ack(write, one_byte=True), after=PAUSE)
            card.expect(data(write.data[index : index + 1]))
        if write.data[singly:]:
            card.send(ack(write), after=PAUSE)
            card.expect(data(write.data[singly:]))
        card.send_response(write, loopback.response())
    loopback.finish()


@case("1CF.012", "INS complemented lets one response byte pass", BYTE_BY_BYTE, atr=ATR_T0)
def test_complement_when_receiving(card: Card, loopback: Loopback, singly: int) -> None:
    """The terminal must take one byte after each INS complemented and the rest after INS, and continue."""
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    read = loopback.steer(command(2))
    card.expect(header(read))
    response = loopback.response()
    for index in range(singly):
        card.send(ack(read, one_byte=True), data(response.data[index : index + 1]))
    if response.data[singly:]:
        card.send(ack(read), data(response.data[singly:]))
    card.send(status(response.status))
    loopback.finish()


@case("1CF.013", "NULL renews the work waiting time", NULL_COUNTS, atr=ATR_T0)
def test_null(card: Card, loopback: Loopback, count: int) -> None:
    """Each NULL, and then INS, comes 1 etu short of WWT. The terminal must wait and continue the session."""
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    reading = begin_reading(card, loopback)
    for _ in range(count):
        card.send(NULL, after=card.timing.wwt - 1)
    card.send(INS, data(reading.data), reading.ending, after=card.timing.wwt - 1)
    reading.finish(card)
    loopback.finish()


@case("1CF.014", "NULL among single bytes", [subcase(0, "the card sends data")], atr=ATR_T0)
def test_null_when_receiving(card: Card, loopback: Loopback) -> None:
    """A NULL comes between two bytes sent singly, and the card uses the time. The terminal must not take it
    for data, and must continue the session.
    """
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    reading = begin_reading(card, loopback)
    for index in range(len(reading.data)):
        wait = card.timing.wwt - 1 if index == reading.place(3) else None
        if wait:
            card.send(NULL, after=wait)
        card.send(ONE_BYTE, data(reading.data[index : index + 1]), after=wait)
    card.send(reading.ending)
    reading.finish(card)
    loopback.finish()


@case("1CF.014", "NULL among single bytes", [subcase(1, "the terminal sends data")], atr=ATR_T0)
def test_null_when_sending(card: Card, loopback: Loopback) -> None:
    """A NULL comes between two requests for one byte, and the card uses the time. The terminal must send
    nothing for it, and must continue the session.
    """
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    write = loopback.command
    with card.opening():
        card.expect(header(write))
    for index in range(len(write.data)):
        wait = card.timing.wwt - 1 if index == 3 else None
        if wait:
            card.send(NULL, after=wait)
        card.send(ack(write, one_byte=True), after=wait)
        card.expect(data(write.data[index : index + 1]))
    loopback.answer()
    loopback.finish()


@case(
    "1CF.015",
    "61 xx answers a case 2 header",
    [subcase(0, "xx = 18", length=0x18), subcase(1, "xx is INS complemented", length=INS_COMPLEMENT)],
    atr=ATR_T0,
)
def test_more_data(card: Card, loopback: Loopback, length: int) -> None:
    """The terminal must send GET RESPONSE for at most xx bytes, and continue the session."""
    card.start()
    card.expect(header(loopback.steer(command(2, le=0))))
    card.offer(loopback.response(length=length))
    loopback.finish()


@case(
    "1CF.016",
    "Status bytes 6x and 9x",
    [subcase(xy, sw, sw=sw, optional=xy not in MANDATORY_STATUSES) for xy, sw in enumerate(STATUSES)],
    atr=ATR_T0,
)
def test_status(card: Card, loopback: Loopback, sw: str) -> None:
    """The status ends a case 3 command, with SW2 400 etu after SW1. The terminal must wait for SW2,
    hand both to the application and continue the session.
    """
    card.start()
    card.expect_command(loopback.steer(command(3)))
    card.send(status(loopback.response(status=sw).status), gaps={1: PAUSE})
    loopback.finish()


@case(
    "1CF.032",
    "Invalid procedure byte",
    [subcase(0, "00 in place of INS", after_data=False), subcase(1, "FF in place of SW1", after_data=True)],
    atr=ATR_T0,
)
def test_invalid_procedure_byte(card: Card, loopback: Loopback, after_data: bool) -> None:
    """The terminal must deactivate within 9,600 etu of the invalid byte."""
    card.must_produce(Capability.PROCEDURE_BYTES)
    card.start()
    reading = begin_reading(card, loopback)
    if after_data:
        card.send(INS, data(reading.data))
        card.send_fatal(data(b"\xff\x00", "the invalid status FF 00"))
    else:
        card.send_fatal(data(b"\x00", "the invalid procedure byte 00"))
    card.expect_deactivation(card.timing.after_bad_procedure_byte())
