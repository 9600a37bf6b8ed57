"""CLK."""

from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING

from pytest_emvl1 import case
from pytest_emvl1._evidence import limits, rulings
from pytest_emvl1._evidence.fixture import Evidence
from pytest_emvl1._evidence.limits import MS, Blame
from pytest_emvl1._evidence.plan import Condition
from pytest_emvl1._evidence.sheet import Quantity
from pytest_emvl1._rules.book import electrical

if TYPE_CHECKING:
    from pytest_emvl1._evidence.capture import Capture

CYCLES_SHOWN = 3
SHORTEST_SPACING = 0.9 * 50 * MS
DUTY = Blame(electrical.DUTY_TOO_LOW, electrical.DUTY_TOO_HIGH)
FREQUENCY = Blame(electrical.FREQUENCY_TOO_LOW, electrical.FREQUENCY_TOO_HIGH)
VARIATION = Blame(too_high=electrical.FREQUENCY_VARIATION)


@case("1CB.010", "CLK voltage")
def test_clk_levels(evidence: Evidence) -> None:
    """High must be VCC − 0.5 V to VCC, and low 0 to 0.4 V. Under EMV 4.3 the inner limits are 0.8 and 0.15 × VCC."""

    def levels(capture: "Capture") -> None:
        capture.expect_levels("clk", capture.clock().plateaus)

    evidence.judge_all(clock=levels)


@case("1CB.011", "CLK rise and fall times")
def test_clk_edges(evidence: Evidence) -> None:
    """No edge may take over 8 % of the period from 10 to 90 %."""

    def edge_times(capture: "Capture") -> None:
        clock = capture.clock()
        limit = limits.CLK_EDGE_SHARE * clock.period * capture.interval
        capture.expect_edges("clk", clock.edges, limit, "8 % of the period")

    evidence.judge_all(clock=edge_times)


@case("1CB.012", "CLK signal perturbations")
def test_clk_perturbations(evidence: Evidence) -> None:
    """High must stay within VCC − 0.5 V and VCC + 0.25 V, and low within −0.25 and 0.4 V. Under EMV 4.3 the
    inner limits are 0.8 and 0.15 × VCC.
    """

    def perturbations(capture: "Capture") -> None:
        clock = capture.clock()
        edge = limits.CLK_EDGE_SHARE * clock.period * capture.interval
        capture.expect_unperturbed("clk", clock.plateaus, edge)

    evidence.judge_all(clock=perturbations)


@case("1CB.013", "CLK frequency and duty cycle")
def test_clk_timing(evidence: Evidence) -> None:
    """Of ten readings 50 ms apart, the average must be 1 to 5 MHz, each within 1 % of it, and high for 45 to 55 %."""
    series: defaultdict[Condition, list[tuple[float, float]]] = defaultdict(list)
    spans: defaultdict[Condition, list[tuple[float, float]]] = defaultdict(list)

    def timing(capture: "Capture") -> None:
        clock, shown = capture.clock(), {"CLK": capture["clk"]}
        start = clock.plateaus[0].start
        view = range(start, start + round(CYCLES_SHOWN * clock.period))
        duty = Quantity("Duty cycle", "%", *limits.DUTY_PERCENT, capture.accuracy("duty_percent"), DUTY)
        half = {"50 %": (clock.plateaus[0].level + clock.plateaus[1].level) / 2}
        capture.expect(duty, 100 * clock.duty, shown, view, half, doubt=100 * clock.doubt / clock.period)
        megahertz = 1e-6 / (clock.period * capture.interval)
        series[capture.condition].append((megahertz, megahertz * clock.doubt / (clock.period * clock.cycles)))
        spans[capture.condition].append((capture["clk"].start, capture["clk"].time(len(capture.whole) - 1)))
        if capture.is_last:
            stability(capture, *zip(*series[capture.condition], strict=True))
            need_spacing(capture, sorted(spans[capture.condition]))

    evidence.judge_all(clock=timing)


def need_spacing(capture: "Capture", spans: list[tuple[float, float]]) -> None:
    """Separate acquisitions each count time from their trigger. Parts of one follow each other, and show how far."""
    if all(stop < start for (_, stop), (start, _) in pairwise(spans)):
        closest = min(later[0] - earlier[0] for earlier, later in pairwise(spans))
        if closest < SHORTEST_SPACING:
            raise capture.unusable(
                f"the captures at {capture.condition} are parts of one acquisition, {closest / MS:.3g} ms apart. "
                "The frequency's stability needs them 50 ms apart"
            )
    else:
        capture.sheet.lean_on(rulings.CLOCK_READINGS)


def stability(capture: "Capture", megahertz: tuple[float, ...], doubts: tuple[float, ...]) -> None:
    average, accuracy, doubt = sum(megahertz) / len(megahertz), capture.accuracy("frequency_hz") * 1e-6, max(doubts)
    frequency = Quantity("Average frequency", "MHz", *limits.FREQUENCY_MHZ, accuracy, FREQUENCY)
    capture.expect_of_series(frequency, average, megahertz, limits.FREQUENCY_MHZ, doubt)
    most, percent = limits.FREQUENCY_VARIATION_PERCENT, 100 / average
    deviations = [(reading - average) * percent for reading in megahertz]
    # This limit has no ε, so the instrument's accuracy can put a failure in doubt but cannot make it a pass.
    variation = Quantity("Frequency variation", "%", None, most, 0, VARIATION, "of the average")
    unsure = (accuracy + 2 * doubt) * percent
    capture.expect_of_series(variation, max(map(abs, deviations)), deviations, (-most, most), unsure)
    if len(megahertz) < limits.FREQUENCY_READINGS:
        raise capture.unusable(
            f"the frequency's stability needs {limits.FREQUENCY_READINGS} such captures, 50 ms apart, "
            f"and has {len(megahertz)}"
        )
