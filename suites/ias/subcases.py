"""The tables by which the specification multiplies its cases."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pytest_emvl1 import Variant, subcase
from pytest_emvl1._tester.card.setup import Pace, Setup, Turn

CLOCKS = {"3.57 MHz": 3_570_000, "1 MHz": 1_000_000, "5 MHz": 5_000_000}
_OPENINGS = {
    "": ("cold reset", "cold", Setup()),
    "(W)": ("warm reset", "warm", Setup(warm=True)),
    "(PC)": ("cold reset and PPS", "cold pps", Setup(pps=True)),
    "(PW)": ("warm reset and PPS", "warm pps", Setup(warm=True, pps=True)),
}


class Row(NamedTuple):
    """One line of a case's own table."""

    digits: str = ""
    description: str = ""
    options: dict[str, Any] = {}  # noqa: RUF012
    clock_hz: int | None = None


def row(digits: int | str, description: str, **options: Any) -> Row:
    """`options` are those of `subcase`, the test's arguments included."""
    return Row(str(digits), description, options)


def crossed(first: Iterable[Row], second: Iterable[Row]) -> list[Row]:
    inner = list(second)
    return [
        Row(x.digits + y.digits, _listed(x.description, y.description), x.options | y.options, x.clock_hz or y.clock_hz)
        for x in first
        for y in inner
    ]


def at_each_clock(rows: Iterable[Row] = (Row(),)) -> list[Row]:
    return crossed(rows, (Row(str(y), name, {}, hz) for y, (name, hz) in enumerate(CLOCKS.items())))


def sessions(rows: Iterable[Row] = (Row(),), suffixes: Iterable[str] = tuple(_OPENINGS)) -> list[Variant]:
    """Each row cold and warm, without and with PPS. The test gets a `setup`."""
    openings = [(suffix, *_OPENINGS[suffix]) for suffix in suffixes]
    return [
        subcase(
            one.digits + suffix,
            _listed(one.description, words),
            markers=markers,
            setup=setup._replace(clock_hz=one.clock_hz),
            **one.options,
        )
        for one in rows
        for suffix, words, markers, setup in openings
    ]


def _listed(*parts: str) -> str:
    return ", ".join(filter(None, parts))


SHIFTED_EDGES = at_each_clock(
    [
        row(0, "b0, b4 and parity late, b2, b6 and stop early", pace=Pace(shifts=(1, 0, -1, 0, 1, 0, -1, 0, 1, -1))),
        row(1, "b1, b5 and stop late, b3 and b7 early", pace=Pace(shifts=(0, 1, 0, -1, 0, 1, 0, -1, 0, 1))),
        row(2, "b2 and b6 late, b0, b4 and parity early", pace=Pace(shifts=(-1, 0, 1, 0, -1, 0, 1, 0, -1, 0))),
        row(3, "b3 and b7 late, b1 and b5 early", pace=Pace(shifts=(0, -1, 0, 1, 0, -1, 0, 1, 0, 0))),
    ]
)
HURRIED_TURNS = at_each_clock(
    row(x, turn.value, pace=Pace(hurried=turn))
    for x, turn in enumerate((Turn.IN_COMMAND, Turn.BETWEEN_COMMANDS, Turn.AFTER_ATR))
)
