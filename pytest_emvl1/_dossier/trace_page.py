"""The zoomable timing diagram, and a page that holds one."""

from collections.abc import Sequence

from .._trace.events import Trace
from .._trace.storage import trace_to_json
from .._trace.text import render
from .figures import Window
from .files import to_json, with_member
from .markup import page, text

DIAGRAM_SCRIPTS = ("timeline.js", "lanes.js", "diagram.js")

Finding = tuple[int | None, str]
"""The cycle at which something is amiss, if it has one, and what."""


def diagram(trace: Trace, trace_json: str, windows: Sequence[Window], marks: Sequence[Finding]) -> str:
    """The element that diagram.js brings to life. Buttons with `data-cycle` beside it move its view."""
    shown = {
        "unrecorded": sorted(trace.unrecorded_contacts()),
        "windows": [window._asdict() for window in windows if trace.timed],
        "marks": [{"time": time, "label": label} for time, label in marks if time is not None],
    }
    # No "<" is left, so no text can end the element.
    stored = with_member(to_json(shown), "trace", trace_json).replace("<", "\\u003c")
    return f'<div class="diagram"><script type="application/json">{stored}</script></div>'


def trace_page(trace: Trace, title: str, findings: Sequence[Finding] = (), notes: Sequence[str] = ()) -> str:
    """A page that needs no other file. Write it as UTF-8."""
    items = "".join(
        f"<li>{text(label)}</li>"
        if time is None
        else f'<li><button class="link" data-cycle="{time}">cycle {time:,}</button> {text(label)}</li>'
        for time, label in findings
    )
    body = [
        f"<h1>{text(title)}</h1>",
        *(f'<p class="quiet">{text(note)}</p>' for note in notes),
        diagram(trace, to_json(trace_to_json(trace)), (), findings),
        f'<h2>Findings</h2><ol class="findings">{items}</ol>' if findings else "<p>No findings.</p>",
        f"<h2>Trace</h2><pre>{text(render(trace))}</pre>",
    ]
    return page(title, f"<main>{''.join(body)}</main>", ("page.css",), DIAGRAM_SCRIPTS)
