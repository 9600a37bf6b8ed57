import json
import shutil
import subprocess

import pytest

from pytest_emvl1._dossier.manifest import Manifest, sums_under
from pytest_emvl1._input.errors import InputError
from tests.support import need_program

from .runs import begin, convert_line_ends, forge, result, results, snapshot, write

RECORD = "cases/1CF.081.10-1_nD.json"
MODEL = "reference:bwt-short-1-etu"
CLEAN = {"findings": [], "failed_at": None, "location": "", "own_criteria": "met", "reason": "", "measurements": []}


def edit(path, **values):
    path.write_text(json.dumps(json.loads(path.read_text()) | values))


def test_an_untouched_dossier_verifies_with_sha256sum_too(passing, cli):
    status, output = cli("verify", passing)
    assert status == 0
    assert output.splitlines()[-1].startswith(f"Verified: all {len(snapshot(passing)) - 1:,} files")
    command = [need_program("sha256sum", "coreutils"), "--check", "--strict", "--quiet", "manifest.sha256"]
    assert subprocess.run(command, cwd=passing, check=False).returncode == 0


def test_each_changed_removed_or_added_file_is_named(copy, cli):
    forge(copy / "results.json")
    (copy / "traces/1CF.089.04.txt").unlink()
    (copy / "cases/deep").mkdir()
    (copy / "cases/deep/.hidden").touch()
    (copy / "link").symlink_to("nowhere")
    status, output = cli("verify", copy)
    assert status == 1
    assert output.splitlines()[:-1] == [
        "added: cases/deep/.hidden",
        "added: link",
        "changed: results.json",
        "removed: traces/1CF.089.04.txt",
    ]
    assert output.splitlines()[-1].startswith("NOT VERIFIED: 2 files added, 1 file changed, 1 file removed.")


def test_converted_line_ends_are_told_once_and_hide_no_other_change(copy, cli):
    convert_line_ends(copy)
    forge(copy / "report.html")
    status, output = cli("verify", copy)
    changed, converted, advice, verdict = output.splitlines()
    assert (status, changed) == (1, "changed: report.html")
    assert converted.startswith("changed in line ends only: cases/")
    assert ".gitattributes" in advice
    assert f"1 file changed, {len(snapshot(copy)) - 2} files changed in line ends only" in verdict
    for refusal in (cli("report", copy), cli("diff", copy / "results.json", copy / "results.json")):
        assert refusal[0] == 2
        assert "Only its line ends differ" in refusal[1]


def test_a_converted_manifest_explains_its_other_sum(copy, cli):
    assert "line ends" not in cli("verify", copy)[1]
    manifest = copy / "manifest.sha256"
    manifest.write_bytes(manifest.read_bytes().replace(b"\n", b"\r\n"))
    assert "the run printed another sum" in cli("verify", copy)[1]


@pytest.mark.parametrize("name", ["passing", "measured", "card"])
def test_report_changes_no_byte_of_an_intact_dossier(request, tmp_path, cli, name):
    out = shutil.copytree(request.getfixturevalue(name), tmp_path / "out")
    before = snapshot(out)
    assert cli("report", out)[0] == 0
    assert [path.name for path, content in snapshot(out).items() if content != before[path]] == []


@pytest.mark.parametrize("name", ["report.html", "run.json", "manifest.sha256"])
@pytest.mark.parametrize("command", ["verify", "report", "trace", "diff"])
def test_a_file_in_place_of_the_folder_leads_to_the_folder(failing, cli, command, name):
    status, output = cli(command, *[failing] * (command == "diff"), failing / name)
    assert status == 2
    assert output.endswith(f"is a file. Give the dossier's folder: {failing}\n")


def test_odd_file_names_survive_the_manifest(tmp_path, cli):
    names = ["line\nbreak", "back\\slash", "\udcff.bin", "  spaced  ", "*star", "50%25 é", "\x1b[2J"]
    for name in names:
        (tmp_path / name).touch()
    write(tmp_path, [result("1CF.060.00")])
    assert cli("verify", tmp_path)[0] == 0
    for name in names:
        (tmp_path / name).unlink()
    output = cli("verify", tmp_path)[1]
    assert len(output.splitlines()) == len(names) + 1
    assert "removed: \\x1b[2J" in output


def test_a_firmware_hash_slipped_into_the_manifest_is_noticed(copy, cli):
    with (copy / "manifest.sha256").open("a") as manifest:
        manifest.write(f"# firmware {'a' * 64}  other\n")
    status, output = cli("verify", copy)
    assert status == 1
    assert "changed: manifest.sha256" in output


def test_report_does_not_vouch_for_a_forged_record(copy, cli):
    forge(copy / RECORD)
    status, output = cli("report", copy)
    assert status == 2
    assert f"{RECORD} was changed after the run" in output
    assert cli("verify", copy)[0] == 1


@pytest.mark.parametrize("left", CLEAN)
def test_a_pass_with_any_sign_of_its_failure_is_refused(copy, cli, left):
    edit(copy / RECORD, verdict="pass", **{key: value for key, value in CLEAN.items() if key != left})
    (copy / "manifest.sha256").unlink()
    before = snapshot(copy)
    for status, output in (cli("report", copy), cli("diff", copy, copy)):
        assert status == 2
        assert f"{RECORD} contradicts itself" in output
    with pytest.raises(InputError, match="contradicts itself"):
        begin(copy, resume=True, model=MODEL)
    assert snapshot(copy) == before


@pytest.mark.parametrize(
    "values", [{"verdict": "not_applicable"}, {"markers": ["optional"]}, {"official": False}, {"sitting": 2}], ids=str
)
def test_a_failure_that_is_talked_away_otherwise_is_refused(copy, cli, values):
    edit(copy / RECORD, **values)
    (copy / "manifest.sha256").unlink()
    assert "contradicts itself" in cli("report", copy)[1]


@pytest.mark.parametrize("way", ["report", "resume"])
def test_a_careful_edit_leaves_the_dossier_marked_for_good(tmp_path, cli, way):
    write(tmp_path, [result("1CF.060.00", "fail")])
    edit(tmp_path / "cases/1CF.060.00.json", verdict="pass")
    (tmp_path / "manifest.sha256").unlink()
    cli("report", tmp_path) if way == "report" else write(tmp_path, [], resume=True)
    write(tmp_path, [result("1CF.061.00")], resume=True)
    assert "PASS (simulated, rebuilt without its manifest)" in cli("report", tmp_path)[1]
    assert "rebuilt without its manifest" in cli("diff", tmp_path, tmp_path / "results.json")[1].splitlines()[1]
    assert "had a manifest, which was removed" in (tmp_path / "report.html").read_text()
    status, output = cli("verify", tmp_path)
    assert status == 1
    assert output.splitlines()[-1].startswith("NOT VERIFIED: it was rebuilt without its manifest.")


def test_a_run_that_was_cut_off_excuses_one_missing_manifest_and_no_second(tmp_path, cli):
    recording = begin(tmp_path)
    recording.add(result("1CF.060.00"), None, False)
    recording.folder.unlock()
    for status in (0, 1):
        (tmp_path / "manifest.sha256").unlink(missing_ok=True)
        assert (cli("report", tmp_path)[0], cli("verify", tmp_path)[0]) == (0, status)
    assert [one["cut_off"] for one in results(tmp_path)["rebuilds"]] == [True, False]


@pytest.mark.parametrize("name", [RECORD, "results.json"])
def test_sums_that_were_made_anew_do_not_cover_a_contradiction(copy, cli, name):
    (copy / name).write_text((copy / name).read_text().replace('"fail"', '"pass"', 1))
    Manifest(sums_under(copy), []).write(copy)
    status, output = cli("verify", copy)
    assert (status, "NOT VERIFIED: the dossier contradicts itself" in output) == (1, True)


def test_report_restores_what_follows_from_the_records_and_nothing_else(copy, cli):
    before = snapshot(copy)
    forge(copy / "report.html")
    forge(copy / "traces/1CF.081.10-1_nD.txt")
    (copy / "results.json").unlink()
    (copy / "added.txt").touch()
    assert cli("report", copy)[0] == 0
    assert snapshot(copy) == before | {copy / "added.txt": b""}
    assert "added: added.txt" in cli("verify", copy)[1]


@pytest.mark.parametrize("command", ["verify", "report", "trace"])
def test_a_folder_that_is_no_dossier_is_said_to_be_none(tmp_path, cli, command):
    status, output = cli(command, tmp_path)
    assert status == 2
    assert f"{tmp_path} is not a dossier: it has no run.json" in output
    assert not snapshot(tmp_path)
