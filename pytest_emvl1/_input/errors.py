"""The error for anything that the user can mend."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType


class InputError(Exception):
    """Bad input. The message names the file, the place and the cure, and is shown without a traceback."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that looks most like `word`."""
    from difflib import SequenceMatcher

    return max(choices, key=lambda choice: SequenceMatcher(None, word.lower(), choice.lower()).ratio())


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that an extra provides, or say which extra to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'Install pytest-emvl1 again with it: in a checkout, pip install ".[{extra}]".'
        ) from None
