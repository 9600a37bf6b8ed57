"""What the controller hands a worker, whose machine may have none of the user's files."""

import io
import pickle
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pytest

from .. import __version__
from .._input.errors import InputError
from .settings import Settings

_KEY = "emvl1"


class Assignment(NamedTuple):
    settings: Settings
    bench: str
    host: str
    markers: str
    keywords: str
    """The -m and -k in force, which may stem from an ini file that the worker lacks."""


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """A Windows worker cannot make a PosixPath, nor the other way round."""
        return (Path, (value.as_posix(),)) if isinstance(value, PurePath) else NotImplemented


def hand_over(assignment: Assignment, worker_input: dict[str, object]) -> None:
    """A worker runs whatever code its controller sends, so a pickle asks for no more trust."""
    pickled = io.BytesIO()
    _Pickler(pickled).dump(assignment)
    worker_input[_KEY] = (__version__, pickled.getvalue())


def receive(config: pytest.Config) -> Assignment:
    """Raises InputError."""
    handed = vars(config)["workerinput"].get(_KEY)
    if not handed:
        raise InputError("A worker's ini file asks for pytest-emvl1, and this run has no --emvl1-ics. Give one.")
    version, pickled = handed
    if version != __version__:
        raise InputError(f"A worker has pytest-emvl1 {__version__}. Install {version}, as on the controller.")
    assignment: Assignment = pickle.loads(pickled)
    evidence = assignment.settings.evidence
    if assignment.host and evidence and not evidence.is_dir():
        raise InputError(
            f"{evidence}: the worker on {assignment.host} lacks this evidence folder. Leave --emvl1-evidence out, "
            "and judge the evidence afterwards without --tx, adding --emvl1-resume."
        )
    return assignment
