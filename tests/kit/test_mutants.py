"""How benchmarks/mutants.py makes its mutants. Running them takes too long for a test."""

import runpy
import tomllib

from ..exec.building import EXAMPLE_TERMINAL
from ..support import ROOT

MODULE = runpy.run_path(ROOT / "benchmarks/mutants_source.py")
mutants_of, is_drawn = MODULE["mutants_of"], MODULE["is_drawn"]
SOURCE = """#include <a.h>
static bool f(const block *b) /* 1 < 2 */
{
    g(&b->x);
    g(&b->x);
    return !b->x && b->y * 0x10u;
}
"""


def test_each_mutant_has_one_change_and_a_key_that_shows_it():
    mutants = {mutant.key: mutant.source for mutant in mutants_of("a.c", SOURCE)}
    assert list(mutants) == [
        "a.c f: [g(&b->x); -> ;]",
        "a.c f: [g(&b->x); -> ;] #2",
        "a.c f: return [! -> ]b->x && b->y * 0x10u;",
        "a.c f: return !b->x [&& -> ||] b->y * 0x10u;",
        "a.c f: return !b->x && b->y [* -> +] 0x10u;",
        "a.c f: return !b->x && b->y * [0x10u -> 0x11u];",
        "a.c f: return !b->x && b->y * [0x10u -> 0x0Fu];",
    ]
    assert mutants["a.c f: [g(&b->x); -> ;] #2"].splitlines()[3:5] == ["    g(&b->x);", "    ;"]


def test_an_edit_elsewhere_changes_neither_keys_nor_the_draw():
    def drawn(source):
        return {mutant.key for mutant in mutants_of("t1.c", source) if is_drawn(mutant.key, 1, 0.5)}

    source = (EXAMPLE_TERMINAL / "t1.c").read_text()
    before, after = drawn(source), drawn(f"/* More\n */\nint first(void)\n{{\n    return 1 + 2;\n}}\n{source}")
    assert len(before) > 100
    assert {key for key in after if " first: " not in key} == before


def test_every_listed_survivor_is_a_mutant_of_the_present_code():
    keys = {one.key for path in EXAMPLE_TERMINAL.glob("*.c") for one in mutants_of(path.name, path.read_text())}
    groups = tomllib.loads((ROOT / "benchmarks/mutants_survivors.toml").read_text(encoding="utf-8"))["survivors"]
    assert groups and not {key for group in groups for key in group["mutants"]} - keys
