"""The ways to build a port, as users go about them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pytest_emvl1._cli import main
from pytest_emvl1._ics.load import load_ics

from ..exec.building import EXAMPLE_TERMINAL, PLAIN_CASE, SDK, run_one, spec
from ..support import PROTOCOL, ROOT, need_program
from .variants import build, failures, patched, run_copy

MINGW = """#!/bin/sh
case "$*" in
-dumpmachine) echo x86_64-w64-mingw32 ;;
*-fsanitize=*) echo "cannot find -lasan" >&2; exit 1 ;;
*) exec cc "$@" ;;
esac
"""


def succeed(*command, **variables):
    need_program("cc", "gcc")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    words = [need_program(command[0], command[0]), *map(str, command[1:])]
    done = subprocess.run(
        words, capture_output=True, text=True, check=False, env=os.environ | variables | {"PATH": path}
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("edition", "loopback", "cases", "fewest"),
    [
        ("emv43", "emvco", (*PROTOCOL, "EMV43"), 700),
        # The rest under Visa's application is in tests/exec.
        ("emv43", "visa", ("EMV43",), 30),
        ("emv96", "visa", ("1CE",), 100),
    ],
)
def test_the_example_passes_as_its_options_make_it(tmp_path, edition, loopback, cases, fewest):
    assert main(["example", "terminal", str(tmp_path), f"--edition={edition}", f"--loopback={loopback}"]) == 0
    ics = load_ics(tmp_path / "ics.toml")
    assert (ics.edition, ics.loopback) == (edition, loopback)
    results = run_copy(tmp_path, build(tmp_path), *cases)
    assert failures(results) == []
    assert sum(result.verdict == "pass" for result in results.values()) >= fewest


def test_without_options_it_is_copied_as_it_is(tmp_path):
    assert main(["example", "terminal", str(tmp_path)]) == 0
    assert all(
        (tmp_path / name).read_bytes() == (EXAMPLE_TERMINAL / name).read_bytes() for name in ("main.c", "ics.toml")
    )


def test_the_avr_card_builds_where_it_is_copied_to(tmp_path):
    need_program("avr-gcc", "gcc-avr")
    assert main(["example", "avr-card", str(tmp_path / "mine")]) == 0
    succeed("make", "-C", tmp_path / "mine", "build/card.elf")
    assert load_ics(tmp_path / "mine/ics.toml").product.kind == "card"


def test_a_card_has_no_edition(tmp_path, capsys):
    assert main(["example", "card", str(tmp_path / "card"), "--edition=emv43"]) != 0
    assert "are for a terminal" in capsys.readouterr().err
    assert not (tmp_path / "card").exists()


def test_a_port_on_the_hal_needs_no_other_file_of_the_kit(tmp_path):
    for name in ("emvl1_hal.c", "emvl1_hal.h"):
        shutil.copy(SDK / name, tmp_path)
    succeed("make", "-C", ROOT / "examples/card", f"SDK={tmp_path}", f"BUILD={tmp_path}", "CFLAGS=-O0")
    assert run_one(spec(tmp_path / "card"), "TC_ATR.05.0", load_ics(ROOT / "examples/card/ics.toml")).verdict == "pass"


def test_cmake_builds_both_terminals(tmp_path):
    source = patched(tmp_path / "my terminal")
    succeed("cmake", "-S", source, "-B", source / "build")
    succeed("cmake", "--build", source / "build")
    assert [run_one(spec(source / "build" / name)).verdict for name in ("terminal", "terminal-interrupts")] == [
        "pass"
    ] * 2


def test_the_headers_serve_cpp(tmp_path):
    includes = "".join(f'#include "{header.name}"\n' for header in SDK.glob("*.h"))
    (tmp_path / "port.cpp").write_text(includes)
    succeed("g++", "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{SDK}", tmp_path / "port.cpp")


def test_a_compiler_without_sanitizers_builds_without_them_and_says_so(tmp_path):
    (compiler := tmp_path / "mingw").write_text(MINGW)
    compiler.chmod(0o755)
    output = succeed("make", "-C", EXAMPLE_TERMINAL, "sanitized", f"BUILD={tmp_path}", f"CC={compiler}", "CFLAGS=-O0")
    assert "has no sanitizers" in output
    assert run_one(spec(tmp_path / "terminal-sanitized.exe")).verdict == "pass"


def test_coverage_marks_the_lines_that_no_case_reached(tmp_path):
    output = succeed("make", "-C", patched(tmp_path), "coverage", PYTEST_ADDOPTS=f"--emvl1-case={PLAIN_CASE}")
    assert re.search(r"File 't1.c'\nLines executed:0.00%", output)
    t0 = (tmp_path / "build/t0.c.gcov").read_text()
    assert re.search(r"#####:.* slot_signal_error\(\);", t0)
    assert re.search(r" [1-9]\d*:.* slot_send\(value\);", t0)
