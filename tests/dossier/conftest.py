import shutil

import pytest

from pytest_emvl1._cli import main
from tests.support import emvl1, need_program

from .runs import DEFECTIVE, campaign


@pytest.fixture(scope="session")
def passing(tmp_path_factory):
    """A whole campaign on the reference terminal. Tests do not change it."""
    out = tmp_path_factory.mktemp("passing") / "dossier"
    ran = campaign(out)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return out


@pytest.fixture(scope="session")
def failing(tmp_path_factory):
    """Part of a campaign on a terminal whose block waiting time is 1 etu short."""
    out = tmp_path_factory.mktemp("failing") / "dossier"
    ran = campaign(out, DEFECTIVE, "--emvl1-case=1CF.081.1,1CF.089.04")
    assert ran.returncode == 1, ran.stdout + ran.stderr
    return out


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """The subcases that read evidence, on the synthetic example."""
    scratch = tmp_path_factory.mktemp("measured")
    assert emvl1("evidence", "example", scratch / "evidence").returncode == 0
    ran = campaign(scratch / "dossier", f"--emvl1-evidence={scratch / 'evidence'}", "--emvl1-case=1CA,1CB,1CC")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return scratch / "dossier"


@pytest.fixture(scope="session")
def card(tmp_path_factory):
    """Part of a campaign on the reference T=0 card, whose transaction is in a command file."""
    out = tmp_path_factory.mktemp("card") / "dossier"
    ran = campaign(out, "--emvl1-ics=ics/reference-card-t0.toml", "--emvl1-case=TC_PPS,TC_ATR.01,TC_T0.08")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return out


@pytest.fixture
def copy(failing, tmp_path):
    return shutil.copytree(failing, tmp_path / "copy")


@pytest.fixture
def cli(capsys):
    """The emvl1 command in this process. It gives the exit status and all output."""

    def run(*words):
        status = main([str(word) for word in words])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = need_program("chromium", "chromium")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a file. An error, an alert or a request for anything else fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, offline=True)
    faults = []

    def open_page(path, fragment=""):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(path.as_uri()) or faults.append(request.url))
        page.goto(path.as_uri() + fragment)
        return page

    yield open_page
    context.close()
    assert not faults
