"""Conforming cards, drawn from everything that the specification leaves open. Both ends of a range are likely."""

from dataclasses import replace
from random import Random

from pytest_emvl1._benches.reference_card import ReferenceCard
from pytest_emvl1._iso7816.atr import D_BY_CODE, F_BY_CODE
from pytest_emvl1._reference.card.card import Design
from pytest_emvl1._reference.card.tuning import Span, Tuning

from .support import T0, T1

RATES = [high << 4 | low for high in F_BY_CODE for low in D_BY_CODE]
WHOLE_WAIT = Span(waits=1)


def draw_card(seed):
    random = Random(seed)
    protocol = seed % 2

    def tenths(low, high):
        return random.choice((low, high, random.randint(round(low * 10), round(high * 10)) / 10))

    def flip():
        return random.random() < 0.5

    def up_to_waiting_time(least):
        return random.choice((Span(least), Span(least + 1), WHOLE_WAIT))

    def up_to(low, high):
        # A span rounds up, so one cycle less keeps the top of a range legal.
        value = tenths(low, high)
        return Span(value, -1 if value > low else 0) if value + 0.15 > high else Span(value)

    interface = _interface(random, protocol)
    long_pause = flip()
    tuning = Tuning(
        interface=interface,
        historical=random.randbytes(random.choice((0, 15, random.randint(0, 15)))),
        inverse=flip(),
        atr_delay=random.choice((400, 40_000, random.randint(400, 40_000))),
        atr_spacing=Span(tenths(12, 300)),
        atr_pause=Span(9_600 if long_pause else 12),
        pps_delay=up_to_waiting_time(12),
        echoes_pps2_and_pps3=flip(),
        edge_offsets=tuple(Span(tenths(-0.2, 0.2)) for _ in range(10)) if flip() else (),
        sampling_offset=random.choice((0, 0, -0.1, 0.1)),
        spacing=up_to_waiting_time(11 if protocol else 12),
        turnaround=up_to_waiting_time(22 if protocol else 16),
        ready_after_atr=Span(tenths(11, 15)),
        ready_after_character=Span(tenths(10, 10.8 if protocol else 11.8)),
        ready_in_command=Span(tenths(11, 21 if protocol else 15)),
        ready_after_command=Span(tenths(11, 21 if protocol else 15)),
        work=up_to_waiting_time(22),
        signal_start=up_to(10.3, 10.7),
        signal_length=up_to(1, 2),
        signal_watch=up_to(10.8, 11.2),
        repetition_delay=random.choice((Span(12.8), Span(20), WHOLE_WAIT)),
        nulls=random.choice((0, 1, 7)),
        byte_by_byte=flip(),
        always_corrects_length=flip(),
        sends_part=flip(),
        buffer=random.choice((16, 21, 41)),
        ends_chain_empty=flip(),
        character_timeout=random.choice((Span(4, waits=1), Span(5, waits=1), Span(500, waits=1))),
        error_codes=(random.randrange(3), random.randrange(3)),
        multiplier=random.choice((1, 2, 255)),
        extensions=random.randint(1, 3),
        extended_work=up_to_waiting_time(22),
        new_ifsc=random.choice((None, None, 16, 36, 254)),
        offers_twice=flip(),
        counts_all_ifs_requests=flip(),
    )
    ics = T1 if protocol else T0
    classes = tuple(random.sample("ABC", random.randint(1, 3)))
    ics = replace(ics, classes=classes, as_used=ics.as_used | {"card": ics.as_used["card"] | {"classes": classes}})
    tuning = replace(tuning, always_chains=random.random() < 0.25)
    return ReferenceCard(ics, Design(tuning))


def _interface(random, protocol):
    interface = {
        "TA1": random.choice((None, 0x11, 0x13, 0x96, random.choice(RATES), random.choice(RATES))),
        "TB1": random.choice((0x00, None)),
        "TC1": random.choice((None, 0x00, 0xFF, random.randint(1, 30), 0xFE)),
    }
    if random.random() < 0.25:
        interface |= {"TD1": protocol, "TA2": protocol}
    if protocol == 0:
        if random.random() < 0.5:
            interface |= {"TD1": 0, "TC2": random.choice((1, 10, 255))}
        return interface
    guard_time = 11 if interface["TC1"] == 0xFF else 12 + (interface["TC1"] or 0)
    least_cwi = next(cwi for cwi in range(16) if (1 << cwi) + 11 >= guard_time)
    bwi, cwi = random.choice((0, 4, 9)), random.choice((least_cwi, max(least_cwi, 5), 15))
    return interface | {"TA3": random.choice((None, 16, 32, 254)), "TB3": bwi << 4 | cwi}
