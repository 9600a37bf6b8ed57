"""Section 5.4's criteria on captures of all four contacts. The names of the periods are the specification's."""

from itertools import pairwise
from typing import TYPE_CHECKING

from pytest_emvl1._evidence import limits
from pytest_emvl1._evidence.limits import HALF_SUPPLY, LOW, MS, SUPPLY, US
from pytest_emvl1._evidence.plan import CONTACT_NAMES
from pytest_emvl1._evidence.sheet import Quantity
from pytest_emvl1._tester.terminal.limits import LIMITS

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture
    from pytest_emvl1._evidence.waveform import Waveform

RELEASE_TOLERANCE = 1.01
"""The 200 cycles for I/O are watched to within 1 % in an activation, and to within 10 µs in a warm reset."""
WARM_RELEASE_TOLERANCE = 10 * US
LONGEST_CLOCK_GAP = 2.0
"""In periods. With few samples a period, one may look half as long again as it is."""
COUNTING_DOUBT_CYCLES = 2
FEWEST_BLIND_SAMPLES = 5
SHORTEST_RESET = 20 * US
LONGEST_SETTLING = 5 * US


def activation(capture: "Capture") -> None:
    vcc, rst, clk = capture["vcc"], capture["rst"], capture["clk"]
    end, accuracy = len(vcc), capture.voltage_accuracy
    on = power_up(capture)
    leaves_low = (vcc.last_below(LOW.high.volts, on) or 0) + 1
    before = range(leaves_low - vcc.samples(limits.BEFORE_ACTIVATION), leaves_low)
    if before.start < 0:
        raise capture.unusable("too short: it must begin 1 ms before VCC passes 0.4 V")
    stay_low(capture, "before VCC rises (tP1)", before, "rst", "clk")
    # I/O may follow VCC up, and through noise a slow VCC seems to pass 0.4 V later than it does.
    surely_low = vcc.last_below(LOW.high.volts - accuracy, leaves_low) or 0
    io_follows = surely_low + 1 if surely_low > before.start else leaves_low
    io_before = range(max(io_follows - len(before), 0), io_follows)
    stay_low(capture, "before VCC rises (tP1)", io_before, "io")

    up = vcc.first_above(SUPPLY.low.volts - accuracy, on) or end
    if up == end and rst.first_above(HALF_SUPPLY, on):
        raise weak_supply(capture, "before RST rises")
    stay_low(capture, "while VCC rises (tP2)", range(leaves_low, up), "rst", "clk")
    within(capture, "while VCC rises (tP2)", range(io_follows, up), "io", limits.IO_ACTIVATING)

    ticks = [tick for tick in clk.crossings(True) if tick >= up]
    released = round(ticks[0] + RELEASE_TOLERANCE * release_cycles(capture) * period(ticks)) if ticks[1:] else end
    released = min(released, end)
    until_release = range(up, released)
    stay_low(capture, "until 200 cycles after CLK starts (tP3, tP4)", until_release, "rst")
    within(capture, "until 200 cycles after CLK starts (tP3, tP4)", until_release, "io", limits.IO_ACTIVATING)

    rise = rst.first_above(HALF_SUPPLY, released)
    if not ticks or rise is None:
        raise capture.unusable("too short, or the wrong channels: VCC must come up, CLK must start and RST must rise")
    reset = (rst.last_below(LOW.high.volts + accuracy, rise) or rise) + 1
    settled = vcc.ramp_end(range(up, reset), SUPPLY.low.volts, accuracy, rising=True)
    capture.monitor("VCC until RST rises (tP3 to tP5)", "vcc", range(settled, reset), SUPPLY)
    is_released(capture, "until RST rises (tP5)", range(released, reset))
    keeps_running(capture, "until RST rises (tP4, tP5)", range(ticks[0], rise))


def deactivation(capture: "Capture") -> None:
    vcc, rst, edition = capture["vcc"], capture["rst"], LIMITS[capture.ics.edition]
    end, accuracy = len(vcc), capture.voltage_accuracy
    high = rst.first_above(HALF_SUPPLY)
    if high is None or vcc.values[high] < HALF_SUPPLY:
        raise capture.unusable("it must begin while VCC is on and RST is high. Trigger on RST falling")
    off = vcc.first_below(HALF_SUPPLY, high) or end
    falls = [fall for fall in rst.crossings(False, SHORTEST_RESET) if fall > high]
    if not falls and off == end:
        raise capture.unusable("too short: RST does not fall in it")
    is_low_first = bool(rst.values[off - 1] < HALF_SUPPLY)
    fall = max((fall for fall in falls if fall < off), default=end) if is_low_first else end
    rst_low = arrival(rst, fall)
    if (last_up := vcc.last_above(SUPPLY.low.volts - accuracy, off)) is None:
        raise weak_supply(capture, "until RST is low")
    drops = last_up + 1
    vcc_low = vcc.first_below(LOW.high.volts + accuracy, off) or end

    stay_low(capture, "until VCC falls (tP2)", range(rst_low, drops), "rst")
    stay_low(capture, "while VCC falls (tP3)", range(drops, min(vcc_low + 1, end)), "rst", "clk")
    stop = vcc_low + vcc.samples(edition.stays_off_ms * MS)
    after = range(vcc_low, min(stop, end))
    # I/O may follow VCC down, so it is held to 0.4 V only once VCC is surely under that.
    settled = vcc.ramp_end(after, LOW.high.volts, accuracy, rising=False)
    surely_low = min(settled, vcc.first_below(LOW.high.volts - accuracy, vcc_low) or end)
    within(capture, "while VCC falls (tP3)", range(drops, surely_low), "io", limits.IO_DEACTIVATING, raw_top=True)

    longest, milliseconds = edition.power_down_ms, max(vcc_low - rst_low, 0) * capture.interval / MS
    power_down = Quantity("Power-down time (tP1)", "ms", None, longest, capture.time_accuracy(longest * MS) / MS)
    if vcc_low == end and power_down.admits(milliseconds):
        raise capture.unusable("too short: it ends before VCC is off")
    view = range(min(rst_low, drops) - len(vcc) // 100, vcc_low + len(vcc) // 100)
    shown, doubt = {"VCC": vcc, "RST": rst}, capture.interval / MS
    capture.expect(power_down, milliseconds, shown, view, {"0.4 V": LOW.high.volts}, at=vcc_low, doubt=doubt)

    stay_low(capture, "for 100 ms after VCC is off (tP4)", after, "rst", "clk")
    stay_low(capture, "for 100 ms after VCC is off (tP4)", range(settled, after.stop), "vcc")
    stay_low(capture, "for 100 ms after VCC is off (tP4)", range(surely_low, after.stop), "io")
    if stop > end:
        raise capture.unusable("too short: it must go on for 100 ms after VCC is off")
    need_visible_clock(capture, range(high, min(fall, drops)), (vcc_low - drops) // 2)


def need_visible_clock(capture: "Capture", running: range, longest_blindness: int) -> None:
    """Samples in step with CLK show it low although it runs, and would hide a clock that outlives VCC."""
    highs: list[int] = (capture["clk"].values[running.start : running.stop] > 1).nonzero()[0].tolist()
    blind = max(later - earlier for earlier, later in pairwise([0, *highs, len(running)]))
    if not highs or blind > max(longest_blindness, FEWEST_BLIND_SAMPLES):
        raise capture.unusable(
            "CLK does not show before RST falls, so the samples may be in step with it. "
            "Check its channel, and take another sample rate, or 12.5 MS/s"
        )


def cold_reset(capture: "Capture") -> None:
    on = power_up(capture)
    start = next((tick for tick in capture["clk"].crossings(True) if tick >= on), None)
    rise = next((rise for rise in capture["rst"].crossings(True, SHORTEST_RESET) if rise >= on), None)
    if start is None or rise is None:
        raise capture.unusable("too short, or the wrong channels: CLK must start and RST must rise")
    reset_low(capture, "from the start of CLK", range(start, rise))


def warm_reset(capture: "Capture") -> None:
    rst = capture["rst"]
    fall = next(iter(rst.crossings(False, SHORTEST_RESET)), len(rst))
    rise = next((rise for rise in rst.crossings(True, SHORTEST_RESET) if rise > fall), None)
    if rise is None:
        raise capture.unusable("too short, or not a warm reset: RST must fall and rise again")
    low = range(fall, rise)
    capture.monitor("VCC during the warm reset (tP1)", "vcc", low, SUPPLY)
    ticks = keeps_running(capture, "during the warm reset (tP1)", low)
    released = fall + round(release_cycles(capture) * period(ticks)) + rst.samples(WARM_RELEASE_TOLERANCE)
    is_released(capture, "from 200 cycles after RST falls", range(released, rise))
    reset_low(capture, "in the warm reset", low)


def power_up(capture: "Capture") -> int:
    if not (on := capture["vcc"].first_above(HALF_SUPPLY)):
        raise capture.unusable("VCC does not come on in it. Trigger on VCC rising")
    return on


def weak_supply(capture: "Capture", when: str) -> Exception:
    most = capture["vcc"].values.max()
    return capture.failure(f"VCC must be at least {SUPPLY.low} {when}. It was never above {most:.2f} V.")


def release_cycles(capture: "Capture") -> int:
    return LIMITS[capture.ics.edition].io_release_cycles


def period(ticks: list[int]) -> float:
    """In samples, from the first cycles."""
    first = ticks[:200]
    return (first[-1] - first[0]) / (len(first) - 1)


def arrival(contact: "Waveform", fall: int) -> int:
    """When a falling contact is low, or has had the time to be."""
    return min(contact.first_below(LOW.high.volts, fall) or len(contact), fall + contact.samples(LONGEST_SETTLING) + 1)


def stay_low(capture: "Capture", when: str, window: range, *contacts: str) -> None:
    for contact in contacts:
        within(capture, when, window, contact, LOW, raw_top=True)


def within(
    capture: "Capture", when: str, window: range, contact: str, band: limits.Band, raw_top: bool = False
) -> None:
    """At a supply rail the steady level counts, and an edge may ring 0.25 V beyond it, as in section 5.3."""
    name = f"{CONTACT_NAMES[contact]} {when}"
    capture.monitor(name, contact, window, band, steady=["lowest"] if raw_top else ["lowest", "highest"])


def is_released(capture: "Capture", when: str, window: range) -> None:
    capture.monitor(f"I/O {when}", "io", window, limits.IO_HIGH, steady=["highest"])


def keeps_running(capture: "Capture", when: str, window: range) -> list[int]:
    clk = capture["clk"]
    ticks = [tick for tick in clk.crossings(True) if tick in window]
    if len(ticks) < 2:
        raise capture.failure(f"CLK must run {when}. It did not.", window.start)
    start, stop = max(pairwise([window.start, *ticks, window.stop]), key=lambda pair: pair[1] - pair[0])
    gap = Quantity(f"Longest CLK cycle {when}", "periods", None, LONGEST_CLOCK_GAP, 0)
    reach = round(5 * period(ticks))
    capture.expect(gap, (stop - start) / period(ticks), {"CLK": clk}, range(start - reach, stop + reach), at=start)
    return ticks


def reset_low(capture: "Capture", when: str, window: range) -> None:
    cycles = sum(tick in window for tick in capture["clk"].crossings(True))
    low, high = LIMITS[capture.ics.edition].reset_low_cycles
    quantity = Quantity(f"RST low time {when} (tP1)", "cycles", low, high, COUNTING_DOUBT_CYCLES)
    shown = {"CLK": capture["clk"], "RST": capture["rst"]}
    capture.expect(quantity, cycles, shown, capture.whole, at=window.stop)
