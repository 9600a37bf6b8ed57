"""Ways to get a dossier: from pytest as a user runs it, or straight from results."""

import json
import subprocess
from dataclasses import replace
from functools import cache
from hashlib import sha256

from pytest_emvl1._dossier.evidence_used import EvidenceUsed
from pytest_emvl1._dossier.header import Header, Required, Sitting
from pytest_emvl1._dossier.recording import Recording, Request
from pytest_emvl1._record.verdicts import Verdict
from pytest_emvl1._rules.finding import Finding
from pytest_emvl1._trace.events import Trace
from tests.support import ics, need_program, run_cases, run_pytest

DEFECTIVE = "--emvl1-bench=reference:bwt-short-1-etu"
HOSTILE = "</script><script>alert(1)</script><img src=x onerror=alert(2)>\"'&amp;\x1b[2J\x00\u202e\udcff"
SPELT_OUT = "</script><script>alert(1)</script><img src=x onerror=alert(2)>\"'&amp;\\x1b[2J\\x00\\u202e\\udcff"


def campaign(out, *arguments, **options):
    """Hypothesis's plugin is left out because it doubles the time of a short run."""
    return run_pytest("-p", "no:hypothesispytest", "-q", "--tb=no", f"--emvl1-out={out}", *arguments, **options)


def results(out):
    return json.loads((out / "results.json").read_text(), parse_constant=lambda word: 1 / 0)


def verdicts(out):
    return {case["id"]: case["verdict"] for case in results(out)["cases"]}


def snapshot(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def printed(page, folder):
    page.pdf(path=folder / "report.pdf", prefer_css_page_size=True)
    command = [need_program("pdftotext", "poppler-utils"), "-layout", folder / "report.pdf", "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split("\f")[:-1]


def forge(path):
    path.write_text(path.read_text().replace("fail", "pass"))


def convert_line_ends(out):
    for path, content in snapshot(out).items():
        path.write_bytes(content.replace(b"\n", b"\r\n"))


@cache
def played(number):
    return run_cases("reference", number)[number]


def result(number, verdict="pass", **changes):
    """A real result under another name."""
    identity = {"id": number, "number": number, "case": number[:7], "verdict": Verdict(verdict)}
    return replace(played("1CF.089.04"), **identity | changes)


def failed(number, *rules, **changes):
    at = played("1CF.089.04").trace.events[-1].time
    findings = [Finding(rule, f"It broke {rule}.", at) for rule in rules]
    return result(number, "fail", findings=findings, reason=findings[0].text, failed_at=at, **changes)


def electrical(number="1CB.010.00", verdict="pass", **changes):
    return result(number, verdict, section="Electrical", markers=["electrical"], trace=Trace(), **changes)


def captured(content, *subcases):
    """Evidence whose one capture holds this, and is read by these subcases."""
    digest = sha256(content.encode()).hexdigest()
    file = {"name": "vcc.csv", "sha256": digest, "shows": "supply", "condition": "", "accuracy": {}}
    files = [file | {"subcases": subcases}]
    return EvidenceUsed.from_json({"fingerprint": digest, "instruments": content, "accuracy": {}, "files": files})


def begin(out, required=(), *, resume=False, overwrite=False, evidence=None, remote=False, stated=None, **about):
    sitting = Sitting("2026-01-02T03:04:05Z", {"pytest-emvl1": "0.1.0"}, ["a bench"], "", **stated or {})
    needed = [Required(number, "Protocol T=1", "A purpose") for number in required]
    header = Header(ics().as_used, "ics.toml", None, None, "", needed, [sitting])
    return Recording(out, replace(header, **about), Request(resume, overwrite, remote, evidence, b"format = 1"))


def write(out, made, required=(), **options):
    recording = begin(out, required, **options)
    try:
        recording.begin()
        for one in made:
            recording.add(one, None, reads_evidence="electrical" in one.markers or one.case.startswith("1CC"))
        recording.finish(interrupted=False)
    finally:
        recording.folder.unlock()
    return out
