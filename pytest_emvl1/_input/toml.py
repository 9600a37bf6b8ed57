"""TOML files checked against a JSON Schema, with messages that name the key and the cure."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import fastjsonschema

from .errors import InputError, nearest
from .text import read_text

Table = dict[str, Any]

MAX_TOML_BYTES = 256 * 1024
MAX_NESTING = 32

_TYPE_NAMES = {
    "array": "a list in square brackets",
    "boolean": "true or false, without quotes",
    "integer": "a whole number, without quotes",
    "number": "a number with a decimal point, without quotes",
    "object": "a table",
    "string": "text in quotes",
}
_BOOLEAN_VALUE = re.compile(r"^([\w \t-]+=[ \t]*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_CURLY_VALUE = re.compile(r'^([\w \t-]+=[ \t]*)[“”„]([^"\n]*?)[“”]', re.MULTILINE)
_WIDE_SPACE_BEFORE_VALUE = re.compile(r"^[^\"'#\n]*\xa0[^\"'#\n]*", re.MULTILINE)
# tomllib takes quadratic time over a long dotted key.
_DEEP_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' \t-]*+\.){{{MAX_NESTING}}}""", re.MULTILINE)


class Document(NamedTuple):
    table: Table
    notices: tuple[str, ...]


def read_toml(path: Path, what: str) -> Document:
    """Parse a TOML file, forgiving what editors do to it: `True`, curly quotes, no-break spaces."""
    text, notices = read_text(path, what, MAX_TOML_BYTES)
    text = _WIDE_SPACE_BEFORE_VALUE.sub(lambda match: match[0].replace("\xa0", " "), text)
    text = _BOOLEAN_VALUE.sub(lambda match: match[1] + match[2].lower(), text)
    text = _CURLY_VALUE.sub(r'\1"\2"', text)
    too_deep = InputError(f"{path}: {what} may nest {MAX_NESTING} levels at most. Check that this is the right file.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError("\n".join((_syntax_message(path, text, str(error)), *notices))) from None
    if _is_deeper(table, MAX_NESTING):
        raise too_deep
    return Document(table, notices)


def validate(table: Table, schema: Table, path: Path) -> Table:
    """Return the table with keys and choices in the schema's spelling, and defaults filled in."""
    try:
        valid: Table = fastjsonschema.validate(schema, _respell(table, schema, path))
    except fastjsonschema.JsonSchemaValueException as error:
        raise InputError(f"{path}: {_schema_message(error, schema)}") from None
    return valid


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(child, levels - 1) for child in children)


def _syntax_message(path: Path, text: str, error: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", error)
    if not place:
        return f"{path}: this is not valid TOML: {error}. Check that every quote and bracket is closed."
    line = text.split("\n")[int(place[1]) - 1].strip()[:80]
    if "overwrite" in error or "twice" in error:
        cure = "Give each key and table once."
    elif "\\" in line:
        cure = "Put text with backslashes in single quotes."
    else:
        cure = 'Write key = value, with text in "quotes", numbers like 2000 or 0.5, and true or false.'
    return f"{path}, line {place[1]}: cannot read {line!r}: {error[: place.start()].lower()}. {cure}"


def _folded(word: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word)).lower()


def _respell(value: Any, schema: Table, path: Path) -> Any:
    """Letter case, spaces and hyphens make no difference in a key or in a choice."""
    if isinstance(value, dict):
        properties = schema.get("properties", {})
        spellings = {_folded(key): key for key in properties}
        table: Table = {}
        for written, child in value.items():
            key = spellings.get(_folded(written)) or written
            if key in table:
                raise InputError(f"{path}: {key} is given twice, once as {written}. Keep one.")
            child_schema = properties.get(key) or schema.get("additionalProperties") or {}
            table[key] = _respell(child, child_schema if isinstance(child_schema, dict) else {}, path)
        return table
    if isinstance(value, list):
        return [_respell(child, schema.get("items", {}), path) for child in value]
    if isinstance(value, str):
        return next((choice for choice in schema.get("enum", ()) if _folded(str(choice)) == _folded(value)), value)
    return value


def _schema_message(error: Any, schema: Table) -> str:
    place = error.name.removeprefix("data").removeprefix(".")
    prefix = f"{place}." if place else ""
    definition = error.definition
    if error.rule in ("additionalProperties", "required"):
        known = definition.get("properties", {})
        # A missing key is most often a misspelt one, so look for that first.
        for key in error.value:
            if key not in known and definition.get("additionalProperties") is False:
                return f"unknown key {prefix}{key}. {_key_cure(key, known, schema)}"
        missing = next(key for key in definition["required"] if key not in error.value)
        return f"{prefix}{missing} is missing. Add it{_hint(known.get(missing, {}))}."
    shown = f"{place} = {json.dumps(error.value, default=str, ensure_ascii=False)[:60]}"
    if error.rule == "enum":
        choices = [json.dumps(choice) for choice in definition["enum"]]
        guess = nearest(str(error.value), choices)
        return f"{shown} is not valid. Did you mean {guess}? Choose from {', '.join(choices)}."
    if error.rule == "type":
        kinds = definition["type"] if isinstance(definition["type"], list) else [definition["type"]]
        return f"{shown} is not valid. It must be {' or '.join(_TYPE_NAMES[kind] for kind in kinds)}."
    return f"{shown} is not valid. It {error.message.removeprefix(error.name).strip()}."


def _key_cure(key: str, known: Table, schema: Table) -> str:
    for name, table in schema.get("properties", {}).items():
        if key in table.get("properties", ()):
            return f"It belongs under [{name}]."
    return f"Did you mean {nearest(key, known)}?"


def _hint(schema: Table) -> str:
    if "enum" in schema:
        return ": " + " or ".join(json.dumps(choice) for choice in schema["enum"])
    return " as a table in square brackets" if schema.get("type") == "object" else ""
