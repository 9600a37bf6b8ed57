"""Defects in the timing of characters. Most miss their limit by the least that the line can show."""

from fractions import Fraction

from ...._iso7816.block import Block
from ...._line.port import Task
from ...defect import Defect
from ..card import Design
from ..t1 import T1
from ..tuning import Span, Tuning
from .making import CardDefect, in_commands, only_if, tuned

_EARLY, _LATE = "after the one before.*1 cycle early", "of the one before.*1 cycle late"
_TOO_SOON, _TOO_SLOW = "must start sending at least.*1 cycle early", "must answer within.*1 cycle late"
_TOO_LONG = Span(cycles=1, waits=1)
_EDGES_LATE = (Span(0.2, 1),) * 10
_EDGES = "TC_T?.03"


class Sluggish(T1):
    """Keeps other defects of T=1 out: an answer after BWT is silence, so one where silence is due would not show."""


class SendsSlowly(T1):
    def send(self, block: Block) -> Task[None]:
        port = self.uart.port
        port.etu = self.uart.etu * Fraction(1_044, 1_000)
        yield from super().send(block)
        port.etu = self.uart.etu


def _for_protocol(protocol: int, spacing: int, turnaround: int) -> list[CardDefect]:
    def defect(name: str, summary: str, aims: str, design: Design, symptom: str, rule: str) -> CardDefect:
        return Defect(f"t{protocol}-{name}", summary, f"TC_T{protocol}.{aims}", design, symptom, rule=rule)

    longest_spacing, longest_turnaround = ("CWT", "BWT") if protocol else ("WWT", "WWT")
    deaf, hurried = Span(turnaround - 1, 1), f"{turnaround - 1} etu after the card's last character"
    # A T=0 reader leaves 12 + N etu, and the T=1 card has TC1 = FF.
    crowded = f"{spacing - 0.2:g} etu"
    return [
        defect(
            "spacing-short",
            f"characters are 1 cycle under {spacing} etu apart",
            "01",
            tuned(spacing=Span(spacing, -1)),
            _EARLY,
            "character.guard-time",
        ),
        defect(
            "spacing-long",
            f"characters are 1 cycle over {longest_spacing} apart",
            "01",
            tuned(spacing=_TOO_LONG),
            _LATE,
            "t1.character-waiting-time" if protocol else "t0.work-waiting-time",
        ),
        defect(
            "slow-receiver",
            f"it misses a character that follows another after {crowded}",
            "02.0" if protocol else "02",
            in_commands(ready_after_character=Span(spacing - 0.2, 1)),
            f"with {crowded} between characters",
            f"t{protocol}.receive-spacing",
        ),
        defect(
            "turnaround-short",
            f"it answers 1 cycle before {turnaround} etu",
            "05",
            tuned(turnaround=Span(turnaround, -1)),
            _TOO_SOON,
            "t1.block-guard-time" if protocol else "t0.turnaround",
        ),
        defect(
            "turnaround-long",
            f"it answers 1 cycle after {longest_turnaround}",
            "05",
            Design(Tuning(turnaround=_TOO_LONG), t1=Sluggish if protocol else T1),
            _TOO_SLOW,
            "t1.block-waiting-time" if protocol else "t0.work-waiting-time",
        ),
        defect(
            "deaf-in-command",
            "within a command it listens again too late",
            "06.0",
            tuned(ready_in_command=deaf),
            hurried,
            f"t{protocol}.receive-turnaround",
        ),
        defect(
            "deaf-after-command",
            "after a command it listens again too late",
            "06.1",
            tuned(ready_after_command=deaf),
            hurried,
            f"t{protocol}.receive-turnaround",
        ),
        defect(
            "deaf-after-atr",
            "after the ATR it listens too late",
            "06.2",
            tuned(ready_after_atr=deaf),
            hurried,
            f"t{protocol}.receive-turnaround",
        ),
    ]


DEFECTS: list[CardDefect] = [
    *_for_protocol(0, spacing=12, turnaround=16),
    *_for_protocol(1, spacing=11, turnaround=22),
    Defect(
        "t1-short-character-timeout",
        "it gives up on a block 1 cycle before CWT + 4 etu",
        "TC_T1.02.1",
        tuned(character_timeout=Span(4, -1, waits=1)),
        "with 47 etu between characters",
        rule="t1.cwt-timer-short",
    ),
    Defect(
        "t1-fixed-character-timeout",
        "it gives up on a block after 20 etu, whatever its CWT",
        "TC_T1.0[15]",
        tuned(character_timeout=Span(20)),
        "with 42.5 etu between characters.*CWT is 43",
        rule="t1.cwt-timer-short",
    ),
    Defect(
        "t1-etu-long",
        "it sends its blocks with an etu that is 4.4 % too long",
        "TC_T1.03",
        Design(t1=SendsSlowly),
        "must send with an etu",
        rule="character.etu",
    ),
    Defect(
        "edges-late",
        "bit edges are just over 0.2 etu late",
        _EDGES,
        in_commands(edge_offsets=_EDGES_LATE),
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "edges-early",
        "bit edges are just over 0.2 etu early",
        _EDGES,
        in_commands(edge_offsets=(Span(-0.2, -1),) * 10),
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "parity-bit-long",
        "only the edge that ends the parity bit is late",
        _EDGES,
        in_commands(edge_offsets=(*(Span(),) * 9, Span(0.2, 1))),
        "edge due 10 etu",
        rule="character.bit-edges",
    ),
    Defect(
        "edges-late-after-pps",
        "bit edges are late only at the negotiated rate",
        f"{_EDGES}.?(P",
        in_commands(only_after_pps=True, edge_offsets=_EDGES_LATE),
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "edges-late-after-warm-reset",
        "bit edges are late only after a warm reset",
        f"{_EDGES}.?(W) {_EDGES}.?(PW)",
        only_if(lambda reset: reset.warm, in_commands(edge_offsets=_EDGES_LATE)),
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "edges-late-at-1mhz",
        "bit edges are late only at 1 MHz",
        f"{_EDGES}.1",
        only_if(lambda reset: reset.clock_hz == 1_000_000, in_commands(edge_offsets=_EDGES_LATE)),
        "bit edge",
        rule="character.bit-edges",
    ),
    Defect(
        "samples-early",
        "each bit is sampled 0.15 etu after it begins",
        "TC_T?.04",
        in_commands(sampling_offset=-0.35),
        "0.2 etu off their places",
        rule="character.receive-edges",
    ),
    Defect(
        "samples-late",
        "each bit is sampled 0.15 etu before it ends",
        "TC_T?.04",
        in_commands(sampling_offset=0.35),
        "0.2 etu off their places",
        rule="character.receive-edges",
    ),
]
