"""Keeping a seed's velocity pulse through its matching: the judgement, and the search's cost.

The cost follows the three things that Shahi and Baker's classification asks. The seed's wavelet
stays larger than any of another period, the wavelets leave little, and they are not late.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from pipeline.design.matching.likeness import Motion
from pipeline.measures import pulses, wavelets
from pipeline.measures.pulses import Pulse
from pipeline.units import FloatArray

MOST_PERIOD_CHANGE = 0.2
_SAFE_PERIOD_CHANGE = 0.17
_SAFE_INDICATOR = 1.0

_SAMPLES_A_PULSE = 50  # to its period, in the velocity that the cost sees
_LONGEST_STEP_S = 0.04
# Rivals are the wavelets whose periods, over the pulse's, lie outside the free ones.
_FREE_PERIODS = (0.84, 1.17)
_SHORTEST_RIVAL = 0.3
_LEAST_RIVAL = 0.55  # of the pulse's coefficient; a smaller one is no threat during one stage
_RIVAL_SPACING = 1.1
_FREE_RIVAL = 0.92  # of the pulse's coefficient
_SPARE_COMPONENT = 0.07  # below the principal component at which the indicator turns negative
_FREE_EARLY_SHARE = 0.75 * pulses.LATE_SHARE
_PEAK_POWER = 20  # of the norm that stands in for a peak
_RIVAL_WEIGHT = 3.0
_COMPONENT_WEIGHT = 10.0
_EARLY_WEIGHT = 30.0


class PulseFate(NamedTuple):
    failure: str = ""  # how the pulse is harmed, in words
    is_borderline: bool = False  # it is kept, but another program might not find so


@dataclass(frozen=True)
class SeedPulse:
    """A seed's pulse, whose azimuth is counted from its first series; and its factors.

    The indicator depends on the amplitude. A matched series is classified over each of `divisors`:
    as the seed was recorded, and also as it is scaled, if the scaled seed is still pulse-like.
    """

    pulse: Pulse
    divisors: tuple[float, ...]

    def fate_in(self, adjusted: Motion, dt_s: float) -> PulseFate:
        period_s = self.pulse.period_s
        summed_cm_s = pulses.summed_velocity_cm_s(adjusted.velocity, adjusted.acceleration, dt_s)
        is_borderline = False
        for divisor in self.divisors:
            pulse = pulses.found_pulse(summed_cm_s / divisor, dt_s)
            if pulse is None:
                return PulseFate(f"its pulse of {period_s:.3g} s is lost")
            change = abs(pulse.period_s / period_s - 1)
            if change > MOST_PERIOD_CHANGE:
                return PulseFate(f"its pulse went from {period_s:.3g} to {pulse.period_s:.3g} s")
            is_borderline |= change > _SAFE_PERIOD_CHANGE or pulse.indicator < _SAFE_INDICATOR
        return PulseFate(is_borderline=is_borderline)


def seed_pulse(unscaled_cm_s: FloatArray, dt_s: float, total_factor: float) -> SeedPulse | None:
    """None unless the velocities, (series, sample), are pulse-like."""
    pulse = pulses.found_pulse(unscaled_cm_s, dt_s)
    if pulse is None:
        return None
    when_scaled = pulses.found_pulse(total_factor * unscaled_cm_s, dt_s)
    if when_scaled and when_scaled.period_s == pulse.period_s:
        return SeedPulse(pulse, (total_factor, 1.0))
    return SeedPulse(pulse, (total_factor,))


def _largest_component(pgv_cm_s: float) -> float:
    """The largest principal component that makes a pulse at this PGV; else the most hopeful."""
    components = np.linspace(0.2, 1.2, 201)
    indicators = pulses.pulse_indicator(components, pgv_cm_s)
    return float(components[indicators >= min(0, indicators.max())].max())


def _soft_peak(series: FloatArray) -> tuple[float, FloatArray]:
    """The peak, and the gradient of a smooth stand-in for its logarithm."""
    peak = np.abs(series).max()
    powers = (series / peak) ** (_PEAK_POWER - 1)
    return float(peak), powers / (powers @ series)


class PulseCost:
    """What harm to the pulse costs during one stage of the search.

    `start` is the velocity, (component, sample), from which the stage begins. It times
    `cm_s_per_unit` is in cm/s.
    """

    def __init__(
        self, seed: SeedPulse, start: FloatArray, dt_s: float, cm_s_per_unit: float
    ) -> None:
        pulse = seed.pulse
        self._stride = max(1, int(min(pulse.period_s / _SAMPLES_A_PULSE, _LONGEST_STEP_S) / dt_s))
        step_s = self._stride * dt_s
        angle = math.radians(pulse.azimuth_deg or 0)
        self._direction = np.array([math.cos(angle), math.sin(angle)])[: len(start)]
        along = self._direction @ start[:, :: self._stride]

        scale = max(1, round(pulse.period_s / wavelets.PERIOD_OVER_SCALE / step_s))
        middle = min(round(pulse.time_s / step_s), len(along) - 1)
        residual, self._shapes = pulses.take_out_wavelets(along, scale, middle)
        self._onset = pulses.onset_of(along - residual)
        pgv_cm_s = cm_s_per_unit * np.abs(along).max()
        largest = min(_largest_component(pgv_cm_s / divisor) for divisor in seed.divisors)
        self._free_component = largest - _SPARE_COMPONENT
        longest_scale = 1.05 * pulses.PERIOD_RANGE_S[1] / wavelets.PERIOD_OVER_SCALE / step_s
        self._prepare_rivals(scale, longest_scale, start[:, :: self._stride])

    def _prepare_rivals(self, scale: int, longest_scale: float, start: FloatArray) -> None:
        sample_count = start.shape[1]
        step_ln = math.log(_RIVAL_SPACING)
        shorter = np.exp(np.arange(math.log(_FREE_PERIODS[0]), math.log(_SHORTEST_RIVAL), -step_ln))
        longest_ln = math.log(longest_scale / scale)
        longer = np.exp(np.arange(math.log(_FREE_PERIODS[1]), longest_ln, step_ln))
        scales = np.unique(np.maximum(1, np.rint(scale * np.append(shorter, longer)).astype(int)))
        self._size = fft.next_fast_len(sample_count + wavelets.SUPPORT * scales.max(), real=True)
        middle = self._size // 2
        shapes = [wavelets.wavelet_at(rival, middle, self._size) for rival in scales.tolist()]
        self._rival_spectra = fft.rfft(np.roll(shapes, -middle, axis=1).astype(np.float32))
        is_threat = self._sizes(self._rivals(start)).max(axis=1) > _LEAST_RIVAL
        self._rival_spectra = self._rival_spectra[is_threat]
        self._rival_weights = _RIVAL_WEIGHT / scales[is_threat, None]  # wide or narrow count alike

    def _coefficient(self, velocity: FloatArray) -> float:
        return float(self._shapes[0] @ (self._direction @ velocity))

    def _rivals(self, velocity: FloatArray) -> FloatArray:
        """Their coefficients over the pulse's, (component, scale, sample)."""
        relative = (velocity / self._coefficient(velocity)).astype(np.float32)
        spectra = fft.rfft(relative, self._size)[:, None] * self._rival_spectra.conj()
        return fft.irfft(spectra, self._size)[:, :, : velocity.shape[1]]

    @staticmethod
    def _sizes(rivals: FloatArray) -> FloatArray:
        """In the direction in which each is largest."""
        return np.sqrt((rivals**2).sum(axis=0))

    def _rival_cost(self, velocity: FloatArray) -> tuple[float, FloatArray]:
        rivals = self._rivals(velocity)
        sizes = self._sizes(rivals)
        excesses = np.maximum(sizes - _FREE_RIVAL, 0)
        if not excesses.any():
            return 0.0, np.zeros_like(velocity)
        by_size = 2 * self._rival_weights * excesses
        by_rival = rivals * (by_size / np.maximum(sizes, _FREE_RIVAL)).astype(np.float32)
        by_spectrum = (fft.rfft(by_rival, self._size) * self._rival_spectra).sum(axis=1)
        gradient = fft.irfft(by_spectrum, self._size)[:, : velocity.shape[1]].astype(float)
        gradient -= np.vdot(by_size, sizes) * np.outer(self._direction, self._shapes[0])
        cost = float((self._rival_weights * excesses**2).sum())
        return cost, gradient / self._coefficient(velocity)

    def _without_wavelets(self, series: FloatArray, order: int = 1) -> FloatArray:
        """In the reverse order, it takes a gradient in the residual to one in the velocity."""
        for shape in self._shapes[::order]:
            series = series - (shape @ series) * shape
        return series

    def _residual_cost(self, along: FloatArray) -> tuple[float, FloatArray]:
        residual = self._without_wavelets(along)
        energy = along @ along
        energy_ratio = float(residual @ residual / energy)
        peak, by_ln_peak = _soft_peak(along)
        residual_peak, by_ln_residual_peak = _soft_peak(residual)
        peak_ratio = residual_peak / peak
        excess = max(0, pulses.principal_component(peak_ratio, energy_ratio) - self._free_component)

        by_residual = pulses.PEAK_WEIGHT * peak_ratio * by_ln_residual_peak
        by_residual += pulses.ENERGY_WEIGHT * 2 * residual / energy
        gradient = self._without_wavelets(by_residual, order=-1)
        gradient -= pulses.PEAK_WEIGHT * peak_ratio * by_ln_peak
        gradient -= pulses.ENERGY_WEIGHT * 2 * energy_ratio * along / energy
        return _COMPONENT_WEIGHT * excess**2, 2 * _COMPONENT_WEIGHT * excess * gradient

    def _lateness_cost(self, along: FloatArray) -> tuple[float, FloatArray]:
        early = along[: self._onset]
        energy = along @ along
        share = float(early @ early / energy)
        excess = max(0, share - _FREE_EARLY_SHARE)
        gradient = -2 * share * along / energy
        gradient[: self._onset] += 2 * early / energy
        return _EARLY_WEIGHT * excess**2, 2 * _EARLY_WEIGHT * excess * gradient

    def __call__(self, velocity: FloatArray, by_velocity: FloatArray) -> float:
        """The cost of a velocity. Its gradient is added to `by_velocity`."""
        coarse = velocity[:, :: self._stride]
        along = self._direction @ coarse
        rival_cost, gradient = self._rival_cost(coarse)
        residual_cost, of_residual = self._residual_cost(along)
        lateness_cost, of_lateness = self._lateness_cost(along)
        gradient += np.outer(self._direction, of_residual + of_lateness)
        by_velocity[:, :: self._stride] += gradient
        return rival_cost + residual_cost + lateness_cost
