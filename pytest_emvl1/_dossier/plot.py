"""A waveform with its limits, as plain SVG."""

from collections.abc import Callable, Iterable
from math import ceil, floor, log10

from .._record.result import Plot
from .figures import amount, is_drawable, number
from .markup import GREY, RED, RULE, fitted, svg, text, text_width

_WIDTH, _HEIGHT = 600, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 440, 44, 214
_COLOURS = ("#1f5fbf", "#b96a00", "#17692f", "#7a3fb0", "#00798c", "#5b6675")
_LINE_HEIGHT = 12
_TICKS = 6
_BOLD = 1.1
"""How much wider bold text is."""

Scale = Callable[[float], float]


def plot_svg(plot: Plot) -> str:
    limits = {label: value for label, value in plot.limits.items() if is_drawable(value)}
    values = [value for series in plot.series.values() for value in series]
    x, x_ticks = _axis(plot.x, _LEFT, _RIGHT, padding=0)
    y, y_ticks = _axis([*values, *limits.values()], _BOTTOM, _TOP, padding=0.08)
    grid = "".join(f"M{x(tick):.0f} {_TOP}V{_BOTTOM}" for tick in x_ticks)
    grid += "".join(f"M{_LEFT} {y(tick):.0f}H{_RIGHT}" for tick in y_ticks)
    size = 12 if text_width(plot.title, 12 * _BOLD) <= _WIDTH - _LEFT else 10
    title = fitted(plot.title, _WIDTH - _LEFT, size * _BOLD)
    body = [
        f'<text x="{_LEFT}" y="16" font-size="{size}" font-weight="bold">{text(title)}</text>',
        f'<path d="{grid}" stroke="{RULE}" stroke-width=".6"/>',
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" stroke="{GREY}" fill="none"/>',
        *(_label(x(tick), _BOTTOM + 14, number(tick), "middle") for tick in x_ticks),
        *(_label(_LEFT - 5, y(tick) + 4, number(tick), "end") for tick in y_ticks),
        _label((_LEFT + _RIGHT) / 2, _BOTTOM + 30, plot.x_unit, "middle"),
        _label(_LEFT - 5, _TOP - 10, plot.y_unit, "end"),
    ]
    legend, share = "", (_WIDTH - _LEFT) // max(len(plot.series), 1) - 12
    for index, (name, series) in enumerate(plot.series.items()):
        colour = _COLOURS[index % len(_COLOURS)]
        line = _line((x(at), y(value)) for at, value in zip(plot.x, series, strict=False) if is_drawable(at + value))
        body.append(f'<path d="{line}" fill="none" stroke="{colour}" stroke-width="1.3" stroke-linejoin="round"/>')
        legend += f'<tspan fill="{colour}" dx="12">{text(fitted(f"— {name}", share))}</tspan>'
    body.append(f'<text x="{_LEFT}" y="{_TOP - 10}">{legend}</text>')
    label_y = 0.0
    for label, value in sorted(limits.items(), key=lambda limit: -limit[1]):
        label_y = max(y(value) + 4, label_y + _LINE_HEIGHT)
        body.append(f'<path d="M{_LEFT} {y(value):.1f}H{_RIGHT}" stroke="{RED}" stroke-dasharray="6 3"/>')
        level = amount(value, plot.y_unit)
        suffix = "" if level in label else f": {level}"
        named = fitted(label, _WIDTH - _RIGHT - 5 - text_width(suffix)) + suffix
        body.append(_label(_RIGHT + 5, label_y, named, "start", RED))
    return svg(_WIDTH, _HEIGHT, plot.title, body)


def _axis(values: Iterable[float], start: int, end: int, padding: float) -> tuple[Scale, list[float]]:
    finite = [value for value in values if is_drawable(value)] or [0.0]
    low, high = min(finite), max(finite)
    spare = (high - low) * padding if high > low else abs(low) / 10 or 1
    low, high = low - spare, high + spare
    decade = 10.0 ** floor(log10((high - low) / _TICKS))
    step = next(decade * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (decade * factor) <= _TICKS)
    ticks = [index * step for index in range(ceil(low / step), floor(high / step) + 1)]
    return lambda value: start + (value - low) / (high - low) * (end - start), ticks


def _line(points: Iterable[tuple[float, float]]) -> str:
    """Of each column of pixels only the extremes are kept, so a long waveform stays small and loses no spike."""
    columns: dict[int, list[float]] = {}
    for x, y in points:
        columns.setdefault(round(x), []).append(y)
    kept = [f"{x} {y:.1f}" for x, ys in columns.items() for y in sorted({min(ys), max(ys)}, key=ys.index)]
    if len(kept) == 1:
        return f"M{kept[0]}m-4 0h8"
    return "M" + " ".join(kept) if kept else ""


def _label(x: float, y: float, label: str, anchor: str, colour: str = GREY) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{text(label)}</text>'
