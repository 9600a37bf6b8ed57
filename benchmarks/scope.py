"""Time and peak memory of reading oscilloscope CSV files of two sizes.

    python benchmarks/scope.py

Each file has a time column and four channels. The yardstick is numpy.loadtxt on the same file.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pytest_emvl1._captures.files.scope import ScopeFile
from pytest_emvl1._evidence.model.example import write_csv

ROWS = (500_000, 5_000_000)


def stream(path: Path) -> int:
    return sum(len(block.time) for block in ScopeFile(path).blocks())


def cpu_seconds(function: Callable[[], object]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def measure(path: Path, rows: int) -> None:
    seconds = np.arange(rows, dtype=np.float64) * 8e-8
    write_csv(path, seconds, {f"CH{n}": 2.5 + 2.4 * np.sin(n * 1e6 * seconds) for n in range(1, 5)})
    ours = cpu_seconds(lambda: stream(path))
    yardstick = cpu_seconds(lambda: np.loadtxt(path, delimiter=",", skiprows=2))
    tracemalloc.start()
    assert stream(path) == rows
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{rows:>9,} rows, {path.stat().st_size / 1e6:.0f} MB: {ours:.2f} s of CPU, "
        f"{ours / yardstick:.1f} times loadtxt, peak {peak / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for count in ROWS:
            measure(Path(folder, "capture.csv"), count)
