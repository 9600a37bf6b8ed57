"""Short circuits, and the current that I/O gives or takes."""

from functools import partial
from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits, rulings
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import MS, Blame
from pytest_emvl1._evidence.plan import PADDLES
from pytest_emvl1._evidence.sheet import Quantity
from pytest_emvl1._rules.book import electrical
from pytest_emvl1._rules.rule import Rule

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture
    from pytest_emvl1._evidence.waveform import Waveform

PADDLE_PROCEDURE = {
    "resistance_ohm": (0, limits.PADDLE_OHM, "at most 2"),
    "seconds": (limits.PADDLE_SECONDS, float("inf"), "at least 10"),
    "repetitions": (limits.REPETITIONS, float("inf"), "at least 10"),
}
LONGER_THAN_A_CHARACTER = 4 * MS
LEAST_SINK_MA = 1.0
"""A terminal that pulls I/O low against the load takes more than this."""
MOST_DISAGREEMENT = 3
"""Between the current on the load's channel and that which I/O implies. A switch's resistance explains less."""
CURRENT_RULES = {"load_to_vcc": electrical.SINK_CURRENT, "load_to_gnd": electrical.SOURCE_CURRENT}


def undamaged(capture: "Capture", rule: Rule) -> None:
    session = capture.session()
    capture.monitor("VCC afterwards", "vcc", session.window, capture.limits.supply)
    session.expect_correct_exchange(rule)
    capture.sheet.lean_on(rulings.RECOVERY)


@case("1CB.001", "Short circuit resilience")
def test_short_circuits(evidence: Evidence) -> None:
    """Each of three shorting paddles stays in for 10 s, ten times over. VCC must then be right, and a session too."""
    with evidence.judging() as manifest:
        for paddle, shorts in PADDLES.items():
            readings = manifest.short_circuits.get((paddle, evidence.temperature), {})
            for key, (low, high, words) in PADDLE_PROCEDURE.items():
                if not low <= readings.get(key, -1) <= high:
                    evidence.sheet.lack(f'needs {key} of {words} for the paddle "{paddle}"')
            if "works_afterwards" not in readings:
                evidence.sheet.lack(f'needs the reading works_afterwards for the paddle "{paddle}"')
            elif not readings["works_afterwards"]:
                reason = f"The terminal must work after {shorts}. The operator recorded that it did not."
                evidence.sheet.fail(electrical.SHORT_CIRCUIT_DAMAGE, reason)
        evidence.judge("recovery", partial(undamaged, rule=electrical.SHORT_CIRCUIT_DAMAGE))


@case("1CB.004", "I/O current")
def test_io_current(evidence: Evidence) -> None:
    """With 33 Ω from I/O to VCC, and then to GND, no more than 15 mA may flow. A session must then be right."""
    evidence.judge_all(io_load=limited, recovery=partial(undamaged, rule=electrical.LOAD_DAMAGE))


def limited(capture: "Capture") -> None:
    current, io, most = capture.load_current(), capture["io"], limits.IO_CURRENT_MA
    powered = range(capture["vcc"].last_above(capture.half, len(io)) or 0)
    capture.need_power(powered)
    peak = int(abs(current.values).argmax())
    milliamperes, rule = float(current.values[peak]), CURRENT_RULES[capture.condition.stimulus]
    flows = abs(milliamperes) >= max(LEAST_SINK_MA, capture.load_noise())
    loaded = [range(peak, peak + 1)] * flows
    if capture.condition.stimulus == "load_to_gnd":
        length = io.samples(LONGER_THAN_A_CHARACTER)
        falls = [*io.crossings(False, LONGER_THAN_A_CHARACTER), *[0] * (io.first_above(capture.half) is None)]
        loaded += [range(fall, fall + length) for fall in falls if fall + length <= powered.stop]
    if not loaded:
        raise capture.unusable("the load does not show on I/O. Switch it in while the terminal is sending")
    for window in loaded:
        need_agreement(capture, current, window)
    quantity = Quantity("I/O current", "mA", -most, most, capture.accuracy("current_ma"), Blame(rule, rule))
    lines = {f"{limit:g} mA": limit for limit in (-most, most)}
    capture.expect(quantity, milliamperes, {"I/O current": current}, capture.whole, lines, at=peak)


def need_agreement(capture: "Capture", current: "Waveform", loaded: range) -> None:
    """While the load is on, the voltage on I/O gives the current too."""
    settled = slice(loaded.start + len(loaded) // 10, loaded.stop)
    currents = [float(abs(one.values[settled]).max()) for one in (current, capture.load_current("io"))]
    if max(currents) > MOST_DISAGREEMENT * min(currents) + capture.load_noise() + capture.load_noise("io"):
        raise capture.unusable(
            f"the load's channel gives {currents[0]:.1f} mA, and the voltage on I/O gives {currents[1]:.1f} mA. "
            "Check the probe factor and the unit of the load's channel, and that the load has 33 Ω"
        )
