"""The arithmetic of fitting and lifting. Spectra are (record, period), in g."""

from dataclasses import dataclass

import numpy as np

from pipeline.design.code_rules import CODE_RULES
from pipeline.design.rule import ScalingRule, periods_of, range_of
from pipeline.design.targets.target import Target, traits_of
from pipeline.errors import InputError
from pipeline.units import FloatArray, Mask

FLAGGED_FACTOR = 4.0
_STEP_LN_PERIOD = 0.015  # a third of the damping, so a 5% spectrum hides no dip between points
_LEAST_OWN_PERIODS = 6
# A written record's spectrum may be so much lower than ours, and must still meet a code's rule.
_CODE_MARGIN, _MATCHED_MARGIN = 1.005, 1.002


@dataclass(frozen=True)
class Grid:
    """The periods of a suite's spectra, and the part that each plays."""

    periods_s: FloatArray
    target_g: FloatArray
    in_range: Mask
    checked: Mask  # where the mean is held to the target
    weights: FloatArray  # of the fit; they sum to one
    pga_g: float | None  # which the mean PGA must reach, if the rule asks it
    condition_s: float | None  # at which every record is scaled to a conditional spectrum


def _is_jagged(periods_s: FloatArray, psa_g: FloatArray) -> bool:
    """Whether a table zigzags, as a record's spectrum does, so that lines between rows mislead."""
    x, y = np.log(periods_s), np.log(psa_g)
    between = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    bends = np.sign((y[1:-1] - between)[np.abs(y[1:-1] - between) > 0.015])
    return bool(np.count_nonzero(np.diff(bends)) >= 3)


def check_covered(target: Target, low: float, high: float) -> None:
    if np.isnan(target.at([low, high])).any():
        raise InputError(
            f"{target.name} covers {target.periods_s[0]:g} to {target.periods_s[-1]:g} s, "
            f"not all of the range {low:g} to {high:g} s"
        )


def make_grid(target: Target, rule: ScalingRule) -> Grid:
    (low, high), traits = range_of(rule), traits_of(target)
    check_covered(target, low, high)

    def rounded(periods_s: FloatArray) -> FloatArray:
        return np.unique([float(f"{each:g}") for each in periods_s])

    inside = (target.periods_s >= low) & (target.periods_s <= high)
    own_s = rounded(target.periods_s[inside])[:: 1 + inside.sum() // 500]
    dense_s = np.geomspace(low, high, 2 + int(np.log(high / low) / _STEP_LN_PERIOD))
    # Some periods to either side, for the plots.
    around_s = np.geomspace(min(0.03, low), max(10, high), 60)
    around_s = around_s[(around_s < 0.99 * low) | (around_s > 1.01 * high)]
    named_s = [*periods_of(rule), traits.condition_s or low]
    periods_s = rounded(np.concatenate([own_s, dense_s, around_s, named_s]))
    in_range = (periods_s >= low) & (periods_s <= high)

    tabulated = not traits.formula and len(own_s) >= _LEAST_OWN_PERIODS
    fitted = np.isin(periods_s, own_s) if tabulated else in_range
    jagged = tabulated and _is_jagged(target.periods_s[inside], target.psa_g[inside])
    x = np.log(periods_s[fitted])
    weights = np.zeros(len(periods_s))
    weights[fitted] = np.diff(np.concatenate([[np.log(low)], (x[1:] + x[:-1]) / 2, [np.log(high)]]))
    holds_pga = rule.code and CODE_RULES[rule.code].holds_pga and target.at(0)[0] > 0
    return Grid(
        periods_s,
        target.at(periods_s),
        in_range,
        fitted if jagged else in_range,
        weights / weights.sum(),
        float(target.at(0)[0]) if holds_pga else None,
        None if rule.match else traits.condition_s,
    )


def coarse_periods_s(grid: Grid) -> list[float]:
    """Enough periods to choose records by: every third, the ends, and the condition's."""
    periods_s = grid.periods_s
    ends_s = [*periods_s[[0, -1]], *periods_s[grid.in_range][[0, -1]]]
    condition_s = periods_s[np.isclose(periods_s, grid.condition_s or 0, rtol=1e-5)]
    return np.unique([*periods_s[::3], *ends_s, *condition_s]).tolist()


def _gaps_ln(spectra_g: FloatArray, grid: Grid) -> tuple[FloatArray, FloatArray]:
    """How far each record lies below the target where it is fitted, and the weights there."""
    used = grid.weights > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(grid.target_g[used] / spectra_g[:, used]), grid.weights[used]


def fit(spectra_g: FloatArray, grid: Grid) -> FloatArray:
    """Each record's least-squares factor in logarithms; or the one that meets the condition."""
    if grid.condition_s:
        at = np.abs(grid.periods_s - grid.condition_s).argmin()
        return grid.target_g[at] / spectra_g[:, at]
    gaps, weights = _gaps_ln(spectra_g, grid)
    return np.exp(gaps @ weights)


def misfits_ln(scaled_g: FloatArray, grid: Grid) -> FloatArray:
    """The rms of ln(record / target) over the range."""
    gaps, weights = _gaps_ln(scaled_g, grid)
    return np.sqrt(gaps**2 @ weights)


def least_share(spectra_g: FloatArray, factors: FloatArray, grid: Grid) -> float:
    """The lowest ratio of the scaled suite's mean to the target."""
    mean_g = factors @ spectra_g[:, grid.checked] / len(factors)
    return float((mean_g / grid.target_g[grid.checked]).min())


def average_shares(spectra_g: FloatArray, grid: Grid) -> FloatArray:
    """Each record's ratio to the target, averaged over the range."""
    used = grid.weights > 0
    return spectra_g[:, used] / grid.target_g[used] @ grid.weights[used]


def holds_share(grid: Grid, rule: ScalingRule) -> bool:
    """A conditional suite fits a median and a scatter instead, unless a code asks for more."""
    return bool(rule.code or not grid.condition_s)


def _floors(
    spectra_g: FloatArray, pga_g: FloatArray | None, grid: Grid, rule: ScalingRule
) -> FloatArray:
    """Each record's ratio to each level that the suite's mean must reach, (record, level)."""
    shares = spectra_g[:, grid.checked] / grid.target_g[grid.checked]
    floors: list[FloatArray] = [shares / rule.min_share]
    if grid.pga_g and pga_g is not None:
        floors.append(pga_g / grid.pga_g)
    if rule.code and CODE_RULES[rule.code].holds_average:
        floors.append(average_shares(spectra_g, grid))
    margin = _MATCHED_MARGIN if rule.match else _CODE_MARGIN
    return np.column_stack(floors) / (margin if rule.code else 1)


def lift(
    spectra_g: FloatArray,
    fitted: FloatArray,
    grid: Grid,
    rule: ScalingRule,
    pga_g: FloatArray | None = None,
) -> FloatArray:
    """The fitted factors times the least common multiplier, from 1 up, that meets the rule.

    With a cap, the records below it make up for those at it, as far as they can.
    """
    cap = rule.max_scale or np.inf
    if not holds_share(grid, rule):
        return np.minimum(fitted, cap)
    with np.errstate(divide="ignore"):
        floors = _floors(spectra_g, pga_g, grid, rule) / len(fitted)
    low = max(1.0, 1 / (fitted @ floors).min())
    if (low * fitted).max() <= cap:
        return low * fitted
    high = max(low, cap / fitted.min())
    for _ in range(60):
        middle = (low + high) / 2
        enough = (np.minimum(middle * fitted, cap) @ floors).min() >= 1
        low, high = (low, middle) if enough else (middle, high)
    return np.minimum(high * fitted, cap)
