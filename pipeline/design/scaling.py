"""The arithmetic of fitting, lifting and selecting. Spectra are (record, period), in g."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.design.targets import Target, is_tabulated
from pipeline.errors import InputError
from pipeline.settings import checked_periods
from pipeline.units import FloatArray, Mask

FLAGGED_FACTOR = 4.0
_STEP_LN_PERIOD = 0.015  # a third of the damping, so a 5% spectrum hides no dip between points
_LEAST_OWN_PERIODS = 6


@dataclass(frozen=True, kw_only=True)
class ScalingRule:
    """How a suite is chosen and scaled.

    period_s: the structure's period, T.
    range_s: the periods over which records are fitted; by default 0.2 T to 2 T.
    min_share: the share of the target below which the suite's mean may nowhere fall.
    max_scale: a cap on the factors; by default there is none.
    select: how many of the best-fitting records to keep; by default all.
    max_per_event: how many of those may come from one earthquake.

    >>> ScalingRule(period_s=1.5).range_s
    (0.3, 3.0)
    """

    period_s: float
    range_s: tuple[float, float] | None = None
    min_share: float = 0.9
    max_scale: float | None = None
    select: int | None = None
    max_per_event: int = 3

    def __post_init__(self) -> None:
        checked_periods(self.period_s)
        ends = checked_periods(self.range_s or (0.2 * self.period_s, 2 * self.period_s))
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError("the range is two periods, the shorter first")
        object.__setattr__(self, "range_s", tuple(float(f"{end:g}") for end in ends))
        if not 0 <= self.min_share <= 2:
            raise InputError(f"the share is a fraction (90% is 0.9), not {self.min_share:g}")
        if self.max_scale is not None and not self.max_scale > 0:
            raise InputError("the cap on scale factors must be above zero")
        if (self.select is not None and self.select < 1) or self.max_per_event < 1:
            raise InputError("the numbers of records to select must be at least 1")

    def __str__(self) -> str:
        low, high = self.range_s or (0, 0)
        cap = f", with no factor above {self.max_scale:g}" if self.max_scale else ""
        chosen = (
            f"The {self.select} records of least misfit are kept, at most {self.max_per_event} "
            "from one earthquake. "
        )
        return (chosen if self.select else "") + (
            f"Each record is fitted to the target in logarithms from {low:g} to {high:g} s. The "
            "suite is then lifted just enough that its arithmetic mean is nowhere in that range "
            f"below {100 * self.min_share:g}% of the target{cap}."
        )


@dataclass(frozen=True)
class Grid:
    """The periods of a suite's spectra, and the part that each plays."""

    periods_s: FloatArray
    target_g: FloatArray
    in_range: Mask
    checked: Mask  # where the mean is held to the target
    weights: FloatArray  # of the fit; they sum to one


def _is_jagged(periods_s: FloatArray, psa_g: FloatArray) -> bool:
    """Whether a table zigzags, as a record's spectrum does, so that lines between rows mislead."""
    x, y = np.log(periods_s), np.log(psa_g)
    between = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    bends = np.sign((y[1:-1] - between)[np.abs(y[1:-1] - between) > 0.015])
    return bool(np.count_nonzero(np.diff(bends)) >= 3)


def make_grid(target: Target, rule: ScalingRule) -> Grid:
    low, high = rule.range_s or (0, 0)
    if np.isnan(target.at([low, high])).any():
        raise InputError(
            f"{target.name} covers {target.periods_s[0]:g} to {target.periods_s[-1]:g} s, "
            f"not all of the range {low:g} to {high:g} s"
        )

    def rounded(periods_s: FloatArray) -> FloatArray:
        return np.unique([float(f"{each:g}") for each in periods_s])

    inside = (target.periods_s >= low) & (target.periods_s <= high)
    own_s = rounded(target.periods_s[inside])[:: 1 + inside.sum() // 500]
    dense_s = np.geomspace(low, high, 2 + int(np.log(high / low) / _STEP_LN_PERIOD))
    # Some periods to either side, for the plots.
    around_s = np.geomspace(min(0.03, low), max(10, high), 60)
    around_s = around_s[(around_s < 0.99 * low) | (around_s > 1.01 * high)]
    periods_s = rounded(np.concatenate([own_s, dense_s, around_s, [rule.period_s]]))
    in_range = (periods_s >= low) & (periods_s <= high)

    tabulated = is_tabulated(target) and len(own_s) >= _LEAST_OWN_PERIODS
    fitted = np.isin(periods_s, own_s) if tabulated else in_range
    jagged = tabulated and _is_jagged(target.periods_s[inside], target.psa_g[inside])
    x = np.log(periods_s[fitted])
    weights = np.zeros(len(periods_s))
    weights[fitted] = np.diff(np.concatenate([[np.log(low)], (x[1:] + x[:-1]) / 2, [np.log(high)]]))
    target_g = target.at(periods_s)
    return Grid(
        periods_s, target_g, in_range, fitted if jagged else in_range, weights / weights.sum()
    )


def fit(spectra_g: FloatArray, grid: Grid) -> tuple[FloatArray, FloatArray]:
    """Each record's least-squares factor in logarithms, and the rms misfit that it leaves."""
    used = grid.weights > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.log(grid.target_g[used] / spectra_g[:, used])
        mean = gaps @ grid.weights[used]
        return np.exp(mean), np.sqrt((gaps - mean[:, None]) ** 2 @ grid.weights[used])


def least_share(spectra_g: FloatArray, factors: FloatArray, grid: Grid) -> float:
    """The lowest ratio of the scaled suite's mean to the target."""
    mean_g = factors @ spectra_g[:, grid.checked] / len(factors)
    return float((mean_g / grid.target_g[grid.checked]).min())


def lift(spectra_g: FloatArray, fitted: FloatArray, grid: Grid, rule: ScalingRule) -> FloatArray:
    """The fitted factors times the least common multiplier, from 1 up, that meets the rule.

    With a cap, the records below it make up for those at it, as far as they can.
    """
    cap = rule.max_scale or np.inf
    low = max(1.0, rule.min_share / least_share(spectra_g, fitted, grid))
    if (low * fitted).max() <= cap:
        return low * fitted
    high = max(low, cap / fitted.min())
    for _ in range(60):
        middle = (low + high) / 2
        enough = least_share(spectra_g, np.minimum(middle * fitted, cap), grid) >= rule.min_share
        low, high = (low, middle) if enough else (middle, high)
    return np.minimum(high * fitted, cap)


def select(
    fitted: FloatArray,
    misfits: FloatArray,
    events: Sequence[str],
    covered: Mask,
    rule: ScalingRule,
) -> list[int]:
    """The best records, by misfit. Those past the cap, or not usable over the range, come last."""
    if rule.select is None:
        return list(range(len(fitted)))
    chosen: list[int] = []
    taken: Counter[str] = Counter()
    for index in np.lexsort((misfits, ~covered, fitted > (rule.max_scale or np.inf))).tolist():
        if not events[index] or taken[events[index]] < rule.max_per_event:
            chosen.append(index)
            taken[events[index]] += 1
        if len(chosen) == rule.select:
            return chosen
    raise InputError(
        f"only {len(chosen)} of the {len(fitted)} records can be selected with at most "
        f"{rule.max_per_event} from one earthquake; lower --select or raise --max-per-event"
    )
