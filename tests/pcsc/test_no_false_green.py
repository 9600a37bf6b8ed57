"""On the benches that cannot see everything, no defect passes a subcase that it is aimed at."""

from collections import Counter

import pytest

from pytest_emvl1._benches import open_bench, pcsc
from pytest_emvl1._benches.pcsc_client import ExchangeFailed
from pytest_emvl1._campaign.catalogue import subcases
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._iso7816.apdu import SUCCESS
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._reference.card.defects import DEFECTS
from tests.pcsc.card_slot import CardSlot, Mute
from tests.pcsc.cards import ALL_CASES, CARDS, POWERED, documented
from tests.pcsc.wired_card import WiredCard
from tests.support import ics, run_cases

# They leave the ATR's class as it is, and break a check that every case makes. The record must name that check.
UNSEEN_IN_AN_ATR = {"atr-parity": "parity", "atr-overrun": "characters beyond"}
ON_WHOLE_COMMANDS = ("TC_T0.09", "TC_T0.10", "TC_T1.07", "TC_T1.08", "TC_T1.09")


def notes_as_unchecked(result, check):
    return any(note.startswith("Not checked on this bench") and check in note for note in result.notes)


def assert_no_defect_passes(spec, dut, holder):
    """`holder.card` is the card in the bench's reader."""
    other_protocol = f"t{1 - dut.commands[0].protocol}"
    own = [one for one in subcases("card") if other_protocol not in one.markers]
    verdicts, passed = Counter(), []
    for defect in DEFECTS:
        if all(getattr(dut, key) == wanted for key, wanted in defect.needs.items()):
            holder.card = WiredCard(dut)
            bench = open_bench(spec, BenchSettings(dut))
            holder.card = WiredCard(dut, defect.name)
            for subcase in (one for one in own if defect.aims_at(one.number)):
                result = run_subcase(subcase, dut, bench)
                verdicts[result.verdict] += 1
                owned_up = defect.name in UNSEEN_IN_AN_ATR and notes_as_unchecked(result, UNSEEN_IN_AN_ATR[defect.name])
                passed += [f"{defect.name}: {subcase.number}"] * (result.verdict == "pass" and not owned_up)
            bench.close()
    assert passed == []
    assert verdicts["fail"] > verdicts["error"]


@pytest.mark.parametrize("name", CARDS)
def test_phoenix(plug_in, name):
    dut = ics(name)
    reader = plug_in(WiredCard(dut), power=("dtr", True))
    assert_no_defect_passes(POWERED, dut, reader)


class ForgivingReader(CardSlot):
    """PC/SC at its least telling, without the cost of a service: it shows any ATR, and repairs everything in T=1."""

    name = "forgiving"

    def reset(self, warm, protocol):
        self.protocol, self._atr = protocol, b""
        self.card.powered &= warm
        try:
            self._atr = self._power_on()
        except Mute:
            raise ExchangeFailed("no ATR.") from None

    def atr(self):
        return self._atr

    def transmit(self, command):
        self._patience = 1_000
        try:
            return SUCCESS if self.protocol else self._t0(command)
        except Mute:
            raise ExchangeFailed("no response.") from None

    def _receive(self, *arguments):
        """A card that sends NULL for ever would keep the bench's thread busy for ever."""
        self._patience -= 1
        if not self._patience:
            raise Mute
        return super()._receive(*arguments)

    def power_off(self):
        self.card.powered = False

    close = raise_if_pulled = power_off


@pytest.mark.parametrize("name", CARDS)
@pytest.mark.parametrize("pps", ["yes", "no"])
def test_pcsc(monkeypatch, name, pps):
    dut = ics(name)
    reader = ForgivingReader(WiredCard(dut))
    monkeypatch.setattr(pcsc, "PcscReader", lambda name, purpose: reader)
    assert_no_defect_passes(f"pcsc:,pps={pps}", dut, reader)


@pytest.mark.parametrize("name", CARDS)
def test_pcsc_leaves_the_card_alone_where_it_can_judge_nothing(monkeypatch, name):
    dut, resets = ics(name), []
    reader = ForgivingReader(WiredCard(dut))
    reset = reader.reset
    reader.reset = lambda warm, protocol: (resets.append(warm), reset(warm, protocol))
    monkeypatch.setattr(pcsc, "PcscReader", lambda name, purpose: reader)
    results = run_cases("pcsc:,pps=yes", *ALL_CASES, dut=dut)
    assert sum(result.verdict == "pass" for result in results.values()) == documented("`pcsc`", name)
    assert {one.case for one in results.values() if one.trace.events} <= {"TC_ATR.08", *ON_WHOLE_COMMANDS}
    assert resets.count(False) == (27, 17)[CARDS.index(name)]
    # The other protocol is still told from what the bench lacks.
    assert {one.verdict for one in results.values() if f"t{1 - CARDS.index(name)}" in one.markers} == {"not_applicable"}


@pytest.mark.parametrize(
    ("defect", "number", "unchecked"),
    [
        ("wtx-asked-late", "TC_T1.25.1", "waiting times"),
        ("wtx-exceeded", "TC_T1.25.1", "waiting times"),
        ("atr-parity", "TC_T1.07", "parity"),
        ("edges-late", "TC_T1.07", "bit edges"),
    ],
)
def test_a_fault_that_is_no_criterion_of_the_case_passes_only_with_a_note(plug_in, defect, number, unchecked):
    dut = ics("reference-card-t1")
    plug_in(WiredCard(dut, defect), power=("dtr", True))
    result = run_cases(POWERED, number, dut=dut)[number]
    assert result.verdict == "pass"
    assert notes_as_unchecked(result, unchecked)
