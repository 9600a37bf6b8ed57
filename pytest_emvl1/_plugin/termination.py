"""SIGTERM, as from a CI job's time-out, ends a run as Ctrl-C does: with its reports."""

import signal
import threading
from collections.abc import Generator
from types import FrameType

import pytest


class Termination:
    def __init__(self) -> None:
        self._is_ending = False

    @pytest.hookimpl(trylast=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        """A project's own handler stays."""
        if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            signal.signal(signal.SIGTERM, self._interrupt)
            session.config.add_cleanup(self._restore)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_sessionfinish(self) -> Generator[None]:
        self._is_ending = True
        return (yield)

    def _restore(self) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        """Once: `timeout` signals the process and then its group, and the reports must not be cut off."""
        if not self._is_ending:
            self._is_ending = True
            raise pytest.Session.Interrupted("by SIGTERM")
