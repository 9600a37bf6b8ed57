"""Nothing is lost, and nothing is overwritten unasked."""

import os
import signal

import pytest

from pytest_emvl1._input.errors import InputError

from .mishaps import FINISHED
from .runs import DEFECTIVE, begin, campaign, result, results, snapshot, verdicts, write

CASES = "--emvl1-case=1CF.089.0"
SELECTED = 10


def cut_short(out, mishap, *arguments):
    return campaign(out, CASES, "-p", "tests.dossier.mishaps", *arguments, env=os.environ | {"MISHAP": mishap})


def sittings(out):
    return [case["sitting"] for case in results(out)["cases"]]


def test_after_a_kill_the_report_is_built_and_workers_run_only_the_rest(tmp_path, cli):
    assert cut_short(tmp_path, "SIGKILL").returncode == -signal.SIGKILL
    assert "emvl1 report" in cli("verify", tmp_path)[1]
    assert cli("diff", tmp_path, tmp_path)[0] == 0
    status, output = cli("report", tmp_path)
    assert (status, len(verdicts(tmp_path)), results(tmp_path)["verdict"]) == (0, FINISHED, "incomplete")
    assert "INCOMPLETE" in output
    assert "--emvl1-resume" in output
    assert "cut off" in (tmp_path / "report.html").read_text()

    ran = campaign(tmp_path, CASES, "--emvl1-resume", "-n2")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert f"{SELECTED - FINISHED} passed in" in ran.stdout
    assert sittings(tmp_path) == [1] * FINISHED + [2] * (SELECTED - FINISHED)
    status, output = cli("verify", tmp_path)
    assert (status, "Verified only since it was rebuilt" in output) == (0, True)

    assert "--emvl1-resume" not in ran.stdout + cli("report", tmp_path)[1]

    before = snapshot(tmp_path)
    ran = campaign(tmp_path, CASES, "--emvl1-resume", "-n1")
    assert snapshot(tmp_path) == before
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert f"Kept from earlier sittings: {SELECTED} results" in ran.stdout


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_ctrl_c_or_a_time_out_leaves_a_whole_dossier(tmp_path, cli, name):
    ran = cut_short(tmp_path, name, "--emvl1-overwrite")
    assert ran.returncode == pytest.ExitCode.INTERRUPTED
    assert ran.stdout.endswith("repeat its command with --emvl1-resume. Leave --emvl1-overwrite out.\n")
    assert len(verdicts(tmp_path)) == FINISHED
    assert results(tmp_path)["sittings"][0]["interrupted"]
    assert cli("verify", tmp_path)[0] == 0


@pytest.mark.parametrize("step", ["remove_derived", "write_header", "write_trace_text", "write_record"])
def test_an_interruption_right_after_any_write_leaves_a_whole_dossier(tmp_path, cli, monkeypatch, step):
    write(tmp_path, [result("1CF.060.00")])
    recording = begin(tmp_path, resume=True)

    def interrupted(*arguments):
        monkeypatch.undo()
        getattr(recording.folder, step)(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(recording.folder, step, interrupted)
    with pytest.raises(KeyboardInterrupt):
        recording.add(result("1CF.061.00", "fail"), None, False)
    recording.finish(interrupted=True)
    recording.folder.unlock()
    assert (cli("verify", tmp_path)[0], results(tmp_path)["verdict"]) == (0, "fail")


def test_ctrl_c_while_the_report_is_written_tells_the_way_on(tmp_path, cli):
    ran = cut_short(tmp_path, "late")
    assert ran.returncode == pytest.ExitCode.INTERRUPTED
    assert "--emvl1-resume runs the rest" in ran.stdout
    assert (cli("report", tmp_path)[0], len(verdicts(tmp_path))) == (0, SELECTED)


def test_a_resumed_run_that_learns_nothing_changes_nothing(tmp_path, cli):
    selection = "--emvl1-case=1CA,1CF.089.04"
    first = campaign(tmp_path, selection)
    before = snapshot(tmp_path)
    again = campaign(tmp_path, selection, "--emvl1-resume")
    assert "3 skipped" in again.stdout, "what was not testable is tried again"
    assert (again.returncode, snapshot(tmp_path)) == (0, before)
    assert next(line for line in first.stdout.splitlines() if "of the manifest" in line) in again.stdout

    (tmp_path / "report.html").unlink()
    assert campaign(tmp_path, selection, "--emvl1-resume").returncode == 0
    assert (tmp_path / "report.html").exists()
    assert (cli("verify", tmp_path)[0], sittings(tmp_path)) == (0, [2, 2, 2, 1])


@pytest.mark.parametrize(("name", "saved"), [("cases/1CF.089.03.json", FINISHED), ("report.html", SELECTED)])
def test_a_full_disk_stops_the_run_and_keeps_what_was_finished(tmp_path, cli, name, saved):
    ran = cut_short(tmp_path, f"full:{tmp_path / name}.unfinished")
    assert ran.returncode == pytest.ExitCode.INTERRUPTED
    assert f"Cannot write {tmp_path / name}: No space left on device" in ran.stdout
    assert "Traceback" not in ran.stdout + ran.stderr
    assert cli("report", tmp_path)[0] == cli("verify", tmp_path)[0] == 0
    assert len(verdicts(tmp_path)) == saved


def test_firmware_that_is_rebuilt_stops_the_run_and_cannot_be_resumed(tmp_path, cli):
    program, out = tmp_path / "terminal", tmp_path / "out"
    program.write_text(first := "#!/bin/sh\nexit 3\n")
    program.chmod(0o755)
    ran = cut_short(out, f"rebuild:{program}", f"--emvl1-bench=exec:{program}")
    assert ran.returncode == pytest.ExitCode.INTERRUPTED
    assert "the bench now has the firmware" in ran.stdout
    assert len(verdicts(out)) == FINISHED
    ran = campaign(out, CASES, f"--emvl1-bench=exec:{program}", "--emvl1-resume")
    assert ran.returncode == pytest.ExitCode.USAGE_ERROR
    assert "holds results for the firmware terminal (SHA-256" in ran.stderr
    assert "not the firmware that was tested" in cli("verify", out, "--firmware", program)[1]
    program.write_text(first)
    assert cli("verify", out, "--firmware", program)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 4, "holds a run already. Add --emvl1-resume"),
        (["--emvl1-resume", "--emvl1-overwrite"], 4, "Give one of the two"),
        (["--emvl1-resume"], 4, "the simulated product of reference:bwt-short-1-etu"),
        (["--emvl1-overwrite", "-k", "nothing_is_called_so"], 5, "the dossier's folder is as it was"),
        (["--emvl1-overwrite", "--collect-only"], 0, "1CF.089.04"),
    ],
)
def test_a_folder_that_holds_a_run_is_left_as_it_is(copy, arguments, status, message):
    before = snapshot(copy)
    ran = campaign(copy, CASES, *arguments)
    assert ran.returncode == status
    assert message in ran.stdout + ran.stderr
    assert snapshot(copy) == before


def test_overwrite_drops_the_old_run_and_keeps_other_files(copy, cli):
    (copy / "letter.txt").write_text("to the lab")
    assert campaign(copy, "--emvl1-case=1CF.089.05", "--emvl1-overwrite", f"--junitxml={copy}/j.xml").returncode == 0
    assert verdicts(copy) == {"1CF.089.05": "pass"}
    assert {path.name for path in copy.glob("*/*")} == {"1CF.089.05.json", "1CF.089.05.txt"}
    assert (copy / "letter.txt").read_text() == "to the lab"
    assert cli("verify", copy)[0] == 0


def test_a_kept_failure_fails_the_resumed_run_unless_it_is_known(copy, tmp_path):
    ran = campaign(copy, DEFECTIVE, "--emvl1-case=1CF.089.05", "--emvl1-resume")
    assert (ran.returncode, verdicts(copy)["1CF.089.05"]) == (1, "pass")
    (known := tmp_path / "known.txt").write_text("1CF.081\n")
    ran = campaign(copy, DEFECTIVE, "--emvl1-case=1CF.089.05", "--emvl1-resume", f"--emvl1-known-failures={known}")
    assert (ran.returncode, results(copy)["verdict"]) == (0, "fail")
    assert " (known)" in ran.stdout


@pytest.mark.parametrize("name", ["report.html", "results.json", "cases", "traces"])
def test_someone_elses_files_are_never_taken_for_a_dossier(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="it is no dossier and is left alone"):
        begin(tmp_path)


def test_two_runs_cannot_write_to_one_folder(copy, cli):
    first = begin(copy, resume=True, model="reference:bwt-short-1-etu")
    with pytest.raises(InputError, match="another run is writing"):
        begin(copy, resume=True)
    assert cli("report", copy)[0] == 2
    first.folder.unlock()
    assert cli("report", copy)[0] == 0
