"""One artificial accelerogram that roughly fits a target, after Gasparini and Vanmarcke (1976).

Its Fourier phases are given, and its amplitudes are corrected again and again by the ratio of the
target to its spectrum. The envelope is laid on the displacement, so the motion ends at rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.design.targets.target import Target
from pipeline.measures.response import response_spectrum
from pipeline.units import G_M_S2, FloatArray

# Jennings, Housner and Tsai's (1968) envelope, in the proportions of Japanese practice: of 120 s,
# it rises for 5 s, stays until 35 s, and has fallen to a tenth at the end.
_RISE_SHARE = 5 / 120
_STRONG_SHARE = 35 / 120
_LAST_LEVEL = 0.1
_FADE_SHARE = 0.08  # of the length, over which an end is brought to zero
_PASSES = 10  # it does not converge steadily, so the best is kept
_STEP_LN_PERIOD = 0.04
_ROLL_OFF_ORDER = 8
_BAND_MARGIN = 1.3  # by which the amplitudes reach past the periods that are fitted
_MOST_CORRECTION = 4.0  # of an amplitude, from its first guess


@dataclass(frozen=True)
class Recipe:
    """What all the series of one direction share."""

    target: Target
    band_s: tuple[float, float]  # over which the spectrum is to follow the target
    dt_s: float
    window: FloatArray  # one value a sample


def _fade_out(sample_count: int) -> FloatArray:
    """1, but for a smooth fall to 0 just before the end."""
    to_the_end = np.arange(sample_count)[::-1] - 2
    phase = 2 * np.pi * np.clip(to_the_end / (_FADE_SHARE * sample_count), 0, 1)
    return (phase - np.sin(phase)) / (2 * np.pi)


def faded_ends(sample_count: int) -> FloatArray:
    """The window for a real record's phases, which bring their own envelope."""
    fade = _fade_out(sample_count)
    return fade * fade[::-1]


def envelope(sample_count: int) -> FloatArray:
    """The window for random phases. Its corners are rounded, or they would give spikes."""
    shares = np.linspace(0, 1, sample_count)
    rise = (shares / _RISE_SHARE) ** 2
    decay = _LAST_LEVEL ** ((shares - _STRONG_SHARE) / (1 - _STRONG_SHARE))
    cornered = np.minimum(1, np.minimum(rise, decay))
    weights = np.hanning(round(_RISE_SHARE * sample_count / 2) + 3)
    rounded = np.convolve(cornered, weights / weights.sum())[:sample_count]
    return rounded * _fade_out(sample_count)


def _first_amplitudes(frequencies_hz: FloatArray, recipe: Recipe) -> FloatArray:
    """For a stationary motion, power goes as PSA² / f (Vanmarcke, 1976)."""
    shortest_s, longest_s = recipe.band_s
    target_g = recipe.target.at(np.clip(1 / frequencies_hz, shortest_s, longest_s))
    low_cut = 1 + (frequencies_hz * longest_s * _BAND_MARGIN) ** -_ROLL_OFF_ORDER
    high_cut = 1 + (frequencies_hz * shortest_s / _BAND_MARGIN) ** _ROLL_OFF_ORDER
    # A stiff oscillator mostly follows the ground, so the excess over that is what shakes it.
    peak_hz = frequencies_hz[target_g.argmax()]
    resonant_share = np.minimum(1, np.sqrt(np.maximum(peak_hz, 5) / frequencies_hz))
    return resonant_share * target_g / np.sqrt(frequencies_hz) / (low_cut * high_cut)


def _apart_from(series: FloatArray, others: Sequence[FloatArray]) -> FloatArray:
    """The series without what it shares with others of its length, so that it is uncorrelated."""
    for other in others:
        series = series - (series @ other) / (other @ other) * other
    return series


def fitted_series(phases: FloatArray, recipe: Recipe, others: Sequence[FloatArray]) -> FloatArray:
    """An acceleration in m/s² with these phases, one for each Fourier line above 0 Hz."""
    sample_count = len(recipe.window)
    frequencies_hz = np.fft.rfftfreq(sample_count, recipe.dt_s)[1:]
    period_count = 2 + int(np.log(recipe.band_s[1] / recipe.band_s[0]) / _STEP_LN_PERIOD)
    periods_s = np.geomspace(*recipe.band_s, period_count)
    target_m_s2 = G_M_S2 * recipe.target.at(np.clip(periods_s, *recipe.band_s))
    to_displacement = -1 / (4 * np.sin(np.pi * frequencies_hz * recipe.dt_s) ** 2)
    lines = _first_amplitudes(frequencies_hz, recipe) * np.exp(1j * phases) * to_displacement

    corrections = np.ones(len(lines))
    trials = []
    for _ in range(_PASSES):
        displacement = np.fft.irfft(np.append(0, corrections * lines), sample_count)
        series = _apart_from(np.diff(recipe.window * displacement, 2, prepend=0, append=0), others)
        psa = response_spectrum(series, recipe.dt_s, periods_s, damping=recipe.target.damping)
        gaps_ln = np.log(target_m_s2 / psa)
        trials.append((gaps_ln.std(), series * np.exp(gaps_ln.mean())))
        gaps_ln -= gaps_ln.mean()
        corrections *= np.exp(np.interp(-np.log(frequencies_hz), np.log(periods_s), gaps_ln))
        corrections = np.clip(corrections, 1 / _MOST_CORRECTION, _MOST_CORRECTION)
    return min(trials, key=lambda trial: trial[0])[1]
