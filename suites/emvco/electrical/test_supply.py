"""VCC, and the contact C6 that once carried VPP."""

from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import HALF_SUPPLY, MS, US
from pytest_emvl1._evidence.manifest import MANIFEST
from pytest_emvl1._evidence.sheet import Quantity, declared_accuracy
from pytest_emvl1._record.verdicts import NotTestable

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture

SHORTEST_PULSE = 20 * US
SHORTEST_SESSION = 10 * MS
SHORTEST_RESET = 5 * MS
"""A reset takes 8 ms or more. For less than this, RST is low because VCC has dropped out."""
SHORTEST_TRANSIENT = 2 * US
FLAT_V = 0.05
"""While VCC is off, its level moves by less than this."""


def session_after_power_up(capture: "Capture") -> tuple[int, range]:
    """When VCC comes on, and the time for which RST is then high."""
    vcc, rst = capture["vcc"], capture["rst"]
    on = vcc.first_above(HALF_SUPPLY)
    if not on:
        raise capture.unusable("VCC does not come on in it. Trigger on VCC rising")
    start = next((rise for rise in rst.crossings(True, SHORTEST_PULSE) if rise > on), len(rst))
    stop = next((fall for fall in rst.crossings(False, SHORTEST_RESET) if fall > start), len(rst))
    if stop - start < rst.samples(SHORTEST_SESSION):
        raise capture.unusable("too short: RST must be high for 10 ms or more")
    # The sample before RST is seen low may belong to the deactivation already.
    return on, range(start, stop - 1)


@case("1CB.002", "VPP isolation", needs={"c6": "isolated"})
def test_c6_isolation(evidence: Evidence) -> None:
    """Measured at 5 V or less, C6 must have at least 10 MΩ to GND."""
    with evidence.judging() as manifest:
        if missing := [key for key in ("resistance_megohm", "test_voltage_v") if key not in manifest.c6]:
            raise NotTestable(f"needs the reading c6.{missing[0]}")
        if not 0 < (volts := manifest.c6["test_voltage_v"]) <= limits.C6_TEST_VOLTS:
            raise NotTestable(f"needs c6.test_voltage_v above 0 and up to 5; {MANIFEST} has {volts:g}")
        accuracy = declared_accuracy(manifest.accuracy, "resistance_megohm")
        resistance = Quantity("Resistance of C6", "MΩ", limits.C6_MEGOHM, None, accuracy)
        evidence.sheet.measure(resistance, manifest.c6["resistance_megohm"])


@case("1CB.003", "VPP voltage", needs={"c6": "connected"})
def test_vpp(evidence: Evidence) -> None:
    """From activation on, C6 must stay within 0 V and 1.05 × VCC."""

    def follows_vcc(capture: "Capture") -> None:
        on, session = session_after_power_up(capture)
        start = max(0, on - capture["vcc"].samples(limits.BEFORE_ACTIVATION))
        capture.monitor("VPP", "vpp", range(start, session.stop), limits.VPP)

    evidence.judge_all(vpp=follows_vcc)


@case("1CB.017", "VCC voltage")
def test_vcc(evidence: Evidence) -> None:
    """At 1, 25 and 54 mA and at each of three supply voltages, VCC must be 0 to 0.4 V while off, and 4.6 to 5.4 V
    during the session.
    """

    def off_and_on(capture: "Capture") -> None:
        on, session = session_after_power_up(capture)
        capture.monitor("VCC while on", "vcc", session, limits.SUPPLY)
        vcc = capture["vcc"]
        places, levels = vcc.steady(range(on))
        flat = places[abs(levels - levels[:1]) <= FLAT_V]
        if not len(flat) or flat[-1] < vcc.samples(0.9 * limits.BEFORE_ACTIVATION):
            raise capture.unusable("too short: VCC must be off, and steady, for 1 ms before it rises")
        # The ramp begins where VCC last rises above the level that the capture began with.
        ramp = places[levels <= levels[0] + FLAT_V][-1] - places[0]
        capture.monitor("VCC while off", "vcc", range(ramp), limits.LOW)

    evidence.judge_all(supply=off_and_on)


@case("1CB.018", "Transients on VCC")
def test_vcc_transients(evidence: Evidence) -> None:
    """With 20 mA pulses at 5 MHz, or 95 mA spikes of 400 ns, VCC must stay within 4.6 and 5.4 V, seen every 2.5 ns."""

    def holds(capture: "Capture") -> None:
        if capture["vcc"].seconds < 0.99 * SHORTEST_TRANSIENT:
            raise capture.unusable("too short: it needs 2 µs around a pulse")
        capture.need_power(capture.whole)
        capture.note("VCC alone does not show the pulsed load, which is taken to be as declared.")
        capture.monitor("VCC", "vcc", capture.whole, limits.SUPPLY)

    evidence.judge_all(transient=holds)
