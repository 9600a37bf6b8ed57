"""`card.pps`: the steps of a case that is about PPS."""

from collections.abc import Callable, Mapping
from typing import NoReturn

from ..._iso7816.atr import Atr
from ..._iso7816.octets import checksum
from ..._iso7816.pps import Pps, parse_pps, pps_length
from ..._probe.interface import Capability
from ..._record.verdicts import NotApplicable
from ..._rules.book import pps as rules
from ..._rules.finding import Phase
from ..record import Exact
from . import pps, resets
from .session import Session
from .turns import Demand


class Negotiation:
    def __init__(
        self, session: Session, give_atr: Callable[[], Atr], enter: Callable[[Atr, Pps | None, bool], None]
    ) -> None:
        self._session, self._give_atr, self._enter = session, give_atr, enter

    def start(self) -> Pps | None:
        """Give the case's ATR, and take the terminal's request. Without one, the protocol begins."""
        self._session.record.must_produce(Capability.TIMING)
        with self._session.phase(Phase.OPENING):
            self._atr = self._give_atr()
        if self._session.ics.edition == "emv96" and self._atr.interface.get("TA1", 0x11) != 0x11:
            window = self._session.timing.after_bad_atr().relaxed()
            if self._session.peek(Demand("accept the ATR or reject it", window=window, may_reset=True)) is None:
                raise NotApplicable("the terminal rejected a TA1 other than 11, as EMV96 lets it")
        request = pps.take_request(self._session, self._atr, strictly=True)
        if request:
            self._request = request
        else:
            self._enter(self._atr, None, True)
        return request

    def answer(self, response: Pps, *, gaps: Mapping[int, Exact] = {}) -> None:
        """Give a response that the terminal must accept, and go on with its protocol and speed."""
        pps.send_response(self._session, response, gaps)
        self._enter(self._atr, response, True)

    def answer_badly(self, raw: bytes) -> None:
        """Give a response that is faulty, unsuccessful, short or empty, and demand that the session ends."""
        session = self._session
        if len(raw) < 2 or len(raw) < pps_length(raw[1]):
            fault, rule = "that is cut short", rules.TIMER_LONG
        elif checksum(raw):
            fault, rule = "with a wrong PCK", rules.REJECT_PCK
        elif parse_pps(raw).protocol != self._request.protocol:
            fault, rule = "for another protocol", rules.REJECT_PROTOCOL
        else:
            fault, rule = "with another PPS1", rules.REJECT_PPS1
        if raw:
            pps.send_bad_response(session, raw, fault, rule)
        resets.expect_end_of_session(session, session.timing.after_bad_pps(rule))

    def was_not_requested(self) -> NoReturn:
        """End the case as not applicable: a terminal need not negotiate."""
        self._session.sync()
        ta1 = self._atr.interface.get("TA1", 0x11)
        raise NotApplicable(f"the terminal sent no PPS request that this subcase needs for TA1 = {ta1:02X}, as it may")
