"""Keeping the bench and a forked firmware on one core of Linux.

They take turns, so a second core gives them nothing, and to wake it takes longer than most turns do.
"""

import os
import sys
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

    def bind(self, original: int, copy: int) -> None:
        if sys.platform == "linux" and self._find_core and (core := self._find_core()) >= 0:
            self._allowed = self._allowed or os.sched_getaffinity(_THIS_THREAD)
            # Later copies inherit the core of the original.
            _allow([_THIS_THREAD] if core == self._core else [_THIS_THREAD, original, copy], {core})
            self._core = core

    def release(self) -> None:
        allowed, self._allowed = self._allowed, set()
        if allowed:
            _allow([_THIS_THREAD], allowed)

    def end_if_threaded(self, original: int, copy: int) -> None:
        """A thread that waits for another in a loop would hold the one core for a whole time slice."""
        with suppress(OSError):
            if self._allowed and len(threads := os.listdir(f"/proc/{copy}/task")) > 1:  # noqa: PTH208
                _allow([original, *map(int, threads)], self._allowed)
                self._find_core = None
                self.release()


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
