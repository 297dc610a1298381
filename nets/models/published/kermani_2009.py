"""PGV/PGA by fault type: Kermani, Jafarian and Baziar (2009).

In equations 3 to 5, `m`, `r` and `v` are the magnitude, Rjb and Vs30 as equation 2 scales them.
"""

import numpy as np

from nets.data.values import Values
from nets.models.equation import warn_outside_fault_range
from nets.models.published.fault_types import ByFaultType
from pipeline.units import FloatArray

# Table 2.
_RANGES = {
    "strike-slip": {"magnitude": (4.53, 7.9), "rjb_km": (0, 199.27), "vs30_m_s": (116.35, 1428)},
    "normal": {"magnitude": (4.92, 6.9), "rjb_km": (0, 133.34), "vs30_m_s": (196.25, 1000)},
    "reverse": {"magnitude": (5.33, 7.62), "rjb_km": (0, 193.91), "vs30_m_s": (116.35, 1525.85)},
}
# The ratio is scaled from 0 to 1 too: over so wide a span, from so small a value.
_RATIO_SPAN_S = ByFaultType(strike_slip=0.569, normal=0.172, reverse=0.532, unknown=np.nan)
_LEAST_RATIO_S = ByFaultType(strike_slip=0.0194, normal=0.01, reverse=0.022, unknown=np.nan)
# The standard deviation is of the scaled ratio, and not of its logarithm.
_SCALED_SIGMA = ByFaultType(strike_slip=0.101, normal=0.093, reverse=0.141, unknown=np.nan)


def _scaled_inputs(values: Values, mechanism: str) -> list[FloatArray]:
    """Equation 2: each input scaled to run from 0 to 1 over its fault type's range."""
    scaled = []
    for name, (low, high) in _RANGES[mechanism].items():
        warn_outside_fault_range("kermani-2009", values, mechanism, name, (low, high))
        scaled.append((values[name] - low) / (high - low))
    return scaled


def _strike_slip(m: FloatArray, r: FloatArray, v: FloatArray) -> FloatArray:
    """Equation 3. The paper leaves its first bracket open; so closed, it has the paper's error."""
    return (
        r**4 * (0.18 * r - (0.222 * r + 0.111) * v + 0.09)
        + (0.015 - 0.019 * v) * r
        + 0.167 * m**2
        + (0.167 * v**2 - 0.301 * v + 0.135) * m
        + (0.167 * v**2 - 0.233 * v + 0.079)
    )


def _normal(m: FloatArray, r: FloatArray, v: FloatArray) -> FloatArray:
    """Equation 4."""
    return (
        (-0.341 * v**2 + 0.495 * v - 0.1334) * m**4
        + (-1.023 * v**3 + 2.339 * v**2 - 1.269 * v + 0.372) * m
        - (0.341 * v - 0.122) * r
        + 0.115
    )


def _reverse(m: FloatArray, r: FloatArray, v: FloatArray) -> FloatArray:
    """Equation 5."""
    return (
        (-0.511 * v**3 + 1.375 * v**2 - 1.229 * v + 0.365) * m**4
        + (0.511 * v**4 - 1.375 * v**3 + 1.229 * v**2 - 0.365 * v) * m**3
        + (1.022 * v * r**3 + 1.022 * r**2 * v**2 + 0.167) * m
    )


def predict(values: Values) -> Values:
    """The ratio and its standard deviation, in s."""
    mechanism = values["mechanism"]
    scaled_ratio = ByFaultType(
        strike_slip=_strike_slip(*_scaled_inputs(values, "strike-slip")),
        normal=_normal(*_scaled_inputs(values, "normal")),
        reverse=_reverse(*_scaled_inputs(values, "reverse")),
        unknown=np.nan,
    )
    span_s = _RATIO_SPAN_S.at(mechanism)
    return {
        "pgv_pga_s": _LEAST_RATIO_S.at(mechanism) + span_s * scaled_ratio.at(mechanism),
        "sigma_pgv_pga_s": _SCALED_SIGMA.at(mechanism) * span_s,
    }
