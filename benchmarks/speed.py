"""Time campaigns against as many empty pytest tests: whole processes, side by side in one run.

    python benchmarks/speed.py [--rounds N] [--cpu] [--only REGEX]

Needs the dev extra, make and a C compiler. Exits with 1 if a figure misses its target.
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
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
PROTOCOL = ["-m", "not electrical and not mechanical"]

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
    variables: dict[str, str] = field(default_factory=dict)

    def run(self, scratch: Path, cpu: bool) -> float:
        """Returns the seconds that it took: real ones, or those of the CPU in pytest and all that it started."""
        out = scratch / "out"
        arguments = [argument.replace("=OUT", f"={out}") for argument in self.arguments]
        # Other plugins would slow both sides alike, and flatter the ratio.
        needed = {"emvl1", "allure_pytest" if "--alluredir=OUT" in self.arguments else ""}
        others = [f"-pno:{plugin.name}" for plugin in entry_points(group="pytest11") if plugin.name not in needed]
        command = [sys.executable, "-m", "pytest", "-q", *others, *arguments]
        caching = os.environ | {"PYTHONPYCACHEPREFIX": str(scratch / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
        start = time.perf_counter()
        with subprocess.Popen(
            command, cwd=self.folder, env=caching | self.variables, stdout=subprocess.PIPE, text=True
        ) as process:
            self.output = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        seconds = usage.ru_utime + usage.ru_stime if cpu else time.perf_counter() - start
        self.megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        shutil.rmtree(out, ignore_errors=True)
        ran = sum(int(count) for count in re.findall(r"(\d+) (?:passed|skipped)", self.output.splitlines()[-1]))
        if status or ran != self.items:
            sys.exit(f"{shlex.join(command)} should pass or skip {self.items} items:\n{self.output[-2000:]}")
        return seconds


def side_by_side(job: Job, base: Job, rounds: int, scratch: Path, cpu: bool) -> list[tuple[float, float]]:
    """Seconds for each round. The base runs just before and just after, since a shared machine's speed drifts."""
    job.run(scratch, cpu)  # fills the caches
    base.run(scratch, cpu)
    pairs, before = [], base.run(scratch, cpu)
    for _ in range(rounds):
        seconds, after = job.run(scratch, cpu), base.run(scratch, cpu)
        pairs.append((seconds, (before + after) / 2))
        before = after
    return pairs


def empty(scratch: Path, count: int, *arguments: str, source: str = EMPTY) -> Job:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    (folder / "pytest.ini").write_text("[pytest]\n")
    (folder / "test_empty.py").write_text(source.format(count=count))
    return Job(folder, list(arguments), count)


def c_example(scratch: Path, target: str, program: str) -> list[str]:
    example = ROOT / "examples/terminal"
    subprocess.run(["make", "-sC", example, target, f"BUILD={scratch}", f"SDK={ROOT / 'pytest_emvl1/sdk'}"], check=True)
    return [f"--emvl1-bench=exec:{shlex.quote(str(scratch / program))}", f"--emvl1-ics={example / 'ics.toml'}"]


def count_items(*arguments: str) -> int:
    command = [sys.executable, "-m", "pytest", "-q", "--collect-only", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.count("::")


def show(name: str, value: float, most: float, unit: str = "×") -> bool:
    """Returns whether the target is missed."""
    print(f"{name:<76}{value:7.2f} {unit:<3} at most {most:<4}{'MISSED' * (value > most)}".rstrip(), flush=True)
    return value > most


def measure(scratch: Path, rounds: int, cpu: bool, only: str) -> bool:
    """Returns whether a target is missed."""
    count = count_items(*PROTOCOL)

    def campaign(*arguments: str) -> Job:
        return Job(ROOT, [*PROTOCOL, *arguments], count)

    def cards(protocol: int) -> tuple[Job, Job]:
        ics = f"--emvl1-ics=ics/reference-card-t{protocol}.toml"
        items = count_items(ics)
        return Job(ROOT, [ics], items), empty(scratch, items)

    plain, nothing, one = campaign(), empty(scratch, count), empty(scratch, 1)
    example = campaign(*c_example(scratch, "all", "terminal"))
    sweeping = ["--emvl1-sweep", "--emvl1-case=SWEEP"]
    sweeps = Job(ROOT, [*example.arguments, *sweeping], count_items(*example.arguments, *sweeping))
    sanitized = campaign(*c_example(scratch, "sanitized", "terminal-sanitized"))
    sanitized.variables["ASAN_OPTIONS"] = "detect_leaks=0"
    tenfold = Job(ROOT, [*PROTOCOL, "--keep-duplicates", *["suites"] * 10], 10 * count)
    attaching = empty(scratch, count, "--alluredir=OUT", source=ATTACHING)
    ratios = [
        ("Terminal protocol campaign, reference / empty tests", plain, nothing, 3),
        ("The same, C example through exec / empty tests", example, nothing, 4.5),
        ("The same, sanitized as by make check, through exec / empty tests", sanitized, nothing, 8),
        ("The sweeps on the C example / its protocol campaign", sweeps, example, 5),
        ("With --emvl1-out / without", campaign("--emvl1-out=OUT"), plain, 1.5),
        ("With --alluredir / empty tests with two attachments", campaign("--alluredir=OUT"), attaching, 2),
        ("One subcase by --emvl1-case / one empty test", Job(ROOT, ["--emvl1-case=1CF.089.04"], 1), one, 2),
        ("Ten times the subcases / once", tenfold, plain, 11),
        ("T=0 card campaign / empty tests", *cards(0), 4),
        ("T=1 card campaign / empty tests", *cards(1), 4),
    ]
    print(f"{count} terminal subcases; {'CPU' if cpu else 'real'} time; medians of {rounds} rounds")
    missed = False
    for name, job, base, most in ratios:
        if re.search(only, name):
            pairs = side_by_side(job, base, rounds, scratch, cpu)
            each, seconds = [ours / theirs for ours, theirs in pairs], median(ours for ours, _ in pairs)
            missed |= show(f"{name} ({min(each):.2f} to {max(each):.2f})", median(each), most)
            if line := job is plain and re.search(r"([\d,.]+) s of line time", plain.output):
                print(f"  {line[1]} s of line time in {seconds:.2f} s")
    if only:
        return missed

    # This difference is small beside the noise, so it gets more rounds.
    pairs = side_by_side(one, empty(scratch, 1, "-p", "no:emvl1"), 5 * rounds, scratch, cpu)
    cost = 1000 * median(on - off for on, off in pairs)
    missed |= show("An unrelated project, plugin on less plugin off", cost, 30, "ms")
    missed |= show("Peak memory of the terminal campaign", plain.megabytes, 150, "MB")
    tenfold_nothing = empty(scratch, 10 * count)
    tenfold_nothing.run(scratch, cpu)
    print(
        f"Ten times the subcases add {tenfold.megabytes - plain.megabytes:.0f} MB; "
        f"ten times the empty tests add {tenfold_nothing.megabytes - nothing.megabytes:.0f} MB"
    )
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, which a loaded machine disturbs less")
    parser.add_argument("--only", default="", metavar="REGEX", help="only the ratios whose names match")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        return int(measure(Path(scratch), options.rounds, options.cpu, options.only))


if __name__ == "__main__":
    sys.exit(main())
