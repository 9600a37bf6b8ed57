"""ATRs and lists of subcases that several cases share."""

from collections.abc import Callable
from typing import Any, TypeVar

from pytest_emvl1 import Variant, case, subcase

Script = TypeVar("Script", bound=Callable[..., object])

ATR_T0 = "3B 60 00 00"
ATR_T0_MINIMUM_GUARD = "3B 60 00 FF"
ATRS_T0_BY_D = ("3B E0 00 00 10 80", "3B F0 12 00 00 10 80", "3B F0 13 00 00 10 80")
ATR_T1 = "3B E0 00 00 81 31 20 01 71"
ATR_T1_IFSC_254 = "3B E0 00 00 81 31 FE 01 AF"

D_VALUES = (1, 2, 4)
STRICT = {"strict_timeouts": True}


def numbered(*atrs: tuple[str, str], **options: Any) -> list[Variant]:
    """Subcases 00, 01 and so on, from (description, ATR) pairs."""
    return [subcase(y, description, atr=atr, **options) for y, (description, atr) in enumerate(atrs)]


def by_d(*atrs: str, option: str = "", **options: Any) -> list[Variant]:
    """One subcase for each D. `option` ends the number, as "-1"."""
    pairs = enumerate(zip(D_VALUES, atrs, strict=True))
    return [subcase(f"0{y}{option}", f"D = {d}", atr=atr, **options) for y, (d, atr) in pairs]


def twins(cold: str, warm: str, title: str, subcases: list[Variant], **options: Any) -> Callable[[Script], Script]:
    """Two cases with the same subcases, after a cold and after a warm reset."""
    after_cold = case(cold, f"{title}, cold reset", subcases, **options)
    after_warm = case(warm, f"{title}, warm reset", subcases, warm=True, **options)
    return lambda script: after_cold(after_warm(script))
