"""Each limit missed by 1 cycle and by 1 etu, on every side that the specification bounds."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from ...._ics.model import TerminalIcs
from ...._iso7816.character import INITIAL_ETU, Etu
from ..slot import Slot
from ..tuning import Offset, Position, Timer, Tuning
from .atr_reading import COLD_REJECTIONS, WARM_REJECTIONS
from .catalogue import Catalogue
from .t1 import BLOCK_ON_CWT
from .t1_recovery import THREE_ERRORS

catalogue = Catalogue()

NOT_HEARD = "card's turn|set RST low|It sent|It asked|did nothing|had none"


class Step(NamedTuple):
    words: str
    more: Offset
    less: Offset

    @property
    def name(self) -> str:
        return self.words.replace(" ", "-")

    @property
    def early(self) -> str:
        return f"{self.words} early"

    @property
    def late(self) -> str:
        return f"{self.words} late"


CYCLE = Step("1 cycle", Offset(cycles=1), Offset(cycles=-1))
ETU = Step("1 etu", Offset(etu=1), Offset(etu=-1))

# The field of Tuning and its words; then the subcases that use all the time, that stay silent, and that are late.
_TIMERS = [
    ("atr_start", "the start of the ATR", "1CC.00[34].01", "1CE.05[45].00-1", "1CE.05[45].00-2"),
    ("atr_gap", "a gap in the ATR", "1CE.002", "1CE.05[23].00-1", "1CE.05[23].00-2"),
    ("atr_duration", "the whole ATR", "1CE.00[34]", "1CE.05[01].00-1", "1CE.05[01].00-2"),
    ("missing_tck", "TCK", "", "1CE.08[12].00", ""),
    ("wwt", "WWT", "1CF.00[56]", "1CF.03[01].??-1", "1CF.03[01].??-2"),
    ("cwt", "CWT", "1CF.052", "1CF.080.??-1", "1CF.080.??-2"),
    ("bwt", "BWT", "1CF.053", "1CF.081.??-1", "1CF.081.??-2"),
    ("wtx", "an extended BWT", "1CF.057", "1CF.083.??-1", "1CF.083.??-2"),
]
# With a small CWI the block guard time ends after CWT, so an early timer does not show in an early block.
_EARLY_AIMS = {"cwt": "1CF.080.?[34]-1"}
# The duration ends 12 etu after the last character starts, and the stimulus starts that character 1 etu past it.
_LENIENT_STEPS = {"atr_start": CYCLE, "atr_duration": Step("13 etu", Offset(etu=13), Offset(etu=-13))}
_USUAL_EXCESS = Timer().expiry.offset.cycles
_REACTIONS = [
    ("atr_rejection", "an unacceptable ATR", f"1CE.05[6-9] 1CE.08[12].01 {COLD_REJECTIONS} {WARM_REJECTIONS}"),
    ("bad_procedure_byte", "an invalid procedure byte", "1CF.032"),
    ("fifth_damaged_character", "the fifth parity error", "1CF.035"),
    ("third_error", "the third error in T=1", THREE_ERRORS),
    ("abort", "S(ABORT request)", "1CF.117"),
]
_GUARD_TIMES = [
    ("guard_time", "Spaces its characters", "1CE.009 1CE.01[0-6]"),
    ("turnaround", "Answers the card", "1CF.00[78] 1CF.05[56]"),
    ("repetition_delay", "Repeats a disputed character", "1CF.037.0[013] 1CF.038"),
]
_RECEIVER = [
    ("listens_for_atr", "RST rises", "1CC.00[34].00"),
    ("listens_after_character", "a character of the card's", "1CE.001 1CF.003 1CF.051"),
    ("listens_after_sending", "it has sent", "1CF.004 1CF.054"),
]


# The rule that a field breaks when it is too small, and when it is too large.
_RULES = {
    "atr_start": ("atr.start-timer-short", "atr.start-timer-long"),
    "atr_gap": ("atr.gap-timer-short", "atr.gap-timer-long"),
    "missing_tck": ("atr.gap-timer-short", "atr.gap-timer-long"),
    "atr_duration": ("atr.duration-timer-short", "atr.duration-timer-long"),
    "wwt": ("t0.wwt-timer-short", "t0.wwt-timer-long"),
    "cwt": ("t1.cwt-timer-short", "t1.cwt-timer-long"),
    "bwt": ("t1.bwt-timer-short", "t1.bwt-timer-long"),
    "wtx": ("t1.wtx-timer-short", "t1.wtx-timer-long"),
    "atr_rejection": ("", "atr.rejection-late"),
    "bad_procedure_byte": ("", "t0.invalid-procedure-byte-late"),
    "fifth_damaged_character": ("", "t0.give-up-late"),
    "fifth_disputed_character": ("", "t0.give-up-late"),
    "third_error": ("", "t1.give-up-late"),
    "abort": ("", "t1.abort-late"),
    "guard_time": ("character.guard-time", ""),
    "turnaround": ("t0.turnaround", ""),
    "repetition_delay": ("t0.repetition-delay", ""),
    "listens_for_atr": ("", "atr.receive-early"),
    "listens_after_character": ("", "atr.receive-spacing"),
    "listens_after_sending": ("", "t1.receive-turnaround"),
    "cold_reset_low": ("contacts.cold-reset-short", "contacts.cold-reset-long"),
    "warm_reset_low": ("contacts.warm-reset-short", "contacts.warm-reset-long"),
    "io_release": ("", "contacts.io-release"),
    "power_down": ("", "contacts.power-down-time"),
    "etu_error": ("character.etu", "character.etu"),
    "signal_start": ("t0.error-signal-early", "t0.error-signal-late"),
    "signal_length": ("t0.error-signal-short", "t0.error-signal-long"),
    "signal_sample": ("t0.repeat", "t0.repeat"),
}


def _rule(field: str, fault: str) -> str:
    return _RULES[field][not {"short", "early"}.intersection(fault.split("-"))]


def _tuned(field: str, fault: str, summary: str, aims: str, symptom: str, value: object, **needs: object) -> None:
    catalogue.tuned(
        f"{field.replace('_', '-')}-{fault}", _rule(field, fault), summary, aims, symptom, {field: value}, **needs
    )


def _expiring(offset: Offset) -> Timer:
    return Timer(Position(0, offset), Position(0, offset))


for _step in (CYCLE, ETU):
    for _field, _what, _patient, _silent, _ in _TIMERS:
        _tuned(
            _field,
            f"short-{_step.name}",
            f"Its timer for {_what} runs out {_step.early}.",
            f"{_patient} {_EARLY_AIMS.get(_field, _silent)}",
            f"{NOT_HEARD}|early",
            _expiring(_step.less),
            **(BLOCK_ON_CWT if _field == "wtx" else {}),
        )
        _tuned(
            _field,
            f"reaction-late-{_step.name}",
            f"Reacts {_step.late} when its timer for {_what} has run out.",
            _silent,
            "late",
            Timer(action=Position(100, _step.more)),
            edition="emv2000",
        )
    for _field, _what, _aims in _REACTIONS:
        _tuned(
            _field,
            f"late-{_step.name}",
            f"Reacts {_step.late} to {_what}.",
            _aims,
            _step.late,
            Position(100, _step.more),
            edition="emv2000",
            **(BLOCK_ON_CWT if _field == "third_error" else {}),
        )
    for _field, _what, _aims in _GUARD_TIMES:
        _tuned(_field, f"short-{_step.name}", f"{_what} {_step.early}.", _aims, "at least .* early", _step.less)
    for _field, _what, _aims in _RECEIVER:
        _tuned(_field, f"late-{_step.name}", f"Is ready {_step.late} after {_what}.", _aims, NOT_HEARD, _step.more)

for _field, _what, _, _, _late in _TIMERS:
    if _late:
        _step = _LENIENT_STEPS.get(_field, ETU)
        _tuned(
            _field,
            f"lenient-{_step.name}",
            f"Its timer for {_what} accepts {_step.words} too much, though its ICS has strict_timeouts.",
            _late,
            "It sent|It did so after",
            Timer(Position(0, _step.more._replace(cycles=_step.more.cycles or _USUAL_EXCESS)), Position(10)),
        )

# The terminal cannot see where in its 0.4 etu the card's signal began, so a cycle is too fine a step here.
_tuned(
    "fifth_disputed_character",
    "late-1-etu",
    "Reacts 1 etu late to the fifth error signal.",
    "1CF.039",
    "late",
    Position(100, ETU.more),
    edition="emv2000",
)
_tuned(
    "bwt",
    "reaction-over-ics",
    "Under EMV96, takes 4,801 etu more than the reaction_timeout_ms of its ICS when BWT has run out.",
    "1CF.081.??-1",
    "late",
    Timer(action=Position(100, Offset(etu=4_801))),
    edition="emv96",
)

_TO_THE_CYCLE: list[tuple[str, str, str, str, str, object]] = [
    ("cold_reset_low", "short", "Holds RST low for 39,999 cycles in a cold reset.", "1CC.003", CYCLE.early, 39_999),
    ("cold_reset_low", "long", "Holds RST low for 45,001 cycles in a cold reset.", "1CC.003", CYCLE.late, 45_001),
    ("warm_reset_low", "short", "Holds RST low for 39,999 cycles in a warm reset.", "1CC.004", CYCLE.early, 39_999),
    ("warm_reset_low", "long", "Holds RST low for 45,001 cycles in a warm reset.", "1CC.004", CYCLE.late, 45_001),
    ("io_release", "late", "Releases I/O 201 cycles after CLK starts.", "1CC.001", CYCLE.late, 201),
    (
        "power_down",
        "long",
        "Takes 1 cycle over 100 ms to deactivate.",
        "1CC.002",
        CYCLE.late,
        Tuning.clock_hz // 10 + 1,
    ),
    ("etu_error", "short", "Its etu is 364 cycles.", "1CE.00[5-8].0 1CF.00[12]", "with an etu of", -8),
    ("etu_error", "long", "Its etu is 380 cycles.", "1CE.00[5-8].0 1CF.00[12]", "with an etu of", 8),
]
_SIGNAL_CYCLES = [
    ("signal_start", "early", "Begins the error signal before 10.3 etu.", "1CF.03[34]", CYCLE.early, 3831),
    ("signal_start", "late", "Begins the error signal after 10.7 etu.", "1CF.03[34]", CYCLE.late, 3981),
    ("signal_length", "short", "Holds the error signal for under 1 etu.", "1CF.03[34]", CYCLE.early, 371),
    ("signal_length", "long", "Holds the error signal for over 2 etu.", "1CF.03[34]", CYCLE.late, 745),
    (
        "signal_sample",
        "early",
        "Looks for the error signal before 10.7 etu.",
        "1CF.037.0[34] 1CF.037.00-2",
        "must repeat",
        3979,
    ),
    (
        "signal_sample",
        "late",
        "Looks for the error signal after 11.3 etu.",
        "1CF.037.01 1CF.037.00-2",
        "must repeat",
        4204,
    ),
]
for _field, _side, _summary, _aims, _symptom, _value in _TO_THE_CYCLE:
    _tuned(_field, f"{_side}-1-cycle", _summary, _aims, _symptom, _value)
for _field, _side, _summary, _aims, _symptom, _cycles in _SIGNAL_CYCLES:
    _tuned(_field, f"{_side}-1-cycle", _summary, _aims, _symptom, Fraction(_cycles, INITIAL_ETU))


def _only_when(condition: Callable[[Slot, Etu, bool], bool], changes: dict[str, Any]) -> type[Slot]:
    class Sometimes(Slot):
        def __init__(self, ics: TerminalIcs, tuning: Tuning) -> None:
            super().__init__(ics, tuning)
            self.usual = tuning

        def set_speed(self, etu: Etu, inverse: bool) -> None:
            self.tuning = replace(self.usual, **changes) if condition(self, etu, inverse) else self.usual
            super().set_speed(etu, inverse)

    return Sometimes


_SITUATIONS: dict[str, tuple[str, Callable[[Slot, Etu, bool], bool]]] = {
    "warm": ("after a warm reset", lambda slot, etu, inverse: slot.warm),
    "inverse": ("in the inverse convention", lambda slot, etu, inverse: inverse),
    "d2": ("at D = 2", lambda slot, etu, inverse: etu == INITIAL_ETU // 2),
    "d4": ("at D = 4", lambda slot, etu, inverse: etu == INITIAL_ETU // 4),
}
_SOMETIMES: list[tuple[str, str, str, str, str, dict[str, Any]]] = [
    (
        "warm",
        "guard-time-short",
        "Spaces its characters 1 cycle too closely",
        "1CE.01[1256]",
        CYCLE.early,
        {"guard_time": CYCLE.less},
    ),
    (
        "warm",
        "turnaround-short",
        "Answers the card 1 cycle early",
        "1CF.008 1CF.056",
        CYCLE.early,
        {"turnaround": CYCLE.less},
    ),
    (
        "warm",
        "atr-duration-short",
        "Its timer for the whole ATR is 1 cycle short",
        "1CE.004",
        NOT_HEARD,
        {"atr_duration": _expiring(CYCLE.less)},
    ),
    ("inverse", "etu-long", "Its etu is 380 cycles", "1CE.00[56].0[13]", "with an etu of", {"etu_error": 8}),
    ("d2", "etu-long", "Its etu is 190 cycles", "1CE.00[56].1", "with an etu of", {"etu_error": 4}),
    ("d4", "etu-short", "Its etu is 91 cycles", "1CE.00[56].2", "with an etu of", {"etu_error": -2}),
    (
        "d2",
        "wwt-short",
        "Its timer for WWT is 1 cycle short",
        "1CF.00[56].01",
        NOT_HEARD,
        {"wwt": _expiring(CYCLE.less)},
    ),
    ("d4", "bwt-short", "Its timer for BWT is 1 cycle short", "1CF.053.2", NOT_HEARD, {"bwt": _expiring(CYCLE.less)}),
]
for _situation, _name, _summary, _aims, _symptom, _changes in _SOMETIMES:
    _words, _condition = _SITUATIONS[_situation]
    catalogue.add(
        f"{_situation}-{_name}",
        _rule(next(iter(_changes)), _name),
        f"{_summary}, only {_words}.",
        _aims,
        _symptom,
        _only_when(_condition, _changes),
    )
