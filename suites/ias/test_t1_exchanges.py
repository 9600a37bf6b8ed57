"""TC_T1.01 to TC_T1.09, TC_T1.20 and TC_T1.25: timing, and exchanges in which the reader makes no error of its own."""

from pytest_emvl1 import Capability, Setup, case, damaged, r_block, s_response
from pytest_emvl1._iso7816.block import Block
from pytest_emvl1._probe.interface import Criterion
from pytest_emvl1._record.verdicts import NotApplicable
from pytest_emvl1._rules.finding import Phase
from pytest_emvl1._tester.card.reader import Reader
from pytest_emvl1._tester.card.setup import Pace
from pytest_emvl1._tester.card.t1 import T1Link

from .faults import PARITY, R_CODES, start_for_errors
from .subcases import HURRIED_TURNS, SHIFTED_EDGES, at_each_clock, row, sessions

SPACINGS = [row(0, "shortest", pace=Pace(spacing="shortest")), row(1, "longest", pace=Pace(spacing="longest"))]
SMALL_IFSD = 0x10
IFSDS = [row(0, "IFSD = 254", ifsd=0xFE), row(1, "IFSD = 16", ifsd=SMALL_IFSD, optional=True)]
WTX, NEEDS_WTX = "Waiting time extension", {"requests_wtx": True}
WTX_ANSWERS = [row(1, "an R-block answers it", damage=False), row(2, "the response has wrong parity", damage=True)]


@case("TC_T1.01", "Spacing of the card's characters", sessions(at_each_clock()))
def test_card_spacing(reader: Reader, setup: Setup) -> None:
    """Throughout the transaction, the characters of a block must start 11 to CWT etu apart."""
    reader.needs(Capability.TIMING)
    reader.start_t1(setup).finish()


@case("TC_T1.02", "Spacing of the reader's characters", sessions(at_each_clock(SPACINGS)))
def test_reader_spacing(reader: Reader, setup: Setup, pace: Pace) -> None:
    """The reader's characters start 11.8 + N, or CWT + 4, etu apart. The card must accept the transaction."""
    reader.start_t1(setup, pace).finish()


@case("TC_T1.03", "Bit edges of the card's characters", sessions(at_each_clock()))
def test_card_edges(reader: Reader, setup: Setup) -> None:
    """Throughout the transaction, each edge must be within 0.2 etu of its place."""
    reader.needs(Capability.BIT_EDGES)
    reader.is_about(Criterion.BIT_EDGES)
    reader.start_t1(setup).finish()


@case("TC_T1.04", "Shifted bit edges", sessions(SHIFTED_EDGES))
def test_shifted_edges(reader: Reader, setup: Setup, pace: Pace) -> None:
    """The reader moves edges by 0.2 etu. The card must accept the transaction."""
    reader.start_t1(setup, pace).finish()


@case("TC_T1.05", "Turnaround time of the card", sessions(at_each_clock()))
def test_card_turnaround(reader: Reader, setup: Setup) -> None:
    """Throughout the transaction, the card must answer 22 etu to BWT after the reader's last character."""
    reader.needs(Capability.TIMING)
    reader.start_t1(setup).finish()


@case("TC_T1.06", "Shortest turnaround time of the reader", sessions(HURRIED_TURNS))
def test_shortest_turnaround(reader: Reader, setup: Setup, pace: Pace) -> None:
    """The reader starts 21 etu after the card's last character. The card must accept the transaction."""
    link = reader.start_t1(setup, pace)
    link.exchange()
    link.finish()
    link.require(
        link.hurried_turns, f"a command of more than IFSC = {link.ifsc} bytes, or one that makes the card chain"
    )


@case("TC_T1.07", "Sequence numbers", sessions())
def test_sequence_numbers(reader: Reader, setup: Setup) -> None:
    """Over three commands at least, the card's I-blocks must be well formed, alternate N(S) and have NAD = 00."""
    link = reader.start_t1(setup)
    link.exchange()
    link.exchange()
    link.finish()


@case("TC_T1.08", "The reader chains", sessions())
def test_reader_chains(reader: Reader, setup: Setup) -> None:
    """The card must ask for each next block with an R-block that has its number and no error code."""
    link = reader.start_t1(setup)
    link.demands_clean_acknowledgements = True
    link.finish()
    # The card may have changed its IFSC on the way.
    longer = f"a command of more than {link.ifsc} bytes"
    if not link.reader_chains and all(len(order.data) <= link.ifsc for order in link.orders):
        cure = link.cure(longer)
        raise NotApplicable(f"applies when a command is longer than IFSC, and the transaction has none. {cure}")
    link.require(link.reader_chains, f"{longer}, after the one at which the card lowers its IFSC")


@case("TC_T1.09", "The card chains", sessions(R_CODES), needs={"chains": True})
def test_card_chains(reader: Reader, setup: Setup, code: int) -> None:
    """The card must go on with its chain, whatever the error code of the R-block that asks for the next block."""
    if code:
        reader.needs(Capability.CHARACTERS)
    link = reader.start_t1(setup)
    link.acknowledgement_code = code
    link.run_transaction()
    link.exchange()
    link.end()
    link.require(link.card_chains, "a command whose response the card chains, as the ICS has chains = true")


@case("TC_T1.20", "S(IFS request)", sessions(IFSDS))
def test_ifs_request(reader: Reader, setup: Setup, ifsd: int) -> None:
    """The card must echo the size, and keep its blocks within it."""
    reader.needs(Capability.CHARACTERS)
    link = reader.start_t1(setup, ifsd=ifsd, ifs_phase=Phase.OWN)
    link.finish()
    if ifsd == SMALL_IFSD:
        link.require(link.longest_response > ifsd, f"a command whose response has more than {ifsd} bytes")


@case("TC_T1.25", WTX, sessions([row(0, "granted")]), needs=NEEDS_WTX)
def test_extension(reader: Reader, setup: Setup) -> None:
    """The card must ask within BWT, and send its next block within the time that it asked for."""
    reader.needs(Capability.TIMING)
    finish_with_extension(reader.start_t1(setup))


@case("TC_T1.25", WTX, sessions(WTX_ANSWERS), needs=NEEDS_WTX)
def test_extension_is_asked_again(reader: Reader, setup: Setup, damage: bool) -> None:
    """The card must repeat its S(WTX request)."""
    link = start_for_errors(reader, setup, PARITY if damage else None)

    def answer_badly(request: Block) -> None:
        link.send(damaged(s_response("WTX", *request.inf), parity=True) if damage else r_block(error=True))
        link.expect_repetition(request)

    link.before_granting = answer_badly
    finish_with_extension(link)


def finish_with_extension(link: T1Link) -> None:
    link.finish()
    link.require(link.extensions, "a command that makes the card ask for time, as the ICS has requests_wtx = true")
