"""The suite whose mean follows a target best, with modest factors and little overshoot.

The weights were set on the NGA and K-NET records: flatness comes first, and each of the other
costs decides among suites that are about as flat.
"""

import numpy as np

from pipeline.design.scaling import FLAGGED_FACTOR, Grid
from pipeline.design.selection.swapping import Pool, best_alone, swapped
from pipeline.units import FloatArray

_SCATTER_WEIGHT = 2.0  # of the mean's scatter about its level, beside its highest over its lowest
_LEVEL_WEIGHT = 0.5
_OUTSIDE_WEIGHT = 0.5
_OUTSIDE_FREE = 1.15  # the overshoot outside the range that costs nothing
_OUTSIDE_FACTORS = (0.25, 1.5)  # of the range's ends: higher modes, and a yielding structure
_MISFIT_WEIGHT = 0.15
_FACTOR_WEIGHTS = (0.02, 0.15)  # of the squared logarithm of a factor, and of its excess over 4
_MOST_PERIODS = 200
_PLACES_TO_TRY = 130  # in all starts together, so that small suites are tried more often
_SHAKING = 0.01  # the scatter given to each candidate's cost, to make the starts differ


def factor_costs(factors: FloatArray) -> FloatArray:
    size = np.abs(np.log(factors))
    excess = np.maximum(size - np.log(FLAGGED_FACTOR), 0)
    return _FACTOR_WEIGHTS[0] * size**2 + _FACTOR_WEIGHTS[1] * excess**2


def own_costs(misfits_ln: FloatArray, factors: FloatArray) -> FloatArray:
    return _MISFIT_WEIGHT * misfits_ln + factor_costs(factors)


def choose_to_mean(
    pool: Pool,
    count: int,
    ratios: FloatArray,
    pga_ratios: FloatArray | None,
    own: FloatArray,
    grid: Grid,
    floor: float,
) -> list[int]:
    """`ratios` are of each scaled record to the aim, and the mean must keep above `floor`."""
    low_s, high_s = grid.periods_s[grid.in_range][[0, -1]] * _OUTSIDE_FACTORS
    beside = ~grid.in_range & (grid.periods_s >= low_s) & (grid.periods_s <= high_s)
    step = 1 + np.count_nonzero(grid.checked) // _MOST_PERIODS
    inside = np.ascontiguousarray(ratios[:, grid.checked][:, ::step].T, dtype=np.float32)
    outside = np.ascontiguousarray(np.nan_to_num(ratios[:, beside], nan=1).T, dtype=np.float32)

    def costs(others: list[int]) -> FloatArray:
        size = len(others) + 1
        sums = inside + inside[:, others].sum(axis=1, keepdims=True)
        highest, lowest, level = sums.max(axis=0), sums.min(axis=0), sums.mean(axis=0)
        lift = np.maximum(1, floor * size / lowest)
        if pga_ratios is not None:
            lift = np.maximum(lift, size / (pga_ratios + pga_ratios[others].sum()))
        around = (outside + outside[:, others].sum(axis=1, keepdims=True)) / level
        excess = np.log(np.maximum(around / np.float32(_OUTSIDE_FREE), 1))
        return (
            np.log(highest / lowest)
            + _SCATTER_WEIGHT * sums.std(axis=0) / level
            + _LEVEL_WEIGHT * np.log(lift * np.maximum(level / size, 1))
            + _OUTSIDE_WEIGHT * np.sqrt((excess**2).sum(axis=0) / max(1, len(excess)))
            + (own + own[others].sum()) / size
        )

    rng, outcomes = np.random.default_rng(0), []
    for start in range(max(1, min(20, _PLACES_TO_TRY // count))):
        shaken = own + _SHAKING * start * rng.normal(size=len(own))
        outcomes.append(swapped(pool, best_alone(pool, count, shaken), costs))
    return min(outcomes)[1]
