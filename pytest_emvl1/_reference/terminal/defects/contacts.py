"""Faults in the sequence of the contacts."""

from itertools import cycle

from ...._line.actions import Program
from ...._line.port import Task
from ...._trace.events import Contact
from ..atr_rules import Parameters
from ..slot import SessionEnd, Slot
from ..t0 import T0
from ..t1 import T1
from ..terminal import Terminal
from .catalogue import Catalogue

catalogue = Catalogue()


@catalogue.part("clock-before-vcc", "contacts.activation-order", "1CC.001", "CLK went high before VCC")
class ClockBeforeVcc(Slot):
    """Starts CLK before it switches VCC on."""

    def activate(self) -> Task[None]:
        yield from self.port.set(Contact.CLK, True)
        yield from super().activate()


@catalogue.part("io-high-before-vcc", "contacts.activation-order", "1CC.001", "I/O went high before VCC")
class IoBeforeVcc(Slot):
    """Pulls I/O up before it switches VCC on."""

    def activate(self) -> Task[None]:
        yield from self.port.set(Contact.IO, True)
        yield from super().activate()


@catalogue.part("io-never-released", "contacts.io-release", "1CC.001 1CE.001 1CF.003 1CF.051", "still held I/O low")
class IoNeverReleased(Slot):
    """Raises RST while it holds I/O low."""

    def activate(self) -> Task[None]:
        for contact in (Contact.VCC, Contact.CLK):
            self.port.wait_until(self.port.now + self.tuning.vcc_to_clock)
            yield from self.port.set(contact, True)
        yield from self.raise_reset(self.port.now + self.tuning.cold_reset_low)


@catalogue.part("vcc-off-first", "contacts.deactivation-order", "1CC.002", "VCC went off while RST was high")
class VccOffFirst(Slot):
    """Switches VCC off before it sets RST low."""

    def deactivate(self) -> Task[None]:
        yield from self.port.set(Contact.VCC, False)
        yield from super().deactivate()


@catalogue.part("clock-left-running", "contacts.deactivation-order", "1CC.002", "VCC went off before CLK")
class ClockLeftRunning(Slot):
    """Switches VCC off while CLK still runs."""

    def deactivate(self) -> Task[None]:
        for contact in (Contact.RST, Contact.IO, Contact.VCC, Contact.CLK):
            yield from self.port.set(contact, False)


@catalogue.part("io-left-high", "contacts.io-low-before-vcc", "1CC.002", "VCC went off before I/O")
class IoLeftHigh(Slot):
    """Never sets I/O low when it deactivates."""

    def deactivate(self) -> Task[None]:
        for contact in (Contact.RST, Contact.CLK, Contact.VCC):
            yield from self.port.set(contact, False)


@catalogue.part("powers-up-again", "contacts.stay-off", "1CC.002", "must stay low for 100 ms")
class PowersUpAgain(Terminal):
    """Switches VCC on again when the contacts have been low for just 100 ms."""

    def run(self) -> Program:
        yield from super().run()
        self.slot.port.wait_until(self.slot.port.now + self.slot.tuning.clock_hz // 10)
        yield from self.slot.activate()


@catalogue.part("warm-reset-stops-clock", "contacts.warm-reset-steady", "1CC.004", "VCC and CLK must stay on")
class WarmResetStopsClock(Slot):
    """Stops CLK for a moment in a warm reset."""

    def raise_reset(self, time: int) -> Task[None]:
        if self.warm:
            yield from self.port.set(Contact.CLK, False)
            self.port.wait_until(self.port.now + 100)
            yield from self.port.set(Contact.CLK, True)
        yield from super().raise_reset(time)


@catalogue.part("warm-io-release-late-1-cycle", "contacts.io-release", "1CC.004", "release I/O.*1 cycle late")
class WarmResetHoldsIo(Slot):
    """Holds I/O low for 201 cycles in a warm reset."""

    def raise_reset(self, time: int) -> Task[None]:
        if self.warm:
            yield from self.port.set(Contact.IO, False)
            self.port.wait_until(self.port.now + 201)
            yield from self.port.set(Contact.IO, True)
        yield from super().raise_reset(time)


@catalogue.part("warm-reset-is-cold", "atr.warm-reset-due", "1CC.004", "deactivated the card")
class WarmResetIsCold(Slot):
    """Switches the card off and on again in place of a warm reset."""

    def warm_reset(self) -> Task[None]:
        self.warm = True
        yield from self.deactivate()
        yield from self.activate()


@catalogue.part("vpp-generated", "contacts.vpp", "1CE.023 1CE.024", "never generate VPP")
class GeneratesVpp(Terminal):
    """Applies VPP once it has accepted the ATR."""

    def answer_to_reset(self) -> Task[Parameters | None]:
        if parameters := (yield from super().answer_to_reset()):
            yield from self.slot.port.set(Contact.VPP, True)
        return parameters


@catalogue.part("never-activates", "contacts.activation", "1CC.001", "must activate the contacts")
class NeverActivates(Terminal):
    """Does not notice the card."""

    def run(self) -> Program:
        yield from ()


@catalogue.part("io-low-before-rst", "contacts.io-held-low", "1CC.002", "It held I/O low")
class IoBeforeReset(Slot):
    """Sets I/O low before RST when it deactivates."""

    def deactivate(self) -> Task[None]:
        yield from self.port.set(Contact.IO, False)
        yield from super().deactivate()


@catalogue.part("io-follows-vcc", "contacts.io-low-before-vcc", "1CC.002 EMV43.008", "VCC went off before I/O")
class IoFollowsVcc(Slot):
    """Leaves I/O to fall with VCC."""

    def deactivate(self) -> Task[None]:
        for contact in (Contact.RST, Contact.CLK, Contact.VCC, Contact.IO):
            self.port.wait_until(self.port.now + 200)
            yield from self.port.set(contact, False)


@catalogue.part("error-gets-warm-reset", "contacts.end-of-session", "1CF.032", "makes it a warm reset")
class ResetsOnError(Terminal):
    """Tries a warm reset when the protocol fails."""

    def run_application(self, link: T0 | T1) -> Task[None]:
        try:
            yield from super().run_application(link)
        except SessionEnd:
            yield from self.reset_again()


@catalogue.part("clock-pin-toggled", "product.babble", "1CC.001", "without end")
class TogglesClock(Slot):
    """Starts and stops CLK for ever, in a loop that waits for a supply monitor."""

    def activate(self) -> Task[None]:
        yield from self.port.set(Contact.VCC, True)
        for high in cycle((True, False)):
            yield from self.port.set(Contact.CLK, high)
