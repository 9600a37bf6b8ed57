"""One run of the firmware: its lines, its output and its end."""

import os
import signal
import sys
from collections import deque
from contextlib import suppress
from time import monotonic

from . import pipes
from .launcher import Launcher
from .log import Log
from .output import Output
from .watchdog import Watchdog

_FIRST_LOOK, _LOOK_AT_PROCESS_EVERY = 0.01, 0.05
_FLOOD = 4_000_000
"""More bytes than this do not stay in the log."""


class Process:
    """Whatever waits may raise what the watchdog does."""

    def __init__(self, launcher: Launcher, output: Output, watchdog: Watchdog, longest_line: int) -> None:
        self._output, self._watchdog, self._longest_line = output, watchdog, longest_line
        (its_stdin, stdin), (stdout, its_stdout) = os.pipe(), os.pipe()
        self._pipes, self.log = pipes.SystemPipes(stdin, stdout), Log()
        self.lines: deque[bytes] = deque()
        """Read from stdout, and not yet taken."""
        self.unfinished_line = b""
        self._is_open, self._next_look = True, monotonic() + _FIRST_LOOK
        self.write = self._pipes.write
        try:
            self._child = launcher.start((its_stdin, its_stdout, self.log.descriptor))
        except BaseException:
            self._pipes.close()
            self.log.close()
            raise
        finally:
            os.close(its_stdin)
            os.close(its_stdout)

    def read_line(self) -> bytes | None:
        """The next line of stdout without its line feed, or None at the end.

        A line that is too long comes in pieces that are too long.
        """
        while not self.lines:
            if not self._is_open:
                return None
            self._collect()
        return self.lines.popleft()

    def finish(self) -> int:
        """End its input, let it exit and return its status."""
        self._pipes.close_input()
        while self._is_open:
            self._collect()
            self.lines.clear()
        while (status := self._child.status(_LOOK_AT_PROCESS_EVERY)) is None:
            self._keep_watch(is_silent=True)
        return status

    def ask_to_end(self) -> None:
        """emvl1_hal.c then says where its clock is. Windows has no way to ask."""
        self._signal_all(signal.SIGTERM)

    def kill(self) -> None:
        """End it and whatever it started, and hand over its output."""
        if sys.platform != "win32":
            self._signal_all(signal.SIGKILL)
        self._child.kill()
        self._pipes.close()
        self._output.add(self.log.take())
        self.log.close()

    def _signal_all(self, number: int) -> None:
        if sys.platform != "win32":
            # macOS refuses to signal a group of zombies.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, number)

    def _collect(self) -> None:
        chunk = self._pipes.read(_LOOK_AT_PROCESS_EVERY)
        if chunk is None and self._child.status(0) is not None:
            # Unless it wrote just before it went, something that it started holds the pipe.
            chunk = self._pipes.read(_LOOK_AT_PROCESS_EVERY) or b""
        if chunk:
            lines = (self.unfinished_line + chunk).split(b"\n")
            self.unfinished_line = b"" if len(lines[-1]) > self._longest_line else lines.pop()
            self.lines += lines
        elif chunk is not None:
            self._is_open = False
        self._keep_watch(chunk is None)

    def _keep_watch(self, is_silent: bool) -> None:
        now = monotonic()
        if now > self._next_look:
            self._next_look = now + _LOOK_AT_PROCESS_EVERY
            self._watchdog.check(now)
            self._child.look_after(is_silent)
            if self.log.length() > _FLOOD:
                self._output.lose_track()
                self._output.add(self.log.take())
