"""Catching columns whose median betrays the wrong unit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.tables.columns import period_columns
from pipeline.units import GAL_PER_G

# The range that a column's median can have, and the usual slip.
_MEDIANS = {
    "magnitude": (-2, 10, "a magnitude"),
    "density_kg_m3": (500, 4000, "in kg/m³; from g/cm³, multiply by 1000"),
    "vs30_m_s": (20, 5000, "in m/s; from km/s, multiply by 1000"),
    "vs_m_s": (20, 5000, "in m/s; from km/s, multiply by 1000"),
    "vp_m_s": (50, 9000, "in m/s; from km/s, multiply by 1000"),
    "depth_km": (-5, 750, "in km; from m, divide by 1000"),
    "repi_km": (0, 2500, "in km; from m, divide by 1000"),
    "rhypo_km": (0, 2500, "in km; from m, divide by 1000"),
    "rjb_km": (0, 2500, "in km; from m, divide by 1000"),
    "damping": (0, 0.9, "a fraction; 5% is 0.05"),
    "pga_g": (0, 3, "in g; from gal, divide by 980.665"),
}


def _median(values: Any) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def check_units(columns: Mapping[str, Any]) -> None:
    """Refuse numeric columns that cannot be in the unit that their name states."""
    ranges = dict(_MEDIANS)
    ordinates = period_columns(columns, "psa_g")
    ranges |= dict.fromkeys(ordinates.values(), (0, 12, _MEDIANS["pga_g"][2]))
    for name, (low, high, unit) in ranges.items():
        median = _median(columns[name]) if name in columns else None
        if median is not None and not low <= median <= high:
            raise InputError(f"the median of {name} is {median:.4g}, which is not {unit}")
    if "pga_g" not in columns:
        return
    pga_g = np.where(columns["pga_g"] > 0, columns["pga_g"], np.nan)
    if np.count_nonzero(pga_g > 6) > 0.05 * len(pga_g):  # the largest on record is about 4 g
        raise InputError(
            f"pga_g reaches {np.nanmax(pga_g):.4g}, which is not {_MEDIANS['pga_g'][2]}"
        )
    # Weak motions in gal can pass for strong ones in g, but their ratios give them away.
    short = [columns[name] for period_s, name in ordinates.items() if period_s <= 0.3]
    shape = _median(np.fmax.reduce(short) / pga_g) if short else None
    if shape is not None and not 0.2 <= shape <= 40:
        raise InputError(
            f"short-period psa_g is typically {shape:.3g} times pga_g, so they are not both in g"
        )
    ratio_s = _median(columns["pgv_cm_s"] / (GAL_PER_G * pga_g)) if "pgv_cm_s" in columns else None
    if ratio_s is not None and not 0.002 <= ratio_s <= 3:
        raise InputError(
            f"PGV/PGA is typically {ratio_s:.2g} s, so pga_g is not in g or pgv_cm_s not in cm/s"
        )
