"""One subcase on a probe: steps go out well ahead, and outcomes are put together from its records."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from operator import attrgetter

from ..._input.text import printable
from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from ..._probe.interface import Capability, Probe
from ..._probe.steps import Await, Configure, Ending, Outcome, Receive, Send, Step
from ..._record.verdicts import BenchError, NotTestable
from ..._trace.events import Characters, Contact, Event, Level, Side
from .encoding import Encoder
from .link import Link
from .reading import read_characters
from .records import ARMED, BEGUN, BITS, COLLISION, ClockEdge, Levels, Mark, StepEnd
from .restart import Restart
from .timeline import ACTIVE, Timeline

_CLOCK_TOLERANCE = 1.03
_SLOWEST_CLOCK_HZ = 500_000
_SPARE_SECONDS = 5
_TAIL_SECONDS = 0.1
_MOST_ADDED_CHARACTERS = 255
_CHARACTER_ETU = 12
_SHORTEST_WAITING_TIME = 960
_PINS = {Contact.VCC: "D11", Contact.RST: "D10", Contact.CLK: "D5", Contact.IO: "D8"}
_by_time = attrgetter("time")


class SerialProbe(Probe):
    def __init__(self, link: Link, restart: Restart, sees_vpp: bool) -> None:
        self.capabilities = frozenset(Capability) - (set() if sees_vpp else {Capability.VPP})
        self._link, self._restart = link, restart
        restart.check_not_given_up()
        self._hello = hello = link.reset()
        self.accuracy = hello.accuracy
        self.caveats = (
            f"Measured by {printable(hello.name)}, which states an accuracy of {hello.accuracy} cycles. "
            "Its own oscillator measures milliseconds, and all times while CLK is stopped.",
            "The probe sees logic levels: the state of a contact stands for its voltage.",
        )
        self._timeline = Timeline(0, hello)
        self._has_begun = self._needs_reset = False
        self._real = 0
        self._output = ""

    def insert(self) -> int:
        """The terminal is started by the first `play`, since the ATR must be in the probe before it is."""
        self._end_insertion()
        if self._needs_reset:
            self._link.reset()
        self._needs_reset = True
        self._timeline = Timeline(self._timeline.now + bool(self._timeline.now), self._hello)
        self._encoder = Encoder(self._hello)
        self._setting = Configure(INITIAL_ETU, inverse=False)
        self._has_begun = self._reset_is_high = False
        self._may_cut_in = range(0)
        return self._timeline.now

    def play(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        playable, encoded, refusal = [], b"", None
        try:
            for group in _grouped(steps):
                encoded += self._encoder.encode(_joined(group))
                playable.append(group)
        except NotTestable as error:
            refusal = error
        self._link.send_steps(encoded)
        if not self._has_begun:
            self._await_activation()
        for group in playable:
            yield from self._outcomes(group)
        if refusal:
            raise refusal

    def abandon(self) -> list[Event]:
        """Let the terminal finish what it is saying, so that the trace shows it."""
        if not self._has_begun:
            return []
        timeline, events = self._timeline, []
        with suppress(BenchError, NotTestable):
            self._read_until(lambda: any(end.first_start for end in timeline.step_ends), _TAIL_SECONDS)
        timeline.convert()
        # The probe has played on. What the terminal did after the card's next character is beside the point.
        starts = [end.first_start for end in timeline.step_ends if end.first_start]
        until = starts[0] if starts else max(timeline.now, *(one.start for one in timeline.characters), 0)
        self._may_cut_in = range(0)
        with suppress(BenchError):
            events = self._claim(sum(one.start <= until for one in timeline.characters))
        return self._outcome(Ending.COMPLETE, until, events).events

    def close(self) -> None:
        self._link.release()
        self._end_insertion()

    def output(self) -> str:
        return self._output

    def _end_insertion(self) -> None:
        self._output += self._restart.end()

    def _await_activation(self) -> None:
        link, is_armed, since = self._link, False, None
        link.insert()
        while (record := link.next_record()) != Mark(BEGUN):
            if record == Mark(ARMED):
                self._restart.begin(link.name)
                is_armed = True
            elif isinstance(record, Levels | ClockEdge):
                self._timeline.add_before_activation(record)
                self._real = record.real
                since = record.real if since is None or not is_armed else since
                on = [contact for contact, bit in BITS.items() if record.levels & bit & ACTIVE]
                self._restart.check(self._seconds_since(since), on)
        self._restart.note_success()
        self._has_begun = True

    def _seconds_since(self, real: int) -> float:
        return (self._real - real) * self._hello.real_unit_ns / 1e9

    def _read_until(self, is_done: Callable[[], object], seconds: float) -> bool:
        timeline, since = self._timeline, None
        while not is_done():
            record = self._link.next_record()
            timeline.add(record)
            if timeline.meter.hz or not isinstance(record, Levels | ClockEdge):
                timeline.convert()
            if type(record) is Levels:
                self._real = record.real
                since = record.real if since is None else since
                if self._seconds_since(since) > seconds:
                    return False
        return True

    def _outcomes(self, group: list[Step]) -> Iterator[Outcome]:
        step, timeline = _joined(group), self._timeline
        if type(step) is Configure:
            self._setting = step
            yield Outcome(Ending.COMPLETE, timeline.now, [])
            return
        if not self._read_until(lambda: timeline.step_ends, _longest(step) / _SLOWEST_CLOCK_HZ + _SPARE_SECONDS):
            raise BenchError(f"The probe on {self._link.name} did not end a step in time. Is CLK at 1 MHz or more?")
        end = timeline.step_ends.popleft()
        self._check_clock()
        if type(step) is Send or end.ending is not Ending.COMPLETE:
            self._check_wires()
        if type(step) is Send:
            yield from self._sent(group, step, end)
            return
        if not self._read_until(lambda: len(timeline.characters) >= end.characters, _SPARE_SECONDS):
            raise BenchError(f"The probe on {self._link.name} counted characters that it did not report.")
        events = self._claim(end.characters)
        time = end.time
        if type(step) is Receive and step.signal and end.ending is Ending.COMPLETE:
            time = end.time + step.signal.end
            events += [Level(end.time + edge, Contact.IO, edge == step.signal.end, Side.CARD) for edge in step.signal]
            # The probe reports the step before it gives the signal, during which the terminal may set RST low.
            self._read_until(lambda: timeline.now >= time or timeline.characters or timeline.step_ends, _TAIL_SECONDS)
        yield self._outcome(end.ending, time, events)

    def _check_clock(self) -> None:
        self.clock_hz = self._timeline.meter.hz or self.clock_hz
        fastest = self._hello.fastest_clock_khz
        if self.clock_hz and self.clock_hz > 1000 * fastest * _CLOCK_TOLERANCE:
            raise BenchError(
                f"CLK measures {self.clock_hz / 1e6:.2f} MHz, and the probe works up to {fastest / 1000:g} MHz. "
                "If the terminal's clock is slower than that, check the wire to D5 for ringing."
            )

    def _check_wires(self) -> None:
        """A contact that stays low for a whole activation is a loose wire, rather than a terminal's fault."""

        def dead() -> list[Contact]:
            return [contact for contact in _PINS if not self._timeline.ever_high & BITS[contact]]

        # The link raises it again when its turn comes.
        with suppress(NotTestable):
            self._read_until(lambda: not dead(), _TAIL_SECONDS)
        if dead():
            raise BenchError(
                f"The terminal activated the card, but the probe never saw {dead()[0]} on. "
                f"Check the wire to {_PINS[dead()[0]]}, and the paddle's seat in the slot."
            )

    def _sent(self, group: list[Step], whole: Send, end: StepEnd) -> Iterator[Outcome]:
        etu, inverse = self._setting
        starts = list(accumulate(whole.gaps[1:], initial=end.first_start or 0))[: end.characters]
        if starts and not whole.bad_parity and _may_be_late(whole, etu):
            self._may_cut_in = range(starts[0], starts[-1] + int(_CHARACTER_ETU * etu))
        for step in group:
            assert type(step) is Send
            own, starts = starts[: len(step.data)], starts[len(step.data) :]
            bad_parity = tuple(index for index in step.bad_parity if index < len(own))
            sent = Characters(Side.CARD, own, step.data[: len(own)], etu, inverse, bad_parity)
            is_whole = len(own) == len(step.data)
            if is_whole and (end.ending is Ending.COMPLETE or end.time >= own[-1] + FRAME_BITS * etu):
                yield self._outcome(Ending.COMPLETE, sent.end, [sent])
            else:
                yield self._outcome(end.ending, end.time, [sent] if own else [])

    def _claim(self, count: int) -> list[Event]:
        claimed = [self._timeline.characters.popleft() for _ in range(count)]
        return read_characters(claimed, self._setting, self._hello)

    def _outcome(self, ending: Ending, time: int, events: list[Event]) -> Outcome:
        levels, due = self._timeline.levels, []
        while levels and levels[0].time <= time:
            level = levels.popleft()
            if level.contact is Contact.RST:
                self._reset_is_high = level.high
            elif level[1:3] == (Contact.IO, False) and self._reset_is_high and level.time in self._may_cut_in:
                # The probe took it for an error signal, but it may be the start bit of a terminal that has timed out.
                raise NotTestable(COLLISION)
            if level.contact is not Contact.VPP or Capability.VPP in self.capabilities:
                due.append(level)
        return Outcome(ending, time, sorted([*due, *events], key=_by_time))


def _grouped(steps: Sequence[Step]) -> list[list[Step]]:
    """A Send straight after another goes out as part of it, since 2 etu are too few for the probe to change steps."""
    groups: list[list[Step]] = []
    for step in steps:
        if type(step) is Send and not (step.slack or step.skew) and groups and type(groups[-1][0]) is Send:
            groups[-1].append(step)
        else:
            groups.append([step])
    return groups


def _joined(group: list[Step]) -> Step:
    whole, *rest = group
    for step in rest:
        assert type(whole) is Send and type(step) is Send
        bad_parity = whole.bad_parity + tuple(len(whole.data) + index for index in step.bad_parity)
        whole = whole._replace(data=whole.data + step.data, gaps=whole.gaps + step.gaps, bad_parity=bad_parity)
    return whole


def _may_be_late(step: Send, etu: Etu) -> bool:
    return step.gaps[0] > _SHORTEST_WAITING_TIME * etu or any(gap > _CHARACTER_ETU * etu for gap in step.gaps[1:])


def _longest(step: Step) -> int:
    """The cycles after which a step must have ended."""
    if type(step) is Send:
        return sum(step.gaps) + step.slack
    if type(step) is Receive:
        return step.timeout + (step.length + _MOST_ADDED_CHARACTERS) * step.gap_timeout
    return step.timeout if type(step) is Await else 0
