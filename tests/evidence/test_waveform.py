"""The measurements, on waveforms whose true values are known analytically."""

import math

import numpy as np
import pytest

from pytest_emvl1._evidence.plots import MAX_POINTS, plot
from pytest_emvl1._evidence.waveform import Waveform, clock_of

INTERVAL, LOW, HIGH = 1e-8, 0.2, 4.8
TIME = INTERVAL * np.arange(-1000, 2000) + 3.3e-9
AFTER = np.maximum(TIME, 0)
SHAPES = {
    "straight": (np.clip(TIME / 1e-6, 0, 1), 0.8e-6),
    "exponential": (1 - np.exp(-AFTER / 3e-7), 3e-7 * math.log(9)),
    "cosine": ((1 - np.cos(np.pi * np.clip(TIME / 1e-6, 0, 1))) / 2, 2e-6 / math.pi * math.asin(0.8)),
    "gaussian": (np.array([1 + math.erf(t / 2e-7 / math.sqrt(2)) for t in TIME]) / 2, 2 * 1.2815516 * 2e-7),
}


def waveform(progress, noise=0.0, seed=0):
    volts = LOW + (HIGH - LOW) * progress + np.random.default_rng(seed).normal(0, noise, len(progress))
    return Waveform(volts.astype(np.float32), TIME[0], INTERVAL)


def second_order(damping, omega=2e7):
    ringing = omega * math.sqrt(1 - damping**2)
    return 1 - np.exp(-damping * omega * AFTER) * np.sin(ringing * AFTER + math.acos(damping)) * omega / ringing


@pytest.mark.parametrize("rising", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_edge_times_and_levels(shape, rising):
    progress, seconds = SHAPES[shape]
    signal = waveform(progress if rising else 1 - progress)
    plateaus = signal.plateaus()
    (edge,) = signal.edges(plateaus)
    assert sorted(plateau.level for plateau in plateaus) == pytest.approx([LOW, HIGH], abs=1e-4)
    assert edge.rising == rising
    assert edge.samples * INTERVAL == pytest.approx(seconds, rel=0.003)


@pytest.mark.parametrize("shape", SHAPES)
def test_noise_neither_biases_an_edge_nor_lengthens_it_beyond_its_doubt(shape):
    progress, seconds = SHAPES[shape]
    signals = [waveform(progress, noise=0.03, seed=seed) for seed in range(100)]
    edges = [signal.edge(*signal.plateaus()) for signal in signals]
    assert np.mean([edge.samples for edge in edges]) * INTERVAL == pytest.approx(seconds, rel=0.015)
    assert max(edge.samples - edge.doubt for edge in edges) * INTERVAL < seconds


@pytest.mark.parametrize("damping", [0.35, 0.5, 0.7])
def test_overshoot_and_ringing_back_of_a_second_order_step(damping):
    overshoot = math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    signal = waveform(second_order(damping, omega=5e6))
    _, high = signal.plateaus()
    settled = signal.values[signal.settled(high, 4.5, 0.01, 1.6e-6)]
    assert high.level == pytest.approx(HIGH, abs=1e-3)
    assert settled.max() == pytest.approx(HIGH + (HIGH - LOW) * overshoot, abs=2e-3)
    assert settled.min() == pytest.approx(HIGH - (HIGH - LOW) * overshoot**2, abs=0.05 if damping == 0.7 else 2e-3)


def test_a_clean_edge_is_no_perturbation_but_a_dip_on_the_way_up_is():
    progress = SHAPES["exponential"][0].copy()
    signal = waveform(progress)
    assert signal.values[signal.settled(signal.plateaus()[1], 4.5, 0.02, 1.6e-6)].min() > HIGH - 0.06
    progress[1100] = 0.9
    signal = waveform(progress)
    assert signal.values[signal.settled(signal.plateaus()[1], 4.5, 0.02, 1.6e-6)].min() == pytest.approx(4.34)


def test_a_short_pulse_belongs_to_its_plateau():
    progress = SHAPES["straight"][0].copy()
    progress[1300:1305] = 0
    assert [plateau.high for plateau in waveform(progress).plateaus(shortest=5e-6)] == [False, True]
    assert len(waveform(progress).plateaus()) == 4


@pytest.mark.parametrize(("hertz", "offset"), [(1.234567e6, 0.0), (1.9e6, 0.15), (1.000001e6, -0.1)])
def test_frequency_and_duty_cycle_of_a_clipped_sine(hertz, offset):
    progress = np.clip(0.5 + 2 * (np.sin(2 * np.pi * hertz * TIME) + offset), 0, 1)
    clock = clock_of(waveform(progress, noise=0.005))
    assert 1 / (clock.period * INTERVAL) == pytest.approx(hertz, rel=2e-5)
    assert clock.duty == pytest.approx(0.5 + math.asin(offset) / math.pi, abs=3e-4)


def test_a_plot_is_small_and_keeps_a_single_sample_peak():
    values = np.zeros(1_000_003, dtype=np.float32)
    values[[123_457, 1_000_002]] = 5.3, -0.7
    drawn = plot("peaks", {"VCC": Waveform(values, 0, 1e-9)}, range(len(values)), {"limit": 5.4})
    assert len(drawn.x) == len(drawn.series["VCC"]) == MAX_POINTS
    assert (min(drawn.series["VCC"]), max(drawn.series["VCC"]), drawn.x_unit) == (-0.7, 5.3, "ms")
    assert drawn.x[drawn.series["VCC"].index(5.3)] == pytest.approx(0.123457, abs=0.005)
