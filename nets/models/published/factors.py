"""Published factors that take a model's spectrum to another damping, or to RotD100."""

from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.units import FloatArray

# Shahi and Baker (2014): RotD100 over RotD50 by period, as Baker's CS_Selection tabulates it.
# fmt: off
_ROTD100 = {
    0.01: 1.192, 0.02: 1.191, 0.03: 1.188, 0.05: 1.186, 0.075: 1.188, 0.1: 1.188, 0.15: 1.200,
    0.2: 1.206, 0.25: 1.217, 0.3: 1.219, 0.4: 1.229, 0.5: 1.229, 0.75: 1.237, 1: 1.241, 1.5: 1.242,
    2: 1.244, 3: 1.247, 4: 1.260, 5: 1.265, 7.5: 1.285, 10: 1.294,
}
# fmt: on
ROTD100_SIGMA_LN = 0.08


def rotd100_factor(periods_s: FloatArray) -> FloatArray:
    return np.interp(np.log(periods_s), np.log(list(_ROTD100)), list(_ROTD100.values()))


def damping_factor(
    periods_s: FloatArray, damping: float, magnitude: float, rrup_km: float
) -> tuple[FloatArray, FloatArray]:
    """PSA over that at 5%, and the sigma of its logarithm, for shallow crustal earthquakes.

    Rezaeian and others (2014), doi:10.1193/100512EQS298M; the coefficients as in USGS's nshmp-haz.
    """
    if not 0.005 <= damping <= 0.3:
        raise InputError(f"a model's target takes a damping from 0.005 to 0.3, not {damping:g}")
    rows = np.loadtxt(Path(__file__).with_name("rezaeian_2014.csv"), delimiter=",", skiprows=1)
    terms = np.outer([1, magnitude, np.log(rrup_km + 1)], np.log(100 * damping) ** np.arange(3))
    ln_factor = rows[:, 1:10] @ terms.ravel()
    sigma = np.abs(rows[:, 10:] @ np.log(damping / 0.05) ** np.array([1, 2]))
    at = np.log(periods_s), np.log(rows[:, 0])
    return np.exp(np.interp(*at, ln_factor)), np.interp(*at, sigma)
