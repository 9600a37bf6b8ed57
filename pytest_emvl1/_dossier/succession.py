"""Which of two results of one subcase a dossier holds."""

import re

from .._record.result import Result
from .._record.verdicts import Verdict
from .contents import JUDGED, is_off_line
from .evidence_used import EvidenceUsed
from .folder import Record

_CELSIUS = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?) °C")
_SAME_CELSIUS = 3


def is_settled(record: Record, evidence: str, evidence_only: bool) -> bool:
    """Whether a resumed run leaves the subcase out. `evidence` is the fingerprint of what that run was given."""
    if record.result.verdict in (Verdict.ERROR, Verdict.NOT_TESTABLE):
        return False
    if evidence_only and not is_off_line(record.result):
        return True
    return not evidence or record.evidence in (None, evidence)


def gives_way(earlier: Record, later: Record, evidence: EvidenceUsed | None) -> bool:
    """`evidence` is that of the later sitting."""
    old, new = earlier.result, later.result
    if earlier.sitting == later.sitting:
        # A second try, as a rerun plugin makes, must not hide a failure.
        return old.verdict is not Verdict.FAIL or new.verdict is Verdict.FAIL
    if old.verdict is Verdict.FAIL:
        if not _answers_for(new, old):
            return False
        if _failed_on_the_line(earlier):
            # Other captures say nothing about what the product did on the bench.
            return _failed_on_the_line(later)
        # Nor does the bench answer for captures, in a subcase that can pass without them.
        return is_off_line(old) or bool(evidence and evidence.sums_for(old.number))
    # Without its evidence, a subcase can only come out knowing less.
    return not (earlier.evidence and not later.evidence and is_off_line(old))


def is_worth_keeping(earlier: Record, later: Record) -> bool:
    """Whether a record that gives way said something that a reader may ask about."""
    return earlier.sitting != later.sitting and earlier.result.verdict in (*JUDGED, Verdict.ERROR)


def _answers_for(new: Result, failure: Result) -> bool:
    """Whether it judged all that had failed, on the real product if that did, and at the same temperature."""
    if new.verdict not in JUDGED or (new.simulated and not failure.simulated):
        return False
    stated = [_CELSIUS.match(one.parameters.get("temperature", "")) for one in (new, failure)]
    if stated[0] and stated[1] and abs(float(stated[0][1]) - float(stated[1][1])) > _SAME_CELSIUS:
        return False
    has_gaps = any("not judged" in note.lower() for note in new.notes)
    return not (has_gaps and {one.rule for one in failure.findings} - {one.rule for one in new.findings})


def _failed_on_the_line(record: Record) -> bool:
    result = record.result
    if result.verdict is not Verdict.FAIL or is_off_line(result):
        return False
    return not all(map(record.is_from_evidence, result.all_findings))
