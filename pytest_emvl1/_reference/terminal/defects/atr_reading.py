"""Faults in receiving an ATR, and in what follows its rejection."""

from fractions import Fraction

from ...._iso7816.atr import Atr
from ...._iso7816.character import TS_DIRECT, TS_INVERSE, Etu
from ...._line.actions import Heard
from ...._line.port import Task
from ..atr_reader import AtrReader
from ..atr_rules import AtrRules, Parameters
from ..slot import SessionEnd, Slot
from ..terminal import Terminal
from .catalogue import Catalogue

catalogue = Catalogue()

ACCEPTED = r"must (begin a warm reset|deactivate)\. It sent"
"""The symptom of an ATR that should have been rejected."""
REJECTED = "set RST low"
COLD_REJECTIONS = "1CE.06[024579] 1CE.07[13579]"
WARM_REJECTIONS = "1CE.06[1368] 1CE.07[02468] 1CE.080"


@catalogue.part("inverse-ts-unknown", "atr.accept", "1CE.017.0[1-4] 1CE.018.0[13-6]", REJECTED + "|deactivated")
class DirectOnly(AtrReader):
    """Knows the direct convention only."""

    def recognise_ts(self, heard: Heard) -> int | None:
        return TS_DIRECT if heard.value == TS_DIRECT else None


@catalogue.part(
    "inverse-for-atr-only", "character.convention", "1CE.017.0[1-4] 1CE.018.0[13-6]", "inverse convention", pps=False
)
class InverseForAtrOnly(AtrRules):
    """Reads an inverse ATR, then goes back to the direct convention."""

    def parameters(self) -> Parameters:
        return super().parameters()._replace(inverse=False)


@catalogue.part("convention-kept-over-warm-reset", "atr.accept", "1CE.037", REJECTED + "|did nothing")
class KeepsConvention(Slot):
    """Keeps the convention of the cold ATR for the warm one."""

    def set_speed(self, etu: Etu, inverse: bool) -> None:
        super().set_speed(etu, self.port.inverse if self.warm else inverse)


@catalogue.part("ts-unchecked", "atr.reject-ts", "1CE.05[89] SWEEP.302.00", ACCEPTED)
class AnyTs(AtrReader):
    """Takes the convention from one bit of TS, and checks nothing else in it."""

    def recognise_ts(self, heard: Heard) -> int | None:
        return TS_DIRECT if heard.value & 0x10 else TS_INVERSE


@catalogue.part("atr-parity-unchecked", "atr.reject-parity", "1CE.05[67]", ACCEPTED)
class AnyParity(AtrReader):
    """Overlooks parity errors in the ATR."""

    def parity_is_good(self, heard: Heard) -> bool:
        return True


@catalogue.part("tck-unchecked", "atr.reject-tck", "1CE.08[12].01 SWEEP.302.15", ACCEPTED)
class AnyTck(AtrReader):
    """Does not verify TCK."""

    def tck_is_good(self, atr: Atr) -> bool:
        return True


@catalogue.part("tck-not-awaited", "atr.gap-timer-long", "1CE.08[12].00", ACCEPTED)
class TckOptional(AnyTck):
    """Takes an ATR as complete without its TCK."""

    def read_character(self, so_far: Atr) -> Task[Heard]:
        if len(so_far.raw) + 1 < so_far.announced_length or not any(so_far.protocols):
            return (yield from super().read_character(so_far))
        return (yield from self.slot.receive(self.slot.last_start + self.slot.cycles(24))) or Heard(0, 0, True)


@catalogue.part("atr-buffer-too-short", "atr.accept", "1CE.019 1CE.020", REJECTED)
class ShortBuffer(AtrRules):
    """Has room for an ATR of 31 characters."""

    def is_acceptable(self) -> bool:
        return len(self.atr.raw) < 32 and super().is_acceptable()


@catalogue.part("atr-overrun-unnoticed", "atr.reject-overrun", "1CE.060.01 1CE.061", ACCEPTED)
class IgnoresOverrun(AtrReader):
    """Does not notice a character after the announced end of the ATR, though its ICS says so."""

    def overruns(self) -> Task[bool]:
        yield from super().overruns()
        return False


@catalogue.part("cold-rejection-deactivates", "atr.warm-reset-due", COLD_REJECTIONS, "warm reset. It deactivated")
class NoWarmReset(Terminal):
    """Deactivates on an unsupported cold ATR, without trying a warm reset."""

    def reset_again(self) -> Task[None]:
        yield from ()
        raise SessionEnd


@catalogue.part("warm-rejection-resets-again", "atr.deactivation-due", WARM_REJECTIONS, "makes it a warm reset")
class ResetsAgain(Terminal):
    """Answers an unsupported warm ATR with another warm reset."""

    def answer_to_reset(self) -> Task[Parameters | None]:
        parameters = yield from super().answer_to_reset()
        if self.slot.warm and not parameters:
            yield from self.reset_again()
        return parameters


@catalogue.part("broken-atr-gets-warm-reset", "atr.deactivation-due", "1CE.05[02468] 1CE.081", "makes it a warm reset")
class ResetsBrokenCard(AtrReader):
    """Tries a warm reset after a late or damaged cold ATR, where it must deactivate."""

    def read(self) -> Task[AtrRules | None]:
        try:
            return (yield from super().read())
        except SessionEnd:
            return None


@catalogue.part("warm-reset-early-1-cycle", "atr.rejection-early", "1CE.060 1CE.064", "1 cycle early")
class ResetsBeforeT0(AtrReader):
    """Begins a warm reset 1 cycle before it can have T0."""

    def read(self) -> Task[AtrRules | None]:
        if self.slot.warm:
            return (yield from super().read())
        yield from self.read_ts()
        self.slot.port.wait_until(self.ts_start + self.slot.cycles(Fraction("21.5")) - 1)
        return None
