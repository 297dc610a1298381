"""Catching columns whose median betrays the wrong unit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.tables.columns import period_columns
from pipeline.units import GAL_PER_G, FloatArray


class _Range(NamedTuple):
    low: float
    high: float
    expected: str = ""  # what the values should be, and how to mend the usual slip

    def excludes(self, median: float) -> bool:
        """False for NaN, which is the median of a column with no numbers."""
        return median < self.low or median > self.high


_IN_G = "in g; from gal, divide by 980.665"
_IN_KM = "in km; from m, divide by 1000"
_IN_M_S = "in m/s; from km/s, multiply by 1000"
# The range that a column's median can have.
_MEDIANS = {
    "magnitude": _Range(-2, 10, "a magnitude"),
    "density_kg_m3": _Range(500, 4000, "in kg/m³; from g/cm³, multiply by 1000"),
    "vs30_m_s": _Range(20, 5000, _IN_M_S),
    "vs_m_s": _Range(20, 5000, _IN_M_S),
    "vp_m_s": _Range(50, 9000, _IN_M_S),
    "depth_km": _Range(-5, 750, _IN_KM),
    "repi_km": _Range(0, 2500, _IN_KM),
    "rhypo_km": _Range(0, 2500, _IN_KM),
    "rjb_km": _Range(0, 2500, _IN_KM),
    "damping": _Range(0, 0.9, "a fraction; 5% is 0.05"),
    "pga_g": _Range(0, 3, _IN_G),
}
_MEDIAN_PSA_G = _Range(0, 12, _IN_G)
_MEDIAN_SHORT_PSA_PER_PGA = _Range(0.2, 40)
_MEDIAN_PGV_PER_PGA_S = _Range(0.002, 3)
_LONGEST_SHORT_PERIOD_S = 0.3
_IMPOSSIBLE_PGA_G = 6  # the largest on record is about 4 g
_MOST_IMPOSSIBLE_SHARE = 0.05  # of the rows; a few wild ones do not show a wrong unit


def _median(values: FloatArray) -> float:
    """The median of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        return np.nan
    return float(np.median(finite))


def _check_median(name: str, values: FloatArray, plausible: _Range) -> None:
    median = _median(values)
    if plausible.excludes(median):
        raise InputError(f"the median of {name} is {median:.4g}, which is not {plausible.expected}")


def _check_largest_pga(pga_g: FloatArray) -> None:
    if np.count_nonzero(pga_g > _IMPOSSIBLE_PGA_G) > _MOST_IMPOSSIBLE_SHARE * len(pga_g):
        raise InputError(f"pga_g reaches {np.nanmax(pga_g):.4g}, which is not {_IN_G}")


def _check_psa_against_pga(short_psa_g: list[FloatArray], pga_g: FloatArray) -> None:
    ratio = _median(np.fmax.reduce(short_psa_g) / pga_g)
    if _MEDIAN_SHORT_PSA_PER_PGA.excludes(ratio):
        raise InputError(
            f"short-period psa_g is typically {ratio:.3g} times pga_g, so they are not both in g"
        )


def _check_pgv_against_pga(pgv_cm_s: FloatArray, pga_g: FloatArray) -> None:
    ratio_s = _median(pgv_cm_s / (GAL_PER_G * pga_g))
    if _MEDIAN_PGV_PER_PGA_S.excludes(ratio_s):
        raise InputError(
            f"PGV/PGA is typically {ratio_s:.2g} s, so pga_g is not in g or pgv_cm_s not in cm/s"
        )


def check_units(columns: Mapping[str, Any]) -> None:
    """Refuse numeric columns that cannot be in the unit that their name states.

    `columns` is by our names. Those that have a unit are arrays; the others may be anything.
    """
    ordinates = period_columns(columns, "psa_g")
    for name, plausible in _MEDIANS.items():
        if name in columns:
            _check_median(name, columns[name], plausible)
    for name in ordinates.values():
        _check_median(name, columns[name], _MEDIAN_PSA_G)
    if "pga_g" not in columns:
        return

    pga_g = np.where(columns["pga_g"] > 0, columns["pga_g"], np.nan)
    _check_largest_pga(pga_g)
    # Weak motions in gal can pass for strong ones in g, but their ratios give them away.
    short_psa_g = [
        columns[name] for period_s, name in ordinates.items() if period_s <= _LONGEST_SHORT_PERIOD_S
    ]
    if short_psa_g:
        _check_psa_against_pga(short_psa_g, pga_g)
    if "pgv_cm_s" in columns:
        _check_pgv_against_pga(columns["pgv_cm_s"], pga_g)
