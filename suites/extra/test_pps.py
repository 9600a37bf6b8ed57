"""PPS.001 to PPS.010, from ISO/IEC 7816-3, section 9. A terminal that sends no request is within its rights."""

from collections.abc import Callable

from pytest_emvl1 import Card, Loopback, Pps, Variant, build_atr, case, data, i_block, subcase

from ..emvco.t0.reading import INS, begin_reading

NEGOTIATES = {"pps": True}
OFFERS = (0x11, 0x12, 0x13, 0x18, 0x91, 0x92, 0x93, 0x94, 0x95)
DEFAULT_RATE = 0x11
WAITING_TIME = 9_600
EXTRA_GUARD_TIME = 2


def offering(offers: tuple[int, ...], protocols: tuple[int, ...] = (0, 1), tc1: int = 0) -> list[Variant]:
    t1 = {"TD1": 1, "TD2": 1, "TA3": 0x20, "TB3": 0x02}
    return [
        subcase(
            f"{protocol}{y}",
            f"T={protocol}, TA1 = {ta1:02X}",
            atr=build_atr({"TA1": ta1, "TB1": 0, "TC1": tc1, **(t1 if protocol else {})}),
        )
        for protocol in protocols
        for y, ta1 in enumerate(offers)
    ]


SOME_OFFERS = offering((0x13, 0x95))


def take_request(card: Card, loopback: Loopback, for_new_speed: bool = False) -> Pps:
    """Without such a request the session must still go on, and the subcase does not apply."""
    request = card.pps.start()
    if not request or (for_new_speed and request.pps1 in (None, DEFAULT_RATE)):
        if request:
            card.pps.answer(request)
        loopback.finish()
        card.pps.was_not_requested()
    return request


@case("PPS.001", "A well-formed request within the offer", offering(OFFERS), needs=NEGOTIATES)
def test_request(card: Card, loopback: Loopback) -> None:
    """A request must have a right PPS0 and PCK, name the protocol offered, and ask for no higher F or D than TA1.
    It may start 12 etu after the ATR's last character. The card echoes it, and the session must continue.
    """
    card.pps.answer(take_request(card, loopback))
    loopback.finish()


@case("PPS.002", "T=0 at the new speed", offering(OFFERS[1:], (0,), EXTRA_GUARD_TIME), needs=NEGOTIATES)
def test_t0_at_new_speed(card: Card, loopback: Loopback) -> None:
    """The terminal must send with the new etu, its characters 12 + TC1 etu apart and 16 after the card's. It must
    take a card that answers after 16 etu, and one that waits 1 etu short of WWT.
    """
    card.pps.answer(take_request(card, loopback, for_new_speed=True))
    loopback.exchange()
    card.pace(turnaround=16)
    loopback.exchange()
    card.pace()
    reading = begin_reading(card, loopback)
    card.send(INS, data(reading.data), reading.ending, gaps=dict.fromkeys((0, 1), card.timing.wwt - 1))
    reading.finish(card)
    loopback.finish()


@case("PPS.003", "T=1 at the new speed", offering(OFFERS[1:], (1,), EXTRA_GUARD_TIME), needs=NEGOTIATES)
def test_t1_at_new_speed(card: Card, loopback: Loopback) -> None:
    """The terminal must send with the new etu, its characters 12 + TC1 etu to CWT apart and 22 after the card's.
    It must take a block that starts after 22 etu, one with characters CWT apart, and one 1 etu short of BWT.
    """
    card.pps.answer(take_request(card, loopback, for_new_speed=True))
    loopback.exchange()
    for pace in ({"turnaround": 22}, {"spacing": card.timing.cwt}):
        card.pace(**pace)
        loopback.exchange()
    card.pace()
    card.expect(i_block(loopback.command))
    card.send(i_block(loopback.response()), after=card.timing.bwt - 1)
    loopback.finish()


@case("PPS.004", "A response without PPS1", SOME_OFFERS, needs=NEGOTIATES)
def test_response_without_pps1(card: Card, loopback: Loopback) -> None:
    """The terminal must accept the response, and continue the session with F = 372 and D = 1."""
    card.pps.answer(Pps(take_request(card, loopback, for_new_speed=True).protocol))
    loopback.finish()


def wrong_pck(request: Pps) -> bytes:
    return request.encode()[:-1] + bytes([request.encode()[-1] ^ 0x01])


def other_protocol(request: Pps) -> bytes:
    return Pps(request.protocol ^ 1, *request[1:]).encode()


def other_pps1(request: Pps) -> bytes:
    pps1 = next(code for code in (0x12, 0x13) if code != request.pps1)
    return Pps(request.protocol, pps1, *request[2:]).encode()


def spoilt(spoil: Callable[[Pps], bytes]) -> list[Variant]:
    return [subcase(one.number, one.description, atr=one.atr, spoil=spoil) for one in SOME_OFFERS]


@case("PPS.005", "A response with a wrong PCK", spoilt(wrong_pck), needs=NEGOTIATES)
@case("PPS.006", "A response for another protocol", spoilt(other_protocol), needs=NEGOTIATES)
@case("PPS.007", "A response with another PPS1", spoilt(other_pps1), needs=NEGOTIATES)
@case("PPS.008", "A response that lacks its PCK", spoilt(lambda request: request.encode()[:-1]), needs=NEGOTIATES)
@case("PPS.009", "No response", spoilt(lambda request: b""), needs=NEGOTIATES)
def test_bad_response(card: Card, loopback: Loopback, spoil: Callable[[Pps], bytes]) -> None:
    """The terminal must end the session by setting RST low. ISO sets no deadline, so it has 9,600 etu and the
    ICS's reaction_timeout_ms.
    """
    card.pps.answer_badly(spoil(take_request(card, loopback)))


@case("PPS.010", "The slowest response", SOME_OFFERS, needs=NEGOTIATES)
def test_slowest_response(card: Card, loopback: Loopback) -> None:
    """Each character of the response comes 9,600 etu after the one before. The terminal must accept it and
    continue the session.
    """
    request = take_request(card, loopback)
    card.pps.answer(request, gaps=dict.fromkeys(range(len(request.encode())), WAITING_TIME))
    loopback.finish()
