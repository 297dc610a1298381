"""Response spectra of arrays."""

import numpy as np
from numpy.typing import ArrayLike

from pipeline import limits
from pipeline.errors import InputError, check_choice
from pipeline.measures.blocks import Scheme
from pipeline.measures.oscillators import peak_responses
from pipeline.settings import OSCILLATOR_KINDS, PERIODS_S, check_damping, checked_periods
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

    `acceleration` is one channel, in any unit. `kind` is "psa" (ω² SD) or "sa" (absolute), in
    that unit; "psv", in that unit times s; or "sd", in that unit times s². Two channels at right
    angles, shaped (2, n), give two rows: RotD50 and RotD100. `interpolation` says what happens
    between samples, "bandlimited" or "linear". `beta` and `gamma` are Newmark's.

    A sudden constant load doubles an undamped oscillator's static response:

    >>> step_g = np.ones(1000)
    >>> response_spectrum(step_g, 0.01, [0.5, 1], damping=0, interpolation="linear").round(2)
    array([2., 2.])
    """
    motion = np.asarray(acceleration, dtype=float)
    periods = checked_periods(periods_s)
    kind = check_choice("kind", kind, OSCILLATOR_KINDS)
    interpolation = check_choice("interpolation", interpolation, ("bandlimited", "linear"))
    check_damping(damping)
    limits.check_step(dt_s)
    if not (0 <= beta <= 0.5 and 0.5 <= gamma <= 1):
        raise InputError("Newmark's beta must lie in 0 to 0.5, and gamma in 0.5 to 1")
    if motion.size == 0 or motion.shape[:-1] not in ((), (2,)) or motion.ndim == 0:
        raise InputError("acceleration must be one series, or two of equal length shaped (2, n)")
    if not np.isfinite(motion).all():
        raise InputError("acceleration holds a value that is not a finite number")

    scheme = Scheme(damping, kind == "sa", interpolation == "bandlimited", beta, gamma)
    omega = 2 * np.pi / periods
    peaks = peak_responses(np.atleast_2d(motion), omega * dt_s, scheme)
    peaks /= omega ** {"psv": 1, "sd": 2}.get(kind, 0)
    return peaks if motion.ndim == 2 else peaks[0]
