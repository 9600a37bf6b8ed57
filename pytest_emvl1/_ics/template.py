"""A commented ICS to start from, written out of the schema."""

import json
from textwrap import wrap

from .._input.toml import Table
from .load import FORMAT, read_schema
from .model import CAVEATS


def ics_template(kind: str, **chosen: str | None) -> str:
    """`chosen` gives some keys another value than their first."""
    tables = read_schema()["properties"]
    lines = [f"# Implementation Conformance Statement of a {kind}, for pytest-emvl1.", f"format = {FORMAT}"]
    lines += [line for value in chosen.values() if value in CAVEATS for line in _comment(CAVEATS[value])]
    for name in ("product", kind):
        lines += ["", *_comment(tables[name]["description"]), f"[{name}]"]
        for key, schema in tables[name]["properties"].items():
            if key == "supply_class" and chosen.get("edition") != "emv43":
                continue
            if name == kind:
                lines += ["", *_comment(_explanation(schema))]
            lines.append(f"{key} = {json.dumps(kind if key == 'kind' else chosen.get(key) or _first_value(schema))}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _explanation(schema: Table) -> str:
    choices = " or ".join(json.dumps(choice) for choice in schema.get("enum", ()))
    return f"{schema['description']} Either {choices}." if " or " in choices else str(schema["description"])


def _first_value(schema: Table) -> object:
    if "examples" in schema:
        return schema["examples"][0]
    return schema["default"] if "default" in schema else schema["enum"][0]
