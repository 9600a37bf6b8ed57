"""Which rule the card's timing puts to the test. A terminal that then loses its way has most likely broken that one."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._rules.book import atr, t0, t1
from ..._rules.rule import Rule
from ..._trace.text import figure
from ..record import Exact
from .limits import Limits
from .timing import CHARACTER_ETU, EASY_TURNAROUND, Timing
from .turns import Transmission

_EARLY_ATR_CYCLES, _LATE_ATR_CYCLES = 1_000, 20_000


class Strain(NamedTuple):
    rule: Rule
    manner: str
    """Follows "The card sent ...,"."""


def strain_of(
    transmission: Transmission, protocol: int, timing: Timing, spacing: Exact | None, turnaround: Exact | None
) -> Strain | None:
    """`turnaround` is None if the card sent the character before, too. What is meant to be late strains nothing."""
    gaps = {index: gap for index, gap in transmission.gaps.items() if index != transmission.late_from}
    lead_in = None if turnaround is None else gaps.pop(0, turnaround)
    between = [*gaps.values(), spacing] if spacing else list(gaps.values())
    receiver = t1 if protocol else t0
    if lead_in is not None and lead_in < EASY_TURNAROUND[protocol] - 2:
        return Strain(receiver.RECEIVE_TURNAROUND, f"{_etu(lead_in)} after the terminal's last character")
    if between and min(between) < CHARACTER_ETU:
        return Strain(receiver.RECEIVE_SPACING, f"with its characters {_etu(min(between))} apart")
    if protocol and between and max(between) > CHARACTER_ETU:
        return Strain(t1.CWT_TIMER_SHORT, f"with {_etu(max(between))} between characters")
    longest = max([lead_in or 0, *between])
    if 2 * longest > (timing.bwt if protocol else timing.wwt):
        return Strain(timer_rule(protocol, False, transmission.multiplier), f"with a wait of {_etu(longest)}")
    return None


def strain_of_atr(limits: Limits, delay: int | None, gaps: Mapping[int, Exact]) -> Strain | None:
    """`delay` is in cycles, and `gaps` are those that are in time."""
    if delay is not None and not _EARLY_ATR_CYCLES < delay < _LATE_ATR_CYCLES:
        rule = atr.RECEIVE_EARLY if delay < _LATE_ATR_CYCLES else atr.START_TIMER_SHORT
        return Strain(rule, f"{delay:,} cycles after RST rose")
    if not gaps:
        return None
    if min(gaps.values()) < CHARACTER_ETU:
        return Strain(atr.RECEIVE_SPACING, f"with its characters {_etu(min(gaps.values()))} apart")
    if max(gaps.values()) < limits.atr_gap and sum(gaps.values()) > limits.atr_gap:
        return Strain(atr.DURATION_TIMER_SHORT, f"with waits of {_etu(sum(gaps.values()))} in all")
    return Strain(atr.GAP_TIMER_SHORT, f"with a wait of {_etu(max(gaps.values()))}")


def timer_rule(protocol: int, within_block: bool, multiplier: int) -> Rule:
    """Broken by a terminal that does not wait for the card's next character."""
    if protocol == 0:
        return t0.WWT_TIMER_SHORT
    return t1.CWT_TIMER_SHORT if within_block else t1.BWT_TIMER_SHORT if multiplier == 1 else t1.WTX_TIMER_SHORT


def _etu(value: Exact) -> str:
    return f"{figure(float(value))} etu"
