"""Run a loop-back application on a PC/SC reader.

This makes an ordinary USB reader, with its driver, the terminal under test. Each session sends SELECT, follows
the card's responses until the card ends the test or an error does, and deactivates the card. The next begins after
a pause, so the probe finds a terminal that starts again by itself. Stop it with Ctrl-C.

  emvl1 loopback --reader "Gemalto"
  emvl1 loopback --loopback emvco        for an ICS with loopback = "emvco"

It needs the 'pcsc' extra. With --sessions, the exit status is 1 if any of them ended in an error.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from itertools import count
from time import sleep

from .._input.text import printable
from .._record.verdicts import BenchError

_LONGEST_PAUSE = 3600
_TRANSPORT_HINT = "The reader handed 61 xx or 6C xx up, so it has no T=0 transport layer. --transport supplies one."


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--reader", default="", metavar="NAME", help="its name or a part of it (the only reader)")
    parser.add_argument(
        "--loopback",
        type=str.lower,
        choices=("visa", "emvco"),
        default="visa",
        help="the application, as in the ICS (visa); emvco is reconstructed from vendors' implementations",
    )
    parser.add_argument("--sessions", type=_sessions, metavar="N", help="stop after so many sessions (never)")
    parser.add_argument("--pause", type=_pause, default=1.0, metavar="SECONDS", help="between two sessions (1)")
    parser.add_argument(
        "--transport",
        action="store_true",
        help="in T=0, answer 61 xx and 6C xx here; 1CF.151 to 1CF.162 then say nothing about the reader",
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="print each command and response")


def main(arguments: Namespace) -> int:
    from .._benches.pcsc_client import PcscError, PcscReader
    from .._benches.pcsc_loopback import run_session

    failed = hinted = False
    watch = _show if arguments.verbose else None
    with closing(PcscReader(arguments.reader, "emvl1 loopback")) as reader:
        _say(f"Loop-back application on '{reader.name}'. Stop it with Ctrl-C.")
        try:
            for number in count(1):
                if not reader.has_card():
                    _say("Waiting for a card.")
                    reader.wait_for_card()
                session = run_session(reader, arguments.loopback, transport=arguments.transport, watch=watch)
                _say(f"Session {number}: {session.describe()}")
                failed |= not session.is_orderly
                if session.lacked_transport and not hinted:
                    _say(_TRANSPORT_HINT)
                    hinted = True
                if number == arguments.sessions:
                    break
                sleep(arguments.pause)
        except PcscError as error:
            raise BenchError(str(error)) from None
    return int(failed)


def _say(line: str) -> None:
    print(printable(line), flush=True)


def _show(command: bytes, response: bytes) -> None:
    _say(f"  > {command.hex(' ').upper()}\n  < {response.hex(' ').upper()}")


def _sessions(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def _pause(text: str) -> float:
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        seconds = -1
    if not 0 <= seconds <= _LONGEST_PAUSE:
        raise ArgumentTypeError(f"'{text}' is not a number of seconds from 0 to {_LONGEST_PAUSE}")
    return seconds
