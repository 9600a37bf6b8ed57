"""Time and peak memory of `emvl1 decode` on long sigrok captures.

    python benchmarks/captures.py [SECONDS ...]        (default: 6 60)

Each capture is sampled at 25 MHz, with a CLK of 3.125 MHz that never stops and T=0 traffic at D = 16 that
hardly pauses. The yardstick is the time that merely unpacking the same file takes. Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pytest_emvl1._iso7816.character import encode, low_periods

RATE, SAMPLES_A_CYCLE, PARTS_A_SECOND = 25_000_000, 8, 5
PART = RATE // PARTS_A_SECOND
COMMANDS_A_PART = 5
IO, CLK, RST, VCC = 1, 2, 4, 8
METADATA = """[device 1]
capturefile=logic-1
total probes=4
samplerate=25 MHz
probe1=D0
probe2=D1
probe3=D2
probe4=D3
unitsize=1
"""
OPENING = ["3B 10 95", "FF 10 95 7A", "FF 10 95 7A"]
COMMAND = ["00 B0 00 00 FF", "B0" + bytes(range(255)).hex() + "90 00"]


def part(turns: list[str], etu: int, start: int) -> NDArray[np.uint8]:
    samples = np.full(PART, IO | RST | VCC, np.uint8)
    samples[np.arange(PART) % SAMPLES_A_CYCLE < SAMPLES_A_CYCLE // 2] |= CLK
    for turn in turns:
        for value in bytes.fromhex(turn):
            for fall, rise in low_periods(encode(value, inverse=False), start, etu):
                samples[fall * SAMPLES_A_CYCLE : rise * SAMPLES_A_CYCLE] ^= IO
            start += 12 * etu
        start += 12 * etu
    return samples


def write_capture(path: Path, seconds: int) -> None:
    first = part(OPENING, 372, 50_000)
    for cycle, off in ((45_000, RST), (3_000, IO | CLK), (1_000, VCC)):
        first[: cycle * SAMPLES_A_CYCLE] &= 0xFF ^ off
    busy = part(COMMAND * COMMANDS_A_PART, 32, 1_000).tobytes()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", METADATA)
        for number in range(seconds * PARTS_A_SECOND):
            archive.writestr(f"logic-1-{number + 1}", busy if number else first.tobytes())


def unpack(path: Path) -> float:
    began = time.process_time()
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            archive.read(name)
    return time.process_time() - began


def decode(path: Path, output: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    with output.open("w") as out:
        process = subprocess.Popen([sys.executable, "-m", "pytest_emvl1", "decode", "--check", path], stdout=out)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"emvl1 decode failed on {path}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(lengths: list[int]) -> None:
    print(f"{'capture':>8} {'unpacked':>9} {'APDUs':>7} {'CPU':>8} {'/ unpacking':>12} {'memory':>8}")
    for seconds in lengths:
        with tempfile.TemporaryDirectory() as folder:
            path, output = Path(folder, "capture.sr"), Path(folder, "decoded.txt")
            # In a process of its own, as a child's peak memory starts from that of its parent.
            subprocess.run([sys.executable, __file__, "--write", path, str(seconds)], check=True)
            cpu, memory = decode(path, output)
            with output.open() as lines:
                apdus = sum(line.startswith("  < 00 01 02") and line.endswith("FE 90 00\n") for line in lines)
            if apdus != (seconds * PARTS_A_SECOND - 1) * COMMANDS_A_PART:
                sys.exit(f"only {apdus} APDUs were decoded")
            size, ratio = seconds * RATE / 1e9, cpu / unpack(path)
            print(f"{seconds:>6} s {size:>6.2f} GB {apdus:>7,} {cpu:>6.1f} s {ratio:>12.1f} {memory:>5.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write_capture(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        main([int(word) for word in sys.argv[1:]] or [6, 60])
