"""Fourier transforms of real series, by whichever library is the quicker for the work at hand.

SciPy's keep their tables between calls, and take half the time of NumPy's. But importing them
takes as long as ten records do, so the first few transforms are NumPy's.
"""

from functools import cache
from itertools import count
from typing import Any

import numpy as np

from pipeline.units import FloatArray

_WORTH_IMPORTING = 40
# As long as records are: some releases of the two agree on short series alone.
_PROBE_SIZES = (3600, 12_000, 16_384, 28_125, 39_366)
_calls = count()


@cache
def _for_many() -> Any:
    """SciPy's, if they are NumPy's to the last bit: no number may depend on its place in a run."""
    import scipy.fft

    for size in _PROBE_SIZES:
        probe = np.sqrt(np.arange(float(size)))
        lines = np.fft.rfft(probe)
        back = (each.irfft(lines, size, norm="forward") for each in (np.fft, scipy.fft))
        if not (np.array_equal(scipy.fft.rfft(probe), lines) and np.array_equal(*back)):
            return np.fft
    return scipy.fft


def _library() -> Any:
    return np.fft if next(_calls) < _WORTH_IMPORTING else _for_many()


def rfft(values: FloatArray, size: int) -> np.ndarray:
    return _library().rfft(values, size)


def irfft(spectrum: np.ndarray, size: int) -> FloatArray:
    values = _library().irfft(spectrum, size, norm="forward")
    values *= 1 / size  # here, because the two libraries round that differently
    return values
