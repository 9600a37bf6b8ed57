"""Defects in the ATR."""

from collections.abc import Callable

from ...._iso7816.atr import GLOBAL_BYTES, build_atr, parse_atr
from ...._iso7816.character import INITIAL_ETU
from ...._line.port import Task
from ...defect import Defect
from ..card import Card, Design
from ..tuning import Span, Tuning
from ..uart import Uart
from .making import CardDefect, announcing, only_if, tuned
from .resets import is_warm


def altered(change: Callable[[bytes], bytes]) -> Design:
    """The ATR is given a TCK, if it has none, and then changed."""

    class Altered(Card):
        def atr(self) -> bytes:
            atr = parse_atr(super().atr())
            return change(build_atr({"TD1": 0, "TD2": 15, **atr.interface}, atr.historical))

    return Design(card=Altered)


class DrawsAtrOut(Card):
    def answer(self, uart: Uart, atr: bytes) -> Task[None]:
        self.port.wait_until(self.port.now + uart.tuning.atr_delay)
        last = self.port.now + 19_188 * INITIAL_ETU + 1
        yield from uart.send(atr[:-1], 19_188 // len(atr) * INITIAL_ETU)
        self.port.wait_until(last)
        uart.rest(uart.tuning.atr_pause)
        yield from uart.send(atr[-1:], 0)


class OddParityInAtr(Card):
    def answer(self, uart: Uart, atr: bytes) -> Task[None]:
        tuning = uart.tuning
        self.port.wait_until(self.port.now + tuning.atr_delay)
        uart.last_start = yield from self.port.send(atr[:3], uart.cycles(tuning.atr_spacing), bad_parity=(2,))
        uart.rest(tuning.atr_spacing)
        yield from self.finish_answer(uart, atr[3:])


class Overlong(Card):
    def atr(self) -> bytes:
        interface = {"TD1": 0, **parse_atr(super().atr()).interface}
        level = max(int(name[2:]) for name in interface if name[1] == "D")
        while len(interface) < 16:
            level += 1
            interface[f"TD{level}"] = GLOBAL_BYTES
        return build_atr(interface, bytes(15))


_LATE = tuned(atr_delay=40_001)
_EDGES_LATE = tuned(edge_offsets=(Span(0.2, 1),) * 10)
_TOO_CLOSE = tuned(atr_spacing=Span(12, -1))
_TOO_LONG = Design(card=DrawsAtrOut)
_RESERVED_IFSC = Design(Tuning(new_ifsc=32), card=announcing(TD2=1, TA3=0xFF))

DEFECTS: list[CardDefect] = [
    Defect(
        "atr-early",
        "TS starts 399 cycles after reset",
        "TC_ATR.01",
        tuned(atr_delay=399),
        "1 cycle early",
        rule="atr.starts-early",
    ),
    Defect(
        "atr-late", "TS starts 40,001 cycles after reset", "TC_ATR.01", _LATE, "1 cycle late", rule="atr.starts-late"
    ),
    Defect(
        "warm-atr-late",
        "only the warm ATR starts too late",
        "TC_ATR.01.1",
        only_if(is_warm, _LATE),
        "cycle late",
        rule="atr.starts-late",
    ),
    Defect(
        "atr-late-at-5mhz",
        "a start-up of fixed length makes the ATR late at 5 MHz",
        "TC_ATR.01.?2",
        only_if(lambda reset: reset.clock_hz == 5_000_000, _LATE),
        "5 MHz.*1 cycle late",
        rule="atr.starts-late",
    ),
    Defect(
        "atr-edges-late",
        "bit edges of the ATR are just over 0.2 etu late",
        "TC_ATR.05",
        _EDGES_LATE,
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "atr-edges-early",
        "bit edges of the ATR are just over 0.2 etu early",
        "TC_ATR.05",
        tuned(edge_offsets=(Span(-0.2, -1),) * 10),
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "warm-atr-edges-late",
        "only the warm ATR has late bit edges",
        "TC_ATR.05",
        only_if(is_warm, _EDGES_LATE),
        "warm reset.*bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "atr-spacing-short",
        "ATR characters are 1 cycle too close",
        "TC_ATR.06",
        _TOO_CLOSE,
        "1 cycle early",
        rule="character.guard-time",
    ),
    Defect(
        "warm-atr-spacing-short",
        "only the warm ATR has characters too close",
        "TC_ATR.06",
        only_if(is_warm, _TOO_CLOSE),
        "warm reset.*1 cycle early",
        rule="character.guard-time",
    ),
    Defect(
        "atr-gap-long",
        "a gap in the ATR is 1 cycle over 9,600 etu",
        "TC_ATR.06",
        tuned(atr_pause=Span(9_600, 1)),
        "9,600 etu.*1 cycle late",
        rule="atr.waiting-time",
    ),
    Defect(
        "atr-too-slow",
        "the ATR lasts 1 cycle too long",
        "TC_ATR.07",
        _TOO_LONG,
        "19,188 etu.*1 cycle late",
        rule="atr.duration",
    ),
    Defect(
        "warm-atr-too-slow",
        "only the warm ATR lasts too long",
        "TC_ATR.07.1",
        only_if(is_warm, _TOO_LONG),
        "19,188 etu",
        rule="atr.duration",
    ),
    Defect(
        "wrong-tck",
        "TCK is wrong",
        "TC_ATR.08",
        altered(lambda atr: atr[:-1] + bytes([atr[-1] ^ 0x3B])),
        "TCK =",
        rule="atr.tck",
    ),
    Defect(
        "missing-tck",
        "TCK is left out",
        "TC_ATR.08",
        altered(lambda atr: atr[:-1]),
        "that its ATR announces",
        rule="atr.incomplete",
    ),
    Defect(
        "atr-overrun",
        "a character follows the ATR",
        "TC_ATR.08",
        altered(lambda atr: atr + b"\x90"),
        "went on with 90",
        rule="atr.overrun",
    ),
    Defect(
        "atr-of-34-characters",
        "the ATR has one character too many",
        "TC_ATR.08",
        Design(card=Overlong),
        "announces 34",
        rule="atr.length",
    ),
    Defect("wrong-ts", "TS is 3A", "TC_ATR.08", altered(lambda atr: b"\x3a" + atr[1:]), "TS = 3B or 3F", rule="atr.ts"),
    Defect(
        "atr-parity",
        "a character of the ATR has odd parity",
        "TC_ATR.08",
        Design(card=OddParityInAtr),
        "parity",
        rule="character.parity",
    ),
    Defect(
        "reserved-ifsc",
        "the ATR offers T=1 with IFSC = FF",
        "TC_ATR.08",
        _RESERVED_IFSC,
        "cold ATR is neither",
        rule="atr.values",
    ),
    Defect(
        "warm-atr-reserved-ifsc",
        "only the warm ATR has IFSC = FF",
        "TC_ATR.08",
        only_if(is_warm, _RESERVED_IFSC),
        "warm ATR is neither",
        rule="atr.values",
    ),
]
