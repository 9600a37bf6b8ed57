"""What a dossier holds, and the verdicts that follow from it."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from .._cases.sections import OWN, SECTIONS, UNOFFICIAL
from .._cases.subcase import Subcase
from .._record.causes import Cause, Causes
from .._record.result import Result
from .._record.verdicts import Verdict
from .card_offer import CardOffer
from .consistency import check_consistency
from .evidence_used import EvidenceUsed
from .folder import Folder, Record
from .header import Header, Required

PASS, FAIL, INCOMPLETE, NOT_APPLICABLE, NOT_RUN = "pass", "fail", "incomplete", "not_applicable", "not_run"
OUTCOMES = (*(verdict.value for verdict in Verdict), NOT_RUN)
JUDGED = (Verdict.PASS, Verdict.FAIL)
_OPEN = (Verdict.NOT_TESTABLE, Verdict.ERROR, NOT_RUN)
_UNOFFICIAL = tuple(dict.fromkeys(section.name for section in (*UNOFFICIAL, OWN)))
_NO_VOLTAGES = "The voltage criteria were not judged"


class Tally(NamedTuple):
    verdict: str
    counts: Counter[str]
    """Of all subcases, by outcome."""
    deciding: Counter[str]
    """Of those that the verdict follows from."""


class Contents:
    def __init__(self, folder: Folder, header: Header, records: Iterable[Record], damaged: Iterable[str]) -> None:
        self.header, self.damaged = header, list(damaged)
        is_card = header.product["kind"] == "card"
        names = [section.name for section in SECTIONS if ("ias" in section.markers) == is_card]
        self._order = {name: place for place, name in enumerate((*names, *_UNOFFICIAL))}
        self.records = sorted(records, key=lambda record: self.place(record.result))
        self.results = [record.result for record in self.records]
        done = {result.id for result in self.results if result.official}
        self.not_run = sorted((required for required in header.required if required.id not in done), key=self.place)
        standing = {record.name: record for record in self.records}
        earlier = sorted(folder.read_superseded(), key=lambda record: (self.place(record.result), record.sitting))
        self.superseded = [
            (old, new) for old in earlier if (new := standing.get(old.name)) and old.sitting < new.sitting
        ]
        """Each record that a later sitting replaced, with the one that stands."""
        used = (record.evidence for record in sorted((*self.records, *earlier), key=lambda record: record.sitting))
        kept = folder.read_evidence()
        self.evidence: dict[str | None, EvidenceUsed] = {one: kept[one] for one in used if one in kept}
        """By fingerprint, in the order of first use. The first release kept none."""

    @classmethod
    def read(cls, folder: Folder) -> "Contents":
        header = folder.read_header()
        records, damaged = folder.read_records()
        check_consistency(folder.path, header, records.values())
        return cls(folder, header, records.values(), damaged)

    def place(self, subcase: Result | Required) -> tuple[int, str]:
        return self._order.get(subcase.section, -1), subcase.id

    @cached_property
    def overall(self) -> Tally:
        tally = self._tally(self.results, len(self.not_run), official=True)
        # A damaged record may have been a failure.
        unproven = tally.verdict == NOT_APPLICABLE or (tally.verdict == PASS and self.damaged)
        return tally._replace(verdict=INCOMPLETE) if unproven else tally

    @cached_property
    def sections(self) -> dict[str, Tally]:
        """Unofficial cases have verdicts of their own, which stay out of the overall one."""
        missing = Counter(required.section for required in self.not_run)
        names = {*missing, *(result.section for result in self.results)}
        return {
            name: self._tally([r for r in self.results if r.section == name], missing[name], name not in _UNOFFICIAL)
            for name in sorted(names, key=lambda name: (self._order.get(name, -1), name))
        }

    def _tally(self, results: list[Result], not_run: int, official: bool) -> Tally:
        missing = Counter({NOT_RUN: not_run})
        counting = [result for result in results if result.mandatory or not official]
        counts, deciding = (Counter(result.verdict.value for result in some) + missing for some in (results, counting))
        if deciding[FAIL]:
            return Tally(FAIL, counts, deciding)
        is_unproven = any(lacks_voltages(result) or result.id in self._outdated for result in counting)
        if is_unproven or any(deciding[outcome] for outcome in _OPEN):
            return Tally(INCOMPLETE, counts, deciding)
        return Tally(PASS if deciding[PASS] else NOT_APPLICABLE, counts, deciding)

    @cached_property
    def _outdated(self) -> list[str]:
        """Passes whose captures the latest evidence has replaced, while they were not judged again."""
        known = [
            (record, self.evidence[record.evidence]) for record in self.records if record.evidence in self.evidence
        ]
        if not known:
            return []
        _, latest = max(known, key=lambda pair: pair[0].sitting)
        return [
            record.result.id
            for record, own in known
            if record.result.verdict is Verdict.PASS
            and latest.sums_for(record.result.number) - own.sums_for(record.result.number)
        ]

    @cached_property
    def marginal(self) -> list[Result]:
        passes = (result for result in self.results if result.verdict is Verdict.PASS)
        return [result for result in passes if any(one.marginal for one in result.measurements)]

    @cached_property
    def card_offer(self) -> CardOffer:
        return CardOffer(self.results)

    @cached_property
    def judged(self) -> list[Result]:
        return [result for result in self.results if result.verdict in JUDGED]

    @cached_property
    def failed(self) -> dict[str, Record]:
        """By id."""
        return {record.result.id: record for record in self.records if record.result.verdict is Verdict.FAIL}

    @cached_property
    def causes(self) -> list[Cause]:
        """Those that decide the verdict come first."""
        listed = Causes(record.result for record in self.failed.values()).listed()
        return sorted(listed, key=lambda cause: not any(self.failed[one].result.mandatory for one in cause.subcases))

    @property
    def simulated(self) -> bool:
        return any(result.simulated for result in self.judged or self.results)

    @property
    def simulated_line(self) -> bool:
        """A bench that has a firmware file runs it on a PC, with no wire to it."""
        return bool(self.header.firmware) and any(map(was_on_the_line, self.judged))

    @property
    def benches(self) -> list[str]:
        used = dict.fromkeys(result.bench for result in self.judged or self.results)
        # A result from both the line and evidence names two benches that are listed anyway.
        pairs = {f"{one}, and {other}" for one in used for other in used}
        return [bench for bench in used if bench not in pairs] or self.header.sittings[-1].benches

    def explanation(self) -> str:
        """Why the overall verdict is what it is."""
        deciding = self.overall.deciding
        applicable = deciding.total() - deciding[NOT_APPLICABLE]
        if self.overall.verdict == PASS:
            sentence = f"All {applicable:,} mandatory subcases that apply passed."
        else:
            phrases = {FAIL: "failed", PASS: "passed", "error": "in error"}
            parts = [
                f"{deciding[outcome]:,} {phrases.get(outcome, outcome.replace('_', ' '))}"
                for outcome in (FAIL, PASS, *_OPEN)
                if deciding[outcome]
            ]
            sentence = f"Of {applicable:,} mandatory subcases that apply: {', '.join(parts) or 'none judged'}."
        if without := [result.id for result in self.results if lacks_voltages(result)]:
            sentence += f" The voltages of {', '.join(without)} were not judged: they need --emvl1-evidence"
            sentence += " on the same bench, with 1CC selected." if any(one.evidence for one in self.records) else "."
        if self._outdated:
            sentence += (
                f" The captures of {', '.join(self._outdated)} were replaced after the pass: "
                "resume with --emvl1-evidence and these selected."
            )
        if others := self.overall.counts[FAIL] - deciding[FAIL]:
            sentence += f" Failures that do not decide the verdict (optional or unofficial): {others:,}."
        return sentence + f" Damaged records: {len(self.damaged):,}." * bool(self.damaged)


def is_off_line(subcase: Subcase | Result) -> bool:
    """Whether it is judged from evidence alone, whatever the bench."""
    at_further_temperature = subcase.case in ("1CC.001", "1CC.002") and not subcase.number.endswith(".00")
    return at_further_temperature or "electrical" in subcase.markers or "mechanical" in subcase.markers


def lacks_voltages(result: Result) -> bool:
    """Whether it passed on logic levels alone, though it has criteria on voltages."""
    return result.verdict is Verdict.PASS and any(note.startswith(_NO_VOLTAGES) for note in result.notes)


def was_on_the_line(result: Result) -> bool:
    return result.verdict in JUDGED and not is_off_line(result)
