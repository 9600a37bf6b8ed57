"""Short circuits, and the current that I/O gives or takes."""

from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import HALF_SUPPLY, MS
from pytest_emvl1._evidence.plan import PADDLES
from pytest_emvl1._evidence.sheet import Quantity

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture

PADDLE_PROCEDURE = {
    "resistance_ohm": (0, limits.PADDLE_OHM, "at most 2"),
    "seconds": (limits.PADDLE_SECONDS, float("inf"), "at least 10"),
    "repetitions": (limits.REPETITIONS, float("inf"), "at least 10"),
}
LONGER_THAN_A_CHARACTER = 4 * MS
LEAST_SINK_MA = 1.0
"""A terminal that pulls I/O low against the load takes more than this."""


def undamaged(capture: "Capture") -> None:
    session = capture.session()
    capture.monitor("VCC afterwards", "vcc", session.window, limits.SUPPLY)
    session.expect_correct_exchange()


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
                evidence.sheet.fail(f"The terminal must work after {shorts}. The operator recorded that it did not.")
        evidence.judge("recovery", undamaged, [f"after_{paddle}" for paddle in PADDLES])


@case("1CB.004", "I/O current")
def test_io_current(evidence: Evidence) -> None:
    """With 33 Ω from I/O to VCC, and then to GND, no more than 15 mA may flow. A session must then be right."""

    def limited(capture: "Capture") -> None:
        current, io, most = capture.load_current(), capture["io"], limits.IO_CURRENT_MA
        powered = range(capture["vcc"].last_above(HALF_SUPPLY, len(io)) or 0)
        capture.need_power(powered)
        peak = int(abs(current.values).argmax())
        milliamperes = float(current.values[peak])
        quantity = Quantity("I/O current", "mA", -most, most, capture.accuracy("current_ma"))
        is_loaded = abs(milliamperes) >= max(LEAST_SINK_MA, capture.load_noise())
        if capture.condition.stimulus == "load_to_gnd":
            latest = powered.stop - io.samples(LONGER_THAN_A_CHARACTER)
            falls = [*io.crossings(False, LONGER_THAN_A_CHARACTER), *[0] * (io.first_above(HALF_SUPPLY) is None)]
            is_loaded = is_loaded or any(fall <= latest for fall in falls)
        if not is_loaded:
            raise capture.unusable("the load does not show on I/O. Switch it in while the terminal is sending")
        lines = {f"{limit:g} mA": limit for limit in (-most, most)}
        capture.expect(quantity, milliamperes, {"I/O current": current}, capture.whole, lines, at=peak)

    with evidence.judging():
        evidence.judge("io_load", limited)
        evidence.judge("recovery", undamaged, ["after_io_load"])
