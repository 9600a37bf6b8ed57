"""1CF.080 to 1CF.083: the card exceeds a waiting time. The ICS says whether a block or deactivation follows."""

from typing import Any

from pytest_emvl1 import Card, Loopback, case, i_block, r_block, s_request, s_response

from ..subcases import STRICT
from .faults import DECOY
from .parameters import WTX_SUBCASES, by_cwi, by_d_and_bwi

CWT, BWT = "on_cwt_timeout", "on_bwt_timeout"
LATE: dict[str, Any] = {"optional": True, "needs": STRICT, "late": True}
IFS_REQUEST, IFS_RESPONSE = s_request("IFS", 254), s_response("IFS", 254)
MAX_MULTIPLIER = 255


@case("1CF.080", "Character waiting time exceeded in an I-block", by_cwi(0, "-1", late=False), suffix=CWT)
@case("1CF.080", "Character waiting time just exceeded in an I-block", by_cwi(0, "-2", **LATE), suffix=CWT)
def test_cwt_in_i_block(card: Card, loopback: Loopback, late: bool) -> None:
    """The card stops within a block, or sends its last character 1 etu too late. The terminal must send an
    R-block, or deactivate, CWT + 4 to CWT + 4,800 etu after the last character.
    """
    card.start()
    card.expect(i_block(loopback.command))
    if late:
        card.send_late(i_block(DECOY), index=-1, after=card.timing.longest_cwt + 1)
    else:
        card.send_part(i_block(DECOY), length=5)
    if card.expect_timeout(CWT, r_block(), card.timing.after_cwt()):
        card.send(i_block(loopback.response()))
        loopback.finish()


@case("1CF.080", "Character waiting time exceeded in S(IFS response)", by_cwi(1, "-1", late=False), suffix=CWT)
@case("1CF.080", "Character waiting time just exceeded in S(IFS response)", by_cwi(1, "-2", **LATE), suffix=CWT)
def test_cwt_in_s_response(card: Card, loopback: Loopback, late: bool) -> None:
    """The card stops within the block, or sends its last character 1 etu too late. The terminal must repeat
    S(IFS request), or deactivate, CWT + 4 to CWT + 4,800 etu after the last character.
    """
    card.start(exchange_ifs=False)
    card.expect(IFS_REQUEST)
    if late:
        card.send_late(IFS_RESPONSE, index=-1, after=card.timing.longest_cwt + 1)
    else:
        card.send_part(IFS_RESPONSE, length=2)
    if card.expect_timeout(CWT, IFS_REQUEST, card.timing.after_cwt()):
        card.send(IFS_RESPONSE)
        loopback.finish()


@case("1CF.081", "Block waiting time exceeded after S(IFS request)", by_d_and_bwi("-1", late=False), suffix=BWT)
@case("1CF.081", "Block waiting time just exceeded after S(IFS request)", by_d_and_bwi("-2", **LATE), suffix=BWT)
def test_bwt_after_s_request(card: Card, loopback: Loopback, late: bool) -> None:
    """The card stays silent, or answers 1 etu too late. The terminal must repeat S(IFS request), or deactivate,
    BWT + D × 960 to BWT + D × 4,800 etu after its last character.
    """
    card.start(exchange_ifs=False)
    card.expect(IFS_REQUEST)
    if late:
        card.send_late(IFS_RESPONSE, after=card.timing.longest_bwt() + 1)
    if card.expect_timeout(BWT, IFS_REQUEST, card.timing.after_bwt()):
        card.send(IFS_RESPONSE)
        loopback.finish()


@case("1CF.081", "Block waiting time exceeded after an I-block", by_d_and_bwi("-1bis", late=False), suffix=BWT)
@case("1CF.081", "Block waiting time just exceeded after an I-block", by_d_and_bwi("-2bis", **LATE), suffix=BWT)
def test_bwt_after_i_block(card: Card, loopback: Loopback, late: bool) -> None:
    """The card stays silent, or answers 1 etu too late. The terminal must send an R-block, or deactivate,
    BWT + D × 960 to BWT + D × 4,800 etu after its last character.
    """
    card.start()
    card.expect(i_block(loopback.command))
    if late:
        card.send_late(i_block(DECOY), after=card.timing.longest_bwt() + 1)
    if card.expect_timeout(BWT, r_block(), card.timing.after_bwt()):
        card.send(i_block(loopback.response()))
        loopback.finish()


@case("1CF.082", "A waiting time extension holds for one block only", WTX_SUBCASES, suffix=BWT)
def test_extension_is_used_again(card: Card, loopback: Loopback) -> None:
    """The card asks for m × BWT and answers 1 etu short of that, then takes as long again without asking. The
    terminal must accept the first block. For the second it must send an R-block, or deactivate, BWT + D × 960 to
    BWT + D × 4,800 etu after its last character.
    """
    card.start()
    window = card.timing.after_bwt()
    too_late = card.deadline(window) + 1
    multiplier = min(too_late // card.timing.bwt + 1, MAX_MULTIPLIER)
    granted = multiplier * card.timing.bwt - 1
    card.expect(i_block(loopback.command))
    card.send(s_request("WTX", multiplier))
    card.expect(s_response("WTX", multiplier))
    card.send(i_block(loopback.response()), after=granted)
    card.expect(i_block(loopback.command))
    card.send_late(i_block(DECOY), after=max(granted, too_late))
    if card.expect_timeout(BWT, r_block(), window):
        card.send(i_block(loopback.response()))
        loopback.finish()


@case("1CF.083", "Waiting time extension exceeded", by_d_and_bwi("-1", late=False), suffix=BWT)
@case("1CF.083", "Waiting time extension just exceeded", by_d_and_bwi("-2", **LATE), suffix=BWT)
def test_extension_exceeded(card: Card, loopback: Loopback, late: bool) -> None:
    """The card is granted 3 × BWT and stays silent, or answers 1 etu too late. The terminal must send an R-block,
    or deactivate, 3 × (BWT + D × 960) to 3 × (BWT + D × 4,800) etu after its last character.
    """
    card.start()
    card.expect(i_block(loopback.command))
    card.send(s_request("WTX", 3))
    card.expect(s_response("WTX", 3))
    if late:
        card.send_late(i_block(DECOY), after=card.timing.longest_bwt(3) + 1)
    if card.expect_timeout(BWT, r_block(), card.timing.after_bwt(3)):
        card.send(i_block(loopback.response()))
        loopback.finish()
