"""The least change to a seed that makes its spectrum follow a target.

L-BFGS lowers the sum of the spectrum's misfit, the loss of correlation with the seed, and any
excess in the change of duration, velocity or displacement.

The misfit's gradient is a sum of the oscillators' impulse
responses, reversed in time and ending at their peaks: the wavelets of Lilhanand and Tseng (1988).
Peaks are at first taken softly, so that the search can choose which of them to move.

A name such as `by_sample` stands for the cost's gradient in the samples.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from pipeline.design.matching.likeness import LikenessCost, Motion, motion_from_rest
from pipeline.design.matching.peaks import Aim, SmoothSpectrum
from pipeline.design.matching.pulse_keeping import PulseCost, SeedPulse
from pipeline.measures.intensity import CM_PER_M
from pipeline.units import FloatArray

_DURATION_RATIO = 1.3  # the change of D5-95 that is free; it must stay within 1.4
_DURATION_WEIGHT = 100.0
_START_SHARE = 0.3  # of that change, which falls to the start of the shaking
_END_SHARE = 0.7  # and to its end
_LARGE_MISFIT = 0.035  # past this, a misfit costs by its fourth power
_EASED_HZ = 3.0  # below this, oscillators answer more to a change, so steps are made smaller
_EASING = 0.25  # the power of the frequency by which they are
# Changes are band-passed. These are multiples of the target's lowest and highest frequencies.
_LOW_CORNER = 0.6
_HIGH_CORNER = 1.6
_HIGH_END = 2.2
_TAPER_CYCLES = 0.5  # of the longest period
_SHORTEST_TAPER_S = 0.5
_TREND_PERIODS = 11  # in the running mean of the smooth spectrum's shortfall
_LBFGS_MEMORY = 12


@dataclass(frozen=True)
class Original:
    """A scaled seed, which its match must stay like."""

    motion: Motion
    pulse: SeedPulse | None = None


@dataclass(frozen=True)
class Stage:
    """One run of the search."""

    sharpness: float  # of the smooth peaks
    misfit_weight: float  # beside the loss of correlation, which has the weight 1
    steps: int
    likeness_weight: float = 1.0  # of what the velocity and the displacement cost


@dataclass(frozen=True)
class _MisfitCost:
    """What the smooth spectrum's misfit costs during one stage."""

    stage: Stage
    ln_aims: FloatArray  # the target, less what the smooth spectrum lacks of the true one
    large_misfit: float

    def with_gradient(self, ln_peaks: FloatArray) -> tuple[float, FloatArray]:
        misfits = ln_peaks - self.ln_aims
        weight = self.stage.misfit_weight / misfits.size
        largeness = (misfits / self.large_misfit) ** 2
        cost = weight * (misfits**2 * (1 + largeness)).sum()
        return cost, weight * 2 * misfits * (1 + 2 * largeness)


def _second_difference(series: FloatArray) -> FloatArray:
    return np.diff(series, 2, prepend=0, append=0)


def _taper(count: int, dt_s: float, longest_period_s: float) -> FloatArray:
    """A window that rises smoothly from 0 at both ends, each over at most a sixth of it."""
    taper_s = max(_TAPER_CYCLES * longest_period_s, _SHORTEST_TAPER_S)
    taper_count = min(taper_s / dt_s, count / 6)
    from_start = np.arange(count)
    from_nearer_end = np.minimum(from_start, from_start[::-1]) - 1
    phase = 2 * np.pi * np.clip(from_nearer_end / taper_count, 0, 1)
    return (phase - np.sin(phase)) / (2 * np.pi)


class _Changes:
    """From the search's unknowns, which are Fourier coefficients, to a change of the series.

    The change is made as a displacement that is tapered at both ends, so it ends at rest and adds
    no drift. It holds nothing far outside the target's periods, so it adds no hiss.
    """

    def __init__(self, shape: tuple[int, int], dt_s: float, periods_s: FloatArray) -> None:
        self._component_count, self._sample_count = shape
        self._size = fft.next_fast_len(self._sample_count + round(periods_s[-1] / dt_s), real=True)
        hz = np.maximum(fft.rfftfreq(self._size, dt_s), 1e-6)  # it is divided by, so never 0
        low_hz = 1 / periods_s[-1]
        high_hz = 1 / periods_s[0]
        gains = np.clip(np.maximum(hz, low_hz) / _EASED_HZ, 0, 1) ** _EASING
        low_cut = 1 + (_LOW_CORNER * low_hz / hz) ** 6
        high_cut = 1 + (hz / (_HIGH_CORNER * high_hz)) ** 6
        gains /= low_cut * high_cut
        gains /= -4 * np.sin(np.pi * hz * dt_s) ** 2  # undoes the second difference
        self._gains = gains[hz < _HIGH_END * high_hz] * np.sqrt(self._size / 2)
        self._taper = _taper(self._sample_count, dt_s, periods_s[-1])
        # Each coefficient has a real and an imaginary part.
        self.unknown_count = 2 * self._component_count * len(self._gains)

    def of(self, unknowns: FloatArray) -> FloatArray:
        """The change of acceleration, (component, sample)."""
        coefficients = np.ascontiguousarray(unknowns).view(complex)
        spectra = coefficients.reshape(self._component_count, -1) * self._gains
        displacement = fft.irfft(spectra, self._size)[:, : self._sample_count]
        return _second_difference(displacement * self._taper)

    def gradient(self, by_sample: FloatArray) -> FloatArray:
        """A gradient in the samples, as one in the unknowns: `of` transposed."""
        by_displacement = _second_difference(by_sample) * self._taper
        spectra = fft.rfft(by_displacement, self._size)[:, : len(self._gains)]
        by_coefficient = spectra * (2 / self._size * self._gains)
        return by_coefficient.view(float).ravel()


class _Duration:
    """The cost of changing one component's D5-95 by more than is free.

    Four marks stand at the earliest and latest times at which the shaking may start, and may end.
    D5-95 stays within its ratio if the share of energy before each mark keeps to its bound.
    """

    _BOUNDS = np.array([0.046, 0.054, 0.946, 0.954])
    _SIDES = np.array([1, -1, 1, -1])  # +1 where a bound is the most, and -1 where it is the least

    def __init__(self, seed: FloatArray) -> None:
        start, end = significant_stretch(seed)
        lengthening = (end - start) * (_DURATION_RATIO - 1)
        shortening = (end - start) * (1 - 1 / _DURATION_RATIO)
        head_start = min(_START_SHARE * lengthening, 0.5 * start)
        marks = [
            start - head_start,
            start + _START_SHARE * shortening,
            end - _END_SHARE * shortening,
            end + lengthening - head_start,
        ]
        self._marks = np.clip(marks, 1, len(seed) - 1).astype(int)

    def cost(self, series: FloatArray, gradient: FloatArray) -> float:
        """The cost of the series. Its gradient is added to `gradient`."""
        energies = np.cumsum(np.add.reduceat(series**2, [0, *self._marks]))
        total_energy = energies[-1]
        shares = energies[:-1] / total_energy
        excesses = self._SIDES * np.maximum(self._SIDES * (shares - self._BOUNDS), 0)
        # A sample raises the shares of the marks after it, and lowers all through the total.
        slopes = 4 * _DURATION_WEIGHT * excesses / total_energy
        for mark, slope in zip(self._marks, slopes, strict=True):
            gradient[:mark] += slope * series[:mark]
        gradient -= 4 * _DURATION_WEIGHT * (excesses @ shares) / total_energy * series
        return float(_DURATION_WEIGHT * excesses @ excesses)


def significant_stretch(series: FloatArray) -> tuple[int, int]:
    """The samples at which the energy reaches 5% and 95% of its total."""
    energy = np.cumsum(series**2)
    start, end = np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1])
    return int(start), int(end)


def _trend(values: FloatArray) -> FloatArray:
    padded = np.pad(values, _TREND_PERIODS // 2, "edge")
    return np.convolve(padded, np.ones(_TREND_PERIODS) / _TREND_PERIODS, "valid")


class Search:
    """A search from one seed, which each call of `run` carries on.

    `exact_spectrum` measures series truly, and corrects the smooth stand-in at each stage. Inside,
    series are divided by the seed's norm, so that the unknowns have no unit.
    """

    def __init__(
        self,
        seed: FloatArray,
        original: Original,
        aim: Aim,
        exact_spectrum: Callable[[FloatArray], FloatArray],
    ) -> None:
        self._seed_norm = float(np.linalg.norm(seed))
        self._original = original
        self._dt_s = aim.dt_s
        self._seed = seed / self._seed_norm
        self._seed_directions = seed / np.linalg.norm(seed, axis=1, keepdims=True)
        aim = replace(aim, psa=aim.psa / self._seed_norm)
        self._ln_target = np.log(aim.psa)
        self._exact_spectrum = exact_spectrum
        self._smooth_spectrum = SmoothSpectrum(self._seed, aim)
        self._span = self._smooth_spectrum.span
        self._changes = _Changes(seed[:, self._span].shape, aim.dt_s, aim.periods_s)
        self._durations = [_Duration(component) for component in seed]
        # The last unknown is the logarithm of a factor on the seed, which costs no correlation.
        self._unknowns = np.zeros(self._changes.unknown_count + 1)

    def _series(self, unknowns: FloatArray) -> FloatArray:
        series = self._seed * np.exp(unknowns[-1])
        series[:, self._span] += self._changes.of(unknowns[:-1])
        return series

    def _correlation_cost(self, series: FloatArray) -> tuple[float, FloatArray]:
        """The components' mean loss of correlation with the seed, and its gradient."""
        norms = np.linalg.norm(series, axis=1, keepdims=True)
        correlations = np.einsum("ct,ct->c", series, self._seed_directions)[:, None] / norms
        by_sample = (correlations * series / norms - self._seed_directions) / (norms * len(series))
        return 1 - correlations.mean(), by_sample

    def _cost(
        self, unknowns: FloatArray, misfit: _MisfitCost, likeness: LikenessCost
    ) -> tuple[float, FloatArray]:
        """The whole cost, and its gradient in the unknowns."""
        series = self._series(unknowns)
        cost, by_sample = self._correlation_cost(series)
        for component, duration in enumerate(self._durations):
            cost += duration.cost(series[component], by_sample[component])
        cost += likeness.cost(series, by_sample, misfit.stage.likeness_weight)

        ln_peaks = self._smooth_spectrum.ln_peaks(series, misfit.stage.sharpness)
        misfit_cost, by_peak = misfit.with_gradient(ln_peaks.values)
        cost += misfit_cost
        ln_peaks.add_gradient(by_peak, by_sample)

        by_coefficient = self._changes.gradient(by_sample[:, self._span])
        by_ln_factor = np.vdot(by_sample, self._seed) * np.exp(unknowns[-1])
        return cost, np.append(by_coefficient, by_ln_factor)

    def _misfit_cost(self, stage: Stage) -> _MisfitCost:
        series = self._series(self._unknowns)
        ln_exact = np.log(self._exact_spectrum(series))
        ln_smooth = self._smooth_spectrum.ln_peaks(series, stage.sharpness).values
        # Only the trend is made up for: the rest comes of where samples fall, which will change.
        shortfall = np.array([_trend(lack) for lack in ln_exact - ln_smooth])
        worst_misfit = np.abs(ln_exact - self._ln_target).max()
        return _MisfitCost(stage, self._ln_target - shortfall, max(_LARGE_MISFIT, worst_misfit / 3))

    def _likeness_cost(self) -> LikenessCost:
        start = motion_from_rest(self._series(self._unknowns), self._dt_s)
        pulse_cost = None
        if self._original.pulse:
            cm_s_per_unit = CM_PER_M * self._seed_norm
            pulse_cost = PulseCost(self._original.pulse, start.velocity, self._dt_s, cm_s_per_unit)
        seed = self._original.motion.times(1 / self._seed_norm)
        return LikenessCost(seed, start, self._dt_s, pulse_cost)

    def run(self, stage: Stage) -> FloatArray:
        """Carry the search on, and give the series as it then is."""
        from scipy.optimize import minimize  # slow to load, and most suites are not matched

        solution = minimize(
            self._cost,
            self._unknowns,
            args=(self._misfit_cost(stage), self._likeness_cost()),
            method="L-BFGS-B",
            jac=True,
            options={
                "maxiter": stage.steps,
                "maxfun": 2 * stage.steps,
                "maxcor": _LBFGS_MEMORY,
                "gtol": 0,
            },
        )
        self._unknowns = solution.x
        return self._seed_norm * self._series(self._unknowns)
