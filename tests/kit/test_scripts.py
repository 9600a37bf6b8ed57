"""scripts/, with stand-ins for uname and Python. Nothing is installed."""

import shutil
import subprocess

import pytest

from ..support import ROOT

STORE_STUB = "echo 'Python was not found; run without arguments to install from the Microsoft Store'; exit 49"
PYTHON = """echo "$0 $*" >> log
if [ "$2" = venv ]; then mkdir -p "$(dirname {inside})"; cp "$0" {inside}; fi"""
WINDOWS, WINDOWS_PYTHON = "MINGW64_NT-10.0-22631", ".venv/Scripts/python.exe"


def run(folder, script, programs, **variables):
    shutil.copytree(ROOT / "scripts", folder / "scripts", dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", folder)
    (tools := folder / "tools").mkdir()
    for name in ("dirname", "cmp", "cp", "mkdir"):
        (tools / name).symlink_to(shutil.which(name))
    for name, body in programs.items():
        (tools / name).write_text(f"#!/bin/sh\n{body}\n")
        (tools / name).chmod(0o755)
    command, environment = [folder / "scripts" / script, "-k", "two words"], {"PATH": str(tools), **variables}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("script", ["campaign", "test"])
@pytest.mark.parametrize(
    ("system", "name", "inside"),
    [("Linux", "python3", ".venv/bin/python"), (WINDOWS, "python", WINDOWS_PYTHON), (WINDOWS, "py", WINDOWS_PYTHON)],
)
def test_it_finds_python_and_runs_pytest_in_the_environment(tmp_path, script, system, name, inside):
    programs = {"uname": f"echo {system}", "python3": STORE_STUB} | {name: PYTHON.format(inside=inside)}
    done = run(tmp_path / "my checkout", script, programs)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    *_, install, _, last = (tmp_path / "my checkout/log").read_text().splitlines()
    assert install.startswith(f"{inside} -m pip install")
    assert last.startswith(f"{inside} -m pytest") and last.endswith("-k two words")


@pytest.mark.parametrize(("variables", "tried"), [({}, "python3, python or py"), ({"PYTHON": "old"}, "old")])
def test_without_a_fit_python_it_says_what_to_do(tmp_path, variables, tried):
    programs = {"uname": f"echo {WINDOWS}", "python3": "exit 0" if variables else STORE_STUB, "old": "exit 1"}
    done = run(tmp_path, "campaign", programs, **variables)
    assert done.returncode == 1
    assert done.stderr == f"Found no Python 3.11 or later as {tried}. Install it, or set PYTHON to its path.\n"
