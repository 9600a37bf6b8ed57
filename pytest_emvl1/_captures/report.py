"""The results of decoding as text and as JSON, written while the recording is read."""

import json
import shutil
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from tempfile import TemporaryFile
from textwrap import fill
from typing import Any, NamedTuple, TextIO

from .._input.text import printable
from .._iso7816.octets import spaced
from .._trace.events import Characters, Contact, Event, Level, Trace
from .._trace.storage import trace_to_json
from .._trace.text import render, rows
from .batches import Batch
from .decode import Decoder
from .decoding.apdus import Apdu
from .decoding.masking import FILLER, concealed
from .decoding.model import Character, Message
from .decoding.names import OPTIONS
from .judging.findings import EMV, ISO, Breach
from .judging.titles import title

FORMAT = 1
_TIME_WIDTH = 12
_HEX = [f"{value:02X}" for value in range(256)]


class Listing(NamedTuple):
    """What is known once the recording has been read."""

    findings: list[Breach]
    """Those that concern this kind of session."""
    emv: bool | None
    """Whether EMV's rules apply; None if the session does not tell."""
    notes: list[str]
    warning: str
    """That the output holds cardholder data, if it does."""


def listing(decoder: Decoder, rules: str, secrets: int, masked: bool) -> Listing:
    """`rules` is emv, iso or auto. `secrets` is how many characters carry cardholder data."""
    judge = decoder.judge.emv
    emv = {"emv": True, "iso": False}.get(rules, judge.selects_payment or (False if judge.uses_other_atr else None))
    findings = [one for one in decoder.findings.listed() if emv is not False or one.standard != EMV]
    notes, warning, what = decoder.notes(), "", "card numbers, track data, names or PIN blocks"
    if masked:
        for one in findings:
            one.finding.text = concealed(one.finding.text, one.message)
    if secrets and masked:
        notes.append(f"Bytes of {what} that are masked: {secrets:,}. --show-secrets shows them.")
        notes.append("Warning: the capture itself still holds them, so take care with whom you share it.")
    elif secrets:
        warning = f"this output holds {what} in full, so take care with whom you share it."
        notes.append(f"Warning: {warning}")
    return Listing(findings, emv, notes, warning)


def summary(decoder: Decoder) -> list[str]:
    capture, setup = decoder.capture, decoder.setup
    names = {contact: repr(capture.channels[index]) for contact, index in setup.channels.items()}
    if setup.second_line:
        names[Contact.IO] += f" joined with {capture.channels[setup.second_line.channel]!r}"
    found = [f"{contact} is {names[contact]}" for contact in OPTIONS if contact in names]
    missing = [contact for contact in OPTIONS if contact not in names]
    source = "runs at" if Contact.CLK in setup.channels else "is taken from the etu to run at"
    lines = [f"{capture.name}: {capture.description}", f"{', '.join(found)}. CLK {source} {setup.hz / 1e6:.3f} MHz."]
    if missing:
        lines.append(f"Not recorded or not found, so their rules are not checked: {', '.join(missing)}.")
    return [printable(line) for line in lines]


def finding_text(breach: Breach) -> str:
    count = breach.finding.count
    return breach.finding.text + (f" The rule is broken {count:,} times in all." if count > 1 else "")


def finding_label(breach: Breach) -> str:
    """For the diagram."""
    return f"{breach.standard}, {title(breach.finding.rule)}: {finding_text(breach)} [{breach.finding.rule}]"


class TextReport:
    def __init__(self, decoder: Decoder, out: TextIO, masked: bool) -> None:
        self._out, self._masked, self._hz = out, masked, decoder.setup.hz
        self._exchanges = TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self._context: dict[object, Event] = {}
        out.write("\n".join([*summary(decoder), "", f"{'ms':>{_TIME_WIDTH}}{render(Trace())}", ""]))

    def add(self, batch: Batch) -> None:
        # A row's gap and meaning depend on what came before, so a little of that is rendered again and dropped.
        context = sorted(self._context.values(), key=lambda event: event.time)
        trace = Trace(context + batch.events)
        table, lines = rows(trace), render(trace).split("\n")[1:]
        firsts = list(accumulate((len(row.lines) for row in table), initial=0))
        times, known, stamps = [event.time for event in batch.events], len(rows(Trace(context))), {}
        for row, first in zip(table[known:], firsts[known:], strict=False):
            at = max(bisect_right(times, row.time) - 1, 0)
            stamps[first] = f"{(batch.seconds[at] + (row.time - times[at]) / self._hz) * 1000:,.3f}"
        for number in range(firsts[known], len(lines)):
            self._out.write(f"{stamps.get(number, ''):>{_TIME_WIDTH}}{lines[number]}\n")
        for event in batch.events:
            if isinstance(event, Characters) or (isinstance(event, Level) and event.contact is Contact.RST):
                self._context[type(event)] = event
        self._exchanges.writelines(line + "\n" for one in batch.exchanges for line in self._exchange_lines(one))

    def finish(self, listed: Listing) -> None:
        out = self._out
        with self._exchanges:
            if self._exchanges.tell():
                out.write("\nAPDUs (> command, < response)\n")
                self._exchanges.seek(0)
                shutil.copyfileobj(self._exchanges, out)
        self._rules(f"{ISO} rules", [one for one in listed.findings if one.standard == ISO])
        if listed.emv is not False:
            heading = "EMV rules" if listed.emv else "EMV rules, which hold only if this is a payment session"
            self._rules(heading, [one for one in listed.findings if one.standard == EMV])
        else:
            out.write(
                "\nEMV rules: not applied, as this is not taken for a payment session. --rules=emv applies them.\n"
            )
        if notes := listed.notes:
            out.write("\nNotes\n" + "".join(f"  {printable(note)}\n" for note in notes))

    def _rules(self, heading: str, findings: list[Breach]) -> None:
        self._out.write(f"\n{heading}: {len(findings) or 'none'} broken\n")
        for one in findings:
            rule, indent = one.finding.rule, " " * 4
            self._out.write(f"  {title(rule)}, by the {one.side}, at {one.seconds * 1000:,.3f} ms: {rule}\n")
            self._out.write(fill(finding_text(one), 110, initial_indent=indent, subsequent_indent=indent) + "\n")

    def _exchange_lines(self, exchange: Apdu | Message) -> Iterator[str]:
        if isinstance(exchange, Message):
            yield f"  {exchange.meaning.partition(':')[0].partition(',')[0]}  {spaced(exchange.data)}"
            return
        doubt = "" if exchange.sure else "  (the data may have gone the other way)"
        yield f"  > {self._hex(exchange.sent)}{doubt}"
        for step in exchange.steps:
            yield f"      T=0: {self._hex(step.sent)} < {self._hex(step.received + step.status) or 'no response'}"
        yield f"  < {self._hex(exchange.received + exchange.status) or 'no response'}"

    def _hex(self, characters: Sequence[Character]) -> str:
        return " ".join(["XX" if one.secret and self._masked else _HEX[one.value] for one in characters])


class JsonReport:
    def __init__(self, decoder: Decoder, out: TextIO, masked: bool) -> None:
        self._out, self._masked = out, masked
        self._apdus = TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self._separator = ""
        capture, setup = decoder.capture, decoder.setup
        channels = {contact.value: capture.channels[index] for contact, index in setup.channels.items()}
        if setup.second_line:
            channels[Contact.IO.value] += f",{capture.channels[setup.second_line.channel]}"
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
                self._apdus.write(f"{',' * bool(self._apdus.tell())}\n{json.dumps(_apdu_to_json(apdu, self._masked))}")

    def finish(self, listed: Listing) -> None:
        self._out.write(']},\n"apdus": [')
        with self._apdus:
            self._apdus.seek(0)
            shutil.copyfileobj(self._apdus, self._out)
        tail = {
            "emv": listed.emv,
            "findings": list(map(_finding_to_json, listed.findings)),
            "notes": listed.notes,
        }
        self._out.write("]," + json.dumps(tail, indent=1).removeprefix("{") + "\n")


def _apdu_to_json(apdu: Apdu, masked: bool) -> dict[str, Any]:
    stored: dict[str, Any] = {"time": round(apdu.time)}
    hidden = {}
    for key, characters in (("command", apdu.sent), ("response", apdu.received + apdu.status)):
        stored[key] = spaced(bytes([FILLER if one.secret and masked else one.value for one in characters]))
        if masked and (places := [index for index, one in enumerate(characters) if one.secret]):
            hidden[key] = places
    stored["sure"] = apdu.sure
    optional = {"masked": hidden, "steps": [_apdu_to_json(step, masked) for step in apdu.steps]}
    return stored | {key: value for key, value in optional.items() if value}


def _finding_to_json(breach: Breach) -> dict[str, Any]:
    finding = breach.finding
    return {
        "standard": breach.standard,
        "rule": title(finding.rule),
        "rule_id": finding.rule,
        "side": breach.side.value,
        "time": breach.time,
        "seconds": round(breach.seconds, 9),
        "count": finding.count,
        "figures": finding.figures and finding.figures._asdict(),
        "text": finding.text,
    }
