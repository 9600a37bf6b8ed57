"""What the dossier keeps of an evidence folder."""

import hashlib
import os

from pytest_emvl1._evidence.inventory import take_inventory

from .support import edit_manifest, write


def test_it_has_each_capture_with_its_hash_accuracy_and_subcases(tmp_path):
    write(tmp_path, "rst_fall", "recovery")
    edit_manifest(tmp_path, 'shows = "rst_fall"', 'shows = "rst_fall"\naccuracy = { voltage_v = 0.05 }')
    inventory, name = take_inventory(tmp_path), "captures/rst-fall-54mA-01.csv"
    content = (tmp_path / name).read_bytes()
    assert inventory.manifest == (tmp_path / "evidence.toml").read_bytes()
    assert inventory.to_json()["accuracy"]["voltage_v"] == 0.03
    assert next(row for row in inventory.to_json()["files"] if row["name"] == name) == {
        "name": name,
        "sha256": hashlib.sha256(content).hexdigest(),
        "bytes": len(content),
        "shows": "rst_fall",
        "condition": "20 °C, 54 mA",
        "accuracy": {"voltage_v": 0.05},
        "subcases": ["1CB.015.00", "1CB.016.00"],
    }
    assert inventory.files_of("1CB.004.00") == ["captures/recovery-54mA-after-io-load.csv"]
    assert inventory.files_of("1CB.004.01") == inventory.files_of("1CE.001.00-2") == []


def test_the_fingerprint_goes_by_content(tmp_path):
    before = take_inventory(write(tmp_path, "rst_fall")).fingerprint
    path = tmp_path / "captures/rst-fall-54mA-01.csv"
    os.utime(path, ns=(0, 0))
    (tmp_path / "notes.txt").write_text("no part of the evidence")
    assert take_inventory(tmp_path).fingerprint == before
    other = path.with_suffix(".new")
    other.write_bytes(path.read_bytes().replace(b"+4.", b"+3."))
    os.utime(other.replace(path), ns=(0, 0))
    assert take_inventory(tmp_path).fingerprint != before
