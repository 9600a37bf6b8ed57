"""The reader's steps on a Phoenix port."""

from collections.abc import Callable
from contextlib import suppress
from math import ceil

from ..._iso7816.atr import parse_atr
from ..._iso7816.character import INITIAL_ETU, OTHER_CONVENTION, TS_INVERSE
from ..._iso7816.pps import PPSS
from ..._probe.interface import Capability
from ..._probe.steps import Activate, Configure, Deactivate, Ending, Receive, ReceiveAtr, Send, Step, WarmReset
from ..._record.verdicts import BenchError, NotTestable
from ..._trace.events import Contact, Event, Side
from ..untimed import UntimedReader
from .port import FRAME_ETU, Port

_TAIL_CHARACTERS = 40


class PhoenixProbe(UntimedReader):
    caveats = ("A serial port shows neither the card's parity nor its timing. A late answer counts as an answer.",)

    def __init__(self, port: Port) -> None:
        super().__init__()
        self._port, options = port, port.options
        self.clock_hz, self.supply_mv = options.clock_hz, options.supply_mv
        self.capabilities = frozenset(
            {Capability.WARM_RESET, Capability.CHARACTERS, Capability.PROCEDURE_BYTES}
            | ({Capability.COLD_RESET} if options.power else set())
        )
        self._atr = b""
        self._protocol: int | None = None
        """None until the reader's first characters after an ATR settle it."""
        self._active = self._card_may_be_gone = False

    def play_step(self, step: Step) -> Ending:
        try:
            return self._play(step)
        except BenchError:
            self._active = self._card_may_be_gone = False
            raise

    def abandon(self) -> list[Event]:
        """Let the card finish what it is saying, so that the trace shows it."""
        if self._active:
            with suppress(BenchError):
                self._receive(lambda got: _TAIL_CHARACTERS, 0, 0)
        return super().abandon()

    def close(self) -> None:
        """A card that was pulled out is as silent as a mute one. Only the mute one answers a reset."""
        gone = self._card_may_be_gone and not self._port.card_answers()
        if self._active or self._card_may_be_gone:
            self._port.deactivate()
        self._active = self._card_may_be_gone = False
        if gone:
            raise BenchError(
                f"The card was pulled out of the reader on {self._port.options.url}, or no longer answers a reset. "
                "Insert it again."
            )

    def _play(self, step: Step) -> Ending:
        if isinstance(step, Send):
            return self._send(step)
        if isinstance(step, Receive | ReceiveAtr):
            ending = self._receive_step(step) if isinstance(step, Receive) else self._receive_atr(step)
            self._card_may_be_gone = ending is Ending.TIMEOUT
            return ending
        if isinstance(step, Configure):
            self._port.configure(*step)
            self.etu, self.inverse = step
        elif isinstance(step, Activate | WarmReset):
            self._reset(step)
        elif isinstance(step, Deactivate):
            self._receive(lambda got: _TAIL_CHARACTERS, step.after, 0)
            self._port.deactivate()
            self._active = False
            self.report_level(Contact.RST, False)
            if self._port.options.power:
                self.report_level(Contact.VCC, False)
        else:
            raise BenchError(f"A Phoenix reader has no step {type(step).__name__}.")
        return Ending.COMPLETE

    def _reset(self, step: Activate | WarmReset) -> None:
        cold = isinstance(step, Activate)
        self._port.reset(step.reset_low, cold)
        self.etu, self.inverse, self._active = INITIAL_ETU, False, True
        self._protocol = None
        if not cold:
            self.report_level(Contact.RST, False)
        else:
            self._atr = b""
            if self._port.options.power:
                self.report_level(Contact.VCC, True)
        self.report_level(Contact.RST, True)

    def _receive_atr(self, step: ReceiveAtr) -> Ending:
        first = self._port.read(step.timeout)
        if first is None:
            if not self._atr:
                raise self._port.no_card()
            return Ending.TIMEOUT
        self.inverse = OTHER_CONVENTION[first] == TS_INVERSE
        ts = bytes([TS_INVERSE if self.inverse else first])
        self._atr, ending = self._receive(
            lambda got: min(parse_atr(got).announced_length, step.most), step.gap_timeout, step.gap_timeout, ts
        )
        self._port.configure(self.etu, self.inverse)
        return ending

    def _receive_step(self, step: Receive) -> Ending:
        if step.signal:
            raise NotTestable(f"this bench cannot {Capability.ERROR_SIGNAL.value}")
        at = step.length_at

        def length_of(got: bytes) -> int:
            return step.length + (got[at] if at is not None and at < len(got) else 0)

        return self._receive(length_of, step.timeout, step.gap_timeout)[1]

    def _receive(
        self, length_of: Callable[[bytes], int], timeout: int, gap_timeout: int, got: bytes = b""
    ) -> tuple[bytes, Ending]:
        while len(got) < length_of(got) and (value := self._port.read(gap_timeout if got else timeout)) is not None:
            got += self._crossed(bytes([value]))
        self.report_characters(Side.CARD, got)
        return got, Ending.TIMEOUT if len(got) < length_of(got) else Ending.COMPLETE

    def _send(self, step: Send) -> Ending:
        if step.bad_parity or step.skew:
            lacking = Capability.PARITY_FAULTS if step.bad_parity else Capability.BIT_EDGES
            raise NotTestable(f"this bench cannot {lacking.value}")
        one_by_one = max(step.gaps[1:], default=0) > ceil(FRAME_ETU * self.etu)
        is_pps = self._protocol is None and len(step.data) > 1 and step.data[0] == PPSS
        if self._protocol is None:
            atr = parse_atr(self._atr)
            self._protocol = (step.data[1] if is_pps else atr.interface.get("TA2", atr.protocols[0])) & 0x0F
        if one_by_one and self._protocol == 1 and not is_pps:
            raise NotTestable("this bench cannot add the guard time of TC1 and still keep CWT")
        size = 1 if one_by_one else len(step.data)
        sent = 0
        while sent < len(step.data) and self._port.is_quiet(step.gaps[sent]):
            self._port.write(self._crossed(step.data[sent : sent + size]))
            sent += size
        self.report_characters(Side.TERMINAL, step.data[:sent])
        return Ending.COMPLETE if sent == len(step.data) else Ending.CHARACTER

    def _crossed(self, data: bytes) -> bytes:
        """From the UART's bytes to the card's, or back."""
        return data.translate(OTHER_CONVENTION) if self.inverse else data
