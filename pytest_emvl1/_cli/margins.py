"""Measure how far a terminal is from each limit.

It finds by bisection the shortest and longest times that the terminal accepts, and measures those that it
keeps itself, at D = 1, BWI = 0 and CWI = 1. A negative margin is a limit that is missed. This is no verdict:
the exit status is 0 whatever the margins are.

  emvl1 margins --emvl1-ics=ics.toml --emvl1-bench=exec:./terminal
  emvl1 margins --json margins.json

The ICS and the bench default to those in the project's pytest settings.
"""

import json
from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from .._input.errors import InputError
from .._input.text import printable

if TYPE_CHECKING:
    from .._campaign.margins.search import Margin

FORMAT = 1
_OPTIONS = {
    "ics": ("FILE", "the terminal's ICS"),
    "bench": ("SPEC", "a bench with timing: reference, exec:COMMAND or serial:URL"),
    "restart": ("HOW", "how a physical terminal starts again: wait, prompt or run:COMMAND"),
    "hang-timeout": ("SECONDS", "real time after which firmware that does nothing has hung"),
}
_HEADINGS = {"accepts": "The terminal accepts", "does": "The terminal does"}


def add_arguments(parser: ArgumentParser) -> None:
    for name, (metavar, text) in _OPTIONS.items():
        parser.add_argument(f"--emvl1-{name}", f"--{name}", dest=name, metavar=metavar, help=text)
    parser.add_argument("--json", nargs="?", const="-", metavar="FILE", help="write JSON to a file, or print only JSON")


def main(arguments: Namespace) -> int:
    from .._benches import open_bench
    from .._campaign.margins.search import measure_margins
    from .._ics.model import TerminalIcs
    from .._plugin.standalone import project_settings

    given = {name: getattr(arguments, name) for name in _OPTIONS}
    settings = project_settings([f"--emvl1-{name}={value}" for name, value in given.items() if value])
    ics = settings.ics
    if not isinstance(ics, TerminalIcs):
        raise InputError(f"{ics.path} is the ICS of a card. Margins are for terminals: give the ICS of one.")
    if len(settings.benches) > 1:
        raise InputError("The project's settings name several benches. Choose one with --emvl1-bench.")
    margins: list[Margin] = []
    with closing(open_bench(settings.benches[0], settings.bench_settings)) as bench:
        for margin in measure_margins(ics, bench):
            if arguments.json != "-":
                if not margins:
                    print(printable(f"Bench {bench.description}"))
                if not margins or margins[-1].kind != margin.kind:
                    print(f"\n{_HEADINGS[margin.kind]:<39}{'measured':>12}{'':7}{'limit':>22}{'margin':>13}")
                print(_row(margin), flush=True)
            margins.append(margin)
    if bench.simulated and arguments.json != "-":
        print("\nSIMULATED: these figures are about a model, not a real product.")
    if arguments.json:
        stored = {
            "format": FORMAT,
            "ics": ics.as_used,
            "bench": bench.description,
            "simulated": bench.simulated,
            "margins": [margin._asdict() for margin in margins],
        }
        text = json.dumps(stored, indent=1) + "\n"
        if arguments.json == "-":
            print(text, end="")
        else:
            Path(arguments.json).write_text(text, encoding="utf-8")
    return 0


def _row(margin: "Margin") -> str:
    from .._trace.text import figure

    if margin.value is None or margin.margin is None:
        return f"  {margin.name:<37}not measured. {' '.join(margin.note.split())}"
    if margin.low is not None and margin.high is not None:
        limit = f"{figure(margin.low)} to {figure(margin.high)}"
    else:
        limit = f"at most {figure(margin.high or 0)}" if margin.low is None else f"at least {figure(margin.low)}"
    distance = "+" * (margin.margin > 0) + figure(margin.margin)
    remark = "MISSED" if margin.margin < 0 else margin.note
    return f"  {margin.name:<37}{figure(margin.value):>12} {margin.unit:<6}{limit:>22}{distance:>13}  {remark}".rstrip()
