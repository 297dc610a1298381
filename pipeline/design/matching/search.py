"""The least change to a seed that makes its spectrum follow a target.

L-BFGS lowers the sum of the spectrum's misfit, the loss of correlation with the seed, and any
excess in the change of duration. The misfit's gradient is a sum of the oscillators' impulse
responses, reversed in time and ending at their peaks: the wavelets of Lilhanand and Tseng (1988).
Peaks are at first taken softly, so that the search can choose which of them to move.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from pipeline.design.matching.peaks import SmoothSpectrum
from pipeline.units import FloatArray

_DURATION_RATIO = 1.3  # the change of D5-95 that is free; it must stay within 1.4
_DURATION_WEIGHT = 100.0
_LARGE_MISFIT = 0.035  # past this, a misfit costs by its fourth power
_EASED_HZ = 3.0  # below this, oscillators answer more to a change, so steps are made smaller
_EASING = 0.25
_TAPER_CYCLES = 0.5  # of the longest period
_MEMORY = 12


@dataclass(frozen=True)
class Stage:
    sharpness: float
    misfit_weight: float
    steps: int


class _Changes:
    """From the search's numbers to a change of the series.

    The change is made as a displacement that is tapered at both ends, so it ends at rest and adds
    no drift. It holds nothing far outside the target's periods, so it adds no hiss.
    """

    def __init__(self, shape: tuple[int, int], dt_s: float, periods_s: FloatArray) -> None:
        self._parts, self._count = shape
        self._size = fft.next_fast_len(self._count + round(periods_s[-1] / dt_s), real=True)
        hz = np.maximum(fft.rfftfreq(self._size, dt_s), 1e-6)
        low_hz, high_hz = 1 / periods_s[-1], 1 / periods_s[0]
        gains = np.clip(np.maximum(hz, low_hz) / _EASED_HZ, 0, 1) ** _EASING
        gains /= (1 + (0.6 * low_hz / hz) ** 6) * (1 + (hz / (1.6 * high_hz)) ** 6)
        gains /= -4 * np.sin(np.pi * hz * dt_s) ** 2  # undoes the second difference
        self._gains = gains[hz < 2.2 * high_hz] * np.sqrt(self._size / 2)
        edge = np.minimum(np.arange(self._count), np.arange(self._count)[::-1]) - 1
        length = min(max(_TAPER_CYCLES * periods_s[-1], 0.5) / dt_s, self._count / 6)
        phase = 2 * np.pi * np.clip(edge / length, 0, 1)
        self._taper = (phase - np.sin(phase)) / (2 * np.pi)
        self.start = np.zeros(2 * self._parts * len(self._gains))

    def of(self, numbers: FloatArray) -> FloatArray:
        lines = np.ascontiguousarray(numbers).view(complex).reshape(self._parts, -1)
        displacement = fft.irfft(lines * self._gains, self._size)[:, : self._count] * self._taper
        return np.diff(displacement, 2, prepend=0, append=0)

    def gradient(self, by_sample: FloatArray) -> FloatArray:
        by_displacement = np.diff(by_sample, 2, prepend=0, append=0) * self._taper
        spectrum = fft.rfft(by_displacement, self._size)[:, : len(self._gains)]
        return (spectrum * (2 / self._size * self._gains)).view(float).ravel()


class _Duration:
    """D5-95 stays within its ratio if the energy before four marks keeps within these bounds."""

    _SHARES = np.array([0.046, 0.054, 0.946, 0.954])
    _SIDES = np.array([1, -1, 1, -1])  # whether each share is the most, or the least

    def __init__(self, seed: FloatArray) -> None:
        energy = np.cumsum(seed**2)
        start, end = np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1])
        longer, shorter = (
            (end - start) * (_DURATION_RATIO - 1),
            (end - start) * (1 - 1 / _DURATION_RATIO),
        )
        early = min(0.3 * longer, 0.5 * start)
        marks = [start - early, start + 0.3 * shorter, end - 0.7 * shorter, end + longer - early]
        self._marks = np.clip(marks, 1, len(seed) - 1).astype(int)

    def cost(self, series: FloatArray, gradient: FloatArray) -> float:
        sums = np.cumsum(np.add.reduceat(series**2, [0, *self._marks]))
        shares = sums[:-1] / sums[-1]
        excess = self._SIDES * np.maximum(self._SIDES * (shares - self._SHARES), 0)
        for mark, own in zip(self._marks, 4 * _DURATION_WEIGHT * excess / sums[-1], strict=True):
            gradient[:mark] += own * series[:mark]
        gradient -= 4 * _DURATION_WEIGHT * (excess @ shares) / sums[-1] * series
        return float(_DURATION_WEIGHT * excess @ excess)


class Search:
    """`spectrum` measures series exactly, and corrects the stand-in at each stage."""

    def __init__(
        self,
        seed: FloatArray,
        dt_s: float,
        periods_s: FloatArray,
        damping: float,
        target: FloatArray,
        srss: bool,
        spectrum: Callable[[FloatArray], FloatArray],
    ) -> None:
        self._unit = float(np.linalg.norm(seed))
        self._seed, self._ln_target = seed / self._unit, np.log(target / self._unit)
        self._directions = seed / np.linalg.norm(seed, axis=1, keepdims=True)
        self._smooth = SmoothSpectrum(
            self._seed, dt_s, periods_s, damping, target / self._unit, srss
        )
        self._span, self._exact = self._smooth.span, spectrum
        self._changes = _Changes(seed[:, self._span].shape, dt_s, periods_s)
        self._durations = [_Duration(each) for each in seed]
        # The last number scales the whole seed, which costs no correlation.
        self._numbers = np.append(self._changes.start, 0.0)

    def _series(self, numbers: FloatArray) -> FloatArray:
        series = self._seed * np.exp(numbers[-1])
        series[:, self._span] += self._changes.of(numbers[:-1])
        return series

    def _cost(
        self, numbers: FloatArray, stage: Stage, aims: FloatArray, large: float
    ) -> tuple[float, FloatArray]:
        series = self._series(numbers)
        sizes = np.linalg.norm(series, axis=1, keepdims=True)
        correlations = np.einsum("ct,ct->c", series, self._directions)[:, None] / sizes
        gradient = (correlations * series / sizes - self._directions) / (sizes * len(series))
        cost = 1 - correlations.mean()
        for duration, own, own_gradient in zip(self._durations, series, gradient, strict=True):
            cost += duration.cost(own, own_gradient)
        ln_peaks, pull = self._smooth.ln_peaks(series, stage.sharpness)
        misfits, weight = ln_peaks - aims, stage.misfit_weight / len(aims)
        cost += weight * (misfits**2 * (1 + (misfits / large) ** 2)).sum()
        pull(weight * 2 * misfits * (1 + 2 * (misfits / large) ** 2), gradient)
        by_scale = np.vdot(gradient, self._seed) * np.exp(numbers[-1])
        return cost, np.append(self._changes.gradient(gradient[:, self._span]), by_scale)

    def run(self, stage: Stage) -> FloatArray:
        """Carry the search on, and give the series as it then is."""
        series = self._series(self._numbers)
        exact = np.log(self._exact(series))
        shortfall = exact - self._smooth.ln_peaks(series, stage.sharpness)[0]
        # Only its trend: the rest comes of where samples fall, which is about to change.
        shortfall = np.convolve(np.pad(shortfall, 5, "edge"), np.ones(11) / 11, "valid")
        large = max(_LARGE_MISFIT, np.abs(exact - self._ln_target).max() / 3)
        options = {"maxiter": stage.steps, "maxfun": 2 * stage.steps, "maxcor": _MEMORY, "gtol": 0}
        arguments = stage, self._ln_target - shortfall, large
        from scipy.optimize import minimize  # slow to load, and most suites are not matched

        self._numbers = minimize(
            self._cost, self._numbers, arguments, "L-BFGS-B", True, options=options
        ).x
        return self._unit * self._series(self._numbers)
