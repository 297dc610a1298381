"""Response spectra of arrays."""

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arguments import one_number
from pipeline.errors import InputError, check_choice
from pipeline.measures.arguments import checked_acceleration, is_bandlimited
from pipeline.measures.blocks import Scheme
from pipeline.measures.oscillators import peak_responses
from pipeline.measures.velocities import peak_velocities
from pipeline.settings import (
    OSCILLATOR_KINDS,
    PERIODS_S,
    checked_damping,
    checked_periods,
    checked_step_s,
)
from pipeline.units import FloatArray


def response_spectrum(
    acceleration: ArrayLike,
    dt_s: float,
    periods_s: ArrayLike = PERIODS_S,
    *,
    damping: float = 0.05,
    kind: str = "psa",
    interpolation: str = "bandlimited",
    beta: float = 0.25,
    gamma: float = 0.5,
) -> FloatArray:
    """Peak response, over continuous time, of linear oscillators that start at rest.

    acceleration: one channel, in any unit; it gives one value for each period. Two channels at
        right angles, shaped (2, n), give two rows: RotD50 and RotD100.
    dt_s: the time between samples, in seconds.
    periods_s: the oscillators' natural periods, in seconds.
    damping: a fraction of critical.
    kind: "psa" (ω² SD) or "sa" (absolute), in the unit of `acceleration`; "psv" (ω SD) or "sv"
        (relative velocity), in that unit times s; or "sd", in that unit times s².
    interpolation: what the ground does between samples, "bandlimited" or "linear".
    beta, gamma: Newmark's parameters. The defaults are those of average acceleration.

    A sudden constant load doubles an undamped oscillator's static response:

    >>> step_g = np.ones(1000)
    >>> response_spectrum(step_g, 0.01, [0.5, 1], damping=0, interpolation="linear").round(2)
    array([2., 2.])
    """
    periods_s = checked_periods(periods_s)
    kind = check_choice("kind", kind, OSCILLATOR_KINDS)
    scheme = Scheme(
        bandlimited=is_bandlimited(interpolation),
        damping=checked_damping(damping),
        absolute=kind == "sa",
        beta=one_number("beta", beta),
        gamma=one_number("gamma", gamma),
    )
    dt_s = checked_step_s(dt_s)
    if not (0 <= scheme.beta <= 0.5 and 0.5 <= scheme.gamma <= 1):
        raise InputError("Newmark's beta must lie in 0 to 0.5, and gamma in 0.5 to 1")
    motion = checked_acceleration(acceleration, dt_s)
    is_pair = motion.ndim == 2 and len(motion) == 2
    if motion.size == 0 or not (motion.ndim == 1 or is_pair):
        raise InputError("acceleration must be one series, or two of equal length shaped (2, n)")

    omega = 2 * np.pi / periods_s
    if kind == "sv":
        peaks = peak_velocities(np.atleast_2d(motion), dt_s, periods_s, scheme)
    else:
        peaks = peak_responses(np.atleast_2d(motion), omega * dt_s, scheme)
    if kind == "psv":
        peaks /= omega
    elif kind == "sd":
        peaks /= omega**2
    if is_pair:
        return peaks
    return peaks[0]
