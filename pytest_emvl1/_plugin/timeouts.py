"""pytest-timeout ends a test with pytest.fail, which in a subcase would blame the product."""

import signal
from collections.abc import Generator
from types import FrameType

import pytest

from .running import Running

_ADVICE = "That says nothing about the product: allow more time, and leave it to --emvl1-hang-timeout to find a hang."


class Timeouts:
    def __init__(self, running: Running) -> None:
        self._running = running

    @pytest.hookimpl(wrapper=True, optionalhook=True)
    def pytest_timeout_set_timer(self, item: pytest.Item) -> Generator[None, object, object]:
        is_set = yield
        theirs = signal.getsignal(signal.SIGALRM) if hasattr(signal, "SIGALRM") else None
        if callable(theirs) and getattr(theirs, "__module__", "") == "pytest_timeout":

            def ours(number: int, frame: FrameType | None) -> None:
                __tracebackhide__ = True
                try:
                    theirs(number, frame)
                except pytest.fail.Exception as expiry:
                    self._running.expire(item, f"{expiry.msg} {_ADVICE}")
                    raise

            signal.signal(signal.SIGALRM, ours)
        return is_set
