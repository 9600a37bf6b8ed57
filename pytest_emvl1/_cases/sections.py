"""The sections of the specifications, and the markers."""

from typing import NamedTuple


class Section(NamedTuple):
    name: str
    first_case: str
    markers: tuple[str, ...] = ()


SECTIONS = (
    Section("Mechanical", "1CA.001", ("mechanical",)),
    Section("Electrical", "1CB.001", ("electrical",)),
    Section("Card session", "1CC.001", ("card_session",)),
    Section("Answer to reset", "1CE.001", ("atr",)),
    Section("Protocol T=0", "1CF.001"),
    Section("Protocol T=1", "1CF.051"),
    Section("Transport layer", "1CF.151", ("ttl",)),
    Section("EMV 4.3", "EMV43.001"),
    Section("Answer to reset", "TC_ATR.01", ("ias", "atr")),
    Section("PPS", "TC_PPS.01", ("ias", "pps")),
    Section("Protocol T=0", "TC_T0.01", ("ias", "t0")),
    Section("Protocol T=1", "TC_T1.01", ("ias", "t1")),
)
EXTRA = Section("Extra cases", "EXTRA.001")
UNOFFICIAL = (
    EXTRA,
    Section("Extra cases: PPS", "PPS.001", ("pps",)),
    Section("Extra cases", "TC_EXTRA.01", ("ias",)),
    Section("Sweeps", "SWEEP.", ("sweep",)),
)
"""Ours, and outside the official verdict."""
OWN = Section("Own cases", "")

MARKERS = {
    "cold": "the session follows a cold reset",
    "warm": "the session follows a warm reset",
    "t0": "protocol T=0",
    "t1": "protocol T=1",
    "emv96": "applies to EMV96 terminals",
    "emv2000": "applies to EMV2000 terminals",
    "emv43": "applies to EMV 4.3 terminals",
    "sweep": "part of an exhaustive sweep, outside the official verdict",
    "optional": "a laboratory need not run it",
    "atr": "answer to reset",
    "ttl": "terminal transport layer",
    "card_session": "activation, reset and deactivation",
    "electrical": "electrical case, judged from captures",
    "mechanical": "mechanical case, judged from readings",
    "ias": "IAS card suite",
    "pps": "protocol and parameters selection",
}


def section_of(case: str) -> Section:
    """The section of a case number such as "1CF.089"."""
    family = case.partition(".")[0] + "."
    found = [s for s in (*SECTIONS, *UNOFFICIAL) if s.first_case.startswith(family) and s.first_case <= case]
    return found[-1] if found else OWN
