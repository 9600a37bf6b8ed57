"""Faults of the model, each just past one limit once the example's accuracy is allowed for."""

from dataclasses import replace
from typing import Any

from ..._reference.defect import Defect
from .design import Design

_GOOD = Design()


def _defect(name: str, summary: str, aims: str, symptom: str, **changes: Any) -> Defect[Design]:
    return Defect(name, summary, aims, replace(_GOOD, **changes), symptom)


def _driver_defects(contact: str, name: str, cases: str, drop: float, slow: float) -> list[Defect[Design]]:
    """`cases` are those of the levels, the edges and the perturbations. `drop` and `slow` are past their limits."""
    levels, edges, rings = cases.split()
    faults: list[tuple[str, str, str, str, dict[str, float]]] = [
        ("high-too-low", f"is high at {drop} V below VCC", levels, "high level.*too low", {"drop": drop}),
        ("high-above-vcc", "is high at 0.06 V above VCC", levels, "high level.*too high", {"drop": -0.06}),
        ("low-too-high", "is low at 0.45 V", levels, "low level.*too high", {"low": 0.45}),
        ("low-negative", "is low at -0.05 V", levels, "low level.*too low", {"low": -0.05}),
        ("slow-rise", f"rises in {slow * 1e9:g} ns", edges, "rise time.*too high", {"rise": slow}),
        ("slow-fall", f"falls in {slow * 1e9:g} ns", edges, "fall time.*too high", {"fall": slow}),
        ("overshoot", "rings to 0.3 V above VCC", rings, "while high.*too high", {"overshoot": 0.45}),
        ("undershoot", "rings to -0.3 V", rings, "while low.*too low", {"undershoot": 0.42}),
        ("rings-back-down", "rings back out of high", rings, "while high.*too low", {"drop": drop - 0.09}),
        ("rings-back-up", "rings back up to 0.45 V", rings, "while low.*too high", {"low": 0.36}),
    ]
    driver = getattr(_GOOD, contact)
    return [
        _defect(
            f"{contact}-{fault}", f"{name} {words}", aims, f"{name} .*{symptom}", **{contact: replace(driver, **to)}
        )
        for fault, words, aims, symptom, to in faults
    ]


def _pulse(phase: str, contact: str, volts: float, aims: str, symptom: str) -> Defect[Design]:
    name = f"{contact}-{volts:g}v-{phase}".replace("--", "-minus-").replace(" ", "-")
    summary = f"{contact.upper().replace('IO', 'I/O')} is at {volts:g} V for a moment ({phase})"
    return _defect(name, summary, aims, symptom, pulse=(phase, contact, volts))


_READINGS = [
    *(
        _defect(f"{size}-probe-never-{step}", f"The {size} probe never {step}", aims, words, probe_fault=(size, step))
        for size, aims in (("minimum", "1CA.001.01"), ("maximum", "1CA.001.02"))
        for step, words in (("inserts", "go in"), ("activates", "activated"), ("withdraws", "come out"))
    ),
    _defect("weak-contact", "C7 presses with 0.185 N", "1CA.002", "C7.*too low", force_newton=0.185),
    _defect("stiff-contact", "C7 presses with 0.615 N", "1CA.002", "C7.*too high", force_newton=0.615),
    _defect("c6-leaks", "C6 has 9.85 MΩ to GND", "1CB.002", "C6.*too low", c6_megohm=9.85),
    _defect("dies-of-short", "A short circuit stops it", "1CB.001", "must work after", survives_paddles=False),
]
_SUPPLY = [
    _defect("sags-after-short", "A short weakens VCC", "1CB.001", "VCC afterwards", damaged_by="after_vcc_to_gnd"),
    _defect("sags-after-io-load", "The I/O load weakens VCC", "1CB.004", "VCC afterwards", damaged_by="after_io_load"),
    _defect("vpp-high", "C6 is at 1.06 × VCC", "1CB.003", "VPP.*too high", vpp_share=1.06),
    _defect("vpp-negative", "C6 is at -0.05 V while off", "1CB.003", "VPP.*too low", vpp_share=0.0, vpp_offset=-0.05),
    _defect("vcc-high", "VCC reaches 5.44 V", "1CB.017", "while on.*too high", vcc=5.4),
    _defect("vcc-sags", "VCC is 4.56 V at 54 mA", "1CB.017", "while on.*too low", source_ohm=8.3),
    _defect("vcc-stays-up", "VCC is 0.44 V while off", "1CB.017", "while off.*too high", vcc_off=0.44),
    _defect("vcc-negative", "VCC is -0.05 V while off", "1CB.017", "while off.*too low", vcc_off=-0.05),
    _defect("vcc-dips", "A spike pulls VCC to 4.56 V", "1CB.018", "VCC.*too low", transient_ohm=3.85),
    _defect("vcc-rebounds", "After a spike VCC rings to 5.44 V", "1CB.018", "VCC.*too high", vcc=5.365),
]
_SIGNALS = [
    *_driver_defects("io", "I/O", "1CB.005 1CB.006 1CB.007", drop=1.06, slow=840e-9),
    *_driver_defects("clk", "CLK", "1CB.010 1CB.011 1CB.012", drop=0.55, slow=22.8e-9),
    *_driver_defects("rst", "RST", "1CB.014 1CB.015 1CB.016", drop=0.55, slow=825e-9),
    _pulse("header", "io", 4.0, "1CB.007", "I/O while low.*too high"),
    _defect("io-sinks-too-much", "I/O takes 16 mA", "1CB.004", "I/O current.*too high", io_sink_ma=16.0),
    _defect("io-sources-too-much", "I/O gives 16 mA", "1CB.004", "I/O current.*too high", io_source_ma=16.0),
    _defect("needs-higher-high", "It misreads a high below 0.61 × VCC", "1CB.008", "the LRC", least_high_share=0.61),
    _defect(
        "needs-lower-low",
        "It signals an error on a low above 0.49 V",
        "1CB.008",
        "signalled an error",
        most_low=0.49,
        on_misreading="error signal",
    ),
    _defect(
        "needs-faster-edges",
        "It deactivates on edges slower than 1.19 µs",
        "1CB.009",
        "set RST low",
        slowest_edge=1.19e-6,
        on_misreading="deactivate",
    ),
    _defect("clk-too-fast", "CLK runs at 5.003 MHz", "1CB.013", "Average.*too high", hertz=5.003e6),
    _defect("clk-too-slow", "CLK runs at 0.999 MHz", "1CB.013", "Average.*too low", hertz=0.999e6),
    _defect("clk-wanders", "CLK wanders by 1.05 %", "1CB.013", "variation.*too high", wander=0.0105),
    _defect("clk-duty-low", "CLK is high for 44.6 %", "1CB.013", "Duty.*too low", duty=0.446),
    _defect("clk-duty-high", "CLK is high for 55.4 %", "1CB.013", "Duty.*too high", duty=0.554),
    _defect("rst-dips-in-atr", "The card's bits dip RST", "1CB.016", "during the ATR", rst_crosstalk_atr=0.4),
    _defect("rst-dips-in-header", "Its own bits dip RST", "1CB.016", "during the header", rst_crosstalk_header=0.4),
]
_SEQUENCES = [
    *(
        _defect(f"{contact}-idles-up", f"{name} idles at 0.44 V", "1CC.001", f"{name} .*tP1", idle=(contact, 0.44))
        for contact, name in (("rst", "RST"), ("clk", "CLK"), ("io", "I/O"))
    ),
    _defect(
        "vcc-never-up", "VCC stops at 4.54 V", "1CC.00[12]", "VCC must be at least 4.6 V", vcc=4.544, source_ohm=0.0
    ),
    _pulse("ramp", "rst", 0.44, "1CC.001", "RST .*tP2.*too high"),
    _pulse("ramp", "clk", -0.05, "1CC.001", "CLK .*tP2.*too low"),
    _defect("clk-before-vcc", "CLK starts with VCC at 4.5 V", "1CC.001", "CLK .*tP2", clk_delay=-11e-6),
    _pulse("before clock", "rst", 0.44, "1CC.001", "RST .*tP3"),
    _pulse("before clock", "io", 5.1, "1CC.001", "I/O .*tP3.*too high"),
    _pulse("cold reset", "vcc", 4.56, "1CC.001", "VCC .*too low"),
    _pulse("cold reset", "io", 3.9, "1CC.001", "I/O .*tP5.*too low"),
    _pulse("cold reset", "clk", 0.1, "1CC.001", "Longest CLK cycle"),
    _defect("io-released-late", "I/O is released after 204 cycles", "1CC.001", "I/O .*tP5", io_release_cycles=204),
    _pulse("before power-down", "rst", 0.44, "1CC.002", "RST .*tP2"),
    _defect("clk-outlives-vcc", "CLK runs on as VCC falls", "1CC.002", "CLK .*tP3", clk_stop_delay=120e-6),
    _pulse("power-down", "io", 2.0, "1CC.002", "I/O .*tP3"),
    _defect("slow-power-down", "VCC is off after 100.1 ms", "1CC.002", "Power-down", vcc_off_delay=100e-3),
    _pulse("off", "vcc", 0.44, "1CC.002", "VCC .*tP4"),
    _pulse("off", "io", -0.05, "1CC.002", "I/O .*tP4.*too low"),
    _defect("cold-reset-short", "RST rises after 39,996 cycles", "1CC.003", "too low", cold_reset_cycles=39_996),
    _defect("cold-reset-long", "RST rises after 45,004 cycles", "1CC.003", "too high", cold_reset_cycles=45_004),
    _defect("warm-reset-short", "RST is low for 39,996 cycles", "1CC.004", "too low", warm_reset_cycles=39_996),
    _defect("warm-reset-long", "RST is low for 45,004 cycles", "1CC.004", "too high", warm_reset_cycles=45_004),
    _defect("warm-release-late", "I/O is released after 245 cycles", "1CC.004", "I/O from", warm_release_cycles=245),
    _pulse("warm reset", "vcc", 5.44, "1CC.004", "VCC .*too high"),
    _pulse("warm reset", "clk", 0.1, "1CC.004", "Longest CLK cycle"),
]

DEFECTS = [*_READINGS, *_SUPPLY, *_SIGNALS, *_SEQUENCES]
