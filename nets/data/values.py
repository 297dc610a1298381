"""A model's inputs as arrays by column name, and the values that they cannot have."""

from typing import Any

import numpy as np

from pipeline.labels import MECHANISMS, mechanisms
from pipeline.units import FloatArray

Values = dict[str, FloatArray]
_POSITIVE = ("vs30_m_s", "vs_m_s", "vp_m_s", "spt_n", "density_kg_m3", "pga_g")
_NOT_NEGATIVE = ("rjb_km", "rhypo_km", "repi_km", "rrup_km")


def mechanism_codes(values: Any) -> FloatArray:
    """The index of each mechanism in `MECHANISMS`; NaN where it is unknown."""
    codes = {name: float(index) for index, name in enumerate(MECHANISMS)} | {"": np.nan}
    return np.array([codes[name] for name in mechanisms(np.asarray(values, dtype=object).ravel())])


def is_impossible(name: str, values: FloatArray) -> Any:
    least = np.nextafter(0, 1) if name in _POSITIVE else 0 if name in _NOT_NEGATIVE else -np.inf
    return (values < least) | np.isinf(values)
