"""A low corner for one channel, from its noise and then from its displacement.

The test of the displacement follows Ramos-Sepulveda and others (2025).
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from pipeline.processing.filtering import band_pass_gain, padded_spectrum
from pipeline.units import FloatArray

LOWEST_HZ, HIGHEST_HZ = 0.02, 1.0
_STEP = 2**0.1
_DEGREE = 6
_MOST_DRIFT = 0.05  # of PGD, for the polynomial that fits the displacement
_MOST_BEFORE_ONSET = 0.3
_DISPLACEMENT_HZ = 10.0  # nothing above this adds to a displacement


def first_guess_hz(noise_hz: float, duration_s: float) -> float:
    """A record must hold two cycles of its corner."""
    return min(HIGHEST_HZ, max(noise_hz, 2 / duration_s, LOWEST_HZ))


def steady_corner_hz(
    level: FloatArray, dt_s: float, onset_s: float, low_hz: float, order: int
) -> float:
    """The least corner from `low_hz` up at which displacement neither drifts nor begins early."""
    spectrum, size, pad = padded_spectrum(level, dt_s, low_hz, order)
    frequency_hz = np.fft.rfftfreq(size, dt_s)
    frequency_hz = frequency_hz[frequency_hz <= _DISPLACEMENT_HZ]
    of_displacement = spectrum[: len(frequency_hz)] / np.maximum(frequency_hz, 1e-9) ** 2
    step_s = size * dt_s / (2 * len(frequency_hz) - 2)
    own = slice(round(pad * dt_s / step_s), round((pad + len(level)) * dt_s / step_s))
    if own.stop - own.start <= 2 * _DEGREE:
        return low_hz
    smooth = np.linalg.qr(legvander(np.linspace(-1, 1, own.stop - own.start), _DEGREE))[0]
    while low_hz < HIGHEST_HZ:
        gain = band_pass_gain(frequency_hz, low_hz, np.inf, order)
        displacement = np.fft.irfft(of_displacement * gain)[own]
        peak = np.abs(displacement).max()
        drift = np.abs(smooth @ (smooth.T @ displacement)).max()
        early = np.abs(displacement[: max(0, round(onset_s / step_s))]).max(initial=0)
        if drift <= _MOST_DRIFT * peak and early <= _MOST_BEFORE_ONSET * peak:
            break
        low_hz *= _STEP
    return min(low_hz, HIGHEST_HZ)
