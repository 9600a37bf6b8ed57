"""Keeping what the firmware prints."""

import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_emvl1._benches.exec.log import Log
from pytest_emvl1._benches.exec.output import Output

REPORT = (
    b"==1==ERROR: AddressSanitizer: SEGV on unknown address\n  #0 in f\nSUMMARY: AddressSanitizer: SEGV a.c:3 in f\n"
)


def collected(raw, size):
    output = Output()
    for start in range(0, len(raw), size):
        output.add(raw[start : start + size])
    return output


@given(st.integers(0, 11_000), st.integers(50, 70_000))
def test_short_output_is_kept_whole(length, size):
    raw = b"".join(b"%d\n" % number for number in range(3_000))[:length] + b"\n" + REPORT
    assert collected(raw, size).text() == raw.decode()


@given(st.integers(0, 20_000), st.integers(0, 20_000), st.integers(50, 70_000))
def test_a_report_survives_any_flood(before, after, size):
    output = collected(b"first\n" + b"noise\n" * before + REPORT + b"noise\n" * after + b"last\n", size)
    text = output.text()
    assert text.startswith("first\n") and text.endswith("last\n") and len(text) < 21_000
    assert text.count(REPORT.decode()) == 1
    assert output.sanitizer_finding() == "AddressSanitizer: SEGV a.c:3 in f"


@pytest.mark.parametrize("line", [b"built with AddressSanitizer", b"runtime error: card mute", b"ERROR: bad LRC"])
def test_the_firmwares_own_complaints_are_no_report(line):
    assert collected(line + b"\n", 100).sanitizer_finding() is None


@pytest.mark.parametrize(
    "lacking", [(), ("memfd_create",), ("memfd_create", "pread")], ids=["Linux", "macOS", "Windows"]
)
def test_the_log_gives_each_byte_once(monkeypatch, lacking):
    for name in lacking:
        monkeypatch.delattr(os, name, raising=False)
    log = Log()
    for text in (b"one\n", b"", b"two\n" * 5_000):
        os.write(log.descriptor, text)
        assert (log.length(), log.take()) == (len(text), text)
    log.close()


def test_what_a_card_prints_after_reset_fell_counts_from_the_fall():
    output = collected(b"before\nrunning on\nafter the next reset\n", 100)
    output.stamp(10, 10, 7)
    output.stamp(900, 900, 18)
    output.turn_back(50)
    output.stamp(100, 100, 39)
    assert [output.lines_by(time) for time in (9, 10, 49, 50, 99, 100)] == [0, 1, 1, 2, 2, 3]
