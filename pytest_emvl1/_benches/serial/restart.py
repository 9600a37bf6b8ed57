"""Getting a physical terminal to activate the card again."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from ..._input.errors import InputError, nearest
from ..._record.verdicts import BenchError

CONSOLE = Path("CON" if sys.platform == "win32" else "/dev/tty")
"""The screen itself, which pytest's capture does not take."""
_LEAST_PATIENCE = 30.0
_LONGEST_PAUSES = {"visa": 0, "emvco": 30}
"""Seconds that an application may rest between two sessions. That does not count against the terminal."""
_OPERATOR_PATIENCE = 600.0
_FAILURES_BEFORE_GIVING_UP = 3
_MOST_OUTPUT = 4_000


class Restart:
    """Waits for a terminal that starts again by itself. No method blocks while the probe is playing."""

    cure = "Make it loop, or use --emvl1-restart=prompt or run:COMMAND."

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._failures = 0
        self._last_failure = ""

    def begin(self, port: str) -> None:
        """The probe on `port` is ready for the next activation."""

    def end(self) -> str:
        """The insertion is over. Returns what was printed on the way."""
        return ""

    def check(self, waited: float, still_on: Sequence[str]) -> None:
        """Raise BenchError if the terminal is not going to start. `waited` is in seconds."""
        if waited > self._patience:
            what = f"keeps {' and '.join(still_on)} on" if still_on else "has not activated the card"
            self._fail(f"After {self._patience:g} s the terminal {what}. {self.cure} Check the wiring too.")

    def note_success(self) -> None:
        self._failures = 0

    def check_not_given_up(self) -> None:
        if self._failures >= _FAILURES_BEFORE_GIVING_UP:
            raise BenchError(f"Not run: the terminal failed to start {self._failures} times. {self._last_failure}")

    def _fail(self, reason: str) -> NoReturn:
        self._failures, self._last_failure = self._failures + 1, reason
        raise BenchError(reason)


class Prompt(Restart):
    """No key is needed: the probe sees the activation."""

    cure = "Start a transaction on it when prompted."

    def begin(self, port: str) -> None:
        try:
            with CONSOLE.open("w", errors="replace") as console:
                console.write(f"\n\a>>> Start the terminal on {port}: take the card out and put it in again. ")
        except OSError as error:
            self._fail(f"Cannot prompt on {CONSOLE}: {error.strerror}.")


class Command(Restart):
    """Runs a shell command. It may end at once, or last as long as the card session."""

    cure = "Check what the command of --emvl1-restart does."

    def __init__(self, line: str, patience: float, time_to_end: float) -> None:
        super().__init__(patience)
        self._line, self._time_to_end = line, time_to_end
        self._running: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None

    def begin(self, port: str) -> None:
        output = tempfile.TemporaryFile()  # noqa: SIM115 (`end` closes it)
        process = subprocess.Popen(
            self._line,
            shell=True,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, "EMVL1_PORT": port},
            start_new_session=True,
        )
        self._running = process, output

    def check(self, waited: float, still_on: Sequence[str]) -> None:
        if self._running and (status := self._running[0].poll()):
            last_words = self._printed(self._running[1]).strip().rpartition("\n")[2]
            self._fail(f"The restart command `{self._line}` ended with status {status}. {last_words}".rstrip())
        super().check(waited, still_on)

    def end(self) -> str:
        running, self._running = self._running, None
        if not running:
            return ""
        process, output = running
        with output:
            try:
                process.wait(self._time_to_end)
            except subprocess.TimeoutExpired:
                return f"{self._printed(output)}[bench] The restart command did not end, and was killed.\n"
            finally:
                _kill(process)
            return self._printed(output)

    @staticmethod
    def _printed(output: IO[bytes]) -> str:
        output.seek(max(output.seek(0, os.SEEK_END) - _MOST_OUTPUT, 0))
        return output.read(_MOST_OUTPUT).decode(errors="backslashreplace")


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        with suppress(ProcessLookupError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def parse_restart(how: str, hang_timeout: float, loopback: str) -> Restart:
    """Raises InputError."""
    kind, _, line = (part.strip() for part in how.partition(":"))
    kind, patience = kind.lower(), max(hang_timeout, _LEAST_PATIENCE + _LONGEST_PAUSES[loopback])
    if kind == "wait" and not line:
        return Restart(patience)
    if kind == "run" and line:
        return Command(line, patience, hang_timeout)
    if kind == "prompt" and not line:
        try:
            CONSOLE.open("w").close()
        except OSError:
            raise InputError(
                "--emvl1-restart=prompt needs a console, and this run has none. Use wait or run:COMMAND."
            ) from None
        return Prompt(max(patience, _OPERATOR_PATIENCE))
    meant = nearest(kind, ["wait", "prompt", "run:COMMAND"])
    raise InputError(f"--emvl1-restart={how}: it takes wait, prompt or run:COMMAND. Did you mean {meant}?")
