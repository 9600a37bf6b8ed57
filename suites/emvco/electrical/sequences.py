"""Section 5.4's criteria on captures of all four contacts. The names of the periods are the specification's.

A contact in the wrong logic state breaks the rule that it would break on a bench, and through the same check.
"""

from bisect import bisect_left
from functools import partial
from itertools import pairwise
from operator import sub
from typing import TYPE_CHECKING

from pytest_emvl1._evidence import rulings
from pytest_emvl1._evidence.limits import BEFORE_ACTIVATION, MS, OFF_V, RING, US, Blame
from pytest_emvl1._evidence.plan import CONTACT_NAMES
from pytest_emvl1._evidence.sheet import Check, Quantity
from pytest_emvl1._rules import sequence, spans
from pytest_emvl1._rules.book import contacts, electrical
from pytest_emvl1._rules.gauge import Gauge
from pytest_emvl1._tester.terminal.limits import LIMITS
from pytest_emvl1._trace.events import Contact

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture

RELEASE_TOLERANCE = 1.01
"""The 200 cycles for I/O are watched to within 1 % in an activation, and to within 10 µs in a warm reset."""
WARM_RELEASE_TOLERANCE = 10 * US
LONGEST_CLOCK_GAP = 2.0
"""In periods. With few samples a period, one may look half as long again as it is."""
COUNTING_DOUBT_CYCLES = 2
FEWEST_BLIND_SAMPLES = 5
SHORTEST_RESET = 20 * US
LONGEST_SETTLING = 5 * US
NO_RESET = "too short, or a wrong channel or probe factor: VCC must come up, CLK must start and RST must rise"
VCC, RST, CLK, IO = Contact.VCC, Contact.RST, Contact.CLK, Contact.IO


def activation(capture: "Capture") -> None:
    vcc, rst, limits = capture["vcc"], capture["rst"], capture.limits
    end, accuracy = len(vcc), capture.voltage_accuracy
    on = power_up(capture)
    leaves_low = (vcc.last_below(OFF_V, on) or 0) + 1
    before = range(leaves_low - vcc.samples(BEFORE_ACTIVATION), leaves_low)
    if before.start < 0:
        raise capture.unusable("too short: it must begin 1 ms before VCC passes 0.4 V")
    # I/O may follow VCC up, and through noise a slow VCC seems to pass 0.4 V later than it does.
    surely_low = vcc.last_below(OFF_V - accuracy, leaves_low) or 0
    io_follows = surely_low + 1 if surely_low > before.start else leaves_low
    io_before = range(max(io_follows - len(before), 0), io_follows)
    for contact, window in ((RST, before), (CLK, before), (IO, io_before)):
        stays_off(capture, contact, "before VCC rises (tP1)", window, rose_before(contact, VCC))

    up = vcc.first_above(limits.vcc.least_v - accuracy, on) or end
    if up == end and rst.first_above(capture.half, on):
        raise weak_supply(capture, "before RST rises")
    for contact in (RST, CLK):
        is_low_on_ramp(capture, contact, "while VCC rises (tP2)", range(leaves_low, up), rose_before(contact, VCC))
    stays_under_vcc(capture, "while VCC rises (tP2)", range(io_follows, up), rose_before(IO, VCC))

    ticks = ticks_in(capture, range(up, end))
    released = round(ticks[0] + RELEASE_TOLERANCE * release_cycles(capture) * period(ticks)) if ticks[1:] else end
    released = min(released, end)
    rise = rst.first_above(capture.half, released)
    when, until_release = "until 200 cycles after CLK starts (tP3, tP4)", range(up, released)
    early = partial(rst_rose_early, capture, ticks, until_release)
    capture.monitor(f"RST {when}", "rst", until_release, limits.low("rst"), ["lowest"], early)
    stays_under_vcc(capture, when, until_release)

    if not ticks or rise is None:
        raise capture.unusable(NO_RESET)
    reset = (rst.last_below(capture.volts(limits.low("rst").high, rise) + accuracy, rise) or rise) + 1
    settled = vcc.ramp_end(range(up, reset), limits.vcc.least_v, accuracy, rising=True)
    went_off = partial(sequence.fell_while_activating, at=0)
    window = range(settled, reset)
    capture.monitor(
        "VCC until RST rises (tP3 to tP5)", "vcc", window, limits.supply, (), partial(went_off, contact=VCC)
    )
    is_released(capture, "until RST rises (tP5)", range(released, reset), spans.COLD_IO_RELEASE, ticks)
    keeps_running(capture, "until RST rises (tP4, tP5)", range(ticks[0], rise), partial(went_off, contact=CLK))


def rst_rose_early(capture: "Capture", ticks: list[int], window: range, gauge: Gauge) -> None:
    rise = capture["rst"].first_above(capture.half, window.start) or 0
    if cycles := bisect_left(ticks, rise):
        gauge.interval(spans.COLD_RESET, 0, cycles, *LIMITS[capture.ics.edition].reset_low_cycles)
    else:
        rose_before(RST, CLK)(gauge)


def deactivation(capture: "Capture") -> None:
    vcc, rst, edition, limits = capture["vcc"], capture["rst"], LIMITS[capture.ics.edition], capture.limits
    end, accuracy, half = len(vcc), capture.voltage_accuracy, capture.half
    high = rst.first_above(half)
    if high is None or vcc.values[high] < half:
        raise capture.unusable("it must begin while VCC is on and RST is high. Trigger on RST falling")
    off = vcc.first_below(half, high) or end
    falls = [fall for fall in rst.crossings(False, SHORTEST_RESET) if fall > high]
    if not falls and off == end:
        raise capture.unusable("too short: RST does not fall in it")
    fall = max((fall for fall in falls if fall < off), default=end) if rst.values[off - 1] < half else end
    # When RST is low, or has had the time to be.
    arrives = rst.first_below(capture.volts(limits.low("rst").high, high), fall) or end
    rst_low = min(arrives, fall + rst.samples(LONGEST_SETTLING) + 1)
    if (last_up := vcc.last_above(limits.vcc.least_v - accuracy, off)) is None:
        raise weak_supply(capture, "until RST is low")
    drops = last_up + 1
    vcc_low = vcc.first_below(OFF_V + accuracy, off) or end

    window, too_soon = range(rst_low, drops), partial(sequence.fell_before, contact=VCC, at=0)
    rst_late = partial(too_soon, due_first=RST)
    capture.monitor("RST until VCC falls (tP2)", "rst", window, limits.low("rst"), ["lowest"], rst_late)
    stop = vcc_low + vcc.samples(edition.stays_off_ms * MS)
    after = range(vcc_low, min(stop, end))
    # A signal may follow VCC down, so it is held to 0.4 V only once VCC is surely under that.
    settled = vcc.ramp_end(after, OFF_V, accuracy, rising=False)
    surely_low = min(settled, vcc.first_below(OFF_V - accuracy, vcc_low) or end)
    io_late, window = partial(too_soon, due_first=IO), range(drops, surely_low)
    for contact in (RST, CLK):
        is_low_on_ramp(capture, contact, "while VCC falls (tP3)", window, partial(too_soon, due_first=contact))
    if limits.is_emv43:
        is_low_on_ramp(capture, IO, "while VCC falls (tP3)", window, io_late)
        need_io_first(capture, drops)
    else:
        capture.monitor("I/O while VCC falls (tP3)", "io", window, limits.io_in_either_state(RING), ["lowest"], io_late)

    expect_power_down(capture, rst_low, drops, vcc_low)
    for contact, start in ((RST, surely_low), (CLK, surely_low), (VCC, settled), (IO, surely_low)):
        # One that has not gone low yet is late, and one that has is on again.
        lately = capture[key_of(contact)].values[drops : start + 1][-FEWEST_BLIND_SAMPLES:]
        was_low = contact is VCC or lately.max(initial=0) < half
        check = partial(came_on_again, contact=contact) if was_low else partial(too_soon, due_first=contact)
        stays_off(capture, contact, "for 100 ms after VCC is off (tP4)", range(start, after.stop), check)
    if stop > end:
        raise capture.unusable("too short: it must go on for 100 ms after VCC is off")
    need_visible_clock(capture, range(high, min(fall, drops)), (vcc_low - drops) // 2)


def expect_power_down(capture: "Capture", rst_low: int, drops: int, vcc_low: int) -> None:
    vcc, longest = capture["vcc"], LIMITS[capture.ics.edition].power_down_ms
    milliseconds, accuracy = max(vcc_low - rst_low, 0) * capture.interval / MS, capture.time_accuracy(longest * MS) / MS
    power_down = Quantity("Power-down time (tP1)", "ms", None, longest, accuracy, Blame(too_high=spans.POWER_DOWN.late))
    if vcc_low == len(vcc) and power_down.admits(milliseconds):
        raise capture.unusable("too short: it ends before VCC is off")
    view = range(min(rst_low, drops) - len(vcc) // 100, vcc_low + len(vcc) // 100)
    shown, doubt = {"VCC": vcc, "RST": capture["rst"]}, capture.interval / MS
    capture.expect(power_down, milliseconds, shown, view, {"0.4 V": OFF_V}, at=vcc_low, doubt=doubt)


def need_io_first(capture: "Capture", drops: int) -> None:
    """I/O must be seen low in the last sample that has VCC up. If it is still high in the next, that is a finding."""
    last, following = capture["io"].values[drops - 1], capture["io"].values[drops : drops + 1].max(initial=0)
    if last >= capture.half > following:
        capture.sheet.lack(
            str(
                capture.unusable(
                    "I/O and VCC fall between the same two samples, so their order does not show. Sample faster"
                )
            )
        )


def need_visible_clock(capture: "Capture", running: range, longest_blindness: int) -> None:
    """Samples in step with CLK show it low although it runs, and would hide a clock that outlives VCC."""
    highs: list[int] = (capture["clk"].values[running.start : running.stop] > 0.6 * capture.half).nonzero()[0].tolist()
    blind = max(later - earlier for earlier, later in pairwise([0, *highs, len(running)]))
    if not highs or blind > max(longest_blindness, FEWEST_BLIND_SAMPLES):
        raise capture.unusable(
            "CLK does not show before RST falls, so the samples may be in step with it. "
            "Check its channel, and take another sample rate, or 12.5 MS/s"
        )


def cold_reset(capture: "Capture") -> None:
    on = power_up(capture)
    start = next(iter(ticks_in(capture, range(on, len(capture.whole)))), None)
    rise = next((rise for rise in capture["rst"].crossings(True, SHORTEST_RESET) if rise >= on), None)
    if start is None or rise is None:
        raise capture.unusable(NO_RESET)
    if rise < start:
        capture.check(rose_before(RST, CLK), rise)
    else:
        reset_low(capture, "from the start of CLK", range(start, rise), spans.COLD_RESET)


def warm_reset(capture: "Capture") -> None:
    rst, went_off = capture["rst"], partial(sequence.fell_in_warm_reset, at=0)
    fall = next(iter(rst.crossings(False, SHORTEST_RESET)), len(rst))
    rise = next((rise for rise in rst.crossings(True, SHORTEST_RESET) if rise > fall), None)
    if rise is None:
        raise capture.unusable("too short, or not a warm reset: RST must fall and rise again")
    low, when = range(fall, rise), "during the warm reset (tP1)"
    capture.monitor(f"VCC {when}", "vcc", low, capture.limits.supply, (), partial(went_off, contact=VCC))
    if ticks := keeps_running(capture, when, low, partial(went_off, contact=CLK)):
        released = fall + round(release_cycles(capture) * period(ticks)) + rst.samples(WARM_RELEASE_TOLERANCE)
        capture.sheet.lean_on(rulings.WARM_RELEASE)
        is_released(capture, "from 200 cycles after RST falls", range(released, rise), spans.WARM_IO_RELEASE, ticks)
        reset_low(capture, "in the warm reset", low, spans.WARM_RESET)


def power_up(capture: "Capture") -> int:
    if not (on := capture["vcc"].first_above(capture.half)):
        raise capture.unusable("VCC does not come on in it. Trigger on VCC rising")
    return on


def weak_supply(capture: "Capture", when: str) -> Exception:
    most, least = capture["vcc"].values.max(), capture.limits.supply.low
    return capture.failure(
        electrical.VCC_TOO_LOW, f"VCC must be at least {least} {when}. It was never above {most:.2f} V."
    )


def release_cycles(capture: "Capture") -> int:
    return LIMITS[capture.ics.edition].io_release_cycles


def ticks_in(capture: "Capture", window: range) -> list[int]:
    ticks = capture["clk"].crossings(True)
    return ticks[bisect_left(ticks, window.start) : bisect_left(ticks, window.stop)]


def period(ticks: list[int]) -> float:
    """In samples, from the first cycles."""
    first = ticks[:200]
    return (first[-1] - first[0]) / (len(first) - 1)


def key_of(contact: Contact) -> str:
    return next(key for key, name in CONTACT_NAMES.items() if name == contact)


def rose_before(contact: Contact, due_first: Contact) -> Check:
    return partial(sequence.rose_before, contact=contact, due_first=due_first, at=0)


def came_on_again(gauge: Gauge, contact: Contact) -> None:
    gauge.breach(contacts.STAY_OFF, f"All contacts must stay low for 100 ms after VCC is off. {contact} went high.", 0)


def stays_off(capture: "Capture", contact: Contact, when: str, window: range, wrong_state: Check) -> None:
    """At a supply rail the steady level counts, and an edge may ring 0.25 V beyond it, as in section 5.3."""
    key = key_of(contact)
    capture.monitor(f"{contact} {when}", key, window, capture.limits.off(key), ["lowest"], wrong_state)


def is_low_on_ramp(capture: "Capture", contact: Contact, when: str, window: range, wrong_state: Check) -> None:
    key = key_of(contact)
    if capture.limits.is_emv43:
        capture.sheet.lean_on(rulings.LOW_ON_RAMP)
    capture.monitor(f"{contact} {when}", key, window, capture.limits.low_on_ramp(key), ["lowest"], wrong_state)


def stays_under_vcc(capture: "Capture", when: str, window: range, wrong_state: Check | None = None) -> None:
    band = capture.limits.io_in_either_state()
    capture.monitor(f"I/O {when}", "io", window, band, ["lowest", "highest"], wrong_state)


def is_released(capture: "Capture", when: str, window: range, span: spans.Span, ticks: list[int]) -> None:
    def late(gauge: Gauge) -> None:
        io = capture["io"]
        release = io.first_above(capture.half, window.start) or len(io)
        cycles = bisect_left(ticks, release + 1)
        if release == window.start or gauge.interval(span, 0, cycles, None, release_cycles(capture)):
            gauge.breach(contacts.IO_RELEASE, "The terminal must leave I/O released until RST rises. It was low.", 0)

    capture.monitor(f"I/O {when}", "io", window, capture.limits.high("io"), ["highest"], late)


def keeps_running(capture: "Capture", when: str, window: range, stopped: Check) -> list[int]:
    clk = capture["clk"]
    ticks = ticks_in(capture, window)
    if len(ticks) < 2:
        capture.check(stopped, window.start)
        return []
    bounds = [window.start, *ticks, window.stop]
    gaps = list(map(sub, bounds[1:], bounds))
    start, stop = bounds[gaps.index(max(gaps)) :][:2]
    gap = Quantity(f"Longest CLK cycle {when}", "periods", None, LONGEST_CLOCK_GAP, 0, stopped)
    reach = round(5 * period(ticks))
    capture.expect(gap, (stop - start) / period(ticks), {"CLK": clk}, range(start - reach, stop + reach), at=start)
    return ticks


def reset_low(capture: "Capture", when: str, window: range, span: spans.Span) -> None:
    cycles = len(ticks_in(capture, window))
    low, high = LIMITS[capture.ics.edition].reset_low_cycles
    check = partial(Gauge.interval, span=span, origin=0, at=cycles, low=low, high=high)
    quantity = Quantity(f"RST low time {when} (tP1)", "cycles", low, high, COUNTING_DOUBT_CYCLES, check)
    shown = {"CLK": capture["clk"], "RST": capture["rst"]}
    capture.expect(quantity, cycles, shown, capture.whole, at=window.stop)
