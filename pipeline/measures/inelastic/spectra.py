"""Inelastic response spectra of arrays, at constant strength or at constant ductility."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline.errors import InputError
from pipeline.measures.arguments import checked_acceleration, is_bandlimited
from pipeline.measures.inelastic.search import least_strength_ratios
from pipeline.measures.inelastic.stepping import Shaking, peak_displacements
from pipeline.measures.response import response_spectrum
from pipeline.settings import (
    PERIODS_S,
    checked_damping,
    checked_hardening,
    checked_periods,
    checked_ratios,
    checked_step_s,
)
from pipeline.units import FloatArray


@dataclass(frozen=True, eq=False)
class InelasticSpectrum:
    """What `inelastic_spectrum` gives: arrays by period, or (case, period) for several cases.

    periods_s: the oscillators' elastic periods.
    strength_ratio: R, the elastic oscillator's peak force over the yield force.
    ductility: the peak displacement over the yield displacement.
    yield_acceleration: the yield force over the mass, in the unit of the acceleration.
    peak_displacement: in that unit times s².
    elastic_displacement: SD, likewise.

    >>> spectrum = inelastic_spectrum(np.ones(300), 0.01, [0.5, 1], strength_ratio=[1, 1.2, 1.5])
    >>> spectrum.ductility.shape
    (3, 2)
    """

    periods_s: FloatArray
    strength_ratio: FloatArray
    ductility: FloatArray
    yield_acceleration: FloatArray
    peak_displacement: FloatArray
    elastic_displacement: FloatArray

    def __repr__(self) -> str:
        periods = np.array2string(self.periods_s, threshold=6)
        return f"<InelasticSpectrum of the shape {self.ductility.shape}, at periods of {periods} s>"


def checked_shaking(
    acceleration: ArrayLike, dt_s: float, damping: float, hardening: float, interpolation: str
) -> Shaking:
    samples = checked_acceleration(acceleration, dt_s)
    if samples.ndim != 1 or samples.size < 2:
        raise InputError("acceleration must be one series")
    if not samples.any():
        raise InputError("the ground does not move, so nothing yields")
    return Shaking(
        samples,
        checked_step_s(dt_s),
        is_bandlimited(interpolation),
        checked_damping(damping),
        checked_hardening(hardening),
    )


def elastic_peaks_of(shaking: Shaking, periods_s: FloatArray) -> FloatArray:
    return response_spectrum(
        shaking.acceleration,
        shaking.dt_s,
        periods_s,
        damping=shaking.damping,
        kind="sd",
        interpolation="bandlimited" if shaking.is_bandlimited else "linear",
    )


def inelastic_spectrum(
    acceleration: ArrayLike,
    dt_s: float,
    periods_s: ArrayLike = PERIODS_S,
    *,
    ductility: ArrayLike | None = None,
    strength_ratio: ArrayLike | None = None,
    hardening: float = 0.0,
    damping: float = 0.05,
    interpolation: str = "bandlimited",
) -> InelasticSpectrum:
    """The peak response of bilinear oscillators that start at rest.

    acceleration: one channel, in any unit.
    dt_s: the time between samples, in seconds.
    periods_s: the oscillators' elastic periods, in seconds.
    ductility: one or several. The largest strength that reaches each is found.
    strength_ratio: in place of that, one or several ratios of the elastic demand to the strength.
    hardening: the stiffness after yield, as a share of the elastic one; 0 is elastoplastic.
    damping: a fraction of critical, at the elastic stiffness.
    interpolation: what the ground does between samples, "bandlimited" or "linear".

    A sudden constant load p takes an undamped oscillator of strength f to a ductility of
    f / (2 (f - p)), so a ductility of 2 needs 4/3 of the load:

    >>> options = {"ductility": 2, "damping": 0, "interpolation": "linear"}
    >>> rise_and_fall = np.minimum(1, np.linspace(20, 0, 2000))
    >>> inelastic_spectrum(rise_and_fall, 0.01, [0.5], **options).yield_acceleration.round(2)
    array([1.33])
    """
    if (ductility is None) == (strength_ratio is None):
        raise InputError("give either ductility or strength_ratio")
    periods = checked_periods(periods_s)
    shaking = checked_shaking(acceleration, dt_s, damping, hardening, interpolation)
    shaking.steps_a_sample(periods)  # It refuses what would take too long.
    elastic_peaks = elastic_peaks_of(shaking, periods)

    ratios: FloatArray
    peaks: FloatArray
    if strength_ratio is None:
        wanted = checked_ratios("ductility", ductility)
        ratios = least_strength_ratios(shaking, periods, elastic_peaks, wanted)
        peaks = wanted[:, None] * elastic_peaks / ratios
    else:
        ratios = np.outer(checked_ratios("strength_ratio", strength_ratio), np.ones(len(periods)))
        yields = (elastic_peaks / ratios).ravel()
        peaks = peak_displacements(shaking, np.tile(periods, len(ratios)), yields)
        peaks = peaks.reshape(ratios.shape)

    if np.ndim(ductility) == np.ndim(strength_ratio) == 0:  # type: ignore[arg-type]
        ratios = ratios[0]
        peaks = peaks[0]
    return InelasticSpectrum(
        periods_s=periods,
        strength_ratio=ratios,
        ductility=peaks * ratios / elastic_peaks,
        yield_acceleration=(2 * np.pi / periods) ** 2 * elastic_peaks / ratios,
        peak_displacement=peaks,
        elastic_displacement=elastic_peaks,
    )
