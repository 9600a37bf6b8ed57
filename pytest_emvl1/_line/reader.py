"""A probe that plays the reader to a card in virtual time."""

from bisect import bisect_left

from .._iso7816.atr import parse_atr
from .._iso7816.character import INITIAL_ETU, OTHER_CONVENTION, TS_INVERSE
from .._probe.steps import Activate, Deactivate, Ending, Receive, ReceiveAtr, Step, WarmReset
from .._record.verdicts import BenchError, ProductFailure
from .._rules.book import card
from .._trace.events import Contact, Level, Side
from .actions import AwaitReset, Drive, Interrupted, Reset, Transmit
from .probe import VirtualProbe

MAX_INTERRUPTIONS = 1_000
_CONTACT_DELAY = 100
_TS_AND_T0 = 2


class VirtualReader(VirtualProbe):
    """`start_product` gives one insertion of a card, whose first action is `AwaitReset`."""

    caveats = ("The line is simulated: the card is told its supply voltage and clock frequency as numbers.",)
    _own_side, _product_side = Side.TERMINAL, Side.CARD
    _awaits_ts = False

    def _play_own_role(self, step: Step) -> Ending:
        if type(step) is ReceiveAtr:
            return self._receive_atr(step)
        if type(step) is Activate:
            self._supply_mv, self.clock_hz = step.supply_mv, step.clock_hz
            self._set(Contact.VCC, True, self._now)
            self._set(Contact.CLK, True, self._now + _CONTACT_DELAY)
            self._set(Contact.IO, True, self._now)
            self._raise_reset(step.reset_low, warm=False)
        elif type(step) is WarmReset:
            self._lower_reset(step.after)
            self._raise_reset(step.reset_low, warm=True)
        elif type(step) is Deactivate:
            self._lower_reset(step.after)
            for contact in (Contact.CLK, Contact.IO, Contact.VCC):
                self._set(contact, False, self._now + _CONTACT_DELAY)
            program, self._program, self._action = self._program, None, None
            if program:
                program.close()
        else:
            raise BenchError(f"This reader has no step {type(step).__name__}.")
        return Ending.COMPLETE

    def _set(self, contact: Contact, high: bool, time: int) -> None:
        self._now = time
        (self._high.add if high else self._high.discard)(contact)
        self._events.append(Level(time, contact, high))

    def _lower_reset(self, after: int) -> None:
        fall = max(self._anchor + after, self._now)
        while self._advance(fall - 1):
            pass
        self._report(bisect_left(self._unclaimed.starts, fall))
        self._unclaimed.keep(0)
        self._waveform.cut(fall)
        self._set(Contact.RST, False, fall)
        if Contact.IO not in self._high:
            self._drive(Drive(fall, Contact.IO, True))

    def _raise_reset(self, reset_low: int, warm: bool) -> None:
        self._interrupt()
        self._set(Contact.RST, True, self._now + reset_low)
        self._anchor, self._etu, self._inverse, self._awaits_ts = self._now, INITIAL_ETU, False, True
        self._action, self._reply = None, Reset(self._now, warm, self._supply_mv, self.clock_hz or 0, reset_low)

    def _interrupt(self) -> None:
        """Bring the card to `AwaitReset`, or to its end."""
        for _ in range(MAX_INTERRUPTIONS):
            if type(self._peek()) is AwaitReset or not self._program:
                return
            try:
                self._action = self._program.throw(Interrupted())
            except (StopIteration, Interrupted):
                self._program = self._action = None
        raise ProductFailure(
            "RST is low, and the card goes on instead of waiting for it.",
            self._epoch + self._now,
            rule=card.RESET_IGNORED,
        )

    def _receive_atr(self, step: ReceiveAtr) -> Ending:
        start = Receive(min(_TS_AND_T0, step.most), step.timeout, step.gap_timeout)
        return self._receive(start, lambda atr: min(parse_atr(atr).announced_length, step.most))

    def _transmit(self, action: Transmit) -> None:
        if self._awaits_ts:
            self._awaits_ts = False
            self._inverse = (action.data[0] if action.inverse else OTHER_CONVENTION[action.data[0]]) == TS_INVERSE
        super()._transmit(action)

    def _drive(self, action: Drive) -> None:
        if action.contact is not Contact.IO:
            raise ProductFailure(
                f"A card may drive I/O alone. It drove {action.contact}.",
                self._epoch + action.time,
                rule=card.DRIVES_CONTACT,
            )
        super()._drive(action)
