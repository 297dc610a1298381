"""A smooth stand-in for the response spectrum, with its gradient in the record's samples.

Oscillators are grouped in bands. Each band works at the coarsest time step that serves it, and only
on the stretch in which it shakes. Series are (component, sample); with two components, a peak is
that of their resultant, which is RotD100.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import fft

from pipeline.units import FloatArray

_BAND_RATIO = 1.7
_SAMPLES_A_CYCLE = 10
_ACTIVE = 0.35  # of an oscillator's peak or its target, above which it counts as shaking
_DECAYS = 3.0  # time constants, after which an oscillator has all but forgotten
_LEAST_WEIGHT_LN = 6.0  # samples that weigh less than exp(-6) of the peak's are left out

Pull = Callable[[FloatArray, FloatArray], None]  # adds to a gradient, given one in the peaks


class _Band:
    def __init__(
        self,
        seed: FloatArray,
        dt_s: float,
        periods_s: FloatArray,
        damping: float,
        target: FloatArray,
    ) -> None:
        self._dt_s, self._omega, self._damping = dt_s, 2 * np.pi / periods_s[:, None], damping
        self._skip = max(1, int(periods_s[0] / _SAMPLES_A_CYCLE / dt_s))
        memory = round(_DECAYS / (max(damping, 0.02) * self._omega.min()) / dt_s)
        self._cover(0, seed.shape[1], memory)
        sizes = np.linalg.norm(self._responses(seed), axis=0)
        levels = _ACTIVE * np.minimum(sizes.max(axis=1), target)
        shaking = np.flatnonzero(
            (sizes >= levels[:, None]).any(axis=0)[: seed.shape[1] // self._skip + 1]
        )
        first, last = shaking[[0, -1]] * self._skip if len(shaking) else (0, seed.shape[1])
        margin = memory // 2 + round(0.5 / dt_s)
        self._cover(max(0, first - margin), min(seed.shape[1], last + margin), memory)

    def _cover(self, start: int, end: int, memory: int) -> None:
        self.span = slice(start, end)
        self._size = 2 * fft.next_fast_len(
            (end - start + memory) // (2 * self._skip) + 1, real=True
        )
        hz = fft.rfftfreq(self._size, self._skip * self._dt_s)
        ratio = 2 * np.pi * hz / self._omega
        straight_lines = np.sinc(hz * self._dt_s) ** 2
        gains = straight_lines / (1 - ratio**2 + 2j * self._damping * ratio)
        gains[:, -1] = 0
        self._gains, self._back = (
            (gains / self._skip).astype(np.complex64),
            gains.conj().astype(np.complex64),
        )

    def _responses(self, series: FloatArray) -> FloatArray:
        """Pseudo-accelerations, (component, oscillator, time)."""
        spectrum = fft.rfft(series[:, self.span].astype(np.float32), self._size * self._skip)
        return fft.irfft(
            spectrum[:, None, : self._size // 2 + 1] * self._gains, self._size, overwrite_x=True
        )

    def ln_peaks(self, series: FloatArray, sharpness: float) -> tuple[FloatArray, Pull]:
        """Each oscillator's mean ln response, with weights of the response to this power."""
        responses = self._responses(series)
        squares = responses[0] ** 2 if len(series) == 1 else responses[0] ** 2 + responses[1] ** 2
        top = squares.max(axis=1)
        near = np.flatnonzero(
            squares >= (top * np.float32(np.exp(-2 * _LEAST_WEIGHT_LN / sharpness)))[:, None]
        )
        which, own = near // self._size, squares.ravel()[near].astype(float) + 1e-30
        ln_sizes = 0.5 * np.log(own)
        weights = np.exp(sharpness * (ln_sizes - 0.5 * np.log(top + 1e-30)[which]))
        weights /= np.bincount(which, weights)[which]
        means = np.bincount(which, weights * ln_sizes).astype(float)

        def pull(by_peak: FloatArray, gradient: FloatArray) -> None:
            flat = responses.reshape(len(series), -1)
            values = flat[:, near] * (
                by_peak[which] * weights * (1 + sharpness * (ln_sizes - means[which])) / own
            )
            flat[:] = 0
            flat[:, near] = values
            spectra = fft.rfft(responses)
            spectra *= self._back
            back = fft.irfft(spectra.sum(axis=1), self._size * self._skip)
            gradient[:, self.span] += back[:, : self.span.stop - self.span.start]

        return means, pull


class SmoothSpectrum:
    """Of one series or the resultant of two; or with `srss`, the root of two's summed squares."""

    def __init__(
        self,
        seed: FloatArray,
        dt_s: float,
        periods_s: FloatArray,
        damping: float,
        target: FloatArray,
        srss: bool,
    ) -> None:
        count = max(1, round(np.log(periods_s[-1] / periods_s[0]) / np.log(_BAND_RATIO)))
        edges = np.linspace(0, len(periods_s), count + 1).astype(int).tolist()
        groups = [slice(0, 1), slice(1, 2)] if srss else [slice(None)]
        self._shape = len(groups), len(periods_s)
        self._bands = [
            (
                index,
                group,
                own,
                _Band(seed[group], dt_s, periods_s[own], damping, target[own] / len(groups)),
            )
            for index, group in enumerate(groups)
            for own in (slice(*pair) for pair in pairwise(edges))
        ]
        spans = [band.span for *_, band in self._bands]
        self.span = slice(min(span.start for span in spans), max(span.stop for span in spans))

    def ln_peaks(self, series: FloatArray, sharpness: float) -> tuple[FloatArray, Pull]:
        each, pulls = np.empty(self._shape), []
        for index, group, own, band in self._bands:
            each[index, own], own_pull = band.ln_peaks(series[group], sharpness)
            pulls.append(own_pull)
        total = 0.5 * np.logaddexp.reduce(2 * each, axis=0)

        def pull(by_peak: FloatArray, gradient: FloatArray) -> None:
            by_own = by_peak * np.exp(2 * (each - total))
            for (index, group, own, _), own_pull in zip(self._bands, pulls, strict=True):
                own_pull(by_own[index, own], gradient[group])

        return total, pull
