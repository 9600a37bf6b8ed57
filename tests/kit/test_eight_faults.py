"""A first run on a stack with many faults gives the whole to-do list."""

import re

from ..support import emvl1
from .variants import build, patched

RESET_THEN_CLOCK = "emvl1_set(EMVL1_RST, false);\n    set_after(CONTACT_DELAY, EMVL1_CLK, false);"
CLOCK_THEN_RESET = "emvl1_set(EMVL1_CLK, false);\n    set_after(CONTACT_DELAY, EMVL1_RST, false);"
FAULTS = {
    # In every session that gets so far
    "contacts.deactivation-order": ("slot.c", RESET_THEN_CLOCK, CLOCK_THEN_RESET),
    "t0.turnaround": ("t0.c", "TURNAROUND = 16", "TURNAROUND = 15"),
    "t1.character-waiting-time": (
        "slot.c",
        "spacing = timing.spacing * etu;",
        "spacing = timing.spacing * etu + (timing.error_signal ? 0 : etu + 2);",
    ),
    "t1.nad": ("t1.c", "slot_send(0);", "slot_send(0x21);\n    lrc ^= 0x21;"),
    # Behind those
    "t1.wtx-timer-short": ("t1.c", "multiplier * block_waiting_time", "block_waiting_time + 0 * multiplier"),
    "t0.null": ("t0.c", "NULL_BYTE)\n            continue;", "NULL_BYTE)\n            return false;"),
    "t0.send-limit": ("t0.c", "MAX_ATTEMPTS; attempt++) {\n        slot_send", "6; attempt++) {\n        slot_send"),
    "atr.reject-tb2": ("atr.c", "answer->bytes[TB][2] != ABSENT || ", ""),
}


def test_one_run_lists_all_eight_in_under_600_lines(tmp_path):
    program = build(patched(tmp_path, *FAULTS.values()))
    done = emvl1("run", f"--emvl1-bench=exec:{program}", "-m", "not electrical and not mechanical", cwd=tmp_path)
    lines = done.stdout.splitlines()
    failed = [line for line in lines if line.startswith("FAILED ")]
    assert done.returncode == 1
    assert len(failed) > 700
    assert len(lines) - len(failed) < 600
    table = done.stdout.rpartition("= Causes =")[2]
    assert set(re.findall(r"^(\w+\.[\w.-]+) +\d", table, re.MULTILINE)) == set(FAULTS)
    assert set(re.findall(r"^_+ (\S+) _+$", done.stdout, re.MULTILINE)) == set(FAULTS)
