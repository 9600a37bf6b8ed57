"""The card suite as a user runs it."""

from ..support import ROOT, run_pytest

T1_ICS = f"--emvl1-ics={ROOT / 'ics/reference-card-t1.toml'}"
OWN_CASES = """
from pytest_emvl1 import Setup, damaged

def test_record(reader):
    link = reader.start_t1(Setup(warm=True, pps=True, clock_hz=4_000_000))
    assert link.command("00 B2 02 0C 00").data[:2] == b"\\x70\\x26"
    assert link.command("00 EE 00 00").status == b"\\x6d\\x00"
    link.send(damaged(link.next_block, edc=True))
    link.expect_rejection()
    link.finish()

def test_terminal_fixture(card):
    card.start()
"""


def test_a_failure_gives_the_stimulus_the_rule_the_fact_and_the_line():
    run = run_pytest(T1_ICS, "--emvl1-bench=reference:wtx-asked-late", "--emvl1-case=TC_T1.25.0(W)")
    text = " ".join(run.stdout.split())
    assert run.returncode == 1
    assert "TC_T1.25.0(W) Waiting time extension: granted, warm reset The reader sent I(0)." in text
    assert "must answer within 1,931 etu of the reader's last character (BWT)" in text
    assert "1 cycle late" in text
    assert "> 1,931 card 00 C3 01 02 C0 S(WTX request 2)" in text
    assert "Rule t1.block-waiting-time" in text
    assert "suites/ias/test_t1_exchanges.py:" in text
    assert "_tester" not in text


def test_a_card_maker_writes_cases_of_their_own(tmp_path):
    (tmp_path / "test_own.py").write_text(OWN_CASES)
    run = run_pytest(T1_ICS, "--emvl1-bench=reference", "-rs", cwd=tmp_path)
    assert "1 passed, 1 skipped" in run.stdout, run.stdout
    assert "applies to terminals" in run.stdout
