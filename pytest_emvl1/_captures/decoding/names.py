"""What the names of channels suggest, and which channel the user means."""

import re

from ..._input.errors import InputError
from ..._trace.events import Contact
from ..files.signals import Capture

OPTIONS = {Contact.IO: "--io", Contact.CLK: "--clk", Contact.RST: "--rst", Contact.VCC: "--vcc"}
ABSENT = "none"
OF_THE_CARD, PLAIN, QUALIFIED, OF_THE_SYSTEM = range(4)
"""How surely a name means the card's contact, from most to least."""

_NAMES = {
    Contact.IO: {"io", "sio", "data", "dat", "c7"},
    Contact.CLK: {"clk", "clock", "sclk", "c3"},
    Contact.RST: {"rst", "reset", "nrst", "rstn", "nreset", "resetn", "c2"},
    Contact.VCC: {"vcc", "vdd", "vsim", "power", "pwr", "c1"},
}
_CARD = r"(?:smart)?card|sci?|icc|u?sim|uicc|p?sam|iso(?:7816)?|emv"
_SYSTEM = re.compile(r"(sys|system|cpu|mcu|soc|core|bus|por|apb|ahb|axi|wb|usb|spi|jtag|board|global)\d*")


def suggested(capture: Capture) -> dict[Contact, dict[int, int]]:
    """For each contact, the channels that are named like it, with how surely. The surest come first."""
    words = list(map(_words, capture.channels))
    # C1 and the like are also what oscilloscopes call their inputs.
    numbered = any("c7" in one for one in words)
    found: dict[Contact, dict[int, int]] = {}
    for contact, names in _NAMES.items():
        names = {name for name in names if numbered or not name[-1].isdigit()}
        ranks = {index: _rank(one - names) for index, one in enumerate(words) if one & names}
        found[contact] = dict(sorted(ranks.items(), key=lambda entry: (entry[1], len(words[entry[0]]))))
    return found


def chosen_channels(capture: Capture, name: str, contact: Contact) -> list[int]:
    """I/O may be given as two channels, "A,B"."""
    if contact is Contact.IO and name.count(",") == 1 and name not in capture.channels:
        return [_find(capture, part, contact) for part in name.split(",")]
    return [_find(capture, name, contact)]


def listing(capture: Capture, indices: list[int]) -> str:
    return ", ".join(repr(capture.channels[index]) for index in indices[:32]) + ", ..." * (len(indices) > 32)


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", name).lower()
    spaced = re.sub(rf"\b({_CARD})(?=io|clk|rst|reset|vcc|data)", r"\1 ", re.sub(r"\bi[/ -]o\b", "io", spaced))
    return set(re.findall(r"[a-z]+\d*", spaced))


def _rank(others: set[str]) -> int:
    if any(re.fullmatch(rf"(?:{_CARD})\d*", word) for word in others):
        return OF_THE_CARD
    return OF_THE_SYSTEM if any(map(_SYSTEM.fullmatch, others)) else QUALIFIED if others else PLAIN


def _find(capture: Capture, name: str, contact: Contact) -> int:
    def bare(text: str) -> str:
        return re.sub(r"^(channel|ch|c|d)(?=\d+$)|/", "", re.sub(r"[\s_]", "", text.lower()))

    for key in (str, str.lower, bare, lambda text: bare(text.rpartition(".")[2])):
        found = [index for index, channel in enumerate(capture.channels) if key(channel) == key(name.strip())]
        if len(found) == 1:
            return found[0]
    everything = listing(capture, list(range(len(capture.channels))))
    raise InputError(f"{capture.name}: {OPTIONS[contact]} {name} names no single channel. The file has {everything}.")
