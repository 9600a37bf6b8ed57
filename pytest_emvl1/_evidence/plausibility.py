"""Whether a capture can be what it claims to be. Each check gives the likely mistake, or nothing.

A wrong probe factor, unit or channel must neither pass a product nor be blamed on it.
"""

import numpy as np

from .._trace.text import figure
from .limits import CLASSES, US, Limits
from .plan import CONTACT_NAMES
from .waveform import Indices, Waveform

_VCC_V = (1.2, 7.5)
"""Every class lies within, faulty or not. A tenth of one, or ten times one, does not."""
_MOST_SIGNAL_V = 9
_MOST_VPP_V = 30
_TENFOLD = (7, 14)
_LEAST_HIGH = 0.3
"""Of VCC. A class C signal beside a class A supply reaches this."""
_CLASS_TOLERANCE = 0.05
_MOST_SWITCHES = 16
"""Of VCC or RST. Characters or a clock have many more."""
_SHORTEST_BIT = 2 * US
_FEWEST_CHANGES = 10
_COARSEST_STEP_V = 0.5
_FINEST_DOUBT_V = 0.01


def supply_level(vcc: Waveform) -> float:
    """Where VCC stands while it is on."""
    levels = vcc.levels
    on = levels[levels >= levels.max() / 2]
    return float(np.percentile(on, 90) if len(on) else levels.max())


def of_supply(volts: float, limits: Limits) -> str | None:
    if _VCC_V[0] <= volts <= _VCC_V[1]:
        return None
    nominal = limits.vcc.nominal_v
    if volts < _VCC_V[0]:
        cure = "Check the probe factor, the file's unit, the channel, and that it is DC coupled"
        return f"VCC is off, or misread: it stands at {figure(volts)} V where {nominal:g} V is due. {cure}"
    return f"VCC reads {figure(volts)} V, {volts / nominal:,.0f} times what is due. {_cure(volts / nominal)}"


def of_class(volts: float, limits: Limits) -> str | None:
    for name, other in CLASSES.items():
        is_near = other.least_v * (1 - _CLASS_TOLERANCE) <= volts <= other.most_v * (1 + _CLASS_TOLERANCE)
        if is_near and name != limits.supply_class:
            keys = f'supply_class = "{name}"' + ' and edition = "emv43"' * (not limits.is_emv43)
            return (
                f"VCC is {volts:.2f} V, as in class {name}, and the ICS has class {limits.supply_class}. "
                f"If this terminal is of class {name}, set {keys}"
            )
    return None


def of_contact(contact: str, waveform: Waveform, must_be_high: bool) -> str | None:
    name, supply = CONTACT_NAMES[contact], waveform.supply
    if contact == "vpp":
        return _of_vpp(waveform)
    flips = waveform.switches[1]
    if contact in ("vcc", "rst") and len(flips) > _MOST_SWITCHES and _is_busy(waveform, flips):
        return f"{name} switches {len(flips):,} times, as CLK or I/O would. Check the channels"
    if contact == "vcc":
        return None
    if contact == "io" and _is_clock(waveform, flips):
        return "I/O switches as fast as CLK. Check the channels, and the unit of the time column"
    peak = float(waveform.values.max())
    high = peak if contact == "clk" else float(waveform.levels.max())
    if high > _MOST_SIGNAL_V:
        return f"{name} reads {figure(high)} V, {high / supply:,.0f} times VCC. {_cure(high / supply)}"
    if np.count_nonzero(waveform.values < -_LEAST_HIGH * supply) > len(waveform) / 4:
        return f"{name} is far below 0 V for much of the time. Check that its channel is DC coupled and not inverted"
    if must_be_high and peak < _LEAST_HIGH * supply:
        cure = "Check its channel, its unit, that the probe is attached, and that the capture is not too short"
        if _TENFOLD[0] * high <= supply <= _TENFOLD[1] * high:
            cure = f"That is a tenth. {_cure(0.1)}"
        elif contact == "clk":
            cure += " or in step with it"
        return f"{name} never rises above {peak:.2f} V, with VCC at {supply:.2f} V. {cure}"
    if must_be_high and contact == "clk" and len(flips) < _FEWEST_CHANGES:
        return "CLK must run in it, and hardly does. It is too short, the wrong channel, or sampled in step with it"
    return None


def of_stillness(contact: str, waveform: Waveform) -> str | None:
    """For a steady contact, only noise shows that it was measured."""
    changes = np.count_nonzero(np.diff(waveform.values))
    if changes >= _FEWEST_CHANGES:
        return None
    return (
        f"{'hardly any' if changes else 'no'} sample of {CONTACT_NAMES[contact]} differs from the next, though a "
        "live channel has noise. Check that the channel is on, DC coupled, on the screen and not rounded in the export"
    )


def of_resolution(step: float, accuracy: float) -> str | None:
    """A larger step than any instrument has comes from an ideal waveform, which has few values."""
    if max(accuracy, _FINEST_DOUBT_V) * 1.01 < step / 2 and step <= _COARSEST_STEP_V * 1.01:
        return (
            f"its voltages come in steps of {step:.2g} V, too coarse for voltage_v = {accuracy:g}. "
            "Export it with more digits, or state the true accuracy"
        )
    return None


def of_clock_frequency(hertz: float) -> str | None:
    if 0.1e6 <= hertz <= 30e6:
        return None
    return f"CLK would run at {hertz / 1e6:.3g} MHz. Check the unit of the time column, and the channels"


def _of_vpp(vpp: Waveform) -> str | None:
    high = float(vpp.levels.max())
    if high > _MOST_VPP_V or _TENFOLD[0] <= high / vpp.supply <= _TENFOLD[1]:
        return f"VPP reads {figure(high)} V, {high / vpp.supply:,.0f} times VCC. {_cure(high / vpp.supply)}"
    return of_stillness("vpp", vpp)


def _is_busy(waveform: Waveform, flips: Indices) -> bool:
    """A contact that chatters at its edges, or a terminal that tries again and again, is not."""
    spacing = float(np.median(np.diff(flips))) * waveform.interval
    return spacing < 2000 * US and flips[-1] - flips[0] > len(waveform) / 4


def _is_clock(waveform: Waveform, flips: Indices) -> bool:
    return len(flips) > 4 * _MOST_SWITCHES and np.median(np.diff(flips)) <= max(2, _SHORTEST_BIT / waveform.interval)


def _cure(factor: float) -> str:
    if factor > 300:
        return "Check the file's unit: these may be millivolts, or the converter's codes"
    return "Check the probe factor that is set for its channel"
