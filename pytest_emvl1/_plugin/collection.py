"""Turning cases into pytest items, and selecting among them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pytest

from .._campaign import catalogue
from .._campaign.catalogue import SUITES, at_temperatures, further_temperatures, is_in_edition, matches, suite_folders
from .._cases.declaration import subcases_of
from .._cases.subcase import Subcase
from .._input.errors import InputError, nearest
from .settings import Settings

SUBCASE_ARGUMENT = "emvl1_subcase"
_KEYWORDS = ("and", "or", "not")


def check_marker_names(config: pytest.Config) -> None:
    """pytest takes an unknown name in -m as false, so `not optinal` would select everything."""
    known = {re.split(r"[:(]", line)[0].strip() for line in config.getini("markers")}
    # Arguments of a marker, as in `slow(level=2)`, are not names.
    expression = re.sub(r"\([^()]*=[^()]*\)", "", config.option.markexpr or "")
    for name in re.findall(r"[^\s()]+", expression):
        if name not in known and name not in _KEYWORDS:
            raise InputError(
                f"-m: there is no marker '{name}'. Did you mean '{nearest(name, [*known, *_KEYWORDS])}'? "
                "`pytest --markers` lists them."
            )


def declared_subcase(item: pytest.Item) -> Subcase | None:
    callspec = getattr(item, "callspec", None)
    subcase: Subcase | None = callspec.params.get(SUBCASE_ARGUMENT) if callspec else None
    return subcase


class Collection:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        shipped = {folder for kind in catalogue.SUITE_BY_KIND for folder in suite_folders(kind, True, True)}
        wanted = suite_folders(settings.ics.product.kind, settings.extra, settings.sweep)
        self._unwanted = {folder.name for folder in shipped.difference(wanted)}
        self._temperatures = further_temperatures(settings.evidence)

    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        return self._is_unwanted(collection_path) or None

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makeitem(self, collector: pytest.Collector, obj: object) -> list[pytest.Item] | None:
        """Make no item of a case that is not selected, or that was named by its path in the other suite."""
        if not (callable(obj) and subcases_of(obj)):
            return None
        unwanted = any(map(self._is_unwanted, collector.path.parents))
        return [] if unwanted or not self._selected(obj) else None

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if subcases := self._selected(metafunc.function):
            names = list(subcases[0].params)
            marks = {name: getattr(pytest.mark, name) for name in {one for each in subcases for one in each.markers}}
            metafunc.fixturenames.append(SUBCASE_ARGUMENT)
            metafunc.parametrize(
                [SUBCASE_ARGUMENT, *names],
                [
                    pytest.param(
                        subcase,
                        *(subcase.params[name] for name in names),
                        id=subcase.id(self._settings.ics),
                        marks=[marks[name] for name in subcase.markers],
                    )
                    for subcase in subcases
                ],
            )

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        subcases = {item: declared_subcase(item) for item in items}
        if self._settings.cases:
            config.hook.pytest_deselected(items=[item for item in items if not subcases[item]])
            items[:] = [item for item in items if subcases[item]]
            if not hasattr(config, "workerinput"):
                self._check_prefixes(item.nodeid for item in items)
        # The official subcases run in the order of their numbers, in the places that they hold together.
        numbers = {item: subcase.number for item, subcase in subcases.items() if subcase and subcase.official}
        in_order = iter(sorted(numbers, key=numbers.__getitem__))
        items[:] = [next(in_order) if item in numbers else item for item in items]

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """pytest would look on the disk for each subcase's source, which is that of its case."""
        places: dict[object, tuple[str, int | None]] = {}
        for item in session.items:
            if type(item) is pytest.Function and declared_subcase(item):
                if item.function not in places:
                    places[item.function] = item.location[:2]
                item.location = *places[item.function], item.getmodpath()

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, node: Any, ids: Sequence[str]) -> None:
        # The workers of a resumed run have left out what is done.
        dossier = node.config.pluginmanager.getplugin("emvl1-dossier")
        self._check_prefixes([*ids, *(f"[{done}]" for done in (dossier.done_ids() if dossier else ()))])

    def _is_unwanted(self, folder: Path) -> bool:
        """The suites of a checkout may be run with an installed copy of the package."""
        if folder.name not in self._unwanted or folder.parent.name != SUITES.name:
            return False
        return folder.parent == SUITES or (folder.parents[1] / "pytest_emvl1").is_dir()

    def _selected(self, script: object) -> list[Subcase]:
        prefixes, ics = self._settings.cases, self._settings.ics
        return [
            subcase
            for subcase in at_temperatures(subcases_of(script), self._temperatures)
            if is_in_edition(subcase, ics) and (not prefixes or any(matches(one, subcase.id(ics)) for one in prefixes))
        ]

    def _check_prefixes(self, node_ids: Iterable[str]) -> None:
        ids = [node_id.partition("[")[2] for node_id in node_ids]
        for prefix in self._settings.cases:
            if not any(matches(prefix, subcase_id) for subcase_id in ids):
                raise pytest.UsageError(f"--emvl1-case={prefix} {self._why_unmatched(prefix)}")

    def _why_unmatched(self, prefix: str) -> str:
        ics, kind = self._settings.ics, self._settings.ics.product.kind
        extra, sweep = self._settings.extra, self._settings.sweep

        def is_among(subcases: list[Subcase]) -> bool:
            return any(matches(prefix, subcase.id(ics)) for subcase in subcases)

        if is_among(catalogue.campaign(ics, self._settings.evidence, extra, sweep)):
            return "names a subcase that was not collected. `emvl1 run`, without paths, collects the suites."
        if is_among(catalogue.subcases(kind)):
            return f'names a case of EMV 4.3. It needs edition = "emv43" in {ics.path.name}.'
        if is_among(catalogue.subcases(kind, extra=True)):
            return "names an extra case. Add --emvl1-extra."
        if is_among(catalogue.subcases(kind, sweep=True)):
            return "names a sweep. Add --emvl1-sweep."
        example = "1CF.089 or 1CE.005.12" if kind == "terminal" else "TC_T1.10 or TC_ATR.01.00"
        return f"matches no subcase for a {kind}. Give the start of a number, as {example}."
