"""A smooth stand-in for the response spectrum, with its gradient in the record's samples.

Oscillators are grouped in bands. Each band works at the coarsest time step that serves it, and only
on the stretch in which it shakes. Series are (component, sample); with two components, a peak is
that of their resultant, which is RotD100.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from pipeline.units import FloatArray

_BAND_RATIO = 1.7  # of a band's longest period to its shortest
_SAMPLES_A_CYCLE = 10
_ACTIVE = 0.35  # of an oscillator's peak or its target, above which it counts as shaking
_DECAYS = 3.0  # time constants, after which an oscillator has all but forgotten
_LEAST_DAMPING = 0.02  # for that time, which would have no end without damping
_MARGIN_S = 0.5  # kept to either side of the shaking, with half of that time
_LEAST_WEIGHT_LN = 6.0  # samples that weigh less than exp(-6) of the peak's are left out
_TINY = 1e-30  # keeps the logarithm of a response at rest finite


@dataclass(frozen=True)
class Aim:
    """The spectrum that series with the time step `dt_s` are to have."""

    dt_s: float
    periods_s: FloatArray
    damping: float
    psa: FloatArray  # in the unit of the series
    # Of a pair: "rotd100"; "srss"; or any other component, for which both have that spectrum.
    component: str


class LnPeaks(NamedTuple):
    """The logarithm of each oscillator's smooth peak, and the chain rule back through it.

    `add_gradient` takes a cost's gradient in those values, and adds the cost's gradient in the
    series' samples to its second argument. It may be called once.
    """

    values: FloatArray
    add_gradient: Callable[[FloatArray, FloatArray], None]


class _Band:
    """Oscillators of neighbouring periods, whose responses are computed by Fourier transform."""

    def __init__(self, seed: FloatArray, aim: Aim) -> None:
        self._dt_s = aim.dt_s
        self._damping = aim.damping
        self._omega = 2 * np.pi / aim.periods_s[:, None]
        # Responses are computed at every so many samples.
        self._stride = max(1, int(aim.periods_s[0] / _SAMPLES_A_CYCLE / aim.dt_s))
        decay_rate = max(aim.damping, _LEAST_DAMPING) * self._omega.min()
        self._memory = round(_DECAYS / decay_rate / aim.dt_s)  # in samples

        sample_count = seed.shape[1]
        self._cover(0, sample_count)
        first, last = self._shaking(seed, aim.psa)
        margin = self._memory // 2 + round(_MARGIN_S / aim.dt_s)
        self._cover(max(0, first - margin), min(sample_count, last + margin))

    def _cover(self, start: int, end: int) -> None:
        """Prepare the oscillators' transfer functions for this stretch of samples."""
        self.span = slice(start, end)
        least_half_size = (end - start + self._memory) // (2 * self._stride) + 1
        self._size = 2 * fft.next_fast_len(least_half_size, real=True)
        hz = fft.rfftfreq(self._size, self._stride * self._dt_s)
        tuning = 2 * np.pi * hz / self._omega
        straight_lines = np.sinc(hz * self._dt_s) ** 2  # the filter of linear interpolation
        gains = straight_lines / (1 - tuning**2 + 2j * self._damping * tuning)
        gains[:, -1] = 0
        self._gains = (gains / self._stride).astype(np.complex64)
        self._time_reversed_gains = gains.conj().astype(np.complex64)

    def _shaking(self, seed: FloatArray, target_psa: FloatArray) -> tuple[int, int]:
        """The first and last sample at which any of the oscillators shakes."""
        sample_count = seed.shape[1]
        amplitudes = np.linalg.norm(self._responses(seed), axis=0)
        thresholds = _ACTIVE * np.minimum(amplitudes.max(axis=1), target_psa)
        is_shaking = (amplitudes >= thresholds[:, None]).any(axis=0)
        steps = np.flatnonzero(is_shaking[: sample_count // self._stride + 1])
        if not len(steps):
            return 0, sample_count
        return steps[0] * self._stride, steps[-1] * self._stride

    def _responses(self, series: FloatArray) -> FloatArray:
        """Pseudo-accelerations, (component, oscillator, time)."""
        spectrum = fft.rfft(series[:, self.span].astype(np.float32), self._size * self._stride)
        low_frequencies = spectrum[:, None, : self._size // 2 + 1]
        return fft.irfft(low_frequencies * self._gains, self._size, overwrite_x=True)

    def _by_sample(self, by_response: FloatArray) -> FloatArray:
        """A gradient in the responses, as one in the span's samples: `_responses` transposed."""
        spectra = fft.rfft(by_response)
        spectra *= self._time_reversed_gains
        by_sample = fft.irfft(spectra.sum(axis=1), self._size * self._stride)
        return by_sample[:, : self.span.stop - self.span.start]

    def ln_peaks(self, series: FloatArray, sharpness: float) -> LnPeaks:
        """Each oscillator's mean ln response, weighted by the response to the power `sharpness`."""
        responses = self._responses(series)
        squares = responses[0] ** 2
        if len(series) == 2:
            squares += responses[1] ** 2
        peak_squares = squares.max(axis=1)

        # Only the samples near a peak count. They are listed in one row, with their oscillators.
        least_squares = peak_squares * np.float32(np.exp(-2 * _LEAST_WEIGHT_LN / sharpness))
        near_peak = np.flatnonzero(squares >= least_squares[:, None])
        oscillators = near_peak // self._size
        near_squares = squares.ravel()[near_peak].astype(float) + _TINY
        ln_amplitudes = 0.5 * np.log(near_squares)
        ln_highest = 0.5 * np.log(peak_squares + _TINY)
        weights = np.exp(sharpness * (ln_amplitudes - ln_highest[oscillators]))
        weights /= np.bincount(oscillators, weights)[oscillators]
        ln_peaks = np.bincount(oscillators, weights * ln_amplitudes).astype(float)

        def add_gradient(by_peak: FloatArray, gradient: FloatArray) -> None:
            # A sample moves the weighted mean by its value, and also by its weight.
            leverage = 1 + sharpness * (ln_amplitudes - ln_peaks[oscillators])
            by_ln_amplitude = by_peak[oscillators] * weights * leverage
            in_one_row = responses.reshape(len(series), -1)
            by_near_response = in_one_row[:, near_peak] * (by_ln_amplitude / near_squares)
            # The responses are large and no longer needed, so their array takes the gradient.
            in_one_row[:] = 0
            in_one_row[:, near_peak] = by_near_response
            gradient[:, self.span] += self._by_sample(responses)

        return LnPeaks(ln_peaks, add_gradient)


class _PlacedBand(NamedTuple):
    """A band, with the components that drive it and the periods that it gives."""

    band: _Band
    spectrum: int  # which of a pair's two spectra; 0 for RotD100
    components: slice
    periods: slice


def _periods_of_bands(periods_s: FloatArray) -> list[slice]:
    band_count = max(1, round(np.log(periods_s[-1] / periods_s[0]) / np.log(_BAND_RATIO)))
    edges = np.linspace(0, len(periods_s), band_count + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


class SmoothSpectrum:
    """The spectra, (spectrum, period), of one series or two: theirs, their SRSS, or their RotD100.

    `span` is the stretch of samples in which any of its oscillators shakes.
    """

    def __init__(self, seed: FloatArray, aim: Aim) -> None:
        components_by_spectrum = [slice(None)]
        if aim.component != "rotd100":
            components_by_spectrum = [slice(row, row + 1) for row in range(len(seed))]
        self._is_srss = aim.component == "srss"
        spectrum_count = len(components_by_spectrum)
        self._shape = (spectrum_count, len(aim.periods_s))
        self._bands: list[_PlacedBand] = []
        for spectrum, components in enumerate(components_by_spectrum):
            for periods in _periods_of_bands(aim.periods_s):
                band_psa = aim.psa[periods] / (spectrum_count if self._is_srss else 1)
                band_aim = replace(aim, periods_s=aim.periods_s[periods], psa=band_psa)
                band = _Band(seed[components], band_aim)
                self._bands.append(_PlacedBand(band, spectrum, components, periods))
        spans = [placed.band.span for placed in self._bands]
        self.span = slice(min(span.start for span in spans), max(span.stop for span in spans))

    def ln_peaks(self, series: FloatArray, sharpness: float) -> LnPeaks:
        """The smooth ln PSA. It nears the true one as `sharpness` grows."""
        ln_spectra = np.empty(self._shape)
        peaks_by_band = []
        for placed in self._bands:
            peaks = placed.band.ln_peaks(series[placed.components], sharpness)
            ln_spectra[placed.spectrum, placed.periods] = peaks.values
            peaks_by_band.append(peaks)
        ln_combined = ln_spectra
        if self._is_srss:
            ln_combined = 0.5 * np.logaddexp.reduce(2 * ln_spectra, axis=0, keepdims=True)

        def add_gradient(by_peak: FloatArray, gradient: FloatArray) -> None:
            by_spectrum = by_peak * np.exp(2 * (ln_spectra - ln_combined))
            for placed, peaks in zip(self._bands, peaks_by_band, strict=True):
                by_band_peak = by_spectrum[placed.spectrum, placed.periods]
                peaks.add_gradient(by_band_peak, gradient[placed.components])

        return LnPeaks(ln_combined, add_gradient)
