"""The `pcsc` bench: a card in any PC/SC reader, which shows ATRs and whole commands."""

import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from typing import Any, TypeVar

from .._input.errors import InputError
from .._iso7816.atr import parse_atr
from .._probe.interface import Bench, BenchSettings, Capability, Probe
from .._probe.steps import Activate, Deactivate, Ending, ReceiveAtr, Step, Transfer, WarmReset
from .._record.verdicts import BenchError, NotTestable, ProductFailure
from .._rules.book import product
from .._trace.events import Contact, Side
from .pcsc_client import ExchangeFailed, PcscError, PcscReader, Unavailable
from .untimed import UntimedReader, require_card

T = TypeVar("T")

_PURPOSE = "The pcsc bench"
_DEFAULT_TA1 = 0x11
_YES_OR_NO = {"yes": True, "no": False}
_NO_ATR = "The reader '{}' gets no valid ATR from its card. Check that the card is the right way round."


def open_bench(argument: str, settings: BenchSettings) -> Bench:
    require_card("pcsc", settings)
    name, sends_pps = _parse(argument)
    with closing(PcscReader(name, _PURPOSE)) as reader:
        try:
            _reset(reader, warm=False)
        except PcscError as error:
            raise InputError(str(error)) from None
    return PcscBench(reader.name, sends_pps, settings.hang_timeout)


def _parse(argument: str) -> tuple[str, bool | None]:
    """The reader's name, which may hold commas of its own, and what `,pps=` says."""
    name, *answers = re.split(r"(?:^|,)\s*pps\s*=\s*", argument, maxsplit=1, flags=re.IGNORECASE)
    if answers and answers[0].lower() not in _YES_OR_NO:
        raise InputError(f"--emvl1-bench: the pcsc option pps is '{answers[0]}', and must be yes or no.")
    return name, _YES_OR_NO[answers[0].lower()] if answers else None


def _reset(reader: PcscReader, warm: bool, protocol: int | None = None) -> tuple[bytes, str]:
    """The ATR, and why the driver could not start a protocol, if it could not."""
    error = ""
    try:
        reader.reset(warm, protocol)
    except ExchangeFailed as failure:
        error = str(failure)
    # At once: the service may soon power the card again, and get another ATR.
    atr = reader.atr()
    if error:
        reader.raise_if_pulled()
    if not (atr or warm):
        raise Unavailable(_NO_ATR.format(reader.name))
    return atr, error


class PcscBench(Bench):
    def __init__(self, name: str, sends_pps: bool | None, hang_timeout: float) -> None:
        self.description = f"pcsc: the card in the reader '{name}', which shows ATRs and whole commands"
        self.sends_pps = sends_pps
        self._name, self._hang_timeout = name, hang_timeout
        self._reader: PcscReader | None = None
        self._pending: Future[Any] | None = None

    def probe(self) -> Probe:
        return _PcscProbe(self)

    def use(self, work: Callable[[PcscReader], T]) -> T:
        """Work in a thread, since a card can keep a call into PC/SC waiting for ever."""
        if self._is_stuck:
            raise BenchError(
                f"The reader '{self._name}' is still waiting for the card. Pull it out and insert it again."
            )
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                self._reader = self._reader or PcscReader(self._name, _PURPOSE)
                outcome.set_result(work(self._reader))
            except Exception as error:
                outcome.set_exception(error)

        self._pending = outcome
        threading.Thread(target=run, name="emvl1 PC/SC call", daemon=True).start()
        try:
            return outcome.result(self._hang_timeout)
        except TimeoutError:
            raise ProductFailure(
                f"The card kept the reader waiting for {self._hang_timeout:g} s of real time.", rule=product.HANG
            ) from None
        except (PcscError, InputError) as error:
            # The next subcase starts afresh, and finds a card, a reader or a service that has come back.
            self.close()
            raise BenchError(str(error)) from None

    def close(self) -> None:
        if self._reader and not self._is_stuck:
            self._reader.close()
            self._reader = None

    @property
    def _is_stuck(self) -> bool:
        return bool(self._pending and not self._pending.done())


class _PcscProbe(UntimedReader):
    capabilities = frozenset({Capability.COLD_RESET, Capability.WARM_RESET})
    caveats: tuple[str, ...] = (
        "The reader and its driver choose the supply and the clock, and run PPS and the protocol. "
        "They hide any error from which they recover, and may turn a warm reset into a cold one.",
    )

    def __init__(self, bench: PcscBench) -> None:
        super().__init__()
        self._bench, self.sends_pps = bench, bench.sends_pps
        if self.sends_pps is not None:
            does = "sends" if self.sends_pps else "does not send"
            self.caveats += (f"That the reader {does} a PPS request was declared by the user, and not observed.",)
        self._warm = self._rate_is_proven = False
        self._atr, self._refusal = b"", ""
        self._errors: list[str] = []

    def play_step(self, step: Step) -> Ending:
        if isinstance(step, Activate | WarmReset):
            self._warm = isinstance(step, WarmReset)
            self._atr, self._refusal = self._bench.use(lambda reader: _reset(reader, self._warm))
            self.report_level(*((Contact.RST, False) if self._warm else (Contact.VCC, True)))
            self.report_level(Contact.RST, True)
        elif isinstance(step, ReceiveAtr):
            atr = parse_atr(self._atr)
            self.inverse = atr.inverse
            self._rate_is_proven = not atr.specific_mode or atr.interface.get("TA1", _DEFAULT_TA1) == _DEFAULT_TA1
            self.report_characters(Side.CARD, self._atr[: step.most])
            # Some readers pass on an ATR that stops short, typically of its TCK.
            return Ending.COMPLETE if len(self._atr) >= min(atr.announced_length, step.most) else Ending.TIMEOUT
        elif isinstance(step, Transfer):
            self.report_characters(Side.TERMINAL, step.command)
            response = self._bench.use(lambda reader: self._transfer(reader, step))
            self.report_characters(Side.CARD, response)
            self._rate_is_proven |= bool(response)
            if not self._rate_is_proven:
                raise NotTestable("the card is in specific mode and gives no response: the reader may lack its rate")
            return Ending.COMPLETE if response else Ending.TIMEOUT
        elif isinstance(step, Deactivate):
            self._bench.use(lambda reader: reader.power_off())
            self.report_level(Contact.RST, False)
            self.report_level(Contact.VCC, False)
        else:
            raise NotTestable(f"this bench cannot {Capability.CHARACTERS.value}")
        return Ending.COMPLETE

    def close(self) -> None:
        """The connection stays for the next subcase, whose cold reset ends this session."""

    def output(self) -> str:
        return "".join(f"{error}\n" for error in self._errors)

    def _transfer(self, reader: PcscReader, step: Transfer) -> bytes:
        if self._refusal or reader.protocol != step.protocol:
            # Left to itself, the service takes T=1 from a card that offers both.
            _, self._refusal = _reset(reader, self._warm, step.protocol)
        if self._refusal:
            self._errors.append(f"The reader could not start T={step.protocol}. {self._refusal}")
            return b""
        try:
            return reader.transmit(step.command)
        except ExchangeFailed as error:
            reader.raise_if_pulled()
            self._errors.append(str(error))
            return b""
