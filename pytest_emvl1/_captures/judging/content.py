"""What ISO/IEC 7816-3 asks of the bytes of a message."""

from collections.abc import Iterator

from ..._iso7816.apdu import HEADER_LENGTH, NULL, is_sw1
from ..._iso7816.atr import Atr
from ..._iso7816.character import TS_DIRECT, TS_INVERSE
from ..._iso7816.octets import checksum, spaced
from ..._rules.book import card, card_protocols, characters, recorded
from ..._rules.gauge import Gauge
from ..._rules.rule import Rule
from ..decoding.instructions import is_instruction
from ..decoding.model import Kind, Message
from ..decoding.session import LONGEST_ATR

CARD_CONTENT = frozenset(
    rule.id
    for rule in (card.TS, card.TCK, card.ATR_LENGTH, card.ATR_OVERRUN, card.PPS_RESPONSE, card_protocols.PROCEDURE_BYTE)
)
_Breaches = Iterator[tuple[Rule, str]]


class ContentJudge:
    def __init__(self) -> None:
        self._ins = 0

    def see(self, message: Message, gauge: Gauge) -> None:
        for rule, observed in message.complaints:
            gauge.breach(rule, f"The {message.side}{observed.removeprefix('It')}", message.time)
        for rule, text in self._breaches(message):
            gauge.breach(rule, text, message.time)

    def _breaches(self, message: Message) -> _Breaches:
        match message.kind:
            case Kind.ATR:
                yield from _of_atr(message.link.atr)
            case Kind.OVERRUN if message.link.protocol is None:
                yield card.ATR_OVERRUN, f"The ATR goes on past its announced end, with {spaced(message.data)}."
            case Kind.OVERRUN:
                count = len(message.characters)
                sent = f"It sent {count} more byte{'s' * (count > 1)} {message.meaning}."
                yield characters.OUT_OF_TURN, f"The {message.side} must stop at the end of its block. {sent}"
            case Kind.HEADER if len(header := message.data) == HEADER_LENGTH:
                self._ins = header[1]
                if not is_instruction(self._ins):
                    yield recorded.INSTRUCTION, f"INS must not be 6x or 9x. It is {self._ins:02X}."
            case Kind.PROCEDURE if data := message.data:
                ins, value = self._ins, data[-1]
                if value not in (ins, ins ^ 0xFF, NULL) and not is_sw1(value):
                    text = f"After INS {ins:02X} it must be {ins:02X}, {ins ^ 0xFF:02X}, 6x or 9x. It is {value:02X}."
                    yield card_protocols.PROCEDURE_BYTE, text


def _of_atr(atr: Atr) -> _Breaches:
    if atr.raw and atr.raw[0] not in (TS_DIRECT, TS_INVERSE):
        yield card.TS, f"TS must be 3B or 3F. It reads {atr.raw[0]:02X} in the direct convention."
    elif atr.announced_length > LONGEST_ATR:
        yield (
            card.ATR_LENGTH,
            f"An ATR has {LONGEST_ATR} characters at most. This one announces {atr.announced_length}.",
        )
    elif not atr.tck_ok:
        yield card.TCK, f"TCK must be {checksum(atr.raw[1:-1]):02X}. It is {atr.raw[-1]:02X}."
