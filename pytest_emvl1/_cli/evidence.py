"""Start a folder of evidence for the mechanical and electrical cases.

`init` writes the manifest, which lists every capture and reading that the cases need and how to take it.
`example` writes a whole synthetic set from an electrical model. Neither overwrites anything.
Judge a folder with `emvl1 run --emvl1-evidence=DIR`.
"""

import re
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError, nearest

_CELSIUS = (-100, 200)


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", dest="action", metavar="ACTION", required=True)
    init = actions.add_parser("init", help="write a manifest to fill in")
    init.add_argument(
        "--temperature",
        action="append",
        metavar="CELSIUS",
        help="a temperature to test at; repeatable, with the nominal one first (20)",
    )
    example = actions.add_parser("example", help="write synthetic captures and readings")
    example.add_argument("--defect", metavar="NAME", help="give the model a fault that a case must catch")
    for action in (init, example):
        action.add_argument("folder", metavar="DIR", type=Path, help="where to write")
    actions.add_parser("defects", help="list the model's faults")


def main(arguments: Namespace) -> int:
    if arguments.action == "defects":
        from .._evidence.model.defects import DEFECTS

        for defect in DEFECTS:
            print(f"{defect.name:<31}{defect.aims:<12}{defect.summary}")
        return 0
    folder: Path = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    if arguments.action == "init":
        _init(folder, _temperatures(arguments.temperature or ["20"]))
    else:
        _example(folder, arguments.defect)
    options = f'--emvl1-evidence={shlex.quote(folder.as_posix())} -m "mechanical or electrical"'
    print(f"  emvl1 run --emvl1-ics=ics.toml --emvl1-bench=reference {options}")
    return 0


def _init(folder: Path, temperatures: list[float]) -> None:
    from .._evidence.manifest import MANIFEST
    from .._evidence.template import CAPTURES, manifest_text

    path = folder / MANIFEST
    if path.exists():
        raise InputError(f"{path} exists already. Name another folder, or move that file away.")
    (folder / CAPTURES).mkdir(parents=True, exist_ok=True)
    for celsius in temperatures[1:]:
        (folder / CAPTURES / f"{celsius:g}C").mkdir(exist_ok=True)
    path.write_text(manifest_text(temperatures), encoding="utf-8")
    print(f"Wrote {path}. It lists each capture and reading, and how to take it. Judge what you have so far with:")


def _example(folder: Path, defect: str | None) -> None:
    from .._evidence.fixture import need_numpy
    from .._evidence.model.defects import DEFECTS
    from .._evidence.model.design import Design

    designs = {one.name: one.design for one in DEFECTS}
    name = defect and defect.lower().replace("_", "-")
    if name and name not in designs:
        raise InputError(
            f"--defect: the model has no defect '{defect}'. Did you mean '{nearest(name, designs)}'? "
            "`emvl1 evidence defects` lists them."
        )
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Name a new folder, so that no real evidence is overwritten.")
    need_numpy()
    from .._evidence.model.example import write_example

    write_example(folder, designs[name] if name else Design())
    print(f"Wrote synthetic evidence to {folder}. It comes from a model, and every report says so. Judge it with:")


def _temperatures(words: list[str]) -> list[float]:
    from .._evidence.manifest import MAX_TEMPERATURES, SAME_CELSIUS

    temperatures: list[float] = []
    for word in words:
        match = re.fullmatch(r"\s*([+-]?\d+(?:[.,]\d+)?)\s*°?c?\s*", word.replace("−", "-"), re.IGNORECASE)
        celsius = float(match[1].replace(",", ".")) if match else None
        if celsius is None or not _CELSIUS[0] <= celsius <= _CELSIUS[1]:
            raise InputError(f"--temperature={word} is not valid. Give degrees Celsius, from -100 to 200.")
        if any(abs(celsius - earlier) <= SAME_CELSIUS for earlier in temperatures):
            raise InputError(f"--temperature={word} is within {SAME_CELSIUS} °C of another, so they are one. Keep one.")
        temperatures.append(celsius)
    if len(temperatures) > MAX_TEMPERATURES:
        raise InputError(f"--temperature may be given {MAX_TEMPERATURES} times at most.")
    return temperatures
