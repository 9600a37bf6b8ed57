"""The damaged and invalid blocks that the reader sends."""

from collections.abc import Callable

from pytest_emvl1 import Capability, ScriptBlock, Setup, damaged, i_block, r_block, s_request, s_response
from pytest_emvl1._iso7816.block import LEN_INDEX, r_pcb
from pytest_emvl1._record.verdicts import NotApplicable
from pytest_emvl1._tester.card.reader import Reader
from pytest_emvl1._tester.card.t1 import Damage, T1Link

from .subcases import row

IFS_REQUEST = s_request("IFS", 254)
MAX_IFSC = 254

PARITY, LRC, BOTH = Damage(parity=True), Damage(edc=True), Damage(parity=True, edc=True)
DAMAGES = [row(0, "wrong parity", damage=PARITY), row(1, "wrong LRC", damage=LRC), row(2, "both", damage=BOTH)]
I_BLOCK_DAMAGES = [
    row(0, "wrong parity in the first character", damage=Damage(parity=True, parity_at=0)),
    row(1, "wrong parity in the third character", damage=Damage(parity=True, parity_at=LEN_INDEX)),
    row(3, "wrong parity in the last character", damage=Damage(parity=True, parity_at=-1)),
    row(4, "wrong LRC", damage=LRC),
    row(5, "wrong parity and LRC", damage=BOTH),
]
R_CODES = [row(x, f"error code {code}", code=code) for x, code in enumerate((0, 1, 2, 4))]
ONCE_AND_TWICE = [row(0, "once", times=1), row(1, "twice", times=2)]

Fault = Callable[[T1Link], ScriptBlock]


def start_for_errors(reader: Reader, setup: Setup, damage: Damage | None = None, opens: bool = True) -> T1Link:
    """A session on a bench that can send single blocks with this damage. With `opens` it has S(IFS request)."""
    reader.needs(Capability.CHARACTERS)
    if damage and damage.parity:
        reader.needs(Capability.PARITY_FAULTS)
    return reader.start_t1(setup) if opens else reader.start_t1(setup, ifsd=None)


def asking_again(code: int) -> ScriptBlock:
    """An R-block with the number of the card's last I-block."""
    return ScriptBlock(r_pcb(0, code), other_number=True)


def wrong_parity(link: T1Link) -> ScriptBlock:
    return damaged(link.next_block, parity=True)


def wrong_lrc(link: T1Link) -> ScriptBlock:
    return damaged(link.next_block, edc=True)


def wrong_i_number(link: T1Link) -> ScriptBlock:
    return link.next_block._replace(other_number=True, fault="with the wrong sequence number")


def wrong_nad(link: T1Link) -> ScriptBlock:
    return link.next_block._replace(nad=0x88, fault="(b8 and b4 set)")


def wrong_r_number(link: T1Link) -> ScriptBlock:
    return r_block()._replace(fault="with the wrong sequence number")


def r_block_with_data(link: T1Link) -> ScriptBlock:
    return asking_again(0)._replace(inf=b"\x00", fault="with LEN = 1")


def unknown_s_block(link: T1Link) -> ScriptBlock:
    return ScriptBlock(0xC5, fault="with PCB = C5")


def long_ifs_request(link: T1Link) -> ScriptBlock:
    return s_request("IFS", 254, 254)._replace(fault="with LEN = 2")


def unasked_response(link: T1Link) -> ScriptBlock:
    return s_response("IFS", 254)._replace(fault="that answers no request")


def beyond_ifsc(link: T1Link) -> ScriptBlock:
    if link.ifsc >= MAX_IFSC:
        raise NotApplicable("applies when IFSC is below 254; the card has IFSC = 254")
    length = link.ifsc + 1
    command = link.next_order.data
    block = i_block(command[:length].ljust(length, b"\0"), more=len(command) > length)
    return block._replace(fault=f"with {length} bytes, one more than IFSC")


INVALID_BLOCKS = [
    row(0, "an I-block with the wrong number", fault=wrong_i_number),
    row(1, "NAD = 88", fault=wrong_nad),
    row(2, "an R-block with the wrong number", fault=wrong_r_number),
    row(3, "an R-block with data", fault=r_block_with_data),
    row(4, "an unknown S-block", fault=unknown_s_block),
    row(5, "S(IFS request) with two bytes", fault=long_ifs_request),
    row(6, "S(IFS response) without a request", fault=unasked_response),
    row(7, "an I-block longer than IFSC", fault=beyond_ifsc),
]
PAIRS = [
    row(0, "wrong parity, then wrong LRC", faults=(wrong_parity, wrong_lrc)),
    row(1, "the wrong number, then an unknown S-block", faults=(wrong_i_number, unknown_s_block)),
    row(2, "an R-block with data, then NAD = 88", faults=(r_block_with_data, wrong_nad)),
    row(3, "S(IFS response) without a request, then wrong LRC", faults=(unasked_response, wrong_lrc)),
]
