"""Build a dossier's report from the results that are on disk.

Use it after a run was killed or ran out of space. It writes results.json, report.html and the manifest.
Subcases that did not run leave the verdict incomplete, and --emvl1-resume runs them. A dossier that has
no manifest to check its records against is marked as rebuilt.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("dossier", type=Path, help="the folder that --emvl1-out wrote")


def main(arguments: Namespace) -> int:
    from .._dossier.folder import Folder
    from .._dossier.publish import rebuild

    print("\n".join(rebuild(Folder(arguments.dossier))))
    return 0
