"""Defects in PPS."""

from ...._iso7816.character import INITIAL_ETU
from ...._iso7816.octets import with_checksum
from ...._iso7816.pps import Pps
from ...._line.port import Task
from ...defect import Defect
from ..card import Design
from ..negotiation import Negotiation
from ..uart import Mute
from .making import CardDefect, only_if


class NeedsPps1(Negotiation):
    def offers(self, pps1: int | None) -> bool:
        return pps1 is not None and super().offers(pps1)


class RefusesDefaultRate(Negotiation):
    def offers(self, pps1: int | None) -> bool:
        return pps1 != 0x11 and super().offers(pps1)


class TakesAnyRate(Negotiation):
    def offers(self, pps1: int | None) -> bool:
        return True


class AlwaysSwitchesToTa1(Negotiation):
    def switch(self, response: Pps) -> None:
        super().switch(response._replace(pps1=self.atr.interface["TA1"]))


class NeverSwitches(Negotiation):
    def switch(self, response: Pps) -> None:
        self.uart.set_rate(INITIAL_ETU, 1)


class Declines(Negotiation):
    def response_to(self, request: Pps) -> Pps:
        return Pps(request.protocol)


class RefusesPps2(Negotiation):
    def response_to(self, request: Pps) -> Pps:
        if request.pps2 is not None:
            raise Mute
        return request


class WrongPck(Negotiation):
    def encode(self, response: Pps) -> bytes:
        return response.encode()[:-1] + b"\x00"


class IgnoresPck(Negotiation):
    def is_intact(self, raw: bytes) -> bool:
        return True


class AssumesFourBytes(Negotiation):
    def read_request(self) -> Task[bytes]:
        ppss, pps0, pps1, _ = (one.value for one in (yield from self.uart.receive(4)))
        return with_checksum(bytes([ppss, pps0 & 0x0F | 0x10, pps1]))


_UNCONFIRMED, _NOT_MUTE = "PPS request.*must confirm it", "stay mute after an invalid PPS"
_AT_WRONG_RATE = "(sent|send) (the header|S.IFS request)"

DEFECTS: list[CardDefect] = [
    Defect(name, summary, aims, Design(negotiation=part), symptom)
    for name, summary, aims, part, symptom in (
        ("pps-needs-pps1", "a request without PPS1 gets no answer", "TC_PPS.01.0", NeedsPps1, _UNCONFIRMED),
        ("pps-refuses-11", "PPS1 = 11 gets no answer", "TC_PPS.01.1", RefusesDefaultRate, _UNCONFIRMED),
        (
            "pps-always-ta1",
            "any PPS switches to TA1's rate",
            "TC_PPS.01 TC_PPS.02.1",
            AlwaysSwitchesToTa1,
            _AT_WRONG_RATE,
        ),
        ("pps-not-applied", "the rate is confirmed and not used", "TC_PPS.02", NeverSwitches, _AT_WRONG_RATE),
        ("pps-declined", "the rate of its own TA1 is declined", "TC_PPS.02", Declines, "left PPS1 out"),
        ("pps-refuses-pps2", "a request with PPS2 gets no answer", "TC_PPS.02.2", RefusesPps2, _UNCONFIRMED),
        ("pps-wrong-pck", "the response has a wrong PCK", "TC_PPS.0[12]", WrongPck, "PCK is wrong"),
        ("pps0-ignored", "every request is taken to have four bytes", "TC_PPS.03.0", AssumesFourBytes, _NOT_MUTE),
        ("pps-any-rate", "a rate beyond TA1 is confirmed", "TC_PPS.03.1", TakesAnyRate, _NOT_MUTE),
        ("pck-ignored", "PCK is not checked", "TC_PPS.03.2", IgnoresPck, _NOT_MUTE),
    )
]
DEFECTS.append(
    Defect(
        "no-pps-after-warm-reset",
        "after a warm reset, the rate is confirmed and not used",
        "TC_PPS.02.?(W) TC_T0.09(PW) TC_T1.07(PW)",
        only_if(lambda reset: reset.warm, Design(negotiation=NeverSwitches)),
        _AT_WRONG_RATE,
    )
)
