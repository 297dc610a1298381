"""The suite whose median and scatter follow a conditional spectrum, after Baker and Lee (2018)."""

import numpy as np

from pipeline.design.scaling import Grid
from pipeline.design.selection.swapping import Pool, filled, swapped
from pipeline.design.targets.target import Target, sigma_ln
from pipeline.units import FloatArray, Mask

TOLERANCE = 0.1
_NEAR_CONDITION = 1.2  # the ratio of periods within which sigma is too small to be compared
_PERIODS = 50
_DRAWS = 20
_OWN_WEIGHT = 0.15  # of the cost of factors, which keeps them modest for a percent or two of fit


def is_away(periods_s: FloatArray, condition_s: float) -> Mask:
    return np.abs(np.log(periods_s / condition_s)) >= np.log(_NEAR_CONDITION)


def _drawn(covariance: FloatArray, count: int) -> FloatArray:
    """Of several sets of simulated departures from the mean, the one most like its law."""
    variances, modes = np.linalg.eigh(covariance)
    normal = np.random.default_rng(0).normal(size=(_DRAWS, count, len(covariance)))
    draws = normal * np.sqrt(np.maximum(variances, 0)) @ modes.T
    spread = draws.std(axis=1, ddof=1) - np.sqrt(np.abs(np.diag(covariance)))
    return draws[(draws.mean(axis=1) ** 2 + 2 * spread**2).sum(axis=1).argmin()]


def choose_to_scatter(
    pool: Pool, count: int, ratios: FloatArray, own: FloatArray, grid: Grid, target: Target
) -> list[int]:
    """`ratios` are of each scaled record to the conditional mean."""
    inside = np.flatnonzero(grid.in_range)
    used = inside[np.unique(np.linspace(0, len(inside) - 1, _PERIODS).round().astype(int))]
    periods_s, logs = grid.periods_s[used], np.log(ratios[:, used].T, dtype=np.float32, order="C")
    sigma = sigma_ln(target, periods_s).astype(np.float32)[:, None]
    # Baker and Lee sum plain errors of sigma. Relative ones hold it near the condition too.
    least = np.nanmin(
        sigma_ln(target, (grid.condition_s or 0) * _NEAR_CONDITION ** np.array([-1, 1]))
    )
    scale, squares = np.maximum(sigma, np.float32(least)), logs**2
    draws = _drawn(target.covariance(periods_s), count)

    def costs(others: list[int]) -> FloatArray:
        means = (logs + logs[:, others].sum(axis=1, keepdims=True)) / count
        means *= means
        spread = squares + squares[:, others].sum(axis=1, keepdims=True) - count * means
        errors = (np.sqrt(np.abs(spread) / (count - 1)) - sigma) / scale
        return (means + errors**2).mean(axis=0) + _OWN_WEIGHT * (own + own[others].sum()) / count

    lengths = squares.sum(axis=0)
    start = filled(pool, count, lambda others: lengths - 2 * draws[len(others)] @ logs)
    return swapped(pool, start, costs)[1]
