"""What follows `phoenix:`: a pyserial URL, then options after commas."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..._input.errors import InputError, nearest


class Line(NamedTuple):
    """A modem line, and the state in which it does its job: holds RST low, or switches VCC on."""

    name: str
    asserted: bool

    def __str__(self) -> str:
        return self.name if self.asserted else f"-{self.name}"


LINES = tuple(Line(name, asserted) for name in ("rts", "dtr") for asserted in (True, False))


class Options(NamedTuple):
    url: str
    reset: Line | None = None
    """None until it has been found by trial."""
    power: Line | None = None
    clock_hz: int = 3_579_545
    supply_mv: int | None = None
    latency: float = 0.05
    """Seconds that a character may take to reach us."""
    any_baud: bool = False


def _choice(choices: dict[str, Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if text not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return choices[text]

    return read


def _number(least: float, most: float, unit: str, convert: Callable[[float], Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        digits = text.removesuffix(unit.lower()).strip().replace(",", ".")
        if not (re.fullmatch(r"[0-9]+(\.[0-9]+)?", digits) and least <= float(digits) <= most):
            raise ValueError(f"a number from {least:g} to {most:g}, in {unit}")
        return convert(float(digits))

    return read


_line = _choice({str(line): line for line in LINES})
_OPTIONS = {
    "reset": ("reset", _line),
    "power": ("power", _line),
    "clock": ("clock_hz", _number(1, 20, "MHz", lambda mhz: round(mhz * 1e6))),
    "supply": ("supply_mv", _number(1.6, 5.5, "V", lambda volts: round(volts * 1000))),
    "latency": ("latency", _number(1, 5000, "ms", lambda ms: ms / 1000)),
    "baud": ("any_baud", _choice({"standard": False, "any": True})),
}


def parse_options(argument: str) -> Options:
    # A comma before a digit is a decimal comma.
    url, *settings = (part.strip() for part in re.split(r",(?!\d)", argument))
    if not url:
        raise InputError("--emvl1-bench: phoenix needs a port, as in phoenix:/dev/ttyUSB0 or phoenix:COM3.")
    values: dict[str, Any] = {}
    for setting in filter(None, settings):
        key, _, text = (part.strip() for part in setting.lower().partition("="))
        if key not in _OPTIONS:
            raise InputError(
                f"--emvl1-bench: phoenix has no option '{key}'. Did you mean '{nearest(key, _OPTIONS)}'? "
                f"The options are {', '.join(_OPTIONS)}."
            )
        field, read = _OPTIONS[key]
        if field in values:
            raise InputError(f"--emvl1-bench: the phoenix option {key} is given twice. Keep one.")
        try:
            values[field] = read(text)
        except ValueError as error:
            raise InputError(f"--emvl1-bench: the phoenix option {key} is '{text}', and must be {error}.") from None
    options = Options(url, **values)
    if options.reset and options.power and options.reset.name == options.power.name:
        raise InputError("--emvl1-bench: the phoenix options reset and power need two different lines.")
    return options
