"""Reading an ICS file."""

import json
import os
from pathlib import Path

from .._input.errors import InputError
from .._input.hexadecimal import parse_hex
from .._input.toml import Table, read_toml, validate
from .._iso7816.octets import spaced
from .model import CardIcs, Ics, Product, TerminalIcs
from .transaction import Order, read_command_file, select

SCHEMA_FILE = Path(__file__).with_name("schema.json")
FORMAT = 1
MAX_AID_LENGTH = 16


def read_schema() -> Table:
    schema: Table = json.loads(SCHEMA_FILE.read_bytes())
    return schema


def load_ics(path: Path) -> Ics:
    """Raises InputError."""
    written, notices = read_toml(path, "the ICS")
    if isinstance(version := written.get("format"), int) and version > FORMAT:
        raise InputError(f"{path}: format = {version} is newer than this release reads. Upgrade pytest-emvl1.")
    tables = validate(written, read_schema(), path)
    product = Product(**tables["product"])
    other_kind = "card" if product.kind == "terminal" else "terminal"
    if other_kind in tables:
        raise InputError(
            f'{path}: product.kind is "{product.kind}", but there is a [{other_kind}] table. Change one of them.'
        )
    if product.kind not in tables:
        raise InputError(
            f"{path}: the [{product.kind}] table is missing. `emvl1 init --kind {product.kind}` writes an example."
        )
    keys = tables[product.kind]
    if product.kind == "terminal":
        lists = {key: _byte_list(keys, key, path) for key in ("extra_ta1", "extra_tc2")}
        if 0 in lists["extra_tc2"]:
            raise InputError(f"{path}: terminal.extra_tc2 holds 00, which every terminal must reject. Remove it.")
        _check_edition(keys, path)
        return TerminalIcs(path, product, tables, notices, **keys | lists)
    aid = _hex(keys["aid"], "card.aid", path)
    if keys["transaction"].strip().lower() in ("select", "reset"):
        keys["transaction"] = keys["transaction"].strip().lower()
    if len(aid) > MAX_AID_LENGTH or (keys["transaction"] == "select" and not aid):
        raise InputError(f"{path}: card.aid has {len(aid)} bytes. Give the AID to select, of 1 to 16 bytes in hex.")
    keys["aid"] = aid.hex().upper()
    commands, file_notices = _transaction(keys["transaction"], aid, path)
    values = {"aid": aid, "classes": tuple(keys["classes"]), "commands": commands}
    return CardIcs(path, product, tables, notices + file_notices, **keys | values)


def _check_edition(keys: Table, path: Path) -> None:
    """What came with EMV 4.3 is no part of an earlier ICS, which thus stays what it was in stored dossiers."""
    if keys["edition"] == "emv43":
        return
    later = {"on_cwt_timeout": ("either",), "on_bwt_timeout": ("either",), "supply_class": ("B", "C")}
    for key in (key for key, values in later.items() if keys[key] in values):
        raise InputError(
            f'{path}: terminal.{key} = "{keys[key]}" needs edition = "emv43", and the file has "{keys["edition"]}". '
            "Change one of them."
        )
    del keys["supply_class"]


def _transaction(name: str, aid: bytes, path: Path) -> tuple[tuple[Order, ...], tuple[str, ...]]:
    if name in ("select", "reset"):
        return select(aid) if name == "select" else (), ()
    if any(character < " " for character in name):
        raise InputError(
            f"{path}: card.transaction = {json.dumps(name[:200])} has a backslash that TOML reads as an escape. "
            "Write / between folders, or put the name in single quotes."
        )
    file = path.parent / name.strip().replace("\\", "/")
    if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        raise InputError(
            f'{path}: card.transaction = "{name[:200]}" is not "select" or "reset", and there is no such file beside '
            "the ICS. Check the name."
        )
    return read_command_file(file)


def _hex(text: str, key: str, path: Path) -> bytes:
    try:
        return parse_hex(text)
    except ValueError as error:
        raise InputError(f"{path}: {key}: {error}.") from None


def _byte_list(keys: Table, key: str, path: Path) -> tuple[int, ...]:
    """Read a list of hex bytes, and put it back in its proper spelling."""
    values = [_hex(text, f"terminal.{key}", path) for text in keys[key]]
    if any(len(value) != 1 for value in values):
        raise InputError(f'{path}: terminal.{key} takes one byte an entry, as ["01", "09"].')
    keys[key] = [spaced(value) for value in values]
    return tuple(value[0] for value in values)
