"""The criteria of the card-session cases, on the changes of the contacts during the last insertion."""

from fractions import Fraction

from ..._probe.interface import Capability
from ..._probe.steps import Await
from ..._record.verdicts import ProductFailure
from ..._trace.events import Contact, Insertion, Level, Side
from ..record import Exact, miss, span
from .session import Session

_ACTIVATION = (
    "The terminal must activate in order: VCC on with the other contacts low, "
    "then CLK, with I/O released within 200 cycles, then RST high."
)


class ContactChecks:
    """Each check first plays what is queued."""

    def __init__(self, session: Session) -> None:
        self._session, self._limits = session, session.limits

    def activation(self) -> None:
        levels = self._levels()
        if not levels:
            return
        before_reset = levels[: self._index(levels, Contact.RST, True) + 1]
        high: dict[Contact, int] = {}
        for time, contact, level, _ in before_reset:
            if contact is not Contact.VCC and Contact.VCC not in high:
                raise ProductFailure(f"{_ACTIVATION} {contact} went high before VCC.", time)
            if level:
                high[contact] = time
            elif contact is Contact.IO:
                del high[contact]
            else:
                raise ProductFailure(f"{_ACTIVATION} {contact} went off again.", time)
        if missing := [contact for contact in (Contact.CLK, Contact.IO) if contact not in high]:
            raise ProductFailure(f"{_ACTIVATION} RST went high before {missing[0]}.", high[Contact.RST])
        self._io_release(high[Contact.CLK], high[Contact.IO], "CLK starts")

    def cold_reset(self) -> None:
        if levels := self._levels():
            rise = self._index(levels, Contact.RST, True)
            starts = [level.time for level in levels[:rise] if level.contact is Contact.CLK and level.high]
            if not starts:
                raise ProductFailure("The terminal must start CLK before it raises RST. It did not.", levels[rise].time)
            self._reset_low(starts[-1], levels[rise].time, "CLK starts")

    def warm_reset(self) -> None:
        levels = self._levels()
        if not levels:
            return
        fall = self._index(levels, Contact.RST, False)
        during = levels[fall : fall + self._index(levels[fall:], Contact.RST, True) + 1]
        self._reset_low(during[0].time, during[-1].time, "RST falls")
        released: int | None = during[0].time
        for time, contact, high, _ in during[1:-1]:
            if contact is not Contact.IO:
                raise ProductFailure(f"VCC and CLK must stay on during a warm reset. {contact} went off.", time)
            released = time if high else None
        if released is None:
            raise ProductFailure("I/O must be released during a warm reset. It was low when RST rose.", during[-1].time)
        self._io_release(during[0].time, released, "RST falls")

    def deactivation(self) -> None:
        """The monitor has seen to RST and CLK. This adds I/O, how long it took, and that the contacts stay low."""
        session, limits = self._session, self._limits
        if not self._levels():
            return
        watch = session.cycles(limits.power_down_ms + limits.stays_off_ms)
        session.script.queue(Await(Contact.RST, True, watch), lambda outcome: session.monitor.see(outcome.events))
        levels = self._levels()
        fall = levels[self._index(levels, Contact.RST, False)].time
        off = self._index(levels, Contact.VCC, False)
        most, off_at = session.cycles(limits.power_down_ms), levels[off].time
        demand = "switch VCC off {} of setting RST low"
        self._measure("Power-down time", fall, off_at, None, most, demand, "ms", Fraction(session.cycles(1_000), 1_000))
        # I/O may follow VCC down (tP3). That takes no time on an exact bench, and until tP1 ends on a real one.
        settled = [one for one in levels if one.time <= fall + most] if session.script.probe.accuracy else levels[:off]
        if [level.high for level in settled if level.contact is Contact.IO][-1:] == [True]:
            raise ProductFailure("I/O must be low once VCC is off. VCC went off before I/O.", off_at)
        for level in levels[off:]:
            if level.high and level.time <= off_at + session.cycles(limits.stays_off_ms):
                raise ProductFailure(
                    f"Every contact must stay low for {limits.stays_off_ms} ms after VCC goes off. "
                    f"{level.contact} went high.",
                    level.time,
                )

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

    def _reset_low(self, since: int, rise: int, origin: str) -> None:
        self._measure("RST low time", since, rise, *self._limits.reset_low_cycles, f"raise RST {{}} after {origin}")

    def _io_release(self, since: int, released: int, origin: str) -> None:
        most = self._limits.io_release_cycles
        self._measure("I/O release", since, max(since, released), None, most, f"release I/O {{}} after {origin}")

    def _measure(
        self,
        name: str,
        origin: int,
        at: int,
        low: int | None,
        high: int,
        demand: str,
        unit: str = "cycles",
        scale: Exact = 1,
    ) -> None:
        if not self._session.record.measure(name, origin, at, low, high, unit, scale):
            raise ProductFailure(
                f"The terminal must {demand.format(span(low, high, unit, scale))}. "
                f"It did so after {miss(at - origin, low, high, unit, scale)}.",
                at,
            )
