"""A process's stdin and stdout, used so that nothing it does can block the bench."""

import os
import select
import sys
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Protocol

_CHUNK = 65_536


class Pipes(Protocol):
    """Owns the two descriptors."""

    def __init__(self, stdin: int, stdout: int) -> None: ...

    def read(self, timeout: float) -> bytes | None:
        """What has come within so many seconds, or None. Empty bytes, given once, are the end."""

    def write(self, data: bytes) -> None:
        """Raises BlockingIOError if the process leaves too much unread. One that has gone is no error."""

    def close_input(self) -> None: ...

    def close(self) -> None: ...


class PolledPipes:
    def __init__(self, stdin: int, stdout: int) -> None:
        self._input: int | None = stdin
        self._output = stdout
        os.set_blocking(stdin, False)
        self._poll = select.poll()
        self._poll.register(stdout, select.POLLIN)

    def read(self, timeout: float) -> bytes | None:
        return os.read(self._output, _CHUNK) if self._poll.poll(timeout * 1000) else None

    def write(self, data: bytes) -> None:
        try:
            if self._input is not None and os.write(self._input, data) < len(data):
                raise BlockingIOError
        except BrokenPipeError:
            self.close_input()

    def close_input(self) -> None:
        if self._input is not None:
            os.close(self._input)
            self._input = None

    def close(self) -> None:
        self.close_input()
        os.close(self._output)


class ThreadedPipes:
    """For Windows, which cannot poll a pipe. Each thread closes its own descriptor."""

    _MAX_UNREAD = 100

    def __init__(self, stdin: int, stdout: int) -> None:
        self._incoming: SimpleQueue[bytes] = SimpleQueue()
        self._outgoing: SimpleQueue[bytes] = SimpleQueue()
        self._room: SimpleQueue[bool] = SimpleQueue()
        for _ in range(self._MAX_UNREAD):
            self._room.put(True)
        self._start(self._feed, stdin)
        self._start(self._collect, stdout)

    def read(self, timeout: float) -> bytes | None:
        try:
            chunk = self._incoming.get(timeout=timeout)
        except Empty:
            return None
        self._room.put(True)
        return chunk

    def write(self, data: bytes) -> None:
        if self._outgoing.qsize() > self._MAX_UNREAD:
            raise BlockingIOError
        self._outgoing.put(data)

    def close_input(self) -> None:
        self._outgoing.put(b"")

    def close(self) -> None:
        self.close_input()
        self._room.put(False)

    @staticmethod
    def _start(work: Callable[[int], None], descriptor: int) -> None:
        def run() -> None:
            with suppress(OSError):
                work(descriptor)
            os.close(descriptor)

        Thread(target=run, daemon=True).start()

    def _feed(self, descriptor: int) -> None:
        while data := self._outgoing.get():
            os.write(descriptor, data)

    def _collect(self, descriptor: int) -> None:
        while self._room.get() and (chunk := os.read(descriptor, _CHUNK)):
            self._incoming.put(chunk)
        self._incoming.put(b"")


SystemPipes: type[Pipes] = ThreadedPipes if sys.platform == "win32" else PolledPipes
