"""Response histories against the plain integrator, exact solutions and the spectrum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from pipeline import InputError, correct_record, read_records, response_history, response_spectrum
from pipeline.measures.newmark import newmark
from tests import reference, samples

INTERPOLATIONS = ["bandlimited", "linear"]


def assert_peaks_are_the_spectrums(acceleration, dt_s, period_s, **options):
    history = response_history(acceleration, dt_s, period_s, **options)
    series_by_kind = {"sd": history.relative_displacement, "sa": history.absolute_acceleration}
    for kind, series in series_by_kind.items():
        (ordinate,) = response_spectrum(acceleration, dt_s, period_s, kind=kind, **options)
        assert np.abs(series).max() == pytest.approx(ordinate, rel=0.005), (kind, period_s)


def test_it_is_the_plain_integrators_history_with_its_signs():
    ground = np.random.default_rng(0).normal(size=100)
    periods_s = [1.0, 0.2]
    history = response_history(ground, 0.01, periods_s, interpolation="linear", points_per_sample=1)
    finer = np.interp(np.arange(99 * 50 + 1) / 50, np.arange(100), ground)
    plain = newmark(finer, 0.01 / 50, periods_s, 0.05)
    for series, expected in (
        (history.relative_displacement, plain.displacement[::50].T),
        (history.relative_velocity, plain.velocity[::50].T),
        (history.absolute_acceleration, plain.acceleration[::50].T + ground),
    ):
        np.testing.assert_allclose(series[:, :100], expected, atol=1e-4 * np.abs(expected).max())
    np.testing.assert_allclose(history.time_s[:100], 0.01 * np.arange(100))
    assert history.periods_s.tolist() == periods_s


@pytest.mark.parametrize("points_per_sample", [1, 4])
@pytest.mark.parametrize("period_s", [0.01, 0.04, 2.0])
def test_a_bandlimited_history_is_the_fourier_solution(period_s, points_per_sample):
    noise = np.random.default_rng(1).normal(size=300)
    ground = np.convolve(noise, signal.firwin(101, 0.7, window=("kaiser", 10)))
    history = response_history(ground, 0.01, period_s, points_per_sample=points_per_sample)
    exact = reference.bandlimited_history(
        ground, 0.01, period_s, 0.05, absolute=True, upsample=points_per_sample
    )
    exact = exact[200 * points_per_sample :][: len(ground) * points_per_sample]  # It pads by 200.
    np.testing.assert_allclose(
        history.absolute_acceleration[: len(exact)], exact, atol=0.002 * np.abs(exact).max()
    )


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@given(
    seed=st.integers(0, 1000),
    log_period_s=st.floats(-2.5, 1.3),
    damping=st.sampled_from([0.0, 0.05]) | st.floats(0.001, 0.3),
)
def test_its_peaks_are_the_spectrums(interpolation, seed, log_period_s, damping):
    ground = samples.motion(seed, 600)
    options = {"damping": damping, "interpolation": interpolation}
    assert_peaks_are_the_spectrums(ground, 0.01, 10**log_period_s, **options)


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
def test_a_peak_in_free_vibration_is_reached(interpolation):
    history = response_history([0, 1, 0], 0.01, 4.0, damping=0, interpolation=interpolation)
    peak = history.relative_displacement.argmin()
    # An impulse I gives u = -I/ω sin ωt.
    assert history.relative_displacement[peak] == pytest.approx(-0.01 / (np.pi / 2), rel=1e-3)
    assert history.time_s[peak] == pytest.approx(1.01, abs=0.003)


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
def test_a_long_real_record_from_short_periods_to_long(data, interpolation):
    (record,) = read_records(list((data / "knet").rglob("FKS001*.NS")))
    channel = correct_record(record).channels[0]
    assert len(channel.acceleration_m_s2) >= 30_000
    for period_s in (0.01, 0.03, 0.2, 1, 10):
        assert_peaks_are_the_spectrums(
            channel.acceleration_m_s2, channel.dt_s, period_s, interpolation=interpolation
        )


def test_one_period_gives_one_series_and_a_list_gives_rows():
    assert response_history([0, 1, 0], 0.01, 1).relative_velocity.ndim == 1
    assert response_history([0, 1, 0], 0.01, [1]).relative_velocity.shape[0] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"acceleration": np.ones(30_000), "periods_s": np.geomspace(0.01, 10, 200)}, "1000 MB"),
        ({"dt_s": 1e-5, "periods_s": 100}, "1000 MB"),
        ({"points_per_sample": 10**9}, "1000 MB"),
        ({"points_per_sample": 2.5}, "whole number"),
        ({"points_per_sample": 0}, "whole number"),
        ({"acceleration": np.ones((2, 5))}, "one series"),
        ({"acceleration": np.ma.masked_equal([0, 9, 0], 9)}, "masked"),
        ({"damping": 5}, "5% is 0.05"),
        ({"periods_s": None}, "periods_s must be numbers"),
    ],
)
def test_what_cannot_be_done_is_refused(change, cause):
    arguments = {"acceleration": [0, 1, 0], "dt_s": 0.01, "periods_s": 1} | change
    with pytest.raises(InputError, match=cause):
        response_history(**arguments)
