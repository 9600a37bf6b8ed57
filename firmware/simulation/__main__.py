"""Run the protocol subcases on the simulated probe, and compare the verdicts and findings with `reference`."""

import argparse
import random
import re
import sys
from pathlib import Path

from pytest_emvl1._benches.reference_terminal import open_terminal
from pytest_emvl1._campaign.catalogue import campaign, matches
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._ics.model import TerminalIcs
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._record.verdicts import BenchError
from pytest_emvl1._reference.defect import find_defects
from pytest_emvl1._reference.terminal.defects import DEFECTS

from .bench import at_clock
from .board import BRIDGE_BYTES, FIRMWARE, Desk, build
from .comparison import Comparison

_ON_EVIDENCE = {"electrical", "mechanical"}
_BEYOND_THE_PROBE = re.compile(
    r"\b1.cycle|-etu-(long|short)|stops-clock|powers-up-again|io-follows-vcc"
    r"|io-never-released|never-activates|clock-pin-toggled"
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m firmware.simulation", description=__doc__)
    parser.add_argument("--case", action="append", metavar="PREFIX", help="only these subcases; repeatable")
    parser.add_argument("--extra", action="store_true", help="the extra and PPS cases too")
    parser.add_argument("--sweep", action="store_true", help="the sweeps too")
    parser.add_argument(
        "--sample", type=int, metavar="N", help="N subcases drawn by lot; with --defects, N more for each"
    )
    parser.add_argument("--clock", type=float, default=5, metavar="MHZ", help="the terminal's CLK (default: 5)")
    parser.add_argument("--rise", type=float, default=1, metavar="US", help="how long I/O takes to rise (default: 1)")
    parser.add_argument("--boosted", action="store_true", help="the terminal's own edges rise at once all the same")
    parser.add_argument("--ics", type=Path, default=FIRMWARE.parent / "ics/reference-terminal.toml", metavar="FILE")
    parser.add_argument(
        "--defects",
        nargs="*",
        metavar="NAME",
        help="run defects instead, each against the first and the last subcase that it aims at "
        "(default: all but those that the probe cannot tell)",
    )
    arguments = parser.parse_args()
    if not 0.5 <= arguments.clock <= 6:
        parser.error("--clock takes 0.5 to 6 MHz")
    if not 0 <= arguments.rise <= 100:
        parser.error("--rise takes 0 to 100 microseconds")
    try:
        comparison = _compare(arguments)
    except (InputError, BenchError) as error:
        parser.exit(2, f"{error}\n")
    return _report(comparison, arguments.clock)


def _compare(arguments: argparse.Namespace) -> Comparison:
    ics, clock_hz = load_ics(arguments.ics), round(arguments.clock * 1e6)
    chosen = [
        one
        for one in campaign(ics, extra=arguments.extra, sweep=arguments.sweep)
        if any(matches(prefix, one.number) for prefix in arguments.case or [""]) and not _ON_EVIDENCE & set(one.markers)
    ]
    if not (isinstance(ics, TerminalIcs) and chosen):
        raise InputError("Nothing to run: give a terminal's ICS, and the start of a subcase's number.")
    comparison = Comparison(Desk(rise_ns=round(arguments.rise * 1000), is_boosted=arguments.boosted))
    lot, sample = random.Random(0), min(max(arguments.sample or 0, 0), len(chosen))
    if arguments.defects is None:
        comparison.run(build(), at_clock(open_terminal("", ics), clock_hz), lot.sample(chosen, sample) or chosen)
        return comparison
    visible = [one for one in DEFECTS if not _BEYOND_THE_PROBE.search(f"{one.name} {one.summary}")]
    for defect in find_defects(DEFECTS, ",".join(arguments.defects)) or visible:
        aimed_at = [one for one in chosen if defect.aims_at(one.number) and not one.exclusion(ics)]
        if all(getattr(ics, key) == wanted for key, wanted in defect.needs.items()):
            model = at_clock(open_terminal(defect.name, ics), clock_hz)
            comparison.run(build(), model, aimed_at[:1] + aimed_at[1:][-1:] + lot.sample(chosen, sample), defect.name)
    return comparison


def _report(comparison: Comparison, clock: float) -> int:
    desk, errors, total = comparison.desk, comparison.errors, comparison.verdicts.total()
    print(*comparison.differences, *comparison.overstatements(), sep="\n")
    print(
        f"Simulated probe and terminal, CLK at {clock:g} MHz, {desk.latency_us // 1000} ms of latency each way,",
        end=" ",
    )
    print(f"I/O rising in {desk.rise_ns / 1000:g} µs.")
    print(
        f"{total} subcases with {comparison.insertions:,} insertions in {comparison.seconds:.0f} simulated seconds:",
        end=" ",
    )
    print(", ".join(f"{count} {verdict}" for verdict, count in comparison.verdicts.most_common()))
    for reason, count in comparison.untestable.most_common():
        print(f"{count} not testable on the probe alone: {reason}")
    print(f"Same as on reference: {total - len(comparison.differences) - comparison.untestable.total()} of {total}")
    if errors.timestamp.count:
        for name in ("edge", "timestamp", "rise", "release"):
            worst = getattr(errors, name)
            print(f"Worst {name} error of {worst.count:,}: {worst.cycles:.1f} cycles, {worst.etu:.3f} etu")
        print(f"Worst interval error: {errors.interval:.1f} cycles; on I/O alone {errors.io_interval:.1f}")
    print(f"Most in the USB bridge: {comparison.most_in_bridge} of {BRIDGE_BYTES} bytes")
    print(f"Flash: {len(build().program):,} bytes. RAM: {build().variables:,}, and {comparison.stack_used} of stack.")
    return int(bool(comparison.differences or comparison.overstatements()) or not total)


if __name__ == "__main__":
    sys.exit(main())
