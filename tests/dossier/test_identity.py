"""Which firmware a dossier is about, when the bench's program is only a wrapper."""

import json
import os
from hashlib import sha256

import pytest

from pytest_emvl1._dossier.header import Firmware, Sitting
from pytest_emvl1._input.errors import InputError

from .mishaps import FINISHED
from .runs import begin, campaign, result, results, verdicts, write

A, B = "1CF.060.00", "1CF.061.00"
WRAPPER, IMAGE = Firmware("wrap", "1" * 64), Firmware("image.bin", "2" * 64)


@pytest.fixture
def image(tmp_path):
    (tmp_path / "image.bin").write_text("one build")
    return tmp_path / "image.bin"


@pytest.fixture
def wrapper(tmp_path):
    (tmp_path / "wrap").write_text("#!/bin/sh\nexit 3\n")
    (tmp_path / "wrap").chmod(0o755)
    return f"--emvl1-bench=exec:{tmp_path / 'wrap'}"


def rebuilt_during(out, file, *options):
    options += ("--emvl1-case=1CF.089.0", "-p", "tests.dossier.mishaps")
    return campaign(out, *options, env=os.environ | {"MISHAP": f"rebuild:{file}"})


def test_an_image_among_the_arguments_counts_by_name_and_by_content(tmp_path, image, wrapper, cli):
    out, options = tmp_path / "out", ("--emvl1-case=1CF.089.04", "--emvl1-resume")
    campaign(out, f"{wrapper} --image={image}", *options)
    assert cli("verify", out, "--firmware", image)[0] == 0
    assert "this run gives it no arguments" in campaign(out, wrapper, *options).stderr
    image.write_text("two build")
    assert f"a command that was given {image}" in campaign(out, f"{wrapper} --image={image}", *options).stderr


def test_a_file_that_the_command_may_write_stops_no_run_and_is_named(tmp_path, image, wrapper):
    ran = rebuilt_during(tmp_path / "out", image, f"{wrapper} {image}")
    assert (len(verdicts(tmp_path / "out")), f"{image} changed)" in ran.stdout) == (10, True)
    assert [file["name"] for file in results(tmp_path / "out")["firmware_files"]] == ["wrap"]


def test_named_firmware_is_hashed_on_any_bench_and_may_not_change(tmp_path, image, cli):
    out, digest = tmp_path / "out", sha256(image.read_bytes()).hexdigest()
    ran = rebuilt_during(out, image, f"--emvl1-firmware={image}", "--emvl1-operator=A. N. Other")
    assert (ran.returncode, len(verdicts(out))) == (2, FINISHED)
    assert "image.bin of --emvl1-firmware was replaced during the run" in ran.stdout
    assert results(out)["firmware"] == {"name": "image.bin", "sha256": digest}
    assert results(out)["sittings"][0]["operator"] == "A. N. Other"
    assert (cli("verify", out)[0], cli("verify", out, "--firmware", image)[0]) == (0, 1)


def test_a_wrapper_that_hides_its_image_is_said_to_be_all_that_was_hashed(tmp_path, wrapper):
    ran = campaign(tmp_path / "out", wrapper, "--emvl1-case=1CF.089.04")
    assert "wrap is a script, and no hash covers what it starts" in ran.stdout


def test_two_benches_with_other_arguments_share_no_dossier(tmp_path, wrapper):
    ran = campaign(tmp_path / "out", f"{wrapper} one", f"{wrapper} two", "-n2")
    assert (ran.returncode, "have different arguments" in ran.stderr) == (4, True)


def test_named_firmware_does_not_make_a_real_line_a_simulated_one(tmp_path):
    write(tmp_path, [result(A, simulated=False)], named_firmware=[IMAGE])
    assert not results(tmp_path)["simulated_line"]


def test_the_first_releases_arguments_are_read_from_its_bench(tmp_path):
    def about(line):
        sitting = Sitting("2026", {"pytest-emvl1": "0.1.0"}, [f"exec: {line} (firmware built for a PC), on a line"], "")
        return {"firmware": WRAPPER, "arguments": line.split()[1:], "sittings": [sitting]}

    write(tmp_path, [result(A)], **about("./wrap a.bin"))
    stored = json.loads((tmp_path / "run.json").read_text())
    del stored["arguments"]
    (tmp_path / "run.json").write_text(json.dumps(stored))
    (tmp_path / "manifest.sha256").unlink()
    with pytest.raises(InputError, match=r"the arguments `a\.bin`, and this run gives it the arguments `b\.bin`"):
        begin(tmp_path, resume=True, **about("./wrap b.bin"))
    assert verdicts(write(tmp_path, [result(B)], resume=True, **about("/opt/wrap a.bin"))).keys() == {A, B}
