"""SWEEP.301 and SWEEP.302: the structure of the ATR, and every value of its characters."""

from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from pytest_emvl1 import Card, Loopback, build_atr, case, command_of_length, header, i_block, subcase

T0 = {"TB1": 0x00, "TC1": 0x00}
T1 = T0 | {"TD1": 1, "TD2": 1, "TA3": 0x20, "TB3": 0x01}
# What each character holds when it is there. Those of the fourth group agree with the third.
USUAL = {"TA1": 0x11, "TB1": 0, "TC1": 0, "TB2": 0, "TC2": 0x0A, "TD2": 1, "TD3": 1}
USUAL |= {f"T{letter}{level}": value for level in (3, 4) for letter, value in zip("ABC", (0x20, 0x01, 0), strict=True)}
HISTORICAL = bytes(range(0x41, 0x50))
EVERY_VALUE = range(256)
Maker = Callable[[int], bytes]
Proof = Callable[[Card, Loopback], None]


def group(level: int, presence: int, protocol: int) -> dict[str, int]:
    """The characters that the high half of T0 or a TD announces. A TD among them offers T=1 and announces TB."""
    values = USUAL | {"TA2": 0x80 | protocol, "TD1": protocol}
    return {
        name: values[name] for bit, letter in enumerate("ABCD") if presence >> bit & 1 for name in [f"T{letter}{level}"]
    }


def completed(interface: dict[str, int]) -> dict[str, int]:
    """With what T=1 needs, where the last group that is there leads to it."""
    return interface | {"TB3": 0x01} if "TD2" in interface else interface


def structures(protocol: int) -> Iterator[dict[str, int]]:
    lead_in = T0 | {"TD1": protocol}
    t1_tail = {"TD2": 1, "TB3": 0x01} if protocol else {}
    for presence in range(16):
        first = group(1, presence, protocol)
        if "TD1" in first or not protocol:
            yield first | (t1_tail if "TD1" in first else {})
        yield completed(lead_in | group(2, presence, protocol))
        yield lead_in | {"TD2": 1} | group(3, presence, protocol)
        if presence < 8:
            for third in (0b1010, 0b1111):
                yield lead_in | {"TD2": 1} | group(3, third, protocol) | group(4, presence, protocol)


def opens(card: Card, loopback: Loopback) -> None:
    """The terminal's first message shows its protocol, speed, convention and guard time. In T=1 that is behind us."""
    if card.protocol == 0:
        card.expect(header(loopback.command))


def uses_ifsc(card: Card, loopback: Loopback) -> None:
    card.expect_command(loopback.steer(command_of_length(card.ifsc + 1)))


def uses_waiting_times(card: Card, loopback: Loopback) -> None:
    card.expect_command(loopback.command)
    if card.protocol == 1:
        card.send(i_block(loopback.response()), after=card.timing.longest_bwt(), gaps={2: card.timing.longest_cwt})
    else:
        card.offer(loopback.response(), after=card.timing.longest_wwt)
    card.expect_command(loopback.command)


def play(card: Card, loopback: Loopback, atr: bytes, prove: Proof = opens, also_warm: bool = True) -> None:
    if card.start_any(atr, warm=False):
        prove(card, loopback)
    if also_warm and card.start_any(atr, warm=True):
        opens(card, loopback)


@case(
    "SWEEP.301",
    "Which characters the ATR has",
    [
        subcase(
            f"{protocol}{y}",
            f"T={protocol}, {count} historical bytes",
            protocol=protocol,
            count=count,
            markers=f"t{protocol}",
        )
        for protocol in (0, 1)
        for y, count in enumerate((0, 15))
    ],
    markers="atr cold warm emv96 emv2000 emv43",
)
def test_structures(card: Card, loopback: Loopback, protocol: int, count: int) -> None:
    """Every choice of characters in each of the four groups, after a cold and after a warm reset. The terminal must
    accept or reject each ATR as EMV 4.3 Book 1 §8.3 says.
    """
    for interface in structures(protocol):
        with card.member(" ".join(sorted(interface, key=lambda name: name[::-1])) or "no interface character"):
            play(card, loopback, build_atr(interface, HISTORICAL[:count]))


def with_value(name: str, others: dict[str, int]) -> Maker:
    return lambda value: build_atr(others | {name: value})


def with_td1(value: int) -> bytes:
    return build_atr(completed(T0 | {"TD1": value} | group(2, value >> 4, value & 0x0F)))


def with_td2(protocol: int) -> Maker:
    return lambda value: build_atr(T0 | {"TD1": protocol, "TD2": value} | group(3, value >> 4, protocol))


class Character(NamedTuple):
    name: str
    where: str
    make: Maker
    warm: Container[int] = EVERY_VALUE
    """The values that follow a warm reset too."""
    prove: Proof = opens
    """Shows that the terminal uses the value."""
    values: range = EVERY_VALUE


def near(*values: int) -> set[int]:
    """These, and what a wrong bit makes of them."""
    return {value ^ bit for value in values for bit in (0, *(1 << shift for shift in range(8)))}


CHARACTERS = [
    Character("TS", "", lambda value: bytes([value]) + build_atr(T0)[1:], near(0x3B, 0x3F)),
    Character("TA1", "in specific mode", with_value("TA1", T0 | {"TD1": 0, "TA2": 0x80})),
    Character("TA1", "in negotiable mode", with_value("TA1", T0), near(0x11)),
    Character("TB1", "", with_value("TB1", T0)),
    Character("TC1", "in T=0", with_value("TC1", T0), near(0x00, 0xFF)),
    Character("TC1", "in T=1", with_value("TC1", T1 | {"TB3": 0x05})),
    Character("TD1", "", with_td1),
    Character("TA2", "", with_value("TA2", T0 | {"TD1": 0})),
    Character("TB2", "", with_value("TB2", T0 | {"TD1": 0}), near(0x00)),
    Character("TC2", "", with_value("TC2", T0 | {"TD1": 0}), prove=uses_waiting_times),
    Character("TD2", "after T=0", with_td2(0), near(0x31, 0x0E)),
    Character("TD2", "after T=1", with_td2(1)),
    Character("TA3", "", with_value("TA3", T1), {*range(0x12), *near(0xFF)}, uses_ifsc),
    Character("TB3", "", with_value("TB3", T1), prove=uses_waiting_times),
    Character("TC3", "", with_value("TC3", T1)),
    Character("TCK", "", lambda value: build_atr(T1)[:-1] + bytes([value]), near(build_atr(T1)[-1])),
    Character("TB3", "with TC1 = FF", with_value("TB3", T1 | {"TC1": 0xFF}), values=range(16)),
]


@case(
    "SWEEP.302",
    "Every value of a character of the ATR",
    [subcase(y, f"{one.name} {one.where}".strip(), character=one) for y, one in enumerate(CHARACTERS)],
    markers="atr cold warm emv96 emv2000 emv43",
)
def test_values(card: Card, loopback: Loopback, character: Character) -> None:
    """All 256 values after a cold reset. After a warm one, all of a character whose value decides on the ATR, and
    of the others those near a limit. The terminal must accept or reject each ATR as EMV 4.3 Book 1 §8.3 and its
    ICS say, and use what it has accepted.
    """
    for value in character.values:
        with card.member(character.name, value):
            is_proved = character.prove is not uses_ifsc or value % 32 in (0, 16, 30)
            play(
                card, loopback, character.make(value), character.prove if is_proved else opens, value in character.warm
            )
