"""Defects in resets."""

from collections.abc import Callable
from contextlib import suppress

from ...._line.actions import Idle, Interrupted, Reset
from ...._line.port import Task
from ...._trace.events import Contact
from ...defect import Defect
from ..card import Card, Design
from ..uart import FOR_EVER, Mute, Uart
from .making import CardDefect

NO_ATR = "must answer with its ATR"


def mute_if(condition: Callable[[Reset], bool]) -> Design:
    class Fussy(Card):
        def starts(self, reset: Reset) -> bool:
            return super().starts(reset) and not condition(reset)

    return Design(card=Fussy)


class HangsIfAtrIsCut(Card):
    is_answering = False

    def answer(self, uart: Uart, atr: bytes) -> Task[None]:
        if self.is_answering:
            raise Mute
        self.is_answering = True
        yield from super().answer(uart, atr)
        self.is_answering = False


class IgnoresReset(Card):
    def session(self, reset: Reset) -> Task[None]:
        with suppress(Interrupted):
            yield from super().session(reset)
        while True:
            with suppress(Interrupted):
                yield Idle(FOR_EVER)


class DrivesRst(Card):
    def answer(self, uart: Uart, atr: bytes) -> Task[None]:
        yield from self.port.set(Contact.RST, False)


def is_warm(reset: Reset) -> bool:
    return reset.warm


_CLASSES = {"A": range(4_500, 5_501), "B": range(2_700, 3_301), "C": range(1_620, 1_981)}

DEFECTS: list[CardDefect] = [
    *(
        Defect(
            f"mute-in-class-{name.lower()}",
            f"no ATR in class {name}, which the ICS declares",
            f"TC_ATR.0[23].???(V{name})",
            mute_if(lambda reset, mv=supplies: reset.supply_mv in mv),  # type: ignore[misc]
            NO_ATR,
            rule="reset.supply",
        )
        for name, supplies in _CLASSES.items()
    ),
    Defect(
        "mute-at-highest-supply",
        "the overvoltage detector trips at the top of each class",
        "TC_ATR.0[23].1",
        mute_if(lambda reset: any(reset.supply_mv == supplies[-1] for supplies in _CLASSES.values())),
        NO_ATR,
        rule="reset.supply",
    ),
    Defect(
        "mute-at-lowest-supply",
        "the brown-out detector trips at the bottom of each class",
        "TC_ATR.0[23].2",
        mute_if(lambda reset: any(reset.supply_mv == supplies[0] for supplies in _CLASSES.values())),
        NO_ATR,
        rule="reset.supply",
    ),
    Defect(
        "mute-at-1mhz",
        "the slow-clock detector trips at 1 MHz",
        "TC_ATR.0[23].?1",
        mute_if(lambda reset: reset.clock_hz <= 1_000_000),
        NO_ATR,
        rule="reset.clock",
    ),
    Defect(
        "mute-at-5mhz",
        "the fast-clock detector trips at 5 MHz",
        "TC_ATR.0[23].?2",
        mute_if(lambda reset: reset.clock_hz >= 5_000_000),
        NO_ATR,
        rule="reset.clock",
    ),
    Defect(
        "short-reset-missed",
        "RST must be low for 401 cycles",
        "TC_ATR.0[23].??2",
        mute_if(lambda reset: reset.reset_low <= 400),
        f"400 cycles.*{NO_ATR}",
        rule="reset.short",
    ),
    Defect(
        "slow-to-reset",
        "RST must be low for 40,001 cycles",
        "TC_ATR.0[23].??[02]",
        mute_if(lambda reset: reset.reset_low <= 40_000),
        NO_ATR,
        rule="reset.short",
    ),
    Defect(
        "long-reset-trips-watchdog",
        "no ATR once RST has been low for 45,000 cycles",
        "TC_ATR.0[23].??1",
        mute_if(lambda reset: reset.reset_low >= 45_000),
        f"45,000 cycles.*{NO_ATR}",
        rule="reset.long",
    ),
    Defect("no-atr", "no reset gets an ATR", "TC_ATR.02", mute_if(lambda reset: True), NO_ATR, rule="reset.cold"),
    Defect(
        "reset-ignored",
        "once started, it takes no notice of RST",
        "TC_ATR.0[34]",
        Design(card=IgnoresReset),
        "RST is low",
        rule="reset.ignored",
    ),
    Defect(
        "drives-rst", "it pulls RST low", "TC_ATR.02", Design(card=DrivesRst), "drove RST", rule="contacts.card-drives"
    ),
    Defect(
        "no-warm-atr",
        "a warm reset gets no ATR",
        "TC_ATR.0[34]",
        mute_if(is_warm),
        f"warm reset.*{NO_ATR}",
        rule="reset.warm",
    ),
    Defect(
        "hangs-if-atr-is-cut",
        "a reset during the ATR gets no new ATR",
        "TC_ATR.04",
        Design(card=HangsIfAtrIsCut),
        f"character 3.*{NO_ATR}",
        rule="reset.during-atr",
    ),
]
