"""The suite whose mean follows a target best, with modest factors and little overshoot.

The weights were set on the NGA and K-NET records: flatness comes first, and each of the other
costs decides among suites that are about as flat.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.design.scaling import FLAGGED_FACTOR, Grid
from pipeline.design.selection.swapping import Pool, best_alone, sums_with, swapped
from pipeline.units import FloatArray

# The weights of a suite's costs, beside that of its mean's highest ratio over its lowest.
_SCATTER_WEIGHT = 2.0  # of the mean's scatter about its level
_LEVEL_WEIGHT = 0.5  # of the excess over the target, once the suite is lifted
_OUTSIDE_WEIGHT = 0.5  # of the overshoot outside the range
_MISFIT_WEIGHT = 0.15  # of a record's misfit by itself
_FACTOR_WEIGHT = 0.02  # of the squared logarithm of a scale factor
_LARGE_FACTOR_WEIGHT = 0.15  # likewise, of its excess over the flagged factor

_FREE_OVERSHOOT = 1.15  # outside the range, this much costs nothing
_OUTSIDE_FACTORS = (0.25, 1.5)  # of the range's ends: higher modes, and a yielding structure
_MOST_PERIODS = 200
_MOST_STARTS = 20
_PLACES_TO_TRY = 130  # in all starts together, so that small suites are tried more often
_COST_NOISE = 0.01  # the scatter given to each candidate's cost, to make the starts differ


def factor_costs(factors: FloatArray) -> FloatArray:
    """The cost of scaling each record up or down by its factor."""
    size_ln = np.abs(np.log(factors))
    excess_ln = np.maximum(size_ln - np.log(FLAGGED_FACTOR), 0)
    return _FACTOR_WEIGHT * size_ln**2 + _LARGE_FACTOR_WEIGHT * excess_ln**2


def record_costs(misfits_ln: FloatArray, factors: FloatArray) -> FloatArray:
    """What each record costs by itself, for its misfit and its scale factor."""
    return _MISFIT_WEIGHT * misfits_ln + factor_costs(factors)


@dataclass(frozen=True)
class ScaledCandidates:
    """The candidates, each scaled to fit the aim."""

    ratios: FloatArray  # to the aim, (candidate, period)
    pga_ratios: FloatArray | None  # to the PGA that the mean must reach, if there is one
    costs: FloatArray  # of each by itself


class _SuiteCosts:
    """The cost of the suite that each candidate would make with some members."""

    def __init__(self, candidates: ScaledCandidates, grid: Grid, floor: float) -> None:
        low_s, high_s = grid.periods_s[grid.in_range][[0, -1]] * _OUTSIDE_FACTORS
        is_beside_range = ~grid.in_range & (grid.periods_s >= low_s) & (grid.periods_s <= high_s)
        stride = 1 + np.count_nonzero(grid.checked) // _MOST_PERIODS
        inside = candidates.ratios[:, grid.checked][:, ::stride]
        outside = np.nan_to_num(candidates.ratios[:, is_beside_range], nan=1)
        # The search is quickest on single precision, laid out as (period, candidate).
        self._inside = np.ascontiguousarray(inside.T, dtype=np.float32)
        self._outside = np.ascontiguousarray(outside.T, dtype=np.float32)
        self._candidates = candidates
        self._floor = floor

    def _lift(self, members: list[int], lowest_sum: FloatArray) -> FloatArray:
        """The common factor that would bring the mean up to its floor, and to the PGA."""
        count = len(members) + 1
        lift = np.maximum(1, self._floor * count / lowest_sum)
        pga_ratios = self._candidates.pga_ratios
        if pga_ratios is None:
            return lift
        return np.maximum(lift, count / (pga_ratios + pga_ratios[members].sum()))

    def _overshoot_outside(self, members: list[int], level: FloatArray) -> FloatArray:
        """The rms, in logarithms, of the mean's excess over its level beside the range."""
        over_level = sums_with(self._outside, members) / level
        excess_ln = np.log(np.maximum(over_level / np.float32(_FREE_OVERSHOOT), 1))
        return np.sqrt((excess_ln**2).sum(axis=0) / max(1, len(excess_ln)))

    def __call__(self, members: list[int]) -> FloatArray:
        count = len(members) + 1
        sums = sums_with(self._inside, members)
        highest = sums.max(axis=0)
        lowest = sums.min(axis=0)
        level = sums.mean(axis=0)
        lifted_level = self._lift(members, lowest) * np.maximum(level / count, 1)
        costs_alone = self._candidates.costs
        return (
            np.log(highest / lowest)
            + _SCATTER_WEIGHT * sums.std(axis=0) / level
            + _LEVEL_WEIGHT * np.log(lifted_level)
            + _OUTSIDE_WEIGHT * self._overshoot_outside(members, level)
            + (costs_alone + costs_alone[members].sum()) / count
        )


def choose_to_mean(
    pool: Pool, count: int, candidates: ScaledCandidates, grid: Grid, floor: float
) -> list[int]:
    """The best suite from several starts. Its mean must keep above `floor` times the aim."""
    suite_costs = _SuiteCosts(candidates, grid, floor)
    start_count = max(1, min(_MOST_STARTS, _PLACES_TO_TRY // count))
    rng = np.random.default_rng(0)
    choices = []
    for attempt in range(start_count):
        noise = _COST_NOISE * attempt * rng.normal(size=len(candidates.costs))
        start = best_alone(pool, count, candidates.costs + noise)
        choices.append(swapped(pool, start, suite_costs))
    return min(choices).members
