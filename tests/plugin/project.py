"""A vendor's folder outside the checkout, and runs in it."""

import json
import os
import re
import shutil
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple
from xml.etree import ElementTree

from tests.support import REFERENCE_ICS, emvl1, run_pytest

# With this defect 1CF.082.00 to .02 fail, and 1CF.089 passes.
DEFECTIVE = "--emvl1-bench=reference:bwt-short-1-etu"
REFERENCE = "--emvl1-bench=reference"
ICS = "--emvl1-ics=ics.toml"
OWN_CASE = """
    from pytest_emvl1 import case, i_block, subcase

    @case("ACME.001", "The first command comes in an I-block", [subcase(0)], atr="3B E0 00 00 81 31 FE 45 EB")
    def test_first_command(card, loopback):
        card.start()
        card.expect(i_block(loopback.command))
        card.send(i_block(loopback.response()))
        loopback.finish()
"""


class Case(NamedTuple):
    """A testcase of the JUnit file."""

    element: ElementTree.Element

    @property
    def properties(self):
        return {one.get("name"): one.get("value") for one in self.element.iter("property")}

    @property
    def outcome(self):
        return next((child for child in self.element if child.tag != "properties"), None)


class Ran(NamedTuple):
    status: int
    output: str
    junit: ElementTree.Element | None

    @property
    def cases(self):
        cases = map(Case, self.junit.iter("testcase"))
        return {case.properties["id"]: case for case in cases if "id" in case.properties}

    @property
    def verdicts(self):
        return {name: case.properties["verdict"] for name, case in self.cases.items()}

    def row(self, section):
        """Its counts in the summary."""
        return [int(count) for count in re.search(rf"^{section}  +([\d ]+)$", self.output, re.M)[1].split()]

    def assert_refused(self, *phrases):
        assert self.status == 4, self.output
        assert "Traceback" not in self.output
        assert "INTERNALERROR" not in self.output
        for phrase in phrases:
            assert phrase in self.output


class Project:
    def __init__(self, folder: Path, bytecode: Path):
        self.folder = folder
        shutil.copy(REFERENCE_ICS, folder / "ics.toml")
        self.write("site/acme_rig-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: acme-rig\nVersion: 1\n")
        self.write("site/acme_rig-1.dist-info/entry_points.txt", "[pytest_emvl1.benches]\nrig = acme_rig:Rig\n")
        shutil.copy(Path(__file__).with_name("rig.py"), folder / "site/acme_rig.py")
        # Hypothesis's plugin, or compiling the suites each time, would double the time of a short run.
        self.environment = os.environ | {
            "PYTHONPATH": str(folder / "site"),
            "PYTEST_ADDOPTS": "-p no:hypothesispytest",
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(bytecode),
        }

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text), encoding="utf-8")
        return path

    def run(self, *arguments, cwd="."):
        """`emvl1 run`"""
        return self._start(emvl1, "run", *arguments, cwd=cwd)

    def pytest(self, *arguments, cwd="."):
        return self._start(run_pytest, *arguments, cwd=cwd)

    def allure_results(self):
        stored = [json.loads(path.read_bytes()) for path in (self.folder / "allure").glob("*-result.json")]
        by_name = {result["fullName"]: result for result in stored}
        assert len(by_name) == len(stored), "a test is reported twice"
        return by_name

    def dossier_cases(self):
        return {case["id"]: case for case in json.loads((self.folder / "dossier/results.json").read_bytes())["cases"]}

    def _start(self, program, *arguments, cwd):
        junit = self.folder / "junit.xml"
        junit.unlink(missing_ok=True)
        done = program(*arguments, f"--junitxml={junit}", cwd=self.folder / cwd, env=self.environment, timeout=240)
        suite = ElementTree.parse(junit).find("testsuite") if junit.exists() else None
        return Ran(done.returncode, done.stdout + done.stderr, suite)


def only(*prefixes):
    return "--emvl1-case=" + ",".join(prefixes)
