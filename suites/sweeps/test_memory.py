"""SWEEP.501 and SWEEP.502: counters that are never reset, or that wrap."""

from fractions import Fraction

from pytest_emvl1 import (
    NULL,
    Card,
    Loopback,
    ack,
    case,
    command_of_length,
    data,
    header,
    i_block,
    r_block,
    s_request,
    s_response,
)

from ..emvco.subcases import ATR_T0, ATR_T1
from ..emvco.t0.reading import REPETITION_GAP
from ..emvco.t1.faults import EDC, I_NUMBER, PARITY, UNKNOWN

EXCHANGES = 300
SIGNAL = (Fraction("10.5"), Fraction(12))


@case("SWEEP.501", "A long session in T=0", atr=ATR_T0)
def test_long_session_in_t0(card: Card, loopback: Loopback) -> None:
    """300 exchanges. Every other one has two NULL bytes, a procedure byte with up to four parity errors, and a data
    byte that is disputed as often. The terminal must recover each time, and continue the session.
    """
    card.start()
    for number in range(EXCHANGES // 2):
        times, write = 1 + number % 4, loopback.command
        card.expect(header(write))
        card.send(NULL, NULL)
        card.send_damaged(write.ins, times=times)
        card.send(ack(write), after=REPETITION_GAP)
        for _ in range(times):
            card.dispute(data(write.data[:1]), *SIGNAL)
        card.expect(data(write.data))
        loopback.answer()
        loopback.exchange()
    loopback.finish()


@case("SWEEP.502", "A long session in T=1", atr=ATR_T1)
def test_long_session_in_t1(card: Card, loopback: Loopback) -> None:
    """300 exchanges. Every other one has two requests for the I-block or two invalid blocks, S(WTX request), and two
    more errors within the card's chain. The terminal must recover each time, and continue the session.
    """
    card.start()
    for number in range(EXCHANGES // 2):
        card.expect(i_block(asking := loopback.command))
        for bad in (EDC, UNKNOWN) if number % 2 else (None, None):
            card.send(bad or r_block(again=True))
            card.expect(r_block() if bad else i_block(asking, again=True))
        card.send(s_request("WTX", 1))
        card.expect(s_response("WTX", 1))
        response = loopback.response(command_of_length(40) if number % 10 == 0 else None).encode()
        for block in (i_block(response[:4], more=True), PARITY, I_NUMBER):
            card.send(block)
            card.expect(r_block())
        card.send(i_block(response[4:]))
        loopback.exchange()
    loopback.finish()
