"""HTML and SVG in which outside text stays text."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from hashlib import sha256
from html import escape
from pathlib import Path

from .._input.text import printable

_ASSETS = Path(__file__).with_name("assets")

INK, GREY, RULE = "#1c2430", "#5b6675", "#d5dae1"
RED, GREEN, ALLOWED = "#b3261e", "#17692f", "#bfe5c8"


def text(value: str) -> str:
    return escape(printable(value))


def shortened(value: str, length: int) -> str:
    return value if len(value) <= length else value[: length - 1] + "…"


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
