"""Matching one series or a pair: the stages of the search, and the judging of what it finds."""

from dataclasses import dataclass

import numpy as np

from pipeline.design.matching.search import Search, Stage
from pipeline.design.targets.target import Formula
from pipeline.measures.response import response_spectrum
from pipeline.processing.rest import brought_to_rest
from pipeline.units import FloatArray

# A match is accepted within these bounds.
MOST_RMS, MOST_WORST = 0.02, 0.08
LEAST_CORRELATION = 0.8
MOST_DURATION_RATIO = 1.4

_STEP_LN_PERIOD = 0.0147  # at 5% damping; a lighter one has narrower peaks
# Soft peaks measure each oscillator's energy. Evening that out first leaves fewer of the narrow
# notches that later stages cannot fill.
_OPENING = (Stage(4, 30, 20), Stage(10, 30, 20), Stage(30, 40, 20))
_CLOSING, _CLOSER = Stage(80, 100, 40), Stage(80, 250, 40)
_SPARE_CORRELATION = 0.86  # above this, some is given up for a closer fit
# For a record that misses a bound: on its misfit, or on its correlation by no more than `_REACH`.
_FOR_MISFIT = (Stage(8, 300, 25), Stage(30, 100, 25), Stage(80, 300, 45))
_FOR_CORRELATION = (Stage(80, 20, 100),)
_REACH = 0.03
_MOST_REMEDIES = 2
_SAFE = 0.95  # of the bounds on misfit
_SUSPECTS = 6  # the periods of largest misfit, about which the worst is sought more finely


@dataclass(frozen=True)
class Outcome:
    """Misfits are PSA / target - 1. Of a pair's correlations and ratios, each is the worse."""

    series: FloatArray
    rms: float
    worst: float
    correlation: float
    duration_ratio: float

    @property
    def strain(self) -> float:
        """The larger misfit, as a share of its bound."""
        return max(self.rms / MOST_RMS, self.worst / MOST_WORST)

    def failures(self) -> list[str]:
        ratio = max(self.duration_ratio, 1 / self.duration_ratio)
        found = {
            f"rms misfit {self.rms:.1%}, over {MOST_RMS:.0%}": self.rms > MOST_RMS,
            f"worst misfit {self.worst:.1%}, over {MOST_WORST:.0%}": self.worst > MOST_WORST,
            f"correlation with its seed {self.correlation:.3f}, under {LEAST_CORRELATION:g}": (
                self.correlation < LEAST_CORRELATION
            ),
            f"D5-95 changed {self.duration_ratio:.2f} times": ratio > MOST_DURATION_RATIO,
        }
        return [words for words, holds in found.items() if holds]


def _d5_95(series: FloatArray) -> float:
    energy = np.cumsum(series**2)
    return max(1.0, float(np.ptp(np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1]))))


def _spectrum(
    series: FloatArray, dt_s: float, periods_s: FloatArray, damping: float, component: str
) -> FloatArray:
    def of(own: FloatArray) -> FloatArray:
        return response_spectrum(own, dt_s, periods_s, damping=damping, interpolation="linear")

    if component == "rotd100" and len(series) == 2:
        return of(series)[1]
    return np.linalg.norm([of(own) for own in series], axis=0)


def _remedy(outcome: Outcome) -> tuple[Stage, ...]:
    if outcome.strain > _SAFE:
        return _FOR_MISFIT
    return _FOR_CORRELATION if 0 < LEAST_CORRELATION - outcome.correlation < _REACH else ()


def match_series(
    seed: FloatArray,
    dt_s: float,
    target: Formula,
    range_s: tuple[float, float],
    damping: float,
    component: str,
) -> Outcome:
    """`seed` is (1 or 2, sample) in the target's unit. Two are matched as "rotd100" or "srss"."""
    step = _STEP_LN_PERIOD * np.clip(damping / 0.05, 0.4, 1)
    count = max(12, round(np.log(range_s[1] / range_s[0]) / step))
    periods_s = np.geomspace(*range_s, count)
    between_s, aims = np.sqrt(periods_s[1:] * periods_s[:-1]), target(periods_s)

    def spectrum(series: FloatArray) -> FloatArray:
        return _spectrum(series, dt_s, periods_s, damping, component)

    def correlation(series: FloatArray) -> float:
        return min(float(np.corrcoef(*pair)[0, 1]) for pair in zip(seed, series, strict=True))

    def misfits_at(at_s: FloatArray, series: FloatArray) -> FloatArray:
        return np.abs(_spectrum(series, dt_s, at_s, damping, component) / target(at_s) - 1)

    def judged(series: FloatArray) -> Outcome:
        misfits = misfits_at(between_s, series)
        suspects = np.argsort(misfits)[-_SUSPECTS:]
        around_s = np.linspace(periods_s[suspects], periods_s[suspects + 1], 9)
        worst = misfits_at(np.append(around_s, range_s), series).max()
        ratios = [_d5_95(now) / _d5_95(then) for now, then in zip(series, seed, strict=True)]
        sizes = float(np.sqrt(np.mean(misfits**2))), float(worst)
        return Outcome(
            series, *sizes, correlation(series), max(ratios, key=lambda x: abs(np.log(x)))
        )

    start = brought_to_rest(seed * np.exp(np.log(aims / spectrum(seed)).mean()), dt_s)
    search = Search(start, dt_s, periods_s, damping, aims, component == "srss", spectrum)
    for stage in _OPENING:
        series = search.run(stage)
    outcomes = [
        judged(search.run(_CLOSER if correlation(series) > _SPARE_CORRELATION else _CLOSING))
    ]
    while len(outcomes) <= _MOST_REMEDIES and (stages := _remedy(outcomes[-1])):
        for stage in stages:
            series = search.run(stage)
        outcomes.append(judged(series))
    return min(outcomes, key=lambda each: (len(each.failures()), each.strain))
