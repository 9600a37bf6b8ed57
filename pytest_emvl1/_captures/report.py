"""The results of decoding as text and as JSON, written while the recording is read."""

import json
import shutil
from collections.abc import Iterator
from itertools import accumulate
from tempfile import TemporaryFile
from textwrap import fill
from typing import Any, NamedTuple, TextIO

from .._input.text import printable
from .._iso7816.octets import spaced
from .._trace.events import Characters, Contact, Event, Level, Trace
from .._trace.storage import trace_to_json
from .._trace.text import render, rows
from .decode import Decoder
from .decoding.apdus import Apdu, ApduAssembler
from .decoding.events import events_of
from .decoding.model import EMV, ISO, Kind, Message
from .decoding.survey import OPTIONS
from .judging.findings import Finding

FORMAT = 1
_BATCH = 500
_TIME_WIDTH = 12


class Batch(NamedTuple):
    events: list[Event]
    seconds: list[float]
    """Of each event, on the recording's own time axis."""
    exchanges: list[Apdu | Message]
    """APDUs, and the ATR and PPS messages between them."""


class Listing(NamedTuple):
    """The findings that concern this kind of session."""

    findings: list[Finding]
    emv: bool | None
    """Whether EMV's rules apply; None if the session does not tell."""
    hidden: int


def batches(decoder: Decoder) -> Iterator[Batch]:
    assembler = ApduAssembler()
    timed: list[tuple[Event, float]] = []
    exchanges: list[Apdu | Message] = []

    def batch() -> Batch:
        timed.sort(key=lambda entry: entry[0].time)
        return Batch([event for event, _ in timed], [seconds for _, seconds in timed], exchanges)

    for item in decoder.items():
        if len(timed) >= _BATCH and (isinstance(timed[-1][0], Characters) or len(timed) > 10 * _BATCH):
            yield batch()
            timed, exchanges = [], []
        timed += [(event, decoder.findings.seconds(event.time)) for event in events_of(item)]
        exchanges += assembler.see(item)
        if isinstance(item, Message) and item.kind in (Kind.ATR, Kind.PPS):
            exchanges.append(item)
    yield batch()


def listing(decoder: Decoder, rules: str) -> Listing:
    """`rules` is emv, iso or auto."""
    judge = decoder.judge.emv
    emv = {"emv": True, "iso": False}.get(rules, judge.selects_payment or (False if judge.uses_other_atr else None))
    everything = decoder.findings.listed()
    findings = [finding for finding in everything if emv is not False or finding.rule.standard != EMV]
    return Listing(findings, emv, len(everything) - len(findings))


def summary(decoder: Decoder) -> list[str]:
    capture, setup = decoder.capture, decoder.setup
    found = [
        f"{contact} is {capture.channels[setup.channels[contact]]!r}"
        for contact in OPTIONS
        if contact in setup.channels
    ]
    missing = [contact for contact in OPTIONS if contact not in setup.channels]
    source = "runs at" if Contact.CLK in setup.channels else "is taken from the etu to run at"
    lines = [f"{capture.name}: {capture.description}", f"{', '.join(found)}. CLK {source} {setup.hz / 1e6:.3f} MHz."]
    if missing:
        lines.append(f"Not recorded or not found, so their rules are not checked: {', '.join(missing)}.")
    return [printable(line) for line in lines]


def finding_text(finding: Finding) -> str:
    return finding.text + (f" The rule is broken {finding.count:,} times in all." if finding.count > 1 else "")


class TextReport:
    def __init__(self, decoder: Decoder, out: TextIO) -> None:
        self._decoder, self._out = decoder, out
        self._exchanges = TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self._context: dict[object, Event] = {}
        out.write("\n".join([*summary(decoder), "", f"{'ms':>{_TIME_WIDTH}}{render(Trace())}", ""]))

    def add(self, batch: Batch) -> None:
        # A row's gap and meaning depend on what came before, so a little of that is rendered again and dropped.
        context = sorted(self._context.values(), key=lambda event: event.time)
        trace = Trace(context + batch.events)
        table, lines = rows(trace), render(trace).split("\n")[1:]
        firsts = list(accumulate((len(row.lines) for row in table), initial=0))
        seconds = {event.time: when for event, when in zip(batch.events, batch.seconds, strict=True)}
        known = len(rows(Trace(context)))
        stamps = {
            first: f"{seconds[row.time] * 1000:,.3f}" for row, first in zip(table[known:], firsts[known:], strict=False)
        }
        for number in range(firsts[known], len(lines)):
            self._out.write(f"{stamps.get(number, ''):>{_TIME_WIDTH}}{lines[number]}\n")
        for event in batch.events:
            if isinstance(event, Characters) or (isinstance(event, Level) and event.contact is Contact.RST):
                self._context[type(event)] = event
        self._exchanges.writelines(line + "\n" for one in batch.exchanges for line in _exchange_lines(one))

    def finish(self, listed: Listing) -> None:
        out = self._out
        with self._exchanges:
            if self._exchanges.tell():
                out.write("\nAPDUs (> command, < response)\n")
                self._exchanges.seek(0)
                shutil.copyfileobj(self._exchanges, out)
        self._rules(f"{ISO} rules", [one for one in listed.findings if one.rule.standard == ISO])
        if listed.emv is not False:
            heading = "EMV rules" if listed.emv else "EMV rules, which hold only if this is a payment session"
            self._rules(heading, [one for one in listed.findings if one.rule.standard == EMV])
        else:
            out.write(
                "\nEMV rules: not applied, as this is not taken for a payment session. --rules=emv applies them.\n"
            )
        if notes := self._decoder.notes():
            out.write("\nNotes\n" + "".join(f"  {printable(note)}\n" for note in notes))

    def _rules(self, heading: str, findings: list[Finding]) -> None:
        self._out.write(f"\n{heading}: {len(findings) or 'none'} broken\n")
        for finding in findings:
            self._out.write(f"  {finding.rule.name}, by the {finding.side}, at {finding.seconds * 1000:,.3f} ms\n")
            indent = " " * 4
            self._out.write(fill(finding_text(finding), 110, initial_indent=indent, subsequent_indent=indent) + "\n")


def _exchange_lines(exchange: Apdu | Message) -> Iterator[str]:
    if isinstance(exchange, Message):
        yield f"  {exchange.meaning.partition(':')[0].partition(',')[0]}  {spaced(exchange.data)}"
        return
    yield f"  > {spaced(exchange.command)}" + ("" if exchange.sure else "  (the data may have gone the other way)")
    for step in exchange.steps:
        yield f"      T=0: {spaced(step.command)} < {spaced(step.response) or 'no response'}"
    yield f"  < {spaced(exchange.response) or 'no response'}"


class JsonReport:
    def __init__(self, decoder: Decoder, out: TextIO) -> None:
        self._decoder, self._out = decoder, out
        self._apdus = TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self._separator = ""
        capture, setup = decoder.capture, decoder.setup
        channels = {contact.value: capture.channels[index] for contact, index in setup.channels.items()}
        trace = trace_to_json(Trace(clock_hz=round(setup.hz)))
        del trace["events"]
        head = {"format": FORMAT, "capture": capture.name, "channels": channels, "trace": trace}
        out.write(json.dumps(head).removesuffix("}}") + ', "events": [')

    def add(self, batch: Batch) -> None:
        for event in trace_to_json(Trace(batch.events))["events"]:
            self._out.write(f"{self._separator}\n{json.dumps(event)}")
            self._separator = ","
        for apdu in batch.exchanges:
            if isinstance(apdu, Apdu):
                self._apdus.write(f"{',' * bool(self._apdus.tell())}\n{json.dumps(_apdu_to_json(apdu))}")

    def finish(self, listed: Listing) -> None:
        self._out.write(']},\n"apdus": [')
        with self._apdus:
            self._apdus.seek(0)
            shutil.copyfileobj(self._apdus, self._out)
        tail = {
            "emv": listed.emv,
            "findings": list(map(_finding_to_json, listed.findings)),
            "notes": self._decoder.notes(),
        }
        self._out.write("]," + json.dumps(tail, indent=1).removeprefix("{") + "\n")


def _apdu_to_json(apdu: Apdu) -> dict[str, Any]:
    stored = {"time": round(apdu.time), "command": spaced(apdu.command), "response": spaced(apdu.response)}
    return stored | {"sure": apdu.sure} | ({"steps": list(map(_apdu_to_json, apdu.steps))} if apdu.steps else {})


def _finding_to_json(finding: Finding) -> dict[str, Any]:
    return {
        "standard": finding.rule.standard,
        "rule": finding.rule.name,
        "side": finding.side.value,
        "time": round(finding.time),
        "seconds": round(finding.seconds, 9),
        "count": finding.count,
        "text": finding.text,
    }
