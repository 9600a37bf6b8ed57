"""Making the files that follow from the records."""

from .._input.text import printable
from .contents import Contents
from .files import sha256_of, write_whole
from .folder import HEADER, MANIFEST, REPORT, RESULTS, TRACES, Folder
from .manifest import Manifest, sums_of, sums_under
from .report import report_html
from .reservations import qualified, reservations
from .results_file import results_json
from .verification import check_records

HOW_TO_RESUME = "The run was cut off. To run only the rest, repeat its command with --emvl1-resume."


def publish(folder: Folder, contents: Contents, earlier: Manifest | None = None) -> list[str]:
    """Write results.json, the report and the manifest, and return what to tell the user.

    With an `earlier` manifest, the header stays, and other files keep the sums that it gave them.
    """
    path = folder.path
    write_whole(path / RESULTS, results_json(contents), sync=True)
    write_whole(path / REPORT, report_html(contents), sync=True)
    if earlier:
        rewritten = (RESULTS, REPORT, *(f"{TRACES}/{record.name}.txt" for record in contents.records))
        sums = earlier.sums | sums_of((name, path / name) for name in rewritten)
    else:
        sums = sums_under(path)
        # As late as can be: a header that calls its sitting finished says that there is a manifest.
        folder.write_header(contents.header)
        sums[HEADER] = sha256_of(path / HEADER)
    Manifest(sums, contents.header.firmware_files).write(path)
    return announcement(folder, contents)


def announcement(folder: Folder, contents: Contents) -> list[str]:
    path, remarks = folder.path, reservations(contents)
    labels = (one.label for one in remarks)
    verdict = qualified(contents.overall.verdict.upper(), contents.simulated, contents.simulated_line, labels)
    lines = [
        f"Dossier verdict: {verdict}. {contents.explanation()}",
        *(one.sentence for one in remarks),
        *(f"{name} is damaged and was left out." for name in contents.damaged),
        f"Report: {path / REPORT}",
        f"SHA-256 of the manifest: {sha256_of(path / MANIFEST)}",
    ]
    return [printable(line) for line in lines]


def rebuild(folder: Folder) -> list[str]:
    """Publish from what is on disk."""
    folder.read_header()
    folder.lock()
    try:
        earlier = check_records(folder.path)
        contents = Contents.read(folder)
        if not earlier:
            contents.header.note_rebuild()
        folder.remove_unfinished()
        (folder.path / TRACES).mkdir(exist_ok=True)
        for record in contents.records:
            folder.write_trace_text(record)
        last = contents.header.sittings[-1]
        is_cut_off = bool(contents.not_run) and (bool(last.interrupted) or not last.finished)
        return [
            *publish(folder, contents, earlier),
            *map(printable, contents.header.caveats),
            *[HOW_TO_RESUME] * is_cut_off,
        ]
    finally:
        folder.unlock()
