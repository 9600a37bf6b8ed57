"""The fixtures, and their place beside others of the same names. They exist only in a run with an ICS and a bench.

A declared case always gets ours. Any other test gets the project's or another plugin's, where there is one.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

from .._cases.declaration import subcases_of
from .._cases.sections import OWN

if TYPE_CHECKING:
    from .running import Running

_PREFIX = "emvl1_"
_PURPOSES = {
    "dut": "The product's ICS, with each key as an attribute.",
    "probe": "The bench's end of the line for this subcase: its capabilities, its clock and its raw steps.",
    "card": "The card that the case plays to a terminal.",
    "loopback": "Steers the terminal's loop-back application, and knows the command that it must send next.",
    "reader": "The reader that the case plays to a card.",
    "evidence": "For the electrical and mechanical suites only: the folder that --emvl1-evidence names.",
}
"""By name, which is also that of the property of a `Run`."""
_DEFINITION = type(pytest.fixture(name="any")(lambda: None))


def is_ours(fixture: pytest.FixtureDef[object]) -> bool:
    return fixture.func.__module__ == __name__


def reads_evidence(item: pytest.Item) -> bool:
    if not isinstance(item, pytest.Function):
        return False
    definitions = item._fixtureinfo.name2fixturedefs
    asked = (name for name in ("evidence", f"{_PREFIX}evidence") if name in item.fixturenames)
    return "evidence" in _shadowed(item) or any(is_ours(one) for name in asked for one in definitions.get(name, ()))


class Fixtures:
    def __init__(self, running: "Running") -> None:
        self._running = running

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        """Of two plugins' fixtures the later would win, so a name that is taken is left alone."""
        manager = session.config.pluginmanager
        taken = set(_fixtures_of_plugins(manager))
        holder = ModuleType(__name__)
        for name, purpose in _PURPOSES.items():
            for alias in {name} - taken | {_PREFIX + name}:
                setattr(holder, alias, pytest.fixture(name=alias)(self._giving(name, purpose)))
        manager.register(holder, "emvl1-fixture-definitions")

    @pytest.hookimpl(tryfirst=True)
    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        """A fixture that a case names in vain must not be set up or parametrize it, nor may those that it needs."""
        info = metafunc.definition._fixtureinfo
        if names := _shadowed(metafunc.definition):
            unused = {name for name in names if not info.name2fixturedefs[name][-1]._autouse}
            # The copy shares its list of names with the original.
            replace(info, initialnames=tuple(n for n in info.initialnames if n not in unused)).prune_dependency_tree()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        """pytest sets up no fixture whose name has a value already, which saves a fifteenth of a campaign."""
        if isinstance(item, pytest.Function):
            item.funcargs.update(dict.fromkeys(_of_shipped_case(item)))

    def pytest_runtest_call(self, item: pytest.Item) -> None:
        if isinstance(item, pytest.Function):
            names = _of_shipped_case(item) or _shadowed(item)
            item.funcargs.update({name: getattr(self._running.current(), name) for name in names})

    def _giving(self, name: str, purpose: str) -> Callable[[], object]:
        """It does without pytest's `request`, which costs more to set up than it does."""

        def give() -> object:
            return getattr(self._running.current(), name)

        give.__doc__ = purpose
        return give


def _of_shipped_case(item: pytest.Function) -> list[str]:
    subcases = subcases_of(item.function)
    is_shipped = subcases and subcases[0].section is not OWN
    return [name for name in item._fixtureinfo.argnames if name in _PURPOSES] if is_shipped else []


def _shadowed(item: pytest.Function) -> list[str]:
    """The arguments of a declared case for which pytest would not take our fixture."""
    subcases, info = subcases_of(item.function), item._fixtureinfo
    return [
        name
        for name in (info.argnames if subcases else ())
        if name in _PURPOSES
        and name not in subcases[0].params
        and (definitions := info.name2fixturedefs.get(name))
        and not is_ours(definitions[-1])
    ]


def _fixtures_of_plugins(manager: pytest.PytestPluginManager) -> Iterator[str]:
    """A conftest.py is left out: its fixtures win anyway, and may ask for ours by the same name."""
    for name, plugin in manager.list_name_plugin():
        if not name.endswith("conftest.py"):
            holders: list[Any] = [plugin] if isinstance(plugin, ModuleType) else list(type(plugin).__mro__)
            yield from (one.name for holder in holders for one in vars(holder).values() if type(one) is _DEFINITION)
