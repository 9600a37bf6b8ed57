"""The card's side of the simulated reader: it carries the driver's blocks over the virtual line.

It judges nothing and repairs nothing. Wherever the outcome of a case would be a reader's own decision, and so
ours and not the driver's, the subcase is not testable.
"""

from collections.abc import Callable
from fractions import Fraction
from math import ceil

from ..._iso7816.atr import parse_atr, rate_factors
from ..._iso7816.block import LEN_INDEX, OVERHEAD
from ..._iso7816.character import INITIAL_ETU, OTHER_CONVENTION, TS_DIRECT, TS_INVERSE
from ..._iso7816.pps import PPSS, pps_length
from ..._line.actions import Heard, Program
from ..._line.port import Port, Task
from ..._probe.interface import Capability
from ..._record.verdicts import NotTestable
from ..._trace.events import Contact
from .host import Host
from .serial_reader import Message, Reply, Request, SlotError

# The tester neither judges these times nor varies its own, so they need only keep the two sides apart.
_CONTACT_STEP_CYCLES = 100
_SPACING_ETU = 12
_TURNAROUND_ETU = 12
_WAITING_ETU = 100

_ACTIVATION = (Contact.VCC, Contact.IO, Contact.CLK, Contact.RST)
_USES_CRC = 0x01
_READER_REFUSES_ATR = "this bench cannot judge a missing or damaged ATR: a reader refuses it, not its driver"
_READER_RUNS_T0 = f"this bench cannot {Capability.PROCEDURE_BYTES.value}: a reader runs T=0, not its driver"
_READER_ENDS_BLOCK = "this bench cannot judge a block that stops short: the reader decides what its driver gets of it"


class Slot:
    def __init__(self, host: Host) -> None:
        self._host, self._port = host, Port()
        self._block_overhead: int | None = None
        """None until the driver has chosen T=1. What it sends before is a PPS request."""

    def run(self) -> Program:
        host = self._host
        host.begin_session()
        while (request := host.next_request()) and request.message is not Message.POWER_OFF:
            if request.message is Message.POWER_ON:
                host.reply((yield from self._power_on()))
            elif request.message is Message.SET_PARAMETERS:
                host.reply(self._set_parameters(request))
            else:
                host.reply((yield from self._transfer(request.data)))
        host.finish_session()
        host.raise_if_held_up()
        if request:
            yield from self._switch(_ACTIVATION[::-1], high=False)

    def _switch(self, contacts: tuple[Contact, ...], high: bool) -> Task[None]:
        for contact in contacts:
            self._port.wait_until(self._port.now + _CONTACT_STEP_CYCLES)
            yield from self._port.set(contact, high)

    def _power_on(self) -> Task[bytes]:
        yield from self._switch(_ACTIVATION, high=True)
        ts = yield from self._hear()
        inverse = ts is not None and OTHER_CONVENTION[ts.value] == TS_INVERSE and not ts.parity_ok
        if not (inverse or (ts and ts.value == TS_DIRECT and ts.parity_ok)):
            raise NotTestable(_READER_REFUSES_ATR)
        self._port.configure(INITIAL_ETU, inverse)
        first = bytes([TS_INVERSE if inverse else TS_DIRECT])
        atr, complete, parity_ok = yield from self._read(lambda got: parse_atr(got).announced_length, first)
        if not (complete and parity_ok and parse_atr(atr).tck_ok):
            raise NotTestable(_READER_REFUSES_ATR)
        return atr

    def _set_parameters(self, request: Request) -> Reply:
        if request.option == 0:
            raise NotTestable(_READER_RUNS_T0)
        if not (factors := rate_factors(request.data[0])):
            return SlotError.NOT_SUPPORTED
        f, d = factors
        self._port.configure(f // d if f % d == 0 else Fraction(f, d), self._port.inverse)
        self._block_overhead = OVERHEAD + (request.data[1] & _USES_CRC)
        return request.data

    def _transfer(self, data: bytes) -> Task[Reply]:
        port = self._port
        # After a protocol that the driver refuses, pcscd falls back on T=0 and sets no parameters.
        if self._block_overhead is None and data[0] != PPSS:
            raise NotTestable(_READER_RUNS_T0)
        port.wait_until(port.now + ceil(_TURNAROUND_ETU * port.etu))
        yield from port.send(data, ceil(_SPACING_ETU * port.etu))
        answer, complete, parity_ok = yield from self._read(self._answer_length)
        if not answer:
            return SlotError.MUTE
        if not complete:
            raise NotTestable(_READER_ENDS_BLOCK)
        return answer if parity_ok else SlotError.PARITY

    def _answer_length(self, got: bytes) -> int:
        if len(got) <= LEN_INDEX:
            return LEN_INDEX + 1
        return pps_length(got[1]) if self._block_overhead is None else got[LEN_INDEX] + self._block_overhead

    def _read(self, length_of: Callable[[bytes], int], got: bytes = b"") -> Task[tuple[bytes, bool, bool]]:
        """The characters, whether they are all there, and whether each had the right parity."""
        parity_ok = True
        while len(got) < length_of(got):
            if not (heard := (yield from self._hear())):
                return got, False, parity_ok
            got += bytes([heard.value])
            parity_ok &= heard.parity_ok
        return got, True, parity_ok

    def _hear(self) -> Task[Heard | None]:
        return (yield from self._port.receive(self._port.now + _WAITING_ETU * INITIAL_ETU))
