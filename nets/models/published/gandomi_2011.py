"""PGA and PGV: Gandomi, Alavi, Mousavi and Tabatabaei (2011)."""

import numpy as np

from nets.data.values import Values
from nets.models.published.fault_types import ByFaultType
from pipeline.errors import warn
from pipeline.units import GAL_PER_G, FloatArray

LEAST_DISTANCE_KM = 0.03  # the least in their data
_PGV_PEAK_KM = 0.9  # Closer than about this, equation 13 falls towards the fault.
# Table 3.
_PGA_FAULT_TERM = ByFaultType(strike_slip=-0.101, normal=-0.059, reverse=0.046, unknown=0.0)
_PGV_FAULT_TERM = ByFaultType(strike_slip=0.080, normal=-0.371, reverse=0.001, unknown=0.0)


def _ln_pga_gal(magnitude: FloatArray, ln_rjb: FloatArray, ln_vs30: FloatArray) -> FloatArray:
    """Equation 12, without its fault term."""
    return 7.673 - 1.28 * ln_vs30 ** (ln_rjb / magnitude)


def _ln_pgv_cm_s(magnitude: FloatArray, ln_rjb: FloatArray, ln_vs30: FloatArray) -> FloatArray:
    """Equation 13, without its fault term."""
    source_term = -3.37 + 1.059 * magnitude
    path_and_site_term = -0.02 * (ln_rjb + ln_rjb**2 * ln_vs30)
    return source_term + path_and_site_term


def predict(values: Values) -> Values:
    """PGA in g and PGV in cm/s."""
    magnitude = values["magnitude"]
    mechanism = values["mechanism"]
    ln_rjb = np.log(np.maximum(values["rjb_km"], LEAST_DISTANCE_KM))
    ln_vs30 = np.log(values["vs30_m_s"])
    if np.isnan(mechanism).any():
        warn("gandomi-2011: where the mechanism is unknown, no fault-type offset is added")
    if (values["rjb_km"] < _PGV_PEAK_KM).any():
        warn(
            f"gandomi-2011: within {_PGV_PEAK_KM} km its PGV falls towards the fault, "
            "by up to 4 or 5 times"
        )
    ln_pga_gal = _ln_pga_gal(magnitude, ln_rjb, ln_vs30) + _PGA_FAULT_TERM.at(mechanism)
    ln_pgv_cm_s = _ln_pgv_cm_s(magnitude, ln_rjb, ln_vs30) + _PGV_FAULT_TERM.at(mechanism)
    return {"pga_g": np.exp(ln_pga_gal) / GAL_PER_G, "pgv_cm_s": np.exp(ln_pgv_cm_s)}
