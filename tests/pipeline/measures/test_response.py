"""The fast integrator against closed forms and exact solutions."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import signal

from pipeline import InputError, response_spectrum
from tests import reference, samples

RATES_HZ = st.sampled_from([20, 50, 100, 200, 1000]) | st.floats(20, 1000)
DAMPINGS = st.sampled_from([0.0, 0.05, 0.3]) | st.floats(0.001, 0.3)
PERIODS_S = st.lists(st.floats(-2, np.log10(20)).map(lambda x: 10**x), min_size=1, max_size=3)
SEEDS = st.integers(0, 10_000)


def smooth_signal(shape, seed):
    """Nothing above 0.8 x Nyquist."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(400, 2500))
    n = np.arange(count)
    if shape == "chirp":
        values = signal.chirp(n, 0.001, count, 0.38) * signal.windows.tukey(count, 0.3)
    elif shape == "noise":
        values = rng.normal(size=count) * signal.windows.hann(count)
    else:  # two peaks within 0.6% of each other, far apart and at unlike phases of the samples
        cycles = rng.uniform(0.01, 0.3)
        first, second = n - 100 - rng.random(), n - count + 100 - rng.random()
        values = sum(
            size * np.exp(-((lag / 20) ** 2)) * np.cos(2 * np.pi * cycles * lag)
            for size, lag in ((1, first), (rng.uniform(0.994, 1.006), second))
        )
    return np.convolve(values, signal.firwin(301, 0.75, window=("kaiser", 12)))


def rough_signal(shape, seed):
    rng = np.random.default_rng(seed)
    values = np.zeros(3 if shape == "three" else int(rng.integers(4, 300)))
    if shape == "spike":
        values[rng.integers(1, len(values))] = 1
    elif shape == "last":
        values[-1] = -1
    else:
        values[:] = rng.normal(size=len(values))
    return values


def assert_exact(values, rate, periods, damping, mode, absolute):
    kind = "sa" if absolute else "psa"
    ours = response_spectrum(
        values, 1 / rate, periods, damping=damping, kind=kind, interpolation=mode
    )
    exact = reference.exact_spectrum(values, 1 / rate, periods, damping, mode, absolute=absolute)
    np.testing.assert_allclose(ours, exact, rtol=0.005)


@pytest.mark.parametrize("shape", ["chirp", "noise", "twins"])
@given(seed=SEEDS, rate=RATES_HZ, periods=PERIODS_S, damping=DAMPINGS, absolute=st.booleans())
@example(seed=1, rate=1000, periods=[20.0, 0.01], damping=0.0, absolute=False)
@example(seed=1, rate=20, periods=[20.0, 0.01], damping=0.0, absolute=False)
def test_bandlimited_is_within_half_a_percent(shape, seed, rate, periods, damping, absolute):
    assert_exact(smooth_signal(shape, seed), rate, periods, damping, "bandlimited", absolute)


@pytest.mark.parametrize("shape", ["spike", "last", "three", "noise"])
@given(seed=SEEDS, rate=RATES_HZ, periods=PERIODS_S, damping=DAMPINGS, absolute=st.booleans())
@example(seed=1, rate=1000, periods=[20.0, 0.01], damping=0.0, absolute=False)
@example(seed=1, rate=20, periods=[20.0, 0.01], damping=0.3, absolute=True)
def test_linear_is_within_half_a_percent(shape, seed, rate, periods, damping, absolute):
    assert_exact(rough_signal(shape, seed), rate, periods, damping, "linear", absolute)


@pytest.mark.parametrize("mode", ["bandlimited", "linear"])
@pytest.mark.parametrize("shape", ["chirp", "twins"])
def test_a_whole_bank_of_periods(shape, mode):
    periods = np.geomspace(0.01, 20, 70)  # more than one bank, with shared sampling grids
    assert_exact(smooth_signal(shape, 5), 100, periods, 0.02, mode, False)


@pytest.mark.parametrize("mode", ["bandlimited", "linear"])
def test_undamped_resonance_at_20_s_and_1000_hz(mode):
    cycles = 10
    wave = np.sin(2 * np.pi * np.arange(cycles * 20_000 + 1) / 20_000)
    spectrum = response_spectrum(wave, 0.001, [20], damping=0, interpolation=mode)
    assert spectrum[0] == pytest.approx(np.pi * cycles, rel=0.001)


@pytest.mark.parametrize("mode", ["bandlimited", "linear"])
def test_zeros_give_zeros(mode):
    assert not response_spectrum(np.zeros(50), 0.01, interpolation=mode).any()


@pytest.mark.parametrize("damping", [0.02, 0.05, 0.2])
@pytest.mark.parametrize("period", [0.03, 0.5])
def test_steady_resonance_is_one_over_twice_the_damping(period, damping):
    time = np.arange(30_000) * 0.01
    wave = np.sin(2 * np.pi * time / period) * signal.windows.tukey(len(time), 0.2)
    psa, sa, psv, sd = (
        response_spectrum(wave, 0.01, [period], damping=damping, kind=kind)[0]
        for kind in ("psa", "sa", "psv", "sd")
    )
    omega, gain = 2 * np.pi / period, 1 / (2 * damping)
    assert (psa, psv * omega, sd * omega**2) == pytest.approx([gain] * 3, rel=0.004)
    assert sa == pytest.approx(gain * np.hypot(1, 2 * damping), rel=0.004)


@pytest.mark.parametrize("damping", [0, 0.05, 0.3])
def test_a_step_overshoots_as_the_textbook_says(damping):
    spectrum = response_spectrum(np.ones(4000), 0.001, [1], damping=damping, interpolation="linear")
    overshoot = np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert spectrum[0] == pytest.approx(1 + overshoot, rel=0.003)


@pytest.mark.parametrize("mode", ["bandlimited", "linear"])
@pytest.mark.parametrize(("mix", "damping"), [(0, 0.05), (0.9, 0.05), (1, 0.02), (0.5, 0)])
def test_rotd_agrees_with_rotating_by_brute_force(mode, mix, damping):
    first = samples.motion(1, 600)
    pair = np.stack([first, mix * first + (1 - mix) * samples.motion(2, 600)])
    periods, angles = [0.03, 0.1, 0.4, 2, 10], np.radians(np.arange(180))
    history = reference.bandlimited_history if mode == "bandlimited" else reference.linear_history
    spectrum = response_spectrum(pair, 0.01, periods, damping=damping, interpolation=mode)
    for period, ours in zip(periods, spectrum.T, strict=True):
        x, y = (history(channel, 0.01, period, damping) for channel in pair)
        peaks = [np.abs(x * np.cos(angle) + y * np.sin(angle)).max() for angle in angles]
        assert ours == pytest.approx([np.median(peaks), max(peaks)], rel=0.005)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"acceleration": [0, np.nan]}, "finite"),
        ({"acceleration": []}, "one series"),
        ({"damping": 5}, "5% is 0.05"),
        ({"periods_s": [0]}, "periods"),
        ({"dt_s": 0}, "time step"),
        ({"gamma": 0.4}, "gamma"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        response_spectrum(**{"acceleration": [0, 1, 0], "dt_s": 0.01} | change)
