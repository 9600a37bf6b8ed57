"""PPS, for a terminal whose ICS has it."""

from ..._iso7816.atr import rate_factors
from ..._iso7816.octets import checksum
from ..._iso7816.pps import PPSS, Pps, parse_pps, pps_length
from ..._line.port import Task
from .atr_rules import AtrRules, Parameters
from .slot import SessionEnd, Slot

_DEFAULT_RATE = (372, 1)


class Negotiator:
    def __init__(self, slot: Slot, rules: AtrRules) -> None:
        self.slot, self.tuning, self.rules = slot, slot.tuning, rules
        self.patience = slot.cycles(9_600) + self.tuning.pps_patience.at(slot.etu)

    def run(self) -> Task[Parameters]:
        """The session's parameters."""
        slot, parameters = self.slot, self.rules.parameters()
        request = self.request(parameters.protocol)
        if self.rules.atr.specific_mode or not slot.ics.pps or not request:
            return parameters
        spacing = slot.cycles(12 + max(parameters.extra_guard_time, 0)) + self.tuning.guard_time.at(slot.etu)
        yield from slot.send(self.encode(request), spacing, slot.cycles(12) + self.tuning.pps_delay.at(slot.etu))
        response = yield from self.receive(request)
        if not self.confirms(response, request):
            raise SessionEnd
        f, d = self.rate(response, request)
        return parameters._replace(f=f, d=d)

    def request(self, protocol: int) -> Pps | None:
        """For the fastest of its rates that TA1 allows."""
        fi, di = rate_factors(self.rules.bytes.get("TA1", 0x11)) or _DEFAULT_RATE
        rates = {code: rate_factors(code) or _DEFAULT_RATE for code in self.tuning.pps_rates}
        allowed = [code for code, (f, d) in rates.items() if f in (372, fi) and d <= di]
        best = min(allowed, key=lambda code: (rates[code][0] != fi, rates[code][0] / rates[code][1]), default=None)
        return Pps(protocol, best) if self.tuning.sends_pps and (best or self.tuning.sends_idle_pps) else None

    def encode(self, request: Pps) -> bytes:
        return request.encode()

    def receive(self, request: Pps) -> Task[Pps]:
        raw = b""
        while len(raw) < 2 or len(raw) < pps_length(raw[1]):
            heard = yield from self.slot.receive(self.slot.last_start + self.patience)
            if not heard:
                return self.after_silence(request)
            if not heard.parity_ok:
                raise SessionEnd
            raw += bytes([heard.value])
        if raw[0] != PPSS or not self.pck_is_good(raw):
            raise SessionEnd
        return parse_pps(raw[:-1] + bytes([checksum(raw[:-1])]))

    def after_silence(self, request: Pps) -> Pps:
        raise SessionEnd

    def pck_is_good(self, raw: bytes) -> bool:
        return checksum(raw) == 0

    def confirms(self, response: Pps, request: Pps) -> bool:
        return response in (request, Pps(request.protocol))

    def rate(self, response: Pps, request: Pps) -> tuple[int, int]:
        return rate_factors(0x11 if response.pps1 is None else response.pps1) or _DEFAULT_RATE
