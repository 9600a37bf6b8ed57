"""VCC, and the contact C6 that once carried VPP."""

from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits, rulings
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import MS, US, Blame
from pytest_emvl1._evidence.manifest import MANIFEST
from pytest_emvl1._evidence.sheet import Quantity, declared_accuracy
from pytest_emvl1._record.verdicts import NotTestable, ProductFailure
from pytest_emvl1._rules.book import electrical

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture

SHORTEST_PULSE = 20 * US
SHORTEST_SESSION = 10 * MS
SHORTEST_RESET = 5 * MS
"""A reset takes 8 ms or more. For less than this, RST is low because VCC has dropped out."""
SHORTEST_TRANSIENT = 2 * US
FLAT_V = 0.05
"""While VCC is off, its level moves by less than this."""
NEAR_VCC = 0.6
"""Of VCC. A C6 that is fed from VCC, even through a diode, has more. A tenth of any VPP has less."""
METER_TOLERANCE = 0.05
MOST_MEGOHM = 100_000
"""At 5 V that is 50 pA. A leak of 0.1 MΩ, written in ohms, comes to as much."""


def session_after_power_up(capture: "Capture") -> tuple[int, range]:
    """When VCC comes on, and the time for which RST is then high."""
    vcc, rst = capture["vcc"], capture["rst"]
    on = vcc.first_above(capture.half)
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
        if (megohms := manifest.c6["resistance_megohm"]) >= MOST_MEGOHM:
            raise NotTestable(
                f"c6.resistance_megohm = {megohms:g} looks like ohms. Give MΩ; for {MOST_MEGOHM:,} or more, give 10000"
            )
        accuracy = declared_accuracy(manifest.accuracy, "resistance_megohm")
        resistance = Quantity(
            "Resistance of C6", "MΩ", limits.C6_MEGOHM, None, accuracy, Blame(electrical.C6_ISOLATION)
        )
        evidence.sheet.measure(resistance, megohms)


@case("1CB.003", "VPP voltage", needs={"c6": "connected"})
def test_vpp(evidence: Evidence) -> None:
    """From activation on, C6 must stay within 0 V and 1.05 × VCC. Under EMV 4.3 it may not be connected at all."""
    if evidence.limits.is_emv43:
        raise ProductFailure(
            'Under EMV 4.3 a new terminal must leave C6 isolated. The ICS has c6 = "connected". '
            'An older class A terminal keeps the older limits, with edition = "emv2000".',
            rule=electrical.C6_CONNECTED,
        )

    def follows_vcc(capture: "Capture") -> None:
        on, session = session_after_power_up(capture)
        start = max(0, on - capture["vcc"].samples(limits.BEFORE_ACTIVATION))
        capture.monitor("VPP", "vpp", range(start, session.stop), limits.VPP)
        need_credible_level(capture, range(start, on), session, manifest.c6.get("level_v"))

    with evidence.judging() as manifest:
        evidence.judge("vpp", follows_vcc)


def need_credible_level(capture: "Capture", before: range, session: range, metered: float | None) -> None:
    """Too low a reading passes any C6. So it must be that of GND or of VCC, or else a meter must confirm it."""
    vpp, accuracy = capture["vpp"], capture.voltage_accuracy
    level, noise = vpp.level_and_noise(session)
    if metered is not None:
        if abs(level - metered) > 2 * accuracy + METER_TOLERANCE * abs(metered):
            raise capture.unusable(
                f"VPP reads {level:.3g} V, and c6.level_v in {MANIFEST} is {metered:g}. Check its probe factor and unit"
            )
        return
    # A thousandth of VCC is within ε of GND, but it rises with VCC by far more than its own noise.
    is_grounded = level <= accuracy and level - vpp.level_and_noise(before)[0] <= 10 * max(noise, vpp.step)
    if is_grounded:
        capture.sheet.lean_on(rulings.C6_AT_GND)
    elif level < NEAR_VCC * capture.supply:
        raise capture.unusable(
            f"VPP reads {level:.3g} V, which is neither GND nor VCC. Check its probe factor, its unit and its channel. "
            f"If they are right, measure C6 in a session with a meter, and give that as c6.level_v in {MANIFEST}"
        )


@case("1CB.017", "VCC voltage")
def test_vcc(evidence: Evidence) -> None:
    """At 1, 25 and 54 mA and at each of three supply voltages, VCC must be 0 to 0.4 V while off, and 4.6 to 5.4 V
    during the session. Class B has 2.76 to 3.24 V, and class C 1.66 to 1.94 V with 34 mA at most.
    """

    def off_and_on(capture: "Capture") -> None:
        on, session = session_after_power_up(capture)
        capture.monitor("VCC while on", "vcc", session, capture.limits.supply)
        vcc = capture["vcc"]
        places, levels = vcc.steady(range(on))
        flat = places[abs(levels - levels[:1]) <= FLAT_V]
        if not len(flat) or flat[-1] < vcc.samples(0.9 * limits.BEFORE_ACTIVATION):
            raise capture.unusable("too short: VCC must be off, and steady, for 1 ms before it rises")
        # The ramp begins where VCC last rises above the level that the capture began with.
        ramp = places[levels <= levels[0] + FLAT_V][-1] - places[0]
        capture.monitor("VCC while off", "vcc", range(ramp), capture.limits.off("vcc"))

    evidence.judge_all(supply=off_and_on)


@case("1CB.018", "Transients on VCC")
def test_vcc_transients(evidence: Evidence) -> None:
    """With 20 mA pulses at 5 MHz, or 95 mA spikes of 400 ns, VCC must stay within 4.6 and 5.4 V, seen every 2.5 ns.
    It is not testable in classes B and C, whose pulses are not known.
    """
    if not evidence.limits.knows_pulses:
        raise NotTestable(
            f"the pulses for class {evidence.limits.supply_class} are not known: EMV 4.3 gives their shape only as a "
            "figure, and the 2.1 test cases have class A alone"
        )

    def holds(capture: "Capture") -> None:
        if capture["vcc"].seconds < 0.99 * SHORTEST_TRANSIENT:
            raise capture.unusable("too short: it needs 2 µs around a pulse")
        capture.need_power(capture.whole)
        for ruling in (rulings.PULSES, rulings.SQUARE_WAVE, *[rulings.CLASS_A_PULSES] * capture.limits.is_emv43):
            capture.sheet.lean_on(ruling)
        capture.monitor("VCC", "vcc", capture.whole, capture.limits.supply)

    evidence.judge_all(transient=holds)
