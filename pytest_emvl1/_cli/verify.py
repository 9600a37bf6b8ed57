"""Name every file of a dossier that was changed, removed or added.

The exit status is 0 if all is as the manifest says, and 1 if not. The manifest is no signature: whoever
can change a file can change its sum. So compare the SHA-256 of the manifest, which is printed here, with
the one that the run printed.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError
from .._input.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("dossier", type=Path, help="the folder that --emvl1-out wrote")
    parser.add_argument("--firmware", type=Path, metavar="FILE", help="also check that this file is what was tested")


def main(arguments: Namespace) -> int:
    from .._dossier.files import sha256_of
    from .._dossier.folder import HEADER, MANIFEST, Folder
    from .._dossier.manifest import read_manifest

    path: Path = arguments.dossier
    if not (path / MANIFEST).exists():
        Folder(path).read_header()
        print(f"removed: {MANIFEST}, or the run was cut off before it. `emvl1 report` finishes such a dossier.")
        return 1
    manifest = read_manifest(path)
    differences, firmware = manifest.differences(path), manifest.firmware
    faults = [f"{kind}: {name}" for kind, name in differences]
    header_is_intact = HEADER in manifest.sums and all(name != HEADER for _, name in differences)
    if header_is_intact and Folder(path).read_header().firmware != firmware:
        faults.append(f"changed: {MANIFEST}, which names other firmware than {HEADER}")
    if arguments.firmware:
        if not firmware:
            raise InputError(f"{path} has no firmware hash, since its bench ran no file. Leave --firmware out.")
        if sha256_of(arguments.firmware) != firmware.sha256:
            faults.append(f"not the firmware that was tested: {arguments.firmware}")
    facts = [f"All {len(manifest.sums):,} files are as the manifest says."] * (not faults)
    facts += [f"Firmware: {firmware.name}, SHA-256 {firmware.sha256}"] if firmware else []
    for line in (*faults, *facts, f"SHA-256 of the manifest: {sha256_of(path / MANIFEST)}"):
        print(printable(line).replace("\n", "\\n"))
    return int(bool(faults))
