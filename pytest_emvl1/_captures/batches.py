"""What the decoder finds, in pieces that the reports can write while the recording is read."""

from collections.abc import Iterator
from typing import NamedTuple

from .._trace.events import Characters, Event
from .decode import Decoder
from .decoding.apdus import Apdu, ApduAssembler
from .decoding.events import events_of
from .decoding.masking import Masker
from .decoding.model import Change, End, Item, Kind, Message

_BATCH = 2_000
"""In characters and changes of the contacts."""
_LONGEST_EXCHANGE = 5_000
"""In messages. Only a card that never stops asking for time, or a line out of step, has more."""


class Batch(NamedTuple):
    events: list[Event]
    seconds: list[float]
    """Of each event, on the recording's own time axis."""
    exchanges: list[Apdu | Message]
    """APDUs, and the ATR and PPS messages between them."""


def batches(decoder: Decoder, masker: Masker, masked: bool) -> Iterator[Batch]:
    """The masker sees everything, even if its marks are not `masked`."""
    timed: list[tuple[Event, float]] = []
    exchanges: list[Apdu | Message] = []
    size = 0

    def batch() -> Batch:
        timed.sort(key=lambda entry: entry[0].time)
        return Batch([event for event, _ in timed], [seconds for _, seconds in timed], exchanges)

    for items, done in _exchanges(decoder):
        if messages := [item for item in items if isinstance(item, Message)]:
            masker.mark(messages)
        for item in items:
            if size >= _BATCH and (isinstance(timed[-1][0], Characters) or len(timed) > 10 * _BATCH):
                yield batch()
                timed, exchanges, size = [], [], 0
            if not isinstance(item, End):
                first = item if isinstance(item, Change) else item.characters[0]
                size += 1 if isinstance(item, Change) else len(item.characters)
                for event in events_of(item, masked):
                    timed.append((event, first.seconds + (event.time - first.time) / decoder.setup.hz))
        exchanges += [message for message in messages if message.kind in (Kind.ATR, Kind.PPS)]
        exchanges += done
    yield batch()


def _exchanges(decoder: Decoder) -> Iterator[tuple[list[Item], list[Apdu]]]:
    """The items, cut after each APDU: what is secret shows only once all of it has come."""
    assembler = ApduAssembler()
    items: list[Item] = []
    for item in decoder.items():
        done = assembler.see(item)
        # In T=0 it is the next header that ends an APDU.
        opens = bool(done) and isinstance(item, Message) and item.kind is Kind.HEADER
        items += [] if opens else [item]
        if done or isinstance(item, End) or len(items) > _LONGEST_EXCHANGE:
            yield items, done
            items = [item] if opens else []
    yield items, []
