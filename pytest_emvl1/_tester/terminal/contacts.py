"""The criteria of the card-session cases, on the changes of the contacts during the last insertion."""

from fractions import Fraction

from ..._probe.interface import Capability
from ..._probe.steps import Await
from ..._rules import sequence, spans
from ..._rules.book import contacts
from ..._trace.events import Contact, Insertion, Level, Side
from .session import Session


class ContactChecks:
    """Each check first plays what is queued."""

    def __init__(self, session: Session) -> None:
        self._session, self._limits, self._gauge = session, session.limits, session.monitor.gauge

    def activation(self) -> None:
        levels, gauge = self._levels(), self._gauge
        if not levels:
            return
        before_reset = levels[: self._index(levels, Contact.RST, True) + 1]
        high: dict[Contact, int] = {}
        for time, contact, level, _ in before_reset:
            if level and contact is not Contact.VCC and Contact.VCC not in high:
                sequence.rose_before(gauge, contact, Contact.VCC, time)
            if level:
                high[contact] = time
            else:
                high.pop(contact, None)
                if contact is not Contact.IO:
                    sequence.fell_while_activating(gauge, contact, time)
        for contact in (missing := [contact for contact in (Contact.CLK, Contact.IO) if contact not in high]):
            sequence.rose_before(gauge, Contact.RST, contact, high[Contact.RST])
        if not missing:
            self._io_release(spans.COLD_IO_RELEASE, high[Contact.CLK], high[Contact.IO])

    def cold_reset(self) -> None:
        if levels := self._levels():
            rise = self._index(levels, Contact.RST, True)
            starts = [level.time for level in levels[:rise] if level.contact is Contact.CLK and level.high]
            if starts:
                self._gauge.interval(spans.COLD_RESET, starts[-1], levels[rise].time, *self._limits.reset_low_cycles)
            else:
                sequence.rose_before(self._gauge, Contact.RST, Contact.CLK, levels[rise].time)

    def warm_reset(self) -> None:
        levels, gauge = self._levels(), self._gauge
        if not levels:
            return
        fall = self._index(levels, Contact.RST, False)
        during = levels[fall : fall + self._index(levels[fall:], Contact.RST, True) + 1]
        gauge.interval(spans.WARM_RESET, during[0].time, during[-1].time, *self._limits.reset_low_cycles)
        released: int | None = during[0].time
        for time, contact, high, _ in during[1:-1]:
            if contact is Contact.IO:
                released = time if high else None
            elif not high:
                sequence.fell_in_warm_reset(gauge, contact, time)
        if released is None:
            text = "I/O must be released during a warm reset. It was low when RST rose."
            gauge.breach(contacts.IO_RELEASE, text, during[-1].time)
        else:
            self._io_release(spans.WARM_IO_RELEASE, during[0].time, released)

    def deactivation(self) -> None:
        """The monitor has seen to RST and CLK. This adds I/O, how long it took, and that the contacts stay low."""
        session, limits, gauge = self._session, self._limits, self._gauge
        if not self._levels():
            return
        watch = session.patience.cycles(limits.power_down_ms + limits.stays_off_ms)
        session.script.queue(Await(Contact.RST, True, watch), lambda outcome: session.monitor.see(outcome.events))
        levels = self._levels()
        fall = levels[self._index(levels, Contact.RST, False)].time
        off = self._index(levels, Contact.VCC, False)
        most, off_at = session.patience.cycles(limits.power_down_ms), levels[off].time
        gauge.interval(
            spans.POWER_DOWN, fall, off_at, None, most, Fraction(session.patience.cycles(1_000), 1_000), unit="ms"
        )
        # I/O may follow VCC down (tP3). That takes no time on an exact bench, and until tP1 ends on a real one.
        settled = [one for one in levels if one.time <= fall + most] if session.script.probe.accuracy else levels[:off]
        if [level.high for level in settled if level.contact is Contact.IO][-1:] == [True]:
            sequence.fell_before(gauge, Contact.VCC, Contact.IO, off_at)
        elif any(level.contact is Contact.IO for level in settled[off:]):
            session.record.lean_on("I/O after VCC", "I/O followed VCC down, within 100 ms of the fall of RST.")
        for level in levels[off:]:
            if level.high and level.time <= off_at + session.patience.cycles(limits.stays_off_ms):
                text = f"Every contact must stay low for {limits.stays_off_ms} ms after VCC goes off."
                gauge.breach(contacts.STAY_OFF, f"{text} {level.contact} went high.", level.time)

    def io_low_before_vcc(self) -> None:
        """Stricter than `deactivation`: I/O may not follow VCC down."""
        if levels := self._levels():
            off = self._index(levels, Contact.VCC, False)
            by_then = levels[off].time + self._session.script.probe.accuracy
            settled = levels[:off] + [level for level in levels[off:] if levels[off].time < by_then >= level.time]
            if [level.high for level in settled if level.contact is Contact.IO][-1:] == [True]:
                sequence.fell_before(self._gauge, Contact.VCC, Contact.IO, levels[off].time)

    def _levels(self) -> list[Level]:
        """Empty on a bench that does not see them."""
        session = self._session
        session.sync()
        session.record.must_observe(Capability.CONTACTS)
        levels: list[Level] = []
        for event in reversed(session.script.trace.events if session.record.can(Capability.CONTACTS) else []):
            if isinstance(event, Insertion):
                break
            if isinstance(event, Level) and event.side is Side.TERMINAL:
                levels.append(event)
        return levels[::-1]

    @staticmethod
    def _index(levels: list[Level], contact: Contact, high: bool) -> int:
        return next(index for index, level in enumerate(levels) if (level.contact, level.high) == (contact, high))

    def _io_release(self, span: spans.Span, since: int, released: int) -> None:
        self._gauge.interval(span, since, max(since, released), None, self._limits.io_release_cycles)
