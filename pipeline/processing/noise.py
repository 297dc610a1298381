"""A channel's shaking against the noise before it, by frequency, and the band that this leaves."""

from dataclasses import dataclass

import numpy as np

from pipeline.processing.filtering import detrended, fast_length
from pipeline.processing.transforms import rfft
from pipeline.units import FloatArray

LEAST_NOISE_S = 4.0
LEAST_SIGNAL_TO_NOISE = 3.0
_MOST_NOISE_S = 100.0
_LEAST_TRANSFORM_S = 80.0
_STEP = 2 ** (1 / 3)
_CENTRES_HZ = _STEP ** np.arange(-18, 25)


@dataclass(frozen=True)
class Noise:
    """Fourier amplitudes in m/s, in octave-wide bands. The noise's is for as long as the signal."""

    frequency_hz: FloatArray
    signal: FloatArray
    noise: FloatArray

    def band_hz(self) -> tuple[float, float]:
        """From the frequency of the best ratio, down and up until it is too low; else 0 and inf."""
        ratio = self.signal / np.maximum(self.noise, 1e-30)
        best, noisy = ratio.argmax(), np.flatnonzero(ratio < LEAST_SIGNAL_TO_NOISE)
        below, above = noisy[noisy <= best], noisy[noisy > best]
        low_hz = self.frequency_hz[below[-1]] * _STEP if len(below) else 0.0
        high_hz = self.frequency_hz[above[0]] / _STEP if len(above) else np.inf
        return float(low_hz), float(max(low_hz, high_hz))


def _band_power(
    values: FloatArray, dt_s: float, centres_hz: FloatArray, least_s: float
) -> FloatArray:
    """Mean squared Fourier amplitude, after a taper over a twentieth at each end."""
    size, count = fast_length(max(len(values), round(least_s / dt_s))), len(values) // 20
    padded = np.zeros(size)
    tapered = np.subtract(values, values.mean(), out=padded[: len(values)])
    ramp = np.sin(np.arange(count) * (0.5 * np.pi / max(count, 1))) ** 2
    tapered[:count] *= ramp
    tapered[len(values) - count :] *= ramp[::-1]
    spectrum = rfft(padded, size)
    power = np.append(spectrum.real**2 + spectrum.imag**2, 0)
    ends = (np.outer(centres_hz, [2**-0.5, 2**0.5]) * size * dt_s).astype(int)
    ends = np.minimum(ends, len(spectrum) - 1) + np.array([0, 1])
    sums = np.add.reduceat(power, ends.ravel())[::2]
    return sums / (ends[:, 1] - ends[:, 0]) * dt_s**2


def noise_of(samples: FloatArray, dt_s: float, onset_s: float) -> Noise | None:
    """None if too little quiet comes before the onset."""
    if onset_s < LEAST_NOISE_S:
        return None
    onset, level = round(onset_s / dt_s), detrended(samples)
    quiet, rest = level[max(0, onset - round(_MOST_NOISE_S / dt_s)) : onset], level[onset:]
    if min(len(quiet), len(rest)) < 20 or np.ptp(samples[:onset]) == 0:  # zeros are no noise
        return None
    blocks = rest[: len(rest) // 20 * 20].reshape(-1, 20)
    energy = np.cumsum(np.einsum("ij,ij->i", blocks, blocks))
    signal = rest[: max(len(quiet), 20 * (1 + int(np.searchsorted(energy, 0.99 * energy[-1]))))]
    centres_hz = _CENTRES_HZ[0.45 / dt_s > _CENTRES_HZ]
    noise_power = (
        _band_power(quiet, dt_s, centres_hz, 3 * len(quiet) * dt_s) * len(signal) / len(quiet)
    )
    # A window says nothing of periods longer than itself: carry its last level down.
    resolved = min(len(centres_hz) - 1, int(np.searchsorted(centres_hz, 1 / (len(quiet) * dt_s))))
    noise_power[:resolved] = noise_power[resolved]
    return Noise(
        centres_hz,
        np.sqrt(_band_power(signal, dt_s, centres_hz, _LEAST_TRANSFORM_S)),
        np.sqrt(noise_power),
    )
