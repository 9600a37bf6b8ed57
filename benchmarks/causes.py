"""How well one campaign names the causes of its failures: python benchmarks/causes.py ICS... [--draws N] [--no-singles]

Singles: each defect alone, through a whole campaign, under the first ICS where it shows.
Draws: five defects at once, under each ICS in turn.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from pytest_emvl1._campaign.causes import aimed_at, causes_of, defects_of, draw_defects, naming_of, run_with
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._ics.model import Ics

MOST_CAUSES = 3
LEAST_SHARE = 0.95


def singles(statements: list[Ics]) -> bool:
    counts: Counter[int] = Counter()
    for defect in defects_of(statements[0].product.kind):
        for ics in statements:
            if any(run_with([defect], ics, [one])[one.number].findings for one in aimed_at(defect, ics)):
                causes = causes_of(defect, ics)
                counts[len(causes)] += 1
                if len(causes) > MOST_CAUSES:
                    print(f"{defect.name}: {' '.join(sorted(causes))}", flush=True)
                break
    few = sum(count for causes, count in counts.items() if causes <= MOST_CAUSES)
    print(f"{few} of {counts.total()} defects bring at most {MOST_CAUSES} causes, and {counts[1]} bring one.")
    return few >= LEAST_SHARE * counts.total()


def draws(statements: list[Ics], count: int) -> None:
    """Two defects can cancel each other on the line, so each miss is printed for reading, and fails nothing."""
    totals: Counter[str] = Counter()
    for seed in range(count):
        ics = statements[seed % len(statements)]
        defects = draw_defects(ics, seed)
        naming = naming_of(defects, ics)
        totals.update({name: len(names) for name, names in naming._asdict().items()})
        if naming.missed:
            print(f"{ics.path.name}, reference:{','.join(one.name for one in defects)} misses {naming.missed}")
    named, hidden, missed = (totals[name] for name in ("named", "hidden", "missed"))
    print(f"Of {totals.total()} defects in {count} draws, {named} are named, {hidden} hidden and {missed} missed.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ics", nargs="+", type=Path)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--no-singles", action="store_true")
    arguments = parser.parse_args()
    statements = [load_ics(path) for path in arguments.ics]
    draws(statements, arguments.draws)
    return int(not (arguments.no_singles or singles(statements)))


if __name__ == "__main__":
    sys.exit(main())
