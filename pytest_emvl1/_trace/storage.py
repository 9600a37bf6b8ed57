"""A trace as versioned JSON."""

from fractions import Fraction
from itertools import accumulate
from operator import sub
from typing import Any

from .._iso7816.character import FRAME_BITS
from .events import Characters, Contact, Event, Insertion, Level, Side, Trace

FORMAT = 1


def trace_to_json(trace: Trace) -> dict[str, Any]:
    events = [_event_to_json(event) for event in trace.events]
    accuracy = {} if trace.accuracy is None else {"accuracy": trace.accuracy}
    return {"format": FORMAT, "clock_hz": trace.clock_hz, "timed": trace.timed, **accuracy, "events": events}


def trace_from_json(stored: dict[str, Any]) -> Trace:
    """Raises ValueError, KeyError or TypeError if `stored` is not a trace."""
    if stored["format"] != FORMAT:
        raise ValueError(f"it has trace format {stored['format']}, and this release reads format {FORMAT}")
    clock_hz = int(stored["clock_hz"]) if stored["clock_hz"] else None
    accuracy = None if stored.get("accuracy") is None else int(stored["accuracy"])
    return Trace([_event_from_json(event) for event in stored["events"]], clock_hz, bool(stored["timed"]), accuracy)


def _event_to_json(event: Event) -> dict[str, Any]:
    if isinstance(event, Insertion):
        return {"time": event.time, "insertion": True}
    if isinstance(event, Level):
        return {
            "time": event.time,
            "side": str(event.side),
            "contact": str(event.contact),
            "high": event.high,
        }
    starts = event.starts
    stored: dict[str, Any] = {
        "time": starts[0],
        "side": str(event.side),
        "data": event.data.hex(),
        "gaps": list(map(sub, starts[1:], starts)) if (gap := event.even_gap) is None else gap,
        "etu": event.etu if isinstance(event.etu, int) else str(event.etu),
        "meaning": event.meaning,
    }
    if event.inverse:
        stored["inverse"] = True
    if event.bad_parity:
        stored["bad_parity"] = list(event.bad_parity)
    if event.masked:
        stored["masked"] = list(event.masked)
    if event.skew:
        stored["skew"] = list(event.skew)
    return stored


def _event_from_json(stored: dict[str, Any]) -> Event:
    time = int(stored["time"])
    if "insertion" in stored:
        return Insertion(time)
    if "contact" in stored:
        return Level(time, Contact(stored["contact"]), bool(stored["high"]), Side(stored["side"]))
    data, gaps, etu = bytes.fromhex(stored["data"]), stored["gaps"], stored["etu"]
    etu = etu if isinstance(etu, int) else Fraction(etu)
    bad_parity, skew = (tuple(map(int, stored.get(key, ()))) for key in ("bad_parity", "skew"))
    starts = list(accumulate([gaps] * (len(data) - 1) if isinstance(gaps, int) else map(int, gaps), initial=time))
    if len(starts) != len(data):
        raise ValueError(f"the characters at cycle {time} do not match their gaps")
    if etu <= 0 or 0 < len(skew) < FRAME_BITS:
        raise ValueError(f"the characters at cycle {time} have no valid bit timing")
    side, inverse, masked = Side(stored["side"]), bool(stored.get("inverse")), tuple(map(int, stored.get("masked", ())))
    return Characters(side, starts, data, etu, inverse, bad_parity, skew, str(stored["meaning"]), masked=masked)
