"""List the rules that a failure can name.

emvl1 rules          all of them
emvl1 rules wtx      those with this in their id or sentence

`emvl1 explain RULE` gives a rule's clauses, and where such a fault usually lies.
"""

from argparse import ArgumentParser, Namespace
from textwrap import fill

from .._input.errors import InputError

_WIDTH = 120


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("text", nargs="?", default="", help="only rules with this in their id or sentence")


def main(arguments: Namespace) -> int:
    from .._rules.book import rules

    shown = [rule for rule in rules().values() if arguments.text.lower() in f"{rule.id} {rule.statement}".lower()]
    if not shown:
        raise InputError(f"No rule has '{arguments.text}' in its id or sentence. `emvl1 rules` lists them all.")
    column = max(len(rule.id) for rule in shown) + 2
    for rule in shown:
        print(fill(rule.statement, _WIDTH, initial_indent=rule.id.ljust(column), subsequent_indent=" " * column))
    return 0
