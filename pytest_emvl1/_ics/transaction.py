"""The commands that a card is given: a SELECT, none, or those of a command file."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from .._input.errors import InputError
from .._input.hexadecimal import parse_hex
from .._input.text import read_text
from .._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, parse_command
from .._iso7816.pps import PPSS

MAX_FILE_BYTES = 256 * 1024
MAX_COMMANDS = 1_000
_SELECT_BY_NAME = bytes.fromhex("00 A4 04 00")
_COMMAND = re.compile(r"T[\s=]*(?:0[\s_-]*(IN|OUT)|1)[\s:;,=]+(.*)", re.IGNORECASE)
_BRACKETED = re.compile(r"([^\[\]]*)\[([^\[\]]*)\][^\[\]]*")
_HEX_LINE = re.compile(r"[\s\[\]0-9a-f]+", re.IGNORECASE)
_FORMS = "Begin each command with T0 IN :, T0 OUT : or T1 :, and each comment with //."
_WRAPPED = " If the next line is part of this command, join the two."
_EXTENDED_HEADER_LENGTH = 7


class Order(NamedTuple):
    """One command of the transaction."""

    protocol: int
    data: bytes
    """In T=0 the header and any data for the card; in T=1 the APDU."""
    place: str
    """Where the user wrote it, for messages."""
    outgoing: bool = False
    """In T=0: P3 counts bytes that the card sends."""
    fetches: bool = True
    """In T=0: the reader follows 61 with GET RESPONSE, since the transaction has none of its own next."""


def select(aid: bytes) -> tuple[Order, ...]:
    command = _SELECT_BY_NAME + bytes([len(aid)]) + aid
    return Order(0, command, "SELECT of card.aid"), Order(1, command + b"\0", "SELECT of card.aid")


def read_command_file(path: Path) -> tuple[tuple[Order, ...], tuple[str, ...]]:
    """The commands, and what had to be assumed about the file. Raises InputError."""
    text, notices = read_text(path, "the command file that card.transaction names", MAX_FILE_BYTES)
    orders = []
    for (number, line), (_, following) in pairwise([*_lines(text), (0, "")]):
        try:
            orders.append(_order(line, f"{path.name}, line {number}"))
        except ValueError as error:
            is_wrapped = _COMMAND.match(line + " ") and _HEX_LINE.fullmatch(following)
            raise InputError(f"{path}, line {number}: {error}{_WRAPPED if is_wrapped else ''}") from None
        if len(orders) > MAX_COMMANDS:
            raise InputError(f"{path}, line {number}: a transaction has {MAX_COMMANDS:,} commands at most. Shorten it.")
    if not orders:
        raise InputError(f'{path}: there is no command in this file. Add one, or set card.transaction = "reset".')
    t0 = [order for order in orders if order.protocol == 0]
    followed = {order for order, after in pairwise(t0) if after.data[1] == GET_RESPONSE[1]}
    return tuple(order._replace(fetches=order not in followed) for order in orders), notices


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """What is not comment, with the number that an editor gives its line."""
    for number, line in enumerate(text.split("\n"), start=1):
        # Pasted text brings full-width forms, invisible marks and other line breaks, which end a comment too.
        visible = "".join(char for char in line if unicodedata.category(char) != "Cf")
        for part in unicodedata.normalize("NFKC", visible).splitlines():
            if written := part.partition("//")[0].strip():
                yield number, written


def _order(line: str, place: str) -> Order:
    match = _COMMAND.fullmatch(line + " ")
    if not match:
        raise ValueError(f"cannot read {line[:60]!r}. {_FORMS}")
    try:
        data = parse_hex(match[2])
    except ValueError as error:
        raise ValueError(f"{error}. Only a comment may follow the bytes, after //.") from None
    if not match[1]:
        _check_brackets(match[2])
        _check_apdu(data)
        return Order(1, data, place)
    outgoing = match[1].upper() == "OUT"
    _check_tpdu(data, outgoing)
    return Order(0, data, place, outgoing)


def _check_tpdu(data: bytes, outgoing: bool) -> None:
    if len(data) < HEADER_LENGTH:
        raise ValueError(f"a T=0 command begins with five bytes, and this has {len(data)}. Write CLA INS P1 P2 P3.")
    if data[0] == PPSS:
        raise ValueError("CLA = FF begins a PPS request, so no card takes it. Use the command's own class.")
    if data[1] >> 4 in (0x6, 0x9):
        raise ValueError(f"T=0 cannot carry INS = {data[1]:02X}, which reads as a status. Use another command.")
    announced, given = data[HEADER_LENGTH - 1], len(data) - HEADER_LENGTH
    if outgoing and given:
        raise ValueError("T0 OUT takes the five bytes of a header alone. Write T0 IN to send data to the card.")
    if not outgoing and given != announced:
        cure = "Correct P3 or the data, and leave Le out" if given else "Add the data, or write T0 OUT to read some"
        raise ValueError(f"P3 = {announced:02X} announces {announced} bytes of data and {given} follow. {cure}.")


def _check_brackets(written: str) -> None:
    """An Lc that is wrong by one still makes an APDU, with Le taken for data or data for Le."""
    if match := _BRACKETED.fullmatch(written):
        head, data = map(parse_hex, match.groups())
        has_lc = len(head) == (_EXTENDED_HEADER_LENGTH if head[4:5] == b"\0" else HEADER_LENGTH)
        if has_lc and (announced := int.from_bytes(head[4:])) != len(data):
            raise ValueError(
                f"Lc announces {announced} bytes of data and the brackets hold {len(data)}. "
                "Correct Lc, or put the data alone in them."
            )


def _check_apdu(data: bytes) -> None:
    body = data[4:]
    if len(body) >= 3 and body[0] == 0:
        announced, given = int.from_bytes(body[1:3]), len(body) - 3
        if given and (announced == 0 or given - announced not in (0, 2)):
            raise ValueError(f"the extended Lc announces {announced} bytes of data and {given} follow. Correct it.")
        return
    try:
        parse_command(data)
    except ValueError as error:
        raise ValueError(f"{error}. Write CLA INS P1 P2, then Lc with the data if any, then Le if any.") from None
