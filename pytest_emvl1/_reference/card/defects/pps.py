"""Defects in PPS."""

from dataclasses import replace

from ...._iso7816.character import INITIAL_ETU
from ...._iso7816.octets import with_checksum
from ...._iso7816.pps import Pps
from ...._line.port import Task
from ...defect import Defect
from ..card import Design
from ..negotiation import Negotiation
from ..tuning import Span
from ..uart import Mute
from .making import CardDefect, announcing, only_if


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


class KnowsOneProtocol(Negotiation):
    def response_to(self, request: Pps) -> Pps:
        if request.protocol != self.atr.protocols[0]:
            raise Mute
        return request


def answering_after(delay: Span) -> type[Negotiation]:
    class Untimely(Negotiation):
        def run(self) -> Task[int]:
            self.uart.tune(replace(self.uart.tuning, pps_delay=delay))
            return super().run()

    return Untimely


def _part(name: str, summary: str, aims: str, part: type[Negotiation], symptom: str, rule: str) -> CardDefect:
    return Defect(name, summary, aims, Design(negotiation=part), symptom, rule=rule)


_UNCONFIRMED, _NOT_MUTE = "PPS request.*must confirm it", "stay mute after an invalid PPS"
_T0_CARD = {"chains": False, "requests_wtx": False}
_AT_WRONG_RATE = "(sent|send|sending) (the header|S.IFS request)"

DEFECTS: list[CardDefect] = [
    _part(
        "pps-needs-pps1", "a request without PPS1 gets no answer", "TC_PPS.01.0", NeedsPps1, _UNCONFIRMED, "pps.answer"
    ),
    _part("pps-refuses-11", "PPS1 = 11 gets no answer", "TC_PPS.01.1", RefusesDefaultRate, _UNCONFIRMED, "pps.answer"),
    _part(
        "pps-always-ta1",
        "any PPS switches to TA1's rate",
        "TC_PPS.01 TC_PPS.02.1",
        AlwaysSwitchesToTa1,
        _AT_WRONG_RATE,
        "pps.apply-rate",
    ),
    _part(
        "pps-not-applied",
        "the rate is confirmed and not used",
        "TC_PPS.02",
        NeverSwitches,
        _AT_WRONG_RATE,
        "pps.apply-rate",
    ),
    _part(
        "pps-declined",
        "the rate of its own TA1 is declined",
        "TC_PPS.02",
        Declines,
        "left PPS1 out",
        "pps.offered-rate",
    ),
    _part(
        "pps-refuses-pps2", "a request with PPS2 gets no answer", "TC_PPS.02.2", RefusesPps2, _UNCONFIRMED, "pps.answer"
    ),
    _part("pps-wrong-pck", "the response has a wrong PCK", "TC_PPS.0[12]", WrongPck, "PCK is wrong", "pps.response"),
    _part(
        "pps0-ignored",
        "every request is taken to have four bytes",
        "TC_PPS.03.0",
        AssumesFourBytes,
        _NOT_MUTE,
        "pps.detect-length",
    ),
    _part("pps-any-rate", "a rate beyond TA1 is confirmed", "TC_PPS.03.1", TakesAnyRate, _NOT_MUTE, "pps.detect-rate"),
    _part("pck-ignored", "PCK is not checked", "TC_PPS.03.2", IgnoresPck, _NOT_MUTE, "pps.detect-pck"),
    Defect(
        "no-pps-after-warm-reset",
        "after a warm reset, the rate is confirmed and not used",
        "TC_PPS.02.?(W) TC_T0.09(PW) TC_T1.07(PW)",
        only_if(lambda reset: reset.warm, Design(negotiation=NeverSwitches)),
        _AT_WRONG_RATE,
        rule="pps.apply-rate",
    ),
    Defect(
        "pps-early",
        "its PPS response starts 1 cycle before 12 etu",
        "TC_T?.05.?(P",
        Design(negotiation=answering_after(Span(12, -1))),
        "PPS request.*1 cycle early",
        rule="pps.guard-time",
    ),
    Defect(
        "pps-late",
        "its PPS response starts 1 cycle after 9,600 etu",
        "TC_T?.05.?(P",
        Design(negotiation=answering_after(Span(cycles=1, waits=1))),
        "PPS request.*1 cycle late",
        rule="pps.waiting-time",
    ),
    Defect(
        "second-protocol-missing",
        "the ATR offers T=1 after T=0, and PPS cannot select it",
        "TC_T1.07(P",
        Design(card=announcing(TD2=1), negotiation=KnowsOneProtocol),
        "offers T=1 after T=0",
        _T0_CARD,
        "pps.offered-protocol",
    ),
    Defect(
        "t1-missing",
        "the ATR offers T=1 after T=0 and has no TA1, and PPS cannot select T=1",
        "TC_EXTRA",
        Design(card=announcing(TD2=1, TA1=None), negotiation=KnowsOneProtocol),
        "offers T=1 after T=0",
        _T0_CARD,
        "pps.offered-protocol",
    ),
    *(
        Defect(
            f"t1-lost-at-{name}-reset",
            f"the {name} ATR offers T=0 first and no TA1, and PPS cannot select T=1",
            f"TC_EXTRA.*(P{name[0].upper()})",
            only_if(condition, Design(card=announcing(TD1=0, TA1=None), negotiation=KnowsOneProtocol)),
            "offers T=1 after T=0",
            {"chains": True},
            "pps.offered-protocol",
        )
        for name, condition in (("cold", lambda reset: not reset.warm), ("warm", lambda reset: reset.warm))
    ),
]
