"""The file that is the firmware's stderr.

Unlike a pipe it never blocks the firmware or wakes the bench, and its length tells how much has been printed.
"""

import mmap
import os
import sys
import tempfile
from contextlib import suppress

if sys.platform != "win32":
    import fcntl


class Log:
    def __init__(self) -> None:
        self.descriptor = _nameless_file()
        if sys.platform != "win32":
            fcntl.fcntl(self.descriptor, fcntl.F_SETFL, os.O_APPEND)

    def length(self) -> int:
        return os.lseek(self.descriptor, 0, os.SEEK_END)

    def take(self) -> bytes:
        """What it holds. It is then empty: what a running program prints at that very moment is lost."""
        if not (length := self.length()):
            return b""
        if hasattr(os, "pread"):
            held = os.pread(self.descriptor, length, 0)
            held += os.pread(self.descriptor, length, length)
        else:
            # The program shares the file's position, which a plain read would move.
            with mmap.mmap(self.descriptor, length, access=mmap.ACCESS_READ) as mapped:
                held = mapped[:]
        os.ftruncate(self.descriptor, 0)
        os.lseek(self.descriptor, 0, os.SEEK_SET)
        return held

    def close(self) -> None:
        os.close(self.descriptor)


def _nameless_file() -> int:
    if hasattr(os, "memfd_create"):
        with suppress(OSError):
            return os.memfd_create("firmware output")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())
