"""Whether a dossier is as its manifest says, and what to tell the user if it is not."""

from fnmatch import fnmatchcase
from hashlib import sha256
from pathlib import Path

from .._input.errors import InputError
from .consistency import Contradiction
from .contents import FAIL, PASS, Contents
from .files import MAX_JSON_BYTES, sha256_of, stored_json
from .folder import HEADER, MANIFEST, RESULTS, SOURCES, Folder
from .manifest import Difference, Manifest, read_manifest

LINE_ENDS = (
    "Git and transfers in text mode convert line ends. Send the dossier as an archive, "
    "or give its files `-text` in .gitattributes."
)


def faults(folder: Path, manifest: Manifest) -> list[Difference]:
    found = manifest.differences(folder)
    header_is_intact = HEADER in manifest.sums and all(name != HEADER for _, name in found)
    if header_is_intact and Folder(folder).read_header().firmware_files != manifest.firmware:
        found.append(Difference("changed", MANIFEST))
    return found


def is_intact(folder: Path) -> bool:
    return (folder / MANIFEST).exists() and not faults(folder, read_manifest(folder))


def is_converted(folder: Path, manifest: Manifest, name: str) -> bool:
    """Whether a file that differs would have its sum with other line ends."""
    path = folder / name
    if name not in manifest.sums or not path.is_file() or path.stat().st_size > MAX_JSON_BYTES:
        return False
    plain = path.read_bytes().replace(b"\r\n", b"\n")
    return manifest.sums[name] in (sha256(one).hexdigest() for one in (plain, plain.replace(b"\n", b"\r\n")))


def check_records(folder: Path) -> Manifest | None:
    """The manifest, if there is one. Records that it disowns are refused: a new one would vouch for them."""
    if not (folder / MANIFEST).exists():
        return None
    manifest = read_manifest(folder)
    for fault in manifest.differences(folder):
        if any(fnmatchcase(fault.name, pattern) for pattern in SOURCES):
            cure = f"Restore the dossier. Deleting {MANIFEST} accepts it as it is, and marks it so for good."
            raise _refusal(folder, manifest, fault, cure)
    return manifest


def check_whole(folder: Path) -> None:
    """Refuse a dossier in which `emvl1 verify` finds a fault."""
    manifest = read_manifest(folder)
    if found := faults(folder, manifest):
        worst = min(found, key=lambda fault: fault.kind == "added")
        cure = "Move it out of the folder." if worst.kind == "added" else "Use an intact copy."
        raise _refusal(folder, manifest, worst, cure)
    check_derivation(folder)


def check_derivation(folder: Path) -> None:
    """Refuse a dossier that contradicts itself, as after an edit for which the sums were made anew."""
    contents = Contents.read(Folder(folder))
    with stored_json(folder / RESULTS, "a dossier's results.json") as stored:
        listed = {(case["id"], case["verdict"]) for case in stored["cases"]}
        differing = sorted(listed ^ {(result.id, result.verdict) for result in contents.results})
        verdict, due = stored["verdict"], contents.overall.verdict
    if differing or (verdict != due and (verdict == PASS or due == FAIL)):
        what = f"the verdict of {differing[0][0]}" if differing else "the overall verdict"
        raise Contradiction(f"{folder / RESULTS} contradicts the records on {what}. Use an intact copy.")


def check_results(folder: Path) -> None:
    manifest = read_manifest(folder)
    if manifest.sums.get(RESULTS) != sha256_of(folder / RESULTS):
        raise _refusal(folder, manifest, Difference("changed", RESULTS), "Use an intact copy.")


def _refusal(folder: Path, manifest: Manifest, fault: Difference, cure: str) -> InputError:
    if is_converted(folder, manifest, fault.name):
        cure = f"Only its line ends differ. {LINE_ENDS}"
    return InputError(f"{folder}: {fault.name} was {fault.kind} after the run, as `emvl1 verify` shows. {cure}")
