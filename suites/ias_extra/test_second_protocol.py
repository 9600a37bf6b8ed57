"""TC_EXTRA.01 to TC_EXTRA.26: T=1 on a card that offers it after T=0, and has no rate to negotiate.

The official cases send a PPS request only where TA1 is not 11, so they never reach T=1 on such a card.
"""

from pytest_emvl1 import Capability, Setup, case, subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._cases.subcase import Subcase
from pytest_emvl1._tester.card.reader import Reader

from ..ias import test_t1_errors as errors
from ..ias import test_t1_exchanges as exchanges
from ..ias.subcases import sessions

SELECTION = "TC_EXTRA.26"


def test_official_case(reader: Reader, official: Subcase) -> None:
    """A PPS request selects T=1 and no rate. The card must then keep the TC_T1 case that has the same number."""
    reader.select_second_protocol(official.case)
    official.script(reader, **official.params)


def declare_again(official: Subcase) -> None:
    again = subcase(
        official.number.removeprefix(official.case).removeprefix("."),
        official.variant,
        needs=official.needs,
        markers=" ".join(official.markers),
        official=official,
    )
    case(official.case.replace("TC_T1", "TC_EXTRA"), f"{official.title}, in T=1 offered second", [again])(
        test_official_case
    )


OFFICIAL = [one for module in (exchanges, errors) for script in vars(module).values() for one in subcases_of(script)]
# Each declaration goes before the earlier ones.
for one in sorted(OFFICIAL, key=lambda one: one.number, reverse=True):
    if one.params["setup"].pps:
        declare_again(one)


@case(SELECTION, "Selecting T=1 offered second", sessions(suffixes=("(PC)", "(PW)")), markers="t1")
def test_selection(reader: Reader, setup: Setup) -> None:
    """The card must confirm a PPS request for T=1 with no rate, and answer S(IFS request). No command is needed."""
    reader.select_second_protocol(SELECTION)
    reader.needs(Capability.CHARACTERS)
    reader.start_t1(setup).end()
