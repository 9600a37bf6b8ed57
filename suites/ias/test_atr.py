"""TC_ATR.01 to TC_ATR.08: the answer to reset."""

from pytest_emvl1 import Capability, Setup, Variant, case, subcase
from pytest_emvl1._cases.subcase import Has
from pytest_emvl1._probe.interface import Criterion
from pytest_emvl1._tester.card.reader import Reader

from .subcases import CLOCKS

SUPPLIES_MV = {"A": (5_000, 5_500, 4_500), "B": (3_000, 3_300, 2_700), "C": (1_800, 1_980, 1_620)}
RESET_LOW_CYCLES = (40_000, 45_000, 400)

BY_CLOCK = [subcase(str(x), name, setup=Setup(clock_hz=hz)) for x, (name, hz) in enumerate(CLOCKS.items())]
BY_RESET_AND_CLOCK = [
    subcase(f"{x}{y}", f"{reset} reset, {name}", markers=reset, setup=Setup(warm=reset == "warm", clock_hz=hz))
    for x, reset in enumerate(("cold", "warm"))
    for y, (name, hz) in enumerate(CLOCKS.items())
]


def by_supply_clock_and_length(warm: bool) -> list[Variant]:
    return [
        subcase(
            f"{x}{y}{z}(V{supply_class})",
            f"{mv / 1000:g} V, {name}, RST low for {cycles:,} cycles",
            needs={"classes": Has(supply_class)},
            setup=Setup(warm=warm, clock_hz=hz, supply_mv=mv, reset_low=cycles),
        )
        for supply_class, supplies in SUPPLIES_MV.items()
        for x, mv in enumerate(supplies)
        for y, (name, hz) in enumerate(CLOCKS.items())
        for z, cycles in enumerate(RESET_LOW_CYCLES)
    ]


@case("TC_ATR.01", "Time from reset to TS", BY_RESET_AND_CLOCK)
def test_delay(reader: Reader, setup: Setup) -> None:
    """TS must start 400 to 40,000 cycles after RST rises."""
    reader.needs(Capability.TIMING)
    reader.reset(setup).check_delay()
    reader.deactivate()


@case("TC_ATR.02", "Length of the cold reset", by_supply_clock_and_length(warm=False), markers="cold")
@case("TC_ATR.03", "Length of the warm reset", by_supply_clock_and_length(warm=True), markers="warm")
def test_reset_length(reader: Reader, setup: Setup) -> None:
    """At each supply voltage and clock, and however long RST was low, the card must send its ATR."""
    reader.is_about(Criterion.RESET_LENGTH)
    reader.reset(setup)
    reader.deactivate()


@case("TC_ATR.04", "Warm reset during the cold ATR", BY_CLOCK, markers="warm")
def test_reset_during_atr(reader: Reader, setup: Setup) -> None:
    """RST falls 12 etu after the third character starts. The card must send its warm ATR."""
    reader.interrupt_atr(setup._replace(warm=True), characters=3, after=12)
    reader.deactivate()


@case("TC_ATR.05", "Bit edges in the ATR", BY_CLOCK, markers="cold warm")
def test_bit_edges(reader: Reader, setup: Setup) -> None:
    """In both ATRs, each edge must be within 0.2 etu of its place."""
    reader.needs(Capability.BIT_EDGES, Capability.WARM_RESET)
    reader.is_about(Criterion.BIT_EDGES)
    reader.reset(setup).check_edges()
    reader.warm_reset().check_edges()
    reader.deactivate()


@case("TC_ATR.06", "Character spacing in the ATR", BY_CLOCK, markers="cold warm")
def test_spacing(reader: Reader, setup: Setup) -> None:
    """In both ATRs, characters must start 12 to 9,600 etu apart."""
    reader.needs(Capability.TIMING, Capability.WARM_RESET)
    reader.reset(setup).check_spacing()
    reader.warm_reset().check_spacing()
    reader.deactivate()


@case("TC_ATR.07", "Duration of the ATR", BY_RESET_AND_CLOCK)
def test_duration(reader: Reader, setup: Setup) -> None:
    """The last character must start within 19,188 etu of TS."""
    reader.needs(Capability.TIMING)
    reader.reset(setup).check_duration()
    reader.deactivate()


@case("TC_ATR.08", "Content of the ATR", [subcase("")], markers="cold warm")
def test_content(reader: Reader) -> None:
    """Both ATRs must be EMV basic ATRs, compatible with EMV, or compatible with ISO 7816-3."""
    reader.reset().check_class()
    reader.warm_reset().check_class()
    reader.deactivate()
