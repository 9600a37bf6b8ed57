"""How far a slow run has come, and how long the rest will take."""

from collections import Counter
from time import monotonic

import pytest

from .._record.verdicts import Verdict
from .carried import final_result_of

SECONDS_BETWEEN_LINES = 20.0
_SECONDS_OF_A_SLOW_SUBCASE = 0.1


class Progress:
    def __init__(self, session: pytest.Session) -> None:
        self._session = session
        self._start: float | None = None
        self._last_line = 0.0
        self._finished: set[str] = set()
        self._verdicts: Counter[Verdict] = Counter()

    def pytest_runtest_logstart(self) -> None:
        if self._start is None:
            self._start = self._last_line = monotonic()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if result := final_result_of(report):
            self._verdicts[result.verdict] += 1

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        self._finished.add(nodeid)
        now, done = monotonic(), len(self._finished)
        if self._start is None or not self._verdicts or now - self._last_line < SECONDS_BETWEEN_LINES:
            return
        total, pace = self._session.testscollected, (now - self._start) / done
        config = self._session.config
        if pace >= _SECONDS_OF_A_SLOW_SUBCASE and done < total and config.pluginmanager.has_plugin("terminal"):
            self._last_line = now
            writer = config.get_terminal_writer()
            writer.write("\n" if writer.width_of_current_line else "")
            writer.line(
                f"emvl1: {done} of {total} done, {self._verdicts[Verdict.FAIL]} failed, "
                f"{self._verdicts[Verdict.ERROR]} in error; about {duration(pace * (total - done))} left"
            )
            writer.flush()


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
