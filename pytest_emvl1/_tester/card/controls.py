"""Control sessions: the same card under plainer conditions. Only a crash or a hang in one is a finding."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ..._ics.transaction import Order
from ..._iso7816.apdu import Response
from ..._iso7816.atr import Atr
from ..._iso7816.pps import Pps
from ..._probe.interface import Capability
from ..._record.verdicts import NotApplicable, NotTestable, ProductFailure, Stop
from ..._rules.book import product
from ..._rules.finding import Finding
from ..._trace.events import Trace
from ..script import Script
from .opening import Opener
from .parameters import protocol_without_pps
from .session import Session
from .setup import Pace, Setup
from .t0 import T0Link
from .t1 import T1Link

T = TypeVar("T")
_USUAL_PACE = Pace()


@dataclass
class _Memory:
    """What one card does under the default conditions, so that a run asks it once."""

    atrs: dict[bool, Atr | None] = field(default_factory=dict)
    """By whether the reset is warm."""
    responses: dict[tuple[Order, ...], list[Response] | None] = field(default_factory=dict)


_MEMORIES: dict[int, _Memory] = {}
"""By the identity of the bench, since a vendor's need not be hashable."""


class Controls:
    """Each method ends the case's card session, and gives None or False if the card did not get through."""

    def __init__(self, opener: Opener, bench: object) -> None:
        self._opener, self._session = opener, opener.session
        if id(bench) not in _MEMORIES:
            _MEMORIES[id(bench)] = _Memory()
            weakref.finalize(bench, _MEMORIES.pop, id(bench))
        self._memory = _MEMORIES[id(bench)]
        self._clock_hz: int | None = None

    def usual_atr(self, warm: bool) -> Atr | None:
        if warm not in self._memory.atrs:
            self._memory.atrs[warm] = self._play(lambda opener: opener.reset(Setup(warm)).atr)
        return self._memory.atrs[warm]

    def answers_reset(self, setup: Setup) -> bool:
        return self._play(lambda opener: opener.reset(setup)) is not None

    def replay(
        self,
        setup: Setup,
        protocol: int,
        request: Pps | None,
        orders: Sequence[Order],
        pace: Pace = _USUAL_PACE,
        close: bool = True,
    ) -> list[Response] | None:
        """With no error from the reader."""

        def work(opener: Opener) -> list[Response]:
            opener.session.pacer.set_pace(pace, protocol)
            opener.session.pacer.close = close
            return _transact(opener, opener.reset(setup).atr, protocol, request, orders)

        return self._play(work)

    def usual_responses(self, orders: Sequence[Order]) -> list[Response] | None:
        key = tuple(orders)
        if key not in self._memory.responses:
            self._memory.responses[key] = self._play(lambda opener: self._transact_plainly(opener, orders))
        return self._memory.responses[key]

    def responses_now(self, orders: Sequence[Order]) -> list[Response] | None:
        """Under the default conditions. A verdict rests on them, so the trace shows the session."""
        return self._play(lambda opener: self._transact_plainly(opener, orders), shown=True)

    def _transact_plainly(self, opener: Opener, orders: Sequence[Order]) -> list[Response] | None:
        """In the plainest session that the card and the bench have for the protocol."""
        protocol, record = orders[0].protocol, opener.session.record
        opener.session.pacer.close = self._session.pacer.close
        resets = [
            warm for warm, needed in enumerate((Capability.COLD_RESET, Capability.WARM_RESET)) if record.can(needed)
        ]
        for request in (None, Pps(protocol)):
            for warm in resets:
                atr = opener.reset(Setup(bool(warm))).atr
                if protocol in (atr.protocols if request and not atr.specific_mode else [protocol_without_pps(atr)]):
                    return _transact(opener, atr, protocol, request, orders)
        return None

    def _play(self, work: Callable[[Opener], T], shown: bool = False) -> T | None:
        main, record = self._session, self._session.record
        probe, place = main.script.probe, (record.phase, record.place)
        if record.result.trace.events and not self._clock_hz:
            self._clock_hz = probe.clock_hz
            main.script.at_end(self._restore_clock)
        result = replace(
            record.result, parameters={}, measurements=[], notes=[], trace=Trace(), findings=[], rulings={}
        )
        session = Session(Script(probe, result))
        opener = Opener(session, self._opener.ics)
        opener.default_supply_mv = self._opener.default_supply_mv
        try:
            _leave(main)
            try:
                found: T | None = work(opener)
            except (Stop, NotApplicable, NotTestable):
                found = None
            _leave(session)
        except ProductFailure as failure:
            found = None
            session.hear_out()
            if failure.rule.id in product.GRAVE:
                main.keep(Finding(failure.rule.id, f"In a control session under plainer conditions: {failure}"))
        record.phase, record.place = place
        if shown:
            main.script.trace.events += result.trace.events
        return found

    def _restore_clock(self) -> None:
        """The probe ends at the clock of a control session, and the trace needs that of the case."""
        self._session.script.trace.clock_hz = self._clock_hz


def _transact(opener: Opener, atr: Atr, protocol: int, request: Pps | None, orders: Sequence[Order]) -> list[Response]:
    link = opener.open(T1Link if protocol else T0Link, atr, request)
    if isinstance(link, T1Link) and opener.session.record.can(Capability.CHARACTERS):
        link.exchange_ifs()
    return [link.transmit(order) for order in orders]


def _leave(session: Session) -> None:
    if session.powered:
        session.hear_out()
        session.deactivate()
