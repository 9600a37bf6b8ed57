"""The causes that came or went from one run to another, also within subcases that failed in both."""

from collections import defaultdict
from collections.abc import Iterator

from .._record.verdicts import Verdict
from .._rules.book import UNNAMED
from .contents import JUDGED
from .stored_run import Case, Run


class CauseChanges:
    def __init__(self, old: Run, new: Run) -> None:
        self._old, self._new = old, new
        self._came: defaultdict[str, list[Case]] = defaultdict(list)
        self._went: defaultdict[str, list[Case]] = defaultdict(list)
        self._incomparable = 0
        for key in sorted(old.cases.keys() | new.cases.keys(), key=lambda key: (not key[0], key[1])):
            before, after = (run.cases[key].findings if key in run.cases else {} for run in (old, new))
            if before and after and (UNNAMED in before or UNNAMED in after):
                self._incomparable += before.keys() != after.keys()
                continue
            for rule in after.keys() - before.keys() - {UNNAMED}:
                self._came[rule].append(new.cases[key])
            for rule in before.keys() - after.keys() - {UNNAMED}:
                self._went[rule].append(old.cases[key])

    def __bool__(self) -> bool:
        return bool(self._came or self._went)

    def regressions(self) -> int:
        """The subcases that break a further rule, which their verdict cannot show."""
        return len({case.key for cases in self._came.values() for case in cases if _failed(self._old, case)})

    def lines(self) -> Iterator[str]:
        for title, changed, describe in (("came", self._came, self._arrival), ("went", self._went, self._departure)):
            if changed:
                yield from ("", f"Causes that {title} ({len(changed):,}):")
            for rule, cases in sorted(changed.items(), key=lambda cause: (-len(cause[1]), cause[0])):
                yield from describe(rule, cases)
        if self._incomparable:
            yield ""
            yield (
                f"One of the runs names no rules, so the causes of {_subcases(self._incomparable)} "
                "that failed in both cannot be compared."
            )

    def _arrival(self, rule: str, cases: list[Case]) -> Iterator[str]:
        remarks = {
            "{} of them failed before, on something else": sum(_failed(self._old, case) for case in cases),
            "it was in {} before": _count(self._old, rule),
        }
        yield f"  {rule}  to {_subcases(len(cases))}{_remarks(remarks)}"
        yield f"      {cases[0].id}  " + cases[0].findings[rule].partition("\n")[0]

    def _departure(self, rule: str, cases: list[Case]) -> Iterator[str]:
        now = [self._new.cases.get(case.key) for case in cases]
        remarks = {
            "{} of them still failed, on something else": sum(_failed(self._new, case) for case in cases),
            "{} of them went unjudged, so it may still be there": sum(
                not one or one.verdict not in JUDGED for one in now
            ),
            "it is still in {}": _count(self._new, rule),
        }
        yield f"  {rule}  from {_subcases(len(cases))}, as {cases[0].id}{_remarks(remarks)}"


def _remarks(counts: dict[str, int]) -> str:
    return "".join(f"; {wording.format(f'{count:,}')}" for wording, count in counts.items() if count)


def _failed(run: Run, case: Case) -> bool:
    return case.key in run.cases and run.cases[case.key].verdict is Verdict.FAIL


def _count(run: Run, rule: str) -> int:
    return sum(rule in case.findings for case in run.cases.values())


def _subcases(count: int) -> str:
    return f"{count:,} subcase{'s' * (count != 1)}"
