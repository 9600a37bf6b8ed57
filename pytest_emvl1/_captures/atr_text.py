"""An ATR in words, byte by byte."""

from collections.abc import Iterator
from textwrap import fill

from .._iso7816.atr import D_BY_CODE, F_BY_CODE, GLOBAL_BYTES, Atr, rate_factors
from .._iso7816.character import TS_DIRECT, TS_INVERSE
from .._iso7816.octets import checksum, spaced
from .._rules.acceptance import Action, Ruling, rule_on

_FASTEST_MHZ = {0: 4, 1: 5, 2: 6, 3: 8, 4: 12, 5: 16, 6: 20, 9: 5, 10: 7.5, 11: 10, 12: 15, 13: 20}
_CONVENTIONS = {TS_DIRECT: "direct convention", TS_INVERSE: "inverse convention"}
_CLOCK_STOP = ("not supported", "with CLK low", "with CLK high", "with CLK low or high")
_CLASSES = ("A (5 V)", "B (3 V)", "C (1.8 V)")
_CATEGORIES = {
    0x00: "compact TLV objects, then a status",
    0x10: "a reference to a directory",
    0x80: "compact TLV objects",
}
_OBJECTS = {
    1: "country code",
    2: "issuer identification",
    3: "card service data",
    4: "initial access data",
    5: "card issuer's data",
    6: "pre-issuing data",
    7: "card capabilities",
    8: "status",
    15: "application identifier",
}
_STATUS_LENGTH = 3
_ACTIONS = {
    Action.WARM_RESET: "reject the ATR and give a warm reset",
    Action.DEACTIVATE: "reject the card and deactivate it",
}


def explain(atr: Atr) -> str:
    lines = [f"ATR  {spaced(atr.raw)}", ""]
    lines += [f"  {name:<4} {spaced(value) or '--'}  {meaning}" for name, value, meaning in _rows(atr)]
    for warm in (False, True):
        lines += ["", *_verdict(atr, rule_on(atr, warm), warm)]
    return "\n".join(lines)


def _rows(atr: Atr) -> Iterator[tuple[str, bytes, str]]:
    raw = atr.raw
    yield "TS", raw[:1], _CONVENTIONS.get(raw[0], "invalid: it must be 3B or 3F")
    if len(raw) > 1:
        yield "T0", raw[1:2], f"{_announced(raw[1], 1)}; {raw[1] & 0x0F} historical byte{'s' * (raw[1] & 0x0F != 1)}"
    for name, value in atr.interface.items():
        yield name, bytes([value]), _interface_byte(atr, name, value)
    yield from _historical(atr.historical)
    if atr.tck is not None:
        due = checksum(raw[1 : atr.announced_length - 1])
        yield "TCK", bytes([atr.tck]), "correct" if atr.tck_ok else f"wrong: it must be {due:02X}"
    if extra := raw[atr.announced_length :]:
        is_tck = len(extra) == 1 and atr.tck is None and not checksum(raw[1:])
        yield "", extra, "too long: a TCK, which T=0 alone must not have" if is_tck else "too long: not announced"
    elif (missing := atr.announced_length - len(raw)) > 0:
        yield "", b"", f"cut short: at least {missing} more byte{'s are' if missing > 1 else ' is'} announced"


def _announced(indicator: int, level: int) -> str:
    names = [f"T{letter}{level}" for bit, letter in enumerate("ABCD", start=4) if indicator >> bit & 1]
    return f"{', '.join(names)} follow{'s' * (len(names) == 1)}" if names else "no interface bytes follow"


def _interface_byte(atr: Atr, name: str, value: int) -> str:
    letter, level = name[1], int(name[2:])
    if letter == "D":
        offer = "global bytes (T=15)" if value & 0x0F == GLOBAL_BYTES else f"protocol T={value & 0x0F}"
        return f"{offer}; {_announced(value, level + 1)}"
    if level < 3:
        return _global_byte(name, value)
    protocol = atr.protocols[level - 2]
    earlier = (f"T{letter}{before}" for before in range(3, level) if atr.protocols[before - 2] == protocol)
    first = not any(one in atr.interface for one in earlier)
    match protocol if first else None, letter:
        case 1, "A":
            return f"IFSC = {value}" + ", which is reserved" * (value in (0, 0xFF))
        case 1, "B":
            bwi, cwi = divmod(value, 16)
            return f"BWI = {bwi}, CWI = {cwi}: BWT = {960 * 2**bwi + 11:,} etu at D = 1, CWT = {2**cwi + 11:,} etu"
        case 1, "C":
            return f"blocks end with {'a CRC' if value & 1 else 'an LRC'}"
        case 15, "A":
            classes = ", ".join(one for bit, one in enumerate(_CLASSES) if value >> bit & 1)
            return f"clock stop {_CLOCK_STOP[value >> 6]}; class {classes or 'not given'}"
        case 15, "B":
            return f"contact C6 is {'in proprietary use' if value & 0x80 else 'in standard use' if value else 'unused'}"
    return f"for T={protocol}, with no standard meaning"


def _global_byte(name: str, value: int) -> str:
    match name:
        case "TA1":
            f, d = F_BY_CODE.get(value >> 4), D_BY_CODE.get(value & 0x0F)
            text = f"F = {f or 'reserved'}, D = {d or 'reserved'}"
            text += f": an etu of {f / d:.5g} cycles" if f and d else ""
            return text + (f", CLK up to {_FASTEST_MHZ[value >> 4]} MHz" if f else "")
        case "TB1":
            return f"VPP of {value & 0x1F} V, which is obsolete" if value & 0x1F else "no VPP"
        case "TC1" if value == 0xFF:
            return "shortest guard time: the terminal's characters are 12 etu apart in T=0, and 11 in T=1"
        case "TC1":
            return f"extra guard time N = {value}: the terminal's characters are at least {12 + value} etu apart"
        case "TA2":
            speed = "an implicit speed" if value & 0x10 else "the speed of TA1"
            return f"specific mode: T={value & 0x0F} at {speed}; the card can{'not' * (value >> 7)} change mode"
        case "TB2":
            return f"VPP of {value / 10:g} V, which is obsolete"
    return f"WI = {value}: WWT = {960 * value:,} etu at D = 1" if value else "WI = 0, which is reserved"


def _historical(data: bytes) -> Iterator[tuple[str, bytes, str]]:
    if not data:
        return
    objects = _compact_objects(data)
    if objects is None:
        yield "hist", data, "historical bytes" + _as_text(data)
        return
    yield "hist", data[:1], f"historical bytes, as {_CATEGORIES[data[0]]}"
    for value, meaning in objects:
        yield "", value, meaning


def _compact_objects(data: bytes) -> list[tuple[bytes, str]] | None:
    """None unless the historical bytes are laid out as their first announces."""
    if data[0] == 0x10:
        return [(data[1:], "the reference")] if len(data) == 2 else None
    if data[0] not in _CATEGORIES or (data[0] == 0 and len(data) <= _STATUS_LENGTH):
        return None
    body, status = (data[1:], b"") if data[0] else (data[1:-_STATUS_LENGTH], data[-_STATUS_LENGTH:])
    objects = []
    while body:
        tag, length = divmod(body[0], 16)
        if length >= len(body):
            return None
        objects.append((body[: length + 1], _OBJECTS.get(tag, f"tag {tag:X}") + _as_text(body[1 : length + 1])))
        body = body[length + 1 :]
    return objects + [(status, "life cycle and status")] * bool(status)


def _as_text(data: bytes) -> str:
    text = "".join(chr(value) if 0x20 <= value < 0x7F else "." for value in data)
    return f', as text "{text}"' if sum(map(str.isalnum, text)) > max(2, len(data) / 2) else ""


def _verdict(atr: Atr, ruling: Ruling, warm: bool) -> Iterator[str]:
    opening = f"After a {'warm' if warm else 'cold'} reset an EMV terminal must"
    current = rule_on(atr, warm, "emv43")
    later = [one for one in current.objections if one not in ruling.objections]
    if ruling.action is Action.ACCEPT:
        yield f"{opening} accept the ATR{', unless it follows EMV 4.3' * bool(later)}."
        reasons = list(_consequences(atr, warm))
    else:
        yield f"{opening} {_ACTIONS[ruling.action]}{'' if ruling.binding else ', unless its ICS says otherwise'}."
        reasons = [
            f"{one.cited(warm)}." + (f" This does not hold for a terminal if {one.unless}." if one.unless else "")
            for one in ruling.objections
        ]
    reasons += [
        f"EMV 4.3 rejects it: {one.cited(warm)}. Such a terminal must {_ACTIONS[current.action]}." for one in later
    ]
    for reason in reasons:
        yield fill(reason[0].upper() + reason[1:], 110, initial_indent="  - ", subsequent_indent="    ")


def _consequences(atr: Atr, warm: bool) -> Iterator[str]:
    values, protocol = atr.interface, atr.protocols[0]
    ta1 = values.get("TA1", 0x11)
    f, d = (rate_factors(ta1) if atr.specific_mode else None) or (372, 1)
    edition = "EMV2000" if rule_on(atr, warm, "emv43").objections else "EMV"
    session = f"The session goes on in T={protocol}, with F = {f} and D = {d}."
    yield f"Every byte has a value that {edition} allows. {session}"
    if ta1 != 0x11 and not atr.specific_mode:
        yield f"Without TA2, TA1 is only an offer. A terminal with PPS may take it up (1CE.{7 + warm:03})."
    if d > 1:
        yield f"D = {d} came with EMV2000 (1CE.{5 + warm:03}). An EMV96 terminal need not support it."
    if warm and values.get("TB1") != 0:
        yield "In a warm ATR, TB1 may have any value or be absent. The terminal generates no VPP (1CE.024)."
    if len(atr.raw) > 33:
        yield "The ATR is longer than the 33 bytes of ISO/IEC 7816-3. No test case covers that: a terminal may refuse."
