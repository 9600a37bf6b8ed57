"""Every rule, one module a subject. A rule that binds both sides stands once."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from ..rule import Rule

UNNAMED = "unnamed"
"""Stands for the rule in a failure that a release without a rule book recorded."""


@cache
def rules() -> dict[str, Rule]:
    """By id, in the order of the ids."""
    modules = [import_module(f".{found.name}", __name__) for found in iter_modules(__path__)]
    values = [value for module in modules for value in vars(module).values()]
    grouped = [member for value in values if isinstance(value, tuple) for member in value]
    found = {value for value in values + grouped if isinstance(value, Rule)}
    by_id = {rule.id: rule for rule in sorted(found, key=lambda rule: rule.id)}
    assert len(by_id) == len(found), "two rules have one id"
    return by_id


def rule_named(rule_id: str) -> Rule:
    """A stored finding may name a rule that this release does not know."""
    return rules().get(rule_id) or Rule(rule_id, "Another release recorded this failure.", "")
