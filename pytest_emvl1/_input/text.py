"""Text files as editors really save them."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from .errors import InputError

MAX_TEXT_BYTES = 1 << 20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"


class Text(NamedTuple):
    content: str
    """With plain line feeds."""
    notices: tuple[str, ...]
    """What had to be assumed, for the user to see."""


def sniff_encoding(head: bytes) -> str:
    """The Unicode encoding that the first bytes of a file reveal; UTF-8 if they reveal none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:512]
    for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if zeros.count(0) > len(sample) // 4:
            return encoding
    return "utf-8"


def read_text(path: Path, what: str, limit: int = MAX_TEXT_BYTES) -> Text:
    """Read a small text file. `what` names it in messages, as "the ICS"."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read {what}: {error.strerror}. Check the path.") from None
    if len(raw) > limit:
        raise InputError(f"{path}: {what} may be {limit // 1024:,} KiB at most. Check that this is the right file.")
    return decode_text(raw, str(path))


def decode_text(raw: bytes, name: str) -> Text:
    encoding = sniff_encoding(raw)
    notices: tuple[str, ...] = ()
    try:
        content = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8":
            raise InputError(f"{name}, line {line}: this is not valid {encoding}. Save the file as UTF-8.") from None
        # A file that two editors have saved can be UTF-8 in one part and a code page in another.
        content = re.sub("[\udc80-\udcff]+", _as_code_page, raw.decode(errors="surrogateescape"))
        notices = (f"{name}, line {line}: not UTF-8, so read as Windows-1252. If that is wrong, save it as UTF-8.",)
    if "\0" in content:
        raise InputError(f"{name}: this is not a text file. Save it as plain text in UTF-8.")
    content = content.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    return Text(content.replace("\r\n", "\n").replace("\r", "\n"), notices)


def _as_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def printable(text: str) -> str:
    """Spell out control characters and lone surrogates, so that outside text cannot act on what shows it."""
    if text.replace("\n", "").isprintable():
        return text
    return "".join(
        char if char.isprintable() or char in "\n\t\xa0" else char.encode("unicode_escape").decode() for char in text
    )
