"""The `reader` fixture."""

from contextlib import suppress
from typing import NoReturn, TypeVar

from ..._ics.model import CardIcs
from ..._ics.transaction import Order
from ..._input.errors import InputError
from ..._iso7816.apdu import WRONG_LENGTH
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import spaced
from ..._iso7816.pps import Pps
from ..._probe.interface import Capability
from ..._probe.steps import Activate
from ..._record.verdicts import NotApplicable, NotTestable, ProductFailure
from ..._trace.text import figure
from ..script import Script
from . import limits, public
from .link import Link, is_accepted
from .parameters import DEFAULT_TA1, IMPLICIT_PARAMETERS, offers_pps, parameters_of, protocol_without_pps, ta1_of
from .pps import negotiate
from .resets import Answer, cold_reset, warm_reset
from .session import Session
from .setup import Pace, Setup, Turn
from .t0 import T0Link
from .t1 import T1Link

AnyLink = TypeVar("AnyLink", bound=Link)

DEFAULT_SETUP, DEFAULT_PACE = Setup(), Pace()
_CLOCK_TOLERANCE_PERCENT = 1
_CRC = 0x01
_SLOWEST_F_CODE_MAX_HZ = 4_000_000


class Reader(public.Reader):
    """The public reader, and what the IAS suite needs beyond it."""

    def __init__(self, script: Script, ics: CardIcs, bench: object = None) -> None:
        self._session = Session(script)
        self._record, self._probe, self._ics = script.record, script.probe, ics
        self._setup, self._conditions = Setup(), ""

    def conclude(self) -> None:
        """The case has run to its end."""
        self._session.deactivate()

    def must_observe(self, *capabilities: Capability) -> None:
        for capability in capabilities:
            self._record.must_observe(capability)

    def reset(self, setup: Setup = DEFAULT_SETUP) -> Answer:
        self._check_conditions(setup)
        return self._reset(setup)

    def warm_reset(self) -> Answer:
        self._record.must_produce(Capability.WARM_RESET)
        return self._warm_reset(limits.READER_TURNAROUND, self._setup.reset_low)

    def interrupt_atr(self, setup: Setup, characters: int, after: int) -> Answer:
        """Make a warm reset `after` etu from the start of the last of so many characters of the cold ATR."""
        self._check_conditions(setup)
        for capability in (Capability.COLD_RESET, Capability.WARM_RESET, Capability.TIMING):
            self._record.must_produce(capability)
        if (length := len(self._cold_reset(setup, characters).raw)) < characters:
            raise NotApplicable(f"applies to a cold ATR of {characters} characters or more; this one has {length}")
        self._conditions += f", {after} etu after character {characters} of the cold ATR began"
        return self._warm_reset(after, None)

    def deactivate(self) -> None:
        self._session.deactivate()

    def start_t0(self, setup: Setup = DEFAULT_SETUP, pace: Pace = DEFAULT_PACE) -> T0Link:
        return self.start(T0Link, setup, pace)

    def start_t1(
        self, setup: Setup = DEFAULT_SETUP, pace: Pace = DEFAULT_PACE, ifsd: int | None = limits.IFSD
    ) -> T1Link:
        """With `ifsd` None, the session does not open with S(IFS request)."""
        link = self.start(T1Link, setup, pace)
        if ifsd and self._record.can(Capability.CHARACTERS):
            link.exchange_ifs(ifsd)
        return link

    def start(self, kind: type[AnyLink], setup: Setup, pace: Pace = DEFAULT_PACE) -> AnyLink:
        """Reset, and negotiate if `setup` has it. Whether the case applies is settled before what the bench lacks."""
        protocol, session = kind.protocol, self._session
        session.set_pace(pace, protocol)
        answer = self._reset(setup)
        atr = answer.atr
        offered = atr.protocols if setup.pps and not atr.specific_mode else [protocol_without_pps(atr)]
        if protocol not in offered:
            raise NotApplicable(f"applies to T={protocol}; the {answer.name} gives T={offered[0]}")
        if setup.pps:
            self._require_negotiable(answer)
        self._check_conditions(setup)
        if pace != DEFAULT_PACE:
            self._record.must_produce(Capability.BIT_EDGES if pace.shifts else Capability.TIMING)
        return self._open(kind, atr, self._settle_rate(atr, protocol, setup.pps))

    def reset_for_pps(self, setup: Setup) -> Atr:
        """Reset a card whose ATR must leave a rate to negotiate."""
        answer = self._reset(setup)
        self._require_negotiable(answer)
        if answer.atr.protocols[0] not in (0, 1):
            raise NotApplicable(f"applies to T=0 and T=1; the {answer.name} gives T={answer.atr.protocols[0]}")
        self._check_conditions(setup)
        return answer.atr

    def negotiate(self, atr: Atr, request: Pps) -> Link:
        """The card must agree to the rate of the request."""
        rate, asked = negotiate(self._session, request).pps1 or DEFAULT_TA1, request.pps1 or DEFAULT_TA1
        if rate_factors(rate) != rate_factors(asked):
            self._session.fail("agree to this rate", "It left PPS1 out, which keeps F=372 and D=1.")
        if request.protocol == 0:
            return self._open(T0Link, atr, rate)
        link = self._open(T1Link, atr, rate)
        link.exchange_ifs()
        return link

    def send_bad_pps(self, request: bytes, fault: str) -> None:
        """The card must not answer."""
        self._session.send(request, f"a PPS request {fault}", Turn.AFTER_ATR)
        self._session.expect_silence("after an invalid PPS request")
        self.deactivate()

    def _check_conditions(self, setup: Setup) -> None:
        record, probe = self._record, self._probe
        if setup.reset_low:
            record.must_produce(Capability.TIMING)
        if setup.supply_mv and setup.supply_mv != probe.supply_mv:
            record.must_produce(Capability.SUPPLY)
        if setup.clock_hz and not record.can(Capability.CLOCK):
            error = abs((probe.clock_hz or 0) - setup.clock_hz)
            if 100 * error > _CLOCK_TOLERANCE_PERCENT * setup.clock_hz:
                record.must_produce(Capability.CLOCK)

    def _reset(self, setup: Setup) -> Answer:
        self._record.must_produce(Capability.WARM_RESET if setup.warm else Capability.COLD_RESET)
        answer = self._cold_reset(setup, limits.MAX_ATR_LENGTH)
        return self.warm_reset() if setup.warm else self._noted(answer)

    def _cold_reset(self, setup: Setup, most: int) -> Answer:
        record, probe = self._record, self._probe
        step = Activate(
            setup.supply_mv or limits.SUPPLY_MV[min(self._ics.classes)],
            setup.clock_hz or limits.CLOCK_HZ,
            limits.RESET_LOW_CYCLES if setup.warm else setup.reset_low or limits.RESET_LOW_CYCLES,
        )
        supply_mv = step.supply_mv if record.can(Capability.SUPPLY) else self._own_supply()
        clock_hz = step.clock_hz if record.can(Capability.CLOCK) else probe.clock_hz
        supply = f"{figure(supply_mv / 1000)} V" if supply_mv else "the reader's own supply"
        clock = f"{figure(clock_hz / 1e6)} MHz" if clock_hz else "the reader's own clock"
        if not record.result.parameters:
            record.result.parameters.update(reset="warm" if setup.warm else "cold", supply=supply, clock=clock)
        if not record.can(Capability.COLD_RESET):
            record.note("This bench cannot switch the supply, so another warm reset stood for the cold one.")
        self._setup, self._conditions = setup, f" at {supply} and {clock}"
        low = "" if setup.warm else _after_reset_low(setup.reset_low)
        return cold_reset(self._session, step, self._conditions + low, most)

    def _own_supply(self) -> int | None:
        supply_mv = self._probe.supply_mv
        nominals = [limits.SUPPLY_MV[name] for name in self._ics.classes]
        if supply_mv and all(abs(supply_mv - mv) > mv * limits.SUPPLY_TOLERANCE for mv in nominals):
            raise NotTestable(
                f"this bench supplies {figure(supply_mv / 1000)} V, which is outside the card's classes "
                f"({', '.join(self._ics.classes)})"
            )
        return supply_mv

    def _warm_reset(self, after: int, reset_low: int | None) -> Answer:
        conditions = self._conditions + _after_reset_low(reset_low)
        return self._noted(warm_reset(self._session, after, reset_low or limits.RESET_LOW_CYCLES, conditions))

    def _noted(self, answer: Answer) -> Answer:
        self._record.result.parameters.setdefault(answer.name, spaced(answer.raw))
        return answer

    def _require_negotiable(self, answer: Answer) -> None:
        ta1 = ta1_of(answer.atr)
        if not offers_pps(answer.atr):
            has = "is in specific mode" if answer.atr.specific_mode else "offers only the default rate"
            raise NotApplicable(f"applies in negotiable mode with TA1 other than 11; the {answer.name} {has}")
        if not rate_factors(ta1):
            raise NotApplicable(f"the {answer.name} has TA1 = {ta1:02X}, a reserved code that no reader can negotiate")

    def _settle_rate(self, atr: Atr, protocol: int, pps: bool) -> int:
        """The TA1 or PPS1 byte that holds for the session."""
        if atr.specific_mode:
            if atr.interface["TA2"] & IMPLICIT_PARAMETERS or not rate_factors(ta1_of(atr)):
                raise NotTestable("the card is in specific mode at a rate that its ATR does not give")
            return ta1_of(atr)
        if not self._record.can(Capability.CHARACTERS):
            if offers_pps(atr) and self._probe.sends_pps is not pps:
                cure = ": add ,pps=yes or ,pps=no to the bench to say which" * (self._probe.sends_pps is None)
                raise NotTestable(f"this bench's reader decides by itself whether to send a PPS request{cure}")
            return DEFAULT_TA1
        if not pps:
            return DEFAULT_TA1
        rate = negotiate(self._session, Pps(protocol, ta1_of(atr))).pps1
        if rate is None:
            self._record.note("The card left PPS1 out of its response, so the session kept F=372 and D=1.")
        return rate or DEFAULT_TA1

    def _open(self, kind: type[AnyLink], atr: Atr, rate: int) -> AnyLink:
        if kind.protocol == 1 and (atr.specific_byte("C", 1) or 0) & _CRC:
            raise NotTestable("the ATR asks for blocks with a CRC, and the cases are written for an LRC")
        if rate >> 4 == 0 and (self._setup.clock_hz or 0) > _SLOWEST_F_CODE_MAX_HZ:
            raise NotApplicable(f"TA1 = {rate:02X} limits the clock to 4 MHz")
        f, d = rate_factors(rate) or (INITIAL_ETU, 1)
        if self._record.can(Capability.CHARACTERS):
            self._record.result.parameters.setdefault("rate", f"F={f}, D={d}")
        self._session.set_rate(parameters_of(atr.raw, kind.protocol, f, d), atr.inverse)
        return kind(self._session, self._ics, self._judge_refusal)

    def _judge_refusal(self, played: list[Order], status: bytes) -> NoReturn:
        """A command that the card refuses under any conditions says nothing about Level 1."""
        order = played[-1]
        failure = self._session.failure(
            f"The card must accept every command of the transaction. It answered {spaced(status)} to {order.place}, "
            "and does not refuse that command under the default conditions."
        )
        with suppress(ProductFailure):
            control = self._control_session(order.protocol)
            if not is_accepted([control.transmit(earlier).status for earlier in played][-1]):
                raise InputError(
                    f"The card answers {spaced(status)} to {order.place}, and refuses it under the default conditions "
                    f"too, so this is no Level 1 verdict. {_cure_for_refusal(order, status)}"
                )
        raise failure

    def _control_session(self, protocol: int) -> Link:
        """The plainest session that the card and the bench have for this protocol."""
        start = self.start_t1 if protocol else self.start_t0
        for setup in (Setup(), Setup(warm=True), Setup(pps=True)):
            with suppress(NotApplicable, NotTestable):
                return start(setup)
        return start(Setup(warm=True, pps=True))


def _after_reset_low(cycles: int | None) -> str:
    return f", with RST low for {cycles:,} cycles" if cycles else ""


def _cure_for_refusal(order: Order, status: bytes) -> str:
    if order.protocol == 0 and not order.outgoing and status[0] == WRONG_LENGTH:
        return "That status asks for another Le: if the command returns data, write it as T0 OUT."
    return "Give it a transaction that it accepts, however often it is repeated."
