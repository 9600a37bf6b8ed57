"""What the firmware prints, kept within bounds."""

import re

_HEAD = 2_000
_TAIL = 10_000
_REPORT = 8_000
_LONGEST_MARKER = 1_000
_MARKER = re.compile(rb"(?:ERROR|WARNING): \w+Sanitizer: .*|:\d+:\d+: runtime error: .*")
_SUMMARY = re.compile(rb"SUMMARY: (\w+Sanitizer: .*)")


class Output:
    """Keeps the beginning, the end and the first sanitizer report, wherever that comes."""

    def __init__(self) -> None:
        self._length = 0
        self._head = self._tail = self._report = b""
        self._report_at: int | None = None
        self._remarks = ""

    def add(self, chunk: bytes) -> None:
        if self._report_at is not None:
            self._report += chunk[: _REPORT - len(self._report)]
        else:
            recent = self._tail[-_LONGEST_MARKER:] + chunk
            if (b"Sanitizer" in recent or b"runtime error" in recent) and (marker := _MARKER.search(recent)):
                start = max(recent.rfind(b"\n", 0, marker.start()) + 1, marker.start() - _LONGEST_MARKER)
                self._report = recent[start : start + _REPORT]
                self._report_at = self._length + len(chunk) - len(recent) + start
        self._head += chunk[: _HEAD - len(self._head)]
        self._tail = (self._tail + chunk)[-_TAIL:]
        self._length += len(chunk)

    def remark(self, text: str) -> None:
        """Something that the bench has to say, shown after the firmware's own words."""
        self._remarks += f"[bench] {text}\n"

    def sanitizer_finding(self) -> str | None:
        """One line that says what a sanitizer found."""
        if self._report_at is None:
            return None
        summary = _SUMMARY.search(self._report)
        return _decoded(summary[1] if summary else self._report.partition(b"\n")[0]).strip().rstrip(".")

    def text(self) -> str:
        kept, end = b"", 0
        pieces = [(0, self._head), (self._report_at or 0, self._report), (self._length - len(self._tail), self._tail)]
        for start, piece in sorted(pieces):
            if start > end:
                kept += f"\n[{start - end:,} bytes left out]\n".encode()
            kept += piece[max(end - start, 0) :]
            end = max(end, start + len(piece))
        if self._remarks and kept and not kept.endswith(b"\n"):
            kept += b"\n"
        return _decoded(kept).replace("\r\n", "\n") + self._remarks


def _decoded(raw: bytes) -> str:
    return raw.decode(errors="backslashreplace")
