"""Peak relative velocities of linear oscillators.

The equation of motion is linear, so the velocity under a ground motion is the displacement under
that motion's rate of change. That lets the fast search for peak displacements serve.
"""

import numpy as np

from pipeline.measures.blocks import SINC_HALF_WIDTH, Scheme
from pipeline.measures.oscillators import peak_responses
from pipeline.processing.filtering import fast_length
from pipeline.processing.resampling import denser
from pipeline.units import FloatArray

# Straight lines have slopes that jump. Differences over steps h round those corners, which lowers
# a peak by (ωh)²/24: 0.16% with so many steps a cycle.
_STEPS_A_CYCLE = 32
_LEAST_STEPS_A_SAMPLE = 4
_MOST_STEPS = 8_000_000


def _smooth_rates(motion: FloatArray, dt_s: float) -> FloatArray:
    """Of the band-limited curves through the samples, which begin a little before the first."""
    padded = np.pad(motion, ((0, 0), (SINC_HALF_WIDTH, SINC_HALF_WIDTH)))
    size = fast_length(padded.shape[1])
    omega = 2 * np.pi * np.fft.rfftfreq(size, dt_s)
    return np.fft.irfft(1j * omega * np.fft.rfft(padded, size), size)


def _slopes(motion: FloatArray, dt_s: float, steps_a_sample: int) -> FloatArray:
    """Of straight lines that jump from rest to the first sample, and fall back after the last."""
    ending_at_rest = np.pad(motion, ((0, 0), (0, 1)))
    lines = np.array([denser(series, steps_a_sample, False) for series in ending_at_rest])
    return np.diff(np.pad(lines, ((0, 0), (2, 1)))) * steps_a_sample / dt_s


def peak_velocities(
    motion: FloatArray, dt_s: float, periods_s: FloatArray, scheme: Scheme
) -> FloatArray:
    """As `peak_responses` gives them: one row for one channel, and RotD50 and RotD100 for two."""
    omega = 2 * np.pi / periods_s
    if scheme.bandlimited:
        return peak_responses(_smooth_rates(motion, dt_s), omega * dt_s, scheme) / omega**2

    needed = np.maximum(_LEAST_STEPS_A_SAMPLE, _STEPS_A_CYCLE * dt_s / periods_s)
    affordable = max(1, _MOST_STEPS // motion.shape[1])
    counts = np.minimum(2 ** np.ceil(np.log2(needed)), affordable).astype(int)
    peaks = np.empty((len(motion), len(periods_s)))
    for count in np.unique(counts).tolist():
        members = counts == count
        omega_a_step = omega[members] * dt_s / count
        peaks[:, members] = peak_responses(_slopes(motion, dt_s, count), omega_a_step, scheme)
    return peaks / omega**2
