"""Time campaigns against as many empty pytest tests: whole processes, side by side in one run.

    python benchmarks/speed.py [--rounds N]

Needs the dev extra and a C compiler. Exits with 1 if a figure misses its target.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
PROTOCOL = ["-m", "not electrical and not mechanical"]
TERMINAL_SUBCASES, CARD_SUBCASES = 743, 932

EMPTY = """
import pytest

@pytest.mark.parametrize("n", range({count}))
def test_empty(n):
    pass
"""
ATTACHING = """
import allure
import pytest

@pytest.mark.parametrize("n", range({count}))
def test_empty(n):
    allure.attach("text", "one", allure.attachment_type.TEXT)
    allure.attach("<svg/>", "two", allure.attachment_type.SVG)
"""


@dataclass
class Job:
    """One pytest command. `OUT` in an argument stands for a folder that is new each time."""

    folder: Path
    arguments: list[str]
    items: int
    megabytes: float = 0
    output: str = ""

    def run(self, scratch: Path) -> float:
        """Returns the seconds that it took."""
        out = scratch / "out"
        arguments = [argument.replace("=OUT", f"={out}") for argument in self.arguments]
        # Other plugins would slow both sides alike, and flatter the ratio.
        needed = {"emvl1", "allure_pytest" if "--alluredir=OUT" in self.arguments else ""}
        others = [f"-pno:{plugin.name}" for plugin in entry_points(group="pytest11") if plugin.name not in needed]
        command = [sys.executable, "-m", "pytest", "-q", *others, *arguments]
        caching = os.environ | {"PYTHONPYCACHEPREFIX": str(scratch / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=self.folder, env=caching, stdout=subprocess.PIPE, text=True) as process:
            self.output = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        self.megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        shutil.rmtree(out, ignore_errors=True)
        ran = sum(int(count) for count in re.findall(r"(\d+) (?:passed|skipped)", self.output.splitlines()[-1]))
        if status or ran != self.items:
            sys.exit(f"{shlex.join(command)} should pass or skip {self.items} items:\n{self.output[-2000:]}")
        return seconds


def side_by_side(job: Job, base: Job, rounds: int, scratch: Path) -> list[tuple[float, float]]:
    """Seconds for each round. The base runs just before and just after, since a shared machine's speed drifts."""
    job.run(scratch)  # fills the caches
    base.run(scratch)
    pairs, before = [], base.run(scratch)
    for _ in range(rounds):
        seconds, after = job.run(scratch), base.run(scratch)
        pairs.append((seconds, (before + after) / 2))
        before = after
    return pairs


def empty(scratch: Path, count: int, *arguments: str, source: str = EMPTY) -> Job:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    (folder / "pytest.ini").write_text("[pytest]\n")
    (folder / "test_empty.py").write_text(source.format(count=count))
    return Job(folder, list(arguments), count)


def c_example(scratch: Path) -> list[str]:
    sdk, example, program = ROOT / "pytest_emvl1/sdk", ROOT / "examples/terminal", scratch / "terminal"
    subprocess.run(["cc", "-O2", f"-I{sdk}", sdk / "emvl1_hal.c", *example.glob("*.c"), "-o", program], check=True)
    return [f"--emvl1-bench=exec:{shlex.quote(str(program))}", f"--emvl1-ics={example / 'ics.toml'}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        scratch, count = Path(name), TERMINAL_SUBCASES

        def campaign(*arguments: str) -> Job:
            return Job(ROOT, [*PROTOCOL, *arguments], count)

        def cards(protocol: int) -> Job:
            return Job(ROOT, [f"--emvl1-ics=ics/reference-card-t{protocol}.toml"], CARD_SUBCASES)

        plain, nothing, one, no_cards = (
            campaign(),
            empty(scratch, count),
            empty(scratch, 1),
            empty(scratch, CARD_SUBCASES),
        )
        tenfold = Job(ROOT, [*PROTOCOL, "--keep-duplicates", *["suites"] * 10], 10 * count)
        tenfold_nothing, no_plugin = empty(scratch, 10 * count), empty(scratch, 1, "-p", "no:emvl1")
        attaching = empty(scratch, count, "--alluredir=OUT", source=ATTACHING)
        ratios = [
            ("Terminal protocol campaign, reference / empty tests", plain, nothing, 3),
            ("The same, C example through exec / empty tests", campaign(*c_example(scratch)), nothing, 5),
            ("With --emvl1-out / without", campaign("--emvl1-out=OUT"), plain, 1.5),
            ("With --alluredir / empty tests with two attachments", campaign("--alluredir=OUT"), attaching, 2),
            ("One subcase by --emvl1-case / one empty test", Job(ROOT, ["--emvl1-case=1CF.089.04"], 1), one, 2),
            ("Ten times the subcases / once", tenfold, plain, 11),
            ("T=0 card campaign / empty tests", cards(0), no_cards, 4),
            ("T=1 card campaign / empty tests", cards(1), no_cards, 4),
        ]
        timed = [side_by_side(job, base, rounds, scratch) for _, job, base, _ in ratios]
        # This difference is small beside the noise, so it gets more rounds.
        plugin_cost = median(on - off for on, off in side_by_side(one, no_plugin, 5 * rounds, scratch))
        tenfold_nothing.run(scratch)

    rows = []
    for (name, _, _, most), pairs in zip(ratios, timed, strict=True):
        each = [seconds / base for seconds, base in pairs]
        rows.append((f"{name} ({min(each):.2f} to {max(each):.2f})", median(each), most, "×"))
    rows += [
        ("An unrelated project, plugin on less plugin off", 1000 * plugin_cost, 30, "ms"),
        ("Peak memory of the terminal campaign", plain.megabytes, 150, "MB"),
    ]
    for name, value, most, unit in rows:
        print(f"{name:<76}{value:7.2f} {unit:<3} at most {most:<4}{'MISSED' * (value > most)}".rstrip())
    line = re.search(r"([\d,.]+) s of line time", plain.output)
    line_seconds = float(line[1].replace(",", "")) if line else 0
    real_seconds = median(seconds for seconds, _ in timed[0])
    print(f"Line time / real time: {line_seconds:.0f} s / {real_seconds:.2f} s = {line_seconds / real_seconds:.0f}")
    print(
        f"Ten times the subcases add {tenfold.megabytes - plain.megabytes:.0f} MB; "
        f"ten times the empty tests add {tenfold_nothing.megabytes - nothing.megabytes:.0f} MB"
    )
    return int(any(value > most for _, value, most, _ in rows))


if __name__ == "__main__":
    sys.exit(main())
