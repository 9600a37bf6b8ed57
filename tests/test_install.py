"""The installed product, with no extras, in a clean environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from .support import ROOT, need_program

OWN_CASE = """
from pytest_emvl1 import case

@case("ACME.001", "A plain session")
def test_plain(card, loopback):
    card.start()
    loopback.finish()
"""
CONFTEST = """
import pytest

@pytest.fixture(autouse=True)
def seen(request):
    with open("seen", "a") as names:
        names.write(request.node.name)
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", check=False, **options)
    return done.returncode, done.stdout + done.stderr


def succeed(*command, **options):
    status, output = run(*command, **options)
    assert status == 0, output
    return output


def snapshot(folder):
    """A repository of the working tree, so that changes count before they are committed."""
    git = need_program("git", "git")
    for name in succeed(git, "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
        succeed(git, *arguments, cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_vendor_project(tmp_path, source):
    need_program("cc", "gcc")
    need_program("make", "make")
    repository = snapshot(tmp_path / "repository")
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        # By way of the source distribution, so that it is tested too.
        succeed(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, repository)
        (requirement,) = tmp_path.glob("*.whl")
    project = tmp_path / "my project"
    project.mkdir()
    environment = (tmp_path if source == "wheel" else project) / "environment"
    succeed(sys.executable, "-m", "venv", "--without-pip", environment)
    succeed(sys.executable, "-m", "pip", "--python", environment / "bin/python", "install", "--quiet", requirement)
    there = {"cwd": project, "env": os.environ | {"PATH": f"{environment / 'bin'}{os.pathsep}{os.defpath}"}}
    if source == "wheel":
        # The checkout's own commands, with the package installed as a copy.
        in_checkout = there | {"cwd": repository}
        assert "764 tests collected" in succeed("pytest", "--co", "-q", **in_checkout)
        assert "764 tests collected" in succeed("pytest", "--co", "-q", "-o", "pythonpath=", **in_checkout)
        assert "14 passed" in succeed("pytest", "-m", "t1 and not optional", "--emvl1-case=1CF.089", **in_checkout)
    shutil.rmtree(repository)
    (environment / "conftest.py").write_text("raise ImportError('a stray file above site-packages')")

    (package,) = environment.glob("lib/*/site-packages/pytest_emvl1")
    assert (package / "py.typed").exists()
    assert succeed("emvl1", "sdk", **there).strip() == str(package / "sdk")
    assert Path(succeed("emvl1", "probe", "firmware", **there).splitlines()[0]).is_file()
    assert "terminal" in json.loads(succeed("emvl1", "schema", **there))["properties"]

    succeed("emvl1", "init", **there)
    status, output = run("emvl1", "run", "--emvl1-ics=ics.toml", **there)
    assert status == pytest.ExitCode.USAGE_ERROR and "No bench was given" in output
    simulated = ["--emvl1-ics=ics.toml", "--emvl1-bench=reference"]
    assert "SIMULATED" in succeed("emvl1", "run", *simulated, "-m", "t1 and not optional", **there)

    succeed("emvl1", "example", "terminal", "stack", **there)
    succeed("make", "-C", "stack", **there)
    (project / "test_acme.py").write_text(OWN_CASE)
    (project / "pytest.ini").write_text(
        "[pytest]\nemvl1_ics = stack/ics.toml\nemvl1_bench = exec:stack/build/terminal\n"
    )
    assert "1 passed" in succeed("pytest", **there)
    (project / "conftest.py").write_text(CONFTEST)
    succeed("emvl1", "run", "test_acme.py", "--emvl1-out=dossier", **there)
    assert "1CF.089.04" in (project / "seen").read_text(), "the project's autouse fixtures apply to the suites"
    succeed("emvl1", "verify", "dossier", **there)
    results = json.loads((project / "dossier/results.json").read_text(encoding="utf-8"))
    verdicts = {case["id"]: case["verdict"] for case in results["cases"]}
    assert (len(verdicts), verdicts["ACME.001.00"], verdicts["1CF.089.04"]) == (765, "pass", "pass")
    assert (results["verdict"], verdicts["1CB.004.00"]) == ("incomplete", "not_testable")
    assert "1CF.089.04" in (project / "dossier/report.html").read_text(encoding="utf-8")

    succeed("emvl1", "init", "--kind=card", "card.toml", **there)
    assert " passed" in succeed("emvl1", "run", "--emvl1-ics=card.toml", "--emvl1-bench=reference", **there)
    assert "Script        suites/emvco/" in succeed("emvl1", "explain", "1CF.089.04", **there)

    (project / "capture.vcd").write_text("$enddefinitions $end\n")
    for extra, arguments in [
        ("serial", ["run", f"--emvl1-bench=serial:{tmp_path / 'port'}"]),
        ("pcsc", ["run", "--emvl1-bench=ccid"]),
        ("allure", ["run", "--alluredir=allure"]),
        ("xdist", ["run", "-n", "2"]),
        ("captures", ["decode", "capture.vcd"]),
        ("captures", ["evidence", "example", "evidence"]),
    ]:
        status, output = run("emvl1", *arguments, **there)
        assert status and f"the '{extra}' extra" in output and "Traceback" not in output, output
