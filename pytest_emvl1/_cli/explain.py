"""Say what a subcase does, what it demands and when it applies, or what a rule means.

emvl1 explain 1CF.089.04      one subcase, with the session of a simulated terminal that passes it
emvl1 explain 1CF.089         a case and its subcases
emvl1 explain TC_T1           the cases whose number begins so
emvl1 explain t1.nad          a rule, as a failure or `emvl1 rules` names it
"""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "number", nargs="?", default="", help="a rule, a subcase or the start of its number; none lists all"
    )


def main(arguments: Namespace) -> int:
    from .._campaign.explanation import explain

    print(explain(arguments.number))
    return 0
