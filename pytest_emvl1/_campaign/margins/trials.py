"""Sessions with one time as a variable, which a terminal either accepts or does not."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from ..._iso7816.atr import parse_atr
from ..._tester.record import Exact
from ..._tester.terminal.blocks import i_block, s_request, s_response
from ..._tester.terminal.card import Card
from ..._tester.terminal.limits import Limits
from ..._tester.terminal.loopback import Loopback, command
from ..._tester.terminal.t0 import status
from ..._tester.terminal.timing import CHARACTER_ETU, Timing

ATR_T0 = bytes.fromhex("3B 60 00 00")
ATR_T1 = bytes.fromhex("3B E0 00 00 81 31 20 01 71")
# So many characters that the whole can run out long before any one gap does.
ATR_LONG = bytes.fromhex("3B 6F 00 00") + bytes(range(1, 16))
WTX_MULTIPLIER = 3

_FRAME_AND_STOP = Fraction(101, 10)
"""Any closer, and one character would run into the next."""
_FAR = 64
"""The search for a longest time ends at so many times its limit."""


class Trial(NamedTuple):
    name: str
    play: Callable[[Card, Loopback, Fraction], None]
    limit: Exact
    easy: Exact
    """A time that any working terminal accepts."""
    extreme: Exact
    """Where the search ends."""
    unit: str = "etu"


def trials(limits: Limits) -> list[Trial]:
    t0, t1 = Timing(limits, parse_atr(ATR_T0)), Timing(limits, parse_atr(ATR_T1))
    earliest, latest = limits.atr_delay_cycles
    wtx = t1.longest_bwt(WTX_MULTIPLIER)
    # A longer gap would make the whole ATR too long.
    longest_gap = limits.atr_duration - len(ATR_T0) * CHARACTER_ETU
    longest_atr = (len(ATR_LONG) - 1) * limits.atr_gap // 2
    return [
        Trial("Earliest ATR", _atr_delay, earliest, 5_000, 1, "cycles"),
        Trial("Latest ATR", _atr_delay, latest, 5_000, _FAR * latest, "cycles"),
        Trial("Shortest spacing in the ATR", _atr_spacing, limits.card_spacing_t0, 20, _FRAME_AND_STOP),
        Trial("Longest gap in the ATR", _atr_gap, limits.atr_gap, 20, longest_gap),
        Trial("Longest ATR duration", _atr_duration, limits.atr_duration, 400, longest_atr),
        Trial("Shortest spacing in T=0", _paced(ATR_T0, "spacing"), limits.card_spacing_t0, 20, _FRAME_AND_STOP),
        Trial("Shortest turnaround in T=0", _paced(ATR_T0, "turnaround"), limits.card_turnaround_t0, 60, 11),
        Trial("WWT", _work_waiting_time, t0.longest_wwt, 60, _FAR * t0.longest_wwt),
        Trial("Shortest spacing in T=1", _paced(ATR_T1, "spacing"), limits.card_spacing_t1, 12, _FRAME_AND_STOP),
        Trial("Shortest turnaround in T=1", _paced(ATR_T1, "turnaround"), limits.card_turnaround_t1, 60, 11),
        Trial("CWT", _character_waiting_time, t1.longest_cwt, 12, _FAR * limits.cwt_deadline),
        Trial("BWT", _block_waiting_time, t1.longest_bwt(), 60, _FAR * t1.longest_bwt()),
        Trial(f"WTX of {WTX_MULTIPLIER} × BWT", _extension, wtx, 60, _FAR * wtx),
    ]


def _atr_delay(card: Card, loopback: Loopback, cycles: Fraction) -> None:
    card.start(ATR_T0, delay_cycles=int(cycles))


def _atr_spacing(card: Card, loopback: Loopback, etu: Fraction) -> None:
    card.start(ATR_T0, gaps=dict.fromkeys((1, 2, 3), etu))


def _atr_gap(card: Card, loopback: Loopback, etu: Fraction) -> None:
    card.start(ATR_T0, gaps={2: etu})


def _atr_duration(card: Card, loopback: Loopback, etu: Fraction) -> None:
    count = len(ATR_LONG) - 1
    each = (etu - CHARACTER_ETU) // count
    card.start(ATR_LONG, gaps={**dict.fromkeys(range(1, count), each), count: etu - CHARACTER_ETU - each * (count - 1)})


def _paced(atr: bytes, time: str) -> Callable[[Card, Loopback, Fraction], None]:
    def play(card: Card, loopback: Loopback, etu: Fraction) -> None:
        card.start(atr)
        card.pace(**{time: etu})

    return play


def _work_waiting_time(card: Card, loopback: Loopback, etu: Fraction) -> None:
    card.start(ATR_T0)
    card.expect_command(loopback.steer(command(3)))
    card.send(status(loopback.response().status), after=etu)


def _character_waiting_time(card: Card, loopback: Loopback, etu: Fraction) -> None:
    card.start(ATR_T1)
    card.expect(i_block(loopback.command))
    card.send(i_block(loopback.response()), gaps={4: etu})


def _block_waiting_time(card: Card, loopback: Loopback, etu: Fraction) -> None:
    card.start(ATR_T1)
    card.expect(i_block(loopback.command))
    card.send(i_block(loopback.response()), after=etu)


def _extension(card: Card, loopback: Loopback, etu: Fraction) -> None:
    card.start(ATR_T1)
    card.expect(i_block(loopback.command))
    card.send(s_request("WTX", WTX_MULTIPLIER))
    card.expect(s_response("WTX", WTX_MULTIPLIER))
    card.send(i_block(loopback.response()), after=etu)
