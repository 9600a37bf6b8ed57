"""The characters on I/O in a capture that begins before the ATR: who sent each, and whether the exchange was right."""

import numpy as np

from .._captures.decode import decode_edges
from .._captures.decoding.model import Character, Kind, Message
from .._captures.files.signals import Edges, NoSession
from .._iso7816.apdu import HEADER_LENGTH, MORE_DATA, WRONG_LENGTH, Response, parse_command
from .._iso7816.character import FRAME_BITS
from .._iso7816.octets import spaced
from .._rules.acceptance import rule_on
from .._rules.book import transport
from .._rules.rule import Rule
from .._tester.terminal.applications import APPLICATIONS, Application, Due
from .._trace.events import Side
from .._trace.text import figure
from . import rulings
from .channels import Channels
from .limits import MS, US, WEAKEST_CARD_HIGH, Stimulus
from .waveform import Edge, Plateau

_IO_THRESHOLDS = (0.28, 0.42)
"""Of the supply: between the highest low and the lowest high that a card may drive."""
_SHORTEST_RESET = 50 * US
_BEFORE_START_ETU, _AFTER_START_ETU = 0.5, FRAME_BITS + 0.8
_SHORTEST_BIT_ETU = 0.25
_FEWEST_RESPONSES = 2
_STIMULUS_TOLERANCE = 0.02
"""Of the supply."""
_ENDING_INS = 0x70
_SAMPLES_AN_EDGE = 4


class Session:
    """From the first ATR until RST falls or the capture ends."""

    def __init__(self, capture: Channels) -> None:
        self._capture, self._io = capture, capture["io"]
        rst = capture["rst"]
        start = next(iter(rst.crossings(True, _SHORTEST_RESET)), 0)
        stop = next((fall for fall in rst.crossings(False, _SHORTEST_RESET) if fall > start), len(rst))
        self.window = range(start, stop)
        capture.need_power(self.window)
        self._thresholds = _IO_THRESHOLDS[0] * capture.supply, _IO_THRESHOLDS[1] * capture.supply
        first, flips = self._io.flips(*self._thresholds, self.window)
        edges = Edges(first, self._io.start + flips * capture.interval)
        no_atr = capture.unusable("there is no whole ATR on I/O. Trigger on RST rising, and check the channels")
        try:
            decoded = decode_edges(edges, start=rst.time(start), end=rst.time(stop - 1), resolution=capture.interval)
        except NoSession:
            raise no_atr from None
        self._messages, self._apdus, self._card_faults = decoded.messages, decoded.apdus, decoded.card_faults
        atr = self._messages[0] if self._messages else None
        if not atr or atr.kind is not Kind.ATR or len(atr.data) < atr.link.atr.announced_length:
            raise no_atr
        if atr.link.atr.protocols[0] != 0:
            raise capture.unusable(f"the ATR {spaced(atr.data)} is not for T=0. Answer 3B 60 00 00")

    def first_two_bytes(self, kind_name: str) -> range:
        """Of the first "ATR" or "HEADER"."""
        characters = next((one.characters for one in self._messages if one.kind is Kind[kind_name]), [])
        if len(characters) < 2:
            raise self._capture.unusable("too short: it must go on to the header of the first command")
        return range(self._io.index(characters[0].seconds), self._span(characters[1]).stop)

    def commands(self) -> range:
        """From the header of the first one on."""
        return range(self.first_two_bytes("HEADER").start, self.window.stop)

    def sent_by_terminal(self) -> tuple[list[Plateau], list[Edge]]:
        """The bits and edges of the terminal's own characters."""
        self.first_two_bytes("HEADER")
        characters = self._characters(Side.TERMINAL)
        if not characters:
            raise self._capture.unusable("no character is surely the terminal's, and free of error signals")
        plateaus, edges = [], []
        for character in characters:
            bits = self._bits(character)
            # Before the start bit the terminal is not transmitting yet.
            plateaus += bits[1:]
            edges += self._io.edges(bits)
        return plateaus, edges

    def need_stimulus(self, stimulus: Stimulus) -> None:
        """The card must have driven I/O as the manifest says."""
        capture = self._capture
        # Outside its character the card leaves I/O to the terminal's pull-up.
        driven = [self._bits(character)[1:-1] for character in self._characters(Side.CARD)]
        for is_high, level, weakest in (
            (True, stimulus.high, WEAKEST_CARD_HIGH),
            (False, stimulus.low, capture.limits.weakest_card_low),
        ):
            bits = [bit for bits in driven for bit in bits if bit.high == is_high]
            if not bits:
                raise capture.unusable("the card's characters do not show the levels that it drives")
            volts = float(np.median([bit.level for bit in bits]))
            off = abs(volts - capture.volts(level, bits[0].middle)) - _STIMULUS_TOLERANCE * capture.supply
            # A terminal need not read a level that is weaker than the weakest.
            too_weak = (capture.volts(weakest, bits[0].middle) - volts) * (1 if is_high else -1)
            if max(off, too_weak) > capture.voltage_accuracy:
                raise capture.unusable(f"the card drove I/O to {volts:.2f} V where this stimulus has {level}")
        shortest, longest = stimulus.edge
        if capture.interval > longest / _SAMPLES_AN_EDGE:
            capture.sheet.lean_on(rulings.CARD_EDGES)
            return
        seconds = (
            float(np.median([edge.samples for bits in driven for edge in self._io.edges(bits)])) * capture.interval
        )
        tolerance = capture.time_accuracy(longest) + capture.interval / 2
        if not shortest - tolerance <= seconds <= longest + tolerance:
            raise capture.unusable(
                f"the card's edges took {seconds / US:.2f} µs where this stimulus has {shortest / US:g} to "
                f"{longest / US:g} µs"
            )

    def expect_correct_exchange(self, rule: Rule) -> None:
        """The loop-back's commands must show that every response came through, and the terminal must carry on.

        `rule` is the one that the terminal breaks otherwise, under the conditions of this capture.
        """
        capture = self._capture
        if objections := rule_on(self._messages[0].link.atr, warm=False, edition=capture.ics.edition).objections:
            raise capture.unusable(f"a terminal may reject this ATR: {objections[0].reason}. Answer 3B 60 00 00")
        for message in self._messages:
            self._expect_clean(message, rule)
        application = self._application()
        proven, is_over = self._expect_commands(application, rule)
        if self._card_faults:
            raise capture.unusable(f"the card is at fault. {self._card_faults[0][:-1]}")
        if not is_over:
            self._expect_carrying_on(application, rule)
        if proven < _FEWEST_RESPONSES:
            raise capture.unusable(
                f"too short: it needs three commands, two of them made from a response, and has {len(self._apdus)}"
                + ". The SELECT that follows a short response proves nothing" * (len(self._apdus) > _FEWEST_RESPONSES)
            )
        seconds = len(self.window) * capture.interval
        capture.sheet.note(f"{capture.condition}: {proven} responses came through in {seconds:.3g} s.")

    def _application(self) -> Application:
        """Either will do, since the voltages do not depend on it."""
        declared = APPLICATIONS[self._capture.ics.loopback]
        if not self._apdus or not _difference(declared, Due(declared.select), self._apdus[0].command):
            return declared
        for key, application in APPLICATIONS.items():
            if not _difference(application, Due(application.select), self._apdus[0].command):
                self._capture.sheet.note(
                    f"The captures show {application.name}, and the ICS has the other. "
                    f'If the terminal runs that one on the bench too, set loopback = "{key}".'
                )
                return application
        return declared

    def _expect_clean(self, message: Message, rule: Rule) -> None:
        capture = self._capture
        for character in message.characters:
            at, value = self._io.index(character.seconds), f"{character.value:02X}"
            if message.side is Side.CARD and not character.parity_ok:
                raise capture.unusable(f"the card sent {value} with wrong parity, so the stimulus is faulty")
            if message.side is Side.CARD and character.signal:
                reason = f"The terminal must receive the card's characters. It signalled an error on a correct {value}."
                raise capture.failure(rule, reason, at)
        if wrong := [index for index, character in enumerate(message.characters) if not character.parity_ok]:
            sent = bytes(character.value for character in message.characters)
            starts = [self._io.index(character.seconds) for character in message.characters]
            capture.check(lambda gauge: gauge.parity(sent, wrong, starts, message.link.inverse), starts[wrong[0]])
            raise capture.unusable("the commands cannot be judged after a character with wrong parity")

    def _expect_commands(self, application: Application, rule: Rule) -> tuple[int, bool]:
        """Gives how many responses are shown to have come through, and whether the card has ended the test."""
        capture, proven, response = self._capture, 0, b""
        due: Due | None = Due(application.select)
        for number, apdu in enumerate(self._apdus, 1):
            at = self._io.index(next(one for one in self._messages if one.time >= apdu.time).characters[0].seconds)
            answered = f"The card answered {spaced(response[-16:])}. " * bool(response)
            if due is None:
                raise capture.failure(rule, f"{answered}The terminal must deactivate. It sent another command.", at)
            if response[-2:-1] in (bytes([MORE_DATA]), bytes([WRONG_LENGTH])):
                raise capture.failure(rule, f"{answered}The terminal must fetch the response. It went on without.", at)
            if problem := _difference(application, due, apdu.command):
                demand = f"Command {number} must be {spaced(due.command.t0_header)}, as the loop-back has it."
                raise capture.failure(rule if due.response else transport.SELECT, f"{answered}{demand} {problem}", at)
            if due.response and (application.shows_status or len(due.response.data) >= application.STEERING_LENGTH):
                proven += len(apdu.command) >= HEADER_LENGTH
            response = apdu.response
            if apdu is self._apdus[-1] and self._messages[-1].awaits is Side.CARD:
                break
            try:
                due = _due_after(application, Response(response[:-2], response[-2:]))
            except ValueError as error:
                raise capture.unusable(f"the card's response {spaced(response[:16])} is no use: {error}") from None
        return proven, due is None

    def _expect_carrying_on(self, application: Application, rule: Rule) -> None:
        last = self._messages[-1]
        if last.awaits is Side.CARD:
            return
        capture, at = self._capture, self._span(last.characters[-1]).stop
        demand = f"The terminal must carry on after {spaced(last.data[-8:])} from the {last.side.value}."
        if self.window.stop < len(self._io):
            raise capture.failure(rule, f"{demand} It set RST low instead.", self.window.stop)
        silence = (self.window.stop - at) * capture.interval / MS
        if silence > capture.ics.reaction_timeout_ms + application.pause_ms:
            raise capture.failure(rule, f"{demand} It stayed silent for {figure(round(silence))} ms.", at)

    def _characters(self, side: Side) -> list[Character]:
        """Those that are whole, and in which the other side has no part."""
        sent = (
            one for message in self._messages if message.side is side and message.sure for one in message.characters
        )
        return [one for one in sent if not one.signal and self._span(one).stop < self.window.stop]

    def _span(self, character: Character) -> range:
        start, etu = character.seconds, character.etu_seconds
        first, last = (self._io.index(start + etus * etu) for etus in (-_BEFORE_START_ETU, _AFTER_START_ETU))
        return range(max(first, 0), min(last, len(self._io)))

    def _bits(self, character: Character) -> list[Plateau]:
        return self._io.plateaus(self._span(character), _SHORTEST_BIT_ETU * character.etu_seconds, self._thresholds)


def _difference(application: Application, due: Due, sent: bytes) -> str | None:
    """The card may answer before the data, and the capture may end anywhere."""
    expected = (due.command.t0_header + due.command.data)[: len(sent)]
    remark = application.difference(due, 0, expected, sent, in_t0=True)
    return remark.observed if remark else None


def _due_after(application: Application, response: Response) -> Due | None:
    """None if the response ends the test. Raises ValueError for one to which terminals react in different ways."""
    if application.shows_status:
        if response.status == application.ending.status:
            return None
    elif len(response.data) >= application.STEERING_LENGTH:
        if response.data[1] == _ENDING_INS:
            return None
        parse_command(response.data)
    elif response.encode()[:1] == b"\xff" or response.encode()[1:2] == bytes([_ENDING_INS]):
        raise ValueError("some terminals stop after it, and others do not")
    return Due(application.command_after(response), response)
