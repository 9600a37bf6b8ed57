"""What the user chose, from the command line or else from the ini file."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from .._ics.load import load_ics
from .._ics.model import Ics
from .._input.errors import InputError
from .._probe.interface import BenchSettings

if TYPE_CHECKING:
    from .known_list import KnownList

_LISTINGS = ("collectonly", "setuponly", "setupplan", "showfixtures", "show_fixtures_per_test", "cacheshow")


@dataclass(frozen=True)
class Settings:
    ics: Ics
    benches: list[str]
    bench_settings: BenchSettings
    cases: list[str]
    extra: bool
    out: Path | None
    resume: bool
    overwrite: bool
    evidence: Path | None
    known_failures: "KnownList | None"
    sweep: bool
    require_complete: bool
    firmware: list[Path]
    """Files on the machine where the run was started."""
    laboratory: str
    operator: str
    sample: str
    calibration: str


def setting(config: pytest.Config, key: str) -> Any:
    return config.getoption(f"emvl1_{key}") or _unquoted(config.getini(f"emvl1_{key}"))


def _unquoted(written: Any) -> Any:
    """People quote a value in pytest.ini as they would in TOML."""
    if isinstance(written, list):
        return [_unquoted(line) for line in written]
    quoted = isinstance(written, str) and re.fullmatch(r"([\"'])((?:(?!\1).)*)\1", written)
    return quoted[2] if quoted else written


def only_lists(config: pytest.Config) -> bool:
    """Whether pytest was asked to show something, and not to run the tests."""
    return any(getattr(config.option, name, False) for name in _LISTINGS)


def path_setting(config: pytest.Config, key: str) -> Path | None:
    written = setting(config, key)
    return _located(config, key, written) if written else None


def _located(config: pytest.Config, key: str, written: str) -> Path:
    """A path on the command line counts from where pytest was started, one in an ini file from that file."""
    ini = None if config.getoption(f"emvl1_{key}") else config.inipath
    return (ini.parent if ini else config.invocation_params.dir) / Path(written).expanduser()


def read_settings(config: pytest.Config) -> Settings:
    """Raises InputError."""
    value, path = partial(setting, config), partial(path_setting, config)
    ics_path = path("ics")
    if not ics_path:
        raise InputError("No ICS was given. Add --emvl1-ics=FILE; `emvl1 init` writes one to start from.")
    ics = load_ics(ics_path)
    if not value("bench"):
        raise InputError(
            "No bench was given, and none is assumed. Add --emvl1-bench=SPEC, such as exec:./terminal "
            "for your firmware, or reference for a simulated product."
        )
    for key in ("resume", "overwrite"):
        if config.getoption(f"emvl1_{key}") and not value("out"):
            raise InputError(f"--emvl1-{key} is about a dossier. Add --emvl1-out=DIR to name its folder.")
    for key in ("evidence", "sweep"):
        if value(key) and ics.product.kind != "terminal":
            raise InputError(f'--emvl1-{key} is for terminals, and the ICS has kind = "card". Leave it out.')
    if evidence := path("evidence"):
        from .._evidence.manifest import load_manifest

        load_manifest(evidence).check_product(ics)
    firmware = list(dict.fromkeys(_located(config, "firmware", written) for written in value("firmware")))
    for file in firmware:
        if not file.is_file():
            fault = "is a folder" if file.is_dir() else "does not exist"
            raise InputError(f"--emvl1-firmware: {file} {fault}. Give the file of the firmware under test.")
    hang_timeout = _seconds(value("hang_timeout") or BenchSettings.hang_timeout)
    known_failures = None
    if listed := path("known_failures"):
        from .known_list import read_known_failures

        known_failures = read_known_failures(listed, ics)
    return Settings(
        ics,
        list(value("bench")),
        BenchSettings(ics, hang_timeout, value("restart") or BenchSettings.restart),
        [prefix for entry in value("case") for prefix in entry.replace(",", " ").split()],
        bool(value("extra")),
        path("out"),
        bool(value("resume")),
        bool(value("overwrite")),
        evidence,
        known_failures,
        bool(value("sweep")),
        bool(value("require_complete")),
        firmware,
        *(value(key).strip() for key in ("laboratory", "operator", "sample", "calibration")),
    )


def _seconds(text: str | float) -> float:
    try:
        seconds = float(str(text).replace(",", "."))
    except ValueError:
        seconds = 0
    if not 0 < seconds <= 86_400:
        raise InputError(f"--emvl1-hang-timeout={text} is not valid. Give seconds, above 0 and up to 86400.")
    return seconds
