"""The host's side of a simulated GemPC Twin: CCID messages, framed for a serial port, on a pty."""

import os
import select
import struct
import threading
import time
import tty
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from ..._iso7816.octets import with_checksum

TICK = 0.2
"""Seconds between two signs of life."""

_FRAME_START = bytes([0x03, 0x06])
_HEADER = struct.Struct("<BIBB3s")
_TIME_REQUEST = b"\x80"
_GET_FIRMWARE = b"\x02"
_FAILED, _UNPOWERED, _ABSENT = 0x40, 0x01, 0x02


class Message(IntEnum):
    SET_PARAMETERS = 0x61
    POWER_ON = 0x62
    POWER_OFF = 0x63
    GET_SLOT_STATUS = 0x65
    ESCAPE = 0x6B
    XFR_BLOCK = 0x6F


class SlotError(IntEnum):
    NOT_SUPPORTED = 0x00
    PARITY = 0xFD
    MUTE = 0xFE


_SLOT_STATUS = 0x81
_REPLY_TYPES: dict[int, int] = {
    Message.POWER_ON: 0x80,
    Message.XFR_BLOCK: 0x80,
    Message.SET_PARAMETERS: 0x82,
    Message.ESCAPE: 0x83,
}
_FOR_THE_CARD = (Message.SET_PARAMETERS, Message.POWER_ON, Message.POWER_OFF, Message.XFR_BLOCK)


class Request(NamedTuple):
    message: Message
    option: int
    """The voltage of PowerOn, the protocol of SetParameters, the BWT multiplier of XfrBlock."""
    data: bytes


Reply = bytes | SlotError


class SerialReader:
    """A thread answers the driver. What concerns the card goes to `slot`, in that thread."""

    def __init__(self, slot: Callable[[Request], Reply]) -> None:
        self.has_card = True
        self.longest_absence = 0.0
        """The most seconds that the thread has gone without running."""
        self._slot = slot
        self._powered = self._closing = False
        self._awake_at = time.monotonic()
        # Our own copy of the driver's end keeps the pty open whatever the driver does.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.device = os.ttyname(self._slave)
        self._thread = threading.Thread(target=self._serve, name="emvl1 serial reader", daemon=True)
        self._thread.start()

    def ask_for_time(self) -> None:
        """Restart the driver's time-out, which runs in real time. `slot` calls this while it waits."""
        self._note_awake()
        os.write(self._master, _TIME_REQUEST)

    def close(self) -> None:
        self._closing = True
        os.write(self._slave, b"\0")
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def _serve(self) -> None:
        while head := self._read(len(_FRAME_START) + _HEADER.size):
            kind, length, slot, sequence, options = _HEADER.unpack_from(head, len(_FRAME_START))
            if not (rest := self._read(length + 1)):
                return
            os.write(self._master, head + rest)
            reply = self._answer(kind, options[0], rest[:-1])
            self._note_awake()
            status = (0 if self._powered else _UNPOWERED) if self.has_card else _ABSENT
            data, ending = (b"", [status | _FAILED, reply, 0]) if isinstance(reply, SlotError) else (reply, [status])
            header = _HEADER.pack(_REPLY_TYPES.get(kind, _SLOT_STATUS), len(data), slot, sequence, bytes(ending))
            os.write(self._master, with_checksum(_FRAME_START + header + data))

    def _answer(self, kind: int, option: int, data: bytes) -> Reply:
        if kind == Message.ESCAPE:
            return b"pytest-emvl1" if data == _GET_FIRMWARE else b""
        if kind not in _FOR_THE_CARD:
            return b"" if kind == Message.GET_SLOT_STATUS else SlotError.NOT_SUPPORTED
        reply = self._slot(Request(Message(kind), option, data)) if self.has_card else SlotError.MUTE
        if kind in (Message.POWER_ON, Message.POWER_OFF):
            self._powered = kind == Message.POWER_ON and isinstance(reply, bytes)
        return reply

    def _read(self, count: int) -> bytes:
        """Empty once the reader is closed."""
        data = b""
        while len(data) < count:
            ready, _, _ = select.select([self._master], [], [], TICK)
            self._note_awake()
            if self._closing:
                return b""
            if ready:
                data += os.read(self._master, count - len(data))
        return data

    def _note_awake(self) -> None:
        before, self._awake_at = self._awake_at, time.monotonic()
        self.longest_absence = max(self.longest_absence, self._awake_at - before)
