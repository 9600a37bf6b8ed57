"""Print the JSON Schema of the ICS, for editors.

  emvl1 schema > ics.schema.json

Editors built on Taplo, such as VS Code with Even Better TOML, then complete and check an ICS whose
first line is:

  #:schema ./ics.schema.json
"""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    """There are none."""


def main(arguments: Namespace) -> int:
    from .._ics.load import SCHEMA_FILE

    print(SCHEMA_FILE.read_text(encoding="utf-8"), end="")
    return 0
