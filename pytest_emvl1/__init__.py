"""Contact smart-card Level 1 conformance tests for pytest.

The names below, for writing cases, and those of `pytest_emvl1.bench`, for adding a bench, are the whole
public interface. They load on first use, so that the plugin costs nothing in projects that do not use it.

PYTEST_DONT_REWRITE: `emvl1 run` has imported this before pytest starts, which pytest would warn of.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_") and name != "__all__":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        public = import_module("._public", __name__)
        if name != "__all__" and name not in public.__all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(public, name)
