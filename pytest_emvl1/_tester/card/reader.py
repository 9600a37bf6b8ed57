"""The `reader` fixture."""

from collections.abc import Callable

from ..._ics.model import CardIcs
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.octets import spaced
from ..._iso7816.pps import Pps
from ..._probe.interface import Capability, Criterion
from ..._record.verdicts import NotApplicable, NotTestable
from ..._rules.book import card
from ..._rules.finding import Phase
from ..._rules.rule import Rule
from ..script import Script
from . import limits, public
from .controls import Controls
from .diagnosis import Diagnosis, StartAgain
from .link import AnyLink, Link
from .opening import Opener
from .parameters import DEFAULT_TA1, offers_pps, protocol_without_pps, protocols_offered, ta1_of
from .resets import Answer, atr_name
from .responses import compare_responses
from .session import Session
from .setup import Pace, Setup, Turn
from .t0 import T0Link
from .t1 import T1Link

DEFAULT_SETUP, DEFAULT_PACE = Setup(), Pace()


class Reader(public.Reader):
    """The public reader, and what the IAS suite needs beyond it."""

    def __init__(self, script: Script, ics: CardIcs, bench: object) -> None:
        self._session, self._record, self._probe = Session(script), script.record, script.probe
        self._opener = Opener(self._session, ics)
        self._controls = Controls(self._opener, bench)
        self._diagnosis = Diagnosis(self._opener, self._controls)
        self._session.explain = self._diagnosis.explain
        self._needed: tuple[Capability, ...] = ()
        self._selects = False
        self._offered: set[int] = set()
        self._links: list[tuple[Link, str]] = []

    def conclude(self) -> None:
        """The case has run to its end."""
        self._session.deactivate()
        self._session.enter(Phase.OWN)
        for link, conditions in self._links:
            compare_responses(self._session, link, self._controls, conditions)

    def must_observe(self, *capabilities: Capability) -> None:
        for capability in capabilities:
            self._record.must_observe(capability)

    def needs(self, *capabilities: Capability) -> None:
        """Without these of the bench the case can judge nothing, so it leaves the card alone."""
        self._needed += capabilities

    def is_about(self, criterion: Criterion) -> None:
        """Have the record say so if the card's port turns out to be one that cannot fail this."""

        def note() -> None:
            if why := self._probe.why_cannot_fail(criterion):
                self._record.note(why)

        self._session.script.at_end(note)

    def lean_on(self, ruling: tuple[str, str]) -> None:
        self._record.lean_on(*ruling)

    def select_second_protocol(self, case: str) -> None:
        """Play this case with a PPS request that names a protocol and no rate, where it would not apply otherwise."""
        self._selects, self._session.case = True, case

    def reset(self, setup: Setup = DEFAULT_SETUP) -> Answer:
        self._check_bench(setup)
        return self._noted(self._reset(setup))

    def warm_reset(self) -> Answer:
        self._record.must_produce(Capability.WARM_RESET)
        return self._noted(self._opener.warm_reset())

    def interrupt_atr(self, setup: Setup, characters: int, after: int) -> Answer:
        """Make a warm reset `after` etu from the start of the last of so many characters of the cold ATR."""
        self.needs(Capability.COLD_RESET, Capability.WARM_RESET, Capability.TIMING)
        self._check_bench(setup)
        if (length := len(self._opener.cold_reset(setup, characters).raw)) < characters:
            raise NotApplicable(f"applies to a cold ATR of {characters} characters or more; this one has {length}")
        return self._noted(self._opener.cut_atr_short(characters, after))

    def deactivate(self) -> None:
        self._session.deactivate()

    def start_t0(self, setup: Setup = DEFAULT_SETUP, pace: Pace = DEFAULT_PACE) -> T0Link:
        return self.start(T0Link, setup, pace)

    def start_t1(
        self,
        setup: Setup = DEFAULT_SETUP,
        pace: Pace = DEFAULT_PACE,
        ifsd: int | None = limits.IFSD,
        ifs_phase: Phase = Phase.OPENING,
    ) -> T1Link:
        """With `ifsd` None, the session does not open with S(IFS request)."""
        link = self.start(T1Link, setup, pace)
        if ifsd and self._record.can(Capability.CHARACTERS):
            self._session.enter(ifs_phase)
            self._diagnosis.may_start_again = True
            try:
                link.exchange_ifs(ifsd)
            except StartAgain:
                return self.start_t1(setup, pace, ifsd, ifs_phase)
            self._diagnosis.may_start_again = False
            self._session.enter(Phase.OWN)
        return link

    def start(self, kind: type[AnyLink], setup: Setup, pace: Pace = DEFAULT_PACE) -> AnyLink:
        """Reset, and negotiate if `setup` has it."""
        protocol, session = kind.protocol, self._session
        session.pacer.set_pace(pace, protocol)
        if pace != DEFAULT_PACE:
            self.needs(Capability.BIT_EDGES if pace.shifts else Capability.TIMING)
        atr = self._reset_if(setup, lambda atr: self._require_protocol(atr, protocol, setup), setup.pps)
        request = Pps(protocol, None if self._selects else ta1_of(atr)) if setup.pps else None
        link = self._open(kind, atr, request)
        if self._declined(request):
            self._record.note("The card left PPS1 out of its response, so the session kept F=372 and D=1.")
        session.enter(Phase.OWN)
        return link

    def reset_for_pps(self, setup: Setup, ta1: int | None = None) -> Atr:
        """Reset a card whose ATR must leave a rate to negotiate: that of `ta1`, if it is given."""

        def require(atr: Atr) -> None:
            _require_negotiable(atr, setup)
            if atr.protocols[0] not in (0, 1):
                raise NotApplicable(f"applies to T=0 and T=1; the {atr_name(setup.warm)} gives T={atr.protocols[0]}")
            if ta1 not in (None, ta1_of(atr)):
                raise NotApplicable(f"applies when TA1 = {ta1:02X}; the ATR has TA1 = {ta1_of(atr):02X}")

        self.needs(Capability.CHARACTERS)
        atr = self._reset_if(setup, require, None)
        self._session.enter(Phase.OWN)
        return atr

    def negotiate(self, atr: Atr, request: Pps) -> Link:
        """The card must agree to the rate of the request."""
        link = self._open(T1Link if request.protocol else T0Link, atr, request)
        if self._declined(request):
            self._session.find(
                card.PPS_OFFERED_RATE, "agree to this rate", "It left PPS1 out, which keeps F=372 and D=1."
            )
        if isinstance(link, T1Link):
            link.exchange_ifs()
        return link

    def send_bad_pps(self, request: bytes, fault: str, rule: Rule) -> None:
        """The card must not answer."""
        self._session.send(request, f"a PPS request {fault}", Turn.AFTER_ATR, if_cut=rule)
        self._session.expect_silence(rule, "after an invalid PPS request")
        self.deactivate()

    def _check_bench(self, setup: Setup) -> None:
        self._opener.check_conditions(setup)
        self._opener.check_reset(setup)
        for capability in self._needed:
            self._record.must_produce(capability)

    def _reset(self, setup: Setup) -> Answer:
        self._diagnosis.may_start_again = True
        try:
            answer = self._opener.reset(setup)
        except StartAgain:
            return self._reset(setup)
        self._diagnosis.may_start_again = False
        return answer

    def _reset_if(self, setup: Setup, require: Callable[[Atr], None], pps: bool | None) -> Atr:
        """Reset for a case that applies to some ATRs only. That is settled before what the bench lacks.

        Where the bench may lack something, the card's usual ATR settles it, and the card is left alone.
        """

        def settle(atr: Atr | None) -> None:
            if atr:
                self._note(atr, setup.warm)
                require(atr)
            if not is_sure:
                self._check_bench(setup)
            if atr and pps is not None:
                self._check_own_pps(atr, pps)

        self._session.enter(Phase.OPENING)
        self._opener.check_reset(setup)
        try:
            self._check_bench(setup)
            is_sure = self._record.can(Capability.CHARACTERS)
        except NotTestable:
            is_sure = False
        if not is_sure:
            settle(self._controls.usual_atr(setup.warm))
        atr = self._reset(setup).atr
        settle(atr)
        return atr

    def _check_own_pps(self, atr: Atr, pps: bool) -> None:
        if not self._record.can(Capability.CHARACTERS) and offers_pps(atr) and self._probe.sends_pps is not pps:
            cure = ": add ,pps=yes or ,pps=no to the bench to say which" * (self._probe.sends_pps is None)
            raise NotTestable(f"this bench's reader decides by itself whether to send a PPS request{cure}")

    def _require_protocol(self, atr: Atr, protocol: int, setup: Setup) -> None:
        name, first = atr_name(setup.warm), protocol_without_pps(atr)
        is_second = protocol != first and protocol in atr.protocols and not atr.specific_mode
        is_extra = is_second and not (offers_pps(atr) and rate_factors(ta1_of(atr)))
        if self._selects:
            if not is_extra:
                raise NotApplicable(f"applies when the {name} offers T={protocol} second, and no rate to negotiate")
        elif is_extra and protocol == 1:
            raise NotApplicable(
                f"the {name} offers T=1 second and no rate to negotiate, so only the cases of --emvl1-extra test T=1"
            )
        elif protocol != first and not (is_second and setup.pps):
            raise NotApplicable(f"applies to T={protocol}; the {name} gives T={first}")
        elif setup.pps:
            _require_negotiable(atr, setup)

    def _open(self, kind: type[AnyLink], atr: Atr, request: Pps | None) -> AnyLink:
        link = self._opener.open(kind, atr, request)
        self._links.append((link, self._opener.conditions))
        return link

    def _declined(self, request: Pps | None) -> bool:
        asked = request and self._opener.request and request.pps1
        return bool(asked) and rate_factors(self._opener.rate) != rate_factors(asked or DEFAULT_TA1)

    def _noted(self, answer: Answer) -> Answer:
        self._note(answer.atr, answer.warm)
        return answer

    def _note(self, atr: Atr, warm: bool) -> None:
        parameters = self._record.result.parameters
        if atr_name(warm) not in parameters:
            self._offered |= protocols_offered(atr)
            parameters[atr_name(warm)] = spaced(atr.raw)
            parameters["Protocols offered"] = ", ".join(f"T={protocol}" for protocol in sorted(self._offered))


def _require_negotiable(atr: Atr, setup: Setup) -> None:
    name, ta1 = atr_name(setup.warm), ta1_of(atr)
    if not offers_pps(atr):
        has = "is in specific mode" if atr.specific_mode else "offers only the default rate"
        raise NotApplicable(f"applies in negotiable mode with TA1 other than 11; the {name} {has}")
    if not rate_factors(ta1):
        raise NotApplicable(f"the {name} has TA1 = {ta1:02X}, a reserved code that no reader can negotiate")
