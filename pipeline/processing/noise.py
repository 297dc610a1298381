"""A channel's shaking against the noise before it, by frequency, and the band that this leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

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
_HALF_OCTAVE = 2 ** (1 / 2)
_CENTRES_HZ = _THIRD_OCTAVE ** np.arange(-18, 25)  # 1/64 to 256 Hz
_HIGHEST_CENTRE = 0.45  # of the sampling rate

# The dominant frequency is sought here, and only where the signal is so many times the noise.
_DOMINANT_FROM_HZ = 0.19
_DOMINANT_TO_HZ = 26.0
_LEAST_DOMINANT_RATIO = 1.5
# What precedes the onset is early shaking if, at the dominant frequency, all of these hold.
_LOUDEST_GROUND_NOISE_M_S = 2e-5  # It is faster than this, which a station's ground seldom is.
_LEAST_PROMINENCE = 3.0  # It is so many times the floor of its spectrum; a recorder's is flat.
_LEAST_OVER_DRIFT = 2.0  # It is so many times what a wandering baseline would give there.
_MOST_SIGNAL_TO_SHAKING = 50.0  # It is not so far under the signal as to do no harm.
_DRIFT_TO_HZ = 0.2  # The baseline's wander is measured up to here, and falls as 1 / f.
_FLOOR_FROM_HZ = 2.0  # The floor is sought where a few seconds measure it well,
_FLOOR_TO = 0.75  # and up to this share of the highest frequency, under the anti-alias filter.


@dataclass(frozen=True)
class Noise:
    """Fourier amplitudes in m/s, in octave-wide bands around each frequency.

    Those of the noise are scaled to a window as long as the signal's.
    """

    frequency_hz: FloatArray
    signal: FloatArray
    noise: FloatArray
    duration_s: float  # of the signal's window
    shared_hz: float | None = None  # the dominant frequency of a pair, which both bands hold

    @cached_property
    def ratio(self) -> FloatArray:
        return self.signal / np.maximum(self.noise, 1e-30)

    @cached_property
    def _is_sought(self) -> NDArray[np.bool_]:
        return (self.frequency_hz > _DOMINANT_FROM_HZ) & (self.frequency_hz < _DOMINANT_TO_HZ)

    @cached_property
    def is_swamped(self) -> bool:
        """Whether the signal clears the noise at none of an earthquake's frequencies."""
        return not (self.ratio[self._is_sought] >= LEAST_SIGNAL_TO_NOISE).any()

    @cached_property
    def energy(self) -> FloatArray:
        """What the earthquake adds to each octave, in proportion; zero where that is unsure."""
        is_sure = self._is_sought & (self.ratio > _LEAST_DOMINANT_RATIO)
        return (self.signal**2 - self.noise**2) * self.frequency_hz * is_sure

    @cached_property
    def dominant(self) -> int:
        """The place of the octave with the most energy, or else of the clearest."""
        if self.energy.any():
            return int(self.energy.argmax())
        return int(self.ratio.argmax())

    @property
    def dominant_hz(self) -> float:
        return float(self.frequency_hz[self.dominant])

    def _clear_band_hz(self) -> tuple[float, float] | None:
        """Where the ratio is high enough, around the dominant frequency or else the clearest."""
        if self.is_swamped:
            return None
        middle = self.dominant
        if self.ratio[middle] < LEAST_SIGNAL_TO_NOISE:
            middle = int((self.ratio * self._is_sought).argmax())
        low_hz = 0.0
        high_hz = np.inf
        for place in np.flatnonzero(self.ratio < LEAST_SIGNAL_TO_NOISE).tolist():
            if place > middle:
                high_hz = float(self.frequency_hz[place]) / _THIRD_OCTAVE
                break
            low_hz = float(self.frequency_hz[place]) * _THIRD_OCTAVE
        return low_hz, high_hz

    def band_hz(self) -> tuple[float, float]:
        """The band in which the signal clears the noise. It always holds the dominant frequency.

        An end that the noise does not limit is zero, or infinite. A channel that never clears its
        noise gets the narrowest band, a third of an octave on each side of that frequency.
        """
        dominant_hz = self.shared_hz or self.dominant_hz
        clear_hz = self._clear_band_hz()
        if clear_hz is None:
            return dominant_hz / _THIRD_OCTAVE, dominant_hz * _THIRD_OCTAVE
        # The dominant energy may lie anywhere in the octave around that frequency.
        low_hz = min(clear_hz[0], dominant_hz / _HALF_OCTAVE)
        high_hz = max(clear_hz[1], dominant_hz * _HALF_OCTAVE)
        return low_hz, high_hz

    def is_early_shaking(self) -> bool:
        """Whether this is no noise, but the earthquake's weaker beginning."""
        dominant = self.dominant
        if self.ratio[dominant] > _MOST_SIGNAL_TO_SHAKING or not self.energy.any():
            return False
        amplitude_m_s = self.noise[dominant]
        octave_hz = self.dominant_hz / np.sqrt(2)
        rms_m_s2 = amplitude_m_s * np.sqrt(2 * octave_hz / self.duration_s)  # Parseval's theorem
        rms_m_s = rms_m_s2 / (2 * np.pi * self.dominant_hz)
        shows_floor = self.frequency_hz <= _FLOOR_TO * self.frequency_hz[-1]
        shows_floor &= self.frequency_hz >= _FLOOR_FROM_HZ
        floor_m_s = self.noise[shows_floor].min(initial=np.inf)
        is_drift = self.frequency_hz <= min(_DRIFT_TO_HZ, self.dominant_hz / 3)
        drift_m_s = (self.noise * self.frequency_hz)[is_drift].max() / self.dominant_hz
        return bool(
            rms_m_s > _LOUDEST_GROUND_NOISE_M_S
            and amplitude_m_s > _LEAST_PROMINENCE * floor_m_s
            and amplitude_m_s > _LEAST_OVER_DRIFT * drift_m_s
        )


def with_shared_dominant(noises: Sequence[Noise]) -> list[Noise]:
    """The noises of a pair with one dominant frequency, so that their bands always overlap."""
    clearer = [noise for noise in noises if not noise.is_swamped] or noises
    count = min(len(noise.energy) for noise in clearer)
    energy = np.sum([noise.energy[:count] for noise in clearer], axis=0)
    shared_hz = clearer[0].dominant_hz
    if energy.any():
        shared_hz = float(_CENTRES_HZ[energy.argmax()])
    return [replace(noise, shared_hz=shared_hz) for noise in noises]


@lru_cache(maxsize=256)
def _ramp(count: int) -> FloatArray:
    return np.sin(np.arange(count) * (0.5 * np.pi / max(count, 1))) ** 2


def _tapered_and_padded(samples: FloatArray, size: int) -> FloatArray:
    """The samples about their mean, tapered over a twentieth at each end, and then zeros."""
    padded = np.zeros(size)
    tapered = np.subtract(samples, samples.sum() / len(samples), out=padded[: len(samples)])
    count = len(samples) // 20
    tapered[:count] *= _ramp(count)
    tapered[len(samples) - count :] *= _ramp(count)[::-1]
    return padded


@lru_cache(maxsize=256)
def _octave_edges(size: int, dt_s: float) -> NDArray[np.int_]:
    """The first line of each centre's octave, and the line after its last, in turn."""
    centres_hz = _centres_hz(dt_s)
    last_line = size // 2
    starts = np.minimum((centres_hz * 2**-0.5 * size * dt_s).astype(int), last_line)
    stops = np.minimum((centres_hz * 2**0.5 * size * dt_s).astype(int), last_line) + 1
    return np.column_stack([starts, stops]).ravel()


def _centres_hz(dt_s: float) -> FloatArray:
    return _CENTRES_HZ[_HIGHEST_CENTRE / dt_s > _CENTRES_HZ]


def _band_power(samples: FloatArray, dt_s: float, least_s: float) -> FloatArray:
    """The mean squared Fourier amplitude in the octave around each centre."""
    size = fast_length(max(len(samples), round(least_s / dt_s)))
    lines = np.fft.rfft(_tapered_and_padded(samples, size))
    edges = _octave_edges(size, dt_s)
    # `reduceat` sums from each index to the next, so every second sum is a band's. The added
    # zero lets a band stop after the last line.
    power = np.zeros(len(lines) + 1)
    np.add(lines.real**2, lines.imag**2, out=power[:-1])
    sums = np.add.reduceat(power, edges)[::2]
    return sums / (edges[1::2] - edges[::2]) * dt_s**2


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
    if (samples[:onset] == samples[0]).all():  # Zeros that pad a record are not its noise.
        return None
    shaking = after_onset[: max(len(quiet), _shaking_length(after_onset))]

    centres_hz = _centres_hz(dt_s)
    signal_power = _band_power(shaking, dt_s, _LEAST_TRANSFORM_S)
    quiet_power = _band_power(quiet, dt_s, _NOISE_PADDING * len(quiet) * dt_s)
    noise_power = quiet_power * len(shaking) / len(quiet)
    # A window says nothing of periods longer than itself, so those get its last known level.
    lowest_known_hz = 1 / (len(quiet) * dt_s)
    lowest_known = min(len(centres_hz) - 1, int(np.searchsorted(centres_hz, lowest_known_hz)))
    noise_power[:lowest_known] = noise_power[lowest_known]
    return Noise(centres_hz, np.sqrt(signal_power), np.sqrt(noise_power), len(shaking) * dt_s)
