"""New Zealand's NZS 1170.5:2004: C(T) = Ch Z R N for time histories. Checked against eqsig."""

import numpy as np

from pipeline.design.targets.target import Target, Traits, of_formula
from pipeline.errors import InputError, check_choice
from pipeline.units import FloatArray

# Ch at T = 0; the plateau, and its end; then the factors of T^-0.75, of 1/T and of 1/T².
_ROCK = (1.0, 2.35, 0.3, 1.6 * 0.5**0.75, 1.05, 3.15)
_CLASSES = {
    "A": _ROCK,
    "B": _ROCK,
    "C": (1.33, 2.93, 0.3, 2.0 * 0.5**0.75, 1.32, 3.96),
    "D": (1.12, 3.0, 0.56, 2.4 * 0.75**0.75, 2.14, 6.42),
    "E": (1.12, 3.0, 1.0, 3.0, 3.32, 9.96),
}
_R_BY_YEARS = {25: 0.25, 100: 0.5, 250: 0.75, 500: 1.0, 1000: 1.3, 2500: 1.8}
_MOST_NEAR_FAULT = ((1.5, 2, 3, 4, 5), (1.0, 1.12, 1.36, 1.6, 1.72))  # Nmax by period


def spectrum(
    z: float,
    site_class: str,
    r: float | None = None,
    return_period: int | None = None,
    distance: float | None = None,
) -> Target:
    """NZS 1170.5:2004: Z; class A to E; R (1) or the return period; km to a major fault."""
    site_class = check_choice("site class", site_class, tuple(_CLASSES))
    if r is not None and return_period is not None:
        raise InputError("give r or return_period, not both")
    if r is None:
        r = _R_BY_YEARS[check_choice("return period", return_period or 500, tuple(_R_BY_YEARS))]
    is_rare = r > _R_BY_YEARS[250]
    nearness = (20 - np.clip(distance, 2, 20)) / 18 if distance is not None and is_rare else 0
    pga, plateau, corner_s, *factors = _CLASSES[site_class]

    def formula(period_s: FloatArray) -> FloatArray:
        ends = [period_s < 0.1, period_s <= corner_s, period_s <= 1.5, period_s <= 3]
        falling = [
            each / period_s**power for each, power in zip(factors, (0.75, 1, 2), strict=True)
        ]
        rising = np.interp(period_s, (0, 0.1), (pga, plateau))
        shape = np.select(ends, [rising, rising, *falling[:2]], falling[2])
        return shape * z * r * (1 + nearness * (np.interp(period_s, *_MOST_NEAR_FAULT) - 1))

    name = f"NZS 1170.5:2004, class {site_class}, Z {z:g}, R {r:g}"
    name += ", N 1" if distance is None else f", {distance:g} km from a fault"
    return of_formula(name, formula, (0.1, corner_s, 1.5, 2, 3, 4, 5), Traits())
