"""ASCE 7-22's spectra, from a saved reply of the USGS's design-maps service."""

from functools import partial
from typing import Any

import numpy as np

from pipeline.design.targets.codes.asce7 import is_mce
from pipeline.design.targets.target import Target, Traits
from pipeline.errors import InputError, check_choice
from pipeline.units import FloatArray

# fmt: off
MULTI_PERIODS_S = (
    0, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5,
    7.5, 10,
)
# fmt: on
_SPECTRA = {"multi-period": "multiPeriod", "two-period": "twoPeriod", "vertical": "vertical"}
_LONGEST_NAME = 200  # in characters, since a part of the name is the file's text

JsonObject = dict[str, Any]


def _on_straight_lines(
    periods_s: FloatArray, psa_g: FloatArray, wanted_s: FloatArray
) -> FloatArray:
    return np.interp(wanted_s, periods_s, psa_g, left=np.nan, right=np.nan)


def asce7_22_target(
    name: str, periods_s: FloatArray, psa_g: FloatArray, mce: bool | None, vertical: bool = False
) -> Target:
    """A target that is straight between its ordinates on linear axes.

    AASHTO has it so for the same periods. Lines that are straight in log-log would lie lower.
    """
    formula = partial(_on_straight_lines, periods_s, psa_g)
    if vertical:
        component = ""
        traits = Traits(formula, vertical=True, is_mce=mce)
    else:
        component = "rotd100"
        traits = Traits(formula, rule="asce7-22", is_mce=mce)
    above_zero = periods_s > 0
    return Target(name, periods_s[above_zero], psa_g[above_zero], 0.05, component, traits)


def _object_under(content: JsonObject, *keys: str) -> JsonObject:
    """Descend by the keys. An absent key is skipped, since people also save a part of a reply."""
    for key in keys:
        content = content.get(key, content)
        if not isinstance(content, dict):
            return {}
    return content


def _periods_and_ordinates(reply: JsonObject, key: str) -> tuple[FloatArray, FloatArray]:
    spectrum = _object_under(reply, "response", "data", key)
    try:
        periods_s, psa_g = np.array([spectrum["periods"], spectrum["ordinates"]], dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"it has no {key}, as the USGS's reply for ASCE 7-22 does") from None
    if periods_s.ndim != 1 or not len(periods_s):
        raise InputError(f"its {key} is empty")
    return periods_s, psa_g


def usgs_target(reply: JsonObject, level: str = "mcer", spectrum: str = "multi-period") -> Target:
    """One of the spectra in a reply, at the MCE_R or the design `level`."""
    spectrum = check_choice("spectrum", spectrum, tuple(_SPECTRA))
    mce = is_mce(level)
    if mce:
        key = f"{_SPECTRA[spectrum]}MCErSpectrum"
        name = f"ASCE 7-22 {spectrum} MCE_R spectrum"
    else:
        key = f"{_SPECTRA[spectrum]}DesignSpectrum"
        name = f"ASCE 7-22 {spectrum} design spectrum"
    periods_s, psa_g = _periods_and_ordinates(reply, key)
    site = _object_under(reply, "request", "parameters")
    if {"latitude", "longitude", "siteClass"} <= site.keys():
        name += f", at {site['latitude']}, {site['longitude']}, site class {site['siteClass']}"
    return asce7_22_target(name[:_LONGEST_NAME], periods_s, psa_g, mce, spectrum == "vertical")
