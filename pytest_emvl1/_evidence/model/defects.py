"""Faults of the model, each just past one limit once the example's accuracy is allowed for."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

from ..._reference.defect import Defect
from .design import SUPPLIES, Design

_NAMES = {"vcc": "VCC", "rst": "RST", "clk": "CLK", "io": "I/O"}
_PAST = 0.04
"""Volts beyond a limit."""

Defects = Iterator[Defect[Design]]


def defects_of(sound: Design) -> list[Defect[Design]]:
    """Those that its edition and class have a limit for."""
    maker = _Maker(sound)
    groups = maker.readings, maker.supply, maker.drivers, maker.signals, maker.activation, maker.deactivation
    return [defect for group in (*groups, maker.resets) for defect in group()]


class _Maker:
    def __init__(self, sound: Design) -> None:
        self._sound, self._vcc, self._class = sound, sound.vcc, SUPPLIES[sound.supply_class]
        self._is_emv43 = sound.edition == "emv43"
        self._most_low = 0.15 * sound.vcc if self._is_emv43 else 0.4

    def _defect(self, name: str, summary: str, aims: str, rule: str, **changes: Any) -> Defect[Design]:
        return Defect(name, summary, aims, replace(self._sound, **changes), rule=rule)

    def _pulse(self, phase: str, contact: str, named: float, aims: str, rule: str, volts: float = 0) -> Defect[Design]:
        """It is `named` after its voltage under the 2.1 test cases, and has `volts` if that depends on the limits."""
        name, volts = f"{contact}-{named:g}v-{phase}".replace("--", "-minus-").replace(" ", "-"), volts or named
        summary = f"{_NAMES[contact]} is at {volts:.2f} V for a moment ({phase})"
        return self._defect(name, summary, aims, rule, pulse=(phase, contact, volts))

    def readings(self) -> Defects:
        new = self._defect
        for size, aims in (("minimum", "1CA.001.01"), ("maximum", "1CA.001.02")):
            for step, rule in (
                ("inserts", "insertion"),
                ("activates", "contact-position"),
                ("withdraws", "withdrawal"),
            ):
                summary = f"The {size} probe never {step}"
                yield new(f"{size}-probe-never-{step}", summary, aims, f"slot.{rule}", probe_fault=(size, step))
        yield new(
            "weak-contact", "C7 presses with 0.185 N", "1CA.002", "slot.contact-force-too-low", force_newton=0.185
        )
        yield new(
            "stiff-contact", "C7 presses with 0.615 N", "1CA.002", "slot.contact-force-too-high", force_newton=0.615
        )
        yield new("c6-leaks", "C6 has 9.85 MΩ to GND", "1CB.002", "c6.isolation", c6_megohm=9.85)
        yield new("dies-of-short", "A short stops it", "1CB.001", "slot.short-circuit-damage", survives_paddles=False)
        with_c6 = (
            [new("c6-connected", "C6 is connected", "1CB.003", "c6.connected")]
            if self._is_emv43
            else [
                new("vpp-high", "C6 is at 1.06 × VCC", "1CB.003", "c6.too-high", vpp_share=1.06),
                new("vpp-negative", "C6 is at -0.05 V", "1CB.003", "c6.negative", vpp_share=0.0, vpp_offset=-0.05),
            ]
        )
        yield from (replace(defect, needs={"c6": "connected"}) for defect in with_c6)

    def supply(self) -> Defects:
        new, (_, least, most, full_load_ma) = self._defect, self._class
        for what, aims, stimulus, rule in (
            ("short", "1CB.001", "after_vcc_to_gnd", "slot.short-circuit-damage"),
            ("io-load", "1CB.004", "after_io_load", "io.load-damage"),
        ):
            cause = "A short" if what == "short" else "The I/O load"
            yield new(f"sags-after-{what}", f"{cause} weakens VCC", aims, "vcc.too-low", damaged_by=stimulus)
            yield new(
                f"deaf-after-{what}", f"{cause} harms the receiver", aims, rule, damaged_by=stimulus, damage="misreads"
            )
        yield new("vcc-high", f"VCC reaches {most + _PAST:.2f} V", "1CB.017", "vcc.too-high", vcc=most)
        summary, ohms = f"VCC is {least - _PAST:.2f} V at {full_load_ma} mA", 1e3 * (self._vcc - least) / full_load_ma
        yield new("vcc-sags", summary, "1CB.017", "vcc.too-low", source_ohm=ohms)
        yield new("vcc-stays-up", "VCC is 0.44 V while off", "1CB.017", "vcc.voltage-while-off", vcc_off=0.44)
        yield new("vcc-negative", "VCC is -0.05 V while off", "1CB.017", "vcc.negative", vcc_off=-0.05)
        if self._sound.supply_class == "A":
            yield new("vcc-dips", "A spike pulls VCC to 4.56 V", "1CB.018", "vcc.dip", transient_ohm=3.85)
            yield new("vcc-rebounds", "After a spike VCC rings to 5.44 V", "1CB.018", "vcc.overshoot", vcc=5.365)

    def drivers(self) -> Defects:
        # Noise blurs the edges of a smaller swing more.
        blur = SUPPLIES["A"].usual / self._vcc
        for contact, cases, slow in (
            ("io", "1CB.005 1CB.006 1CB.007", round(800 + 40 * blur) * 1e-9),
            ("clk", "1CB.010 1CB.011 1CB.012", 22.8e-9),
            ("rst", "1CB.014 1CB.015 1CB.016", round(800 + 25 * blur) * 1e-9),
        ):
            levels, edges, rings = cases.split()
            drop, low = 0.2 * self._vcc if self._is_emv43 or contact == "io" else 0.5, self._most_low
            faults: list[tuple[str, str, str, str, dict[str, float]]] = [
                ("high-too-low", f"is high at {drop + 0.05:.2f} V below VCC", levels, "", {"drop": drop + 0.05}),
                ("high-above-vcc", "is high at 0.06 V above VCC", levels, "high-too-high", {"drop": -0.06}),
                ("low-too-high", f"is low at {low + 0.05:.2f} V", levels, "", {"low": low + 0.05}),
                ("low-negative", "is low at -0.05 V", levels, "low-too-low", {"low": -0.05}),
                ("slow-rise", f"rises in {slow * 1e9:g} ns", edges, "rise-time", {"rise": slow}),
                ("slow-fall", f"falls in {slow * 1e9:g} ns", edges, "fall-time", {"fall": slow}),
                ("overshoot", "rings to 0.3 V above VCC", rings, "", {"overshoot": 0.45}),
                ("undershoot", "rings to -0.3 V", rings, "", {"undershoot": 0.42}),
                ("rings-back-down", "rings back out of high", rings, "dip", {"drop": drop - _PAST}),
                ("rings-back-up", f"rings back up to {low + 0.05:.2f} V", rings, "spike", {"low": low - _PAST}),
            ]
            for fault, words, aims, rule, to in faults:
                changes = {contact: replace(getattr(self._sound, contact), **to)}
                summary = f"{_NAMES[contact]} {words}"
                yield self._defect(f"{contact}-{fault}", summary, aims, f"{contact}.{rule or fault}", **changes)
        yield self._pulse("header", "io", 4, "1CB.007", "io.spike", 0.8 * self._vcc)
        for part, whose, depth in (
            ("atr", "The card's", "rst_crosstalk_atr"),
            ("header", "Its own", "rst_crosstalk_header"),
        ):
            changes = {depth: (0.2 * self._vcc if self._is_emv43 else 0.5) - 0.1}
            yield self._defect(f"rst-dips-in-{part}", f"{whose} bits dip RST", "1CB.016", "rst.dip", **changes)

    def signals(self) -> Defects:
        new, weak = self._defect, "io.reception-weak-levels"
        low = round(0.2 * self._vcc - 0.03, 2) if self._is_emv43 else 0.49
        yield new("io-sinks-too-much", "I/O takes 16 mA", "1CB.004", "io.sink-current", io_sink_ma=16.0)
        yield new("io-sources-too-much", "I/O gives 16 mA", "1CB.004", "io.source-current", io_source_ma=16.0)
        yield new("needs-higher-high", "It misreads a high below 0.61 × VCC", "1CB.008", weak, least_high_share=0.61)
        summary = f"It signals an error on a low above {low} V"
        yield new("needs-lower-low", summary, "1CB.008", weak, most_low=low, on_misreading="error signal")
        summary = "It misreads a high at VCC"
        yield new("needs-lower-high", summary, "1CB.008", "io.reception-full-levels", most_high_share=0.95)
        summary, rule = "It deactivates on edges slower than 1.19 µs", "io.reception-slow-edges"
        yield new("needs-faster-edges", summary, "1CB.009", rule, slowest_edge=1.19e-6, on_misreading="deactivate")
        yield new("misreads-any-card", "It misreads every card", "1CB.00[89]", "io.reception", least_high_share=1.05)
        yield new("clk-too-fast", "CLK runs at 5.003 MHz", "1CB.013", "clk.frequency-too-high", hertz=5.003e6)
        yield new("clk-too-slow", "CLK runs at 0.999 MHz", "1CB.013", "clk.frequency-too-low", hertz=0.999e6)
        yield new("clk-wanders", "CLK wanders by 1.05 %", "1CB.013", "clk.frequency-variation", wander=0.0105)
        yield new("clk-duty-low", "CLK is high for 44.6 %", "1CB.013", "clk.duty-too-low", duty=0.446)
        yield new("clk-duty-high", "CLK is high for 55.4 %", "1CB.013", "clk.duty-too-high", duty=0.554)

    def activation(self) -> Defects:
        new, pulse, vcc, least = self._defect, self._pulse, self._vcc, self._class.least
        order, on_ramp = "contacts.activation-order", max(0.4, 0.15 * self._class.most * self._is_emv43)
        for contact in ("rst", "clk", "io"):
            summary, rule = f"{_NAMES[contact]} idles at 0.44 V", f"{contact}.voltage-while-off"
            yield new(f"{contact}-idles-up", summary, "1CC.001", rule, idle=(contact, 0.44))
        yield new("io-before-vcc", "I/O is high before VCC comes on", "1CC.001", order, idle=("io", vcc))
        summary = f"VCC stops at {least - 0.06:.2f} V"
        yield new("vcc-never-up", summary, "1CC.00[12]", "vcc.too-low", vcc=least - 0.056, source_ohm=0.0)
        yield pulse("ramp", "rst", 0.44, "1CC.001", "rst.low-too-high", on_ramp + _PAST)
        yield pulse("ramp", "clk", -0.05, "1CC.001", "clk.low-too-low")
        summary, early = f"CLK starts with VCC at {least - 0.1:.2f} V", ((least - 0.1) / vcc - 1) * 100e-6
        yield new("clk-before-vcc", summary, "1CC.001", order, clk_delay=early)
        yield pulse("before clock", "rst", 0.44, "1CC.001", "rst.low-too-high", self._most_low + _PAST)
        yield pulse("before clock", "io", 5.1, "1CC.001", "io.high-too-high", vcc + 0.05)
        yield pulse("cold reset", "vcc", 4.56, "1CC.001", "vcc.too-low", least - _PAST)
        yield pulse("cold reset", "io", 3.9, "1CC.001", "io.high-too-low", 0.8 * vcc - 0.14)
        yield pulse("cold reset", "clk", 0.1, "1CC.001", order)
        summary = "I/O is released after 204 cycles"
        yield new("io-released-late", summary, "1CC.001", "contacts.io-release", io_release_cycles=204)

    def deactivation(self) -> Defects:
        new, pulse = self._defect, self._pulse
        yield pulse("before power-down", "rst", 0.44, "1CC.002", "rst.low-too-high", self._most_low + _PAST)
        summary = "CLK runs on as VCC falls"
        yield new("clk-outlives-vcc", summary, "1CC.002", "contacts.deactivation-order", clk_stop_delay=120e-6)
        rule = "io.low-too-high" if self._is_emv43 else "io.high-too-high"
        yield pulse("power-down", "io", 2, "1CC.002", rule, 0.4 * self._vcc)
        if self._is_emv43:
            yield new("io-left-high", "I/O follows VCC down", "1CC.002", "contacts.io-low-before-vcc", io_low_delay=inf)
        summary = "VCC is off after 100.1 ms"
        yield new("slow-power-down", summary, "1CC.002", "contacts.power-down-time", vcc_off_delay=100.03e-3)
        yield pulse("off", "vcc", 0.44, "1CC.002", "vcc.voltage-while-off")
        yield pulse("off", "vcc", 5, "1CC.002", "contacts.stay-off", self._vcc)
        yield pulse("off", "io", -0.05, "1CC.002", "io.low-too-low")

    def resets(self) -> Defects:
        for reset, aims in (("cold", "1CC.003"), ("warm", "1CC.004")):
            for fault, cycles in (("short", 39_996), ("long", 45_004)):
                name, changes = f"{reset}-reset-{fault}", {f"{reset}_reset_cycles": cycles}
                yield self._defect(name, f"RST is low for {cycles:,} cycles", aims, f"contacts.{name}", **changes)
        summary = "I/O is released after 245 cycles"
        yield self._defect("warm-release-late", summary, "1CC.004", "contacts.io-release", warm_release_cycles=245)
        yield self._pulse("warm reset", "vcc", 5.44, "1CC.004", "vcc.too-high", self._class.most + _PAST)
        yield self._pulse("warm reset", "clk", 0.1, "1CC.004", "contacts.warm-reset-steady")
