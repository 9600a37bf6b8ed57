"""The built firmware on the simulated board, against the `reference` bench. The whole suite is run by
`python -m firmware.simulation`."""

import re
from fractions import Fraction

import pytest

from firmware.simulation.bench import SimulatedBench, at_clock
from firmware.simulation.board import Desk
from firmware.simulation.comparison import Comparison
from pytest_emvl1 import command
from pytest_emvl1._benches.reference_terminal import open_terminal
from pytest_emvl1._cases.subcase import Subcase
from pytest_emvl1._iso7816.apdu import Response
from pytest_emvl1._iso7816.atr import build_atr
from pytest_emvl1._iso7816.octets import checksum
from pytest_emvl1._reference.defect import find_defects
from pytest_emvl1._reference.terminal.defects import DEFECTS
from pytest_emvl1._reference.terminal.tuning import Offset, Position, Timer
from pytest_emvl1._trace.events import Characters, Level

from ..support import PROTOCOL, ics, run_cases, select
from .rig import FASTEST, model, simulated

RAM = 2_048
AT_D4 = ("1CE.005.2", "1CF.005.02", "1CF.035.02", "1CF.039.02", "1CF.053.20", "1CF.081.20")
AT_LIMITS = ("1CC.00[34]", "1CE.00[123]", "1CE.05[024]", "1CF.00[346]", "1CF.03[0137]", "1CF.05[124]", "1CF.080.00")
TIMERS = ("atr_start", "atr_gap", "missing_tck", "atr_duration", "wwt", "cwt", "bwt", "wtx")


def matching(*patterns):
    return [one for one in select(*PROTOCOL) if any(re.match(pattern, one.number) for pattern in patterns)]


def compare(built, terminal, subcases, **desk):
    comparison = Comparison(Desk(**desk))
    comparison.run(built, terminal, subcases)
    assert (comparison.differences, comparison.untestable) == ([], {})
    assert comparison.verdicts["pass"] > len(subcases) / 2
    assert comparison.errors.edge.count and comparison.errors.timestamp.count
    assert comparison.overstatements() == []
    return comparison


def test_one_subcase_of_every_case_and_all_at_d4(built):
    first_of_each = list({one.case: one for one in reversed(select(*PROTOCOL))}.values())
    assert {one.section for one in first_of_each} == {one.section for one in select(*PROTOCOL)}
    comparison = compare(built, model(), first_of_each + select(*AT_D4), rise_ns=2_000)
    assert built.variables + comparison.stack_used < RAM - 64


@pytest.mark.parametrize(
    ("name", "clock_hz"),
    [("terminal-deactivating", 1_000_000), ("terminal-proprietary", 3_571_200), ("terminal-emv96", 4_915_200)],
)
def test_other_terminals_and_clocks(built, name, clock_hz):
    subcases = select("1CC.002", "1CE.005.2", "1CE.007.0", "1CF.033", "1CF.080.00", "1CF.081.00", "1CF.091.00")
    compare(built, model(ics(name), clock_hz), subcases)


def test_a_terminal_at_the_near_end_of_every_limit_passes(built):
    """It accepts nothing a cycle beyond what it must, so an error of the probe's to that side would fail it."""
    sharp = dict.fromkeys(("listens_for_atr", "listens_after_character", "listens_after_sending"), Offset())
    sharp |= dict.fromkeys(("guard_time", "turnaround", "repetition_delay"), Offset())
    sharp |= dict.fromkeys(TIMERS, Timer(Position(), Position(1)))
    terminal = model(
        **sharp,
        signal_start=Fraction(3832, 372),
        signal_length=Fraction(1),
        signal_sample=Fraction(3981, 372),
        cold_reset_low=40_000,
        power_down=12,
        rejects_atr_early=True,
        atr_rejection=Position(),
    )
    compare(
        built, terminal, matching(*AT_LIMITS, "1CE.06[45]", "1CF.039", "1CF.053.20"), rise_ns=2_000, is_boosted=True
    )


def test_a_terminal_at_the_far_end_of_every_limit_passes(built):
    timers = dict.fromkeys(TIMERS[1:], Timer(Position(0, Offset(etu=1, cycles=-1)), Position(100)))
    terminal = model(
        **timers, signal_start=Fraction(3980, 372), signal_length=Fraction(2), signal_sample=Fraction(4203, 372)
    )
    compare(built, terminal, matching("1CE.052", "1CF.03[0137]", "1CF.080.00", "1CF.081.20"), rise_ns=2_000)


@pytest.mark.parametrize("rise_ns", [0, 500, 1_500, 2_000])
def test_a_slow_rise_changes_no_verdict_and_adds_no_edge(built, rise_ns):
    compare(built, model(), select("1CC.001", "1CC.004", "1CF.033", "1CF.035"), rise_ns=rise_ns)


@pytest.mark.parametrize("rise_ns", [0, 2_000])
@pytest.mark.parametrize(("cycles", "verdict"), [(372, "pass"), (744, "pass"), (357, "fail"), (759, "fail")])
def test_an_error_signal_is_measured_through_a_slow_rise(built, rise_ns, cycles, verdict):
    bench = SimulatedBench(built, model(signal_length=Fraction(cycles, 372)), desk=Desk(rise_ns=rise_ns))
    assert run_cases(bench, "1CF.033.00")["1CF.033.00"].verdict == verdict


def test_a_measurement_within_the_accuracy_of_its_limit_is_flagged(built):
    (result,) = run_cases(simulated(built, turnaround=Offset(cycles=2)), "1CF.007").values()
    assert result.verdict == "pass"
    assert [one.name for one in result.measurements if one.marginal] == ["Turnaround"]


OFF_BY_ONE_ETU = [defect.name for defect in DEFECTS if defect.name.endswith("-etu")]
OTHERS = """clock-before-vcc io-high-before-vcc vcc-off-first clock-left-running vpp-generated warm-reset-is-cold
inverse-for-atr-only ta1-ignored-in-specific-mode ta1-used-in-negotiable-mode no-turnaround no-error-signal
sends-6-times error-signal-in-t1 odd-parity-in-lrc wtx-not-handled lrc-error-accepted gives-up-after-4"""


@pytest.mark.parametrize("name", OFF_BY_ONE_ETU + OTHERS.split())
def test_a_defect_is_caught(built, name):
    [defect] = find_defects(DEFECTS, name)
    dut = ics(**defect.needs)
    number = next(one.number for one in select(*PROTOCOL) if defect.aims_at(one.number) and not one.exclusion(dut))
    bench = SimulatedBench(built, at_clock(open_terminal(name, dut), FASTEST))
    result = run_cases(bench, number, dut=dut)[number]
    assert result.verdict == "fail"
    reason = re.sub(r"\b(0\.9[6-9]|1\.0[0-3])\d* etu", "1 etu", result.reason)
    assert re.search(defect.symptom, reason), reason


@pytest.mark.parametrize(
    ("names", "prefixes"),
    [
        ("no-repetition", ["1CF.037"]),
        ("repetition-delay-short-1-etu", ["1CF.037"]),
        ("ta1-used-in-negotiable-mode", ["1CE.007.1", "1CE.007.2"]),
        ("clock-before-vcc,no-turnaround,vpp-generated,wtx-not-handled", ["1CC.001", "1CF.057.00", "1CF.089.00"]),
    ],
)
def test_the_findings_are_those_of_the_reference_bench(built, names, prefixes):
    terminal = at_clock(open_terminal(names, ics()), FASTEST)
    ours, theirs = (
        {
            number: {finding.rule for finding in result.findings}
            for number, result in run_cases(bench, *prefixes).items()
        }
        for bench in (SimulatedBench(built, terminal), terminal)
    )
    assert ours == theirs and all(ours.values())
    assert len(set().union(*ours.values())) > names.count(",")


def test_emvcos_application_with_its_longest_pause_before_a_command(built):
    terminal = model(ics(loopback="emvco"), thinking_time=FASTEST // 2)
    subcases = select("1CC.002", "1CE.005.21", "1CF.001", "1CF.035.02", "1CF.081.00", "1CF.089.04", "1CF.159.00")
    assert compare(built, terminal, subcases).seconds > len(subcases) / 2


def test_the_cases_of_emv_43(built):
    compare(built, model(ics("terminal-emv43")), list({one.case: one for one in select("EMV43")}.values()))


@pytest.mark.parametrize("name", ["reference-terminal", "terminal-emv43"])
def test_a_sample_of_the_sweeps(built, name):
    subcases = select("SWEEP.106.02", "SWEEP.201.02", "SWEEP.204.01", "SWEEP.402.05", "SWEEP.404.01")
    assert compare(built, model(ics(name)), subcases, rise_ns=2_000).verdicts == {"pass": 5}


def test_pps_is_judged_or_beyond_the_probes_speed(built):
    comparison = Comparison(Desk(rise_ns=2_000))
    comparison.run(built, model(ics("terminal-emv43")), select("PPS.002", "PPS.003", "PPS.004", "PPS.005"))
    assert comparison.differences == [] and comparison.verdicts.keys() == {"pass", "not_testable"}
    assert {re.search(r"an etu of (\d+)", reason)[1] for reason in comparison.untestable} == {"31", "32", "64"}


@pytest.mark.parametrize("clock_hz", [1_000_000, 3_571_200])
@pytest.mark.parametrize(("cycles", "verdict"), [(0, "pass"), (-372, "fail")])
def test_a_pps_request_straight_after_the_atr_is_no_error_signal(built, clock_hz, cycles, verdict):
    terminal, comparison = model(ics("terminal-emv43"), clock_hz, pps_delay=Offset(cycles=cycles)), Comparison()
    comparison.run(built, terminal, select("PPS.002.00"))
    assert (comparison.differences, comparison.verdicts) == ([], {verdict: 1})


@pytest.mark.parametrize(("error", "verdict"), [(7, "pass"), (-7, "pass"), (9, "fail"), (-9, "fail")])
def test_the_etu_is_measured(built, error, verdict):
    (result,) = run_cases(simulated(built, etu_error=error), "1CF.001").values()
    assert result.verdict == verdict
    worst = max((one.value for one in result.measurements if one.name == "Etu"), key=lambda etu: abs(etu - 372))
    assert worst == pytest.approx(372 + error, abs=1)


@pytest.mark.parametrize("number", ["1CC.002.00", "1CE.006.23", "1CF.034.00", "1CF.038.00", "1CF.081.00-2"])
def test_the_trace_is_that_of_the_reference_bench(built, number):
    def shape(event):
        return (event.side, event.data, event.bad_parity) if type(event) is Characters else tuple(event[1:])

    ours, theirs = (run_cases(bench, number)[number] for bench in (simulated(built), model()))
    assert [shape(event) for event in ours.trace.events] == [shape(event) for event in theirs.trace.events]
    assert ours.trace.clock_hz == pytest.approx(FASTEST, rel=0.001)
    times = [event.time for event in ours.trace.events]
    assert times == sorted(times)


def test_time_goes_on_while_the_clock_is_stopped(built):
    (result,) = run_cases(simulated(built, power_down=450_000, clock_hz=FASTEST), "1CC.002").values()
    rst, _, _, vcc = [event for event in result.trace.events if type(event) is Level][-4:]
    assert vcc.time - rst.time == pytest.approx(450_000, abs=250)
    assert run_cases(simulated(built, power_down=505_000), "1CC.002")["1CC.002.00"].verdict == "fail"


@pytest.mark.parametrize("protocol", [0, 1])
@pytest.mark.parametrize("filling", [0x55, 0x7E], ids=["most edges", "most escapes"])
def test_the_heaviest_traffic_at_d4(built, protocol, filling):
    t1_bytes = {"TD2": 1, "TA3": 254, "TB3": 1} if protocol else {}
    atr = build_atr({"TA1": 0x13, "TB1": 0, "TC1": 0xFF, "TD1": protocol, "TA2": 0x80 | protocol, **t1_bytes})

    def script(card, loopback):
        card.start(atr)
        card.pace(spacing=card.limits.card_spacing_t1 if protocol else card.limits.card_spacing_t0)
        for _ in range(4):
            pending = loopback.command
            steering = loopback.response(command(4, lc=240), length=250)
            response = Response(steering.data[:6] + bytes([filling]) * 244, steering.status)
            header = loopback.command.header[:3] + bytes([checksum(response.encode())])
            loopback.command = loopback.command._replace(header=header)
            card.expect_command(pending)
            card.send_response(pending, response)
        loopback.finish()

    assert compare(built, model(), [Subcase("own", "own", "own", script)], rise_ns=2_000).verdicts == {"pass": 1}


def test_a_simulated_probe_is_called_so(built):
    (result,) = run_cases(simulated(built), "1CF.001").values()
    assert result.simulated
    assert "simulated terminal" in result.bench and "simulated board" in result.bench


def test_vpp_cannot_be_told_from_a_connected_c6(built):
    dut = ics(c6="connected")
    results = run_cases(SimulatedBench(built, open_terminal("vpp-generated", dut)), "1CE.023", "1CF.001", dut=dut)
    assert [result.verdict for result in results.values()] == ["not_testable", "pass"]
