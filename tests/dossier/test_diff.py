import shutil

import pytest

from pytest_emvl1._record.result import Measurement
from tests.support import ics

from .runs import forge, result, write

A, B = "1CF.060.00", "1CF.061.00"


def guarded(number, etu):
    return result(number, measurements=[Measurement("Block guard time", etu, "etu", 22, None, True)])


def test_a_defect_is_a_regression_and_its_cure_is_none(passing, failing, cli):
    status, output = cli("diff", passing / "results.json", failing)
    assert status == 1
    assert "1CF.081.10-1(nD)  pass -> fail" in output
    assert "1 etu early" in output
    status, output = cli("diff", failing, passing)
    assert status == 0
    assert "1CF.081.10-1(nD)  fail -> pass" in output


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ("pass", "fail", 1),
        ("pass", "error", 1),
        ("pass", "not_testable", 1),
        ("pass", "not_run", 1),
        ("not_run", "fail", 1),
        ("error", "fail", 1),
        ("not_testable", "error", 1),
        ("pass", "not_applicable", 1),
        ("fail", "error", 0),
        ("not_run", "not_testable", 0),
    ],
)
def test_which_changes_are_regressions(tmp_path, cli, before, after, status):
    old, new = (write(tmp_path / v, [] if v == "not_run" else [result(A, v)]) for v in (before, after))
    found, output = cli("diff", old, new)
    assert found == status
    assert f"{A}  {before} -> {after}" in output


def test_an_old_failure_is_no_regression(failing, cli):
    status, output = cli("diff", failing, failing)
    assert status == 0
    assert "No verdict changed" in output


def test_a_shrunken_margin_is_listed_and_fails_only_on_request(tmp_path, cli):
    old = write(tmp_path / "old", [guarded(A, 26), guarded(B, 26)])
    new = write(tmp_path / "new", [guarded(A, 25), guarded(B, 23)])
    status, output = cli("diff", old, new)
    assert status == 0
    assert f"{B}  Block guard time: margin 4 etu -> 1 etu, 75 % less" in output
    assert A not in output
    assert A in cli("diff", old, new, "--all")[1]
    statuses = [cli("diff", old, new, "--margin-loss", limit)[0] for limit in ("75", "74,5%", "nan", "much")]
    assert statuses == [0, 1, 2, 2]
    assert "Shrunken" not in cli("diff", new, old)[1]


def test_a_subcase_is_the_same_under_the_suffix_of_another_ics(tmp_path, cli):
    old = write(tmp_path / "old", [result(A, id=f"{A}(nP)")])
    new = write(tmp_path / "new", [result(A, id=f"{A}(P)")], ics=ics(pps=True).as_used)
    status, output = cli("diff", old, new)
    assert status == 0
    assert "ICS: terminal.pps was false and is true" in output


def test_a_subcase_that_no_longer_applies_is_shown_with_its_cause(tmp_path, cli):
    needs = {"condition": "strict_timeouts = true"}
    old = write(tmp_path / "old", [result(A, **needs), result(B)])
    made = [result(A, "not_applicable", **needs), result(B, "not_applicable", reason="the cold ATR gives T=0")]
    status, output = cli("diff", old, write(tmp_path / "new", made, ics=ics(strict_timeouts=False, pps=True).as_used))
    first, cause, second, reason, _, closing = output.splitlines()[-6:]
    assert (status, first.split()[0], second.split()[0]) == (0, A, B)
    assert cause.strip() == "ICS: terminal.strict_timeouts was true and is false"
    assert reason.strip() == "the cold ATR gives T=0"
    assert closing.endswith("no longer apply: 2.")


def test_what_verify_rejects_is_not_compared(failing, copy, cli):
    forge(copy / "results.json")
    for pair in ((failing, copy), (copy, failing), (failing, copy / "results.json")):
        status, output = cli("diff", *pair)
        assert status == 2
        assert f"{copy}: results.json was changed after the run" in output
    shutil.copy(failing / "results.json", copy)
    (copy / "traces/1CF.089.04.txt").unlink()
    assert "traces/1CF.089.04.txt was removed" in cli("diff", failing, copy)[1]


def test_without_a_manifest_the_records_count_and_the_output_says_so(failing, copy, tmp_path, cli):
    forge(copy / "results.json")
    (copy / "manifest.sha256").unlink()
    (baseline := tmp_path / "baseline").mkdir()
    shutil.copy(failing / "results.json", baseline)
    for unverified in (copy, baseline, baseline / "results.json"):
        old, new, *_, closing = cli("diff", failing, unverified)[1].splitlines()
        assert ("not verified" in old, "not verified" in new) == (False, True)
        assert "No verdict changed" in closing


def test_a_lone_results_file_that_contradicts_itself_is_refused(failing, tmp_path, cli):
    (tmp_path / "new.json").write_text((failing / "results.json").read_text().replace('"fail"', '"pass"'))
    status, output = cli("diff", failing, tmp_path / "new.json")
    assert (status, "contradicts itself" in output) == (2, True)


def test_a_card_is_not_compared_with_a_terminal(card, failing, cli):
    status, output = cli("diff", card, failing)
    assert status == 2
    assert f"{card} is about a card and {failing} about a terminal" in output


def test_another_transaction_is_named_by_its_first_other_command(tmp_path, cli):
    old = write(tmp_path / "old", [], commands=["T1 : 00 A4 04 00"])
    new = write(tmp_path / "new", [], commands=["T1 : 00 A4 04 00", "T1 : 00 B2 01 0C 00"])
    assert "command 2 on, which was absent and is T1 : 00 B2 01 0C 00" in cli("diff", old, new)[1]
    assert "Transaction" not in cli("diff", new, new)[1]


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": 1}', b"\xff\xfe\xfd", b"[" * 100_000], ids=range(5))
def test_a_file_that_holds_no_results_is_named(failing, tmp_path, cli, content):
    (tmp_path / "other.json").write_bytes(content)
    status, output = cli("diff", tmp_path / "other.json", failing)
    assert status == 2
    assert "other.json: this is not a dossier's results.json" in output
