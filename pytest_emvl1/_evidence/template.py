"""A commented manifest, written out of the schema and the plan."""

import json
from collections.abc import Sequence
from textwrap import wrap

from .._input.toml import Table
from .limits import REPETITIONS, SESSION_SECONDS, Limits
from .manifest import FORMAT, read_schema
from .plan import KINDS, PADDLES, Condition, sample_rate

CAPTURES = "captures"
WIRING = {"vcc": "CH1", "rst": "CH2", "clk": "CH3", "io": "CH4", "vpp": "CH3", "load": "CH3"}

_INTRODUCTION = (
    "Evidence for the mechanical and electrical cases of pytest-emvl1, under {limits}. Save each capture as CSV "
    "under the name given here, or change the name here. A * stands for any text, so that one entry can take several "
    'captures. Where each channel has a file, list them: file = ["C1clock*.csv", "C3clock*.csv"]. '
    'Remove the "# " before each reading as you fill it in. What is still missing makes its case not testable.'
)
_ENDINGS = {
    "visa": "End the session with 6A 82, or end the capture first.",
    "emvco": "Answer two of them with a command as the data. End the session with 00 70 00 00 00 90 00, or end the "
    "capture first.",
}


def capture_name(shows: str, condition: Condition, temperature: float | None = None) -> str:
    """`temperature` is for any but the nominal one."""
    parts = [shows, "" if condition.load_ma is None else f"{condition.load_ma:g}mA", condition.stimulus]
    parts.append(condition.supply if len(KINDS[shows].supplies) > 1 else "")
    name = "-".join(filter(None, parts)).replace("_", "-")
    folder = CAPTURES if temperature is None else f"{CAPTURES}/{temperature:g}C"
    return f"{folder}/{name}{'-*' if KINDS[shows].repeated_in or shows == 'clock' else ''}.csv"


def manifest_text(limits: Limits, loopback: str, temperatures: Sequence[float], readings: Table | None = None) -> str:
    """It states only the `temperatures`, nominal one first, and the `readings`. The rest is commented out."""
    keys, readings = read_schema()["properties"], readings or {}
    stated: Table = {"instruments": "", **readings}
    if temperatures:
        stated["nominal_temperature_c"] = temperatures[0]
    lines = [*_comment(_INTRODUCTION.format(limits=limits)), f"format = {FORMAT}"]
    top = ["synthetic"] * ("synthetic" in stated) + ["instruments", "nominal_temperature_c"]
    lines += [_reading(key, keys[key], stated) for key in top]
    for name in ("product", "accuracy", "procedure", "mechanical", "c6"):
        lines += _table(name, keys[name], stated.get(name, {}))
    words = {"ending": _ENDINGS[loopback], "weakest_low": str(limits.weakest_card_low).replace("×", "x")}
    for temperature in (None, *temperatures[1:]):
        lines += _short_circuits(keys["short_circuit"], temperature, stated.get("short_circuit", {}))
        for shows, kind in KINDS.items():
            if temperature is None or shows != "warm_reset":
                lines += _captures(shows, kind.conditions(limits), temperature, words)
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return wrap(text, 110, initial_indent="# ", subsequent_indent="# ")


def _assignment(key: str, value: object) -> str:
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {json.dumps(value)}"


def _reading(key: str, schema: Table, values: Table) -> str:
    line = _assignment(key, values[key]) if key in values else "# " + _assignment(key, schema["examples"][0])
    return f"{line:<28} # {schema['description']}" if "description" in schema else line


def _table(name: str, schema: Table, values: Table) -> list[str]:
    lines = ["", *_comment(schema["description"]), f"[{name}]"]
    for key, child in schema["properties"].items():
        if child["type"] == "object":
            lines += _table(f"{name}.{key}", child, values.get(key, {}))
        else:
            lines.append(_reading(key, child, values))
    return lines


def _short_circuits(schema: Table, temperature: float | None, values: Table) -> list[str]:
    lines = ["", *_comment(schema["description"])]
    for paddle, shorts in PADDLES.items():
        lines += ["", "[[short_circuit]]", f"{_assignment('paddle', paddle)}  # {shorts}"]
        lines += [_assignment("temperature_c", temperature)] * (temperature is not None)
        keys = schema["items"]["properties"]
        lines += [_reading(key, keys[key], values) for key in keys if key not in ("paddle", "temperature_c")]
    return lines


def _captures(shows: str, conditions: list[Condition], temperature: float | None, words: dict[str, str]) -> list[str]:
    kind = KINDS[shows]
    if not conditions:
        return []
    rate = "" if shows == "clock" else f" Sample at {sample_rate(kind.interval)} or faster."
    demands = [f"{SESSION_SECONDS:g} s of commands"] * kind.sustained
    demands += [f"{REPETITIONS} captures for {' and '.join(kind.repeated_in)}"] * bool(kind.repeated_in)
    extent = f" It needs {', and '.join(demands)}, or your statement under [procedure]." if demands else ""
    heading = f"# ---- {shows}, for {', '.join(kind.cases)} ----"
    lines = ["", heading, *_comment(kind.how.format(**words) + rate + extent)]
    for condition in conditions:
        values = {
            "file": capture_name(shows, condition, temperature),
            "shows": shows,
            "temperature_c": temperature,
            "load_ma": condition.load_ma,
            "supply": condition.supply,
            "stimulus": condition.stimulus or None,
        }
        lines += ["", "[[capture]]", *_comment(kind.stimuli[condition.stimulus].format(**words))]
        lines += [_assignment(key, value) for key, value in values.items() if value is not None]
        channels = ", ".join(_assignment(contact, WIRING[contact]) for contact in kind.channels)
        lines.append(f"channels = {{ {channels} }}")
    return lines
