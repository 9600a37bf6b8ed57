"""A sweep: one subcase with many members, each in an insertion of its own."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._record.verdicts import EarlyPass, NotTestable, ProductFailure, Stop
from .._rules.book import product
from .._rules.finding import Phase
from .script import Script


class Members:
    """The record keeps the trace of the first member to break each rule, and of the last member."""

    def __init__(self, script: Script) -> None:
        self._script, self._record = script, script.record
        self._played = 0
        self._untested: list[str] = []
        self._kept = (0, 0)
        """How many events and measurements the record keeps whatever follows."""
        script.at_end(self._count)

    @contextmanager
    def member(self, name: str, value: int | None) -> Iterator[None]:
        script, record, result = self._script, self._record, self._record.result
        script.sync()
        if self._played:
            del result.trace.events[self._kept[0] :], result.measurements[self._kept[1] :]
        else:
            self._kept = len(result.trace.events), len(result.measurements)
        self._played += 1
        label = record.begin_member(name, value)
        try:
            try:
                yield
            except NotTestable:
                # What was queued before can still fail.
                script.sync()
                raise
            script.sync()
        except NotTestable as lack:
            self._untested.append(str(lack))
            script.abandon()
            record.cannot_judge(f"{self._untested[0]}, for {len(self._untested):,} of its members")
        except EarlyPass:
            pass
        except ProductFailure as failure:
            # The next member would fail in the same way, and a hang takes real time.
            if record.phase is Phase.OPENING or failure.rule is product.HANG:
                raise
            if not isinstance(failure, Stop):
                record.find(failure.finding(), demanded=True)
            script.abandon()
        if any(finding.member == label for finding in result.findings):
            self._kept = len(result.trace.events), len(result.measurements)

    def _count(self) -> None:
        self._record.result.parameters["Members played"] = str(self._played - len(self._untested))
