"""The docs say what the product does."""

import re
import runpy
import shlex

import pytest

from pytest_emvl1._ics.load import read_schema

from .support import REFERENCE_ICS, ROOT, emvl1, run_pytest

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_every_page_can_be_reached_from_the_readme():
    reached, pending = set(), [PAGES[0]]
    while pending:
        reached.add(page := pending.pop())
        linked = {(page.parent / name).resolve() for name in re.findall(r"\]\(([^):#]+\.md)", text_of(page))}
        pending += linked - reached
    assert reached >= set(PAGES)


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(ROOT / "scripts/write_reference.py")["pages"]().items():
        assert text_of(path) == text, "run python scripts/write_reference.py"


def test_the_guides_are_short():
    assert sum(len(text_of(page).split()) for page in ROOT.glob("docs/guides/*.md")) < 8_000


def test_every_ruling_that_a_terminals_record_names_is_on_the_page():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("pytest_emvl1/_tester/terminal/*.py"))
    names = set(re.findall(r'lean_on\(\s*"([^"]+)"', source))
    assert len(names) > 5 and not [name for name in names if f"**{name}**" not in text_of("docs/reference/rulings.md")]


def test_the_causes_in_the_readme_are_real():
    command, shown = re.search(r"```\n\$ pytest (.*?)\n(.*?)```", text_of("README.md"), re.DOTALL).groups()
    assert shown.count("\n") > 4 and shown in run_pytest(*shlex.split(command)).stdout


def test_the_example_case_passes_and_can_fail(tmp_path):
    source = re.search(r"```python\n(.*?)```", text_of("docs/guides/writing-cases.md"), re.DOTALL)[1]
    (tmp_path / "test_acme.py").write_text(source)
    ics = f"--emvl1-ics={REFERENCE_ICS}"
    assert "1 passed" in run_pytest(ics, "--emvl1-bench=reference", cwd=tmp_path).stdout
    failed = run_pytest(ics, "--emvl1-bench=reference:lrc-error-accepted", cwd=tmp_path).stdout
    assert "The card sent a block with a wrong LRC. The terminal must send R(0)." in failed
    assert "test_acme.py:10" in failed


def test_the_example_subcases_pass_and_can_fail(tmp_path):
    (tmp_path / "test_acme.py").write_text(
        re.findall(r"```python\n(.*?)```", text_of("docs/guides/writing-cases.md"), re.S)[1]
    )
    ics = f"--emvl1-ics={REFERENCE_ICS}"
    assert "2 passed" in run_pytest(ics, "--emvl1-bench=reference", cwd=tmp_path).stdout
    assert "2 failed" in run_pytest(ics, "--emvl1-bench=reference:wtx-not-handled", cwd=tmp_path).stdout


def test_the_example_members_pass_and_can_fail(tmp_path):
    (tmp_path / "test_acme.py").write_text(
        re.findall(r"```python\n(.*?)```", text_of("docs/guides/writing-cases.md"), re.S)[2]
    )
    ics = f"--emvl1-ics={REFERENCE_ICS}"
    assert "1 passed" in run_pytest(ics, "--emvl1-bench=reference", cwd=tmp_path).stdout
    assert "CLA = 80 to FE" in run_pytest(ics, "--emvl1-bench=reference:get-response-keeps-cla", cwd=tmp_path).stdout


def test_every_ics_key_and_option_is_documented():
    tables = read_schema()["properties"]
    assert all(f"`{key}`" in text_of("docs/reference/ics.md") for key in tables["terminal"]["properties"])
    assert all(f"`{key}" in text_of("docs/reference/card-suite.md") for key in tables["card"]["properties"])
    options = set(re.findall(r"--emvl1-[a-z-]*[a-z]", run_pytest("--help").stdout))
    assert options and not {option for option in options if option not in text_of("docs/reference/options.md")}


def test_every_command_is_documented():
    commands = re.findall(r"^    (\w+) ", emvl1("--help").stdout, re.MULTILINE)
    docs = "".join(map(text_of, PAGES))
    assert len(commands) > 10 and not [command for command in commands if f"emvl1 {command}" not in docs]
