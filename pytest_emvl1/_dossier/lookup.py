"""Finding a stored trace as a user names it."""

from pathlib import Path

from .._input.errors import InputError, nearest
from .._input.text import printable
from .._trace.events import Trace
from .._trace.storage import trace_from_json
from .._trace.text import render
from .contents import Contents
from .files import check_format, stored_json
from .folder import DERIVED, HEADER, RECORDS, TRACES, Folder, Record, file_for_folder, trace_text

_MATCHES_NAMED = 6


def find_trace(source: Path, subcase: str | None) -> tuple[Trace, str]:
    """The trace, and all that is known about it as text."""
    if source.is_dir():
        record = _find_record(Folder(source), subcase)
        return record.result.trace, trace_text(record)
    if source.name in (HEADER, *DERIVED) and source.exists():
        raise file_for_folder(source)
    if subcase and source.exists():
        raise InputError(f"{source} is a file. Give a dossier's folder and a subcase, or one subcase's file alone.")
    if source.suffix == ".txt" and source.absolute().parent.name == TRACES:
        source = source.absolute().parent.with_name(RECORDS) / f"{source.stem}.json"
    with stored_json(source, "a trace") as stored:
        if "sitting" in stored:
            record = Record.from_json(stored)
            return record.result.trace, trace_text(record)
        inner = stored.get("trace", stored)
        check_format(inner["format"], source)
        trace = trace_from_json(inner)
        return trace, printable(render(trace)) + "\n"


def _find_record(folder: Folder, subcase: str | None) -> Record:
    contents = Contents.read(folder)
    records, wanted = contents.records, (subcase or "").strip().lower()
    exact = [one for one in records if wanted in (one.result.id.lower(), one.result.number.lower(), one.name.lower())]
    found = exact or [one for one in records if one.result.id.lower().startswith(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        named = ", ".join(one.result.id for one in found[:_MATCHES_NAMED]) + ", ..." * (len(found) > _MATCHES_NAMED)
        raise InputError(f"{folder.path} holds {len(found):,} such subcases: {named}. Name one after the folder.")
    hints = [f"The nearest is {nearest(wanted, (one.result.id for one in records))}."] if records else []
    hints += [f"{name} is damaged." for name in contents.damaged[:_MATCHES_NAMED]]
    raise InputError(" ".join([f"{folder.path} holds no result for {subcase or 'any subcase'}.", *hints]))
