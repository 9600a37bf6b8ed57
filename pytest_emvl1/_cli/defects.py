"""List the defects that a reference product can be given.

Run one with --emvl1-bench=reference:NAME, or several with reference:NAME,NAME, to see how the suite reports them.

  emvl1 defects wtx
  emvl1 defects --kind card
  emvl1 defects --matrix ics/*terminal*.toml

--matrix runs each defect against the subcases that it aims at, under each ICS. It exits with 1 unless every
one of those runs fails as it should, every defect is caught and every subcase catches one.

`emvl1 evidence defects` lists those of the electrical model.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("text", nargs="?", default="", help="only defects with this in their name or summary")
    parser.add_argument("--kind", choices=["terminal", "card"], default="terminal", help="the product (terminal)")
    parser.add_argument("--matrix", nargs="+", type=Path, metavar="ICS", help="run the defects under these ICS")


def main(arguments: Namespace) -> int:
    from .._campaign.causes import defects_of, on_the_line

    if arguments.matrix:
        return _run_matrix(arguments.matrix)
    known = on_the_line(arguments.kind, sweep=True)
    text = arguments.text.lower()
    shown = [defect for defect in defects_of(arguments.kind) if text in f"{defect.name} {defect.summary}".lower()]
    if not shown:
        raise InputError(f"No defect has '{arguments.text}' in its name or summary. `emvl1 defects` lists them all.")
    for defect in shown:
        cases = dict.fromkeys(subcase.case for subcase in known if defect.aims_at(subcase.number))
        named = ", ".join(list(cases)[:6]) + (f" and {len(cases) - 6} more" if len(cases) > 6 else "")
        needs = " and ".join(f"{key} = {json.dumps(value)}" for key, value in defect.needs.items())
        print(f"{defect.name}\n    {defect.summary}\n    Caught by {named}{f', with {needs}' * bool(needs)}.")
        print(f"    It breaks {defect.rule}.")
    return 0


def _run_matrix(paths: list[Path]) -> int:
    from .._campaign.causes import defects_of, on_the_line
    from .._campaign.matrix import run_matrix
    from .._ics.load import load_ics

    statements = [load_ics(path) for path in paths]
    kind = statements[0].product.kind
    if others := [ics.path for ics in statements if ics.product.kind != kind]:
        raise InputError(f"{others[0]} is not the ICS of a {kind}, as {paths[0]} is. Give ICS of one kind.")
    defects = defects_of(kind)
    on_line = on_the_line(kind, sweep=True)
    matrix = run_matrix(defects, on_line, statements)
    for miss in matrix.misses:
        print(f"Missed: {miss}")
    for label, names in (("Never caught", matrix.survivors), ("Caught nothing", matrix.toothless)):
        if names:
            print(f"{label}: {' '.join(names)}")
    official = [one.number for one in on_line if one.official]
    catching = sum(bool(matrix.catches[number]) for number in official)
    print(f"{catching} of {len(official)} official subcases catch a defect that aims at them.")
    print(f"{len(defects) - len(matrix.survivors)} of {len(defects)} defects are caught.")
    print(f"{matrix.runs - len(matrix.misses):,} of {matrix.runs:,} runs fail as they should.")
    return int(bool(matrix.misses or matrix.survivors or matrix.toothless))
