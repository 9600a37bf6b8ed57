"""Name every file of a dossier that was changed, removed or added.

The exit status is 0 if all is as the manifest says. It is 1 if not, if the dossier contradicts itself, or if
it was rebuilt after its manifest had been removed. The manifest is no signature: whoever can change a file
can change its sum. So compare the SHA-256 of the manifest, which is printed here, with the one that the run
printed.
"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from .._input.errors import InputError
from .._input.text import printable

if TYPE_CHECKING:
    from .._dossier.manifest import Manifest

_CONVERTED_NAMED = 3


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("dossier", type=Path, help="the folder that --emvl1-out wrote")
    parser.add_argument(
        "--firmware",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="also check that this file was tested; repeatable",
    )


def main(arguments: Namespace) -> int:
    from .._dossier.consistency import Contradiction
    from .._dossier.files import sha256_of
    from .._dossier.folder import MANIFEST, Folder
    from .._dossier.manifest import read_manifest
    from .._dossier.reservations import rebuilds
    from .._dossier.verification import LINE_ENDS, check_derivation

    path: Path = arguments.dossier
    if not (path / MANIFEST).exists():
        Folder(path).read_header()
        print(f"removed: {MANIFEST}, or the run was cut off before it. `emvl1 report` finishes such a dossier.")
        print("NOT VERIFIED: there is no manifest to check the files against.")
        return 1
    manifest = read_manifest(path)
    lines, causes = _differences(path, manifest)
    since = ""
    if not causes:
        header = Folder(path).read_header()
        try:
            check_derivation(path)
        except Contradiction as contradiction:
            lines.append(str(contradiction))
            causes.append("the dossier contradicts itself")
        lines += [mark.sentence for mark in rebuilds(header)]
        causes += ["it was rebuilt without its manifest"] * (not all(one.cut_off for one in header.rebuilds))
        since = " only since it was rebuilt without its manifest" * bool(header.rebuilds)
    for file in arguments.firmware:
        if not manifest.firmware:
            raise InputError(f"{path} has no firmware hash, since its run named no file. Leave --firmware out.")
        if sha256_of(file) not in (one.sha256 for one in manifest.firmware):
            tested = " and ".join(map(str, manifest.firmware))
            lines.append(f"not the firmware that was tested: {file}. That was {tested}.")
            causes.append("the firmware is another")
    if causes:
        lines.append(f"NOT VERIFIED: {', '.join(causes)}. The manifest lists {_files(len(manifest.sums))}.")
    else:
        lines += [f"Firmware: {one.name}, SHA-256 {one.sha256}" for one in manifest.firmware]
        lines.append(f"SHA-256 of the manifest: {sha256_of(path / MANIFEST)}")
        if b"\r\n" in (path / MANIFEST).read_bytes():
            lines.append(f"The manifest's line ends were converted, so the run printed another sum. {LINE_ENDS}")
        lines.append(f"Verified{since}: all {len(manifest.sums):,} files are as the manifest says.")
    for line in lines:
        print(printable(line).replace("\n", "\\n"))
    return int(bool(causes))


def _differences(path: Path, manifest: "Manifest") -> tuple[list[str], list[str]]:
    """The lines that name them, and the phrases that count them."""
    from .._dossier.folder import HEADER, MANIFEST
    from .._dossier.verification import LINE_ENDS, faults, is_converted

    found = faults(path, manifest)
    converted = dict.fromkeys(name for _, name in found if is_converted(path, manifest, name))
    others = [fault for fault in found if fault.name not in converted]
    lines = [
        f"{kind}: {name}" + f", which names other firmware than {HEADER}" * (name == MANIFEST) for kind, name in others
    ]
    causes = [f"{_files(count)} {kind}" for kind, count in sorted(Counter(kind for kind, _ in others).items())]
    if converted:
        more = len(converted) - _CONVERTED_NAMED
        named = ", ".join(list(converted)[:_CONVERTED_NAMED]) + f" and {more:,} more" * (more > 0)
        lines += [f"changed in line ends only: {named}", LINE_ENDS]
        causes.append(f"{_files(len(converted))} changed in line ends only")
    return lines, causes


def _files(count: int) -> str:
    return f"{count:,} file{'s' * (count != 1)}"
