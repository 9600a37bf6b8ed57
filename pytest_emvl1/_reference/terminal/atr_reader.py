"""Receiving an ATR."""

from fractions import Fraction
from functools import cached_property

from ..._iso7816.atr import Atr, parse_atr
from ..._iso7816.character import INITIAL_ETU, OTHER_CONVENTION, TS_DIRECT, TS_INVERSE
from ..._line.actions import Heard
from ..._line.port import Task
from ..._trace.events import Contact
from .atr_rules import AtrRules
from .slot import SessionEnd, Slot, Timeout

SHORTEST_SPACING = Fraction("11.8")
REJECTION_DEADLINE = 24_000
GAP_DEADLINE = 14_400
MAX_LENGTH = 33


class AtrReader:
    """Reads the answer to one reset. A fault of the card itself, rather than of its ATR, ends the session."""

    def __init__(self, slot: Slot, rules: type[AtrRules]) -> None:
        self.slot, self.tuning, self.rules = slot, slot.tuning, rules
        self.ts_start = 0
        self.deaf_time = slot.deaf_times(SHORTEST_SPACING, 0)[0]

    def read(self) -> Task[AtrRules | None]:
        """The accepted ATR, or None once it is time to act on its rejection."""
        atr = parse_atr(bytes([(yield from self.read_ts())]))
        damaged = False
        while len(atr.raw) < min(atr.announced_length, MAX_LENGTH):
            heard = yield from self.read_character(atr)
            damaged |= not self.parity_is_good(heard)
            if damaged and self.tuning.signals_error_in_atr:
                yield from self.signal_error()
                break
            atr = parse_atr(atr.raw + bytes([heard.value]))
            if self.tuning.rejects_atr_early and (damaged or self.judge(atr).has_bad_byte()):
                break
        if damaged or not self.tck_is_good(atr):
            raise self.reject_card()
        if len(atr.raw) == atr.announced_length and not (yield from self.overruns()):
            rules = self.judge(atr)
            if rules.is_acceptable():
                return rules
        self.reject_card()
        return None

    def judge(self, atr: Atr) -> AtrRules:
        return self.rules(self.slot.ics, self.tuning, atr, self.slot.warm)

    def read_ts(self) -> Task[int]:
        slot = self.slot
        reset = slot.port.now
        earliest, latest = (380, 42_000) if slot.tolerant else (400, 40_000)
        timeout = slot.timeout(self.tuning.atr_start, reset + latest, reset + 42_000 + self.tuning.clock_hz // 20)
        heard = yield from slot.receive(timeout.expiry, reset + earliest + self.tuning.listens_for_atr.at(INITIAL_ETU))
        if not heard:
            raise self.give_up(timeout.action)
        self.ts_start = heard.start
        ts = self.recognise_ts(heard)
        if ts is None:
            raise self.reject_card()
        slot.set_speed(INITIAL_ETU, inverse=ts == TS_INVERSE)
        return ts

    def recognise_ts(self, heard: Heard) -> int | None:
        """The UART is in direct convention, where an inverse TS reads as 03 with wrong parity."""
        known = {(TS_DIRECT, True): TS_DIRECT, (OTHER_CONVENTION[TS_INVERSE], False): TS_INVERSE}
        return known.get((heard.value, heard.parity_ok))

    def read_character(self, so_far: Atr) -> Task[Heard]:
        slot, tuning = self.slot, self.tuning
        last, gap_end = slot.last_start, slot.last_start + slot.cycles(10_080 if slot.tolerant else 9_600)
        if len(so_far.raw) + 1 == so_far.announced_length and any(so_far.protocols):
            timer, deadline = tuning.missing_tck, last + slot.cycles(GAP_DEADLINE)
        else:
            timer, deadline = tuning.atr_gap, max(gap_end, self.ts_start + slot.cycles(GAP_DEADLINE))
        whole = self.duration_timeout
        expiry = min(slot.place(timer.expiry, gap_end, deadline), whole.expiry)
        if heard := (yield from slot.receive(expiry, last + self.deaf_time)):
            return heard
        raise self.give_up(min(slot.timeout(timer, gap_end, deadline).action, whole.action))

    @cached_property
    def duration_timeout(self) -> Timeout:
        slot, ts = self.slot, self.ts_start
        latest_start = slot.cycles((20_160 if slot.tolerant else 19_200) - 12)
        return slot.timeout(self.tuning.atr_duration, ts + latest_start, ts + slot.cycles(REJECTION_DEADLINE))

    def give_up(self, time: int) -> SessionEnd:
        self.slot.port.wait_until(time)
        return SessionEnd()

    def parity_is_good(self, heard: Heard) -> bool:
        return heard.parity_ok

    def signal_error(self) -> Task[None]:
        """I/O stays low if the terminal deactivates before the signal is over."""
        slot, tuning = self.slot, self.tuning
        slot.port.wait_until(slot.last_start + slot.cycles(tuning.signal_start))
        yield from slot.port.set(Contact.IO, False)
        end = slot.port.now + slot.cycles(tuning.signal_length)
        if end <= slot.place(tuning.atr_rejection, self.ts_start, self.ts_start + slot.cycles(REJECTION_DEADLINE)):
            slot.port.wait_until(end)
            yield from slot.port.set(Contact.IO, True)

    def tck_is_good(self, atr: Atr) -> bool:
        return atr.tck_ok

    def overruns(self) -> Task[bool]:
        slot = self.slot
        if not slot.ics.detects_atr_overrun:
            return False
        return bool((yield from slot.receive(slot.last_start + slot.cycles(self.tuning.overrun_watch))))

    def reject_card(self) -> SessionEnd:
        return self.slot.end_session(self.tuning.atr_rejection, self.ts_start, REJECTION_DEADLINE)
