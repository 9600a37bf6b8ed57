"""Faults of the loop-back application, and of the layer between it and the protocols."""

from ...._iso7816.apdu import GET_RESPONSE, MORE_DATA, WRONG_LENGTH, Command
from ...._line.port import Task
from ... import loopback
from ..t0 import T0
from ..t1 import T1
from ..terminal import Terminal
from .catalogue import Catalogue

catalogue = Catalogue()


@catalogue.part("other-loopback", "loopback.select", "1CF.001 1CF.058", "set loopback = ")
class RunsTheOther(Terminal):
    """Runs the other loop-back application than its ICS names."""

    def application(self) -> loopback.Application:
        return loopback.application("visa" if self.slot.ics.loopback == "emvco" else "emvco")


@catalogue.part("ending-ignored", "loopback.end", "1CF.001 1CF.058", "which ends the test")
class NeverEnds(Terminal):
    """Starts again with SELECT where the card ends the test."""

    def run_application(self, link: T0 | T1) -> Task[None]:
        yield from super().run_application(link)
        yield from link.transmit(self.application().first_command())


@catalogue.part("le-from-status", "loopback.le", "1CF.010 1CF.059", "Le is 90", loopback="emvco")
class LeOneTooFar(Terminal):
    """Takes Le from one byte past the command, which is SW1."""

    def application(self) -> loopback.Application:
        class Misreading(loopback.Emvco):
            def next_command(self, response: bytes) -> Command | None:
                command = super().next_command(response)
                has_le = command and len(response) >= 6 and command.le is not None
                return command._replace(le=response[-2]) if command and has_le else command

        return Misreading()


@catalogue.part("le-sent-as-00", "transport.command", "1CF.010 1CF.012", "instead of", loopback="visa")
class DropsLe(T0):
    """Sends P3 = 00 for every case 2 command, whatever its Le."""

    def transmit(self, command: Command) -> Task[bytes]:
        return (yield from super().transmit(command._replace(le=0) if command.case == 2 else command))


@catalogue.part("t1-61-gets-response", "transport.t1-status", "EMV43.003", "a command of its own")
class GetsResponseInT1(T1):
    """Sends GET RESPONSE after 61 xx in T=1 too."""

    def transmit(self, command: Command) -> Task[bytes]:
        response = yield from super().transmit(command)
        if response[-2] == MORE_DATA:
            return response[:-2] + (yield from super().transmit(Command(GET_RESPONSE, le=response[-1])))
        return response


@catalogue.part("t1-6c-retried", "transport.t1-status", "EMV43.004", "a command of its own")
class RetriesInT1(T1):
    """Sends the command again with another Le after 6C xx in T=1 too."""

    def transmit(self, command: Command) -> Task[bytes]:
        response = yield from super().transmit(command)
        if response[-2] == WRONG_LENGTH:
            return (yield from super().transmit(command._replace(le=response[-1])))
        return response
