"""The characters on I/O in a capture that begins before the ATR: who sent each, and whether the exchange was right."""

from typing import TYPE_CHECKING

import numpy as np

from .._captures.decode import decode_edges
from .._captures.decoding.model import Character, Kind, Message
from .._captures.files.signals import Edges, NoSession
from .._iso7816.apdu import HEADER_LENGTH
from .._iso7816.character import FRAME_BITS
from .._iso7816.octets import checksum, spaced
from .._rules.acceptance import rule_on
from .._tester.terminal import visa
from .._trace.events import Side
from .._trace.text import figure
from .limits import MS, US, WEAKEST_CARD_HIGH, WEAKEST_CARD_LOW, Stimulus
from .waveform import Edge, Plateau

if TYPE_CHECKING:
    from .capture import Capture

_IO_THRESHOLDS = (1.3, 2.0)
"""Between the highest low and the lowest high that a card may drive."""
_SHORTEST_RESET = 50 * US
_BEFORE_START_ETU, _AFTER_START_ETU = 0.5, FRAME_BITS + 0.8
_SHORTEST_BIT_ETU = 0.25
_FEWEST_RESPONSES = 2
_STIMULUS_TOLERANCE_V = 0.1
_SAMPLES_AN_EDGE = 4


class Session:
    """From the first ATR until RST falls or the capture ends."""

    def __init__(self, capture: "Capture") -> None:
        self._capture, self._io = capture, capture["io"]
        rst = capture["rst"]
        start = next(iter(rst.crossings(True, _SHORTEST_RESET)), 0)
        stop = next((fall for fall in rst.crossings(False, _SHORTEST_RESET) if fall > start), len(rst))
        self.window = range(start, stop)
        capture.need_power(self.window)
        first, flips = self._io.flips(*_IO_THRESHOLDS, self.window)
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
            (False, stimulus.low, WEAKEST_CARD_LOW),
        ):
            bits = [bit for bits in driven for bit in bits if bit.high == is_high]
            if not bits:
                raise capture.unusable("the card's characters do not show the levels that it drives")
            volts = float(np.median([bit.level for bit in bits]))
            off = abs(volts - capture.volts(level, bits[0].middle)) - _STIMULUS_TOLERANCE_V
            # A terminal need not read a level that is weaker than the weakest.
            too_weak = (capture.volts(weakest, bits[0].middle) - volts) * (1 if is_high else -1)
            if max(off, too_weak) > capture.voltage_accuracy:
                raise capture.unusable(f"the card drove I/O to {volts:.2f} V where this stimulus has {level}")
        shortest, longest = stimulus.edge
        if capture.interval > longest / _SAMPLES_AN_EDGE:
            capture.note("The captures are too slow to show the card's edges, which are taken to be as declared.")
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

    def expect_correct_exchange(self) -> None:
        """The loop-back's commands must show that every response came through, and the terminal must carry on."""
        if objections := rule_on(self._messages[0].link.atr, warm=False).objections:
            raise self._capture.unusable(f"a terminal may reject this ATR: {objections[0].reason}. Answer 3B 60 00 00")
        for message in self._messages:
            self._expect_clean(message)
        self._expect_commands()
        if self._card_faults:
            raise self._capture.unusable(f"the card is at fault. {self._card_faults[0][:-1]}")
        self._expect_carrying_on()
        proven = sum(len(apdu.command) >= HEADER_LENGTH for apdu in self._apdus[1:])
        if proven < _FEWEST_RESPONSES:
            raise self._capture.unusable(
                f"too short: it needs three commands, with responses to the first two, and has {len(self._apdus)}"
            )
        seconds = len(self.window) * self._capture.interval
        self._capture.note(f"{self._capture.condition}: {proven + 1} correct commands in {seconds:.3g} s.")

    def _expect_clean(self, message: Message) -> None:
        for character in message.characters:
            at, value = self._io.index(character.seconds), f"{character.value:02X}"
            if message.side is Side.CARD and not character.parity_ok:
                raise self._capture.unusable(f"the card sent {value} with wrong parity, so the stimulus is faulty")
            if message.side is Side.CARD and character.signal:
                raise self._capture.failure(
                    f"The terminal must receive the card's characters. It signalled an error on a correct {value}.", at
                )
            if not character.parity_ok:
                raise self._capture.failure(f"The terminal must send even parity. It sent {value} with odd.", at)

    def _expect_commands(self) -> None:
        expected: bytes | None = visa.SELECT.t0_header + visa.SELECT.data
        for number, apdu in enumerate(self._apdus, 1):
            at = self._io.index(next(one for one in self._messages if one.time >= apdu.time).characters[0].seconds)
            if expected is None:
                raise self._capture.failure("The terminal must deactivate after 6A 82. It sent another command.", at)
            # The card may answer before the data, and the capture may end anywhere.
            if problem := visa.difference(expected[: len(apdu.command)], apdu.command):
                raise self._capture.failure(
                    f"Command {number} must be {spaced(expected[:HEADER_LENGTH])}, as the loop-back has it. {problem}",
                    at,
                )
            expected = _next_command(apdu.response)

    def _expect_carrying_on(self) -> None:
        last = self._messages[-1]
        is_over = bool(self._apdus) and self._apdus[-1].response.endswith(visa.STOP)
        if is_over or last.awaits is Side.CARD:
            return
        capture, at = self._capture, self._span(last.characters[-1]).stop
        demand = f"The terminal must carry on after {spaced(last.data[-8:])} from the {last.side.value}."
        if self.window.stop < len(self._io):
            raise capture.failure(f"{demand} It set RST low instead.", self.window.stop)
        if (silence := (self.window.stop - at) * capture.interval / MS) > capture.ics.reaction_timeout_ms:
            raise capture.failure(f"{demand} It stayed silent for {figure(round(silence))} ms.", at)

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
        return self._io.plateaus(self._span(character), _SHORTEST_BIT_ETU * character.etu_seconds, _IO_THRESHOLDS)


def _next_command(response: bytes) -> bytes | None:
    """The T=0 header and data that the loop-back application sends after a response, or None if it stops."""
    if response.endswith(visa.STOP):
        return None
    lrc = checksum(response)
    if len(response) < visa.STEERING_LENGTH + 2:
        return visa.SELECT.header[:3] + bytes([lrc, len(visa.SELECT.data)]) + visa.SELECT.data
    case, lc, le = response[3 : visa.STEERING_LENGTH]
    body = bytes([lc, *range(lc)]) if case > 2 else bytes([le if case == 2 else 0])
    return response[:3] + bytes([lrc]) + body
