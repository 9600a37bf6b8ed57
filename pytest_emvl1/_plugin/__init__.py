"""The pytest entry point. It adds options, and loads nothing else until one of them is used.

PYTEST_DONT_REWRITE: `emvl1 run` has imported this before pytest starts, which pytest would warn of.
"""

from pathlib import Path

import pytest

LAUNCHER = f"{__name__}.launch"
_GROUP = "emvl1"
_HAS_CASES = pytest.StashKey[bool]()
_VALUES = {
    "ics": ("FILE", "the product's ICS, which picks the terminal or the card suite (`emvl1 init` writes one)"),
    "out": ("DIR", "write the dossier to this folder"),
    "evidence": ("DIR", "judge the captures and readings in this folder (`emvl1 evidence init` starts one)"),
    "known-failures": ("FILE", "subcases that pytest expects to fail; they stay failures in the dossier"),
    "hang-timeout": ("SECONDS", "real time after which firmware that does nothing has hung (10)"),
    "restart": ("HOW", "how a physical terminal starts again: wait (the default), prompt or run:COMMAND"),
    "laboratory": ("TEXT", "for the dossier: the laboratory that tests"),
    "operator": ("TEXT", "for the dossier: who runs the tests"),
    "sample": ("TEXT", "for the dossier: the serial number of the sample"),
    "calibration": ("TEXT", "for the dossier: the calibration of the bench"),
}
_LISTS = {
    "bench": (
        "SPEC",
        "reference, reference:DEFECT, exec:COMMAND, ccid, serial:URL, phoenix:URL or pcsc:READER; "
        "repeat it for one bench on each xdist worker",
    ),
    "case": ("PREFIX", "run only the subcases whose number begins so, as 1CF.089; repeatable"),
    "firmware": ("FILE", "a file of the firmware under test, whose hash identifies it in the dossier; repeatable"),
}
_FLAGS = {
    "extra": "also run the extra cases, which stay out of the official verdict",
    "sweep": "also run a terminal's exhaustive sweeps, which stay out of the official verdict",
    "require-complete": "exit with 1 if a selected subcase is not testable",
    "resume": "keep the results that the dossier folder holds, and run only the rest",
    "overwrite": "replace the run that the dossier folder holds",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup(_GROUP, "smart-card Level 1 conformance")
    for name, (metavar, text) in _VALUES.items():
        group.addoption(f"--emvl1-{name}", metavar=metavar, help=text)
        parser.addini(f"emvl1_{name.replace('-', '_')}", text)
    for name, (metavar, text) in _LISTS.items():
        group.addoption(f"--emvl1-{name}", action="append", metavar=metavar, help=text)
        parser.addini(f"emvl1_{name}", text, type="linelist")
    for name, text in _FLAGS.items():
        group.addoption(f"--emvl1-{name}", action="store_true", help=text)
        parser.addini(f"emvl1_{name.replace('-', '_')}", text, type="bool")


def _is_wanted(config: pytest.Config) -> bool:
    return not config.option.help and (
        _GROUP in getattr(config, "workerinput", ())
        or config.pluginmanager.has_plugin(LAUNCHER)
        or any(config.getoption(f"--emvl1-{name}") for name in (*_VALUES, *_LISTS, *_FLAGS))
        or bool(config.getini("emvl1_ics") or config.getini("emvl1_bench"))
    )


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_xdist_auto_num_workers(config: pytest.Config) -> int | None:
    if not _is_wanted(config):
        return None
    from .lab import workers_needed

    return workers_needed(config)


def pytest_cmdline_main(config: pytest.Config) -> None:
    """The last moment to change an option that another plugin reads when it is configured."""
    if _is_wanted(config):
        from .economies import economize

        economize(config)
        from .activation import adjust_options

        adjust_options(config)


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    if _is_wanted(config):
        from .activation import activate

        activate(config)


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """A checkout inside a project, as a submodule, holds our own tests. A path that is given is never ignored."""
    return ((collection_path / "pytest_emvl1/_plugin").is_dir() and (collection_path / "suites").is_dir()) or None


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if hasattr(metafunc.function, "emvl1_subcases"):
        metafunc.config.stash[_HAS_CASES] = True


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config) -> None:
    if _HAS_CASES in config.stash and not _is_wanted(config):
        raise pytest.UsageError(
            "These cases need an ICS and a bench. Give --emvl1-ics=FILE (`emvl1 init` writes one) "
            "and --emvl1-bench=SPEC, such as exec:./terminal, or reference for a simulated product."
        )


def run_suites(arguments: list[str]) -> int:
    """Run pytest on the suites that ship with the package."""
    return int(pytest.main(["-p", LAUNCHER, *arguments]))
