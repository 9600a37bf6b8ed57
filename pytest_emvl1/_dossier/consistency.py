"""Records that contradict themselves or their header. No run writes one, so someone has edited it."""

from collections.abc import Iterable
from pathlib import Path

from .._cases.sections import OWN
from .._input.errors import InputError
from .._record.verdicts import OwnCriteria, Verdict
from .folder import HEADER, RECORDS, Record
from .header import Header


class Contradiction(InputError):
    """Unlike a damaged record, it is not left out: it may be a failure in disguise."""


def check_consistency(path: Path, header: Header, records: Iterable[Record]) -> None:
    required = {one.id for one in header.required}
    found = [(record, said) for record in records if (said := _contradiction(record, required, len(header.sittings)))]
    if found:
        (record, said), more = found[0], len(found) - 1
        raise Contradiction(
            f"{path / RECORDS / record.name}.json contradicts itself: {said}. "
            + f"So do {more:,} more records. " * bool(more)
            + "No run writes such a record, so it was edited. Use an intact copy."
        )


def _contradiction(record: Record, required: set[str], sittings: int) -> str:
    result = record.result
    is_ours = result.section != OWN.name
    if not 1 <= record.sitting <= sittings:
        return f"it is from sitting {record.sitting}, which {HEADER} does not have"
    if is_ours and result.id in required and not result.mandatory:
        return f"it calls itself not mandatory, and {HEADER} requires it"
    if result.verdict is Verdict.FAIL:
        return ""
    is_pass = result.verdict is Verdict.PASS
    signs = {
        "a finding": result.findings,
        "the place of a fault": result.failed_at is not None or result.location,
        "criteria that were not met": result.own_criteria in (OwnCriteria.BROKEN, OwnCriteria.NOT_REACHED),
        "the reason for another verdict": is_pass and result.reason,
        # A vendor's case may expect a demand to fail.
        "a value outside its limits": is_pass and is_ours and not all(one.passed for one in result.measurements),
    }
    return next((f'its verdict is "{result.verdict}", and it has {sign}' for sign, held in signs.items() if held), "")
