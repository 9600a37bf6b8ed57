"""Defects in T=0's error signal and repetition."""

from ...._line.port import Task
from ...._trace.events import Contact
from ...defect import Defect
from ..card import Design
from ..t0 import T0
from ..tuning import Span
from .making import CardDefect, tuned


class RepeatsNext(T0):
    def again(self, data: bytes, disputed: int) -> bytes:
        return data[disputed + 1 :] or b"\x00"


class SendsDataBlindly(T0):
    def send_data(self, ins: int, data: bytes) -> Task[None]:
        yield from self.send(bytes([ins]))
        self.uart.rest(self.tuning.spacing)
        yield from self.uart.send(data, self.spacing)


class GivesUpEarly(T0):
    max_transmissions = 4


class RepeatsTooOften(T0):
    max_transmissions = 6


class HoldsIoLow(T0):
    def signal_error(self, start: Span, length: Span) -> Task[None]:
        self.uart.rest(Span(12.5))
        yield from self.uart.port.set(Contact.IO, False)


class SignalsFourTimes(T0):
    signals_left = 4

    def signal_error(self, start: Span, length: Span) -> Task[None]:
        if self.signals_left:
            self.signals_left -= 1
            yield from super().signal_error(start, length)


class NeverSignals(SignalsFourTimes):
    signals_left = 0


class KeepsDamagedCharacter(T0):
    def keeps(self, parity_ok: bool) -> bool:
        return True


def part(name: str, summary: str, aims: str, part: type[T0], symptom: str, rule: str) -> CardDefect:
    return Defect(name, summary, aims, Design(t0=part), symptom, rule=rule)


_NO_REPETITION = "error signal.*must repeat that character"

DEFECTS: list[CardDefect] = [
    Defect(
        "signal-ignored",
        "it looks for the error signal before it can begin",
        "TC_T0.07",
        tuned(signal_watch=Span(10)),
        _NO_REPETITION,
        rule="t0.repeat",
    ),
    Defect(
        "signal-sought-early",
        "it looks for the error signal at 10.6 etu",
        "TC_T0.07.[23]",
        tuned(signal_watch=Span(10.6)),
        _NO_REPETITION,
        rule="t0.repeat",
    ),
    Defect(
        "signal-sought-late",
        "it looks for the error signal at 11.4 etu",
        "TC_T0.07.0",
        tuned(signal_watch=Span(11.4)),
        _NO_REPETITION,
        rule="t0.repeat",
    ),
    Defect(
        "repeats-early",
        "it repeats a character just before 12.8 etu",
        "TC_T0.07",
        tuned(repetition_delay=Span(12.8, -1)),
        "at least 12.8 etu",
        rule="t0.repetition-delay",
    ),
    part(
        "repeats-next-character",
        "it goes on to the next character instead of repeating",
        "TC_T0.07",
        RepeatsNext,
        _NO_REPETITION,
        "t0.repeat",
    ),
    part(
        "data-not-repeated",
        "it repeats procedure and status bytes, but no data",
        "TC_T0.07",
        SendsDataBlindly,
        _NO_REPETITION,
        "t0.repeat",
    ),
    part(
        "three-repetitions",
        "it gives up after the fourth error signal",
        "TC_T0.07.4",
        GivesUpEarly,
        "4 times.*must repeat",
        "t0.repeat",
    ),
    part(
        "five-repetitions",
        "it repeats after the fifth error signal",
        "TC_T0.07.5",
        RepeatsTooOften,
        "must stay mute",
        "t0.send-limit",
    ),
    Defect(
        "signal-early",
        "its error signal starts just before 10.3 etu",
        "TC_T0.08",
        tuned(signal_start=Span(10.3, -1)),
        "begin the error signal.*early",
        rule="t0.error-signal-early",
    ),
    Defect(
        "signal-late",
        "its error signal starts just after 10.7 etu",
        "TC_T0.08",
        tuned(signal_start=Span(10.7)),
        "begin the error signal.*late",
        rule="t0.error-signal-late",
    ),
    Defect(
        "signal-short",
        "its error signal is 1 cycle under 1 etu",
        "TC_T0.08",
        tuned(signal_length=Span(1, -1)),
        "end the error signal.*early",
        rule="t0.error-signal-short",
    ),
    Defect(
        "signal-long",
        "its error signal is 1 cycle over 2 etu",
        "TC_T0.08",
        tuned(signal_length=Span(2, 1)),
        "end the error signal.*late",
        rule="t0.error-signal-long",
    ),
    part(
        "signal-stuck",
        "its error signal starts at 12.5 etu and is never released",
        "TC_T0.08",
        HoldsIoLow,
        "still low",
        "t0.error-signal-long",
    ),
    part(
        "no-signal",
        "it never signals a parity error",
        "TC_T0.08",
        NeverSignals,
        "must signal the error",
        "t0.error-signal-missing",
    ),
    part(
        "four-signals",
        "it signals four parity errors and no more",
        "TC_T0.08",
        SignalsFourTimes,
        "must signal the error",
        "t0.error-signal-missing",
    ),
    part(
        "damaged-character-kept",
        "it keeps a character that it has disputed",
        "TC_T0.08.0",
        KeepsDamagedCharacter,
        "a byte of|must stop after SW2",
        "t0.use-repetition",
    ),
]
