"""Decoding gives back what was sent, and who sent it."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_emvl1._captures.decode import Decoder, decode_all, decode_edges
from pytest_emvl1._captures.decoding.model import Kind
from pytest_emvl1._captures.files.signals import Capture, Chunk, Edges, NoSession
from pytest_emvl1._iso7816.block import Block
from pytest_emvl1._trace.events import Characters, Level

from ..support import ics, run_cases, select
from .recording import (
    AID,
    ALL,
    ATR_T0,
    ATR_T1,
    CARD,
    CLK,
    IO,
    NAMES,
    RST,
    SELECT,
    TERMINAL,
    VCC,
    Line,
    decode,
    record,
    reference_trace,
    sent,
)

SIM_ATR, PPS = "3B 90 96 80 1F C7 5E", "FF 10 95 7A"
WIRINGS = pytest.mark.parametrize("contacts", [ALL, (IO, CLK), (IO, RST), (IO, VCC), (IO,)], ids="+".join)


def apdus(decoded):
    return [(one.command.hex(" ").upper(), one.response.hex(" ").upper()) for one in decoded.apdus]


def sim_session():
    line = Line(SIM_ATR).terminal(PPS).card(PPS, 12).speed(32)
    line.terminal("00 A4 08 04 02", 60).card("A4").terminal("2F 05").card("61 03")
    line.set(CLK, False, 3_000).set(CLK, True, 20_000)
    return line.terminal("00 C0 00 00 03", 40).card("C0 62 3B 3F 90 00")


def test_the_terminal_suite_decodes_to_its_traces_and_never_blames_the_reference_terminal():
    # Without CLK, an ATR that is absent or has no valid TS gives no etu.
    unreadable = ("1CC.002", "1CE.054.00-1", "1CE.058", "1CE.059")
    results = run_cases("reference", "1CC", "1CE", "1CF")
    traces = {number: one.trace for number, one in results.items() if one.trace.events}
    assert len(traces) > 700
    for number, trace in traces.items():
        if not number.startswith(unreadable):
            decoded = decode(trace, (IO, RST, VCC), rate=4e6)
            assert sent(decoded.trace) == sent(trace), number
            assert [one for one in decoded.findings if one.side is TERMINAL] == [], number


@pytest.mark.parametrize("card", ["reference-card-t0", "reference-card-t1"])
def test_the_card_suite_decodes_to_its_traces_and_never_blames_the_reference_card(card):
    numbers = [one.number for one in select("TC", kind="card") if not one.number.endswith("W)")]
    results = run_cases("reference", *numbers[::5], dut=ics(card))
    traces = {number: one.trace for number, one in results.items() if one.verdict == "pass"}
    assert len(traces) > 40
    for number, trace in traces.items():
        decoded = decode(trace, (IO, RST, VCC), rate=4e6)
        assert sent(decoded.trace) == sent(trace), number
        assert [one for one in decoded.findings if one.side is CARD] == [], number


@WIRINGS
@pytest.mark.parametrize("number", ["1CE.006.21", "1CE.006.23", "1CE.037.02", "1CF.034.00", "1CF.038.00", "1CF.089.00"])
def test_any_contact_but_io_may_be_missing(number, contacts):
    trace = reference_trace(number)
    decoded = decode(trace, contacts)
    assert sent(decoded.trace) == sent(trace)
    assert [one for one in decoded.findings if one.side is TERMINAL] == []


def test_times_and_contacts_come_back_to_the_cycle():
    trace = Line().select().deactivate().trace
    events = decode(trace).trace.events
    assert [type(event) for event in events] == [type(event) for event in trace.events]
    offset = events[0].time - trace.events[0].time
    for got, wanted in zip(events, trace.events, strict=True):
        assert abs(got.time - offset - wanted.time) <= 1
        assert got[1:] == wanted[1:] if isinstance(got, Level) else (got.data, got.etu) == (wanted.data, 372)


@WIRINGS
def test_a_sim_changes_speed_and_has_its_clock_stopped(contacts):
    line = sim_session()
    decoded = decode(line, contacts, rate=25e6)
    assert sent(decoded.trace) == sent(line.trace)
    assert apdus(decoded) == [("00 A4 08 04 02 2F 05", "62 3B 3F 90 00")]
    assert [step.response.hex() for step in decoded.apdus[0].steps] == ["6103", "623b3f9000"]
    assert decoded.trace.events[-1].etu == 32
    assert {one.standard for one in decoded.findings} == {"EMV"}


@pytest.mark.parametrize("contacts", [ALL, (IO,)], ids="+".join)
def test_the_clock_changes_its_frequency(contacts):
    line = Line().select().select().select()
    edges, end = record(line.trace, contacts)
    change = (line.trace.events[-8].time - 2_000) / 4e6
    slowed = {
        contact: Edges(False, np.where(one.times < change, one.times, change + (one.times - change) * 1.6))
        for contact, one in edges.items()
    }
    decoded = decode_edges(*map(slowed.get, ALL), start=0, end=end * 1.6, resolution=0)
    assert sent(decoded.trace) == sent(line.trace)
    assert decoded.findings == []
    assert decoded.characters[-1].etu_seconds == pytest.approx(1.6 * 372 / 4e6, rel=0.01)


@WIRINGS
def test_several_resets_in_both_conventions(contacts):
    line = Line("3B 60 05 00").warm_reset("3F 60 00 00").select().deactivate()
    line.activate("3B F0 13 00 00 10 80").speed(93).select().warm_reset(ATR_T0).select("6A 82").deactivate()
    decoded = decode(line, contacts)
    assert sent(decoded.trace) == sent(line.trace)
    assert sum(message.kind is Kind.ATR for message in decoded.messages) == 4
    assert [response for _, response in apdus(decoded)] == ["90 00", "90 00", "6A 82"]
    assert [one for one in decoded.findings if one.side is TERMINAL] == []


def test_data_that_looks_like_an_atr_is_no_reset():
    line = Line().terminal("00 B0 00 00 04").card("B0").card(ATR_T0 + "90 00", gap=500)
    assert apdus(decode(line, (IO,))) == [("00 B0 00 00 04", "3B 60 00 00 90 00")]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("contacts", [ALL, (IO,)], ids="+".join)
def test_spikes_are_ignored(seed, contacts):
    line = Line().select().select().deactivate()
    edges, end = record(line.trace, contacts)
    random = np.random.default_rng(seed)
    for contact in set(contacts) - {CLK}:
        spikes = random.uniform(0, end, 40)
        times = [edges[contact].times, spikes, spikes + random.uniform(2e-8, 2e-6, 40)]
        if contact is IO:
            times += [edges[IO].times + 1e-7, edges[IO].times + 2e-7]
        edges[contact] = Edges(False, np.sort(np.concatenate(times)))
    decoded = decode_edges(*map(edges.get, ALL), start=0, end=end, resolution=2e-8)
    assert sent(decoded.trace) == sent(line.trace)
    assert decoded.findings == []
    assert "Spikes" in decoded.notes[0]


@pytest.mark.parametrize("rate", [1e5, 1e6, 3e6, 6e6])
def test_an_undersampled_clock_is_left_out(rate):
    line = Line().select().deactivate()
    decoded = decode(line, rate=rate * 1.013)
    assert sent(decoded.trace) == sent(line.trace)
    assert decoded.findings == []
    assert "CLK (CLK) is left out" in decoded.notes[0]


def test_error_signals_belong_to_the_receiver():
    line = Line().terminal("00 A4", bad=(1,)).signal(CARD).terminal("A4 04 00 07", 14).card("A5", bad=(0,))
    line.signal(TERMINAL).card("A4", 14).terminal(AID).card("90 00")
    decoded = decode(line, (IO,))
    assert apdus(decoded) == [(f"{SELECT} {AID}", "90 00")]
    assert [event.side for event in decoded.trace.events if isinstance(event, Level) and not event.high] == [
        CARD,
        TERMINAL,
    ]
    assert sent(decoded.trace) == sent(line.trace)


@pytest.mark.parametrize(
    ("script", "apdu"),
    [
        ("00 44 00 00 00|44 90 00", ("00 44 00 00 00", "90 00")),
        ("00 B2 01 0C 00|6C 02|00 B2 01 0C 02|B2 70 00 90 00", ("00 B2 01 0C 00", "70 00 90 00")),
        ("00 D6 00 00 02|60 60 29|11|29|22|60 90 00", ("00 D6 00 00 02 11 22", "90 00")),
        ("00 A4 04 00 01|A4|11|62 83|00 C0 00 00 01|C0 6F 90 00", ("00 A4 04 00 01 11", "6F 62 83")),
        ("A0 A4 00 00 01|A4|11|9F 01|A0 C0 00 00 01|C0 6F 90 00", ("A0 A4 00 00 01 11", "6F 90 00")),
        (f"00 B0 00 00 00|B0 {'90 00 ' * 129}", ("00 B0 00 00 00", ("90 00 " * 129).strip())),
        ("80 50 00 00 02|50|11 22|90 00", ("80 50 00 00 02 11 22", "90 00")),
        ("80 50 00 00 02|50 11 22 90 00", ("80 50 00 00 02", "11 22 90 00")),
        ("00 B2 01 0C 00", ("00 B2 01 0C 00", "")),
    ],
    ids=["case 1", "6C", "byte by byte", "warning", "GSM", "256 bytes", "unknown in", "unknown out", "no answer"],
)
def test_t0_commands_become_apdus(script, apdu):
    line = Line()
    for turn, data in enumerate(script.split("|")):
        line.send((TERMINAL, CARD)[turn % 2], data)
    decoded = decode(line, (IO,))
    assert apdus(decoded) == [apdu]
    assert decoded.apdus[0].sure


@pytest.mark.parametrize(
    ("ins", "gaps"), [("50", (12, 16, 12)), ("3C", (12, 12, 12)), ("3C", (30, 12, 30)), ("F2", (24, 24, 24))]
)
def test_data_whose_direction_the_line_does_not_show_is_marked(ins, gaps):
    line = Line().terminal(f"80 {ins} 00 00 02").card(ins, gaps[0]).terminal("11 22", gaps[1]).card("90 00", gaps[2])
    decoded = decode(line, (IO,))
    assert not decoded.apdus[0].sure
    assert "nobody is blamed: 1" in decoded.notes[0]


def test_t1_chains_become_one_apdu_despite_repetitions_and_time_outs():
    first, last = Block(0x20, bytes(range(32))), Block(0x40, b"\x20")
    line = Line(ATR_T1).start_t1().terminal(first).card(Block(0x80)).terminal(first).card(Block(0x90)).terminal(last)
    line.terminal(Block(0x82), 2_000).card(Block(0x20, b"\x6f")).terminal(Block(0x90)).card(Block(0x40, b"\x90\x00"))
    decoded = decode(line, (IO,))
    assert sent(decoded.trace) == sent(line.trace)
    assert [(one.command, one.response) for one in decoded.apdus] == [(bytes(range(33)), b"\x6f\x90\x00")]


@pytest.mark.parametrize(("crc", "meaning"), [("54 4E", "S(IFS request 254)"), ("54 4F", "a block with a wrong CRC")])
def test_blocks_with_a_crc(crc, meaning):
    line = Line("3B E0 00 00 81 71 20 45 01 74").terminal(f"00 C1 01 FE {crc}")
    assert decode(line, (IO,)).messages[-1].meaning == meaning


@pytest.mark.parametrize("contacts", [ALL, (IO,)], ids="+".join)
@pytest.mark.parametrize("protocol", [0, 1])
def test_a_recording_that_begins_in_a_session(protocol, contacts):
    atr = (SIM_ATR, "3B 90 96 81 31 FE 45 0D")[protocol]
    line = Line(atr).speed(32)
    for turn in range(4):
        if protocol:
            line.terminal(Block(turn % 2 * 0x40, bytes.fromhex(SELECT + AID))).card(Block(turn % 2 * 0x40, b"\x90\x00"))
        else:
            line.select()
    edges, end = record(line.trace, contacts)
    start = (line.trace.events[5].time + 2_000) / 4e6
    cut = {key: Edges(bool((one.times < start).sum() % 2), one.times[one.times >= start]) for key, one in edges.items()}
    with pytest.raises(NoSession, match="--atr"):
        decode_edges(cut[IO], start=start, end=end, resolution=0)
    decoded = decode_edges(*map(cut.get, ALL), start=start, end=end, resolution=0, atr=bytes.fromhex(atr))
    assert apdus(decoded)[-3:] == [(f"{SELECT} {AID}", "90 00")] * 3
    assert decoded.findings == []


@pytest.mark.parametrize("pieces", [7, 1_000])
def test_the_size_of_chunks_does_not_matter(pieces):
    trace = sim_session().deactivate().trace
    edges, end = record(trace)

    def read(indices):
        bounds = np.linspace(0, end, pieces + 1)
        for start, stop in pairwise(bounds):
            spans = [
                (edges[ALL[index]].times, *np.searchsorted(edges[ALL[index]].times, [start, stop])) for index in indices
            ]
            yield Chunk(start, stop, [Edges(bool(first % 2), times[first:last]) for times, first, last in spans])

    pieced = decode_all(Decoder(Capture("pieces", "", list(NAMES.values()), read, 0), {}))
    assert pieced.trace == decode(trace).trace


def test_a_character_keeps_its_own_etu_in_the_trace():
    line = Line().speed(Fraction(186)).select()
    assert {event.etu for event in decode(line).trace.events[5:] if isinstance(event, Characters)} == {186}


@settings(max_examples=150)
@given(
    st.sampled_from([ATR_T0, ATR_T1, SIM_ATR, "3B", "3B 80 0E 8E", "3B 80 80 80", "3B 90 00 10 1F"]),
    st.lists(st.tuples(st.binary(min_size=1, max_size=7), st.sampled_from([10, 12, 24, 3_000])), max_size=8),
    st.lists(st.tuples(st.sampled_from([IO, IO, IO, RST, VCC]), st.floats(0, 1)), max_size=12),
    st.sampled_from([(IO,), (IO, RST, VCC)]),
)
def test_any_signal_gives_a_trace_in_order(atr, bursts, strays, contacts):
    line = Line(atr)
    for data, gap in bursts:
        line.card(data, gap)
    edges, end = record(line.trace, contacts)
    for contact, place in strays:
        if contact in edges:
            edges[contact] = Edges(False, np.sort(np.append(edges[contact].times, 0.0135 + place * (end - 0.0135))))
    try:
        decoded = decode_edges(*map(edges.get, ALL), start=0, end=end, resolution=0)
    except NoSession:
        return
    starts = [character.time for character in decoded.characters]
    assert starts == sorted(set(starts))


def test_a_needless_atr_does_no_harm():
    line = Line().select()
    assert sent(decode(line, (IO,), atr=bytes.fromhex(ATR_T1)).trace) == sent(line.trace)
