"""Decoding a recording from end to end."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import inf

import numpy as np

from .._iso7816.atr import Atr, parse_atr, rate_factors
from .._trace.events import Contact, Trace
from .decoding.apdus import Apdu, ApduAssembler
from .decoding.events import events_of
from .decoding.model import Character, End, Item, Link, Message
from .decoding.receiver import SAME_SPEED, Receiver
from .decoding.session import from_reset, in_protocol, opening
from .decoding.survey import survey, with_nominal_clock
from .decoding.tape import Tape
from .files.signals import Capture, Chunk, Edges
from .judging.content import CARD_CONTENT
from .judging.findings import Breach, Findings, Precision
from .judging.judge import Judge


class Decoder:
    """Hands out what it finds as it reads, so that a recording of any length fits in memory."""

    def __init__(self, capture: Capture, chosen: Mapping[Contact, str], atr: bytes | None = None) -> None:
        self._atr = parse_atr(atr) if atr else None
        self.capture = capture = capture if capture.timed else with_nominal_clock(capture, chosen)
        self.setup = setup = survey(capture, chosen, self._atr)
        self.tape = Tape(capture, setup)
        self._receiver = Receiver(self.tape)
        clocked, accuracy = Contact.CLK in setup.channels, capture.accuracy if setup.gated else None
        self.findings = Findings(Precision(setup.hz, setup.resolution, clocked, capture.timed, accuracy))
        self.judge = Judge(self.findings, set(setup.channels))
        self._unsure = self.sessions = 0

    def items(self) -> Iterator[Item]:
        """In order of time."""
        for item in self._items():
            self.judge.see(item)
            yield item
        self.judge.finish(self.tape.horizon)

    def notes(self) -> list[str]:
        """What the reader of the results must know. Complete once `items` is."""
        oddities = self._receiver.oddities
        counted = {
            "Spikes that were ignored: {:,}.": self.tape.spikes,
            "Pulses on I/O outside any session, which were not decoded: {:,}.": oddities["skipped"],
            "Changes of speed that no ATR or PPS announced, and that were followed: {:,}.": oddities["speed"],
            "Messages whose sender the line does not show, and for which nobody is blamed: {:,}.": self._unsure,
            "Error signals on characters that look right in this recording: {:,}.": self.judge.unexplained_signals,
        }
        found = [text.format(count) for text, count in counted.items() if count]
        return [*self.capture.notices, *self.setup.notes, *found]

    def _items(self) -> Iterator[Item]:
        receiver = self._receiver
        if self._atr and receiver.resume(self._atr.inverse):
            yield from self._session(in_protocol(receiver, self._resumed_link(self._atr), midway=True))
        while receiver.begin_session():
            yield from self._session(from_reset(receiver))
        yield from self._changes(inf)

    def _session(self, messages: Iterator[Message]) -> Iterator[Item]:
        for message in messages:
            for character in message.characters:
                character.side = message.side
            self._unsure += not message.sure
            yield from self._changes(message.time)
            yield message
        self.sessions += 1
        end = self._receiver.ended_at
        yield from self._changes(end)
        yield End(end)

    def _changes(self, before: float) -> Iterator[Item]:
        changes = self.tape.changes
        count = next((index for index, change in enumerate(changes) if change.time >= before), len(changes))
        due = changes[:count]
        del changes[:count]
        return iter(due)

    def _resumed_link(self, atr: Atr) -> Link:
        """PPS came before the recording, if at all, so only the speed on the line tells what it settled."""
        protocol, rate = opening(atr)
        etu = self._receiver.etu
        offered = rate_factors(atr.interface.get("TA1", 0x11)) or rate
        for f, d in (rate, offered, *((offered[0], 1 << power) for power in range(7))):
            if abs(f / d / etu - 1) < SAME_SPEED:
                self._receiver.set_rate(f, d)
                return Link(atr, atr.inverse, protocol, f, d, known=Contact.CLK in self.setup.channels)
        return Link(atr, atr.inverse, protocol, *rate, known=False)


@dataclass
class Decoded:
    trace: Trace
    messages: list[Message] = field(default_factory=list)
    apdus: list[Apdu] = field(default_factory=list)
    findings: list[Breach] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def characters(self) -> list[Character]:
        return [character for message in self.messages for character in message.characters]

    @property
    def card_faults(self) -> list[str]:
        """What is wrong with the bytes of the card's ATR, PPS response and procedure bytes, as sentences."""
        return [one.finding.text for one in self.findings if one.finding.rule in CARD_CONTENT]


def decode_all(decoder: Decoder) -> Decoded:
    """Everything at once, for a recording that is known to be short."""
    decoded, assembler = Decoded(Trace(clock_hz=round(decoder.setup.hz))), ApduAssembler()
    for item in decoder.items():
        decoded.trace.events += events_of(item)
        decoded.apdus += assembler.see(item)
        if isinstance(item, Message):
            decoded.messages.append(item)
    decoded.trace.events.sort(key=lambda event: event.time)
    decoded.findings, decoded.notes = decoder.findings.listed(), decoder.notes()
    return decoded


def decode_edges(
    io: Edges,
    clk: Edges | None = None,
    rst: Edges | None = None,
    vcc: Edges | None = None,
    *,
    start: float,
    end: float,
    resolution: float,
    atr: bytes | None = None,
    name: str = "the capture",
) -> Decoded:
    """Times are in seconds. `atr` is needed if the edges begin after it. Raises `NoSession`."""
    given = {Contact.IO: io, Contact.CLK: clk, Contact.RST: rst, Contact.VCC: vcc}
    edges = [Edges(bool(one.first), np.asarray(one.times, np.float64)) for one in given.values() if one is not None]
    names = [contact.value for contact, one in given.items() if one is not None]
    capture = Capture(name, "edges", names, lambda at: iter([Chunk(start, end, [edges[i] for i in at])]), resolution)
    return decode_all(Decoder(capture, {}, atr))
