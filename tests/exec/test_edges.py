"""Products that drive and watch the level of I/O."""

from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._iso7816.character import encode, low_periods
from pytest_emvl1._line.actions import Drive
from pytest_emvl1._line.edges import Frame
from pytest_emvl1._line.rate import foreign_etu
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._trace.events import Characters, Level

from ..support import ROOT, ics, need_file, need_program, run_cases, select
from .building import HERE, TERMINAL_ICS, make, python, run_one, spec, stack_without, without_promises
from .variants import rules, set_variables, with_header

AVR_CARD = ROOT / "examples/avr-card"
AVR_ICS = load_ics(AVR_CARD / "ics.toml")
T1_ICS = ics("reference-card-t1")
BIT_EDGES = "character.bit-edges"


@pytest.fixture(scope="module")
def banged(built):
    need_program("cc", "gcc")
    return spec(with_header(built / "banged", "bit_banging.h", *stack_without("")))


@pytest.fixture(scope="module")
def banged_card(built):
    need_program("cc", "gcc")
    return spec(with_header(built / "banged-card", "bit_banging.h", HERE / "t1_card.c"))


@pytest.fixture(scope="module")
def avr(built):
    need_program("avr-gcc", "gcc-avr")
    need_file("/usr/include/simavr/sim_avr.h", "libsimavr-dev")
    for variables in ((), ("LATE_BIT=4",)):
        make(AVR_CARD, "all", built, *variables)
    return lambda image: spec(built / "emulator", built / image)


def frame_of(edges, etu=372):
    frame = Frame(edges[0], etu)
    for edge in edges[1:]:
        frame.add_edge(edge)
    return frame


def on_the_line(result):
    """The trace without what only real edges can tell."""
    rows = [row for row in result.trace.events if type(row) in (Characters, Level)]
    return [(row.side, row.starts, row.data, row.etu) if type(row) is Characters else row for row in rows]


def sent_by(result, side):
    return [row for row in result.trace.events if type(row) is Characters and row.side == side]


@given(st.integers(0, 255), st.booleans(), st.sampled_from([372, 93, Fraction(372, 8)]), st.data())
def test_any_character_is_read_with_its_skew(value, inverse, etu, data):
    skew = data.draw(st.tuples(*[st.integers(-int(etu * 0.4), int(etu * 0.4))] * 10))
    edges = [edge for period in low_periods(encode(value, inverse), 500, etu, skew) for edge in period]
    (sent,) = frame_of(edges, etu).actions(inverse, may_be_signal=False)
    assert (sent.starts, sent.data, sent.bad_parity) == ([500], bytes([value]), ())
    assert low_periods(encode(value, inverse), 500, etu, sent.skew) == list(zip(edges[::2], edges[1::2], strict=True))


@pytest.mark.parametrize(
    ("edges", "may_be_signal"),
    [([0, 100], False), ([0], False), ([0, 372], False), ([0, 744], True)],
    ids=["spike", "held low", "no valid character", "where an error signal would be"],
)
def test_what_is_no_character_stays_a_level(edges, may_be_signal):
    actions = frame_of(edges).actions(False, may_be_signal)
    assert [(type(action), action.time) for action in actions] == [(Drive, edge) for edge in edges]


def test_a_terminal_that_drives_levels_leaves_the_same_trace(terminal, banged):
    cases = ("1CC.00", "1CE.005.0", "1CE.017.0", "1CE.05", "1CF.033", "1CF.037.0", "1CF.039", "1CF.089.04")
    plain, edges = (run_cases(bench, *cases, dut=TERMINAL_ICS).values() for bench in (spec(terminal), banged))
    assert len(plain) > 30
    assert [(one.verdict, on_the_line(one)) for one in edges] == [(one.verdict, on_the_line(one)) for one in plain]


def test_promises_change_nothing_for_a_port_that_watches(banged_card, monkeypatch):
    promised = run_one(banged_card, "TC_ATR.04.0", T1_ICS)
    without_promises(monkeypatch)
    assert (promised.verdict, run_one(banged_card, "TC_ATR.04.0", T1_ICS)) == ("pass", promised)


@pytest.mark.parametrize(("per_mille", "etu", "passes"), [(1010, 375.7, True), (970, 360.8, False)])
def test_a_terminals_own_rate_is_measured(banged, monkeypatch, per_mille, etu, passes):
    set_variables(monkeypatch, PER_MILLE=per_mille)
    result = run_one(banged)
    rows = sent_by(result, "terminal")
    assert all(abs(row.etu - etu) < 0.2 and max(map(abs, row.skew)) <= 2 for row in rows) and rows
    assert rules(result) == ([] if passes else ["character.etu"])


@pytest.mark.parametrize("per_mille", [250, 500, 900, 1100, 2000, 4000])
def test_a_rate_at_which_nothing_can_be_read_is_named(banged, per_mille, monkeypatch):
    set_variables(monkeypatch, PER_MILLE=per_mille)
    (finding,) = run_one(banged).findings
    assert (finding.rule, finding.figures.least) == ("character.etu", pytest.approx(0.372 * per_mille, abs=0.2))


@pytest.mark.parametrize(("late", "broken"), [(74, []), (75, [BIT_EDGES]), (-75, [BIT_EDGES])])
def test_one_edge_of_a_terminal_is_no_change_of_rate(banged, monkeypatch, late, broken):
    set_variables(monkeypatch, LATE=late, ONLY=2)
    result = run_one(banged)
    header = sent_by(result, "terminal")[0]
    assert (header.etu, header.skew[3], header.most_skewed) == (372, late, 2)
    assert rules(result) == broken


@pytest.mark.parametrize("late", [-124, -93, 93, 112, 124, 170])
def test_one_edge_of_a_lone_character_is_never_another_rate(late):
    for value, number in product(range(256), range(10)):
        skew = tuple(late * (bit == number) for bit in range(10))
        edges = [edge for period in low_periods(encode(value, False), 500, 372, skew) for edge in period]
        assert foreign_etu(edges, 372, inverse=False, is_readable=True) is None


@pytest.mark.parametrize(
    ("fault", "verdict"), [({"LATE": 74}, "pass"), ({"LATE": 75}, "fail"), ({"SPIKE": 740}, "fail")]
)
def test_a_cards_edges_are_judged_to_the_cycle(banged_card, monkeypatch, fault, verdict):
    """3B has no edge at 2 etu, and no sample falls there."""
    set_variables(monkeypatch, **fault)
    assert run_one(banged_card, "TC_ATR.05.0", T1_ICS).verdict == verdict


def test_the_avr_card_passes(avr):
    cases = ("TC_ATR.03.002", "TC_ATR.04.0", "TC_ATR.05.0", "TC_PPS", "TC_T0.03.0", "TC_T0.04.00", "TC_T0.08.00")
    results = run_cases(avr("card.elf"), *cases, "TC_T0.07.00", "TC_T0.07.30", "TC_T0.06.00", dut=AVR_ICS).values()
    assert [result.failure_text() for result in results if result.verdict != "pass"] == []
    assert len(results) > 30
    assert not any("port" in note for result in results for note in result.notes)


@pytest.mark.parametrize("number", ["TC_ATR.05.0", "TC_T0.03.0", "TC_T0.03.0(PC)"])
def test_a_bit_of_the_avr_card_that_is_late_fails(avr, number):
    result = run_one(avr("card-late-bit-4.elf"), number, AVR_ICS)
    assert rules(result) == [BIT_EDGES]
    assert "the edge due 4 etu after the start came after 4." in result.reason


def test_a_late_bit_in_a_repeated_character_brings_no_second_cause(avr):
    assert rules(run_one(avr("card-late-bit-4.elf"), "TC_T0.07.00", AVR_ICS)) == [BIT_EDGES]


SIGNALS_AND_POLLS = """
def ask(line):
    print(line, flush=True)
    return input().split()
print("emvl1 1 terminal 3571200", "set 0 vcc 1", "set 0 io 1", "set 0 clk 1", "set 42000 rst 1", sep="\\n")
ts = int(ask("listen 42000 84000")[3])
print("set", ts + 3906, "io 0"); print("set", ts + 4300, "io 1")
print(*ask(f"listen {ts + 4300} {ts + 4700}")[:2], file=__import__("sys").stderr)"""


def test_an_error_signal_in_the_atr_does_not_hide_the_next_character():
    assert run_one(python(SIGNALS_AND_POLLS), "1CF.089.04").output.startswith("heard E0")


HOLDS_IO_LOW = """
import sys
def ask(line):
    print(line, flush=True)
    return sys.stdin.readline().split() or sys.exit()
print("emvl1 1 card"); ask("await")
print("send 3BE000008131FE65CB", *range(1000, 41000, 4464))
time = 42000
for _ in range(5): time = int(ask(f"listen {time} {10**12}")[3]) + 3720
print("set", time := time + 900, "io 0")
while (answer := ask(f"sense {time}"))[0] == "level": time = %s + 1
ask("await")"""


def run_t1(code, **settings):
    bench = open_bench(python(code), BenchSettings(T1_ICS, **settings))
    return run_subcase(select("TC_T1.07", kind="card")[0], T1_ICS, bench)


def test_a_card_that_holds_io_low_is_told_how_long_nothing_will_change():
    result = run_t1(HOLDS_IO_LOW % "int(answer[2])")
    assert result.verdict == "fail"
    assert "t1.error-signal" in rules(result)


def test_firmware_that_crawls_through_a_wait_gets_no_verdict():
    result = run_t1(HOLDS_IO_LOW % "time + 4000 + bool(__import__('time').sleep(0.01))", hang_timeout=0.7)
    assert result.verdict == "error"
    assert "one wait on the line took over 2.1 s of real time" in result.reason
