"""The `case` decorator."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from .._input.hexadecimal import parse_hex
from .._iso7816.atr import parse_atr
from .requirements import REQUIREMENTS
from .sections import OWN, SECTIONS, section_of
from .subcase import Subcase, is_met

Script = TypeVar("Script", bound=Callable[..., object])

SUBCASES_ATTRIBUTE = "emvl1_subcases"
_OUR_SUITES = ("suites.emvco.", "suites.ias.", "suites.extra.", "suites.ias_extra.", "suites.sweeps.")
_EDITIONS = ("emv96", "emv2000", "emv43")
_EMV2000_RATES = (0x12, 0x13)


class Variant(NamedTuple):
    number: str
    description: str
    atr: str | bytes | None
    optional: bool
    needs: Mapping[str, object]
    suffix: str
    markers: str
    params: Mapping[str, Any]


def subcase(
    number: str | int,
    description: str = "",
    *,
    atr: str | bytes | None = None,
    optional: bool = False,
    needs: Mapping[str, object] | None = None,
    suffix: str = "",
    markers: str = "",
    **params: Any,
) -> Variant:
    """One subcase of a `case`. Its options add to those of the case, and `params` become the test's arguments."""
    text = f"{number:02}" if isinstance(number, int) else number
    return Variant(text, description, atr, optional, needs or {}, suffix, markers, params)


def case(
    number: str,
    title: str,
    subcases: Iterable[Variant] = (subcase(0),),
    *,
    atr: str | bytes | None = None,
    warm: bool = False,
    optional: bool = False,
    needs: Mapping[str, object] | None = None,
    suffix: str = "",
    markers: str = "",
    requirements: str = "",
) -> Callable[[Script], Script]:
    """Declare a test function as a test case, with one pytest item for each subcase.

    `atr` and `warm` are what `card.start()` plays, and give the reset, protocol and edition markers.
    `needs` maps ICS keys to the values under which the case applies. Stack the decorator for twin cases.
    """
    variants = list(subcases)

    def declare(script: Script) -> Script:
        ours = script.__module__.removeprefix("pytest_emvl1.").startswith(_OUR_SUITES)
        section = section_of(number) if ours else OWN
        references = tuple((requirements or REQUIREMENTS.get(number, "")).split())
        declared = []
        for variant in variants:
            answer = _atr_bytes(variant.atr or atr)
            conditions = {**(needs or {}), **variant.needs}
            marks = [*section.markers, *markers.split(), *variant.markers.split()]
            if answer:
                parsed = parse_atr(answer)
                marks.append("warm" if warm else "cold")
                marks += [f"t{protocol}" for protocol in parsed.protocols[:1] if protocol in (0, 1)]
                if parsed.interface.get("TA1") in _EMV2000_RATES and "pps" not in section.markers:
                    conditions = {"edition": "emv2000", **conditions}
            if answer or section.first_case.startswith("1C"):
                marks += [edition for edition in _EDITIONS if is_met(edition, conditions.get("edition", edition))]
            if optional or variant.optional:
                marks.append("optional")
            own = variant.number.removeprefix(f"{number}.")
            declared.append(
                Subcase(
                    f"{number}.{own}" if own[:1].isalnum() else number + own,
                    number,
                    title,
                    script,
                    section,
                    official=section in SECTIONS,
                    variant=variant.description,
                    markers=tuple(dict.fromkeys(marks)),
                    requirements=references,
                    atr=answer,
                    warm=warm,
                    needs=conditions,
                    suffix=variant.suffix or suffix,
                    params=variant.params,
                )
            )
        setattr(script, SUBCASES_ATTRIBUTE, declared + subcases_of(script))
        return script

    return declare


def subcases_of(script: object) -> list[Subcase]:
    return getattr(script, SUBCASES_ATTRIBUTE, [])


def _atr_bytes(atr: str | bytes | None) -> bytes | None:
    if not isinstance(atr, str):
        return atr
    try:
        return bytes.fromhex(atr)
    except ValueError:
        return parse_hex(atr)
