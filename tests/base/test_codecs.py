"""The ISO 7816 codecs: round trips, and figures from the standard."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_emvl1._input.hexadecimal import parse_hex
from pytest_emvl1._iso7816 import character
from pytest_emvl1._iso7816.apdu import Command, parse_command
from pytest_emvl1._iso7816.atr import build_atr, parse_atr
from pytest_emvl1._iso7816.block import Block, describe_block, parse_block
from pytest_emvl1._iso7816.pps import Pps, parse_pps

octets = st.integers(0, 255)
maybe_octets = st.none() | octets


@pytest.mark.parametrize("inverse", [False, True])
def test_every_character_reads_back_and_reads_wrong_in_the_other_convention(inverse):
    for value in range(256):
        levels = character.encode(value, inverse)
        assert character.decode(levels, inverse) == (value, True)
        assert character.decode(levels, not inverse) == (character.OTHER_CONVENTION[value], False)
        assert character.decode(character.encode(value, inverse, parity_ok=False), inverse) == (value, False)


def test_ts_has_the_levels_of_the_standard():
    def levels(value, inverse):
        return "".join("LH"[high] for high in character.encode(value, inverse))

    assert levels(0x3B, False) == "LHHLHHHLLH"
    assert levels(0x3F, True) == "LHHLLLLLLH"


@given(octets, st.booleans(), st.integers(8, 2048), st.integers(0, 10**9))
def test_low_periods_are_the_levels(value, inverse, etu, start):
    levels = character.encode(value, inverse)
    periods = character.low_periods(levels, start, etu)
    middles = [start + bit * etu + etu // 2 for bit in range(11)]
    assert [not any(fall <= at < rise for fall, rise in periods) for at in middles] == [*levels, True]


@st.composite
def interface_bytes(draw):
    interface = {}
    depth = draw(st.integers(1, 4))
    for level in range(1, depth + 1):
        interface |= {f"T{letter}{level}": draw(octets) for letter in "ABC" if draw(st.booleans())}
        if level < depth:
            interface[f"TD{level}"] = draw(st.integers(0, 15))
    return interface


@given(interface_bytes(), st.binary(max_size=15), st.booleans())
def test_atr_round_trip(interface, historical, inverse):
    raw = build_atr(interface, historical, inverse)
    atr = parse_atr(raw)
    assert {name: value & 0x0F if name[1] == "D" else value for name, value in atr.interface.items()} == interface
    assert (atr.historical, atr.inverse, atr.announced_length, atr.tck_ok) == (historical, inverse, len(raw), True)
    assert (atr.tck is not None) == any(atr.protocols)
    assert all(parse_atr(raw[:length]).announced_length > length for length in range(len(raw)))


@given(octets, st.binary(max_size=255), octets, st.data())
def test_block_round_trip_and_any_flipped_bit_is_noticed(pcb, inf, nad, data):
    raw = Block(pcb, inf, nad).encode()
    assert parse_block(raw) == (pcb, inf, nad)
    bit = data.draw(st.integers(0, 8 * len(raw) - 1))
    with pytest.raises(ValueError, match="block"):
        parse_block((int.from_bytes(raw) ^ 1 << bit).to_bytes(len(raw)))


@given(st.integers(0, 15), maybe_octets, maybe_octets, maybe_octets)
def test_pps_round_trip(protocol, pps1, pps2, pps3):
    request = Pps(protocol, pps1, pps2, pps3)
    assert parse_pps(request.encode()) == request


@given(st.binary(min_size=4, max_size=4), st.binary(max_size=255), maybe_octets)
def test_command_round_trip(header, content, le):
    command = Command(header, content, le)
    assert parse_command(command.encode()) == command


@given(st.binary(max_size=40))
def test_any_bytes_are_described_or_refused_with_a_cause(raw):
    assert parse_atr(raw).describe().startswith("ATR: ")
    assert describe_block(raw)
    with suppress(ValueError):
        assert parse_command(raw).encode() == raw
    with suppress(ValueError):
        assert parse_pps(raw).protocol == raw[1] & 0x0F


@given(
    st.binary(max_size=20),
    st.sampled_from(["{:02X}", "{:02x}", "0x{:02X}", "0x{:x}", "\\x{:02x}", "{:02X}h", "${:02X}", "'{:02X}'"]),
    st.sampled_from([" ", ", ", ":", "-", "\n", "\xa0"]),
)
def test_hex_as_people_type_it(raw, spelling, separator):
    assert parse_hex(separator.join(map(spelling.format, raw))) == raw
