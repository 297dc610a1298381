"""A low corner for one channel, from its noise and then from its displacement.

The test of the displacement follows Ramos-Sepulveda and others (2025).
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from pipeline.processing.filtering import band_pass_gain, padded_spectrum
from pipeline.settings import HIGHEST_AUTO_CORNER_HZ
from pipeline.units import FloatArray

_LOWEST_AUTO_CORNER_HZ = 0.02
_CORNER_STEP = 2**0.1  # Corners are tried a tenth of an octave apart.
_DRIFT_DEGREE = 6  # The drift is the polynomial of this degree that fits the displacement.
_MOST_DRIFT = 0.05  # of PGD
# A record that begins amid the shaking does not start from rest, and drifts even without noise.
_MOST_DRIFT_WITHOUT_START = 0.1
_MOST_BEFORE_ONSET = 0.3  # of PGD
_DISPLACEMENT_HZ = 10.0  # Nothing above this adds to a displacement.


def first_guess_hz(noise_hz: float, duration_s: float) -> float:
    """The lowest corner that clears the noise, and of which the record holds two cycles."""
    return min(HIGHEST_AUTO_CORNER_HZ, max(noise_hz, 2 / duration_s, _LOWEST_AUTO_CORNER_HZ))


def _is_steady(
    displacement: FloatArray, polynomials: FloatArray, onset: int, most_drift: float
) -> bool:
    """Whether a displacement neither drifts nor begins before its sample `onset`.

    The columns of `polynomials` are orthonormal, so two products give the least-squares fit.
    """
    peak = np.abs(displacement).max()
    drift = np.abs(polynomials @ (polynomials.T @ displacement)).max()
    before_onset = np.abs(displacement[:onset]).max(initial=0)
    return bool(drift <= most_drift * peak and before_onset <= _MOST_BEFORE_ONSET * peak)


def steady_corner_hz(
    detrended_m_s2: FloatArray, dt_s: float, onset_s: float | None, low_hz: float, order: int
) -> float:
    """The least corner from `low_hz` up at which displacement neither drifts nor begins early.

    `onset_s` is None if the record begins amid the shaking.
    """
    spectrum = padded_spectrum(detrended_m_s2, dt_s, low_hz, order)
    frequency_hz = spectrum.frequency_hz
    frequency_hz = frequency_hz[frequency_hz <= _DISPLACEMENT_HZ]
    # Only ratios of the displacement matter, so its constant factor is left out.
    displacement_lines = spectrum.lines[: len(frequency_hz)] / np.maximum(frequency_hz, 1e-9) ** 2

    # Without the high frequencies, the inverse transform has a longer time step.
    step_s = spectrum.size * dt_s / (2 * len(frequency_hz) - 2)
    start = round(spectrum.pad * dt_s / step_s)
    stop = round((spectrum.pad + len(detrended_m_s2)) * dt_s / step_s)
    if stop - start <= 2 * _DRIFT_DEGREE:
        return low_hz
    onset = 0
    most_drift = _MOST_DRIFT_WITHOUT_START
    if onset_s is not None:
        onset = max(0, round(onset_s / step_s))
        most_drift = _MOST_DRIFT
    polynomials, _ = np.linalg.qr(legvander(np.linspace(-1, 1, stop - start), _DRIFT_DEGREE))

    while low_hz < HIGHEST_AUTO_CORNER_HZ:
        gain = band_pass_gain(frequency_hz, low_hz, np.inf, order)
        displacement = np.fft.irfft(displacement_lines * gain)[start:stop]
        if _is_steady(displacement, polynomials, onset, most_drift):
            return low_hz
        low_hz *= _CORNER_STEP
    return HIGHEST_AUTO_CORNER_HZ
