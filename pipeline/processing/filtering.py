"""The steps of a correction, on plain arrays: trend, taper, pads and the Butterworth gain."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipeline import limits
from pipeline.units import FloatArray

USABLE_FACTOR = 1.25  # of the low corner, as NGA-West2 has it (Ancheta and others, 2014)
_TAPER_S = 1.0
_MOST_TAPERED_SHARE = 0.05  # of a record, at each end
_PAD_CYCLES_AN_ORDER = 0.75  # Each pad lasts so many cycles of the low corner, times the order.
_QUICK_ODD_FACTORS = (1, 3, 5, 9, 15, 25, 27, 45, 75)
_QUICK_LENGTHS = sorted(odd * 2**doublings for odd in _QUICK_ODD_FACTORS for doublings in range(48))


@dataclass(frozen=True)
class BandPass:
    """A zero-phase Butterworth filter that is 3 dB down at each corner."""

    low_hz: float
    high_hz: float
    order: int


@dataclass
class PaddedSpectrum:
    """The Fourier transform of a series that lies between two pads of zeros."""

    lines: NDArray[np.complexfloating]
    dt_s: float
    size: int  # the samples that were transformed: the series, its pads, and perhaps more zeros
    pad: int  # the samples in each pad

    @property
    def frequency_hz(self) -> FloatArray:
        return np.fft.rfftfreq(self.size, self.dt_s)


def band_pass_gain(
    frequency_hz: FloatArray, low_hz: float, high_hz: float, order: int
) -> FloatArray:
    """The filter's gain: 3 dB down at each corner.

    >>> band_pass_gain(np.array([0, 0.1, 2, 30]), 0.1, 30, 6).round(4)
    array([0.    , 0.7071, 1.    , 0.7071])
    """
    with np.errstate(divide="ignore", over="ignore"):
        low_cut = 1 + (low_hz / frequency_hz) ** (2 * order)
        high_cut = 1 + (frequency_hz / high_hz) ** (2 * order)
        return 1 / np.sqrt(low_cut * high_cut)


@lru_cache(maxsize=16)
def line_gains(size: int, dt_s: float, band: BandPass) -> FloatArray:
    """The gain at each line of a transform. It is kept, since many records share a length."""
    return band_pass_gain(np.fft.rfftfreq(size, dt_s), band.low_hz, band.high_hz, band.order)


def fast_length(count: int) -> int:
    """The least length from `count` up that is a power of two times a small odd number.

    The Fourier transform of such a length is quick. SciPy's `next_fast_len` gives other lengths,
    which would move PGD by up to 0.4%.

    >>> fast_length(14_900)
    15360
    """
    return _QUICK_LENGTHS[bisect_left(_QUICK_LENGTHS, count)]


@lru_cache(maxsize=2)
def _unit_line(count: int) -> FloatArray:
    """A straight line of zero mean and unit norm."""
    time = np.arange(count, dtype=float) - (count - 1) / 2
    return time / np.sqrt(time @ time)


def detrended(samples: FloatArray) -> FloatArray:
    """The samples less their least-squares line, without the slow import of `scipy.signal`."""
    line = _unit_line(len(samples))
    residuals = samples - samples.mean()
    residuals -= (line @ residuals) * line
    return residuals


def _taper_in_place(samples: FloatArray, dt_s: float) -> None:
    """Bring both ends smoothly to zero, by half a cosine."""
    count = round(min(_TAPER_S / dt_s, _MOST_TAPERED_SHARE * len(samples)))
    ramp = 0.5 - 0.5 * np.cos(np.pi * np.arange(count) / max(count, 1))
    samples[:count] *= ramp
    samples[len(samples) - count :] *= ramp[::-1]


def padded_spectrum(samples: FloatArray, dt_s: float, low_hz: float, order: int) -> PaddedSpectrum:
    """Taper the samples, pad them for a filter of this low corner and order, and transform them."""
    pad = round(_PAD_CYCLES_AN_ORDER * order / low_hz / dt_s)
    limits.check_samples(2 * pad)
    size = fast_length(len(samples) + 2 * pad)
    padded = np.zeros(size)
    between_pads = padded[pad : pad + len(samples)]
    between_pads[:] = samples
    _taper_in_place(between_pads, dt_s)
    return PaddedSpectrum(np.fft.rfft(padded), dt_s, size, pad)
