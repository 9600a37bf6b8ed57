"""The conversation with a probe: greeting, flow control and signs of life."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..._record.verdicts import BenchError, NotTestable
from .frames import END, frame, unframe
from .port import READ_TIMEOUT, Port
from .records import HELLO, REFLASH, Credit, Hello, Levels, Parser, Record, parse_hello

LOAD_RECORDS = 1_000
_RESET, _STEPS, _INSERT, _PING, _LOAD = range(1, 6)
_STEPS_A_FRAME = 64
_LONGEST_FRAME = 1_024
_GREETING_SECONDS = 4
"""Opening the port resets an Arduino, which then spends up to 2 s in its bootloader."""
_SILENT_SECONDS = 2


class Link:
    """The port is opened by the first `reset`, and again by the next one if it has broken."""

    def __init__(self, name: str, open_port: Callable[[], Port]) -> None:
        self.name, self._open_port = name, open_port
        self._port: Port | None = None
        self._raw = b""
        self._sent_number = 0
        self._has_been_mute = False

    def reset(self) -> Hello:
        """Make the probe drop all that it is doing, and return what it says about itself."""
        self._port = self._port or self._open_port()
        hello, rest = parse_hello(self._greet())
        self._parser = Parser(hello.shortest_etu)
        self._parser.feed(rest)
        self._due_number = 1
        self._fault: Exception | None = None
        self._version, self._window = hello.version, hello.window
        self._unsent, self._sent, self._taken = b"", 0, 0
        return hello

    def send_steps(self, steps: bytes) -> None:
        """What the probe has no room for yet follows while `next_record` is being called."""
        self._unsent += steps
        room = self._window - (self._sent - self._taken) % 0x10000
        ready, self._unsent = self._unsent[:room], self._unsent[room:]
        self._sent += len(ready)
        parts = (ready[start : start + _STEPS_A_FRAME] for start in range(0, len(ready), _STEPS_A_FRAME))
        self._write(b"".join(self._frame(_STEPS, part) for part in parts))

    def insert(self) -> None:
        self._write(self._frame(_INSERT))

    def ask_for_load(self) -> None:
        """From version 2 on: have the probe send `LOAD_RECORDS` as fast as it ever sends."""
        self._write(self._frame(_LOAD))

    def next_record(self) -> Record:
        """After a fault the probe is silent, so until the next `reset` every call raises the same at once."""
        if self._fault:
            raise self._fault
        try:
            return self._take_record()
        except (BenchError, NotTestable) as fault:
            self._fault = fault
            raise

    def release(self) -> None:
        """Make the probe let go of I/O, without waiting for it."""
        if self._port:
            with suppress(BenchError):
                self._write(END + self._frame(_RESET))

    def close(self) -> None:
        port, self._port, self._raw = self._port, None, b""
        if port:
            with suppress(OSError):
                port.close()

    def _greet(self) -> bytes:
        # A probe that has been mute once gets one short chance a subcase, so that the run ends soon.
        seconds = READ_TIMEOUT if self._has_been_mute else _GREETING_SECONDS
        for _ in range(round(seconds / READ_TIMEOUT)):
            self._write(END + self._frame(_RESET))
            opening, deadline = bytes([0, HELLO, self._sent_number]), time.monotonic() + READ_TIMEOUT
            while self._read():
                while END in self._raw:
                    raw, _, self._raw = self._raw.partition(END)
                    content = unframe(raw) or b""
                    if content.startswith(opening) and content != opening:
                        self._has_been_mute = False
                        return content[1:]
                self._raw = self._raw[-_LONGEST_FRAME:]
                if time.monotonic() > deadline:
                    break
        self._has_been_mute = True
        raise BenchError(
            f"No probe answers on {self.name}. Check that this is its port, that its firmware is flashed, "
            "and that any server in between runs the port at 500,000 baud."
        )

    def _take_record(self) -> Record:
        while True:
            for record in self._parser:
                if type(record) is Credit:
                    self._taken = record.taken
                    self.send_steps(b"")
                    continue
                if type(record) is Levels and record.is_beat:
                    self._write(self._frame(_PING))
                return record
            self._parser.feed(self._next_content())

    def _next_content(self) -> bytes:
        silent_reads = 0
        while END not in (raw := self._raw.lstrip(END)) and len(raw) <= _LONGEST_FRAME:
            silent_reads += not self._read()
            if silent_reads * READ_TIMEOUT >= _SILENT_SECONDS:
                self.close()
                raise BenchError(f"The probe on {self.name} has been silent for {_SILENT_SECONDS} s. Check its cable.")
        raw, _, self._raw = raw.partition(END)
        content = unframe(raw)
        if not content or content[0] != self._due_number:
            what = "was lost" if content else "is corrupt"
            cure = REFLASH if self._version == 1 else "Check the USB cable, and use a port without a hub"
            raise BenchError(
                f"A frame from the probe on {self.name} {what}: the board's USB bridge may have overflowed. {cure}."
            )
        self._due_number = (self._due_number + 1) % 256
        return content[1:]

    def _frame(self, command: int, content: bytes = b"") -> bytes:
        self._sent_number = (self._sent_number + 1) % 256
        return frame(bytes([command, self._sent_number]) + content)

    def _read(self) -> bool:
        with self._open() as port:
            data = port.read(max(port.in_waiting, 1))
        self._raw += data
        return bool(data)

    def _write(self, data: bytes) -> None:
        if data:
            with self._open() as port:
                port.write(data)

    @contextmanager
    def _open(self) -> Iterator[Port]:
        try:
            if not self._port:
                raise OSError("the port is closed")
            yield self._port
        except OSError as error:
            self.close()
            raise BenchError(f"The probe on {self.name} is gone ({error}). Check its cable.") from None
