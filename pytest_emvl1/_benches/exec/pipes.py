"""A process's three pipes, used so that nothing it does can block the bench."""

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
    """Owns the three descriptors."""

    def __init__(self, stdin: int, stdout: int, stderr: int) -> None: ...

    def read(self, timeout: float) -> list[tuple[int, bytes]]:
        """What has come within so many seconds, by descriptor. Empty bytes, given once, are the end."""

    def write(self, data: bytes) -> None:
        """Raises BlockingIOError if the process leaves too much unread. One that has gone is no error."""

    def close_input(self) -> None: ...

    def close(self) -> None: ...


class PolledPipes:
    def __init__(self, stdin: int, stdout: int, stderr: int) -> None:
        self._input: int | None = stdin
        self._outputs = stdout, stderr
        os.set_blocking(stdin, False)
        self._poll = select.poll()
        for descriptor in self._outputs:
            self._poll.register(descriptor, select.POLLIN)

    def read(self, timeout: float) -> list[tuple[int, bytes]]:
        chunks = []
        for descriptor, _ in self._poll.poll(timeout * 1000):
            chunk = os.read(descriptor, _CHUNK)
            if not chunk:
                self._poll.unregister(descriptor)
            chunks.append((descriptor, chunk))
        return chunks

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
        for descriptor in self._outputs:
            os.close(descriptor)


class ThreadedPipes:
    """For Windows, which cannot poll a pipe. Each thread closes its own descriptor."""

    _MAX_UNREAD = 100

    def __init__(self, stdin: int, stdout: int, stderr: int) -> None:
        self._incoming: SimpleQueue[tuple[int, bytes]] = SimpleQueue()
        self._outgoing: SimpleQueue[bytes] = SimpleQueue()
        self._room: SimpleQueue[bool] = SimpleQueue()
        for _ in range(self._MAX_UNREAD):
            self._room.put(True)
        self._start(self._feed, stdin)
        self._start(self._collect, stdout)
        self._start(self._collect, stderr)

    def read(self, timeout: float) -> list[tuple[int, bytes]]:
        try:
            chunk = self._incoming.get(timeout=timeout)
        except Empty:
            return []
        self._room.put(True)
        return [chunk]

    def write(self, data: bytes) -> None:
        if self._outgoing.qsize() > self._MAX_UNREAD:
            raise BlockingIOError
        self._outgoing.put(data)

    def close_input(self) -> None:
        self._outgoing.put(b"")

    def close(self) -> None:
        self.close_input()
        self._room.put(False)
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
            self._incoming.put((descriptor, chunk))
        self._incoming.put((descriptor, b""))


SystemPipes: type[Pipes] = ThreadedPipes if sys.platform == "win32" else PolledPipes
