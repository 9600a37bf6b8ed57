"""The subcases that go through the values of D, BWI and CWI."""

from typing import Any

from pytest_emvl1 import Variant, build_atr, subcase

from ..subcases import D_VALUES, by_d

_BASIC = {"TB1": 0, "TC1": 0, "TD1": 1, "TD2": 1, "TA3": 0x20, "TB3": 0x01}
WTX_SUBCASES = by_d(
    "3B A0 00 91 81 71 20 01 00 E0", "3B B0 12 00 91 81 71 20 01 00 E2", "3B B0 13 00 91 81 71 20 01 00 E3"
)


def atr_with(**interface: int) -> bytes:
    return build_atr(_BASIC | interface)


def specific_atr(d: int, bwi: int = 0) -> bytes:
    rate = {} if d == 1 else {"TA1": 0x11 + D_VALUES.index(d)}
    return atr_with(TA2=0x81, TB3=bwi << 4 | 0x01, **rate)


def by_d_and_bwi(option: str = "", **options: Any) -> list[Variant]:
    return [
        subcase(f"{x}{bwi}{option}", f"D = {d}, BWI = {bwi}", atr=specific_atr(d, bwi), **options)
        for x, d in enumerate(D_VALUES)
        for bwi in range(5)
    ]


def by_cwi(x: int = 0, option: str = "", **options: Any) -> list[Variant]:
    return [subcase(f"{x}{cwi - 1}{option}", f"CWI = {cwi}", atr=atr_with(TB3=cwi), **options) for cwi in range(1, 6)]
