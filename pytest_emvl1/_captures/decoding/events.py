"""From what the decoder finds to the events of a trace."""

from collections.abc import Iterator
from fractions import Fraction

from ..._iso7816.character import Etu
from ..._trace.events import Characters, Contact, Event, Level
from .masking import FILLER, concealed
from .model import OTHER, Change, Character, Item, Message

_NOMINAL_WITHIN = 0.005


def events_of(item: Item, masked: bool = False) -> Iterator[Event]:
    if isinstance(item, Change):
        yield Level(round(item.time), item.contact, item.high)
    elif isinstance(item, Message):
        run: list[Character] = []
        for character in item.characters:
            run.append(character)
            if character.signal:
                yield _characters(item, run, "disputed", masked)
                for offset, high in zip(character.signal, (False, True), strict=True):
                    yield Level(round(character.time + offset * character.etu), Contact.IO, high, OTHER[item.side])
                run = []
        if run:
            yield _characters(item, run, concealed(item.meaning, item) if masked else item.meaning, masked)


def _characters(message: Message, run: list[Character], meaning: str, masked: bool) -> Characters:
    link = message.link
    exact = Fraction(link.f, link.d)
    if abs(run[-1].etu * link.d / link.f - 1) > _NOMINAL_WITHIN:
        exact = Fraction(round(run[-1].etu * 100), 100)
    etu: Etu = exact.numerator if exact.denominator == 1 else exact
    hidden = tuple([index for index, one in enumerate(run) if one.secret]) if masked else ()
    return Characters(
        message.side,
        [round(one.time) for one in run],
        bytes([FILLER if hidden and one.secret else one.value for one in run]),
        etu,
        link.inverse,
        tuple(index for index, one in enumerate(run) if not one.parity_ok),
        meaning=meaning if message.sure else f"{meaning} (sender unsure)",
        masked=hidden,
    )
