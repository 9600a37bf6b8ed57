"""Value change dumps, from analysers and simulators."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._input.errors import InputError
from .signals import Capture, Chunk, edges_of, left_out_notice

_BLOCK_CHARACTERS = 1 << 19
_LONGEST_HEADER = 1 << 24
_LONGEST_LINE = 1 << 20
_LONGEST_TIME = 19
_UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_HEADER_END = re.compile(r"\$enddefinitions\s+\$end", re.IGNORECASE)
_DECLARATION = re.compile(r"(?<!\S)\$(\w+)\s(.*?)(?<!\S)\$end(?!\S)", re.DOTALL)
_OWN_DUMP = re.compile(r"pytest-emvl1 trace\. CLK is (?:taken as )?([1-9]\d{0,11}) Hz")
_OWN_ACCURACY = re.compile(r"Intervals are accurate to (\d{1,6}) cycles")
_COMMENT = re.compile(r"\$comment\s.*?\$end", re.DOTALL)
# A vector of one bit becomes a scalar. So do wider ones, reals and strings, but nobody asks for their codes.
_VECTOR = re.compile(r"(?<!\S)(?:[bB]\S*(\S)|[rRsS]\S+)\s+(\S+)")
_VECTOR_LETTERS = np.frombuffer(b"bBrRsS", np.uint8)
_LOW, _HIGH, _TIME, _KEYWORD = range(1, 5)
_KINDS = np.zeros(256, np.uint8)
# An undriven contact is pulled up.
for _letters, _kind in ((b"0xXlLuUwW-", _LOW), (b"1zZhH", _HIGH), (b"#", _TIME), (b"$", _KEYWORD)):
    _KINDS[list(_letters)] = _kind

Integers = NDArray[np.int64]


class _Changes(NamedTuple):
    ticks: Integers
    codes: Integers
    high: NDArray[np.bool_]
    first_tick: int | None
    last_tick: int


def open_vcd(path: Path, encoding: str) -> Capture:
    header = _read_header(path, encoding)
    tick, variables, wide = _declarations(path, header)

    def read(indices: Sequence[int]) -> Iterator[Chunk]:
        codes = [_code(list(variables)[index]) for index in indices]
        return _chunks(_changes(path, encoding, header), codes, tick)

    notices = (left_out_notice(path, wide, "they are not single bits"),) if wide else ()
    capture = Capture(str(path), "value change dump", list(variables.values()), read, tick, False, notices)
    if not (own := _OWN_DUMP.search(header)):
        return capture
    stated = _OWN_ACCURACY.search(header)
    return capture._replace(sampled=True, clock_hz=float(own[1]), accuracy=int(stated[1]) if stated else None)


def _read_header(path: Path, encoding: str) -> str:
    text = ""
    with path.open(encoding=encoding, errors="replace") as file:
        while len(text) < _LONGEST_HEADER and (more := file.read(_BLOCK_CHARACTERS)):
            text += more
            if end := _HEADER_END.search(text, max(0, len(text) - len(more) - 100)):
                return text[: end.end()]
    if len(text) >= _LONGEST_HEADER:
        raise InputError(f"{path}: its definitions may take {_LONGEST_HEADER >> 20} MiB at most. Dump fewer signals.")
    raise InputError(f"{path}: the file is truncated before $enddefinitions. Copy or export it again.")


def _declarations(path: Path, header: str) -> tuple[float, dict[str, str], list[str]]:
    """The seconds in a tick, the names of the one-bit variables by their codes, and those of the others."""
    tick, scopes, wide = None, [], []
    found: dict[str, tuple[str, str]] = {}
    for keyword, body in _DECLARATION.findall(header.replace("\ufeff", " ")):
        words = body.split()
        match keyword.lower():
            case "timescale":
                scale = re.fullmatch(r"(\d{1,9}(?:[.,]\d+)?)(\w+)", "".join(words).lower())
                tick = float(scale[1].replace(",", ".")) * _UNITS.get(scale[2], 0) if scale else None
            case "scope":
                scopes.append("".join(words[1:]))
            case "upscope":
                del scopes[-1:]
            case "var" if len(words) > 3 and words[1] == "1" and words[0].lower() not in ("real", "string", "event"):
                found.setdefault(words[2], (".".join(scopes), " ".join(words[3:])))
            case "var":
                wide += words[3:4]
    if not tick:
        raise InputError(f"{path}: it has no usable $timescale. Add one, as in: $timescale 10 ns $end")
    if not found:
        raise InputError(f"{path}: it declares no one-bit signal. Dump each contact as a wire of its own.")
    uses = Counter(name for _, name in found.values())
    names = {code: name if uses[name] == 1 else f"{scope}.{name}" for code, (scope, name) in found.items()}
    return tick, names, wide


def _blocks(path: Path, encoding: str, header: str) -> Iterator[tuple[int, str]]:
    """Whole lines with no comment left open, and the number of the first."""
    line = header.count("\n") + 1
    with path.open(encoding=encoding, errors="replace") as file:
        file.read(len(header))
        while text := file.read(_BLOCK_CHARACTERS):
            rest = file.readline(_LONGEST_LINE)
            while text.rfind("$comment") > (text + rest).rfind("$end") and (more := file.readline(_LONGEST_LINE)):
                rest += more
                if len(rest) >= _LONGEST_LINE:
                    break
            if len(rest) >= _LONGEST_LINE:
                raise InputError(f"{path}, line {line}: a line or comment after this is over 1 MiB. Export it again.")
            text += rest
            yield line, text
            line += text.count("\n")


def _changes(path: Path, encoding: str, header: str) -> Iterator[_Changes]:
    now = 0
    for line, text in _blocks(path, encoding, header):
        try:
            changes = _parse(_COMMENT.sub(" ", text) if "$comment" in text else text, now)
        except ValueError as error:
            word, cause = error.args
            places = [match.start() for match in re.finditer(rf"(?<!\S){re.escape(word)}(?!\S)", text)]
            line += text.count("\n", 0, places[-1] if places else 0)
            if text.endswith(word):
                raise InputError(
                    f"{path}, line {line}: the file is truncated, in {word[:30]!r}. Copy it again, or delete that line."
                ) from None
            raise InputError(
                f"{path}, line {line}: {word[:30]!r} {cause}. Export it again, or mend that line."
            ) from None
        now = changes.last_tick
        yield changes


def _parse(text: str, now: int, vectors: bool = True) -> _Changes:
    """Raises ValueError with a word and what is wrong with it."""
    raw = np.frombuffer(b" " + text.replace("\xa0", " ").encode("ascii", "replace") + b" ", np.uint8)
    bounds = np.flatnonzero(np.diff(raw > ord(" "))) + 1
    starts, lengths = bounds[::2], bounds[1::2] - bounds[::2]
    if vectors and np.isin(raw[starts], _VECTOR_LETTERS).any():
        return _parse(_VECTOR.sub(lambda match: (match[1] or "x") + match[2], text), now, vectors=False)

    def refuse(wrong: NDArray[np.bool_], among: NDArray[np.bool_] | slice, cause: str) -> None:
        if wrong.any():
            start, length = starts[among][wrong][0], lengths[among][wrong][0]
            raise ValueError(text[start - 1 : start - 1 + length], cause)

    kinds = _KINDS[raw[starts]]
    refuse((kinds == 0) | (lengths < 2), slice(None), "is neither a time nor a value change")
    is_time, is_value = kinds == _TIME, kinds <= _HIGH
    ticks, largest = _numbers(raw - np.uint8(ord("0")), starts[is_time] + 1, lengths[is_time] - 1, 10)
    refuse((largest > 9) | (lengths[is_time] > _LONGEST_TIME), is_time, "is not a whole number of ticks")
    timeline = np.concatenate(([now], ticks))
    refuse(np.diff(timeline) < 0, is_time, "goes back in time")
    codes, _ = _numbers(raw, starts[is_value] + 1, lengths[is_value] - 1, 128)
    first_tick = int(ticks[0]) if len(ticks) else None
    return _Changes(
        timeline[np.cumsum(is_time)[is_value]], codes, kinds[is_value] == _HIGH, first_tick, int(timeline[-1])
    )


def _numbers(digits: NDArray[np.uint8], starts: Integers, lengths: Integers, base: int) -> tuple[Integers, Integers]:
    """The words read as numbers, and the largest digit of each."""
    values, largest = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int64)
    ends = starts + lengths
    for place in range(min(int(lengths.max(initial=0)), _LONGEST_TIME), 0, -1):
        digit = digits[np.maximum(ends - place, 0)] * (lengths >= place)
        values *= base
        values += digit
        np.maximum(largest, digit, out=largest)
    return values, largest


def _code(name: str) -> int:
    raw = np.frombuffer(name.encode("ascii", "replace"), np.uint8)
    return int(_numbers(raw, np.array([0]), np.array([len(raw)]), 128)[0][0])


def _chunks(blocks: Iterator[_Changes], codes: list[int], tick: float) -> Iterator[Chunk]:
    levels = [False] * len(codes)
    start: int | None = None
    for block in blocks:
        opening = start is None
        if start is None:
            start = block.first_tick or 0
        edges = []
        for place, code in enumerate(codes):
            own = block.codes == code
            high, ticks = block.high[own], block.ticks[own]
            if opening and (initial := int(np.searchsorted(ticks, start, "right"))):
                levels[place], high, ticks = bool(high[initial - 1]), high[initial:], ticks[initial:]
            edges.append(edges_of(high, ticks * tick, levels[place]))
            levels[place] = edges[-1].last
        yield Chunk(start * tick, block.last_tick * tick, edges)
        start = block.last_tick
