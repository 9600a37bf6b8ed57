"""Measure the share of single-point mutants of the example terminal that the cases kill.

    python benchmarks/mutants.py [--fresh] [--held-out] [--no-sweeps] [--only TEXT] [--jobs N]

Needs GCC 12 or Clang, with sanitizers. What was killed is kept in build/mutants, so a rerun tries only the survivors.
Exits with 1 unless the survivors are exactly those that mutants_survivors.toml explains.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tomllib
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, cast

from mutants_source import Mutant, is_drawn, mutants_of

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.catalogue import campaign
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.subcase import Subcase
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._ics.model import TerminalIcs
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._record.verdicts import Verdict

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE, SDK, WORK = ROOT / "examples/terminal", ROOT / "pytest_emvl1/sdk", ROOT / "build/mutants"
SURVIVORS, KILLS = Path(__file__).with_name("mutants_survivors.toml"), WORK / "kills.json"
PROTOCOL_CODE = ("atr.c", "t0.c", "t1.c")
THE_REST = (EXAMPLE / "main.c", EXAMPLE / "slot.c", SDK / "emvl1_hal.c", SDK / "emvl1_loopback.c")
SEED, SHARE, FEWEST = 1, 0.55, 300
# A mutant that reads a variable before it is set must do the same in every run.
CHECKED = ("-fsanitize=address,undefined", "-ftrivial-auto-var-init=pattern")
ICS = replace(cast(TerminalIcs, load_ics(EXAMPLE / "ics.toml")), edition="emv43")
UNCHANGED = Mutant("", "", "")

_recent_killers: list[str] = []
"""Of this process, the latest first. Neighbouring mutants tend to die of the same subcases."""


class Kill(NamedTuple):
    subcase: str
    official: bool
    code: str
    """A digest of the example with the mutation. The kill holds for that code alone."""


def digest(*parts: str) -> str:
    return sha256("\0".join(parts).encode()).hexdigest()[:20]


def compiled(source: str, *flags: str) -> Path | None:
    """The object file, or None if this is not C."""
    headers = [path.read_text() for folder in (EXAMPLE, SDK) for path in sorted(folder.glob("*.h"))]
    output = WORK / f"{digest(source, *flags, *headers)}.o"
    command = ["cc", "-std=c99", "-w", f"-I{EXAMPLE}", f"-I{SDK}", *flags, "-c", "-x", "c", "-", "-o", str(output)]
    if not output.exists():
        subprocess.run(command, input=source.encode(), capture_output=True, check=False)
    return output if output.exists() else None


def object_code(mutant: Mutant) -> bytes | None:
    path = compiled(mutant.source, "-O1")
    return path.read_bytes() if path else None


def sources_with(mutant: Mutant) -> list[str]:
    return [mutant.source if name == mutant.file else (EXAMPLE / name).read_text() for name in PROTOCOL_CODE]


def first_failure(mutant: Mutant, subcases: Iterable[Subcase]) -> Subcase | None:
    objects = [compiled(source, *CHECKED) for source in (*sources_with(mutant), *map(Path.read_text, THE_REST))]
    program = WORK / f"terminal-{os.getpid()}"
    subprocess.run(["cc", *CHECKED, *map(str, objects), "-o", program], check=True)
    try:
        with closing(open_bench(f"exec:{shlex.quote(str(program))}", BenchSettings(ICS))) as bench:
            return next((one for one in subcases if run_subcase(one, ICS, bench).verdict is Verdict.FAIL), None)
    finally:
        program.unlink()


def hunt(mutant: Mutant, known: dict[str, Kill], sweeps: bool) -> Kill | None:
    """Every official subcase comes before any sweep, and within each the likely killers come first."""
    own = [known[mutant.key].subcase] if mutant.key in known else []
    proven = [number for number, _ in Counter(kill.subcase for kill in known.values()).most_common()]
    rank = {number: place for place, number in enumerate(dict.fromkeys(own + _recent_killers + proven))}
    subcases = [one for one in campaign(ICS, sweep=sweeps) if not {"electrical", "mechanical"} & set(one.markers)]
    # The rest are shuffled, since neighbouring subcases find the same faults.
    subcases.sort(key=lambda one: (not one.official, rank.get(one.number, len(rank)), digest(one.number)))
    if not (killer := first_failure(mutant, subcases)):
        return None
    if killer.number not in _recent_killers and first_failure(UNCHANGED, [killer]):
        sys.exit(f"The example fails {killer.number} as it is, so this kill proves nothing.")
    _recent_killers.insert(0, killer.number)
    return Kill(killer.number, killer.official, digest(*sources_with(mutant)))


def draw(pool: ProcessPoolExecutor, held_out: bool) -> list[Mutant]:
    """The seeded sample, less what does not compile, or compiles to the same as the original or an earlier mutant."""
    originals = [Mutant(name, name, (EXAMPLE / name).read_text()) for name in PROTOCOL_CODE]
    possible = [mutant for original in originals for mutant in mutants_of(original.file, original.source)]
    drawn = [mutant for mutant in possible if is_drawn(mutant.key, SEED, SHARE) != held_out]
    seen, distinct = {None, *map(object_code, originals)}, []
    for mutant, code in zip(drawn, pool.map(object_code, drawn), strict=True):
        if code not in seen:
            seen.add(code)
            distinct.append(mutant)
    print(f"{len(possible)} possible changes, {len(drawn)} drawn, {len(distinct)} with object code of their own")
    return distinct


def explained(only: str, held_out: bool) -> set[str]:
    groups = tomllib.loads(SURVIVORS.read_text(encoding="utf-8"))["survivors"]
    keys = {key for group in groups if group["reason"].strip() for key in group["mutants"]}
    return {key for key in keys if only in key and is_drawn(key, SEED, SHARE) != held_out}


def report(mutants: list[Mutant], kills: dict[str, Kill], listed: set[str]) -> bool:
    print(f"\n{'':<8}{'mutants':>8}{'official':>16}{'with sweeps':>16}{'survive':>9}")
    for name in (*PROTOCOL_CODE, "all"):
        if keys := [mutant.key for mutant in mutants if name in (mutant.file, "all")]:
            killed = [kills[key] for key in keys if key in kills]
            counts = sum(kill.official for kill in killed), len(killed)
            shares = "".join(f"{count:>7} ({count / len(keys):>6.1%})" for count in counts)
            print(f"{name:<8}{len(keys):>8}{shares}{len(keys) - len(killed):>9}")
    survivors = {mutant.key for mutant in mutants} - kills.keys()
    for key in sorted(survivors - listed):
        print(f"Survives, and {SURVIVORS.name} gives no reason: {key}")
    for key in sorted(listed - survivors):
        print(f"Listed as conforming, but {f'{kills[key].subcase} fails it' if key in kills else 'not drawn'}: {key}")
    return survivors == listed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fresh", action="store_true", help="try the killed again too, as after a change to the cases")
    parser.add_argument("--held-out", action="store_true", help="the changes that the draw leaves out")
    parser.add_argument("--no-sweeps", action="store_true", help="the official cases alone")
    parser.add_argument("--only", default="", metavar="TEXT", help="the mutants whose key holds this text")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes (one for each core)")
    options = parser.parse_args()
    os.environ["ASAN_OPTIONS"] = "detect_leaks=0"
    WORK.mkdir(parents=True, exist_ok=True)
    known = {key: Kill(*kill) for key, kill in json.loads(KILLS.read_text()).items()} if KILLS.exists() else {}
    listed = explained(options.only, options.held_out)
    try_one = partial(hunt, known=dict(known), sweeps=not options.no_sweeps)
    with ProcessPoolExecutor(options.jobs) as pool:
        if len(mutants := draw(pool, options.held_out)) < FEWEST and not options.held_out:
            sys.exit(f"That is fewer than {FEWEST}. Raise SHARE.")
        mutants = [mutant for mutant in mutants if options.only in mutant.key]
        codes = {} if options.fresh else {mutant.key: digest(*sources_with(mutant)) for mutant in mutants}
        kills = {key: kill for key, kill in known.items() if kill.code == codes.get(key)}
        # Known survivors take longest and bring no news, so they come last.
        pending = sorted((one for one in mutants if one.key not in kills), key=lambda one: one.key in listed)
        for mutant, kill in zip(pending, pool.map(try_one, pending), strict=True):
            print(f"{kill.subcase if kill else 'survives':<18} {mutant.key}", flush=True)
            known.pop(mutant.key, None)
            if kill:
                known[mutant.key] = kills[mutant.key] = kill
            KILLS.with_suffix(".new").write_text(json.dumps(known, indent=0))
            KILLS.with_suffix(".new").replace(KILLS)
    return 0 if report(mutants, kills, listed) else 1


if __name__ == "__main__":
    sys.exit(main())
