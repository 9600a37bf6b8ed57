"""One insertion of the firmware, and what is to be said if it ends badly."""

import signal
from contextlib import suppress

from ..._record.verdicts import BenchError, ProductFailure
from ..._rules.book import product
from .command import CHECKER_STATUS
from .launcher import Launcher
from .output import Output
from .process import Process
from .protocol import MAX_LINE, Garbled, is_greeting
from .watchdog import Watchdog

_SHELL_SIGNAL_BASE = 128
_CRASH_SIGNALS = {signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE, signal.SIGILL}
_WINDOWS_EXCEPTION_BASE = 0x8000_0000
_WINDOWS_MINUS_ONE = 0xFFFF_FFFF
_SHOWN_OF_A_LINE = 60
_LAST_WORDS_SECONDS = 0.5
_STANDS_STILL = (
    "it has done nothing on the line. Look for a loop that waits for an interrupt, a register or "
    "emvl1_now(): time passes only in the HAL's calls that wait, send and receive, and in emvl1_uart_idle()"
)


class Firmware:
    """Its methods raise ProductFailure for a crash or a hang, and BenchError for a broken protocol."""

    def __init__(self, launcher: Launcher, output: Output, watchdog: Watchdog) -> None:
        self._output, self._watchdog = output, watchdog
        self._process = Process(launcher, output, watchdog, MAX_LINE)
        self._lines = self._process.lines
        self._running, self._has_hung = True, False
        self._line = b""

    def greeting(self) -> bytes:
        """Whatever comes before it is the firmware's own output."""
        try:
            while (line := self._process.read_line()) is not None:
                if is_greeting(line):
                    self._line = line
                    return line
                if line.strip():
                    self._output.add(line + b"\n")
        except TimeoutError:
            raise self._hang("it has not joined the bench. Call emvl1_start() or emvl1_card_start() first") from None
        except BaseException:
            self.kill()
            raise
        finally:
            if not self._line:
                self._output.add(self._process.unfinished_line)
        raise BenchError(
            f"The program exited with status {self.finish()} before it joined the bench. "
            "It must be linked with emvl1_hal.c and call emvl1_start() or emvl1_card_start()."
        )

    def read(self) -> bytes | None:
        """The next message, or None when there are no more."""
        if self._lines:
            self._line = self._lines.popleft()
            return self._line
        try:
            line = self._process.read_line()
        except TimeoutError:
            if self._has_hung:
                raise self._hang(_STANDS_STILL) from None
            # Its last words tell where it stands.
            self._has_hung = True
            self._watchdog.allow(_LAST_WORDS_SECONDS)
            self._process.ask_to_end()
            return self.read()
        except BaseException:
            # After Ctrl-C or a time limit, nothing should wait for it.
            self.kill()
            raise
        if line is None and self._has_hung:
            raise self._hang(_STANDS_STILL)
        if line is None and (cut := self._process.unfinished_line):
            self.finish()
            self._line = cut
            raise self.garbled(Garbled("the program ended in the middle of this line"))
        self._line = line or b""
        return line

    def answer(self, line: bytes) -> None:
        try:
            self._process.write(line)
        except BlockingIOError:
            raise self.garbled(Garbled("the answers to earlier questions have not been read")) from None

    def printed(self) -> int:
        """How many bytes its stderr holds."""
        return self._process.log.length()

    def garbled(self, error: Garbled) -> BenchError | ProductFailure:
        """What to raise about the last line. The firmware gets a moment for its last words."""
        if self._has_hung:
            return self._hang(_STANDS_STILL)
        if self._running:
            self._watchdog.allow(_LAST_WORDS_SECONDS)
            with suppress(TimeoutError):
                self._process.finish()
            self.kill()
        shown = repr(self._line[:_SHOWN_OF_A_LINE])[1:] + "..." * (len(self._line) > _SHOWN_OF_A_LINE)
        return BenchError(f"The firmware broke the exec protocol with {shown}: {error}.")

    def finish(self) -> int | None:
        """Let it exit, so that checks at exit run. Returns its status, or None if it was finished before."""
        if not self._running:
            return None
        if self._has_hung:
            raise self._hang(_STANDS_STILL)
        self._watchdog.allow(self._watchdog.hang_timeout)
        try:
            status = self._process.finish()
        except TimeoutError:
            raise self._hang(
                "it has not exited, though the card session is over. A terminal must return from main"
            ) from None
        finally:
            self.kill()
        # A sanitizer may end the program with abort(), which is no second fault.
        if (cause := _crash(status)) and not self._output.report_is_fatal:
            raise ProductFailure(f"The firmware crashed: {cause}.", rule=product.CRASH)
        if report := sanitizer_report(self._output):
            raise report
        if status == CHECKER_STATUS:
            raise ProductFailure(
                f"The firmware exited with status {status}: a sanitizer or checker found an error.",
                rule=product.SANITIZER,
            )
        return status

    def kill(self) -> None:
        if self._running:
            self._running = False
            self._process.kill()

    def _hang(self, symptom: str) -> ProductFailure:
        self.kill()
        seconds = self._watchdog.hang_timeout
        return ProductFailure(
            f"The firmware hangs: after {seconds:g} s of real time (--emvl1-hang-timeout) {symptom}.",
            rule=product.HANG,
        )


def sanitizer_report(output: Output) -> ProductFailure | None:
    """The first report in the output, once."""
    if output.report_is_told or not (finding := output.sanitizer_finding()):
        return None
    output.report_is_told = True
    text = f"A sanitizer found an error in the firmware: {finding}."
    return ProductFailure(text, output.time_of_report(), rule=product.SANITIZER)


def _crash(status: int) -> str | None:
    if _WINDOWS_EXCEPTION_BASE <= status < _WINDOWS_MINUS_ONE:
        return f"exception 0x{status:X}"
    number = status - _SHELL_SIGNAL_BASE if status - _SHELL_SIGNAL_BASE in _CRASH_SIGNALS else -status
    if number <= 0:
        return None
    name = next((known.name for known in signal.Signals if known == number), f"signal {number}")
    return f"{name} ({signal.strsignal(number)})"
