"""A long series by the extremes of short stretches, which looks the same and is drawn faster."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.units import FloatArray


def kept_samples(
    samples: FloatArray, dt_s: float, start_s: float, span_s: tuple[float, float], stretches: int
) -> NDArray[np.int_]:
    """The indices of those that show a span, with one past either end. No peak is left out.

    >>> kept_samples(np.array([0, 9, 1, 2, 3, -5, 4, 4.0]), 1, 0, (0, 7), stretches=2).tolist()
    [0, 1, 5, 6, 7]
    """
    first = int(np.clip(np.floor((span_s[0] - start_s) / dt_s), 0, len(samples)))
    last = int(np.clip(np.ceil((span_s[1] - start_s) / dt_s), -1, len(samples)))
    shown = samples[first : last + 1]
    length = math.ceil(len(shown) / stretches)
    if length <= 2:
        return first + np.arange(len(shown))
    by_stretch = np.pad(shown, (0, -len(shown) % length), mode="edge").reshape(-1, length)
    starts = length * np.arange(len(by_stretch))
    extremes = [starts + by_stretch.argmin(axis=1), starts + by_stretch.argmax(axis=1)]
    return first + np.unique(np.concatenate([[0, len(shown) - 1], *extremes]))
