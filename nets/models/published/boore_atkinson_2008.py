"""PGA and PGV of shallow crustal earthquakes: Boore and Atkinson (2008).

The logarithm of a motion is the sum of a source term, a path term, and a linear and a nonlinear
site term.
"""

from dataclasses import dataclass

import numpy as np

from nets.data.values import Values
from nets.models.published.fault_types import ByFaultType
from pipeline.units import GAL_PER_G, FloatArray

_REFERENCE_MAGNITUDE = 4.5
_REFERENCE_DISTANCE_KM = 1
_REFERENCE_VS30_M_S = 760
_REFERENCE_PGA_G = 0.1
# The nonlinear site term's slope is b1 at the first of these, b2 at the second, 0 at the third.
_SLOPE_VS30_M_S = (180, 300, _REFERENCE_VS30_M_S)
# The soil is linear below the first of these PGAs on rock, and fully nonlinear above the second.
_LINEAR_PGA_G = 0.03
_NONLINEAR_PGA_G = 0.09
_WEAK_PGA_G = 0.06  # Wherever the soil is linear, the nonlinear term is that of this PGA.


@dataclass(frozen=True, kw_only=True)
class _Coefficients:
    fault_term: ByFaultType
    e5: float
    e6: float
    hinge_magnitude: float
    c1: float
    c2: float
    c3: float
    h_km: float
    b_lin: float
    b1: float
    b2: float


_PGA = _Coefficients(
    fault_term=ByFaultType(
        strike_slip=-0.50350, normal=-0.75472, reverse=-0.50970, unknown=-0.53804
    ),
    e5=0.28805,
    e6=-0.10164,
    hinge_magnitude=6.75,
    c1=-0.6605,
    c2=0.1197,
    c3=-0.01151,
    h_km=1.35,
    b_lin=-0.36,
    b1=-0.64,
    b2=-0.14,
)
_PGV = _Coefficients(
    fault_term=ByFaultType(strike_slip=5.04727, normal=4.63188, reverse=5.08210, unknown=5.00121),
    e5=0.18322,
    e6=-0.12736,
    hinge_magnitude=8.5,
    c1=-0.8737,
    c2=0.1006,
    c3=-0.00334,
    h_km=2.54,
    b_lin=-0.60,
    b1=-0.50,
    b2=-0.06,
)


def _source_term(coefficients: _Coefficients, values: Values) -> FloatArray:
    """The fault type's constant, and a quadratic in magnitude up to the hinge."""
    fault_term = coefficients.fault_term.at(values["mechanism"])
    below_hinge = np.minimum(values["magnitude"] - coefficients.hinge_magnitude, 0)
    return fault_term + coefficients.e5 * below_hinge + coefficients.e6 * below_hinge**2


def _ln_motion_on_rock(coefficients: _Coefficients, values: Values) -> FloatArray:
    """The source term, with the path's geometric spreading and anelastic attenuation."""
    r_km = np.hypot(values["rjb_km"], coefficients.h_km)
    slope = coefficients.c1 + coefficients.c2 * (values["magnitude"] - _REFERENCE_MAGNITUDE)
    spreading_term = slope * np.log(r_km / _REFERENCE_DISTANCE_KM)
    anelastic_term = coefficients.c3 * (r_km - _REFERENCE_DISTANCE_KM)
    return _source_term(coefficients, values) + spreading_term + anelastic_term


def _linear_site_term(coefficients: _Coefficients, vs30_m_s: FloatArray) -> FloatArray:
    return coefficients.b_lin * np.log(vs30_m_s / _REFERENCE_VS30_M_S)


def _nonlinear_site_term(
    coefficients: _Coefficients, vs30_m_s: FloatArray, rock_pga_g: FloatArray
) -> FloatArray:
    """Constant for weak shaking, linear in ln PGA for strong, and a cubic that joins the two."""
    slopes = [coefficients.b1, coefficients.b2, 0]
    slope = np.interp(np.log(vs30_m_s), np.log(_SLOPE_VS30_M_S), slopes)
    weak = slope * np.log(_WEAK_PGA_G / _REFERENCE_PGA_G)
    strong = slope * np.log(rock_pga_g / _REFERENCE_PGA_G)
    # The cubic rises by `dy` over a width `dx` in ln PGA, and `share` is how far across it is.
    dx = np.log(_NONLINEAR_PGA_G / _LINEAR_PGA_G)
    dy = slope * np.log(_NONLINEAR_PGA_G / _WEAK_PGA_G)
    share = np.log(np.maximum(rock_pga_g, _LINEAR_PGA_G) / _LINEAR_PGA_G) / dx
    cubic = (3 * dy - slope * dx) * share**2 - (2 * dy - slope * dx) * share**3
    return np.where(rock_pga_g <= _NONLINEAR_PGA_G, weak + cubic, strong)


def _motion(coefficients: _Coefficients, values: Values, rock_pga_g: FloatArray) -> FloatArray:
    linear_term = _linear_site_term(coefficients, values["vs30_m_s"])
    nonlinear_term = _nonlinear_site_term(coefficients, values["vs30_m_s"], rock_pga_g)
    site_term = linear_term + nonlinear_term
    return np.exp(_ln_motion_on_rock(coefficients, values) + site_term)


def predict(values: Values) -> Values:
    """PGA in g, PGV in cm/s, and their ratio in s."""
    rock_pga_g = np.exp(_ln_motion_on_rock(_PGA, values))
    pga_g = _motion(_PGA, values, rock_pga_g)
    pgv_cm_s = _motion(_PGV, values, rock_pga_g)
    return {"pga_g": pga_g, "pgv_cm_s": pgv_cm_s, "pgv_pga_s": pgv_cm_s / (pga_g * GAL_PER_G)}
