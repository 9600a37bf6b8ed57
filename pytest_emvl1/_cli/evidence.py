"""Start a folder of evidence for the mechanical and electrical cases.

`init` writes the manifest, which lists every capture and reading that the cases need and how to take it.
`example` writes a whole synthetic set from an electrical model. Neither overwrites anything.
Both follow the ICS's edition, class and application, and without an ICS the 2.1 test cases.
Judge a folder with `emvl1 run --emvl1-evidence=DIR`.
"""

import re
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .._input.errors import InputError, nearest

if TYPE_CHECKING:
    from .._evidence.model.design import Design
    from .._ics.model import TerminalIcs

_CELSIUS = (-100, 200)


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", dest="action", metavar="ACTION", required=True)
    init = actions.add_parser("init", help="write a manifest to fill in")
    init.add_argument(
        "--temperature",
        action="append",
        metavar="CELSIUS",
        help="a temperature to test at; repeatable, with the nominal one first",
    )
    example = actions.add_parser("example", help="write synthetic captures and readings")
    example.add_argument("--defect", metavar="NAME", help="give the model a fault that a case must catch")
    for action in (init, example):
        action.add_argument("folder", metavar="DIR", type=Path, help="where to write")
    for action in (init, example, actions.add_parser("defects", help="list the model's faults")):
        action.add_argument(
            "--emvl1-ics", "--ics", dest="ics", metavar="FILE", type=Path, help="the terminal's ICS (the project's)"
        )


def main(arguments: Namespace) -> int:
    from .._evidence.limits import Limits
    from .._evidence.model.design import sound_design

    ics = _terminal_ics(arguments.ics)
    design = sound_design(ics.edition, ics.supply_class, ics.loopback) if ics else sound_design()
    if arguments.action == "defects":
        _list_defects(design)
        return 0
    folder: Path = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    if arguments.action == "init":
        _init(folder, design, _temperatures(arguments.temperature or []))
    else:
        _example(folder, design, arguments.defect)
    source = f"as {ics.path} has it" if ics else "since no ICS was given with --ics"
    print(
        f"It follows {Limits(design.edition, design.supply_class)}, {source}.", *(ics.caveats if ics else ()), sep="\n"
    )
    paths = (shlex.quote(path.as_posix()) for path in (ics.path if ics else Path("ics.toml"), folder))
    options = "--emvl1-ics={} --emvl1-bench=reference --emvl1-evidence={}".format(*paths)
    print(f'Judge it with:\n  emvl1 run {options} -m "mechanical or electrical"')
    return 0


def _terminal_ics(given: Path | None) -> "TerminalIcs | None":
    from .._ics.load import load_ics
    from .._ics.model import TerminalIcs
    from .._plugin.standalone import project_ics

    path = given or project_ics() or next((path for path in [Path("ics.toml")] if path.is_file()), None)
    ics = load_ics(path) if path else None
    if given and not isinstance(ics, TerminalIcs):
        raise InputError(f"{given} is the ICS of a card. Evidence is for terminals: give the ICS of one.")
    return ics if isinstance(ics, TerminalIcs) else None


def _list_defects(design: "Design") -> None:
    from .._evidence.model.defects import defects_of

    for defect in defects_of(design):
        needs = "".join(f', if the ICS has {key} = "{value}"' for key, value in defect.needs.items())
        print(f"{defect.name:<31}{defect.aims:<12}{defect.summary}{needs} ({defect.rule})")


def _init(folder: Path, design: "Design", temperatures: list[float]) -> None:
    from .._evidence.limits import Limits
    from .._evidence.manifest import MANIFEST
    from .._evidence.template import CAPTURES, manifest_text

    path = folder / MANIFEST
    if path.exists():
        raise InputError(f"{path} exists already. Name another folder, or move that file away.")
    (folder / CAPTURES).mkdir(parents=True, exist_ok=True)
    for celsius in temperatures[1:]:
        (folder / CAPTURES / f"{celsius:g}C").mkdir(exist_ok=True)
    limits = Limits(design.edition, design.supply_class)
    path.write_text(manifest_text(limits, design.loopback, temperatures), encoding="utf-8")
    print(f"Wrote {path}. It lists each capture and reading, and how to take it.")


def _example(folder: Path, design: "Design", defect: str | None) -> None:
    from .._evidence.fixture import need_numpy
    from .._evidence.model.defects import defects_of

    designs = {one.name: one.design for one in defects_of(design)}
    name = defect and defect.lower().replace("_", "-")
    if name and name not in designs:
        raise InputError(
            f"--defect: the model has no defect '{defect}' in this edition and class. "
            f"Did you mean '{nearest(name, designs)}'? `emvl1 evidence defects` lists them."
        )
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Name a new folder, so that no real evidence is overwritten.")
    need_numpy()
    from .._evidence.model.example import write_example

    write_example(folder, designs[name] if name else design)
    print(f"Wrote synthetic evidence to {folder}. It comes from a model, and every report says so.")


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
