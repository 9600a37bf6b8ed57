"""What the firmware prints and when, kept within bounds."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_HEAD = 2_000
_TAIL = 10_000
_REPORT = 8_000
_BEFORE_A_FAULT, _AFTER_A_FAULT = 1_500, 500
_HELD = 4_000_000
"""So much is at hand until the subcase is over, when its faults are known."""
_MOST_STAMPS = 200_000
_LONGEST_MARKER = 1_000
_MARKER = re.compile(rb"(?:ERROR|WARNING): \w+Sanitizer: .*|:\d+:\d+: runtime error: .*")
_SUMMARY = re.compile(rb"SUMMARY: (\w+Sanitizer: .*)")


class _Stamp(NamedTuple):
    """The output grew to `length` at some time from `earliest` to `latest`."""

    earliest: int
    latest: int
    length: int


class Output:
    """Keeps the beginning, the end, the first sanitizer report and what was printed around each fault."""

    def __init__(self) -> None:
        self.length = 0
        self.report_is_told = False
        self._held = bytearray()
        self._tail = self._report = b""
        self._report_at: int | None = None
        self._remarks = ""
        self._stamps: list[_Stamp] = []
        self._lost_track = False
        self._faults: list[int] = []

    def add(self, chunk: bytes) -> None:
        if self._report_at is not None:
            self._report += chunk[: _REPORT - len(self._report)]
        else:
            recent = self._tail[-_LONGEST_MARKER:] + chunk
            if (b"Sanitizer" in recent or b"runtime error" in recent) and (marker := _MARKER.search(recent)):
                start = max(recent.rfind(b"\n", 0, marker.start()) + 1, marker.start() - _LONGEST_MARKER)
                self._report = recent[start : start + _REPORT]
                self._report_at = self.length + len(chunk) - len(recent) + start
        self._held += chunk[: _HELD - len(self._held)]
        self._tail = (self._tail + chunk[-_TAIL:])[-_TAIL:]
        self.length += len(chunk)

    def stamp(self, earliest: int, latest: int, length: int) -> None:
        """The first `length` bytes, which may be added later, had been printed at some time in this span."""
        if not self._lost_track and length > (self._stamps[-1].length if self._stamps else 0):
            self._stamps.append(_Stamp(earliest, latest, length))
            self._lost_track = len(self._stamps) >= _MOST_STAMPS

    def turn_back(self, time: int) -> None:
        """A card's code has run on past the fall of RST, which is when it really stopped."""
        for index in reversed(range(len(self._stamps))):
            earliest, latest, length = self._stamps[index]
            if latest <= time:
                break
            self._stamps[index] = _Stamp(min(earliest, time), time, length)

    def lose_track(self) -> None:
        self._lost_track = True

    def remark(self, text: str) -> None:
        """Something that the bench has to say, shown after the firmware's own words."""
        if text not in self._remarks and len(self._remarks) < _HEAD:
            self._remarks += f"[bench] {text}\n"

    def sanitizer_finding(self) -> str | None:
        """One line that says what a sanitizer found."""
        if self._report_at is None:
            return None
        summary = _SUMMARY.search(self._report)
        return _decoded(summary[1] if summary else self._report.partition(b"\n")[0]).strip().rstrip(".")

    @property
    def report_is_fatal(self) -> bool:
        """Whether it is of a kind that ends the program, and has yet to be told."""
        return not self.report_is_told and b"ERROR: " in self._report.partition(b"\n")[0]

    def time_of_report(self) -> int | None:
        at = self._report_at
        return None if at is None else next((stamp.earliest for stamp in self._stamps if stamp.length > at), None)

    def keep_around(self, times: Iterable[int]) -> None:
        self._faults = [length for time in times if (length := self._length_at(time)) is not None]

    def text(self) -> str:
        kept = self._kept(self.length)
        if self._remarks and kept and not kept.endswith(b"\n"):
            kept += b"\n"
        return _decoded(kept).replace("\r\n", "\n") + self._remarks

    def lines_by(self, time: int) -> int | None:
        """How many lines of `text` had been begun."""
        if (length := self._length_at(time)) is None:
            return None
        kept = self._kept(length)
        return kept.count(b"\n") + (kept[-1:] not in b"\n")

    def _length_at(self, time: int) -> int | None:
        length = 0
        for stamp in self._stamps:
            if stamp.earliest > time:
                break
            # A length that the output never had is that of another file, to which a wrapper has sent it.
            if stamp.latest > time or stamp.length > self.length:
                return None
            length = stamp.length
        else:
            if self._lost_track:
                return None
        return length

    def _kept(self, length: int) -> bytes:
        """What is shown of the first so many bytes."""
        pieces = [
            (0, bytes(self._held[:_HEAD])),
            (self._report_at or 0, self._report),
            (self.length - len(self._tail), self._tail),
        ]
        for fault in self._faults:
            start = max(fault - _BEFORE_A_FAULT, 0)
            pieces.append((start, bytes(self._held[start : fault + _AFTER_A_FAULT])))
        kept, end = b"", 0
        for start, piece in sorted(pieces):
            if piece and end < length:
                if start > end:
                    kept += f"\n[{start - end:,} bytes left out]\n".encode()
                kept += piece[max(end - start, 0) : max(length - start, 0)]
                end = max(end, start + len(piece))
        return kept


def _decoded(raw: bytes) -> str:
    return raw.decode(errors="backslashreplace")
