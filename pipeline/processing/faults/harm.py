"""What a shift of the baseline does to the numbers that are delivered."""

import numpy as np

from pipeline.processing.filtering import (
    USABLE_FACTOR,
    band_pass_gain,
    detrended,
    padded_spectrum,
)
from pipeline.units import FloatArray

_ORDER = 4  # The order changes little of what a step leaves behind.
_DAMPING = 0.05
_PERIOD_SHARES = np.array([1.0, 0.7, 0.5, 0.35, 0.25])  # of the longest usable period


def _unfiltered_peaks(acceleration: FloatArray) -> FloatArray:
    """In proportion to PGV and PGD."""
    velocity = np.cumsum(acceleration)
    return np.abs([velocity, np.cumsum(velocity)]).max(axis=1)


def _filtered_peaks(acceleration: FloatArray, dt_s: float, low_hz: float) -> FloatArray:
    """PGV, PGD, and the spectral displacements at the long end of the usable band."""
    spectrum = padded_spectrum(detrended(acceleration), dt_s, low_hz, _ORDER)
    frequency_hz = spectrum.frequency_hz[1:]
    lines = spectrum.lines[1:] * band_pass_gain(frequency_hz, low_hz, np.inf, _ORDER)
    omega = 2 * np.pi * frequency_hz
    natural = 2 * np.pi * USABLE_FACTOR * low_hz / _PERIOD_SHARES[:, None]
    oscillators = 1 / (natural**2 - omega**2 + 2j * _DAMPING * natural * omega)
    responses = np.vstack([1 / (1j * omega), -1 / omega**2, oscillators]) * lines
    with_zero_mean = np.pad(responses, ((0, 0), (1, 0)))
    return np.abs(np.fft.irfft(with_zero_mean, spectrum.size)).max(axis=1)


def changes_by_shift(
    acceleration: FloatArray, shift: FloatArray, dt_s: float, low_hz: float | None
) -> FloatArray:
    """The shares by which a `shift`, which the acceleration holds, raises the long-period results.

    `low_hz` is the corner of the high-pass filter that will be applied, if any will.
    """
    repaired = acceleration - shift
    if low_hz is None:
        delivered = _unfiltered_peaks(acceleration)
        right = _unfiltered_peaks(repaired - repaired.mean())
    else:
        delivered = _filtered_peaks(acceleration, dt_s, low_hz)
        right = _filtered_peaks(repaired, dt_s, low_hz)
    return delivered / (right + 1e-30) - 1
