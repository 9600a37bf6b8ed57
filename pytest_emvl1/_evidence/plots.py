"""Small plots of long waveforms."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from .._record.result import Plot
from .limits import MS, NS, US
from .waveform import Values, Waveform

MAX_POINTS = 400


def time_unit(seconds: float) -> tuple[float, str]:
    """The unit in which a time of this size reads best."""
    return next((unit for unit in ((1.0, "s"), (MS, "ms"), (US, "µs")) if abs(seconds) >= unit[0]), (NS, "ns"))


def plot(
    title: str, series: Mapping[str, Waveform], window: range, limits: Mapping[str, float], unit: str = "V"
) -> Plot:
    any_one = next(iter(series.values()))
    start, stop = max(window.start, 0), min(window.stop, len(any_one))
    if stop - start <= MAX_POINTS:
        places = np.arange(start, stop)
        drawn = {name: waveform.values[start:stop] for name, waveform in series.items()}
    else:
        size = ceil((stop - start) / (MAX_POINTS // 2))
        drawn = {name: _extremes(waveform.values[start:stop], size) for name, waveform in series.items()}
        places = np.minimum(start + np.arange(2 * ceil((stop - start) / size)) * size // 2, stop - 1)
    scale, x_unit = time_unit((stop - start) * any_one.interval)
    return Plot(
        title,
        x_unit,
        unit,
        np.round((any_one.start + places * any_one.interval) / scale, 5).tolist(),
        {name: np.round(values.astype(np.float64), 3).tolist() for name, values in drawn.items()},
        {label: round(value, 3) for label, value in limits.items()},
    )


def _extremes(values: Values, size: int) -> Values:
    """The lowest and the highest sample of each stretch, in their order, so that no peak is lost."""
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    places = np.sort([stretches.argmin(axis=1), stretches.argmax(axis=1)], axis=0).T
    return np.take_along_axis(stretches, places, axis=1).ravel()
