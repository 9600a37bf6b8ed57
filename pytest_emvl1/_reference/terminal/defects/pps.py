"""Faults in PPS."""

from ...._iso7816.pps import Pps
from ..atr_rules import Parameters
from ..negotiator import Negotiator
from ..slot import Slot
from ..t0 import T0
from ..t1_framing import Framing
from ..tuning import Offset
from .catalogue import Catalogue

catalogue = Catalogue()

GOES_ON = r"must end the session\. It sent"

catalogue.tuned(
    "pps-early-1-cycle",
    "pps.guard-time",
    "Starts its PPS request 1 cycle short of 12 etu after the ATR's last character.",
    "PPS.001",
    "1 cycle early",
    {"pps_delay": Offset(cycles=-1)},
    pps=True,
)
catalogue.tuned(
    "pps-timer-short-1-cycle",
    "pps.timer-short",
    "Waits 1 cycle short of 9,600 etu for each character of the PPS response.",
    "PPS.010",
    "card's turn",
    {"pps_patience": Offset(cycles=-1)},
    pps=True,
)


@catalogue.part("pps-pck-without-ppss", "pps.request", "PPS.001", "PCK is wrong", pps=True)
class WrongPck(Negotiator):
    """Leaves PPSS out of PCK."""

    def encode(self, request: Pps) -> bytes:
        raw = request.encode()
        return raw[:-1] + bytes([raw[-1] ^ raw[0]])


@catalogue.part("pps-beyond-offer", "pps.request-within-offer", "PPS.001.?[0-7]", "TA1 offers", pps=True)
class AsksForItsBest(Negotiator):
    """Asks for PPS1 = 95, whatever TA1 offers."""

    def request(self, protocol: int) -> Pps | None:
        return Pps(protocol, 0x95)


@catalogue.part("pps-echo-refused", "pps.accept-response", "PPS.001 PPS.010", "set RST low", pps=True)
class RefusesEcho(Negotiator):
    """Accepts only a PPS response without PPS1."""

    def confirms(self, response: Pps, request: Pps) -> bool:
        return response.pps1 is None


@catalogue.part("pps-speed-not-applied", "character.etu", "PPS.00[23]", "with an etu of", pps=True)
class StaysSlow(Negotiator):
    """Stays at the initial speed after a successful PPS."""

    def rate(self, response: Pps, request: Pps) -> tuple[int, int]:
        return 372, 1


@catalogue.part("pps-speed-applied-unconfirmed", "character.etu", "PPS.004", "with an etu of", pps=True)
class AppliesRequest(Negotiator):
    """Goes to the speed that it asked for, though the response has no PPS1."""

    def rate(self, response: Pps, request: Pps) -> tuple[int, int]:
        return super().rate(request, request)


@catalogue.part("pps-default-refused", "pps.default-speed", "PPS.004", "set RST low", pps=True)
class DemandsEcho(Negotiator):
    """Ends the session on a PPS response without PPS1."""

    def confirms(self, response: Pps, request: Pps) -> bool:
        return response == request


@catalogue.part("pps-pck-unchecked", "pps.reject-pck", "PPS.005", GOES_ON, pps=True)
class AnyPck(Negotiator):
    """Does not verify the PCK of the response."""

    def pck_is_good(self, raw: bytes) -> bool:
        return True


@catalogue.part("pps-protocol-unchecked", "pps.reject-protocol", "PPS.006", GOES_ON, pps=True)
class AnyProtocol(Negotiator):
    """Does not look at the protocol in the response."""

    def confirms(self, response: Pps, request: Pps) -> bool:
        return super().confirms(response._replace(protocol=request.protocol), request)


@catalogue.part("pps-counter-offer-taken", "pps.reject-pps1", "PPS.007", GOES_ON, pps=True)
class AnyPps1(Negotiator):
    """Takes another PPS1 in the response for a counter-offer."""

    def confirms(self, response: Pps, request: Pps) -> bool:
        return response.protocol == request.protocol


@catalogue.part("pps-silence-ignored", "pps.timer-long", "PPS.00[89]", GOES_ON, pps=True)
class GoesOnAnyway(Negotiator):
    """Begins the protocol when the response does not come, or not whole."""

    def after_silence(self, request: Pps) -> Pps:
        return Pps(request.protocol)


@catalogue.part("pps-wwt-for-d-1", "t0.wwt-timer-short", "PPS.002.0[0-24-7]", "card's turn", pps=True)
class WwtForD1(T0):
    """Counts WWT in etu as if D were 1."""

    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        super().__init__(slot, parameters._replace(d=1))


@catalogue.part("pps-tc1-dropped-in-t1", "character.guard-time", "PPS.003", r"\(TC1\)", pps=True)
class DropsGuardTime(Framing):
    """Forgets the extra guard time of TC1 when it sets up another speed for T=1."""

    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        super().__init__(slot, parameters if parameters.etu == 372 else parameters._replace(extra_guard_time=0))
