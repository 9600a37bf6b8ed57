"""Writing the model's evidence to a folder, as an operator with an oscilloscope would."""

import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._input.toml import Table
from ..limits import Limits
from ..manifest import MANIFEST
from ..plan import KINDS, Condition
from ..recording import SYNTHETIC_MARK
from ..template import WIRING, capture_name, manifest_text
from .circuit import Floats
from .design import Design
from .scenes import Scenes

CELSIUS = 20
NOISE_V = 0.004
STEP_V = 0.002
ACCURACY = {
    "voltage_v": 0.03,
    "time_ns": 1,
    "frequency_hz": 500,
    "duty_percent": 0.2,
    "current_ma": 0.8,
    "resistance_megohm": 0.1,
    "force_n": 0.01,
}
_CLOCK_TAKES = 10


def write_example(folder: Path, design: Design) -> None:
    for shows, kind in KINDS.items():
        for condition in kind.conditions(limits_of(design)):
            write_captures(folder, design, shows, condition)
    write_manifest(folder, design)


def write_manifest(folder: Path, design: Design) -> None:
    text = manifest_text(limits_of(design), design.loopback, [CELSIUS], _readings(design))
    (folder / MANIFEST).write_text(text, encoding="utf-8")


def limits_of(design: Design) -> Limits:
    """They tell the operator which captures to take."""
    return Limits(design.edition, design.supply_class)


def write_captures(folder: Path, design: Design, shows: str, condition: Condition) -> None:
    for take in range(_CLOCK_TAKES if shows == "clock" else 1):
        name = capture_name(shows, condition).replace("*", f"{take + 1:02}")
        time, volts = getattr(Scenes(design, condition, take), shows)()
        write_csv(folder / name, time, {WIRING[contact]: values for contact, values in volts.items()})


def write_csv(path: Path, time: Floats, channels: dict[str, Floats]) -> None:
    """With an instrument's noise and steps, the same each time."""
    random = np.random.default_rng(zlib.crc32(path.name.encode()))
    names = sorted(channels)
    cells = [_spelt(time, 9, ",")]
    for name in names:
        volts = np.rint((channels[name] + random.normal(0, NOISE_V, len(time))) / STEP_V) * STEP_V
        cells.append(_spelt(volts, 3, "\n" if name == names[-1] else ","))
    heading = ",".join(["Time (s)", *(f"{name} (V)" for name in names)])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(f"{SYNTHETIC_MARK}\n{heading}\n".encode() + np.hstack(cells).tobytes())


def _spelt(values: Floats, decimals: int, end: str) -> NDArray[np.uint8]:
    """A row of characters for each value, as "+4.896,". Formatting them one by one takes several times as long."""
    rest = np.rint(np.abs(values) * 10**decimals).astype(np.int64)
    digits = max(decimals + 1, len(str(rest.max())))
    characters = np.full((len(values), digits + 3), ord("."), dtype=np.uint8)
    characters[:, 0], characters[:, -1] = np.where(values < 0, ord("-"), ord("+")), ord(end)
    for place in range(digits):
        rest, digit = np.divmod(rest, 10)
        characters[:, -2 - place - (place >= decimals)] = digit + ord("0")
    return characters


def _readings(design: Design) -> Table:
    probes = {
        f"{size}_probe": {step: design.probe_fault != (size, step) for step in ("inserts", "activates", "withdraws")}
        for size in ("minimum", "maximum")
    }
    forces = {f"c{number}": [0.39, 0.41, design.force_newton if number == 7 else 0.4] for number in (1, 2, 3, 5, 6, 7)}
    return {
        "synthetic": True,
        "instruments": "the electrical model of pytest-emvl1",
        "accuracy": ACCURACY,
        "procedure": {"watched_seconds": 5, "watched_repetitions": 10},
        "mechanical": {"temperature_c": CELSIUS, "humidity_percent": 45, **probes, "force_n": forces},
        "c6": {"resistance_megohm": design.c6_megohm, "test_voltage_v": 5},
        "short_circuit": {
            "resistance_ohm": 0.5,
            "seconds": 10,
            "repetitions": 10,
            "works_afterwards": design.survives_paddles,
        },
    }
