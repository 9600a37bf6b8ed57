"""report.html and the page of one trace, in Chromium."""

import json
import random
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from pytest_emvl1._dossier import case_list
from pytest_emvl1._dossier.contents import Contents
from pytest_emvl1._dossier.folder import Folder
from pytest_emvl1._dossier.header import Firmware
from pytest_emvl1._dossier.plot import plot_svg
from pytest_emvl1._dossier.sketch import timing_svg
from pytest_emvl1._dossier.trace_page import trace_page
from pytest_emvl1._ics.transaction import read_command_file
from pytest_emvl1._record.result import Measurement, Plot
from pytest_emvl1._trace.events import Characters, Side, Trace
from tests.support import ics

from .runs import HOSTILE, SPELT_OUT, electrical, played, printed, result, results, write

FAILED = "#1CF.081.10-1_nD"
VCC = Plot("VCC under load", "ms", "V", [0, 1, 2, 3], {"VCC": [5, 4.6, 5.4, 5]}, {"least": 4.6, "most": 5.4})
# The labels that leave their drawing, or the box in which they begin.
OVERFLOWING = """svg => [...svg.querySelectorAll("text")].filter(label => {
  const [own, whole] = [label, svg].map(one => one.getBoundingClientRect());
  const y = own.top + own.height / 2;
  const holds = box => box.left <= own.left && own.left < box.right && box.top < y && y < box.bottom;
  const boxes = [...svg.querySelectorAll(".burst")].map(one => one.getBoundingClientRect()).filter(holds);
  const before = label.previousElementSibling;
  if (before?.matches("path[fill='#d9e7fb'], path[fill='#fdebc8']")) boxes.push(before.getBoundingClientRect());
  return own.left < whole.left || [whole, ...boxes].some(box => own.right > box.right);
}).map(label => label.textContent)"""


def shown_rows(page):
    return page.locator("#list tr[data-verdict]:visible")


def left_and_right(page, selector):
    page.wait_for_selector(selector, state="attached")
    box = page.locator(selector).first.evaluate("one => { const {x, width} = one.getBBox(); return [x, x + width] }")
    return tuple(box)


def test_a_whole_campaign_is_small_and_can_be_filtered(passing, visit):
    assert (passing / "report.html").stat().st_size < 10_000_000
    page, stored = visit(passing / "report.html"), results(passing)
    expect(page.locator("#verdict strong")).to_have_text("INCOMPLETE")
    expect(page.locator("#simulated")).to_contain_text("SIMULATED")
    headings = ["Summary", "Not judged", "Rulings", "Tightest margins", "ICS", "Conditions", "All subcases"]
    expect(page.locator("main h2:visible")).to_have_text(headings)
    expect(page.locator("#margins tbody tr").first).to_contain_text("Character spacing")
    expect(shown_rows(page)).to_have_count(len(stored["cases"]))
    page.fill("#filter input", "1cf.089.04 1RF.066")
    expect(shown_rows(page)).to_have_count(1)
    page.fill("#filter input", "")
    page.select_option("[name=verdict]", "not_testable")
    expect(shown_rows(page)).to_have_count(stored["counts"]["not_testable"])
    page.select_option("[name=section]", "Mechanical")
    expect(shown_rows(page)).to_have_count(3)


def test_every_trace_of_a_campaign_draws(passing, visit):
    broken = visit(passing / "report.html").evaluate(
        """async () => {
          const broken = [];
          for (const row of rows) {
            const parsed = new DOMParser().parseFromString(await unpack(row.dataset.detail), "text/html");
            const stored = parsed.querySelector(".diagram script");
            if (!stored) continue;
            const timeline = new Timeline(JSON.parse(stored.textContent)), axis = new Axis(timeline, true);
            const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
            new Lanes(timeline, axis, {from: 0, to: axis.length}, 1000).draw(svg);
            if (/NaN|Infinity/.test(svg.innerHTML) || !svg.querySelector(".wire")) broken.push(row.dataset.name);
          }
          return broken;
        }"""
    )
    assert broken == []


def test_a_failure_opens_with_its_window_beside_what_happened(failing, visit):
    page = visit(failing / "report.html")
    expect(page.locator("#verdict strong")).to_have_text("FAIL")
    expect(page.locator(".failure").first).to_contain_text("1 etu early")
    page.click(f"#list a[href='{FAILED}']")
    diagram = page.locator("dialog .diagram svg")
    for label in ("VCC", "RST", "CLK", "I/O", "S(IFS request 254)", "3,850 etu, allowed 3,851 to 11,531 etu"):
        expect(diagram).to_contain_text(label)
    assert " ".join(diagram.locator("text.hex").all_text_contents()).startswith(
        "3B F0 12 00 00 91 81 31 20 01 E2 00 C1"
    )
    happened, allowed = left_and_right(page, ".span.missed")[1], left_and_right(page, ".allowed")[0]
    assert happened == pytest.approx(left_and_right(page, "path.mark")[0])
    assert 0 < allowed - happened < 5
    page.click("text=Next")
    expect(page.locator("dialog h2")).to_contain_text("1CF.081.10-1bis")
    page.keyboard.press("Escape")
    page.wait_for_url((failing / "report.html").as_uri())
    expect(page.locator("dialog")).to_be_hidden()


def test_a_card_has_its_own_sections_and_diagrams(card, visit):
    stored = results(card)
    assert list(stored["sections"]) == ["Answer to reset", "PPS", "Protocol T=0", "Protocol T=1"]
    assert (stored["sections"]["PPS"]["verdict"], stored["verdict"]) == ("pass", "incomplete")
    page = visit(card / "report.html", "#TC_ATR.01.00")
    expect(page.locator("header")).to_contain_text("IAS Carte Protocolaire")
    expect(page.locator(".diagram .burst.card").first).to_contain_text("ATR")


def test_a_card_dossier_holds_the_commands_that_were_sent(card, tmp_path, visit):
    commands = results(card)["commands"]
    assert commands == json.loads((card / "run.json").read_text())["commands"]
    (again := tmp_path / "again.txt").write_text("\n".join(commands))
    read, sent = read_command_file(again)[0], ics("reference-card-t0").commands
    assert [one._replace(place="") for one in read] == [one._replace(place="") for one in sent]
    page = visit(card / "report.html")
    assert page.locator("#transaction pre").text_content().splitlines() == commands
    expect(page.locator("#ics")).not_to_contain_text("card.aid")
    selecting = write(tmp_path / "out", [], ics=ics("reference-card-t0", transaction="select").as_used)
    expect(visit(selecting / "report.html").locator("#ics")).to_contain_text("card.aid")


def test_the_summary_has_the_figures_of_the_verdict(passing, visit):
    page, cases = visit(passing / "report.html"), results(passing)["cases"]
    passed = [case["mandatory"] for case in cases if case["verdict"] == "pass"]
    expect(page.locator("#verdict")).to_contain_text(f"{sum(passed)} passed")
    rows = [row.split("\t") for row in page.locator("#summary tbody tr").all_inner_texts()[-3:]]
    assert {name: int(count) for name, _, count, *_ in rows} == {
        "All subcases": len(passed),
        "Not mandatory": passed.count(False),
        "Mandatory": sum(passed),
    }


def test_a_verdict_from_a_simulated_line_says_so_wherever_it_stands(tmp_path, visit, cli):
    program, real = Firmware("card-os", "1" * 64), result("1CF.060.00", simulated=False)
    out = write(tmp_path / "out", [real], firmware=program)
    page = visit(out / "report.html")
    expect(page.locator("#verdict.pass")).to_contain_text("the line, the supply and the timing simulated")
    cover, *pages = printed(page, tmp_path)
    assert "The firmware ran on a PC" in " ".join(cover.split())
    assert all("ON A SIMULATED LINE" in one for one in pages)
    assert "PASS (on a simulated line)" in cli("report", out)[1]
    assert "pass (on a simulated line)" in cli("diff", out, out)[1]
    wired = write(tmp_path / "wired", [real])
    at_a_desk = write(tmp_path / "desk", [electrical(simulated=False)], firmware=program)
    assert [results(one)["simulated_line"] for one in (out, wired, at_a_desk)] == [True, False, False]


def test_no_label_of_a_plain_drawing_overflows_in_a_wide_font(passing, measured, card, tmp_path, visit):
    found = [one for out in (passing, measured, card) for one in Contents.read(Folder(out)).results]
    drawings = [timing_svg(one, 2) or "" for one in found[::5]] + [plot_svg(p) for one in found for p in one.plots]
    drawings.append(plot_svg(Plot("W" * 99, "s", "V", [0, 1], {"W" * 30 + n: [0, 1] for n in "abc"}, {"W" * 30: 1})))
    style = "<meta charset=utf-8><link rel=icon href=data:,><style>svg { font-family: 'DejaVu Sans' }</style>"
    (path := tmp_path / "drawings.html").write_text(style + "".join(drawings), "utf-8")
    assert set(visit(path).locator("svg").evaluate_all(f"all => all.flatMap({OVERFLOWING})")) == set()


@pytest.mark.parametrize("width", [1280, 600])
def test_no_label_of_the_zoomable_diagram_overflows(tmp_path, visit, width):
    last = played("1CF.089.04").trace.events[-1].time
    missed = [Measurement("Character spacing", 12, "etu", 42, None, False, False, last, 372)]
    write(tmp_path, [result("1CF.060.00", "fail", measurements=missed, failed_at=last)])
    page = visit(tmp_path / "report.html")
    page.set_viewport_size({"width": width, "height": 900})
    page.click(".failure h4 a")
    diagram = page.locator("dialog .diagram svg")
    expect(diagram).to_contain_text("at least 42 etu: outside")
    for button in ("[data-whole]", *["[aria-label='Zoom in']"] * 3):
        page.click(button)
        assert diagram.evaluate(OVERFLOWING) == []


def test_the_diagram_zooms_moves_and_compresses(failing, tmp_path, visit):
    late = Contents.read(Folder(failing)).failed["1CF.081.10-1(nD)"].result
    late.trace.events[:] = [event for event in late.trace.events if event.time <= late.failed_at]
    late.measurements[:] = [one for one in late.measurements if (one.origin or 0) < late.failed_at]
    page = visit(write(tmp_path, [late]) / "report.html", FAILED)

    def block_width():
        left, right = left_and_right(page, ".burst.terminal")
        return right - left

    page.click("[data-whole]")
    whole = block_width()
    page.uncheck("text=Compress long waits")
    assert block_width() < whole / 10
    page.check("text=Compress long waits")
    page.click("[data-whole]")
    page.click("[aria-label='Zoom in']")
    assert block_width() == pytest.approx(2 * whole, rel=0.01)
    left = left_and_right(page, ".burst.terminal")[0]
    page.hover(".diagram svg", position={"x": 600, "y": 100})
    page.mouse.down()
    page.hover(".diagram svg", position={"x": 650, "y": 100})
    page.mouse.up()
    assert left_and_right(page, ".burst.terminal")[0] == pytest.approx(left + 50, abs=1)
    page.mouse.wheel(0, -100)
    page.wait_for_function(
        "width => document.querySelector('.burst.terminal').getBBox().width > width", arg=2.5 * whole
    )
    page.click("button:text('Character spacing')")
    assert block_width() > 3 * whole


def test_the_page_draws_the_same_bits_as_the_line_has(tmp_path, visit):
    bursts = [
        Characters(Side.CARD, [0, 4_000_000], b"\x3f\xa5", 372, inverse=True, bad_parity=(1,)),
        Characters(Side.TERMINAL, [4_009_000], b"\x55", 93, skew=tuple(range(10))),
    ]
    (path := tmp_path / "page.html").write_text(
        trace_page(Trace(bursts), "Capture", [(4_009_000, "Too soon")]), "utf-8"
    )
    page = visit(path)
    stored = page.evaluate(
        """async html => {
          const stored = new DOMParser().parseFromString(html, "text/html").querySelector(".diagram script");
          const { bursts } = new Timeline(JSON.parse(stored.textContent));
          return bursts.map(burst => burst.starts.flatMap((_, index) => lowPeriods(burst, index)));
        }""",
        path.read_text("utf-8"),
    )
    assert stored == [list(map(list, burst.low_periods())) for burst in bursts]
    expect(page.locator(".diagram svg")).to_contain_text("not recorded")
    widths = page.locator(".byte").evaluate_all("boxes => boxes.map(box => box.getBBox().width)")
    assert widths == pytest.approx([widths[1]] * 3, rel=0.01), "a long wait must not squeeze the character before it"
    expect(page.locator(".findings")).to_have_text("cycle 4,009,000 Too soon")


def test_a_byte_that_was_withheld_is_not_shown_as_its_filler(tmp_path, visit):
    stored = trace_page(Trace([Characters(Side.CARD, [0, 5000], b"\x5a\xff", 372)]), "Capture")
    (path := tmp_path / "page.html").write_text(stored.replace('"data":', '"masked":[1],"data":'), "utf-8")
    expect(visit(path).locator(".diagram text.hex")).to_have_text(["5A", "XX"])


def test_a_trace_without_timing_shows_bytes_and_no_times(tmp_path, visit):
    events = [
        Characters(Side.CARD, [1, 1], b"\x3b\x00", 372, meaning="ATR"),
        Characters(Side.TERMINAL, [2], b"\0", 372),
    ]
    write(tmp_path, [result("1CF.060.00", "fail", failed_at=2, trace=Trace(events, 3_571_200, timed=False))])
    page = visit(tmp_path / "report.html", "#1CF.060.00")
    expect(page.locator(".diagram text.hex")).to_have_text(["3B", "00", "00"])
    expect(page.locator(".diagram :is(.tick, .bits, .allowed)")).to_have_count(0)
    assert left_and_right(page, "path.mark")[0] == left_and_right(page, ".burst.terminal")[0]


def test_synthetic_evidence_shows_beside_a_real_protocol_run(tmp_path, visit):
    measured = [Measurement("Lowest VCC", 4.6, "V", 4.6, 5.4, True, marginal=True)]
    write(tmp_path, [electrical(measurements=measured, plots=[VCC]), result("1CF.060.00", simulated=False)])
    page = visit(tmp_path / "report.html", "#1CB.010.00")
    expect(page.locator("#simulated")).to_contain_text("Verdicts in Electrical (1 in all)")
    expect(page.locator("#list .tag")).to_have_text(["simulated", "marginal"])
    expect(page.locator("dialog figure")).to_contain_text("least: 4.6 V")
    heights = page.locator("dialog figure path").evaluate_all(
        "paths => paths.map(path => path.getBBox()).map(({y, height}) => [y, y + height])"
    )
    wave, most, least = heights[-3:]
    assert wave == pytest.approx([most[0], least[0]])


def test_it_prints_with_a_cover_page(failing, visit, tmp_path):
    page = visit(failing / "report.html")
    page.fill("#filter input", "nothing matches this")
    cover, *pages = printed(page, tmp_path)
    assert all(words in cover for words in ("Reference terminal", "FAIL", "does not grant one", "Page 1 of"))
    assert "Causes" not in cover
    assert "Causes" in pages[0]
    assert "1 etu early" in " ".join(pages[0].split())
    assert all("SIMULATED" in one for one in pages)
    assert "1CF.089.04" in "".join(pages).partition("All subcases")[2]


def test_outside_text_stays_text_everywhere(tmp_path, visit, cli):
    events = [replace(one, meaning=HOSTILE) for one in played("1CF.089.04").trace.events if isinstance(one, Characters)]
    texts = dict.fromkeys(("title", "variant", "reason", "bench", "output", "location", "condition"), HOSTILE)
    texts |= dict.fromkeys(("notes", "markers", "requirements"), (HOSTILE,))
    texts |= {"parameters": {HOSTILE: HOSTILE}, "official": False, "section": "Own cases", "trace": Trace(events)}
    measured = [Measurement(HOSTILE, 1, HOSTILE, low, 9, low < 1, False, events[0].time, 1) for low in (0.5, 2)]
    plot = Plot(HOSTILE, HOSTILE, HOSTILE, [0, 1], {HOSTILE: [0, 1]}, {HOSTILE: 1})
    made = result(HOSTILE, "fail", measurements=measured, plots=[plot], failed_at=events[0].time, **texts)
    product = dict.fromkeys(ics().as_used["product"], HOSTILE) | {"kind": "terminal"}
    others = [replace(made, id="sketched", case="other", plots=[]), result("1CF.060.00", "error", reason=HOSTILE)]
    about = {"ics": ics().as_used | {"product": product}, "ics_name": HOSTILE, "commands": [HOSTILE]}
    out = write(tmp_path / "out", [made, *others], **about)

    page = visit(out / "report.html")
    assert page.locator("h1").text_content() == SPELT_OUT
    page.locator("#list a", has_text="alert").click()
    page.wait_for_selector("dialog .wire", state="attached")
    assert page.locator("dialog pre").last.text_content() == SPELT_OUT
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
    (tmp_path / "page.html").write_text(trace_page(made.trace, HOSTILE, [(0, HOSTILE), (None, HOSTILE)], [HOSTILE]))
    assert visit(tmp_path / "page.html").locator("img").count() == 0
    for drawing in (timing_svg(made), plot_svg(plot)):
        assert "<script>" in "".join(ElementTree.fromstring(drawing).itertext())
    assert results(out)["product"]["name"] == HOSTILE
    empty = write(tmp_path / "empty", [])
    for output in (cli("trace", out, "</script")[1], cli("diff", empty, out)[1]):
        assert SPELT_OUT in output
        assert output.replace("\n", "").isprintable()


def test_bulky_passes_give_way_before_failures(tmp_path, visit, monkeypatch):
    monkeypatch.setattr(case_list, "DETAIL_BUDGET", 100_000)
    noise = random.Random(1).randbytes(50_000).hex()
    write(tmp_path, [result("1CF.060.00", output=noise), result("1CF.061.00", "fail", output=noise)])
    expect(visit(tmp_path / "report.html", "#1CF.060.00").locator("dialog")).to_contain_text("traces/1CF.060.00.txt")
    expect(visit(tmp_path / "report.html", "#1CF.061.00").locator("dialog")).to_contain_text(noise[:40])


def test_the_plain_diagram_of_a_long_trace_holds_its_failure(passing):
    long = max(Contents.read(Folder(passing)).results, key=lambda one: len(one.trace.events))
    for event in long.trace.events[::7]:
        for rows in (1, 3):
            assert "stroke-dasharray" in timing_svg(replace(long, failed_at=event.time + 1), rows)


def test_a_plot_of_many_points_stays_small_and_keeps_a_spike():
    values = [0.0] * 100_000
    values[54_321] = 1.0
    drawing = plot_svg(Plot("Spike", "s", "V", list(range(len(values))), {"VCC": values}, {"most": 1.0}))
    wave, limit = (path.get("d") for path in ElementTree.fromstring(drawing).findall("{*}path")[-2:])
    assert len(drawing) < 20_000
    assert limit.split()[1].partition("H")[0] in wave.split()
