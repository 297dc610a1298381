"""Matching one series or a pair: the stages of the search, and the judging of what it finds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.design.matching.likeness import (
    LEAST_VELOCITY_CORRELATION,
    Likeness,
    least_correlation,
    likeness_of,
    motion_from_rest,
)
from pipeline.design.matching.peaks import Aim
from pipeline.design.matching.pulse_keeping import PulseFate
from pipeline.design.matching.search import Original, Search, Stage, significant_stretch
from pipeline.design.targets.target import Target
from pipeline.measures.response import response_spectrum
from pipeline.processing.rest import brought_to_rest
from pipeline.units import G_M_S2, FloatArray

# A match is accepted within these bounds.
MOST_RMS = 0.02
MOST_WORST = 0.08
LEAST_CORRELATION = 0.8
MOST_DURATION_RATIO = 1.4

_STEP_LN_PERIOD = 0.0147  # at 5% damping; a lighter one has narrower peaks
_LEAST_PERIODS = 12
# Soft peaks measure each oscillator's energy. Evening that out first leaves fewer of the narrow
# notches that later stages cannot fill.
_OPENING = (
    Stage(sharpness=4, misfit_weight=30, steps=20),
    Stage(sharpness=10, misfit_weight=30, steps=20),
    Stage(sharpness=30, misfit_weight=40, steps=20),
)
_CLOSING = Stage(sharpness=80, misfit_weight=100, steps=40)
_TIGHTER_CLOSING = Stage(sharpness=80, misfit_weight=250, steps=40)
_SPARE_CORRELATION = 0.86  # above this, some is given up for a closer fit
# Remedies for a record that misses a bound.
_FOR_MISFIT = (
    Stage(sharpness=8, misfit_weight=300, steps=25),
    Stage(sharpness=30, misfit_weight=100, steps=25),
    Stage(sharpness=80, misfit_weight=300, steps=45),
)
_FOR_CORRELATION = (Stage(sharpness=80, misfit_weight=20, steps=100),)
_FOR_LIKENESS = (Stage(sharpness=60, misfit_weight=100, steps=70, likeness_weight=10),)
# Velocity's correlation is won only with misfit, so this spends what the misfit has to spare.
_FOR_VELOCITY = (
    Stage(sharpness=8, misfit_weight=100, steps=40, likeness_weight=4),
    Stage(sharpness=30, misfit_weight=100, steps=30, likeness_weight=4),
    Stage(sharpness=80, misfit_weight=200, steps=40, likeness_weight=6.5),
)
_RECOVERABLE_VELOCITY_CORRELATION = 0.05
_SAFE_VELOCITY_CORRELATION = 0.77  # a closer fit would take one below this out of its bound
_RECOVERABLE_CORRELATION = 0.03  # a record that lacks more than this gets no remedy
_MOST_REMEDIES = 2
_SAFE_STRAIN = 0.95  # a misfit past this share of its bound is remedied too
# The worst misfit is sought more finely about so many periods of large misfit, at so many points.
_SUSPECT_PERIODS = 6
_POINTS_A_SUSPECT = 9


@dataclass(frozen=True)
class Goal:
    """What a record is matched to: `share` times the target, over the range."""

    target: Target
    share: float
    range_s: tuple[float, float]
    component: str

    def psa_m_s2(self, periods_s: FloatArray) -> FloatArray:
        return self.share * G_M_S2 * self.target.at(periods_s)

    def periods_s(self) -> FloatArray:
        """The periods at which the search works."""
        low_s, high_s = self.range_s
        step_ln = _STEP_LN_PERIOD * np.clip(self.target.damping / 0.05, 0.4, 1)
        count = max(_LEAST_PERIODS, round(np.log(high_s / low_s) / step_ln))
        return np.geomspace(low_s, high_s, count)


@dataclass(frozen=True)
class Outcome:
    """Misfits are PSA / target - 1. Of a pair's correlations and ratios, each is the worse."""

    series: FloatArray
    rms: float
    worst: float
    correlation: float
    duration_ratio: float
    likeness: Likeness
    pulse_fate: PulseFate

    @property
    def strain(self) -> float:
        """The larger misfit, as a share of its bound."""
        return max(self.rms / MOST_RMS, self.worst / MOST_WORST)

    def failures(self) -> list[str]:
        """The bounds that it misses, in words."""
        failures = []
        if self.rms > MOST_RMS:
            failures.append(f"rms misfit {self.rms:.1%}, over {MOST_RMS:.0%}")
        if self.worst > MOST_WORST:
            failures.append(f"worst misfit {self.worst:.1%}, over {MOST_WORST:.0%}")
        if self.correlation < LEAST_CORRELATION:
            failures.append(
                f"correlation with its seed {self.correlation:.3f}, under {LEAST_CORRELATION:g}"
            )
        if max(self.duration_ratio, 1 / self.duration_ratio) > MOST_DURATION_RATIO:
            failures.append(f"D5-95 changed {self.duration_ratio:.2f} times")
        failures += self.likeness.failures()
        if self.pulse_fate.failure:
            failures.append(self.pulse_fate.failure)
        return failures

    def demerit(self) -> tuple[int, bool, float]:
        """The lower, the better."""
        return len(self.failures()), self.pulse_fate.is_borderline, self.strain


def furthest_from_one(ratios: Iterable[float]) -> float:
    return max(ratios, key=lambda ratio: abs(math.log(ratio)))


def _d5_95_in_samples(series: FloatArray) -> int:
    start, end = significant_stretch(series)
    return max(1, end - start)


@dataclass(frozen=True)
class _Judge:
    """Measures series exactly, with straight lines between samples, against a goal and a seed."""

    original: Original
    dt_s: float
    goal: Goal

    @property
    def seed(self) -> FloatArray:
        return self.original.motion.acceleration

    def spectrum(self, series: FloatArray, periods_s: FloatArray) -> FloatArray:
        """The PSA of each series, or the RotD100 or SRSS of a pair: (spectrum, period)."""
        spectrum_of = partial(
            response_spectrum, damping=self.goal.target.damping, interpolation="linear"
        )
        if self.goal.component == "rotd100" and len(series) == 2:
            _, rotd100 = spectrum_of(series, self.dt_s, periods_s)
            return rotd100[None]
        spectra = np.array([spectrum_of(samples, self.dt_s, periods_s) for samples in series])
        if self.goal.component == "srss":
            return np.linalg.norm(spectra, axis=0, keepdims=True)
        return spectra

    def _misfits(self, series: FloatArray, periods_s: FloatArray) -> FloatArray:
        return np.abs(self.spectrum(series, periods_s) / self.goal.psa_m_s2(periods_s) - 1)

    def correlation(self, series: FloatArray) -> float:
        return least_correlation(self.seed, series)

    def _duration_ratio(self, series: FloatArray) -> float:
        return furthest_from_one(
            _d5_95_in_samples(adjusted) / _d5_95_in_samples(seed)
            for seed, adjusted in zip(self.seed, series, strict=True)
        )

    def outcome(self, series: FloatArray) -> Outcome:
        """Misfits are taken between the search's periods, where it had no say."""
        periods_s = self.goal.periods_s()
        misfits = self._misfits(series, np.sqrt(periods_s[1:] * periods_s[:-1]))
        suspects = np.unique(np.argsort(misfits)[:, -_SUSPECT_PERIODS:])
        finer_s = np.linspace(periods_s[suspects], periods_s[suspects + 1], _POINTS_A_SUSPECT)
        finer_misfits = self._misfits(series, np.append(finer_s, self.goal.range_s))
        motion = motion_from_rest(series, self.dt_s)
        pulse = self.original.pulse
        return Outcome(
            series,
            rms=float(np.sqrt(np.mean(misfits**2, axis=1)).max()),
            worst=float(finer_misfits.max()),
            correlation=self.correlation(series),
            duration_ratio=self._duration_ratio(series),
            likeness=likeness_of(motion, self.original.motion),
            pulse_fate=pulse.fate_in(motion, self.dt_s) if pulse else PulseFate(),
        )


def _remedy(outcome: Outcome) -> tuple[Stage, ...]:
    """The stages that may bring an outcome within its bounds; none if it needs or has no cure."""
    if outcome.strain > 1:
        return _FOR_MISFIT
    velocity_correlation = outcome.likeness.velocity_correlation
    if velocity_correlation < LEAST_VELOCITY_CORRELATION - _RECOVERABLE_VELOCITY_CORRELATION:
        return ()
    if velocity_correlation < LEAST_VELOCITY_CORRELATION:
        return _FOR_VELOCITY
    if outcome.strain > _SAFE_STRAIN and velocity_correlation > _SAFE_VELOCITY_CORRELATION:
        return _FOR_MISFIT
    if outcome.likeness.failures() or any(outcome.pulse_fate):
        return _FOR_LIKENESS
    if 0 < LEAST_CORRELATION - outcome.correlation < _RECOVERABLE_CORRELATION:
        return _FOR_CORRELATION
    return ()


def _after(stages: Sequence[Stage], search: Search) -> FloatArray:
    for stage in stages:
        series = search.run(stage)
    return series


def _new_search(judge: _Judge) -> Search:
    """It starts from the seed, scaled to fit the goal in logarithms and brought to rest."""
    goal = judge.goal
    periods_s = goal.periods_s()
    aim = Aim(judge.dt_s, periods_s, goal.target.damping, goal.psa_m_s2(periods_s), goal.component)
    exact_spectrum = partial(judge.spectrum, periods_s=periods_s)
    factors = np.exp(np.log(aim.psa / exact_spectrum(judge.seed)).mean(axis=1, keepdims=True))
    start = brought_to_rest(judge.seed * factors, judge.dt_s)
    return Search(start, judge.original, aim, exact_spectrum)


def match_series(original: Original, dt_s: float, goal: Goal) -> Outcome:
    """Match a seed of one series or two."""
    judge = _Judge(original, dt_s, goal)
    search = _new_search(judge)
    series = _after(_OPENING, search)
    if judge.correlation(series) > _SPARE_CORRELATION:
        series = search.run(_TIGHTER_CLOSING)
    else:
        series = search.run(_CLOSING)
    outcomes = [judge.outcome(series)]
    for _ in range(_MOST_REMEDIES):
        stages = _remedy(outcomes[-1])
        if not stages:
            break
        outcomes.append(judge.outcome(_after(stages, search)))
    return min(outcomes, key=Outcome.demerit)
