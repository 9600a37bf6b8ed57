"""TC_PPS.01 to TC_PPS.03: protocol and parameters selection, for an ATR in negotiable mode with TA1 other than 11."""

from pytest_emvl1 import Pps, Setup, Variant, case
from pytest_emvl1._iso7816.octets import with_checksum
from pytest_emvl1._iso7816.pps import PPSS
from pytest_emvl1._rules.book import card as rules
from pytest_emvl1._tester.card.pps import rate_beyond
from pytest_emvl1._tester.card.reader import Reader

from .subcases import Row, row, sessions

DEFAULT_RATE, INVALID = "PPS to the default rate", "Invalid PPS request"
OFFERED_RATE = "PPS to the rate that the card offers"


def cold_and_warm(*rows: Row) -> list[Variant]:
    return sessions(rows, ("", "(W)"))


@case("TC_PPS.01", DEFAULT_RATE, cold_and_warm(row(0, "no PPS1", pps1=None), row(1, "PPS1 = 11", pps1=0x11)))
def test_default_rate(reader: Reader, setup: Setup, pps1: int | None) -> None:
    """The card must confirm the request, and accept the transaction at F = 372 and D = 1."""
    atr = reader.reset_for_pps(setup)
    reader.negotiate(atr, Pps(atr.protocols[0], pps1)).finish()


@case("TC_PPS.02", OFFERED_RATE, cold_and_warm(row(0, "PPS1 = TA1", rest=()), row(2, "PPS2 and PPS3", rest=(0, 0))))
def test_offered_rate(reader: Reader, setup: Setup, rest: tuple[int, ...]) -> None:
    """The card must confirm the rate of its TA1, and accept the transaction at that rate."""
    atr = reader.reset_for_pps(setup)
    reader.negotiate(atr, Pps(atr.protocols[0], atr.interface["TA1"], *rest)).finish()


@case("TC_PPS.02", OFFERED_RATE, cold_and_warm(row(1, "PPS1 = 12 after TA1 = 13")), needs={"supports_d2": True})
def test_half_the_offered_rate(reader: Reader, setup: Setup) -> None:
    """The card must confirm D = 2, and accept the transaction at that rate."""
    atr = reader.reset_for_pps(setup, ta1=0x13)
    reader.negotiate(atr, Pps(atr.protocols[0], 0x12)).finish()


@case("TC_PPS.03", INVALID, cold_and_warm(row(0, "PPS0 does not match the bytes that follow")))
def test_inconsistent_pps0(reader: Reader, setup: Setup) -> None:
    """PPS1 alone follows a PPS0 that announces all three bytes, then one that announces none. The card must stay
    mute.
    """
    for presence, fault in ((0x70, "without the PPS2 and PPS3 that it announces"), (0x00, "with an unannounced PPS1")):
        atr = reader.reset_for_pps(setup)
        request = with_checksum(bytes([PPSS, presence | atr.protocols[0], atr.interface["TA1"]]))
        reader.send_bad_pps(request, fault, rules.PPS_DETECT_LENGTH)


@case("TC_PPS.03", INVALID, cold_and_warm(row(1, "PPS1 above TA1")))
def test_rate_beyond_the_offer(reader: Reader, setup: Setup) -> None:
    """The card must stay mute."""
    atr = reader.reset_for_pps(setup)
    ta1 = atr.interface["TA1"]
    pps1 = rate_beyond(ta1)
    fault = f"with PPS1 = {pps1:02X}, above TA1 = {ta1:02X}"
    reader.send_bad_pps(Pps(atr.protocols[0], pps1).encode(), fault, rules.PPS_DETECT_RATE)


@case("TC_PPS.03", INVALID, cold_and_warm(row(2, "wrong PCK")))
def test_wrong_pck(reader: Reader, setup: Setup) -> None:
    """The card must stay mute."""
    atr = reader.reset_for_pps(setup)
    request = Pps(atr.protocols[0], atr.interface["TA1"]).encode()
    reader.send_bad_pps(request[:-1] + bytes([request[-1] ^ 0x01]), "with a wrong PCK", rules.PPS_DETECT_PCK)
