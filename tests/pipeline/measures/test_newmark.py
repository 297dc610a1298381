"""The plain integrator against closed forms, and the fast one against the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from pipeline import response_spectrum
from pipeline.measures.blocks import Scheme, newmark_step
from pipeline.measures.newmark import Method, newmark

DAMPINGS = st.sampled_from([0.0, 0.05]) | st.floats(0.001, 0.9)
SEEDS = st.integers(0, 10_000)
PERIODS_S = np.array([0.5, 1.0, 3.0])
OMEGA = 2 * np.pi / PERIODS_S
DT_S = 0.001
TIME_S = DT_S * np.arange(1001)[:, None]


def free_vibration(u0, v0, damping):
    damped_omega = OMEGA * np.sqrt(1 - damping**2)
    sine_part = (v0 + damping * OMEGA * u0) / damped_omega * np.sin(damped_omega * TIME_S)
    return np.exp(-damping * OMEGA * TIME_S) * (u0 * np.cos(damped_omega * TIME_S) + sine_part)


@given(damping=DAMPINGS, u0=st.floats(-1, 1), v0=st.floats(-5, 5))
def test_free_vibration(damping, u0, v0):
    motion = newmark(np.zeros(len(TIME_S)), DT_S, PERIODS_S, damping, initial_state=(u0, v0))
    np.testing.assert_allclose(motion.displacement, free_vibration(u0, v0, damping), atol=3e-4)


@given(damping=DAMPINGS, step=st.floats(-1, 1), slope=st.floats(-1, 1))
def test_a_step_and_a_ramp_of_ground_acceleration(damping, step, slope):
    steady = -(step + slope * (TIME_S - 2 * damping / OMEGA)) / OMEGA**2
    expected = steady + free_vibration(-steady[0], slope / OMEGA**2, damping)
    motion = newmark(step + slope * TIME_S[:, 0], DT_S, PERIODS_S, damping)
    np.testing.assert_allclose(OMEGA**2 * motion.displacement, OMEGA**2 * expected, atol=3e-4)


@given(dt_s=st.floats(0.01, 5))
def test_average_acceleration_keeps_the_energy_and_lags_by_its_formula_at_any_step(dt_s):
    motion = newmark(np.zeros(50), dt_s, PERIODS_S, 0, initial_state=(1, 0))
    phase = 2 * np.arctan(OMEGA * dt_s / 2) * np.arange(50)[:, None]
    np.testing.assert_allclose(motion.displacement, np.cos(phase), atol=1e-9)
    np.testing.assert_allclose(motion.velocity, -OMEGA * np.sin(phase), atol=1e-8)
    np.testing.assert_allclose(motion.acceleration, -(OMEGA**2) * np.cos(phase), atol=1e-7)


def along_straight_lines(samples, factor):
    times = np.arange((len(samples) - 1) * factor + 1) / factor
    return np.interp(times, np.arange(len(samples)), samples)


@pytest.mark.parametrize("doublings", [0, 3])
@pytest.mark.parametrize(("beta", "gamma"), [(1 / 4, 0.5), (1 / 6, 0.5), (0.3025, 0.6), (0.5, 1)])
def test_the_fast_step_is_the_plain_one(beta, gamma, doublings):
    load = np.random.default_rng(0).normal(size=60)
    substeps = 2**doublings
    ground = -along_straight_lines(load, substeps)
    plain = newmark(ground, 0.1 / substeps, [2 * np.pi / 7], 0.05, method=Method(beta, gamma))
    expected = 7**2 * plain.displacement[substeps::substeps, 0]

    step = newmark_step(np.array([0.7]), Scheme(0.05, False, False, beta, gamma), doublings)
    pushes = step.b0 * load[:-1] + step.b1 * load[1:]
    states = signal.lfilter([1], [1, -np.exp(step.log_m[0])], pushes)
    np.testing.assert_allclose(states.real, expected, atol=1e-10)


@given(seed=SEEDS, damping=DAMPINGS)
def test_the_fast_spectrum_is_the_plain_one(seed, damping):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=rng.integers(2, 45))
    periods_s = np.exp(rng.uniform(np.log(0.03), np.log(0.3), size=8))
    with_free_vibration = np.pad(samples, (0, 20))
    plain = newmark(along_straight_lines(with_free_vibration, 48), 0.01 / 48, periods_s, damping)
    omega = 2 * np.pi / periods_s
    absolute = 2 * damping * omega * plain.velocity + omega**2 * plain.displacement
    for kind, history in (("sd", plain.displacement), ("sa", absolute)):
        fast = response_spectrum(
            samples, 0.01, periods_s, damping=damping, kind=kind, interpolation="linear"
        )
        # The plain integrator's period error adds to the fast one's tolerance of 0.3%.
        np.testing.assert_allclose(fast, np.abs(history).max(axis=0), rtol=0.005)
