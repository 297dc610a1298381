"""The variables of an equation: each input column, in the form that the method's paper takes."""

import numpy as np

from nets.data.values import Values
from nets.equations.settings import EvolveConfig
from nets.models.expression import Tree
from nets.models.published.gandomi_2011 import LEAST_DISTANCE_KM
from pipeline.units import FloatArray

DISTANCES = ("rjb_km", "rrup_km", "rhypo_km", "repi_km")
VELOCITIES = ("vs30_m_s", "vs_m_s", "vp_m_s")
_SYMBOLS = {
    "magnitude": "M",
    "rjb_km": "R",
    "rrup_km": "Rrup",
    "rhypo_km": "Rhypo",
    "repi_km": "Repi",
    "depth_km": "D",
    "vs30_m_s": "V",
    "vs_m_s": "Vs",
    "vp_m_s": "Vp",
    "slope_height_m": "H",
}
# The ranges over which Yilmaz (2011) scales his inputs, from his Table 5.
_TEMPLATE_FARTHEST_KM = 150.0
_TEMPLATE_LIMITS = {
    **dict.fromkeys(DISTANCES, (0.0, _TEMPLATE_FARTHEST_KM)),
    "vs30_m_s": (200.0, 700.0),
    "vs_m_s": (200.0, 700.0),
    "magnitude": (2.5, 6.5),
    "depth_km": (0.0, 35.0),
    "slope_height_m": (0.0, 250.0),
}

# An input's forms go by the prefix of their symbols, which is empty for the input itself.
_Forms = dict[str, Tree]


def _zero_to_one(tree: Tree, low: float, high: float) -> Tree:
    """The expression, scaled to run from 0 at `low` to 1 at `high`."""
    span = float(f"{high - low:.10g}")
    if low > 0:
        return ("div", ("sub", tree, low), span)
    if low < 0:
        return ("div", ("add", tree, -low), span)
    return ("div", tree, span)


def _one_to_five(zero_to_one: Tree) -> Tree:
    """Yilmaz's equation 2."""
    return ("add", 1.0, ("mul", 4.0, zero_to_one))


def _ln_distance(name: str) -> Tree:
    return ("ln", ("max", name, LEAST_DISTANCE_KM))


def _gandomi_forms(name: str, plain_distance: bool) -> _Forms:
    """GP/OLS takes the logarithms of distances and velocities, and other inputs as they are."""
    if name in DISTANCES and plain_distance:
        return {"ln": _ln_distance(name), "": name}
    if name in DISTANCES:
        return {"ln": _ln_distance(name)}
    if name in VELOCITIES:
        return {"ln": ("ln", name)}
    return {"": name}


def _scaled_ln_distance(name: str, distances_km: FloatArray) -> Tree:
    ends_km = np.maximum([distances_km.min(), distances_km.max()], LEAST_DISTANCE_KM)
    low, high = np.log(ends_km).round(2).tolist()
    return _zero_to_one(_ln_distance(name), low, max(high, low + 0.01))  # Rounding may join them.


def _scaled_forms(name: str, column: FloatArray, method: str, logarithmic: bool) -> _Forms:
    """Plain GP takes inputs scaled from 0 to 1, and the GA takes them from 1 to 5."""
    low = float(column.min())
    high = float(column.max())
    if method == "ga" and name in _TEMPLATE_LIMITS:
        template_low, template_high = _TEMPLATE_LIMITS[name]
        low = min(low, template_low)
        high = max(high, template_high)
    forms = {"": _zero_to_one(name, low, high)}
    if logarithmic and name in DISTANCES:
        # Without this form, a power law of distance would be out of reach.
        forms["l"] = _scaled_ln_distance(name, column)
    if method == "ga":
        return {prefix: _one_to_five(tree) for prefix, tree in forms.items()}
    return forms


def _focal_distance(values: Values) -> Tree:
    """The GA's distance to the focus, from the epicentral distance and the depth."""
    distances_km = np.hypot(values["repi_km"], values["depth_km"])
    farthest_km = max(_TEMPLATE_FARTHEST_KM, float(np.ceil(distances_km.max())))
    return _one_to_five(_zero_to_one(("hypot", "repi_km", "depth_km"), 0, farthest_km))


def make_variables(values: Values, config: EvolveConfig, logarithmic: bool) -> dict[str, Tree]:
    """Each variable's definition in terms of the input columns in `values`, by its symbol."""
    variables: dict[str, Tree] = {}
    for position, (name, column) in enumerate(values.items(), 1):
        if name == "site_class":
            for site_class in np.unique(column).tolist():
                variables[f"S{site_class:g}"] = ("is", name, site_class)
            continue
        stem = _SYMBOLS.get(name, f"X{position}")
        if config.method == "gp-ols":
            forms = _gandomi_forms(name, config.plain_distance)
        else:
            forms = _scaled_forms(name, column, config.method, logarithmic)
            # Scaled inputs are in lower case, so that nobody takes m for the magnitude itself.
            stem = stem.lower()
        for prefix, definition in forms.items():
            symbol = prefix + stem
            # A symbol may be the name of a column only if it stands for that very column.
            while symbol in variables or (symbol in values and symbol != definition):
                symbol += "s"
            variables[symbol] = definition
    if config.method == "ga" and "repi_km" in values and "depth_km" in values:
        variables["z"] = _focal_distance(values)
    return variables
