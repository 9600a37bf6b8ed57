"""Print the folder of the C kit: the HAL, the UART model, the loop-back applications and a CMake file.

Link emvl1_hal.c, and the others if you use them, with your firmware to run it on the exec: bench:

  cc -I"$(emvl1 sdk)" "$(emvl1 sdk)/emvl1_hal.c" my_stack.c -o terminal
  emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:./terminal
"""

import sys
from argparse import ArgumentParser, Namespace
from io import TextIOWrapper
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    """There are none."""


def main(arguments: Namespace) -> int:
    folder = Path(__file__).resolve().parent.parent / "sdk"
    # On Windows too it goes into sh, make and CMake, which trip over backslashes and a CR.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(newline="\n")
    print(folder.as_posix())
    return 0
