"""ASCE 7-22's spectra, from a saved reply of the USGS's design-maps service."""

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


def asce7_22_target(
    name: str, periods_s: FloatArray, psa_g: FloatArray, mce: bool | None, vertical: bool = False
) -> Target:
    """Straight on linear axes, as AASHTO has it for the same periods. Log-log lines lie lower."""

    def formula(wanted_s: FloatArray) -> FloatArray:
        return np.interp(wanted_s, periods_s, psa_g, left=np.nan, right=np.nan)

    traits = Traits(formula, rule="" if vertical else "asce7-22", vertical=vertical, is_mce=mce)
    own = periods_s > 0
    return Target(name, periods_s[own], psa_g[own], 0.05, "" if vertical else "rotd100", traits)


def _inside(content: Any, *keys: str) -> dict[str, Any]:
    """The object under those of the keys that there are: people also save part of a reply."""
    for key in keys:
        content = content.get(key, content) if isinstance(content, dict) else {}
    return content if isinstance(content, dict) else {}


def usgs_target(
    reply: dict[str, Any], level: str = "mcer", spectrum: str = "multi-period"
) -> Target:
    spectrum = check_choice("spectrum", spectrum, tuple(_SPECTRA))
    key = f"{_SPECTRA[spectrum]}{'MCEr' if is_mce(level) else 'Design'}Spectrum"
    lists = _inside(_inside(reply, "response", "data"), key)
    try:
        periods_s, psa_g = np.array([lists["periods"], lists["ordinates"]], dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"it has no {key}, as the USGS's reply for ASCE 7-22 does") from None
    if periods_s.ndim != 1 or not len(periods_s):
        raise InputError(f"its {key} is empty")
    site = _inside(reply, "request", "parameters")
    name = f"ASCE 7-22 {spectrum} {'MCE_R' if is_mce(level) else 'design'} spectrum"
    if {"latitude", "longitude", "siteClass"} <= site.keys():
        name += f", at {site['latitude']}, {site['longitude']}, site class {site['siteClass']}"
    return asce7_22_target(name[:200], periods_s, psa_g, is_mce(level), spectrum == "vertical")
