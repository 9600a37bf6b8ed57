"""Decode a recorded session, and list the rules that either side broke.

FILE is a sigrok .sr, a VCD, or the CSV of a logic analyser or an oscilloscope. Give several if the oscilloscope
saves a file for each channel. Only I/O is needed. Channels are found by their names and by what they carry. Name one
with its option, or give "none" to leave a contact out. --io A,B joins a channel for each direction.
"""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from .._input.errors import InputError, import_extra

if TYPE_CHECKING:
    from .._captures.batches import Batch
    from .._captures.decode import Decoder
    from .._captures.report import Listing

MOST_DRAWN_CHARACTERS = 100_000
_CONTACTS = {"io": "I/O", "clk": "CLK", "rst": "RST", "vcc": "VCC"}
_STANDARD_OUTPUT = Path("-")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="the capture")
    for option, contact in _CONTACTS.items():
        parser.add_argument(f"--{option}", metavar="CHANNEL", help=f"the channel of {contact}")
    parser.add_argument("--atr", metavar="HEX", help="the card's ATR, if the recording begins after it")
    parser.add_argument(
        "--rules",
        choices=["auto", "emv", "iso"],
        default="auto",
        type=str.lower,
        help="iso: those of ISO/IEC 7816-3; emv: EMV's too; auto: EMV's unless the session is of another kind",
    )
    parser.add_argument("--check", action="store_true", help="exit with 1 if a rule is broken")
    parser.add_argument(
        "--show-secrets", action="store_true", help="do not mask card numbers, track data, names and PIN blocks"
    )
    parser.add_argument("--html", metavar="FILE", type=Path, help="write the timing diagram")
    parser.add_argument("--json", metavar="FILE", type=Path, help="write the results as JSON; - prints only that")


def main(arguments: Namespace) -> int:
    import_extra("numpy", "captures", "Decoding a capture")
    from .._captures.batches import batches
    from .._captures.decode import Decoder
    from .._captures.decoding.masking import Masker
    from .._captures.files.formats import open_capture
    from .._captures.report import JsonReport, TextReport, listing
    from .._trace.events import Contact

    written = [path.resolve() for path in (arguments.html, arguments.json) if path]
    files = [*{path.resolve() for path in arguments.files}, *written]
    if len(set(files)) < len(files):
        raise InputError("The capture, --html and --json must be different files. Name another one to write.")
    chosen = {Contact(contact): name for option, contact in _CONTACTS.items() if (name := getattr(arguments, option))}
    decoder = Decoder(open_capture(*arguments.files), chosen, _given_atr(arguments.atr))
    masker, masked = Masker(), not arguments.show_secrets
    with ExitStack() as stack:
        reports: list[TextReport | JsonReport | _Diagram] = []
        if arguments.html:
            reports.append(_Diagram(decoder, stack.enter_context(_replacing(arguments.html))))
        if arguments.json == _STANDARD_OUTPUT:
            reports.append(JsonReport(decoder, sys.stdout, masked))
        else:
            if arguments.json:
                reports.append(JsonReport(decoder, stack.enter_context(_replacing(arguments.json)), masked))
            reports.append(TextReport(decoder, sys.stdout, masked))
        for batch in batches(decoder, masker, masked):
            for report in reports:
                report.add(batch)
        listed = listing(decoder, arguments.rules, masker.count, masked)
        for report in reports:
            report.finish(listed)
    if listed.warning:
        print(f"emvl1: warning: {listed.warning}", file=sys.stderr)
    if not decoder.sessions:
        raise InputError(
            f"{decoder.capture.name}: no session was found, as no ATR comes while RST is high and VCC on. "
            "Check the channels, leave one out with --rst=none or --vcc=none, "
            "or give the ATR of a session in progress with --atr."
        )
    return int(arguments.check and bool(listed.findings))


def _given_atr(text: str | None) -> bytes | None:
    from .._input.hexadecimal import parse_hex
    from .._iso7816.atr import parse_atr

    if text is None:
        return None
    try:
        raw = parse_hex(text)
    except ValueError as error:
        raise InputError(f"--atr: {error}.") from None
    if raw[:1] not in (b"\x3b", b"\x3f") or len(raw) < parse_atr(raw).announced_length:
        raise InputError("--atr: this is not a whole ATR. Give all its bytes, from 3B or 3F on.")
    return raw


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """A file that takes the place of `path` only once it is complete."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    in_place = path.exists() and not path.is_file()
    target = path if in_place else path.resolve()
    partial = target if in_place else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        partial.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write this file: {error.strerror}. Name another one.") from None
    try:
        with file:
            yield file
        if not in_place:
            partial.replace(target)
    finally:
        if not in_place:
            partial.unlink(missing_ok=True)


class _Diagram:
    def __init__(self, decoder: "Decoder", out: TextIO) -> None:
        from .._trace.events import Trace

        self._decoder, self._out = decoder, out
        self._trace = Trace(clock_hz=round(decoder.setup.hz))
        self._drawn = 0
        self._cut = False

    def add(self, batch: "Batch") -> None:
        self._cut = self._drawn >= MOST_DRAWN_CHARACTERS
        if not self._cut:
            self._trace.events += batch.events
            self._drawn += sum(len(getattr(event, "data", "-")) for event in batch.events)

    def finish(self, listed: "Listing") -> None:
        from .._captures.report import finding_label, summary
        from .._dossier.trace_page import trace_page

        decoder = self._decoder
        notes = summary(decoder) + listed.notes
        if self._cut:
            notes.append(f"Only about the first {MOST_DRAWN_CHARACTERS:,} characters are drawn. The JSON has them all.")
        findings = [(one.time, finding_label(one)) for one in listed.findings]
        self._out.write(trace_page(self._trace, Path(decoder.capture.name).name, findings, notes))
