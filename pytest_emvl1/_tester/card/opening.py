"""Opening a card session: the resets, and any PPS."""

from ..._ics.model import CardIcs
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.pps import Pps
from ..._probe.interface import Capability
from ..._probe.steps import Activate
from ..._record.verdicts import NotApplicable, NotTestable
from ..._trace.text import figure
from . import limits
from .link import AnyLink, Link
from .parameters import DEFAULT_TA1, IMPLICIT_PARAMETERS, parameters_of, ta1_of
from .pps import negotiate
from .resets import Answer, cold_reset, warm_reset
from .session import Session
from .setup import Setup

_CLOCK_TOLERANCE_PERCENT = 1
_CRC = 0x01
_SLOWEST_F_CODE_MAX_HZ = 4_000_000


class Opener:
    """Its attributes tell how far the present card session has come, and how."""

    def __init__(self, session: Session, ics: CardIcs) -> None:
        self.session, self.ics = session, ics
        self._record, self._probe = session.record, session.script.probe
        self.default_supply_mv = limits.SUPPLY_MV[min(ics.classes)]
        self.setup, self._conditions = Setup(), ""
        self.cut_atr = False
        """The warm reset came during the cold ATR."""
        self.atr: Atr | None = None
        self.protocol: int | None = None
        self.request: Pps | None = None
        self.link: Link | None = None
        self.rate = DEFAULT_TA1

    @property
    def conditions(self) -> str:
        """Of the session, as "at 5 V and 5 MHz, after a warm reset and PPS"."""
        reset = "warm" if self.setup.warm else "cold"
        return f"{self._conditions.strip()}, after a {reset} reset{' and PPS' * bool(self.request)}"

    def check_conditions(self, setup: Setup) -> None:
        """Raises NotTestable if the bench cannot produce them."""
        record, probe = self._record, self._probe
        if setup.reset_low:
            record.must_produce(Capability.TIMING)
        if setup.supply_mv and setup.supply_mv != probe.supply_mv:
            record.must_produce(Capability.SUPPLY)
        if setup.clock_hz and not record.can(Capability.CLOCK):
            error = abs((probe.clock_hz or 0) - setup.clock_hz)
            if 100 * error > _CLOCK_TOLERANCE_PERCENT * setup.clock_hz:
                record.must_produce(Capability.CLOCK)

    def check_reset(self, setup: Setup) -> None:
        """The same for the reset itself, without which not even the ATR can be read."""
        self._record.must_produce(Capability.WARM_RESET if setup.warm else Capability.COLD_RESET)
        supply_mv = None if self._record.can(Capability.SUPPLY) else self._probe.supply_mv
        nominals = [limits.SUPPLY_MV[name] for name in self.ics.classes]
        if supply_mv and all(abs(supply_mv - mv) > mv * limits.SUPPLY_TOLERANCE for mv in nominals):
            raise NotTestable(
                f"this bench supplies {figure(supply_mv / 1000)} V, which is outside the card's classes "
                f"({', '.join(self.ics.classes)})"
            )

    def reset(self, setup: Setup) -> Answer:
        answer = self.cold_reset(setup)
        return self.warm_reset(setup.reset_low) if setup.warm else answer

    def cold_reset(self, setup: Setup, most: int | None = None) -> Answer:
        """With `most`, the ATR is read no further."""
        self.check_reset(setup)
        record, probe = self._record, self._probe
        reset_low = None if setup.warm else setup.reset_low
        step = Activate(
            setup.supply_mv or self.default_supply_mv,
            setup.clock_hz or limits.CLOCK_HZ,
            reset_low or limits.RESET_LOW_CYCLES,
        )
        supply_mv = step.supply_mv if record.can(Capability.SUPPLY) else probe.supply_mv
        clock_hz = step.clock_hz if record.can(Capability.CLOCK) else probe.clock_hz
        supply = f"{figure(supply_mv / 1000)} V" if supply_mv else "the reader's own supply"
        clock = f"{figure(clock_hz / 1e6)} MHz" if clock_hz else "the reader's own clock"
        if "reset" not in record.result.parameters:
            record.result.parameters.update(reset="warm" if setup.warm else "cold", supply=supply, clock=clock)
        if not record.can(Capability.COLD_RESET):
            record.note("This bench cannot switch the supply, so another warm reset stood for the cold one.")
        self._begin(Setup(False, False, setup.clock_hz, setup.supply_mv, reset_low), cut_atr=False)
        self._conditions = f" at {supply} and {clock}"
        return cold_reset(self.session, step, self._conditions + _after_reset_low(reset_low), most)

    def warm_reset(self, reset_low: int | None = None) -> Answer:
        self._begin(self.setup._replace(warm=True, reset_low=reset_low), cut_atr=False)
        conditions = self._conditions + _after_reset_low(reset_low)
        return warm_reset(self.session, limits.READER_TURNAROUND, reset_low or limits.RESET_LOW_CYCLES, conditions)

    def cut_atr_short(self, characters: int, after: int) -> Answer:
        """Make a warm reset `after` etu from the start of the last of the characters that were read."""
        self._begin(self.setup._replace(warm=True), cut_atr=True)
        conditions = f"{self._conditions}, {after} etu after character {characters} of the cold ATR began"
        return warm_reset(self.session, after, limits.RESET_LOW_CYCLES, conditions)

    def open(self, kind: type[AnyLink], atr: Atr, request: Pps | None) -> AnyLink:
        """A reader that hides the characters sends its own request, or none."""
        sees_characters = self._record.can(Capability.CHARACTERS)
        self.atr, self.protocol, self.request = atr, kind.protocol, request if sees_characters else None
        rate = DEFAULT_TA1
        if atr.specific_mode:
            if atr.interface["TA2"] & IMPLICIT_PARAMETERS or not rate_factors(rate := ta1_of(atr)):
                raise NotTestable("the card is in specific mode at a rate that its ATR does not give")
        elif self.request:
            rate = negotiate(self.session, self.request).pps1 or DEFAULT_TA1
        if kind.protocol == 1 and (atr.specific_byte("C", 1) or 0) & _CRC:
            raise NotTestable("the ATR asks for blocks with a CRC, and the cases are written for an LRC")
        if rate >> 4 == 0 and (self.setup.clock_hz or 0) > _SLOWEST_F_CODE_MAX_HZ:
            raise NotApplicable(f"TA1 = {rate:02X} limits the clock to 4 MHz")
        f, d = rate_factors(rate) or (INITIAL_ETU, 1)
        if sees_characters:
            self._record.result.parameters.setdefault("rate", f"F={f}, D={d}")
        self.session.set_rate(parameters_of(atr.raw, kind.protocol, f, d), atr.inverse)
        link = kind(self.session, self.ics)
        self.link, self.rate = link, rate
        return link

    def _begin(self, setup: Setup, cut_atr: bool) -> None:
        self.setup, self.cut_atr = setup, cut_atr
        self.atr = self.protocol = self.request = self.link = None


def _after_reset_low(cycles: int | None) -> str:
    return f", with RST low for {cycles:,} cycles" if cycles else ""
