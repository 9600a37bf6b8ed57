"""EMV43.001 to EMV43.008: what the EMV 4.3 text demands and the 2.1 cases lack. The numbers are not EMVCo's."""

from collections.abc import Callable

from pytest_emvl1 import (
    Card,
    Loopback,
    ScriptBlock,
    case,
    command,
    command_of_length,
    i_block,
    r_block,
    s_request,
    s_response,
    subcase,
)

from .subcases import ATR_T0, ATR_T1, numbered
from .t1.faults import EDC, I_NUMBER, PARITY, S_LEN, UNKNOWN
from .t1.parameters import specific_atr

EMV43 = {"edition": "emv43"}
OTHER_PROTOCOL = numbered(
    ("T=0 offered, TA2 names T=1", "3B E0 00 00 10 81"), ("T=1 offered, TA2 names T=0", "3B E0 00 00 91 80 31 20 01 E1")
)
STATUS_PLACES = [
    subcase(0, "case 4, no data", apdu_case=4, length=0),
    subcase(1, "case 2, no data", apdu_case=2, length=0),
    subcase(2, "case 4, after data", apdu_case=4, length=8),
]
SECOND_ERRORS = [
    subcase(y, f"{first.fault}, then {second.fault or 'a request for the R-block'}", first=first, second=second)
    for y, (first, second) in enumerate(
        (
            (EDC, EDC),
            (EDC, S_LEN),
            (UNKNOWN, PARITY),
            (I_NUMBER, EDC),
            (EDC, r_block(error=True)),
            (S_LEN, r_block(error=True)),
        )
    )
]
EXTENSIONS = [
    subcase(f"{x}{y}", f"D = {d}, {words}", atr=specific_atr(d), errors=errors, requests=requests)
    for x, d in enumerate((1, 2, 4))
    for y, (words, errors, requests) in enumerate((("at once", 0, 1), ("after an error", 1, 1), ("twice", 0, 2)))
]


@case(
    "EMV43.001", "TA2 names another protocol, cold reset", OTHER_PROTOCOL, needs=EMV43, suffix="edition", markers="atr"
)
def test_ta2_cold(card: Card, loopback: Loopback) -> None:
    """The terminal must begin a warm reset within 24,000 etu of TS, and accept a good ATR then (§8.3.3.5)."""
    card.start_badly()
    card.expect_warm_reset(card.timing.after_bad_atr())
    loopback.finish()


@case(
    "EMV43.002",
    "TA2 names another protocol, warm reset",
    OTHER_PROTOCOL,
    warm=True,
    needs=EMV43,
    suffix="edition",
    markers="atr",
)
def test_ta2_warm(card: Card) -> None:
    """The terminal must deactivate within 24,000 etu of TS (§8.3.3.5)."""
    card.start_badly()
    card.expect_deactivation(card.timing.after_bad_atr())


def status_in_t1(card: Card, loopback: Loopback, apdu_case: int, length: int, sw: str) -> None:
    card.start()
    card.expect_command(loopback.steer(command(apdu_case, le=0)))
    card.send(i_block(loopback.response(length=length, status=sw)))
    loopback.finish()


@case("EMV43.003", "61 xx in T=1", STATUS_PLACES, atr=ATR_T1, needs=EMV43, suffix="edition", markers="ttl")
def test_61_in_t1(card: Card, loopback: Loopback, apdu_case: int, length: int) -> None:
    """The terminal must hand the response up as it is, with no GET RESPONSE, and continue the session (§9.3.2)."""
    status_in_t1(card, loopback, apdu_case, length, "61 08")


@case("EMV43.004", "6C xx in T=1", STATUS_PLACES, atr=ATR_T1, needs=EMV43, suffix="edition", markers="ttl")
def test_6c_in_t1(card: Card, loopback: Loopback, apdu_case: int, length: int) -> None:
    """The terminal must hand the response up as it is, not send the command again, and continue (§9.3.2)."""
    status_in_t1(card, loopback, apdu_case, length, "6C 08")


@case("EMV43.005", "A repeated R-block is identical", SECOND_ERRORS, atr=ATR_T1, needs=EMV43, suffix="edition")
def test_identical_r_block(card: Card, loopback: Loopback, first: ScriptBlock, second: ScriptBlock) -> None:
    """The terminal must answer the first bad block with an R-block, and the second block with the same one, its
    error code included. It must then take the I-block and continue the session (§9.2.5.1, rules 4 and 5).
    """
    card.start()
    card.expect(i_block(loopback.command))
    card.send(first)
    card.expect(r_block())
    card.send(second)
    card.expect_repetition()
    card.send(i_block(loopback.response()))
    loopback.finish()


def ifs_request(card: Card, loopback: Loopback) -> None:
    card.start(exchange_ifs=False)
    card.expect(s_request("IFS", 254))
    for bad in (EDC, UNKNOWN):
        card.send(bad)
        card.expect_repetition()
    card.send(s_response("IFS", 254))


def chained_i_block(card: Card, loopback: Loopback) -> None:
    card.start()
    chain = loopback.steer(command_of_length(40)).encode()
    card.expect(i_block(chain[:32], more=True))
    for _ in range(2):
        card.send(r_block(again=True))
        card.expect_repetition()
    card.send(r_block())
    card.expect_command(chain[32:])
    card.send(i_block(loopback.response()))


def r_block_in_chain(card: Card, loopback: Loopback) -> None:
    card.start()
    chain = loopback.steer(command_of_length(40)).encode()
    card.expect(i_block(chain[:32], more=True))
    card.send(EDC)
    card.expect(r_block())
    card.send(UNKNOWN)
    card.expect_repetition()
    card.send(r_block())
    card.expect_command(chain[32:])
    card.send(i_block(loopback.response()))


def acknowledgement(card: Card, loopback: Loopback) -> None:
    card.start()
    card.expect(i_block(loopback.command))
    response = loopback.response().encode()
    card.send(i_block(response[:4], more=True))
    card.expect(r_block())
    for bad in (EDC, UNKNOWN):
        card.send(bad)
        card.expect_repetition()
    card.send(i_block(response[4:]))


@case(
    "EMV43.006",
    "Other repeated blocks are identical",
    [
        subcase(0, "S(IFS request)", play=ifs_request),
        subcase(1, "a chained I-block", play=chained_i_block),
        subcase(2, "the R-block that acknowledges a chained block", play=acknowledgement),
        subcase(3, "an R-block within the terminal's chain", play=r_block_in_chain),
    ],
    atr=ATR_T1,
    needs=EMV43,
    suffix="edition",
)
def test_identical_block(card: Card, loopback: Loopback, play: Callable[[Card, Loopback], None]) -> None:
    """The card asks for the block again, or answers it badly. The terminal must repeat it with
    not a bit changed, and continue the session (§9.2.5, §9.2.5.1 rules 5 and 7).
    """
    play(card, loopback)
    loopback.finish()


@case("EMV43.007", "The full tolerance after an extension", EXTENSIONS, needs=EMV43, suffix="edition")
def test_tolerance_after_extension(card: Card, loopback: Loopback, errors: int, requests: int) -> None:
    """The card asks for m times BWT in answer to a command, and uses all of m × (BWT + D × 960) etu.
    The terminal must wait for the block and continue the session (§9.2.5.1, rule 2).
    """
    card.start()
    card.expect(i_block(loopback.command))
    for _ in range(errors):
        card.send(EDC)
        card.expect(r_block())
    granted = None
    for multiplier in range(card.timing.telling_multiplier, card.timing.telling_multiplier + requests):
        card.send(s_request("WTX", multiplier), after=granted)
        card.expect(s_response("WTX", multiplier))
        granted = card.timing.longest_bwt(multiplier)
    card.send(i_block(loopback.response()), after=granted)
    loopback.finish()


def no_atr(card: Card, loopback: Loopback) -> None:
    card.start_badly(length=0)
    card.expect_deactivation(card.timing.after_no_answer())


def end_of_test(card: Card, loopback: Loopback) -> None:
    card.start()
    loopback.finish()


def damaged_atr(card: Card, loopback: Loopback) -> None:
    card.start_badly(bad_parity=3)
    card.expect_deactivation(card.timing.after_bad_atr().relaxed())


@case(
    "EMV43.008",
    "I/O is low before VCC goes",
    [
        subcase(0, "no ATR", play=no_atr),
        subcase(1, "a damaged ATR", play=damaged_atr),
        subcase(2, "the end of the test", play=end_of_test),
    ],
    atr=ATR_T0,
    needs=EMV43,
    suffix="edition",
    markers="card_session",
)
def test_io_low_before_vcc(card: Card, loopback: Loopback, play: Callable[[Card, Loopback], None]) -> None:
    """Whatever ends the session, the terminal must set I/O low before it switches VCC off (§6.1.5)."""
    with card.opening():
        play(card, loopback)
    card.contacts.io_low_before_vcc()
