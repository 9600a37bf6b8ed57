"""The pytest entry point. Until an ICS or a bench is chosen, it adds options and loads nothing else."""

import pytest

_GROUP = "emvl1"
_VALUES = {
    "ics": ("FILE", "the product's ICS, which picks the terminal or the card suite (`emvl1 init` writes one)"),
    "out": ("DIR", "write the dossier to this folder"),
    "evidence": ("DIR", "judge the captures and readings in this folder (`emvl1 evidence init` starts one)"),
    "known-failures": ("FILE", "subcases that pytest expects to fail; they stay failures in the dossier"),
    "hang-timeout": ("SECONDS", "real time after which firmware that does nothing has hung (10)"),
    "restart": ("HOW", "how a physical terminal starts again: wait (the default), prompt or run:COMMAND"),
}
_LISTS = {
    "bench": (
        "SPEC",
        "reference, reference:DEFECT, exec:COMMAND, ccid, serial:URL, phoenix:URL or pcsc:READER; "
        "repeat it for one bench on each xdist worker",
    ),
    "case": ("PREFIX", "run only the subcases whose number begins so, as 1CF.089; repeatable"),
}
_FLAGS = {
    "extra": "also run the extra cases, which stay out of the official verdict",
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
        parser.addini(f"emvl1_{name}", text, type="bool")


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    if not config.option.help and any(
        config.getoption(key) or config.getini(key) for key in ("emvl1_ics", "emvl1_bench")
    ):
        from .activation import activate

        activate(config)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if hasattr(metafunc.function, "emvl1_subcases") and not metafunc.config.pluginmanager.has_plugin(
        "emvl1-collection"
    ):
        pytest.exit(
            "These cases need an ICS and a bench. Give --emvl1-ics=FILE (`emvl1 init` writes one) "
            "and --emvl1-bench=SPEC, such as exec:./terminal, or reference for a simulated product.",
            pytest.ExitCode.USAGE_ERROR,
        )


def run_suites(arguments: list[str]) -> int:
    """Run pytest on the suites that ship with the package."""
    # Being imported already, this package cannot have its assertions rewritten, and has none.
    quiet = ["-W", "ignore::pytest.PytestAssertRewriteWarning"]
    return int(pytest.main(["-p", f"{__name__}.launch", *quiet, *arguments]))
