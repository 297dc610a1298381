"""The suite whose median and scatter follow a conditional spectrum, after Baker and Lee (2018)."""

import numpy as np

from pipeline.design.scaling import Grid
from pipeline.design.selection.swapping import Pool, filled, sums_with, swapped
from pipeline.design.selection.to_mean import ScaledCandidates
from pipeline.design.targets.target import Target, sigma_ln
from pipeline.units import FloatArray, Mask

TOLERANCE = 0.1  # the relative error of the median or of sigma, past which a suite is warned of
_NEAR_CONDITION = 1.2  # the ratio of periods within which sigma is too small to be compared
_PERIOD_COUNT = 50
_SIMULATED_SETS = 20
_FACTOR_WEIGHT = 0.15  # of the cost of factors; it keeps them modest for a percent or two of fit


def is_away(periods_s: FloatArray, condition_s: float) -> Mask:
    """Which periods are far enough from the condition for their sigma to be compared."""
    return np.abs(np.log(periods_s / condition_s)) >= np.log(_NEAR_CONDITION)


def _simulated_residuals(covariance: FloatArray, count: int) -> FloatArray:
    """Simulated departures of ln PSA from the conditional mean, (record, period).

    Of several sets, it is the one whose mean and sigma are nearest to the target's.
    """
    variances, modes = np.linalg.eigh(covariance)
    normal = np.random.default_rng(0).normal(size=(_SIMULATED_SETS, count, len(covariance)))
    sets = normal * np.sqrt(np.maximum(variances, 0)) @ modes.T
    mean_errors = sets.mean(axis=1)
    sigma_errors = sets.std(axis=1, ddof=1) - np.sqrt(np.abs(np.diag(covariance)))
    errors = (mean_errors**2 + 2 * sigma_errors**2).sum(axis=1)
    return sets[errors.argmin()]


def _sigma_near_condition(target: Target, condition_s: float) -> float:
    """The lesser sigma at the two periods where the comparison of sigmas begins."""
    edges_s = condition_s * _NEAR_CONDITION ** np.array([-1, 1])
    return float(np.nanmin(sigma_ln(target, edges_s)))


def choose_to_scatter(
    pool: Pool, count: int, candidates: ScaledCandidates, grid: Grid, target: Target
) -> list[int]:
    """Start from the records nearest to simulated spectra, and swap while the fit gains."""
    in_range = np.flatnonzero(grid.in_range)
    evenly_spaced = np.linspace(0, len(in_range) - 1, _PERIOD_COUNT).round().astype(int)
    compared = in_range[np.unique(evenly_spaced)]
    periods_s = grid.periods_s[compared]
    # The departures of ln PSA from the conditional mean, (period, candidate).
    residuals = np.log(candidates.ratios[:, compared].T, dtype=np.float32, order="C")
    squares = residuals**2
    target_sigma = sigma_ln(target, periods_s).astype(np.float32)[:, None]
    # Baker and Lee sum plain errors of sigma. Relative ones hold it near the condition too.
    least_sigma = _sigma_near_condition(target, grid.condition_s or 0)
    sigma_scale = np.maximum(target_sigma, np.float32(least_sigma))

    def suite_costs(members: list[int]) -> FloatArray:
        squared_means = sums_with(residuals, members) / count
        squared_means *= squared_means  # in place, for a pool may hold many thousands
        variances = np.abs(sums_with(squares, members) - count * squared_means) / (count - 1)
        sigma_errors = (np.sqrt(variances) - target_sigma) / sigma_scale
        factor_costs = candidates.costs + candidates.costs[members].sum()
        misfits = (squared_means + sigma_errors**2).mean(axis=0)
        return misfits + _FACTOR_WEIGHT * factor_costs / count

    simulated = _simulated_residuals(target.covariance(periods_s), count)
    summed_squares = squares.sum(axis=0)

    def distances_from_next_simulated(members: list[int]) -> FloatArray:
        """The squared distances, less a term that is the same for every candidate."""
        return summed_squares - 2 * simulated[len(members)] @ residuals

    start = filled(pool, count, distances_from_next_simulated)
    return swapped(pool, start, suite_costs).members
