"""The steps of a correction, on plain arrays: trend, taper, pads and the Butterworth gain."""

from functools import lru_cache

import numpy as np

from pipeline import limits
from pipeline.processing.transforms import rfft
from pipeline.units import FloatArray

USABLE_FACTOR = 1.25  # of the low corner, as NGA-West2 has it (Ancheta and others, 2014)


def band_pass_gain(
    frequency_hz: FloatArray, low_hz: float, high_hz: float, order: int
) -> FloatArray:
    """The filter's gain: 3 dB down at each corner.

    >>> band_pass_gain(np.array([0, 0.1, 2, 30]), 0.1, 30, 6).round(4)
    array([0.    , 0.7071, 1.    , 0.7071])
    """
    with np.errstate(divide="ignore", over="ignore"):
        below, above = (
            (low_hz / frequency_hz) ** (2 * order),
            (frequency_hz / high_hz) ** (2 * order),
        )
        return 1 / np.sqrt((1 + below) * (1 + above))


@lru_cache(maxsize=16)
def line_gains(size: int, dt_s: float, low_hz: float, high_hz: float, order: int) -> FloatArray:
    return band_pass_gain(np.fft.rfftfreq(size, dt_s), low_hz, high_hz, order)


def fast_length(count: int) -> int:
    """The least length from `count` up whose Fourier transform is quick.

    SciPy's `next_fast_len` gives other lengths, which would move PGD by up to 0.4%.
    """
    return min(
        odd << (-(-count // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75)
    )


@lru_cache(maxsize=2)
def _unit_slope(count: int) -> FloatArray:
    time = np.arange(count, dtype=float) - (count - 1) / 2
    return time / np.sqrt(time @ time)


def detrended(values: FloatArray) -> FloatArray:
    """`values` less their least-squares line, without the slow import of `scipy.signal`."""
    slope, level = _unit_slope(len(values)), values - values.mean()
    level -= (slope @ level) * slope
    return level


def _taper(values: FloatArray, dt_s: float) -> None:
    count = round(min(1 / dt_s, 0.05 * len(values)))
    ramp = 0.5 - 0.5 * np.cos(np.pi * np.arange(count) / max(count, 1))
    values[:count] *= ramp
    values[len(values) - count :] *= ramp[::-1]


def padded_spectrum(
    level: FloatArray, dt_s: float, low_hz: float, order: int
) -> tuple[np.ndarray, int, int]:
    """The transform of tapered samples between pads; its size; and the samples in each pad."""
    pad = round(0.75 * order / low_hz / dt_s)
    limits.check_samples(2 * pad)
    size = fast_length(len(level) + 2 * pad)
    padded = np.zeros(size)
    padded[pad : pad + len(level)] = level
    _taper(padded[pad : pad + len(level)], dt_s)
    return rfft(padded, size), size, pad
