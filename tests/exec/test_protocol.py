"""The protocol as another language would speak it, and against truncated and garbled input in both directions."""

import re
import subprocess
import sys
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_emvl1._benches.exec import pipes
from pytest_emvl1._benches.exec.firmware import Firmware
from pytest_emvl1._benches.exec.protocol import Dialogue, Garbled, Greeting, Printed
from pytest_emvl1._line.actions import Drive, Foresee, Idle, Listen, Reset, Row, Sense, Transmit
from pytest_emvl1._trace.events import Contact

from ..support import ROOT
from .building import python, run_one, spec

HELLO = b"emvl1 1 terminal 3571200\n"
HELLO_2 = b"emvl1 2 terminal 3571200\n"


def saying(tmp_path, raw):
    """A bench whose firmware says this, whatever the answers."""
    (tmp_path / "said").write_bytes(raw)
    return spec("cat", tmp_path / "said")


@pytest.fixture(scope="module")
def session(terminal):
    """What the example terminal says in a subcase that it passes, and what it is told."""
    said, told = [HELLO_2], []
    read, answer = Firmware.read, Firmware.answer
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Firmware, "read", lambda self: (line := read(self), line and said.append(line + b"\n"))[0])
        patch.setattr(Firmware, "answer", lambda self, line: (told.append(line), answer(self, line)))
        assert run_one(spec(terminal)).verdict == "pass"
    return b"".join(said), b"".join(told)


def test_each_message():
    dialogue = Dialogue(Greeting(1, 3_571_200))
    lines = b"set 5 io 1|set 6 io 1|configure 372 32 inverse|send 3fA0 10 127\r|listen 300 900|sense 300|idle 301"
    etu = Fraction(372, 32)
    assert [dialogue.read(line) for line in lines.split(b"|")] == [
        Drive(5, Contact.IO, True),
        Idle(6),
        None,
        Transmit([10, 127], b"\x3f\xa0", etu, True),
        Listen(300, 900, etu, True),
        Sense(300),
        Idle(301),
    ]


def card_reset_at(time, version=2):
    dialogue = Dialogue(Greeting(version, None))
    return dialogue, dialogue.reset(Reset(time, True, 5000, 4_000_000, 400))


def test_each_message_of_version_2():
    dialogue, _ = card_reset_at(1000)
    lines = b"uses reset-length|send 3B 10|watch 11|printed 5 70"
    assert [dialogue.read(line) for line in lines.split(b"|")][2:] == [Foresee(1011), Printed(1005, 70)]
    assert dialogue.heeds_reset_length
    assert dialogue.edges(True, [1020, 1030], 1099) == b"edges 1 0 99 20 30\n"
    assert dialogue.edges(True, list(range(1100, 1700)), 2000).startswith(b"edges 1 0 611 100 101 ")


def test_riders_leave_the_clock_alone():
    dialogue, _ = card_reset_at(1000)
    assert dialogue.with_heard(b"level 1 9 0\n", Row([1010], b"\x60")) == b"level 1 9 0 heard 60 1 10\n"
    assert dialogue.with_level(b"heard 60 1 10\n", 4730, 9000, 4) == b"heard 60 1 10 high 3730 8000 4\n"
    assert dialogue.now == 1000


def test_a_character_must_end_before_the_next_message_starts_one():
    dialogue, _ = card_reset_at(0)
    dialogue.read(b"send 00 0")
    with pytest.raises(Garbled, match="at least 10 etu apart"):
        dialogue.read(b"send 11 3719")


def test_only_version_2_is_told_how_long_reset_was():
    assert [card_reset_at(0, version)[1] for version in (1, 2)] == [
        b"reset 5000 4000000\n",
        b"reset 5000 4000000 400\n",
    ]


def test_each_answer_counts_from_the_origin():
    dialogue, _ = card_reset_at(1000)
    listen = dialogue.read(b"listen 0 50")
    assert listen[:2] == (1000, 1050)
    assert dialogue.quiet(listen, 1070) == b"quiet 70\n"
    assert dialogue.level(True, 1080, 4) == b"level 1 80 4\n"
    assert dialogue.heard(Row([1100, 6000], b"\x3b\x0a", (1,))) == b"heard 3B0A 10 100 5000\n"


def test_the_terminal_in_the_manual_works(tmp_path):
    page = (ROOT / "docs/reference/exec-protocol.md").read_text(encoding="utf-8")
    (tmp_path / "terminal.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    assert run_one(spec(sys.executable, tmp_path / "terminal.py"), "1CE.054.00-1").verdict == "pass"


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "exited with status 0 before it joined the bench"),
        (b"emvl1 3 terminal 3571200\n", "speaks versions up to 2. Upgrade"),
        (HELLO + b"watch 0\n", "needs version 2 in the greeting"),
        (HELLO_2 + b"uses magic\n", "uses takes reset-length"),
        (b"emvl1 1 card\n", 'the ICS has kind = "terminal"'),
        (b"emvl1 1 terminal 4\n", "the clock must be given in Hz"),
        (b"emvl1 1 terminal\n", "the clock must be given in Hz"),
        (HELLO + b"hello, world\n", "'hello, world': there is no such message"),
        (HELLO + b"\xff\x00\x1b[2J\n", r"'\xff\x00\x1b[2J'"),
        (HELLO + b"await\n", "there is no such message"),
        (HELLO + b"set 0 vcc\n", "set takes 3 fields"),
        (HELLO + b"set 0 gnd 1\n", "one of vcc, rst"),
        (HELLO + b"set 0 vcc 1", "ended in the middle of this line"),
        (HELLO + b"idle -1\n", "up to 20 decimal digits"),
        (HELLO + b"idle 1" + b"0" * 5000 + b"\n", "up to 20 decimal digits"),
        (HELLO + b"idle 9\nidle 8\n", "time goes back, from 9 to 8"),
        (HELLO + b"listen 0 50\nidle 49\n", "time goes back, from 50 to 49"),
        (HELLO + b"listen 9 8\n", "the deadline has passed"),
        (HELLO + b"configure 372 0 direct\n", "at least one cycle"),
        (HELLO + b"send 0011 0\n", "a time for each"),
        (HELLO + b"send 0G 0\n", "in hex"),
        (HELLO + b"send 0011 0 3719\n", "at least 10 etu apart"),
        (HELLO + b"x" * 1_000_000, "16,384 bytes at most"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_protocol_is_an_error_and_no_verdict(tmp_path, raw, message):
    result = run_one(saying(tmp_path, raw))
    assert result.verdict == "error"
    assert message in result.reason
    assert len(result.reason) < 300


@pytest.mark.parametrize("kind", [pipes.PolledPipes, pipes.ThreadedPipes])
def test_questions_whose_answers_are_never_read_do_not_block_the_bench(kind, monkeypatch):
    monkeypatch.setattr(pipes, "SystemPipes", kind)
    result = run_one(python(f"import os\nos.write(1, {HELLO})\nwhile 1: os.write(1, b'sense 0\\n' * 99)"))
    assert "have not been read" in result.reason


def test_a_replay_passes_with_either_line_ending(tmp_path, session):
    for ending in (b"\n", b"\r\n"):
        assert run_one(saying(tmp_path, session[0].replace(b"\n", ending))).verdict == "pass"


def test_a_truncated_session_never_passes(tmp_path, session):
    said = session[0]
    for length in range(0, said.rindex(b"vcc 0\n") + len(b"vcc 0\n"), 7):
        assert run_one(saying(tmp_path, said[:length])).verdict in ("fail", "error"), length


def damaged(raw):
    patches = st.binary(max_size=4) | st.sampled_from([b"\n", b" ", b"0", b"9" * 19, b"-"])
    edits = st.tuples(st.integers(0, len(raw)), st.integers(0, 12), patches)
    return edits.map(lambda edit: raw[: edit[0]] + edit[2] + raw[edit[0] + edit[1] :])


@settings(max_examples=200)
@given(data=st.data())
def test_a_garbled_session_always_gets_a_verdict_and_a_reason(tmp_path_factory, session, data):
    result = run_one(saying(tmp_path_factory.getbasetemp(), data.draw(damaged(session[0]))))
    assert bool(result.reason) == (result.verdict != "pass")
    assert "hangs" not in result.reason


@given(
    st.lists(
        st.sampled_from(b"set send listen sense idle watch uses configure io direct 0 1 372 5000 00 FF \xff".split())
    )
)
def test_any_words_are_read_or_refused(words):
    dialogue, _ = card_reset_at(7)
    with suppress(Garbled):
        action = dialogue.read(b" ".join(words))
        assert action is None or 7 <= action.time <= dialogue.now


@settings(max_examples=60)
@given(data=st.data())
def test_the_sdk_stays_within_its_memory_whatever_it_is_told(faulty, session, data):
    done = subprocess.run([faulty], input=data.draw(damaged(session[1])), capture_output=True, timeout=60, check=False)
    assert done.stderr in (b"", b"emvl1_hal: the bench's answer is garbled\n")
    assert (done.returncode == 0) == (done.stderr == b"")


@pytest.mark.parametrize(
    "answer",
    [b"heard 3B 1", b"heard 3B00 1 5\n", b"heard " + b"00" * 513 + b" " + b"1" * 513 + b" 1" * 513 + b"\n"],
    ids=["cut", "uneven", "too many"],
)
def test_the_sdk_refuses_a_bad_answer(faulty, answer):
    done = subprocess.run([faulty], input=answer, capture_output=True, timeout=60, check=False)
    assert done.stderr == b"emvl1_hal: the bench's answer is garbled\n"
