"""Units of acceleration, and the array type that the science is written in."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError

FloatArray = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

G_M_S2 = 9.80665
GAL_PER_G = 980.665

_M_S2 = {
    "g": G_M_S2,
    "%g": G_M_S2 / 100,
    "mg": G_M_S2 / 1000,
    "g/10": G_M_S2 / 10,
    "gal": 0.01,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
}


def find_unit_m_s2(spelling: str) -> float | None:
    """One unit of acceleration in m/s², or None if the text is not such a unit.

    >>> [find_unit_m_s2(text) for text in ("CM/SEC/SEC", "m/s**2", "cm_s2", "cm/s")]
    [0.01, 1.0, 0.01, None]
    """
    text = re.sub(r"[\s^*()\[\]]", "", spelling.lower()).strip(".,;'\"")
    text = text.replace("²", "2").replace("sec", "s").replace("_", "/").replace("/s/s", "/s2")
    return _M_S2.get({"gals": "gal", "g's": "g"}.get(text, text))


def unit_m_s2(spelling: str) -> float:
    """As `find_unit_m_s2`, refusing what is not known."""
    factor = find_unit_m_s2(spelling)
    if factor is None:
        raise InputError(f"{spelling!r} is not a unit of acceleration; known: {', '.join(_M_S2)}")
    return factor
