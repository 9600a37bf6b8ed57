"""List the causes that came or went between two dossiers, the changed verdicts and the shrunken margins.

The exit status is 1 on a regression: a new failure, a further cause in a subcase that failed already, a new
bench error, or a subcase that passed and is now not testable or not run. A shrunken margin is one only with
--margin-loss. A dossier that does not match its manifest is refused, and so is a card's beside a terminal's.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError
from .._input.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    for name in ("old", "new"):
        parser.add_argument(name, type=Path, help=f"the {name} dossier, or its results.json alone")
    parser.add_argument("--margin-loss", metavar="PERCENT", help="a margin that loses more than this is a regression")
    parser.add_argument("--all", action="store_true", help="list every shrunken margin, not the worst of each kind")


def main(arguments: Namespace) -> int:
    from .._dossier.comparison import Comparison
    from .._dossier.stored_run import read_run

    margin_loss = None if arguments.margin_loss is None else _percent(arguments.margin_loss)
    comparison = Comparison(read_run(arguments.old), read_run(arguments.new))
    print(printable("\n".join(comparison.lines(margin_loss, arguments.all))))
    return int(comparison.regressions(margin_loss) > 0)


def _percent(text: str) -> float:
    try:
        percent = float(text.replace(",", ".").removesuffix("%"))
    except ValueError:
        percent = -1
    if not 0 <= percent <= 100:
        raise InputError(f"--margin-loss={text} is not valid. Give a percentage from 0 to 100.")
    return percent
