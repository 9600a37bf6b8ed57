"""Reading the file of known failures."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from .._campaign.catalogue import at_temperatures, subcases
from .._cases.sections import SECTIONS, UNOFFICIAL
from .._ics.model import Ics
from .._input.errors import InputError, nearest
from .._input.text import read_text
from .._rules.book import rules

FORMAT = 1
_PADDING = " \t,;|\"'`[]"
_LOOKALIKES = str.maketrans("\u2010\u2011\u2013\u2014\u2212\u2018\u2019\u201c\u201d", "-----''\"\"", "\u200b\ufeff")
# Colours in a copied CI log, and the fence round a list copied from Markdown.
_DECORATION = re.compile(r"\x1b\[[\d;]*m|^```\w*$")
_FORMAT_LINE = re.compile(r"format\s*[=:]?\s*(\d{1,9})\b", re.IGNORECASE)
# What stands before an id in a list with bullets, in pytest's summary or in a spreadsheet's export.
_LEAD = re.compile(r"(?:[-*\u2022]\s+|(?:FAILED|XFAIL)\s+|sep=.$)?", re.IGNORECASE)
_NODE_ID = re.compile(r"\S+::[^\s\[]+(?:\[(?P<id>[^\]]*)\])?")
_ID = re.compile(r"(?P<number>\w[\w-]*\.\d[\w.-]*)(?:\s*\(\s*(?P<suffix>\w{1,3})\s*\))?", re.IGNORECASE)
_RULE_LEAD = re.compile(r"rules?(?=[\s,;|=\"]|:(?!:)|$)[\s,;|=:\"'`\[]*", re.IGNORECASE)
_RULE = re.compile(r"(\w+)\.\w(?:[\w-]*\w)?(?![\w-]|\.\w)")
_OUR_FAMILIES = tuple(section.first_case.lower().partition(".")[0] + "." for section in (*SECTIONS, *UNOFFICIAL))
_MOST_TEMPERATURES = 99
_HEADINGS = re.compile(
    r"(?:(?:known|sub-?case|test|case|failure|id|number|rule)s?[ _-]?)+(?:[,;:\t\"]|$)", re.IGNORECASE
)


class Entry(NamedTuple):
    name: str
    """A subcase's id or number, a test case's number, a node id or a rule's id, as it is properly spelt."""
    line: int
    remark: str
    shipped: bool
    is_subcase: bool
    """Of a shipped one. Where a card's subcase has the number of its test case, the subcase is meant."""


class KnownList(NamedTuple):
    path: Path
    entries: dict[str, Entry]
    """By name in lower case."""
    rules: dict[str, Entry]
    notices: tuple[str, ...]


def read_known_failures(path: Path, ics: Ics) -> KnownList:
    """Raises InputError."""
    text = read_text(path, "the list of known failures")
    # One list serves the runs with evidence, at whatever temperatures, and those without.
    lines = list(map(_cleaned, text.content.split("\n")))
    sweep = any("sweep." in line.lower() for line in lines)
    shipped = at_temperatures(subcases(ics.product.kind, extra=True, sweep=sweep), range(_MOST_TEMPERATURES))
    ids = {subcase.number.lower(): subcase.id(ics) for subcase in shipped}
    spellings = {name.lower(): name for subcase in shipped for name in (subcase.number, subcase.case)}
    entries: dict[str, Entry] = {}
    listed_rules: dict[str, Entry] = {}
    notices = list(text.notices)
    for line, written in enumerate(lines, start=1):
        place = f"{path}, line {line}"
        if (lead := _RULE_LEAD.match(written)) and not _is_heading(written, lead.end()):
            ruled, remark = _parse_rules(written[lead.end() :], place)
            listed_rules = {rule: Entry(rule, line, remark, True, False) for rule in ruled} | listed_rules
            continue
        names, remark = _parse(written, place)
        for number, suffix in names:
            if (number + suffix).lower() in spellings:
                # In a card's subcase the brackets are part of the number.
                number, suffix = number + suffix, ""
            key = number.lower()
            if key not in spellings and key.startswith(_OUR_FAMILIES) and "::" not in key:
                raise InputError(
                    f"{place}: there is no {ics.product.kind} subcase or test case {number}{suffix}. "
                    f"Did you mean {nearest(number + suffix, spellings.values())}?"
                )
            if suffix and ics.product.kind == "card" and key in spellings:
                raise InputError(f"{place}: {number} has no variant {suffix}. Give the id as pytest prints it.")
            if suffix and key in ids and ids[key].lower() != key + suffix.lower():
                notices.append(f"{place} has no effect: under this ICS the subcase is {ids[key]}.")
                continue
            name = spellings.get(key, number + suffix)
            entries.setdefault(name.lower(), Entry(name, line, remark, key in spellings, key in ids))
    return KnownList(path, entries, listed_rules, tuple(notices))


def _cleaned(written: str) -> str:
    rest = unicodedata.normalize("NFKC", _DECORATION.sub("", written)).translate(_LOOKALIKES).lstrip(_PADDING).rstrip()
    lead = _LEAD.match(rest)
    return rest[lead.end() if lead else 0 :].lstrip(_PADDING)


def _is_heading(line: str, start: int) -> bool:
    """As "Rules:", or "Rule;Ticket" atop a spreadsheet's export."""
    return bool(_HEADINGS.match(line)) and "." not in line[start:]


def _parse_rules(rest: str, place: str) -> tuple[list[str], str]:
    """The ids that follow the word `rule`, and the remark after them."""
    families = {rule.partition(".")[0] for rule in rules()}
    named: list[str] = []
    while not named or ((found := _RULE.match(rest)) and found[1].lower() in families):
        word = found[0] if (found := _RULE.match(rest)) else rest.partition(" ")[0]
        if word.lower() not in rules():
            raise InputError(
                f"{place}: there is no rule '{word[:60]}'. Did you mean {nearest(word[:60], rules())}? "
                "`emvl1 rules` lists them."
            )
        named.append(word.lower())
        rest = rest[len(word) :].lstrip(_PADDING + ".")
    if rest.lower().removeprefix("in ").startswith(_OUR_FAMILIES):
        # Taken for a remark, the subcase would seem to narrow the line.
        raise InputError(f"{place}: a rule is excused in every subcase. Leave the subcase out, or put # before it.")
    return named, _remark(rest)


def _parse(rest: str, place: str) -> tuple[list[tuple[str, str]], str]:
    """The numbers that begin a line, each with its suffix, and the remark that follows them."""
    if not rest or rest.startswith("#") or _HEADINGS.match(rest):
        return [], ""
    if declared := _FORMAT_LINE.match(rest):
        if int(declared[1]) > FORMAT:
            raise InputError(f"{place}: format {declared[1]} is newer than this release reads. Upgrade pytest-emvl1.")
        return [], ""
    if node := _NODE_ID.match(rest):
        inner = _ID.fullmatch(node["id"] or "")
        ours = inner and inner["number"].lower().startswith(_OUR_FAMILIES)
        # After a node id comes pytest's own cut-off message, which is no remark.
        return [_name(inner) if inner and ours else (node[0], "")], rest[node.end() :].partition("#")[2].strip()
    if (rule := _RULE.match(rest)) and rule[0].lower() in rules():
        raise InputError(f"{place}: {rule[0]} is a rule. Write `rule {rule[0]}` to excuse it in every subcase.")
    names = []
    while found := _ID.match(rest):
        names.append(_name(found))
        rest = rest[found.end() :].lstrip(_PADDING)
    if names and names[-1][0].count(".") == 1 and (digits := re.match(r"[.:/]?\s*(\d+)", rest)):
        # Taken for a remark, the digits would excuse the whole test case.
        raise InputError(f"{place}: write {names[-1][0]}.{digits[1]} for a subcase, or put # before a remark.")
    if not names:
        raise InputError(
            f"{place}: '{rest[:40]}' is not a subcase. Begin each line with an id such as 1CF.089.04, "
            "with `rule` and a rule's id, or with # for a comment."
        )
    return names, _remark(rest)


def _remark(rest: str) -> str:
    return rest.lstrip("#:- ").strip(' \t,;|"')


def _name(found: re.Match[str]) -> tuple[str, str]:
    return found["number"].rstrip(".-"), f"({found['suffix']})" if found["suffix"] else ""
