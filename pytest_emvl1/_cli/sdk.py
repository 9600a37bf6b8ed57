"""Print the folder that holds emvl1_hal.h and emvl1_hal.c.

Link them with your firmware to run it on the exec: bench:

  cc -I"$(emvl1 sdk)" "$(emvl1 sdk)/emvl1_hal.c" my_stack.c -o terminal
  emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:./terminal
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    """There are none."""


def main(arguments: Namespace) -> int:
    print(Path(__file__).resolve().parent.parent / "sdk")
    return 0
