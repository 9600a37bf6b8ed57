"""Captures made to order: from a trace, or from a script of who sends what when."""

import zipfile
from fractions import Fraction
from functools import cache

import numpy as np

from pytest_emvl1._captures.decode import decode_edges
from pytest_emvl1._captures.files.signals import Edges
from pytest_emvl1._iso7816.block import Block
from pytest_emvl1._trace.events import Characters, Contact, Insertion, Level, Side, Trace

from ..support import run_cases

IO, CLK, RST, VCC = ALL = (Contact.IO, Contact.CLK, Contact.RST, Contact.VCC)
CARD, TERMINAL = Side.CARD, Side.TERMINAL
NAMES = {IO: "I/O", CLK: "CLK", RST: "RST", VCC: "VCC"}
ATR_T0, ATR_T1 = "3B 60 00 00", "3B E0 00 00 81 31 20 01 71"
SELECT, AID = "00 A4 04 00 07", "A0 00 00 00 03 10 10"
MARGIN = 1_000


class Line:
    """A session written by hand. Gaps are in etu from the start of the character before."""

    def __init__(self, atr=ATR_T0, **options):
        self.trace = Trace(clock_hz=4_000_000)
        self.now, self.etu, self.inverse = 0, 372, False
        self.activate(atr, **options)

    def set(self, contact, high, cycles=100):
        self.now += cycles
        self.trace.events.append(Level(self.now, contact, high))
        return self

    def activate(self, atr, reset_low=42_000, release=50, **options):
        self.set(VCC, True, 50_000 if self.now else 100).set(CLK, True, 500).set(IO, True, release)
        return self.set(RST, True, reset_low - release).answer(atr, **options)

    def warm_reset(self, atr, low=42_000):
        return self.set(RST, False, 20 * self.etu).set(RST, True, low).answer(atr)

    def answer(self, atr, delay=5_000, **options):
        self.etu, self.inverse = 372, atr.startswith("3F")
        return self.card(atr, Fraction(delay, 372), **options) if atr else self

    def deactivate(self, gap=30, power_down=200):
        return self.set(RST, False, round(gap * self.etu)).set(CLK, False).set(IO, False).set(VCC, False, power_down)

    def speed(self, etu):
        self.now += 12 * (self.etu - etu)
        self.etu = etu
        return self

    def send(self, side, data, gap=24, spacing=12, bad=(), skew=()):
        data = data.encode() if isinstance(data, Block) else bytes.fromhex(data) if isinstance(data, str) else data
        starts = [self.now + round((gap + index * spacing) * self.etu) for index in range(len(data))]
        self.trace.events.append(Characters(side, starts, data, self.etu, self.inverse, bad, skew))
        self.now = starts[-1]
        return self

    def card(self, *arguments, **options):
        return self.send(CARD, *arguments, **options)

    def terminal(self, *arguments, **options):
        return self.send(TERMINAL, *arguments, **options)

    def signal(self, side, begins=10.5, lasts=1.5):
        for offset, high in ((begins, False), (begins + lasts, True)):
            self.trace.events.append(Level(self.now + round(offset * self.etu), IO, high, side))
        return self

    def select(self, status="90 00"):
        return self.terminal(SELECT).card("A4").terminal(AID).card(status)

    def start_t1(self):
        return self.terminal(Block(0xC1, b"\xfe")).card(Block(0xE1, b"\xfe"))


@cache
def reference_trace(number):
    return run_cases("reference", number)[number].trace


def flips(trace):
    """The cycles at which each contact flips, from low; for CLK, at which it starts and stops. And the end."""
    found, lows, held = {contact: [] for contact in ALL}, [], {TERMINAL: -MARGIN}
    for event in trace.events:
        if isinstance(event, Characters):
            lows += event.low_periods()
        elif isinstance(event, Insertion):
            continue
        elif event.contact is IO and not event.high:
            held.setdefault(event.side, event.time)
        elif event.contact is IO and event.side in held:
            lows.append((held.pop(event.side), event.time))
        elif event.contact in found and event.contact is not IO and event.high != len(found[event.contact]) % 2:
            found[event.contact].append(event.time)
    end = max(event.end if isinstance(event, Characters) else event.time for event in trace.events) + MARGIN
    io = found[IO]
    for fall, rise in sorted(lows + [(fall, end) for fall in held.values()]):
        if io and fall <= io[-1]:
            io[-1] = max(io[-1], rise)
        else:
            io += [fall, rise]
    found[IO] = [time for time in io[1:] if time < end]
    return found, end


def record(trace, contacts=ALL, rate=None):
    """Edges by contact, in seconds, and the recording's length. With a `rate` they fall on its samples."""
    found, end = flips(trace)
    if CLK in contacts:
        runs = zip(found[CLK][::2], [*found[CLK][1::2], end], strict=False)
        found[CLK] = np.concatenate([np.arange(2 * on, 2 * off) / 2 for on, off in runs])
    edges = {}
    for contact in contacts:
        seconds = (np.asarray(found[contact], float) + MARGIN) / trace.clock_hz
        if rate:
            samples, counts = np.unique(np.ceil(seconds * rate), return_counts=True)
            seconds = samples[counts % 2 == 1] / rate
        edges[contact] = Edges(False, seconds)
    return edges, (end + MARGIN) / trace.clock_hz


def decode(source, contacts=ALL, rate=None, **options):
    edges, end = record(getattr(source, "trace", source), contacts, rate)
    return decode_edges(*map(edges.get, ALL), start=0, end=end, resolution=1 / rate if rate else 0, **options)


def sent(trace):
    """(sender, value) of each character."""
    return [(event.side, value) for event in trace.events if isinstance(event, Characters) for value in event.data]


def levels(edges, times):
    return (np.searchsorted(edges.times, times + 1e-13, "right") + edges.first) % 2


def write_sigrok(path, trace, contacts=ALL, rate=16_000_000, names=NAMES, width=1, first_bit=0, part=1_000_003):
    edges, end = record(trace, contacts, rate)
    times = np.arange(round(end * rate)) / rate
    samples = sum(levels(one, times) << bit for bit, one in enumerate(edges.values(), first_bit))
    raw = samples.astype(f"<u{width}").tobytes()
    probes = "".join(f"probe{bit}={names[contact]}\n" for bit, contact in enumerate(contacts, first_bit + 1))
    device = f"capturefile=logic-1\ntotal probes={8 * width}\nsamplerate={rate / 1e6:g} MHz\n{probes}unitsize={width}\n"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", f"[global]\nsigrok version=0.5.2\n\n[device 1]\n{device}")
        for number, start in enumerate(range(0, len(raw), part), start=1):
            archive.writestr(f"logic-1-{number}", raw[start : start + part])
    return path


def _rows(trace, contacts, rate):
    edges, end = record(trace, contacts, rate)
    times = np.unique(np.concatenate([[0, end], *(one.times for one in edges.values())]))
    return zip(times.tolist(), np.array([levels(one, times) for one in edges.values()]).T.tolist(), strict=True)


def vcd_text(trace, contacts=(IO, RST, VCC), rate=10_000_000, names=NAMES):
    codes = '!"#$'
    lines = ["$timescale 1 ns $end", "$scope module top $end"]
    lines += [f"$var wire 1 {code} {names[contact]} $end" for code, contact in zip(codes, contacts, strict=False)]
    lines += ["$upscope $end", "$enddefinitions $end"]
    before = [None] * len(contacts)
    for time, row in _rows(trace, contacts, rate):
        lines.append(f"#{round(time * 1e9)}")
        lines += [f"{now}{code}" for now, old, code in zip(row, before, codes, strict=False) if now != old]
        before = row
    return "\n".join(lines) + "\n"


def saleae_text(trace, contacts=(IO, RST, VCC), rate=10_000_000):
    lines = [",".join(["Time [s]", *(f"Channel {index}" for index in range(len(contacts)))])]
    lines += [",".join([f"{time:.9f}", *map(str, row)]) for time, row in _rows(trace, contacts, rate)]
    return "\n".join(lines) + "\n"


def scope_text(trace, contacts=(IO, RST), rate=400_000, volts=3.0):
    """With slow edges and noise."""
    edges, end = record(trace, contacts)
    times = np.arange(round(end * rate)) / rate
    noise = np.random.default_rng(1).normal(0, volts / 40, (len(contacts), len(times)))
    shapes = [np.convolve(levels(one, times), np.ones(3) / 3)[: len(times)] * volts for one in edges.values()]
    lines = [",".join(["Time", *(f"CH{index + 1}" for index in range(len(contacts)))])]
    for time, row in zip(times.tolist(), (shapes + noise).T.tolist(), strict=True):
        lines.append(",".join([f"{time - 0.01:.7f}", *(f"{value:.3f}" for value in row)]))
    return "\n".join(lines) + "\n"
