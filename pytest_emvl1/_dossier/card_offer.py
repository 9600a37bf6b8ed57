"""What a card's ATR offers, and whether each protocol in it was tested."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .._iso7816.atr import parse_atr
from .._record.result import Result
from .._record.verdicts import Verdict
from .._trace.events import Characters, Side

_CLASSES = ("ATR class", "Warm ATR class")
_GLOBAL_BYTES = 15
"""T=15 announces bytes that belong to no protocol."""


class Reservation(NamedTuple):
    """Something that a reader of the verdict must know."""

    label: str
    """A few words that go wherever the verdict goes. Empty if the sentence is enough."""
    sentence: str


class CardOffer:
    """Takes the results of a run one by one. Those of a terminal tell it nothing."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        self._offered: set[int] = set()
        self._official: defaultdict[int, Counter[Verdict]] = defaultdict(Counter)
        self._extra: defaultdict[int, Counter[Verdict]] = defaultdict(Counter)
        self._classes: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for result in results:
            self.add(result)

    def add(self, result: Result) -> None:
        if "ias" not in result.markers:
            return
        parameters = result.parameters
        offered = _protocols(parameters.get("Protocols offered", "")) or _offered_in_trace(result)
        self._offered |= offered - {_GLOBAL_BYTES}
        tested = _protocols(parameters.get("Protocol tested", ""))
        if not result.official:
            # A card that lacks the protocol fails before any command is exchanged in it.
            tested |= {protocol for protocol in (0, 1) if f"t{protocol}" in result.markers}
        elif "Protocols offered" not in parameters or result.verdict is Verdict.NOT_APPLICABLE:
            tested = _protocols(result.section)
        for protocol in tested:
            (self._official if result.official else self._extra)[protocol][result.verdict] += 1
        for name in _CLASSES:
            if name in parameters:
                self._classes[name][parameters[name]] = None

    def facts(self) -> dict[str, str]:
        offered = ", ".join(f"T={protocol}" for protocol in sorted(self._offered))
        return {"Protocols offered": offered} | {name: "; ".join(self._classes[name]) for name in _CLASSES}

    def reservations(self) -> list[Reservation]:
        """One for each protocol that is offered and that the official cases did not judge."""
        unjudged = (one for one in sorted(self._offered) if not _judged(self._official[one]))
        return list(map(self._reservation, unjudged))

    def _reservation(self, protocol: int) -> Reservation:
        name, extra = f"T={protocol}", self._extra[protocol]
        if failures := extra[Verdict.FAIL]:
            sentence = (
                f"{name} is offered, and failed {failures:,} of its extra subcases. They do not decide the verdict."
            )
            return Reservation(f"{name} failed", sentence)
        if passes := extra[Verdict.PASS]:
            sentence = f"{name} is offered, and only extra subcases tested it: {passes:,} passed"
            if still_open := extra[Verdict.NOT_TESTABLE] + extra[Verdict.ERROR]:
                return Reservation(f"{name} tested in part", f"{sentence}, and {still_open:,} were not judged.")
            return Reservation("", f"{sentence}.")
        needs_extra = protocol == 1 and not extra and set(self._official[protocol]) == {Verdict.NOT_APPLICABLE}
        cure = ": no case exists for it" if protocol > 1 else ": add --emvl1-extra" * needs_extra
        return Reservation(f"{name} untested", f"{name} is offered and was not tested{cure}.")


def _judged(counts: Counter[Verdict]) -> int:
    return counts[Verdict.PASS] + counts[Verdict.FAIL]


def _protocols(words: str) -> set[int]:
    return set(map(int, re.findall(r"T=([0-9]{1,2})", words)))


def _offered_in_trace(result: Result) -> set[int]:
    """The first release did not note the protocols."""
    sent = (one for one in result.trace.events if isinstance(one, Characters) and one.side is Side.CARD)
    return {
        protocol for one in sent if one.meaning.startswith("ATR") for protocol in parse_atr(bytes(one.data)).protocols
    }
