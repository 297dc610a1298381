"""A model's inputs as arrays by column name, and the values that they cannot have."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from pipeline.labels import MECHANISMS, mechanisms
from pipeline.units import FloatArray

Values = dict[str, Any]  # arrays of numbers, or of text for `NAMES`
NAMES = ("region", "station", "network")
OPTIONAL = ("mechanism", *NAMES)
_POSITIVE = ("vs30_m_s", "vs_m_s", "vp_m_s", "spt_n", "density_kg_m3", "pga_g")
_NOT_NEGATIVE = ("rjb_km", "rhypo_km", "repi_km", "rrup_km")


def mechanism_codes(values: Any) -> FloatArray:
    """The index of each mechanism in `MECHANISMS`; NaN where it is unknown."""
    codes = {name: float(index) for index, name in enumerate(MECHANISMS)} | {"": np.nan}
    return np.array([codes[name] for name in mechanisms(np.asarray(values, dtype=object).ravel())])


def is_impossible(name: str, values: FloatArray) -> Any:
    least = np.nextafter(0, 1) if name in _POSITIVE else 0 if name in _NOT_NEGATIVE else -np.inf
    return (values < least) | np.isinf(values)


def names_of(values: Any) -> Any:
    """Codes or words as an array of text; empty where they are unknown.

    >>> names_of([" A1", 7.0, None, np.nan]).tolist()
    ['A1', '7', '', '']
    """

    def text(value: Any) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:.15g}"
        return "" if value is None or str(value) == "<NA>" else str(value).strip()

    return np.array([text(each) for each in np.asarray(values, dtype=object).ravel()], dtype=object)


@lru_cache(maxsize=64)
def magnitude_scale(spelling: str) -> str:
    """One name for each scale; empty if it is not stated.

    >>> [magnitude_scale(each) for each in ("mww", "M_JMA", "ml", "M")]
    ['Mw', 'Mjma', 'ML', '']
    """
    word = re.sub(r"[\W_]", "", spelling.lower())
    scales = {"mw|moment": "Mw", "mj|jma": "Mjma", "ml": "ML", "ms": "Ms", "mb": "mb", "md": "Md"}
    known = (name for start, name in scales.items() if re.match(start, word))
    return "" if word in ("", "m", "unknown") else next(known, spelling.strip())
