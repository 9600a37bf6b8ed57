"""The terminal under test: the application, pcscd and libccid, as the reader's slot meets them."""

import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, NoReturn, cast

from ..._record.verdicts import BenchError, ProductFailure
from ..._rules.book import product
from ..pcsc_loopback import ORDERLY_ENDS
from .pcscd import Installation, Pcscd
from .serial_reader import TICK, Message, Reply, Request, SerialReader, SlotError

_START_TIMEOUT = 60.0
_SHORTEST_DRIVER_TIMEOUT = 1.0
_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)


class Host:
    def __init__(self, installation: Installation, loopback: str, hang_timeout: float) -> None:
        self.report = ""
        """How the application saw the last session."""
        self._orderly_end, self._hang_timeout = ORDERLY_ENDS[loopback], hang_timeout
        self._events: SimpleQueue[Request | str | None] = SimpleQueue()
        """The driver's requests and the application's lines, in order. None says that the application has gone."""
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._unanswered: Request | None = None
        self._in_session = self._broken = False
        self.reader = SerialReader(self._relay)
        self.pcscd = Pcscd(installation, self.reader.device)
        # In a process of its own it can be pointed at our socket, and ended when a call into PC/SC hangs.
        self._application = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.application", loopback],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            env=self.pcscd.client_environment,
            start_new_session=True,
        )
        self._orders, self._reports, self._complaints = (
            cast(IO[bytes], pipe)
            for pipe in (self._application.stdin, self._application.stdout, self._application.stderr)
        )
        self._listener = threading.Thread(target=self._listen, name="emvl1 application", daemon=True)
        self._listener.start()

    @property
    def in_order(self) -> bool:
        """Whether another session can start."""
        running = self.pcscd.process.poll() is None and self._application.poll() is None
        return running and not (self._broken or self._in_session or self._was_held_up)

    def wait_until_ready(self) -> None:
        """pcscd powers the card as it starts. No case is there yet to answer."""
        self._in_session = True
        try:
            self.finish_session(_START_TIMEOUT)
        except ProductFailure as failure:
            raise BenchError(f"The bench's pcscd did not start. {failure}") from None
        self.pcscd.take_log()

    def begin_session(self) -> None:
        self._in_session, self.report = True, ""
        with suppress(BrokenPipeError):
            self._orders.write(b"\n")

    def next_request(self, timeout: float | None = None) -> Request | None:
        """None once the application has ended its session."""
        timeout = timeout or self._hang_timeout
        try:
            event = self._events.get(timeout=timeout)
        except Empty:
            self._give_up(
                ProductFailure(f"The driver hangs: it did nothing for {timeout:g} s of real time.", rule=product.HANG)
            )
        if event is None:
            self._give_up(self._cause_of_stop())
        if isinstance(event, Request):
            self._unanswered = event
            return event
        self._in_session, self.report = False, event
        return None

    def reply(self, reply: Reply) -> None:
        self._unanswered = None
        self._replies.put(reply)

    def finish_session(self, timeout: float | None = None) -> None:
        """Play a mute card until the application has ended its session."""
        while self._in_session:
            if self._unanswered:
                self.reply(b"" if self._unanswered.message is Message.POWER_OFF else SlotError.MUTE)
            self.next_request(timeout)

    def raise_if_held_up(self) -> None:
        """The driver's time-outs run in real time, and one that we caused is not its fault. Each ends its session."""
        if self._was_held_up and not self.report.endswith(self._orderly_end):
            raise BenchError(
                f"The simulated reader could not run for {self.reader.longest_absence:.1f} s, so the driver may "
                "have timed out. Run the subcase again when the machine is less busy."
            )

    def close(self) -> None:
        self._broken = True
        self._application.kill()
        self._application.wait()
        self._listener.join()
        for pipe in (self._orders, self._reports, self._complaints):
            pipe.close()
        self.pcscd.close()
        self._replies.put(SlotError.MUTE)
        self.reader.close()

    @property
    def _was_held_up(self) -> bool:
        return self.reader.longest_absence > _SHORTEST_DRIVER_TIMEOUT

    def _give_up(self, cause: Exception) -> NoReturn:
        self._in_session, self._broken = False, True
        self.raise_if_held_up()
        raise cause from None

    def _cause_of_stop(self) -> Exception:
        with suppress(subprocess.TimeoutExpired):
            self.pcscd.process.wait(timeout=1)
        status = self.pcscd.process.returncode
        if status is None:
            cause = self._complaints.read().decode(errors="replace")
            return BenchError(f"The loop-back application stopped. {cause}\n{self.pcscd.take_log()}".strip())
        if -status in _CRASHES:
            return ProductFailure(
                f"pcscd or the driver crashed with {signal.Signals(-status).name}.", rule=product.CRASH
            )
        return BenchError(f"The bench's pcscd ended with status {status}.\n{self.pcscd.take_log()}".strip())

    def _relay(self, request: Request) -> Reply:
        self._events.put(request)
        while not self._broken:
            try:
                return self._replies.get(timeout=TICK)
            except Empty:
                self.reader.ask_for_time()
        return SlotError.MUTE

    def _listen(self) -> None:
        for line in self._reports:
            self._events.put(line.decode(errors="replace").strip())
        self._events.put(None)
