"""Print one trace of a dossier, or export it as VCD.

  emvl1 trace dossier 1CF.089.04
  emvl1 trace dossier 1CF.089.04 --vcd session.vcd
  emvl1 trace dossier/cases/1CF.089.04.json

PulseView and GTKWave open the VCD. It has VCC, RST, CLK and IO, and each side's characters alone as
IO_terminal and IO_card. CLK is high while the clock runs.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help="a dossier, or a JSON file that holds a trace")
    parser.add_argument("subcase", nargs="?", help="its number, if the source is a dossier")
    parser.add_argument("--vcd", type=Path, metavar="FILE", help="write VCD to this file; - is standard output")
    parser.add_argument("--clock-edges", action="store_true", help="put every cycle of CLK into the VCD")


def main(arguments: Namespace) -> int:
    from .._dossier.lookup import find_trace
    from .._trace.vcd import vcd_lines

    target: Path | None = arguments.vcd
    if arguments.clock_edges and not target:
        raise InputError("--clock-edges is for the VCD. Add --vcd FILE.")
    trace, text = find_trace(arguments.source, arguments.subcase)
    if not target:
        encoding = sys.stdout.encoding
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="")
        return 0
    if not (trace.events and trace.timed):
        cause = "its bench sees no timing" if trace.events else "nothing happened on the line"
        raise InputError(f"This trace has no waveform: {cause}. Leave --vcd out to read its record.")
    lines = (f"{line}\n" for line in vcd_lines(trace, arguments.clock_edges))
    if str(target) == "-":
        sys.stdout.writelines(lines)
        return 0
    if target.suffix.lower() != ".vcd" and target.is_file():
        raise InputError(f"{target} exists and is no .vcd file, so it is left alone. Give --vcd another name.")
    with target.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(lines)
    return 0
