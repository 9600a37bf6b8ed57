"""A fault's place in the firmware's output, and a crash's place in the trace."""

import pytest

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.run import Run
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._trace.events import Characters

from ..support import need_program, select
from .building import PLAIN_CASE, TERMINAL_ICS, python, run_one, spec, stack_without
from .variants import rules, set_variables, with_header

T1_CASE = "1CF.089.04"


@pytest.fixture(scope="module")
def talkative(built):
    need_program("cc", "gcc")
    return with_header(built / "talkative", "talkative.h", *stack_without(""))


def starts_in(result, side=None):
    rows = [event for event in result.trace.events if type(event) is Characters and side in (None, event.side)]
    return [start for row in rows for start in row.starts]


@pytest.mark.parametrize("wrapper", [(), ("env",)], ids=["forked", "started"])
@pytest.mark.parametrize("number", [PLAIN_CASE, T1_CASE])
def test_the_count_of_lines_is_exact_at_every_character(talkative, number, wrapper):
    bench = open_bench(spec(*wrapper, talkative), BenchSettings(TERMINAL_ICS))
    run = Run(select(number)[0], TERMINAL_ICS, bench)
    result = run.play()
    bench.close()
    times = [int(line.split()[0]) for line in result.output.splitlines()[:-1]]
    assert len(times) > 40
    for time in sorted({moment + step for moment in (*starts_in(result), *times) for step in (-1, 0)}):
        assert run.probe.lines_printed_by(time) == sum(printed <= time for printed in times), time


def test_the_mark_follows_the_line_that_led_to_the_fault(talkative, monkeypatch):
    set_variables(monkeypatch, WRONG=0)
    result = run_one(spec(talkative))
    assert f"{result.failed_at} sending 01\n> The fault came here." in result.failure_text()


def test_long_output_keeps_the_lines_at_the_fault(talkative, monkeypatch):
    set_variables(monkeypatch, WRONG=5, PADDING=900)
    result = run_one(spec(talkative))
    lines, count = result.output.split("\n"), result.findings[0].output_lines
    assert "bytes left out" in "".join(lines[:count]) and "bytes left out" in "".join(lines[count:])
    assert lines[count - 1].startswith(f"{result.failed_at} sending")


def test_a_program_that_gives_no_times_is_marked_only_where_that_is_certain():
    def count_at_fault(*last):
        said = ["emvl1 1 terminal 3571200", "set 0 vcc 1", "set 0 io 1", "set 0 clk 1", "set 42000 rst 1", *last]
        code = f"""import sys
for line in {said}:
    print(line, flush=True) if line[0] != "#" else print(line, file=sys.stderr)
    line.startswith("sense") and input()
print("idle 900000")"""
        return run_one(python(code)).findings[0].output_lines

    assert count_at_fault("#one", "sense 42001", "set 42002 rst 0", "sense 42003", "#two", "sense 42004") == 1
    assert count_at_fault("sense 42001", "set 42002 rst 0", "#before or after?", "sense 42003") is None


@pytest.mark.parametrize(("death", "rule"), [("abort", "product.crash"), ("spin", "product.hang")])
@pytest.mark.parametrize("count", [2, 6], ids=["receiving", "sending"])
def test_a_death_is_placed_at_its_character(talkative, monkeypatch, death, rule, count):
    start = starts_in(run_one(spec(talkative)))[count]
    set_variables(monkeypatch, DEATH=death, DEATH_AT=count)
    result = run_one(spec(talkative), hang_timeout=1 if death == "spin" else 10)
    assert (rules(result), result.failed_at) == ([rule], start + 3720)
    assert start in starts_in(result)
    assert "The fault came here" not in result.failure_text()


@pytest.mark.parametrize(("death", "rule"), [("abort", "product.crash"), ("spin", "product.hang")])
def test_a_death_after_another_finding_is_a_finding_too(talkative, monkeypatch, death, rule):
    plain = run_one(spec(talkative), T1_CASE)
    end_of_block = starts_in(plain).index(starts_in(plain, "terminal")[4])
    set_variables(monkeypatch, WRONG=4, DEATH=death, DEATH_AT=end_of_block)
    result = run_one(spec(talkative), T1_CASE, hang_timeout=1 if death == "spin" else 10)
    first, second = result.findings
    assert (first.stopped, second.rule) == (True, rule)
    assert first.at < second.at
