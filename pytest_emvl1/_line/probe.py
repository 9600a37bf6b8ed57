"""A probe that plays steps against a product in virtual time."""

from abc import abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from operator import attrgetter

from .._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from .._probe.interface import Probe
from .._probe.steps import Await, Configure, Ending, Outcome, Receive, Send, Step
from .._record.verdicts import BenchError, NotTestable, ProductFailure
from .._rules.book import product
from .._trace.events import CARD, IO, RST, TERMINAL, VCC, Characters, Contact, Event, Level
from .actions import Action, Drive, Foresee, Listen, Program, Row, Sense, Transmit, Watch, new
from .inbox import Inbox
from .waveform import Waveform

MAX_CHANGES_A_STEP = 10_000
_TAIL_CHARACTERS = 40
_TAIL_GAP = 300 * INITIAL_ETU
_by_time = attrgetter("time")


class VirtualProbe(Probe):
    """The product runs only as far as the current step needs, so neither side waits for real time.

    Inside, times count from the insertion, as the product's do. Outcomes count from the first insertion.
    """

    caveats: tuple[str, ...] = ("The line is simulated: the state of a contact stands for its voltage.",)
    branches = True
    _own_side, _product_side = CARD, TERMINAL

    def __init__(self) -> None:
        self._program: Program | None = None
        self._epoch = 0
        self._now = 0
        self._events: list[Event] = []
        self._unclaimed = Inbox()
        self._horizon = 0
        """The tester starts nothing up to this time, unless the product does."""

    @abstractmethod
    def start_product(self) -> Program:
        """Start one insertion of the product. `clock_hz` must be set by its first action."""

    def insert(self) -> int:
        self.close()
        self._epoch += self._now
        self._now = self._anchor = 0
        self._etu: Etu = INITIAL_ETU
        self._inverse = False
        self._high: set[Contact] = set()
        self._waveform = Waveform()
        self._events = []
        self._unclaimed.keep(0)
        self._action: Action | None = None
        self._reply: object = None
        self._program = self.start_product()
        self._peek()
        return self._epoch

    def play(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        return map(self._play_step, steps)

    def abandon(self) -> list[Event]:
        """Let the product finish what it is saying, so that the trace shows it."""
        if self._program:
            with suppress(ProductFailure, BenchError, NotTestable):
                self._receive(Receive(_TAIL_CHARACTERS, self._now - self._anchor, _TAIL_GAP))
        self._report(len(self._unclaimed.starts))
        return self._take_events()

    def close(self) -> None:
        program, self._program = self._program, None
        if program:
            program.close()

    def _play_step(self, step: Step) -> Outcome:
        if type(step) is Receive:
            ending = self._receive(step)
        elif type(step) is Send:
            ending = self._send(step)
        elif type(step) is Configure:
            self._etu, self._inverse = step
            ending = Ending.COMPLETE
        else:
            ending = self._play_own_role(step)
        return new(Outcome, (ending, self._epoch + self._now, self._take_events()))

    def _play_own_role(self, step: Step) -> Ending:
        if type(step) is not Await:
            raise BenchError(f"A probe that plays the card has no step {type(step).__name__}.")
        return self._await(step)

    def _send(self, step: Send) -> Ending:
        if RST not in self._high:
            return Ending.CONTACT
        if self._unclaimed.starts:
            return Ending.CHARACTER
        data, gaps, bad_parity, slack, skew = step
        first = self._anchor + gaps[0]
        if first <= self._now:
            if first + slack <= self._now:
                raise BenchError("A character was queued for a time that had passed. Give it a longer delay.")
            first = self._now + 1
        starts = list(accumulate(gaps[1:], initial=first))
        burst = Characters(self._own_side, starts, data, self._etu, self._inverse, bad_parity, skew)
        self._waveform.add_characters(burst)
        horizon = starts[-1] + round(FRAME_BITS * self._etu)
        try:
            while self._advance(horizon):
                if self._unclaimed.starts:
                    return Ending.CHARACTER
                if RST not in self._high:
                    return Ending.CONTACT
            return Ending.COMPLETE
        except ProductFailure:
            self._now = horizon
            raise
        finally:
            # What the product does at the very instant of a start bit comes first.
            sent = bisect_right(starts, self._now - 1)
            if self._now < horizon:
                self._waveform.cut(self._now)
            if sent:
                self._anchor = max(self._anchor, starts[sent - 1])
                # The waveform keeps the burst, so its times must not be moved to the epoch.
                if sent < len(starts) or self._epoch:
                    starts, data, bad_parity = Row(starts, data, bad_parity).part(0, sent)
                    burst = Characters(self._own_side, starts, data, self._etu, self._inverse, bad_parity, skew)
                self._events.append(burst)

    def _receive(self, step: Receive, length_of: Callable[[bytes], int] | None = None) -> Ending:
        """`length_of` gives a new length from the characters so far, each time that the last is reached."""
        count, timeout, gap_timeout, length_at, _ = step
        starts, data = self._unclaimed.starts, self._unclaimed.data
        claimed, deadline = 0, self._anchor + timeout
        try:
            while claimed < count:
                came = len(starts)
                if claimed < came and starts[claimed] <= deadline:
                    end = count if count < came else came
                    if length_at is not None and claimed <= length_at < end:
                        end = length_at + 1
                    if starts[end - 1] - starts[claimed] > gap_timeout:
                        end = _first_late(starts, claimed + 1, end, gap_timeout)
                    claimed = end
                    if claimed - 1 == length_at:
                        count += data[claimed - 1]
                    if length_of and claimed == count:
                        count = length_of(bytes(data[:claimed]))
                    self._anchor = starts[claimed - 1]
                    deadline = self._anchor + gap_timeout
                elif RST not in self._high:
                    return Ending.CONTACT
                elif claimed < came or not self._advance(deadline):
                    return Ending.TIMEOUT
        finally:
            self._report(claimed)
        if self._anchor > self._now:
            self._now = self._anchor
        if step.signal:
            start, end = self._anchor + step.signal.start, self._anchor + step.signal.end
            self._signal_error(start, end)
            while not starts and self._advance(end):
                pass
        return Ending.COMPLETE

    def _signal_error(self, start: int, end: int) -> None:
        self._waveform.add_pulse(start, end)
        self._events += [Level(start, IO, False, self._own_side), Level(end, IO, True, self._own_side)]
        if type(watch := self._peek()) is Watch:
            for index, instant in enumerate(watch.instants):
                if start <= instant < end:
                    self._action, self._reply = None, index
                    self._unclaimed.keep(bisect_left(self._unclaimed.starts, instant))
                    return

    def _await(self, step: Await) -> Ending:
        deadline = self._anchor + step.timeout
        while (step.contact in self._high) != step.high:
            if self._unclaimed.starts:
                return Ending.CHARACTER
            powered, reset_high = VCC in self._high, RST in self._high
            if not self._advance(deadline):
                return Ending.TIMEOUT
            stopped = powered > (VCC in self._high) or reset_high < (RST in self._high)
            if stopped and (step.contact in self._high) != step.high:
                return Ending.CONTACT
        return Ending.COMPLETE

    def _peek(self) -> Action | None:
        """The product's next action, or None once it has ended."""
        if self._action is None and self._program:
            reply, self._reply = self._reply, None
            try:
                self._action = self._program.send(reply)
            except StopIteration:
                self._program = None
        return self._action

    def _advance(self, horizon: int) -> bool:
        """Run the product until it drives a contact or transmits. False if it does neither by `horizon`."""
        self._horizon = horizon
        while (action := self._action or self._peek()) is not None:
            if type(action) is Transmit:
                if action.starts[0] > horizon:
                    break
                self._action = None
                self._transmit(action)
                return True
            if action.time > horizon:
                break
            if type(action) is Listen:
                self._reply = self._waveform.hear(action, horizon)
                if self._reply is None:
                    break
            elif type(action) is Sense:
                self._reply = IO in self._high and self._waveform.is_high(action.time)
            elif type(action) is Drive:
                self._action = None
                self._drive(action)
                return True
            elif type(action) is Foresee:
                self._reply = self._waveform.ahead(action.time)
            self._action = None
        if horizon > self._now:
            self._now = horizon
        return False

    def _transmit(self, action: Transmit) -> None:
        if action.starts[0] > self._now:
            self._now = action.starts[0]
        self._unclaimed.add(action, self._inverse)

    def _drive(self, action: Drive) -> None:
        time, contact, high = action
        if time > self._now:
            self._now = time
        if len(self._events) > MAX_CHANGES_A_STEP:
            text = f"The product keeps switching {contact}, without end."
            raise ProductFailure(text, self._epoch + time, rule=product.BABBLE)
        if high != (contact in self._high):
            self._high ^= {contact}
            self._events.append(new(Level, (time, contact, high, self._product_side)))
            if contact is RST:
                self._anchor = time

    def _report(self, count: int) -> None:
        """Claim the first so many of the product's characters."""
        if not count:
            return
        starts, data, manners = self._unclaimed.take(count)
        parity_ok, etu, skew = manners[0]
        row = Characters(self._product_side, starts, data, etu, self._inverse)
        self._events.append(row)
        if parity_ok and not skew and manners.count(manners[0]) == count:
            return
        row.bad_parity = tuple(index for index, manner in enumerate(manners) if not manner.parity_ok)
        # The product may have changed its etu on the way: report the one that is furthest off.
        row.etu = max((manner.etu for manner in manners), key=lambda etu: abs(float(etu - self._etu)))
        if any(skews := [manner.skew for manner in manners]):
            self._gather_skews(row, skews)

    def _gather_skews(self, row: Characters, skews: Sequence[tuple[int, ...]]) -> None:
        row.skew = max(set(skews), key=lambda skew: max(map(abs, skew), default=0))

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        if len(events) > 1:
            events.sort(key=_by_time)
        if self._epoch:
            for index, event in enumerate(events):
                if isinstance(event, Characters):
                    event.starts = [start + self._epoch for start in event.starts]
                else:
                    events[index] = type(event)(event.time + self._epoch, *event[1:])
        return events


def _first_late(starts: list[int], first: int, end: int, gap_timeout: int) -> int:
    return next((index for index in range(first, end) if starts[index] - starts[index - 1] > gap_timeout), end)
