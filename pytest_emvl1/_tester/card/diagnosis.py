"""Telling which condition made the card fail.

Silence, an R-block or a character out of turn looks the same whatever its cause. So the reader plays the session
again with one condition taken away, and names the rule of the condition without which the card gets through.
"""

from ..._input.errors import InputError
from ..._iso7816.pps import Pps
from ..._probe.interface import Capability
from ..._rules.book import card, t0, t1
from ..._rules.finding import Finding, Phase
from ..._rules.rule import Rule
from . import limits
from .controls import Controls
from .link import is_accepted
from .opening import Opener
from .setup import Pace, Setup

Cause = tuple[Rule, str]
"""The rule, and a sentence on how the control session went."""

_PLAIN_ENOUGH = {rule.id for rule in (t0.REPEAT, t0.ERROR_SIGNAL_MISSING, t0.ERROR_SIGNAL_LONG)}
"""These say more than that the card fails under errors."""
_USUAL_PACE = Pace()


class StartAgain(Exception):
    """The card fails under a default condition. That is recorded, and the reader now has one that it can bear."""


class Diagnosis:
    def __init__(self, opener: Opener, controls: Controls) -> None:
        self._opener, self._controls, self._session = opener, controls, opener.session
        self.may_start_again = False
        """The session has only just opened, so the case would not notice another."""
        self._good_supply_mv = opener.default_supply_mv

    def explain(self, finding: Finding) -> None:
        """Give a finding that ends the session the rule of its cause. May raise InputError or StartAgain."""
        opener, cause = self._opener, None
        if opener.link:
            opener.link.mark_tested()
        if finding.rule == card.REFUSAL.id:
            self._confirm_refusal(finding)
        if finding.rule in (card.COLD_RESET.id, card.WARM_RESET.id):
            cause = self._of_no_atr()
        elif opener.protocol is not None and finding.rule != card.ENDLESS.id:
            cause = self._of_session(opener.protocol, finding)
        if not cause:
            return
        finding.rule, finding.figures, finding.text = cause[0].id, None, f"{finding.text} {cause[1]}"
        if self._session.case in cause[0].cases:
            self._session.record.phase = Phase.OWN
        if self.may_start_again and self._ease(cause[0]):
            self._session.keep(finding)
            raise StartAgain

    def _ease(self, rule: Rule) -> bool:
        """Change the condition that is the cause, unless the subcase names it."""
        opener, pacer = self._opener, self._session.pacer
        if rule is t1.CWT_TIMER_SHORT and not (pacer.pace.spacing or pacer.close):
            pacer.close = True
        elif rule is card.SUPPLY and not opener.setup.supply_mv and self._good_supply_mv < opener.default_supply_mv:
            opener.default_supply_mv = self._good_supply_mv
        else:
            return False
        return True

    def _confirm_refusal(self, finding: Finding) -> None:
        """A command that the card refuses under any conditions says nothing about Level 1."""
        link = self._opener.link
        assert link
        responses = self._controls.responses_now(link.sent)
        if responses and not is_accepted(responses[-1].status):
            refusal = finding.text.rpartition("It answered ")[2].removesuffix(".")
            raise InputError(
                f"The card answers {refusal}, and refuses it under the default conditions too, "
                f"so this is no Level 1 verdict. {link.advice}"
            )
        if responses:
            finding.text += " It does not refuse that under the default conditions."
        else:
            finding.text += " Under the default conditions it does not get that far."

    def _of_no_atr(self) -> Cause | None:
        opener, answers = self._opener, self._controls.answers_reset
        setup, plain = opener.setup, Setup(opener.setup.warm)
        suspects: list[tuple[Rule, Setup, str]] = []
        if setup.supply_mv not in (None, opener.default_supply_mv):
            suspects.append((card.SUPPLY, plain._replace(supply_mv=setup.supply_mv), "at its highest class's supply"))
        if setup.clock_hz not in (None, limits.CLOCK_HZ):
            suspects.append((card.CLOCK, plain._replace(clock_hz=setup.clock_hz), "at 3.57 MHz"))
        if setup.reset_low:
            rule = card.SHORT_RESET if setup.reset_low < limits.RESET_LOW_CYCLES else card.LONG_RESET
            usual = f"when RST was low for {limits.RESET_LOW_CYCLES:,} cycles"
            suspects.append((rule, plain._replace(reset_low=setup.reset_low), usual))
        if (suspects or opener.cut_atr) and answers(plain):
            guilty = [(rule, usual) for rule, alone, usual in suspects if not answers(alone)]
            if opener.cut_atr:
                guilty.append((card.RESET_DURING_ATR, "when the cold ATR is over"))
            # Some cards fail only when two conditions meet.
            rule, usual = guilty[0] if guilty else suspects[0][::2]
            return rule, f"It does answer {usual}."
        if self._session.record.can(Capability.SUPPLY):
            for name in sorted(opener.ics.classes)[1:]:
                if answers(plain._replace(supply_mv=limits.SUPPLY_MV[name])):
                    self._good_supply_mv = limits.SUPPLY_MV[name]
                    return card.SUPPLY, f"It does answer in class {name}."
        return None

    def _of_session(self, protocol: int, finding: Finding) -> Cause | None:
        opener, pacer = self._opener, self._session.pacer
        link, request, pace = opener.link, opener.request, pacer.pace
        is_first_turn = not (link and link.has_answered)

        def works(request: Pps | None, pace: Pace = _USUAL_PACE, close: bool = True) -> bool:
            responses = self._controls.replay(opener.setup, protocol, request, link.sent if link else (), pace, close)
            if responses and finding.rule == card.REFUSAL.id:
                return is_accepted(responses[-1].status)
            return responses is not None

        is_loose = link and protocol == 1 and self._session.timed and not (pace.spacing or pacer.close)
        if is_first_turn and is_loose and works(request, pace) and not works(request, pace, close=False):
            spacing, cwt = pacer.in_etu(pacer.spacing), self._session.parameters.cwt
            return t1.CWT_TIMER_SHORT, f"CWT is {cwt} etu, yet it takes only characters that are closer than {spacing}."
        strain = _strain_of(pace, protocol)
        if link and link.strain and finding.rule not in _PLAIN_ENOUGH:
            strain = link.strain, "It gets through the same commands when the reader makes no error."
        doubts_pps = request and is_first_turn
        if (strain or doubts_pps) and works(request):
            return strain
        if not (request and doubts_pps and opener.atr):
            return None
        is_second = protocol != opener.atr.protocols[0]
        plainer = Pps(protocol) if is_second else None
        if link and plainer != request and works(plainer):
            easier = "at the default rate" if is_second else "without a PPS"
            return card.PPS_APPLY_RATE, f"It gets through the same commands {easier}."
        if is_second:
            return card.PPS_OFFERED_PROTOCOL, f"Its ATR offers T={protocol} after T={opener.atr.protocols[0]}."
        return None


def _strain_of(pace: Pace, protocol: int) -> Cause | None:
    rules = t1 if protocol else t0
    if pace.spacing:
        rule = t1.CWT_TIMER_SHORT if pace.spacing == "longest" else rules.RECEIVE_SPACING
        return rule, "It gets through the same commands at an easier spacing."
    if pace.shifts:
        return card.RECEIVE_EDGES, "It gets through the same commands when the edges are in place."
    if pace.hurried:
        return rules.RECEIVE_TURNAROUND, f"It gets through when the reader waits {limits.READER_TURNAROUND} etu."
    return None
