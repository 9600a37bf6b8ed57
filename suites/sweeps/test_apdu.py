"""SWEEP.101 to SWEEP.106: the transport of APDUs."""

from collections.abc import Iterator
from itertools import product

from pytest_emvl1 import (
    Card,
    Command,
    Loopback,
    Response,
    TerminalIcs,
    ack,
    case,
    command,
    data,
    get_response,
    header,
    i_block,
    status,
    subcase,
)

from ..emvco.subcases import ATR_T0, ATR_T1
from ..emvco.t0.reading import INS
from .statuses import PLACES, STATUS_SW1, SUCCESS, WARNING, Place, follows_case_4_data

PROTOCOLS = [subcase(0, "T=0", atr=ATR_T0), subcase(1, "T=1", atr=ATR_T1)]
# With IFSC = 32, a command of case 3 or 4 fills one block, or two, somewhere in each of the runs.
LC_VALUES = (1, 2, *range(25, 29), *range(57, 61), 127, 128, 249, 250, 254, 255)
# With its status, a response fills a block of 32 or of 254 bytes somewhere in each of the runs.
LE_VALUES = (1, 2, *range(29, 34), 127, 128, *range(251, 257))
CLASSES = (0x00, 0x01, 0x04, 0x0C, 0x10, 0x40, 0x60, 0x6C, 0x7F, 0x80, 0x84, 0x90, 0xA0, 0xC0, 0xE0, 0xFE)
INSTRUCTIONS = [ins for ins in range(0, 0x100, 2) if ins >> 4 not in (0x6, 0x9)]
STATUS_CLASSES = (0x90, 0x91, 0x9F, 0x62, 0x63, 0x64, 0x66, 0x6A, 0x6F)
"""Success, the application's own, warnings, execution errors and checking errors."""
SW2_VALUES = (0x00, 0x85)
LICC = 24
# What the card sends in answer to each header. 6C gives all that is left, so the data after it ends the command.
ORDERS = [
    (*steps, "data")
    for length in range(1, 5)
    for steps in product(("61", "6C", "data"), repeat=length)
    for text in [" ".join((*steps, "data"))]
    if steps[0] != "data" and not any(bad in text for bad in ("6C 6C", "data 6C", "data data", "6C data ", "61 61 61"))
]


def lengths() -> Iterator[tuple[str, int | None, Command, int | None]]:
    """A member's name and value, its command, and the length of the response."""
    yield "case 1", None, command(1), None
    for apdu_case, lc in product((3, 4), LC_VALUES):
        yield f"case {apdu_case} with Lc", lc, command(apdu_case, lc=lc), None
    for apdu_case, le in product((2, 4), LE_VALUES):
        yield f"case {apdu_case} with Le", le % 256, command(apdu_case, le=le % 256), le
        if le < 256:
            yield f"case {apdu_case} with Le = 00 and Licc", le, command(apdu_case, le=0), le


@case("SWEEP.101", "Lc and Le", PROTOCOLS, markers="ttl")
def test_lengths(card: Card, loopback: Loopback) -> None:
    """Commands of the four cases with Lc and Le at 1, 2, around IFSC, 128, 255 and 256, and responses of those
    lengths to Le = 00. The terminal must carry each command and hand each response up.
    """
    for name, value, wanted, length in lengths():
        with card.member(name, value):
            card.start()
            loopback.steer(wanted)
            loopback.exchange(length=length)
            card.expect_command(loopback.command)


@case("SWEEP.102", "CLA", PROTOCOLS, markers="ttl")
def test_classes(card: Card, loopback: Loopback) -> None:
    """Commands of cases 2 and 4 in each class. In T=0 the card answers 61 xx, and GET RESPONSE must have CLA = 00."""
    for cla, apdu_case in product(CLASSES, (4, 2)):
        with card.member(f"case {apdu_case} with CLA", cla):
            card.start()
            loopback.steer(command(apdu_case, le=0, cla=cla))
            loopback.exchange()
            card.expect_command(loopback.command)


@case("SWEEP.103", "INS", PROTOCOLS, markers="ttl")
def test_instructions(dut: TerminalIcs, card: Card, loopback: Loopback) -> None:
    """A case 4 command with each even INS but 6x and 9x; in T=1 with one of each class. In T=0 the card takes a
    byte with INS complemented, and the rest with INS. The terminal must carry the command and its response.
    """
    for ins in INSTRUCTIONS:
        if (ins == 0x70 and dut.loopback == "emvco") or (card.protocol == 1 and ins & 0x0F != 0x04):
            continue
        with card.member("INS", ins):
            card.start()
            write = loopback.steer(command(4, ins=ins))
            if card.protocol == 0:
                card.expect(header(write))
                card.send(ack(write, one_byte=True))
                card.expect(data(write.data[:1]))
                card.send(ack(write))
                card.expect(data(write.data[1:]))
            else:
                card.expect_command(write)
            loopback.answer()
            card.expect_command(loopback.command)


@case(
    "SWEEP.104",
    "Statuses in T=0",
    [subcase(y, words, place=place) for y, (words, place) in enumerate(PLACES.items())],
    atr=ATR_T0,
    markers="ttl",
)
def test_statuses_in_t0(card: Card, loopback: Loopback, place: Place) -> None:
    """Every class of status, with SW2 zero and not, and after case 4 data every SW1. It ends the command, except
    that 62, 63 and 9x but 90 00 straight after case 4 data bring GET RESPONSE. The application must get the data,
    and the first status of the exchange.
    """
    for sw2, sw1 in product(SW2_VALUES, STATUS_SW1 if place is follows_case_4_data else STATUS_CLASSES):
        with card.member(f"SW2 = {sw2:02X} and SW1", sw1):
            card.start()
            place(card, loopback, bytes([sw1, sw2]))
            card.expect_command(loopback.command)


@case(
    "SWEEP.105",
    "Statuses in T=1",
    [subcase(0, "alone", length=0), subcase(1, "after data", length=8)],
    atr=ATR_T1,
    markers="ttl",
)
def test_statuses_in_t1(dut: TerminalIcs, card: Card, loopback: Loopback, length: int) -> None:
    """Every SW1, with SW2 zero and not; 61 and 6C under EMV 4.3 only. The terminal must hand the response up."""
    for sw2, sw1 in product(SW2_VALUES, STATUS_SW1 + (0x61, 0x6C) * (dut.edition == "emv43")):
        with card.member(f"SW2 = {sw2:02X} and SW1", sw1):
            card.start()
            card.expect_command(loopback.command)
            card.send(i_block(loopback.response(length=length, status=bytes([sw1, sw2]))))
            card.expect_command(loopback.command)


@case(
    "SWEEP.106",
    "61 and 6C in every order",
    [subcase(y, start, start=start) for y, start in enumerate(("case 2", "case 4", "case 4 with a warning"))],
    atr=ATR_T0,
    markers="ttl",
)
def test_orders(card: Card, loopback: Loopback, start: str) -> None:
    """Up to five answers in a row, each 61 xx, 6C xx or data. After 61 the terminal must send GET RESPONSE, and
    after 6C its last header with the new P3. The application must get all the data.
    """
    for order in ORDERS:
        if start == "case 4" and order[0] != "61":
            continue
        with card.member(", ".join(order)):
            card.start()
            asking = loopback.steer(command(2, le=0)) if start == "case 2" else loopback.command
            card.expect_command(asking)
            rest = loopback.response(length=LICC, status=WARNING if "warning" in start else SUCCESS).data
            is_get_response, asked = "warning" in start, 256
            if is_get_response:
                card.send(status(WARNING))
                card.expect(get_response(0))
            for index, step in enumerate(order):
                later = order[index + 1 :]
                if step == "data":
                    card.send(INS if is_get_response else ack(asking), data(rest[:asked]))
                    rest = rest[asked:]
                elif step == "61":
                    # A 6C that follows must have something to correct.
                    offered = 0xFF if later[0] == "6C" else len(rest) // later.count("data")
                    card.send(status(bytes([0x61, offered])))
                    is_get_response, asked = True, card.expect_get_response(offered)
                elif asked != len(rest):
                    card.send(status(bytes([0x6C, asked := len(rest)])))
                    card.expect(get_response(asked) if is_get_response else header(asking, p3=asked))
            card.offer(Response(rest, SUCCESS))
            card.expect_command(loopback.command)
