"""What an ATR and a PPS exchange settle."""

from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from typing import NamedTuple

from ..._iso7816.atr import GLOBAL_BYTES, Atr, parse_atr
from ..._iso7816.character import INITIAL_ETU, Etu
from ..record import Exact
from . import limits

DEFAULT_TA1 = 0x11
DEFAULT_IFSC = 32
IMPLICIT_PARAMETERS = 0x10
"""In TA2."""
_NO_EXTRA_GUARD_TIME = 0xFF
_DEFAULT_TB3 = 0x4D


class Parameters(NamedTuple):
    protocol: int | None
    """None during the ATR and PPS."""
    etu: Etu
    guard_time: int
    """The least spacing of the reader's characters, in etu."""
    cwt: int
    """The longest spacing of the card's characters, in etu: WWT in T=0."""
    waiting_time: int
    """The longest time before the card answers, in cycles: WWT or BWT."""
    ifsc: int


@lru_cache(maxsize=256)
def parameters_of(raw_atr: bytes, protocol: int | None, f: int = INITIAL_ETU, d: int = 1) -> Parameters:
    atr = parse_atr(raw_atr)
    etu = f // d if f % d == 0 else Fraction(f, d)
    extra = atr.interface.get("TC1", 0)
    guard_time = limits.SPACING[protocol or 0] if extra == _NO_EXTRA_GUARD_TIME else limits.SPACING[0] + extra
    if protocol == 1:
        waiting = atr.specific_byte("B", 1)
        bwi, cwi = divmod(_DEFAULT_TB3 if waiting is None else waiting, 16)
        cwt, waiting_time = (1 << cwi) + 11, (1 << bwi) * 960 * INITIAL_ETU + ceil(11 * etu)
    else:
        # TC2 = 00 is reserved. TC_ATR.08 fails it, and the other cases take the default.
        cwt = limits.INITIAL_WAITING_TIME if protocol is None else 960 * d * (atr.interface.get("TC2") or 10)
        waiting_time = ceil(cwt * etu)
    return Parameters(protocol, etu, guard_time, cwt, waiting_time, min(atr.specific_byte("A", 1) or DEFAULT_IFSC, 254))


def at_least(count: Exact, etu: Etu) -> Exact:
    """A limit in cycles. Where the etu is no whole number of them, a card cannot but round it, either way."""
    return count * etu if isinstance(etu, int) else floor(count * etu)


def at_most(count: Exact, etu: Etu) -> Exact:
    return count * etu if isinstance(etu, int) else ceil(count * etu)


def ta1_of(atr: Atr) -> int:
    return atr.interface.get("TA1", DEFAULT_TA1)


def protocol_without_pps(atr: Atr) -> int:
    return atr.interface["TA2"] & 0x0F if atr.specific_mode else atr.protocols[0]


def protocols_offered(atr: Atr) -> set[int]:
    return {*atr.protocols, protocol_without_pps(atr)} - {GLOBAL_BYTES}


def offers_pps(atr: Atr) -> bool:
    return not atr.specific_mode and ta1_of(atr) != DEFAULT_TA1
