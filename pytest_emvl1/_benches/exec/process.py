"""One run of the firmware: its lines, its output and its end."""

import os
import signal
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress

from ..._record.verdicts import BenchError
from . import pipes
from .command import Command
from .output import Output

_LOOK_AT_PROCESS_EVERY = 0.05
_SHORTEST_NAP = 0.00002


class Process:
    """Deadlines are on `time.monotonic`."""

    def __init__(self, command: Command, output: Output, longest_line: int) -> None:
        self._output, self._longest_line = output, longest_line
        (its_stdin, stdin), (stdout, its_stdout), (stderr, its_stderr) = os.pipe(), os.pipe(), os.pipe()
        self._pipes = pipes.SystemPipes(stdin, stdout, stderr)
        self._stdout, self._open = stdout, {stdout, stderr}
        self._lines: deque[bytes] = deque()
        self._partial = b""
        try:
            self._popen = subprocess.Popen(
                command.arguments,
                stdin=its_stdin,
                stdout=its_stdout,
                stderr=its_stderr,
                cwd=command.folder,
                env=command.environment,
                start_new_session=True,
            )
        except OSError as error:
            self._pipes.close()
            raise BenchError(
                f"{command.arguments[0]} cannot be started: {error.strerror}. "
                "It must be built for this computer, or be a script whose #! line names an installed interpreter."
            ) from None
        finally:
            for descriptor in (its_stdin, its_stdout, its_stderr):
                os.close(descriptor)

    def read_line(self, deadline: float) -> bytes | None:
        """The next line of stdout without its line feed, or None at the end. Raises TimeoutError.

        A line that is too long comes in pieces that are too long.
        """
        while not self._lines:
            if self._stdout not in self._open:
                return None
            self._collect(deadline)
        return self._lines.popleft()

    @property
    def unfinished_line(self) -> bytes:
        return self._partial

    def write(self, line: bytes) -> None:
        """Raises BlockingIOError if the process does not read."""
        self._pipes.write(line)

    def finish(self, deadline: float) -> int:
        """End its input, let it exit and return its status. Raises TimeoutError."""
        self._pipes.close_input()
        while self._open:
            self._collect(deadline)
            self._lines.clear()
        # Its pipes close an instant before its status is there: Popen.wait would nap for far longer.
        nap = _SHORTEST_NAP
        while (status := self._popen.poll()) is None:
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(nap)
            nap = min(2 * nap, _LOOK_AT_PROCESS_EVERY)
        return status

    def kill(self) -> None:
        """End it and whatever it started, and release the pipes."""
        if sys.platform != "win32":
            # macOS refuses to signal a group of zombies.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.kill()
        self._popen.wait()
        self._pipes.close()

    def _collect(self, deadline: float) -> None:
        chunks = self._pipes.read(_LOOK_AT_PROCESS_EVERY)
        if not chunks and self._popen.poll() is not None:
            # Unless it wrote just before it went, something that it started holds the pipes.
            chunks = self._pipes.read(_LOOK_AT_PROCESS_EVERY) or [(descriptor, b"") for descriptor in self._open]
        for descriptor, chunk in chunks:
            if not chunk:
                self._open.discard(descriptor)
            elif descriptor != self._stdout:
                self._output.add(chunk)
            else:
                *lines, self._partial = (self._partial + chunk).split(b"\n")
                self._lines += lines
                if len(self._partial) > self._longest_line:
                    self._lines.append(self._partial)
                    self._partial = b""
        if time.monotonic() > deadline:
            raise TimeoutError
