"""From the levels and edges that the probe saw to characters."""

from collections.abc import Sequence
from fractions import Fraction

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, OTHER_CONVENTION, Etu
from ..._probe.steps import Configure
from ..._record.verdicts import BenchError
from ..._trace.events import Characters, Contact, Event, Level, Side
from .records import Character, Hello


def read_characters(seen: Sequence[Character], setting: Configure, hello: Hello) -> list[Event]:
    """At most one `Characters`. What began like a character and is none becomes changes of I/O."""
    nominal, inverse = int(setting.etu), setting.inverse
    events: list[Event] = []
    whole = []
    for one in seen:
        if not one.last_edge:
            events.append(Level(one.start, Contact.IO, False))
        elif 2 * one.last_edge < hello.shortest_etu:
            raise BenchError("I/O carried a pulse too short to be a bit. Check the wiring for noise.")
        elif 1.3 * nominal < one.last_edge < 1.7 * nominal:
            # No bit ends there: this is an error signal, out of place.
            events += [Level(one.start, Contact.IO, False), Level(one.start + one.last_edge, Contact.IO, True)]
        else:
            whole.append(one)
    if whole:
        data = bytes(one.levels & 0xFF for one in whole)
        bad_parity = tuple(index for index, one in enumerate(whole) if one.levels.bit_count() % 2 != inverse)
        etu = max((_etu(one, nominal, hello.io_accuracy) for one in whole), key=lambda etu: abs(float(etu) - nominal))
        if (events or bad_parity) and _fits_initial_etu(seen, nominal):
            events, etu = [], INITIAL_ETU
        elif faster := _faster_etu(seen, nominal, bool(bad_parity) or etu != nominal, hello):
            events, etu = [], faster
        data = data.translate(OTHER_CONVENTION) if inverse else data
        events.append(Characters(Side.TERMINAL, [one.start for one in whole], data, etu, inverse, bad_parity))
    return events


def _fits_initial_etu(seen: Sequence[Character], nominal: int) -> bool:
    """Whether every edge lies where a terminal that has not changed speed would put it."""
    d, rest = divmod(INITIAL_ETU, nominal)
    edges = {bit + 1 for one in seen for bit in range(FRAME_BITS - 1) if (one.levels ^ one.levels << 1) >> bit & 1}
    return d > 1 and not rest and len(seen) > 2 and all(bits % d == 0 for bits in edges)


def _faster_etu(seen: Sequence[Character], nominal: int, is_damaged: bool, hello: Hello) -> int | None:
    """The etu of a terminal at too high a D, whose bits slip between the samples. One such pulse may be noise."""
    pulses = [one.unread_pulse for one in seen if one.unread_pulse]
    if not pulses or len(pulses) + is_damaged < 2:
        return None
    error = 2 * hello.io_accuracy
    for etu in (nominal // 2, nominal // 4):
        if all(pulse > etu // 2 and (pulse + error) % etu <= 2 * error for pulse in pulses):
            return etu
    return min(pulses) if is_damaged or len(pulses) == len(seen) else None


def _etu(character: Character, nominal: int, accuracy: int) -> Etu:
    """Of the etus that fit the character's last edge, the one closest to the nominal."""
    bits = character.last_edge_bit
    if not bits:
        return character.last_edge
    off = character.last_edge - bits * nominal
    if abs(off) <= accuracy:
        return nominal
    # Any edge may be 0.2 etu off, so an early one tells no more than it would at the end of the character.
    return nominal + Fraction(off - accuracy if off > 0 else off + accuracy, FRAME_BITS)
