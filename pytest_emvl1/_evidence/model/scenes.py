"""What an oscilloscope would see of the model, for each kind of capture. Each method has the name of its kind."""

from dataclasses import replace
from math import inf

import numpy as np

from ..plan import Condition
from .circuit import Floats, Step, clocked, fall, rise, stepped
from .design import SUPPLIES, Design
from .dialogue import Dialogue

Scene = tuple[Floats, dict[str, Floats]]

_RAMP = 100e-6
"""How long VCC takes to come up."""
_DECAY = 30e-6
_PULSE_SECONDS = 30e-6
_LOAD_OHM = 33


def _times(start: float, stop: float, interval: float) -> Floats:
    return interval * np.arange(round(start / interval), round(stop / interval), dtype=np.float64)


class Scenes:
    def __init__(self, design: Design, condition: Condition, take: int = 0) -> None:
        """`take` counts the captures under one condition."""
        self._design, self._condition, self._take = design, condition, take
        supply = {"minimum": -1, "nominal": 0, "maximum": 1}[condition.supply] * design.supply_swing
        self._vcc = design.vcc + supply - design.source_ohm * (condition.load_ma or 2) / 1e3

    def activation(self) -> Scene:
        design = self._design
        start = _RAMP + design.clk_delay
        reset = start + design.cold_reset_cycles / design.hertz
        time = _times(-1.1e-3, reset + 0.1e-3, 80e-9)
        vcc = self._power_up(time)
        volts = {
            "rst": self._driven(time, "rst", rises=reset),
            "clk": self._clock(time, start, inf),
            "io": self._driven(time, "io", rises=start + design.io_release_cycles / design.hertz),
        }
        volts = {contact: np.minimum(values, vcc + 0.3 * (time > _RAMP)) for contact, values in volts.items()}
        if contact := design.idle[0]:
            volts[contact] = np.where(time < -0.1e-3, design.idle[1], volts[contact])
        phases = {"ramp": 0.3 * _RAMP, "before clock": _RAMP + 50e-6, "cold reset": (start + reset) / 2}
        return self._disturbed(time, {"vcc": vcc, **volts}, phases)

    def deactivation(self) -> Scene:
        design, off = self._design, self._design.vcc_off_delay
        out_of_step = min((2e-6, 1.6e-6, 1.25e-6), key=lambda interval: abs(interval * design.hertz % 1 - 0.5))
        time = _times(-0.5e-3, off + 101e-3, out_of_step)
        vcc = design.vcc_off + (self._vcc - design.vcc_off) * np.exp(-np.maximum(time - off, 0) / _DECAY)
        volts = {
            "rst": self._driven(time, "rst", falls=0),
            "clk": self._clock(time, -1, design.clk_stop_delay),
            "io": self._driven(time, "io", falls=design.io_low_delay),
        }
        volts = {contact: np.minimum(values, vcc + 0.3 * (time < off)) for contact, values in volts.items()}
        phases = {"before power-down": 40e-6, "power-down": off + 20e-6, "off": off + 99e-3}
        return self._disturbed(time, {"vcc": vcc, **volts}, phases)

    def warm_reset(self) -> Scene:
        design = self._design
        reset = design.warm_reset_cycles / design.hertz
        time = _times(-0.1e-3, reset + 0.1e-3, 80e-9)
        held = (
            {"falls": -50e-6, "rises": design.warm_release_cycles / design.hertz} if design.warm_release_cycles else {}
        )
        volts = {
            "vcc": self._steady(time),
            "rst": self._driven(time, "rst", falls=0, rises=reset),
            "clk": self._clock(time, -1, inf),
            "io": self._driven(time, "io", **held),
        }
        return self._disturbed(time, volts, {"warm reset": reset / 2})

    def first_command(self) -> Scene:
        design = self._design
        dialogue = Dialogue(design, self._vcc, "weak_levels")
        dialogue.first_header()
        time = _times(-20e-6, dialogue.now, 40e-9)
        io = self._io(time, dialogue)
        falls = np.array([-1, *(step.time for step in dialogue.steps if step.level < 0.4 * self._vcc)])
        since = time - falls[np.searchsorted(falls, time) - 1]
        depth = np.where(time < dialogue.atr_end, design.rst_crosstalk_atr, design.rst_crosstalk_header)
        rst = self._driven(time, "rst", rises=0) - depth * np.exp(-(((since - 300e-9) / 200e-9) ** 2))
        return self._disturbed(time, {"vcc": self._steady(time), "rst": rst, "io": io}, {"header": falls[-1] + 20e-6})

    def exchange(self) -> Scene:
        return self._session(self._design, self._condition.stimulus)

    def recovery(self) -> Scene:
        design = self._design
        if design.damaged_by == self._condition.stimulus:
            if design.damage == "sags":
                self._vcc = SUPPLIES[design.supply_class].least - 0.1
            else:
                design = replace(design, least_high_share=1)
        return self._session(design, "nominal_levels")

    def clock(self) -> Scene:
        design = self._design
        hertz = design.hertz * (1 + design.wander * np.cos(2 * np.pi * self._take / 10))
        time = _times(0, 22 / hertz, 2e-9)
        clk = clocked(time, design.clk, self._vcc, hertz, design.duty, -1.3 / hertz, inf)
        return time, {"vcc": self._steady(time), "clk": clk}

    def rst_rise(self) -> Scene:
        time = _times(-6e-6, 8e-6, 10e-9)
        return time, {"vcc": self._steady(time), "rst": self._driven(time, "rst", rises=0)}

    def rst_fall(self) -> Scene:
        time = _times(-6e-6, 8e-6, 10e-9)
        return time, {"vcc": self._steady(time), "rst": self._driven(time, "rst", falls=0)}

    def supply(self) -> Scene:
        reset = self._design.cold_reset_cycles / self._design.hertz
        time = _times(-2e-3, reset + 12e-3, 10e-6)
        vcc = self._power_up(time)
        return time, {"vcc": vcc, "rst": np.minimum(self._driven(time, "rst", rises=reset), vcc + 0.3)}

    def vpp(self) -> Scene:
        time, volts = self.supply()
        return time, volts | {"vpp": self._design.vpp_share * volts["vcc"] + self._design.vpp_offset}

    def transient(self) -> Scene:
        time = _times(-1e-6, 2e-6, 2e-9)
        if self._condition.stimulus == "spikes":
            amperes = (95 - (self._condition.load_ma or 0)) / 1e3
            pulses = [(0.0, 400e-9)]
        else:
            amperes, pulses = 0.02, [(200e-9 * n, 200e-9 * n + 100e-9) for n in range(-6, 11)]
        dip = amperes * self._design.transient_ohm
        steps = [
            step
            for start, stop in pulses
            for step in (Step(start, self._vcc - dip, 20e-9, -dip / 4), Step(stop, self._vcc, 20e-9, dip / 4))
        ]
        return time, {"vcc": stepped(time, self._vcc, steps, 40e-9)}

    def io_load(self) -> Scene:
        """The load goes on at time 0, as the terminal begins a header."""
        design = self._design
        dialogue = Dialogue(design, self._vcc, "nominal_levels")
        dialogue.first_header()
        time = _times(-1e-3, 8e-3, 2e-6)
        free = self._io(time + dialogue.atr_end, dialogue)
        sends_low = free < self._vcc / 2
        if self._condition.stimulus == "load_to_vcc":
            rail, loaded = self._vcc, self._vcc - sends_low * design.io_sink_ma / 1e3 * _LOAD_OHM
        else:
            rail, loaded = 0.0, ~sends_low * design.io_source_ma / 1e3 * _LOAD_OHM
        io, load = np.where(time < 0, free, loaded), np.where(time < 0, rail, loaded)
        return time, {"vcc": self._steady(time), "io": io, "load": load}

    def _session(self, design: Design, stimulus: str) -> Scene:
        dialogue = Dialogue(design, self._vcc, stimulus)
        dialogue.whole_session()
        time = _times(-0.2e-3, dialogue.now + 1.05e-3, 5e-6)
        rst = self._driven(time, "rst", rises=0, falls=dialogue.now + 1e-3)
        return time, {"vcc": self._steady(time), "rst": rst, "io": self._io(time, dialogue)}

    def _steady(self, time: Floats) -> Floats:
        return np.full(len(time), self._vcc)

    def _power_up(self, time: Floats) -> Floats:
        return np.asarray(np.interp(time, [0, _RAMP], [self._design.vcc_off, self._vcc]))

    def _clock(self, time: Floats, start: float, stop: float) -> Floats:
        design = self._design
        return clocked(time, design.clk, self._vcc, design.hertz, design.duty, start, stop)

    def _io(self, time: Floats, dialogue: Dialogue) -> Floats:
        return stepped(time, self._vcc - self._design.io.drop, dialogue.steps, self._design.io.ring_period)

    def _driven(self, time: Floats, contact: str, rises: float | None = None, falls: float | None = None) -> Floats:
        """High throughout, unless it rises or falls."""
        driver = getattr(self._design, contact)
        steps = [] if rises is None else [rise(driver, rises, self._vcc)]
        steps = sorted(steps if falls is None else [*steps, fall(driver, falls)])
        starts_low = bool(steps) and steps[0].time == rises
        return stepped(time, driver.low if starts_low else self._vcc - driver.drop, steps, driver.ring_period)

    def _disturbed(self, time: Floats, volts: dict[str, Floats], phases: dict[str, float]) -> Scene:
        phase, contact, level = self._design.pulse
        if phase in phases:
            seconds = 200e-9 if phase == "header" else _PULSE_SECONDS
            volts[contact] = np.where((time >= phases[phase]) & (time < phases[phase] + seconds), level, volts[contact])
        return time, volts
