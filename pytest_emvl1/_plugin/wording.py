"""Sentences for the console."""

from collections.abc import Sequence
from textwrap import wrap

from .identity import one_line

_WIDTH = 100
_NAMED = 8


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def some_of(names: Sequence[str]) -> str:
    rest = len(names) - _NAMED
    return ", ".join(sorted(names)[:_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def wrapped(text: str) -> list[str]:
    return wrap(one_line(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
