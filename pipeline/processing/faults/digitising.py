"""How samples were made: by a coarse digitiser, by straight lines between points, or by a formula.

Any of these can pass for a fault. They are looked for only once a fault is suspected.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.processing.envelope import resolution_of
from pipeline.units import FloatArray

_OUTERMOST_SHARE = 0.002  # of the changes between samples; those of any digitiser are far apart
_EMPTY_SHARE = 0.9  # of the range of a coarse recorder's changes lies between whole steps.
_MOST_LEVELS_APART = 30
_LEAST_GAPS = 4  # Fewer may be multiples of one step by chance.
_OFF_LEVEL = 0.01  # of a step
_STRAIGHT_SHARE = 0.4  # One point put between every two makes half of the kinks zero.
_STRAIGHT_KINK = 0.05  # of the mean kink
_LEAST_IRREGULAR_SWINGS = 10  # A few seconds of any recording have more.
_STEADY_PARTS = 6
_STEADY_SHARE = 0.8
_IRREGULAR_SHARE = 0.2  # by which a swing's length differs from that of the last one like it


def digitiser_step(samples: FloatArray) -> float:
    """The distance between the digitiser's levels, even if a drift has been taken from them.

    >>> round(digitiser_step(np.array([0, 0, 1, 1, 2, 1, 0]) / 2 + np.arange(7) / 999), 2)
    0.5
    """
    changes = np.sort(np.diff(samples))
    outermost = int(_OUTERMOST_SHARE * len(changes))
    gaps = np.diff(changes[outermost : len(changes) - outermost])
    gaps = np.sort(gaps[gaps > 0])
    if len(gaps) < 2:
        return resolution_of(samples)
    covered = np.cumsum(gaps)
    typical_gap = gaps[np.searchsorted(covered, covered[-1] / 2)]
    typical_gaps = gaps[np.abs(gaps - typical_gap) < typical_gap / 2]
    if len(typical_gaps) > 1 and typical_gaps.sum() > _EMPTY_SHARE * covered[-1]:
        return float(typical_gap)
    return resolution_of(samples)


def common_step(levels: FloatArray) -> float:
    """The largest step on whose multiples all these rising levels lie; zero if there is none.

    Numbers that are printed to a few significant digits are coarser at the peak than elsewhere.

    >>> round(common_step(np.array([3.01, 3.05, 3.11, 3.13, 3.16])), 6)
    0.01
    """
    gaps = np.diff(levels)
    if len(gaps) < _LEAST_GAPS:
        return 0.0
    steps = gaps.min() / np.arange(1, _MOST_LEVELS_APART + 1)
    multiples = gaps / steps[:, None]
    fits = np.abs(multiples - multiples.round()).max(axis=1) < _OFF_LEVEL
    return float(steps[fits].max(initial=0))


def is_polygon(samples: FloatArray) -> bool:
    """Whether the samples lie on straight lines between fewer points, as those of film do."""
    slopes = np.diff(samples)
    kinks = np.abs(np.diff(slopes))[slopes[1:] != 0]  # Level stretches may be the fault itself.
    if not len(kinks):
        return False
    return bool(np.quantile(kinks, _STRAIGHT_SHARE) < _STRAIGHT_KINK * kinks.mean())


def _is_steady(samples: FloatArray) -> bool:
    """Whether every part is about as strong as the strongest, as no earthquake is."""
    if len(samples) < _STEADY_PARTS:
        return False
    swings = [np.ptp(part) for part in np.array_split(samples, _STEADY_PARTS)]
    return bool(min(swings) > _STEADY_SHARE * max(swings))


def _is_regular(turns: NDArray[np.intp]) -> bool:
    """Whether the swings between these turning points are few, or change their length smoothly."""
    lengths = np.diff(turns)
    changes = np.abs(lengths[2:] - lengths[:-2])
    # Sampling alone changes a length by one sample.
    is_irregular = changes > np.maximum(1, _IRREGULAR_SHARE * lengths[2:])
    return bool(np.count_nonzero(is_irregular) < _LEAST_IRREGULAR_SWINGS)


def is_formula(samples: FloatArray) -> bool:
    """Whether this is a pulse, a sweep or some sines. The ground swings irregularly, and fades.

    >>> time = np.linspace(0, 30, 3000)
    >>> is_formula(np.sin(time**2 / 10) * np.exp(-time / 5))
    True
    >>> is_formula(np.random.default_rng(0).normal(size=3000) * np.exp(-time / 5))
    False
    """
    slopes = np.diff(samples)
    moving = np.flatnonzero(np.abs(slopes) > 1e-9 * np.abs(slopes).max(initial=0))
    turns = moving[1:][np.diff(slopes[moving] > 0)]
    return _is_regular(turns) or _is_steady(samples[moving[0] : moving[-1]])
