"""The `emvl1` command.

Each module here is the sub-command of its name. Its docstring is the help: the first line in the list
of commands, all of it under `--help`. It defines `add_arguments(parser)` and `main(arguments) -> int`,
and imports what is heavy inside `main`.
"""

import argparse
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import __version__
from .._input.errors import InputError
from .._input.text import printable
from .._record.verdicts import BenchError

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console with a narrow code page must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if words[:1] == ["run"] and words[1:] not in (["-h"], ["--help"]):
            # Everything after `run` is pytest's to parse.
            return int(import_module(".run", __name__).main(argparse.Namespace(pytest_arguments=words[1:])))
        arguments = _parser().parse_args(words)
        return int(arguments.main(arguments))
    except (InputError, BenchError) as error:
        print(f"emvl1: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"emvl1: {error.filename or 'output'}: {error.strerror or error}.", file=sys.stderr)
        return BAD_INPUT


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="emvl1",
        description="Contact smart-card Level 1 conformance tests for terminals and cards. "
        "They prepare a product for approval and do not grant one.",
        epilog="Start with `emvl1 init`, then `emvl1 run --emvl1-ics=ics.toml --emvl1-bench=reference`.",
    )
    parser.add_argument("--version", action="version", version=f"pytest-emvl1 {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = import_module(f".{found.name}", __name__)
            help_text = module.__doc__ or ""
            command = commands.add_parser(
                found.name,
                help=help_text.partition("\n")[0],
                description=help_text,
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser
