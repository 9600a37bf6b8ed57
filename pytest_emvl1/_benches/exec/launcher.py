"""Starting the firmware: as a copy that emvl1_hal.c forks before `main`, or else as a new program."""

import mmap
import os
import re
import select
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ..._record.verdicts import BenchError
from .command import Command
from .core import SharedCore
from .log import Log

Streams = tuple[int, int, int]
"""The descriptors of stdin, stdout and stderr."""

_OFFER = "EMVL1_COPIES_SOCKET"
_NUMBER = struct.Struct("i")
_RUNTIME = re.compile(r"(ld|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+|c\+\+abi|unwind|(a|ub|l)san|clang_rt))[-.].*")
"""Any other library might have done something at its start that each insertion must do anew."""
_SHORTEST_NAP = 0.00002


class Child(Protocol):
    """The leader of a session of its own, where there are sessions."""

    pid: int

    def status(self, timeout: float) -> int | None:
        """As `Popen.returncode`, if it ends within so many seconds."""

    def look_after(self, is_silent: bool) -> None:
        """Called now and then while it runs. `is_silent` if the last wait for it brought nothing."""

    def kill(self) -> None:
        """Returns when it has gone."""


class Launcher:
    def __init__(self, command: Command, patience: float) -> None:
        self._command, self._patience = command, patience
        self._original: _Original | None = None
        self._may_fork = sys.platform == "linux"

    def start(self, streams: Streams) -> Child:
        """The child before it must have been killed. Raises BenchError."""
        if self._may_fork:
            try:
                self._original = self._original or _Original(self._command, self._patience)
                return self._original.copy(streams)
            except (OSError, BenchError):
                self.close()
                self._may_fork = False
        return _Program(self._command, streams)

    def close(self) -> None:
        original, self._original = self._original, None
        if original:
            original.close()


class _Program:
    def __init__(self, command: Command, streams: Streams, keep: tuple[int, ...] = ()) -> None:
        try:
            self._popen = subprocess.Popen(
                command.arguments,
                stdin=streams[0],
                stdout=streams[1],
                stderr=streams[2],
                cwd=command.folder,
                env=command.environment,
                start_new_session=True,
                pass_fds=keep,
            )
        except OSError as error:
            raise BenchError(
                f"{command.arguments[0]} cannot be started: {error.strerror}. "
                "It must be built for this computer, or be a script whose #! line names an installed interpreter."
            ) from None
        self.pid = self._popen.pid

    def status(self, timeout: float) -> int | None:
        # Its pipes close an instant before its status is there: Popen.wait would nap for far longer.
        nap = _SHORTEST_NAP
        while (status := self._popen.poll()) is None and nap < timeout:
            time.sleep(nap)
            nap *= 2
        return status

    def look_after(self, is_silent: bool) -> None:
        pass

    def kill(self) -> None:
        self._popen.kill()
        self._popen.wait()


class _Original:
    """The process that never reaches `main`. It says each copy's id as it forks it, and its status as it ends.

    Raises BenchError if a copy might differ from a new program.
    """

    def __init__(self, command: Command, patience: float) -> None:
        if not _offers_copies(command.arguments[0]):
            raise BenchError("The program is not linked with an emvl1_hal.c that forks.")
        self._patience, self.core = patience, SharedCore()
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._poll = select.poll()
        self._poll.register(self._socket, select.POLLIN)
        self._program: _Program | None = None
        log = Log()
        try:
            with theirs, Path(os.devnull).open("rb") as nothing:
                offered = command._replace(environment=command.environment | {_OFFER: str(theirs.fileno())})
                self._program = _Program(
                    offered, (nothing.fileno(), log.descriptor, log.descriptor), (theirs.fileno(),)
                )
            self.pid, self._waiting = self._program.pid, self.number(patience)
            if not self._waiting or log.length() or not _is_pristine(self.pid, command.arguments[0]):
                raise BenchError("The program has printed, started a thread or loaded a library before it forks.")
        except BaseException:
            self.close()
            raise
        finally:
            log.close()

    def copy(self, streams: Streams) -> Child:
        pid, self._waiting = self._waiting or self.number(self._patience), None
        if not pid:
            raise BenchError("The firmware's process makes no more copies.")
        self.core.bind(self.pid, pid)
        socket.send_fds(self._socket, [b"!"], streams)
        return _Copy(self, pid, self._patience)

    def number(self, timeout: float) -> int | None:
        if not self._poll.poll(timeout * 1000):
            return None
        with suppress(OSError, struct.error):
            return int(_NUMBER.unpack(self._socket.recv(_NUMBER.size))[0])
        raise BenchError("The process that forks the firmware's copies was ended from outside.")

    def close(self) -> None:
        """The copy that waits sees the socket close and exits, and then so does the original."""
        self.core.release()
        self._socket.close()
        if self._program:
            self._program.status(1)
            self._program.kill()


class _Copy:
    def __init__(self, original: _Original, pid: int, patience: float) -> None:
        self._original, self.pid, self._patience = original, pid, patience
        self._status: int | None = None

    def status(self, timeout: float) -> int | None:
        if self._status is None and (raw := self._original.number(timeout)) is not None:
            self._status = os.waitstatus_to_exitcode(raw)
        return self._status

    def look_after(self, is_silent: bool) -> None:
        if self._status is None:
            self._original.core.review(self._original.pid, self.pid, is_silent)

    def kill(self) -> None:
        self._original.core.release()
        if self._status is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            with suppress(BenchError):
                while self.status(self._patience) is None:
                    pass


def _offers_copies(program: str) -> bool:
    """A wrapper, such as valgrind or a script, must run for each insertion. It lacks the variable's name."""
    with Path(program).open("rb") as file:
        if file.read(4) != b"\x7fELF":
            return False
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image:
            return image.find(_OFFER.encode()) >= 0


def _is_pristine(pid: int, program: str) -> bool:
    process = Path(f"/proc/{pid}")
    regions = (line.split(None, 5) for line in (process / "maps").read_text(errors="surrogateescape").splitlines())
    code = {Path(region[5]) for region in regions if "x" in region[1] and region[5:] and region[5].startswith("/")}
    libraries = code - {Path(program).resolve()}
    return len(list((process / "task").iterdir())) == 1 and all(_RUNTIME.fullmatch(one.name) for one in libraries)
