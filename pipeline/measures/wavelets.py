"""The continuous transform of a series by Daubechies's wavelet of order 4.

A scale is counted in samples. The wavelet of scale s is 7 s samples long, and is placed by its
middle. The series is taken as zero outside its samples.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pipeline.processing.filtering import fast_length
from pipeline.units import FloatArray

PERIOD_OVER_SCALE = 1.4  # of the wavelet's strongest Fourier line
# Daubechies (1992), table 6.1.
_LOW_PASS = np.array(
    [
        0.23037781,
        0.71484657,
        0.63088077,
        -0.02798377,
        -0.18703481,
        0.03084138,
        0.03288301,
        -0.0105974,
    ]
)
SUPPORT = 7
# These are as in Shahi and Baker's program, whose published periods they give to the last digit.
_CASCADE_STEPS = 10
_CASCADE_STEPS_OF_A_SHAPE = 4
_POINTS_A_UNIT = 2**_CASCADE_STEPS


@cache
def _points_of_the_wavelet(cascade_steps: int) -> FloatArray:
    """The wavelet at evenly spaced points over its support, by the cascade algorithm."""
    high_pass = _LOW_PASS[::-1] * (-1) ** np.arange(len(_LOW_PASS))
    points = np.sqrt(2) * high_pass
    for _ in range(cascade_steps - 1):
        with_gaps = np.zeros(2 * len(points) - 1)
        with_gaps[::2] = points
        points = np.sqrt(2) * np.convolve(with_gaps, _LOW_PASS)
    return np.pad(points, (1, SUPPORT * 2**cascade_steps - len(points)))


@cache
def _integral_of_the_wavelet() -> FloatArray:
    return np.cumsum(_points_of_the_wavelet(_CASCADE_STEPS)) / _POINTS_A_UNIT


def _kernel(scale: int) -> FloatArray:
    """The weights of a coefficient: the wavelet's integral over each time step."""
    points = np.arange(SUPPORT * scale + 1) * _POINTS_A_UNIT // scale
    return np.sqrt(scale) * np.diff(_integral_of_the_wavelet()[points])


def _samples_before_middle(scale: int) -> int:
    return SUPPORT * scale // 2


def transform_of_pair(pair: FloatArray, scales: NDArray[np.int_]) -> NDArray[np.complex64]:
    """The coefficients of two series, (scale, sample): the first's real, the second's imaginary."""
    sample_count = pair.shape[1]
    size = fast_length(sample_count + SUPPORT * int(scales.max()))
    spectrum = np.fft.fft(pair[0] + 1j * pair[1], size).astype(np.complex64)
    coefficients = np.empty((len(scales), sample_count), np.complex64)
    for row, scale in enumerate(scales.tolist()):
        reversed_wavelet = _kernel(scale)[::-1].astype(np.float32)
        convolved = np.fft.ifft(spectrum * np.fft.fft(reversed_wavelet, size))
        lag = len(reversed_wavelet) - 1 - _samples_before_middle(scale)
        coefficients[row] = convolved[lag : lag + sample_count]
    return coefficients


def _stretch(series: FloatArray, start: int, count: int) -> FloatArray:
    """So many samples from `start`, with zeros where the series has none."""
    zeros_before = max(0, -start)
    inside = series[start + zeros_before : max(0, start + count)]
    stretch = np.zeros(count)
    stretch[zeros_before : zeros_before + len(inside)] = inside
    return stretch


def coefficients_between(series: FloatArray, scale: int, first: int, last: int) -> FloatArray:
    """The coefficients of one scale, at the samples from `first` to `last` inclusive."""
    samples = _kernel(scale)
    start = first - _samples_before_middle(scale)
    stretch = _stretch(series, start, len(samples) + last - first)
    return np.correlate(stretch, samples, "valid")


def wavelet_at(scale: int, middle: int, sample_count: int) -> FloatArray:
    """A series of so many samples that holds one wavelet, or the part of it that fits."""
    points = _points_of_the_wavelet(_CASCADE_STEPS_OF_A_SHAPE)
    places = (np.arange(sample_count) - middle) / scale + SUPPORT / 2
    return np.interp(places, np.linspace(0, SUPPORT, len(points)), points) / np.sqrt(scale)
