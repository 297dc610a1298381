"""A channel's shaking against the noise before it, by frequency, and the band that this leaves."""

from dataclasses import dataclass

import numpy as np

from pipeline.processing.filtering import detrended, fast_length
from pipeline.units import FloatArray

LEAST_NOISE_S = 4.0
LEAST_SIGNAL_TO_NOISE = 3.0
_MOST_NOISE_S = 100.0
_LEAST_SAMPLES = 20  # of noise, and of shaking
_SHAKING_ENERGY = 0.99  # The shaking is taken to end at this share of its energy,
_ENERGY_BLOCK = 20  # which is summed over blocks of so many samples.
# Zeros are added, so that the lowest bands hold some lines of the transform.
_LEAST_TRANSFORM_S = 80.0
_NOISE_PADDING = 3  # times the length of the noise
_THIRD_OCTAVE = 2 ** (1 / 3)
_CENTRES_HZ = _THIRD_OCTAVE ** np.arange(-18, 25)  # 1/64 to 256 Hz
_HIGHEST_CENTRE = 0.45  # of the sampling rate


@dataclass(frozen=True)
class Noise:
    """Fourier amplitudes in m/s, in octave-wide bands around each frequency.

    Those of the noise are scaled to a window as long as the signal's.
    """

    frequency_hz: FloatArray
    signal: FloatArray
    noise: FloatArray

    def band_hz(self) -> tuple[float, float]:
        """The band around the best signal-to-noise ratio in which that ratio is high enough.

        An end that the noise does not limit is zero, or infinite.
        """
        ratio = self.signal / np.maximum(self.noise, 1e-30)
        best = ratio.argmax()
        noisy = np.flatnonzero(ratio < LEAST_SIGNAL_TO_NOISE)
        noisy_below = noisy[noisy <= best]
        noisy_above = noisy[noisy > best]
        low_hz = 0.0
        if len(noisy_below):
            low_hz = self.frequency_hz[noisy_below[-1]] * _THIRD_OCTAVE
        high_hz = np.inf
        if len(noisy_above):
            high_hz = self.frequency_hz[noisy_above[0]] / _THIRD_OCTAVE
        return float(low_hz), float(max(low_hz, high_hz))


def _tapered_and_padded(samples: FloatArray, size: int) -> FloatArray:
    """The samples about their mean, tapered over a twentieth at each end, and then zeros."""
    padded = np.zeros(size)
    tapered = np.subtract(samples, samples.mean(), out=padded[: len(samples)])
    count = len(samples) // 20
    ramp = np.sin(np.arange(count) * (0.5 * np.pi / max(count, 1))) ** 2
    tapered[:count] *= ramp
    tapered[len(samples) - count :] *= ramp[::-1]
    return padded


def _band_power(
    samples: FloatArray, dt_s: float, centres_hz: FloatArray, least_s: float
) -> FloatArray:
    """The mean squared Fourier amplitude in the octave around each centre."""
    size = fast_length(max(len(samples), round(least_s / dt_s)))
    lines = np.fft.rfft(_tapered_and_padded(samples, size))
    last_line = len(lines) - 1
    starts = np.minimum((centres_hz * 2**-0.5 * size * dt_s).astype(int), last_line)
    stops = np.minimum((centres_hz * 2**0.5 * size * dt_s).astype(int), last_line) + 1
    # `reduceat` sums from each index to the next, so every second sum is a band's. The added
    # zero lets a band stop after the last line.
    power = np.append(lines.real**2 + lines.imag**2, 0)
    sums = np.add.reduceat(power, np.column_stack([starts, stops]).ravel())[::2]
    return sums / (stops - starts) * dt_s**2


def _shaking_length(after_onset: FloatArray) -> int:
    """How many samples after the onset hold nearly all of the energy."""
    block_count = len(after_onset) // _ENERGY_BLOCK
    blocks = after_onset[: block_count * _ENERGY_BLOCK].reshape(block_count, _ENERGY_BLOCK)
    energy = np.cumsum(np.einsum("ij,ij->i", blocks, blocks))
    last_block = int(np.searchsorted(energy, _SHAKING_ENERGY * energy[-1]))
    return _ENERGY_BLOCK * (last_block + 1)


def noise_of(samples: FloatArray, dt_s: float, onset_s: float) -> Noise | None:
    """A channel's signal and noise; None if too little quiet comes before the onset."""
    if onset_s < LEAST_NOISE_S:
        return None
    onset = round(onset_s / dt_s)
    levelled = detrended(samples)
    quiet = levelled[max(0, onset - round(_MOST_NOISE_S / dt_s)) : onset]
    after_onset = levelled[onset:]
    if min(len(quiet), len(after_onset)) < _LEAST_SAMPLES:
        return None
    if np.ptp(samples[:onset]) == 0:  # Zeros that pad a record are not its noise.
        return None
    shaking = after_onset[: max(len(quiet), _shaking_length(after_onset))]

    centres_hz = _CENTRES_HZ[_HIGHEST_CENTRE / dt_s > _CENTRES_HZ]
    signal_power = _band_power(shaking, dt_s, centres_hz, _LEAST_TRANSFORM_S)
    quiet_power = _band_power(quiet, dt_s, centres_hz, _NOISE_PADDING * len(quiet) * dt_s)
    noise_power = quiet_power * len(shaking) / len(quiet)
    # A window says nothing of periods longer than itself, so those get its last known level.
    lowest_known_hz = 1 / (len(quiet) * dt_s)
    lowest_known = min(len(centres_hz) - 1, int(np.searchsorted(centres_hz, lowest_known_hz)))
    noise_power[:lowest_known] = noise_power[lowest_known]
    return Noise(centres_hz, np.sqrt(signal_power), np.sqrt(noise_power))
