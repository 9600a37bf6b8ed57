"""Measure the size of a whole campaign's report.html, and the time that Chromium takes to open it.

    python benchmarks/report.py [--screenshot FILE]

The campaign has synthetic evidence and a terminal with three defects. Needs the dev extra and Chromium.
Exits with 1 if a figure misses its target.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

ROOT = Path(__file__).resolve().parent.parent
MOST_MEGABYTES, MOST_SECONDS = 10, 2
ROUNDS = 5
DEFECTS = "bwt-reaction-late-1-etu,no-turnaround,nad-sent"
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"


def campaign(scratch: Path) -> Path:
    evidence, out = scratch / "evidence", scratch / "dossier"
    emvl1 = [sys.executable, "-m", "pytest_emvl1"]
    subprocess.run([*emvl1, "evidence", "example", evidence], capture_output=True, check=True)
    options = [f"--emvl1-bench=reference:{DEFECTS}", f"--emvl1-evidence={evidence}", f"--emvl1-out={out}"]
    ran = subprocess.run([*emvl1, "run", *options], cwd=ROOT, capture_output=True, text=True, check=False)
    if ran.returncode != 1:
        sys.exit(f"The defective terminal should fail:\n{ran.stdout[-2000:]}{ran.stderr}")
    return out / "report.html"


def seconds_to_open(browser: Browser, address: str) -> float:
    with browser.new_page() as page:
        page.goto(address)
        return float(page.evaluate(PAINTED)) / 1000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", type=Path, help="save the top of the report, as docs/report.png is made")
    screenshot = parser.parse_args().screenshot
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        report = campaign(Path(scratch))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-lcd-text"])
        megabytes = report.stat().st_size / 1e6
        seconds = min(seconds_to_open(browser, report.as_uri()) for _ in range(ROUNDS))
        if screenshot:
            page = browser.new_page(viewport={"width": 1180, "height": 990})
            page.goto(report.as_uri())
            page.screenshot(path=screenshot)
    print(
        f"report.html: {megabytes:.1f} MB (at most {MOST_MEGABYTES}), open in {seconds:.2f} s (at most {MOST_SECONDS})"
    )
    return int(megabytes > MOST_MEGABYTES or seconds > MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
