"""Run the suites: pytest on the installed cases.

Every pytest option works, and paths of your own cases are run beside ours.

  emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:./terminal -m "t1 and not optional"
  emvl1 run --emvl1-ics=ics.toml --emvl1-bench=reference --emvl1-case=1CF.089 --emvl1-out=dossier

  --emvl1-ics=FILE       the product's ICS (`emvl1 init` writes one)
  --emvl1-bench=SPEC     reference, reference:DEFECT, exec:COMMAND, ccid, serial:URL, phoenix:URL, pcsc:READER
  --emvl1-case=PREFIX    only the subcases whose number begins so; repeatable
  --emvl1-out=DIR        write the dossier
  --emvl1-evidence=DIR   judge captures and readings too
  -m EXPRESSION          select by marker: cold warm t0 t1 emv96 emv2000 emv43 optional atr
                         ttl card_session electrical mechanical ias pps sweep

`pytest --help` lists the other options under "smart-card Level 1 conformance".
"""

import re
import sys
from argparse import REMAINDER, ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from .._input.errors import import_extra

# pytest would only say that it does not know these options.
_OPTIONS_OF_EXTRAS = {
    "--alluredir": ("allure_pytest", "allure"),
    r"-n(?=\d|auto|logical|$)|--numprocesses|--tx|--dist": ("xdist", "xdist"),
}
_OUR_OPTION = re.compile(
    r"--?(?:emv\w{0,2}[-_])?(ics|bench|case|out|evidence|extra|sweep|resume|overwrite|restart|known-failures"
    r"|hang-timeout|require-complete|firmware|laboratory|operator|sample|calibration)"
)
_INI_FILES = ("pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg")
_USAGE_ERROR = 4


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("pytest_arguments", nargs=REMAINDER, metavar="ARGS", help="options and paths for pytest")


def main(arguments: Namespace) -> int:
    from .._plugin import run_suites

    for word in arguments.pytest_arguments:
        for pattern, (module, extra) in _OPTIONS_OF_EXTRAS.items():
            # pytest warns of a plugin that was imported before it started.
            if (option := re.match(pattern, word)) and not find_spec(module):
                import_extra(module, extra, option[0])
    try:
        status = run_suites(arguments.pytest_arguments)
    except UnicodeDecodeError as error:
        if not (ini := _ini_file_holding(error.object)):
            raise
        print(f"ERROR: {ini}: pytest reads this file as UTF-8 only. Save it as UTF-8, without a BOM.", file=sys.stderr)
        return _USAGE_ERROR
    if status == _USAGE_ERROR:
        for word in arguments.pytest_arguments:
            if (slip := _OUR_OPTION.fullmatch(word.partition("=")[0])) and slip[0] != f"--emvl1-{slip[1]}":
                print(f"For {slip[0]}, did you mean --emvl1-{slip[1]}?", file=sys.stderr)
    return status


def _ini_file_holding(content: bytes) -> Path | None:
    candidates = (folder / name for folder in (Path.cwd(), *Path.cwd().parents) for name in _INI_FILES)
    return next((path for path in candidates if path.is_file() and path.read_bytes() == content), None)
