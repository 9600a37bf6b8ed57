"""Keeping the bench and a forked firmware on one core of Linux.

They take turns, so a second core gives them nothing, and to wake it takes longer than most turns do.
"""

# ruff: noqa: PTH208 (only the names count, and there may be thousands)

import os
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress

_THIS_THREAD = 0


class SharedCore:
    """The bench is free between insertions, so the system can still part two runs that have met on one core."""

    def __init__(self) -> None:
        self._find_core = _core_finder()
        self._core: int | None = None
        self._allowed: set[int] = set()
        """The bench's own cores, while it is bound to one."""
        self._threads: list[threading.Thread] = []
        self._for_helpers: set[int] = set()
        """All those cores, once the firmware is known to need them."""

    def bind(self, original: int, copy: int) -> None:
        if self._for_helpers:
            # It may have been forked while the original was still bound.
            _allow([copy], self._for_helpers)
        elif sys.platform == "linux" and self._find_core and (core := self._find_core()) >= 0:
            self._allowed, self._threads = self._allowed or os.sched_getaffinity(_THIS_THREAD), threading.enumerate()
            # Later copies inherit the core of the original.
            _allow([_THIS_THREAD] if core == self._core else [_THIS_THREAD, original, copy], {core})
            self._core = core

    def release(self) -> None:
        """Free the bench, and the threads that a case has started meanwhile."""
        allowed, self._allowed = self._allowed, set()
        if allowed:
            started = [one.native_id for one in threading.enumerate() if one not in self._threads]
            _allow([_THIS_THREAD, *filter(None, started)], allowed)

    def review(self, original: int, copy: int, is_silent: bool) -> None:
        """Two threads or processes that wait for each other in loops would take a time slice for each turn.

        A helper that has left the copy's session shows only by the silence that it causes.
        """
        if not self._allowed:
            return
        threads = _threads_in_session(copy)
        if len(threads) > 1:
            self._for_helpers = self._allowed
        if len(threads) > 1 or is_silent:
            _allow([original, *threads], self._allowed)
            self._core = None
            self.release()


def _threads_in_session(leader: int) -> list[int]:
    threads = []
    with suppress(OSError):
        for process in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError):
                if sys.platform == "linux" and os.getsid(int(process)) == leader:
                    threads += os.listdir(f"/proc/{process}/task")
    return list(map(int, threads))


def _core_finder() -> Callable[[], int] | None:
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        return ctypes.CDLL(None).sched_getcpu
    return None


def _allow(threads: Iterable[int], cores: set[int]) -> None:
    """A sandbox may refuse, which costs only time."""
    if sys.platform == "linux":
        for thread in threads:
            with suppress(OSError):
                os.sched_setaffinity(thread, cores)
