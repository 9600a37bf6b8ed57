"""The host's side of the protocol, against made-up probes."""

import re
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_emvl1._benches.serial.frames import END, frame, unframe
from pytest_emvl1._benches.serial.link import Link
from pytest_emvl1._benches.serial.records import Character, Parser
from pytest_emvl1.bench import BenchError, NotTestable

from ..support import ROOT


def hello(token, version=1, window=100):
    return bytes([0, 1, token, version]) + struct.pack("<4H3B", window, 93, 5000, 4000, 3, 8, 3) + b"rig"


class MadeUpProbe:
    """Greets each reset, and says whatever is put in `pending`."""

    in_waiting = 0

    def __init__(self, greet=hello):
        self.greet, self.pending, self.frames = greet, b"", []

    def write(self, data):
        for content in filter(None, map(unframe, data.split(END))):
            self.frames.append(content)
            if content[0] == 1:
                self.pending += b"noise" + END + frame(self.greet(content[1]))

    def read(self, size):
        data, self.pending = self.pending[:size], self.pending[size:]
        return data

    def close(self):
        pass


def linked(probe):
    link = Link("rig", lambda: probe)
    link.reset()
    return link


@given(
    st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x5D, 0x00]) | st.integers(0, 255), min_size=1).map(bytes), st.data()
)
def test_a_frame_comes_back_whole_or_not_at_all(content, data):
    raw = frame(content)
    assert raw.index(END) == len(raw) - 1
    assert unframe(raw[:-1]) == content
    damaged = bytearray(raw[:-1])
    damaged[data.draw(st.integers(0, len(damaged) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert unframe(bytes(damaged)) is None


def test_the_documented_frames_are_right():
    page = (ROOT / "docs/reference/probe-protocol.md").read_text(encoding="utf-8")
    examples = re.findall(r"^(?:host|probe) +((?:[0-9A-F]{2} )+7E)", page, re.MULTILINE)
    assert examples
    assert all(unframe(bytes.fromhex(example)[:-1]) for example in examples)


@given(st.binary(max_size=60))
def test_any_stream_of_records_is_read_or_refused(stream):
    parser = Parser(93)
    parser.feed(stream)
    try:
        assert len(list(parser)) <= len(stream)
    except (BenchError, NotTestable) as error:
        assert "probe" in str(error)


def test_times_go_on_past_the_width_of_their_fields():
    parser = Parser(93)
    for cycles, real in ((0x7000_0000, 0x70_0000), (0xE000_0000, 0xE0_0000), (0x10, 0x20)):
        parser.feed(struct.pack("<BBI", 5, 0, cycles) + real.to_bytes(3, "little"))
    parser.feed(bytes.fromhex("8A 00 F0FFFF 0000"))
    *_, beat, character = parser
    assert (beat.cycles, beat.real, character.start) == (0x1_0000_0010, 0x100_0020, 0xFFFF_FFF0)


def test_a_short_character_counts_from_the_two_before():
    parser = Parser(93)
    parser.feed(bytes.fromhex("8A 00 00FCFF A203  8A 00 FFFFFF A203  D9 55 FF 02"))
    assert list(parser)[-1] == Character(start=0x3FD, levels=0x155, last_edge=839, last_edge_bit=9)


@pytest.mark.parametrize(
    ("greet", "words"),
    [
        (lambda token: hello(token, version=3), "version 3 .* Update pytest-emvl1"),
        (lambda token: hello(token)[:6], "cut short"),
        (lambda token: hello(token, window=0), "zero"),
        (lambda token: hello(token ^ 0x80), "No probe answers on rig"),
    ],
)
def test_a_bad_greeting(greet, words):
    with pytest.raises(BenchError, match=words):
        linked(MadeUpProbe(greet))


def test_no_more_steps_are_sent_than_the_probe_has_room_for():
    probe = MadeUpProbe()
    link = linked(probe)

    def sent():
        return b"".join(content[2:] for content in probe.frames if content[0] == 2)

    link.send_steps(bytes(range(250)))
    assert sent() == bytes(range(100))
    probe.pending += frame(bytes([1, 7, 40, 0, 2]))
    link.next_record()
    assert sent() == bytes(range(140))


@pytest.mark.parametrize(
    ("said", "words"),
    [
        (frame(bytes([2, 2])), "was lost"),
        (bytes(2_000), "is corrupt"),
        (b"", "silent for 2 s"),
        (frame(bytes([1, 0x55])), "unknown kind 55"),
    ],
)
def test_a_probe_that_stops_making_sense(said, words):
    probe = MadeUpProbe()
    link = linked(probe)
    probe.pending += said
    with pytest.raises(BenchError, match=words):
        link.next_record()
