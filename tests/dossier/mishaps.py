"""A pytest plugin that makes the mishap in $MISHAP happen once three subcases have ended."""

import os
import signal
from pathlib import Path

from pytest_emvl1._dossier import publish

FINISHED = 3
ended = []


def pytest_runtest_logfinish(nodeid):
    ended.append(nodeid)
    if len(ended) != FINISHED:
        return
    kind, _, path = os.environ["MISHAP"].partition(":")
    if kind == "full":
        Path(path).symlink_to("/dev/full")
    elif kind == "rebuild":
        Path(path).write_text(Path(path).read_text() + "# another build\n")
    elif kind == "late":
        publish.report_html = lambda _: signal.raise_signal(signal.SIGINT)
    else:
        os.kill(os.getpid(), signal.Signals[kind])
