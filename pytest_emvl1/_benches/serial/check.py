"""`emvl1 probe check`: who is on a port, how good the link is, and what the contacts show."""

import time
from contextlib import closing
from statistics import median

from ..._probe.steps import Configure
from ..._record.verdicts import BenchError
from .encoding import Encoder
from .link import LOAD_RECORDS, Link
from .port import open_port
from .records import ARMED, BITS, REFLASH, ClockEdge, Hello, Levels, Mark
from .timeline import ClockMeter

_ROUNDS = 10
_LOADS = 3
_SLOWEST_ROUND_TRIP = 0.05
"""Seconds. The host must sometimes answer within BWT, which can be 72 ms."""
_BEATS = 3
_MOST_BEATS_A_LOAD = 50
_MOST_RECORDS = 1_000
_LEVELS_BYTES = 9
_HARMLESS = (Configure(0x17D, inverse=False), Configure(0x17E, inverse=True))
"""Steps that do nothing on the line, with both of the bytes that frames must escape."""


def check_probe(url: str) -> str:
    """A report in words. Raises BenchError."""
    with closing(Link(url, lambda: open_port(url))) as link:
        return check_link(link)


def check_link(link: Link) -> str:
    hello, url = link.reset(), link.name
    rounds = [_fill(link, hello) for _ in range(_ROUNDS)]
    back = "not tried" if hello.version == 1 else f"{sum(_drain(link) for _ in range(_LOADS)):,} bytes without error"
    contacts = _contacts(link, hello)
    round_trip, sent = median(seconds for seconds, _ in rounds), sum(length for _, length in rounds)
    lines = [
        f"{url}: {hello.name}, protocol version {hello.version}",
        f"  To it     {sent:,} bytes without error, round trip {round_trip * 1000:.0f} ms",
        f"  From it   {back}",
        f"  States    accuracy {hello.accuracy} cycles, etu from {hello.shortest_etu} cycles, "
        f"CLK up to {hello.fastest_clock_khz / 1000:g} MHz",
        f"  Contacts  {contacts}",
        f"  Use it    --emvl1-bench=serial:{url}",
    ]
    if hello.version == 1:
        lines.append(f"  Warning   version 1 can overflow an Uno's USB bridge, and needs quick edges on I/O. {REFLASH}")
    if round_trip > _SLOWEST_ROUND_TRIP:
        lines.append(
            f"  Warning   above {_SLOWEST_ROUND_TRIP * 1000:.0f} ms, some subcases may end in a missed deadline"
        )
    return "\n".join(lines)


def _fill(link: Link, hello: Hello) -> tuple[float, int]:
    """Fill the probe with steps: it is armed only if every frame arrives. Returns the round trip and the bytes."""
    start = time.perf_counter()
    link.reset()
    seconds = time.perf_counter() - start
    pair = b"".join(map(Encoder(hello).encode, _HARMLESS))
    steps = pair * (hello.window // len(pair))
    link.send_steps(steps)
    link.insert()
    if Mark(ARMED) not in (link.next_record() for _ in range(_MOST_RECORDS)):
        raise BenchError(f"The probe on {link.name} greets, but does not take steps.")
    return seconds, len(steps)


def _drain(link: Link) -> int:
    """Take records at the probe's full pace: the link raises at any that is lost. Returns the bytes."""
    link.reset()
    link.ask_for_load()
    came = beats = 0
    while came < LOAD_RECORDS:
        if type(record := link.next_record()) is Levels:
            came, beats = came + (not record.is_beat), beats + record.is_beat
        if beats > _MOST_BEATS_A_LOAD:
            raise BenchError(f"The probe on {link.name} greets, but does not send the load that it was asked for.")
    return came * _LEVELS_BYTES


def _contacts(link: Link, hello: Hello) -> str:
    link.reset()
    meter, beats, levels = ClockMeter(hello), 0, 0
    for _ in range(_MOST_RECORDS):
        record = link.next_record()
        if isinstance(record, Levels | ClockEdge):
            meter.see(record)
            levels |= record.levels
            beats += type(record) is Levels and record.is_beat
            if beats == _BEATS:
                break
    seen = [str(contact) for contact, bit in BITS.items() if levels & bit]
    if not seen:
        return "all low, as they are between card sessions"
    return f"seen on: {', '.join(seen)}" + (f"; CLK at {meter.hz / 1e6:.2f} MHz" if meter.hz else "")
