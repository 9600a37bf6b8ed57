"""The campaign against the real pcscd and libccid, and the figures that docs/reference/ccid.md gives for it."""

import os
import re
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from tests.pcsc.service import need_stack
from tests.support import PROTOCOL, ROOT, ics, run_cases, run_pytest

DOCS = (ROOT / "docs/reference/ccid.md").read_text(encoding="utf-8")

DEPARTURES, CHOICES = "What libccid does, and why", "What libccid does, and the ICS key"
IN_SWEEPS = "What libccid does in the sweeps alone"


@pytest.fixture(scope="module", params=["libccid", "reference-terminal"])
def campaign(request):
    need_stack()
    return request.param, run_cases("ccid", *PROTOCOL, dut=ics(request.param))


def row(first_words):
    line = next(line for line in DOCS.splitlines() if line.startswith(f"| {first_words}"))
    return [cell.strip() for cell in line.strip("|").split("|")]


def counts(results):
    verdicts = Counter(result.verdict for result in results)
    assert not verdicts["error"]
    return [str(verdicts[name]) for name in ("pass", "fail", "not_applicable", "not_testable")]


def test_the_docs_give_the_verdicts(campaign):
    name, results = campaign
    mandatory_t1 = [one for one in results.values() if "t1" in one.markers and "optional" not in one.markers]
    assert row(f"`{name}` | T=1, mandatory")[2:] == counts(mandatory_t1)
    assert row(f"`{name}` | all")[2:] == counts(results.values())


def causes_in_docs(*headings):
    """Each rule of these tables, with its number of subcases and its example."""
    tables = "\n".join(DOCS.partition(heading)[2].partition("\n\n")[0] for heading in headings)
    rows = re.findall(r"^\| `(\S+)` \| (\d+) \| (\S+) \|", tables, re.MULTILINE)
    return {rule: (int(count), example) for rule, count, example in rows}


def assert_causes(results, documented):
    found = Counter(finding.rule for one in results.values() for finding in one.findings)
    assert found == {rule: count for rule, (count, _) in documented.items()}
    for rule, (_, example) in documented.items():
        assert rule in [finding.rule for finding in results[example].findings]


def test_every_failure_has_a_cause_that_the_docs_explain(campaign):
    name, results = campaign
    assert_causes(results, causes_in_docs(DEPARTURES) if name == "libccid" else causes_in_docs(DEPARTURES, CHOICES))


def test_emvcos_application_brings_the_same_causes():
    need_stack()
    results = run_cases("ccid", *PROTOCOL, dut=ics("libccid", loopback="emvco"))
    assert row("`libccid` | all")[2:] == counts(results.values())
    assert_causes(results, causes_in_docs(DEPARTURES))
    assert results["1CF.089.00"].output.endswith("then the response that ends the test.\n")


def test_the_sweeps_bring_those_causes_and_two_more():
    need_stack()
    results = run_cases("ccid", "SWEEP.105", "SWEEP.401.02", "SWEEP.402.02", "SWEEP.403", dut=ics("libccid"))
    assert {one.verdict for one in results.values()} == {"pass", "fail"}
    known = causes_in_docs(DEPARTURES).keys()
    assert known <= {finding.rule for one in results.values() for finding in one.findings}
    for one in results.values():
        one.findings[:] = [finding for finding in one.findings if finding.rule not in known]
    assert_causes(results, causes_in_docs(IN_SWEEPS))


def test_nothing_that_the_reader_does_is_judged(campaign):
    _, results = campaign
    judged = [one for one in results.values() if one.verdict in ("pass", "fail")]
    rejected_atrs = [one for one in judged if "1CE.050" <= one.number < "1CF"]
    assert not rejected_atrs
    assert not [one for one in judged if {"warm", "card_session", "ttl"} & set(one.markers)]
    assert not [one for one in judged if one.measurements or one.trace.timed]
    # These ATRs offer T=0 first, and draw a PPS request.
    assert {one.number for one in judged if "t0" in one.markers} <= {"1CE.007.10", "1CE.007.20", "1CE.021.00"}
    assert "block that stops short" in results["1CF.089.02"].reason


def test_a_failure_carries_the_drivers_own_log(campaign):
    _, results = campaign
    assert "Unknown S block type 0x05" in results["1CF.089.13"].output
    assert results["1CF.089.00"].output == "Loop-back application: 4 exchanges, then 6A 82.\n"


def test_the_command_of_the_docs_on_two_workers():
    need_stack()
    # Not tmp_path, which is too long for a socket.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        arguments = ["-m", "t1 and not optional", "--emvl1-bench=ccid", "-n", "2", "-q", "--tb=no"]
        run = run_pytest(*arguments, env=os.environ | {"TMPDIR": folder})
        assert not list(Path(folder).glob("emvl1-*"))
    total = re.search(r"^Total +(\d+) +(\d+) +(\d+) +(\d+) +0$", run.stdout, re.MULTILINE)
    assert run.returncode == 1
    assert list(total.groups()) == row("`reference-terminal` | T=1, mandatory")[2:]
    assert "behind a simulated reader" in run.stdout
