"""HTML and SVG in which outside text stays text."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import lru_cache
from hashlib import sha256
from html import escape
from math import ceil
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase, digits

from .._input.text import printable

_ASSETS = Path(__file__).with_name("assets")

INK, GREY, RULE = "#1c2430", "#5b6675", "#d5dae1"
RED, GREEN, ALLOWED = "#b3261e", "#17692f", "#bfe5c8"

_EMS = {
    **dict.fromkeys(ascii_lowercase + digits + '_?*"', 0.64),
    **dict.fromkeys(ascii_uppercase, 0.7),
    **dict.fromkeys(" ,.:;'!|/()[]-Ifijlrt", 0.42),
    **dict.fromkeys("DGHNOQUw=+<>", 0.84),
    **dict.fromkeys("mMW", 1),
}


def text(value: str) -> str:
    return escape(printable(value))


def shortened(value: str, length: int) -> str:
    return value if len(value) <= length else value[: length - 1] + "…"


@lru_cache(maxsize=4096)
def text_width(value: str, size: float = 11) -> int:
    """No less than it takes in DejaVu Sans, the widest font that a reader is likely to have in Arial's place."""
    return ceil(size * sum(_EMS.get(char, 1) for char in printable(value)))


def fitted(value: str, width: int, size: float = 11) -> str:
    """Shortened until it is no wider than `width`."""
    length = max(min(len(value), width), 1)
    while length > 1 and text_width(shortened(value, length), size) > width:
        length -= 1
    return shortened(value, length)


def svg(width: int, height: int, title: str, body: Iterable[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'role="img" aria-label="{text(title)}" font-family="Arial,Helvetica,sans-serif" font-size="11" fill="{INK}">'
        f'<rect width="{width}" height="{height}" fill="#fff"/>{"".join(body)}</svg>'
    )


def page(title: str, body: str, styles: Sequence[str], scripts: Sequence[str]) -> str:
    """One file with the named assets inside. Its policy lets no other script run, and nothing be fetched."""
    style, script = ("\n".join((_ASSETS / name).read_text("utf-8") for name in names) for names in (styles, scripts))
    digest = b64encode(sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{text(title)}</title>\n<style>{style}</style></head>\n"
        f"<body>{body}\n<script>{script}</script></body></html>\n"
    )
