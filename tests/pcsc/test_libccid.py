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

# The first words of each row in the docs, and what the tester must have said in the subcases of that row.
DEPARTURES = {
    "Grants an IFSC": r"INF = (0F|FF)\. The terminal must send R.* It sent S\(IFS response (15|255)\)",
    "Resynchronizes at once": r"undefined S\(request\)\. The terminal must send R.* It sent S\(RESYNCH request\)",
    "Counts the card's R-block": r"sent R\(1, EDC error\)\. The terminal must send R\(0\)\. It sent S\(RESYNCH",
    "Repeats an I-block": r"sent R\(., EDC error\)\. .* deactivate\. It sent I\(",
    "Never gives up on an S-block": r"LEN = 2\. .* deactivate\. It sent R\(",
    "Takes a misnumbered I-block": r"must (repeat|send) I\(0.* It sent R\(., other error\)",
}
CHOICES = {
    "`on_bwt_timeout`": r'on_bwt_timeout = "block"\)\. It set RST low',
    "`resynchronizes`": r"must deactivate\. It sent S\(RESYNCH request\)",
    "`supports_abort`": r"must deactivate\. It sent S\(ABORT response\)",
    "`pps`": r"It sent a PPS request",
}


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


def test_every_failure_is_of_a_kind_that_the_docs_explain(campaign):
    name, results = campaign
    kinds = DEPARTURES if name == "libccid" else DEPARTURES | CHOICES
    found = Counter(
        next((kind for kind, pattern in kinds.items() if re.search(pattern, one.reason)), f"{one.id}: {one.reason}")
        for one in results.values()
        if one.verdict == "fail"
    )
    assert found == {kind: int(row(kind)[-1]) for kind in kinds}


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
