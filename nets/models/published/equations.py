"""Equations from their papers, by name. Each gives its targets in the table's units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nets.data.values import Values
from nets.models.card import Card, Input
from nets.models.equation import check_site_classes, positive_or_empty, sigma_column
from nets.models.model import Model
from pipeline.errors import warn
from pipeline.labels import MECHANISMS
from pipeline.units import GAL_PER_G, FloatArray


def _by_mechanism(codes: FloatArray, *choices: Any) -> FloatArray:
    """One of the choices for strike-slip, normal, reverse and unknown faults, in that order."""
    return np.choose(np.nan_to_num(codes, nan=len(MECHANISMS)).astype(int), choices)


# Kermani, Jafarian and Baziar (2009), Table 2: magnitude, Rjb in km and Vs30 in m/s.
_KERMANI_RANGES = {
    "strike-slip": {"magnitude": (4.53, 7.9), "rjb_km": (0, 199.27), "vs30_m_s": (116.35, 1428)},
    "normal": {"magnitude": (4.92, 6.9), "rjb_km": (0, 133.34), "vs30_m_s": (196.25, 1000)},
    "reverse": {"magnitude": (5.33, 7.62), "rjb_km": (0, 193.91), "vs30_m_s": (116.35, 1525.85)},
}


def _kermani_inputs(values: Values, kind: str) -> list[FloatArray]:
    """Equation 2: each input scaled to run from 0 to 1 over its fault type's range."""
    scaled = []
    for name, (low, high) in _KERMANI_RANGES[kind].items():
        own = values[name][values["mechanism"] == MECHANISMS.index(kind)]
        if len(outside := own[(own < low) | (own > high)]):
            warn(
                f"{name} {outside[0]:g} is outside the range of kermani-2009 for {kind} faults, "
                f"{low:g} to {high:g}"
            )
        scaled.append((values[name] - low) / (high - low))
    return scaled


def _kermani(values: Values) -> Values:
    # Equation 3. The paper leaves its first bracket open; closed here, it gives the paper's error.
    m, r, v = _kermani_inputs(values, "strike-slip")
    strike_slip = (
        r**4 * (0.18 * r - (0.222 * r + 0.111) * v + 0.09)
        + (0.015 - 0.019 * v) * r
        + 0.167 * m**2
        + (0.167 * v**2 - 0.301 * v + 0.135) * m
        + (0.167 * v**2 - 0.233 * v + 0.079)
    )
    m, r, v = _kermani_inputs(values, "normal")  # equation 4
    normal = (
        (-0.341 * v**2 + 0.495 * v - 0.1334) * m**4
        + (-1.023 * v**3 + 2.339 * v**2 - 1.269 * v + 0.372) * m
        - (0.341 * v - 0.122) * r
        + 0.115
    )
    m, r, v = _kermani_inputs(values, "reverse")  # equation 5
    reverse = (
        (-0.511 * v**3 + 1.375 * v**2 - 1.229 * v + 0.365) * m**4
        + (0.511 * v**4 - 1.375 * v**3 + 1.229 * v**2 - 0.365 * v) * m**3
        + (1.022 * v * r**3 + 1.022 * r**2 * v**2 + 0.167) * m
    )
    ratios_s = (0.0194 + 0.569 * strike_slip, 0.01 + 0.172 * normal, 0.022 + 0.532 * reverse)
    sigmas_s = (0.101 * 0.569, 0.093 * 0.172, 0.141 * 0.532)  # of the ratio, not of its logarithm
    return {
        "pgv_pga_s": _by_mechanism(values["mechanism"], *ratios_s, np.nan),
        "sigma_pgv_pga_s": _by_mechanism(values["mechanism"], *sigmas_s, np.nan),
    }


def _gandomi(values: Values) -> Values:
    """Gandomi, Alavi, Mousavi and Tabatabaei (2011), equations 12 and 13 and Table 3."""
    m, codes = values["magnitude"], values["mechanism"]
    ln_r, ln_v = np.log(np.maximum(values["rjb_km"], 0.03)), np.log(values["vs30_m_s"])
    if np.isnan(codes).any():
        warn("gandomi-2011: where the mechanism is unknown, no fault-type offset is added")
    if (values["rjb_km"] < 0.9).any():
        warn("gandomi-2011: within 0.9 km its PGV falls towards the fault, by up to 4 or 5 times")
    ln_pga = 7.673 - 1.28 * ln_v ** (ln_r / m) + _by_mechanism(codes, -0.101, -0.059, 0.046, 0.0)
    ln_pgv = -3.37 + 1.059 * m - 0.02 * (ln_r + ln_r**2 * ln_v)
    return {
        "pga_g": np.exp(ln_pga) / GAL_PER_G,
        "pgv_cm_s": np.exp(ln_pgv + _by_mechanism(codes, 0.080, -0.371, 0.001, 0.0)),
    }


class _BooreAtkinson(NamedTuple):
    path: tuple[float, float, float, float]  # c1, c2, c3, h
    fault: tuple[float, float, float, float]  # strike-slip, normal, reverse, unknown
    source: tuple[float, float, float]  # e5, e6, Mh
    site: tuple[float, float, float]  # b_lin, b1, b2


_BA_PGA = _BooreAtkinson(
    (-0.6605, 0.1197, -0.01151, 1.35),
    (-0.50350, -0.75472, -0.50970, -0.53804),
    (0.28805, -0.10164, 6.75),
    (-0.36, -0.64, -0.14),
)
_BA_PGV = _BooreAtkinson(
    (-0.8737, 0.1006, -0.00334, 2.54),
    (5.04727, 4.63188, 5.08210, 5.00121),
    (0.18322, -0.12736, 8.5),
    (-0.60, -0.50, -0.06),
)


def _ln_on_rock(row: _BooreAtkinson, values: Values) -> FloatArray:
    (c1, c2, c3, h), (e5, e6, hinge) = row.path, row.source
    m, r = values["magnitude"], np.hypot(values["rjb_km"], h)
    below = np.minimum(m - hinge, 0)
    source = _by_mechanism(values["mechanism"], *row.fault) + e5 * below + e6 * below**2
    return source + (c1 + c2 * (m - 4.5)) * np.log(r) + c3 * (r - 1)


def _ln_site_factor(row: _BooreAtkinson, vs30_m_s: FloatArray, rock_g: FloatArray) -> FloatArray:
    linear, b1, b2 = row.site
    b = np.interp(np.log(vs30_m_s), np.log([180, 300, 760]), [b1, b2, 0])
    x, dx, dy = np.log(np.maximum(rock_g, 0.03) / 0.03), np.log(3), b * np.log(1.5)
    cubic = (3 * dy - b * dx) * (x / dx) ** 2 - (2 * dy - b * dx) * (x / dx) ** 3
    nonlinear = np.where(rock_g <= 0.09, b * np.log(0.6) + cubic, b * np.log(rock_g / 0.1))
    return linear * np.log(vs30_m_s / 760) + nonlinear


def _boore_atkinson(values: Values) -> Values:
    rock_g = np.exp(_ln_on_rock(_BA_PGA, values))
    pga_g, pgv_cm_s = (
        np.exp(_ln_on_rock(row, values) + _ln_site_factor(row, values["vs30_m_s"], rock_g))
        for row in (_BA_PGA, _BA_PGV)
    )
    return {"pga_g": pga_g, "pgv_cm_s": pgv_cm_s, "pgv_pga_s": pgv_cm_s / (pga_g * GAL_PER_G)}


def _aydan(values: Values) -> Values:
    gal = 2.8 * (np.exp(0.9 * values["magnitude"] - 0.025 * values["repi_km"]) - 1)
    return {"pga_g": gal / GAL_PER_G}


def _inan(values: Values) -> Values:
    gal = 10 ** (0.65 * values["magnitude"] - 0.9 * np.log10(values["repi_km"]) - 0.44)
    return {"pga_g": gal / GAL_PER_G}


_CLASS_VS_M_S = np.array([700.0, 400.0, 200.0])  # rock, soil and soft soil


def _site_vs_m_s(name: str, values: Values, class_first: bool) -> FloatArray:
    """A velocity for each site, from its Vs30 or its class; soft soil where both are unknown."""
    check_site_classes(values["site_class"])
    of_class = np.interp(values["site_class"], [1, 2, 3], _CLASS_VS_M_S)
    first, second = (of_class, values["vs30_m_s"])[:: 1 if class_first else -1]
    if (np.isnan(first) & ~np.isnan(second)).any():
        taken = "the class nearest to vs30_m_s" if class_first else "the velocity of site_class"
        warn(f"{name}: {taken} is taken (rock 700, soil 400, soft soil 200 m/s)")
    vs_m_s = np.where(np.isnan(first), second, first)
    if unknown := np.isnan(vs_m_s).sum():
        warn(f"{name}: soft soil is assumed in {unknown} scenarios without site_class or vs30_m_s")
    return np.nan_to_num(vs_m_s, nan=_CLASS_VS_M_S[-1])


def _ulusay(values: Values) -> Values:
    vs_m_s = _site_vs_m_s("ulusay-2004", values, class_first=True)
    nearest = np.abs(np.log(vs_m_s[:, None] / _CLASS_VS_M_S)).argmin(axis=1)
    site = np.array([0, 7.8427, 18.9282])[nearest]
    gal = 2.18 * np.exp(0.0218 * (33.3 * values["magnitude"] - values["repi_km"] + site))
    return {"pga_g": gal / GAL_PER_G}


def _kalkan_gulkan(values: Values) -> Values:
    m, r = values["magnitude"] - 6, np.hypot(values["repi_km"], 6.91)
    site = -0.200 * np.log(_site_vs_m_s("kalkan-gulkan-2004", values, class_first=False) / 1112)
    return {"pga_g": np.exp(0.393 + 0.576 * m - 0.107 * m**2 - 0.899 * np.log(r) + site)}


class _Entry(NamedTuple):
    formula: Callable[[Values], Values]
    description: str
    inputs: tuple[Input, ...]
    sigmas_ln: dict[str, float]  # by output; NaN where our source gives none
    component: str = ""
    cautions: tuple[str, ...] = ()


def _nga_inputs(
    magnitude: tuple[float, float], rjb_km: float, vs30_m_s: tuple[float, float], optional: bool
) -> tuple[Input, ...]:
    return (
        Input("magnitude", "", *magnitude),
        Input("rjb_km", "km", 0.0, rjb_km),
        Input("vs30_m_s", "m/s", *vs30_m_s),
        Input("mechanism", optional=optional),
    )


def _turkish(
    formula: Callable[[Values], Values], about: str, site: bool = False, sigma: float = np.nan
) -> _Entry:
    inputs: tuple[Input, ...] = (Input("magnitude", "", 2.9, 6.04), Input("repi_km", "km", 1, 145))
    if site:
        inputs += (Input("site_class", optional=True), Input("vs30_m_s", "m/s", 200, 700, True))
    caution = "its ranges are those of Yilmaz's (2011) records, not its authors' own"
    description = f"PGA in Turkey: {about}, in the form that Yilmaz (2011) quotes"
    return _Entry(formula, description, inputs, {"pga_g": sigma}, cautions=(caution,))


_ENTRIES = {
    "kermani-2009": _Entry(
        _kermani,
        "PGV/PGA by fault type: Kermani, Jafarian and Baziar (2009), equations 3 to 5",
        _nga_inputs((4.53, 7.9), 199.27, (116.35, 1525.85), optional=False),
        {"pgv_pga_s": np.nan},
    ),
    "gandomi-2011": _Entry(
        _gandomi,
        "PGA and PGV: Gandomi and others (2011), equations 12 and 13; sigma measured on NGA-West1",
        _nga_inputs((5.2, 7.9), 365.14, (116.35, 2016.13), optional=True),
        {"pga_g": 0.613, "pgv_cm_s": 0.682},
    ),
    "boore-atkinson-2008": _Entry(
        _boore_atkinson,
        "PGA, PGV and their ratio: Boore and Atkinson (2008), shallow crustal earthquakes",
        _nga_inputs((5.0, 8.0), 200.0, (180.0, 1300.0), optional=True),
        {"pga_g": 0.564, "pgv_cm_s": 0.560, "pgv_pga_s": np.nan},
        component="gmroti50",
    ),
    "aydan-1996": _turkish(_aydan, "Aydan and others (1996), surface-wave magnitude"),
    "inan-1996": _turkish(_inan, "İnan and others (1996)"),
    "ulusay-2004": _turkish(_ulusay, "Ulusay and others (2004), moment magnitude", site=True),
    "kalkan-gulkan-2004": _turkish(_kalkan_gulkan, "Kalkan and Gülkan (2004)", True, 0.612),
}
NAMES = tuple(_ENTRIES)
_MAGNITUDE_TYPES = {"aydan-1996": "Ms", "inan-1996": ""}  # where it is not Mw


@dataclass(frozen=True, eq=False, repr=False)
class PublishedEquation(Model):
    def _compute(self, values: Values) -> Values:
        entry = _ENTRIES[self.card.name]
        with np.errstate(all="ignore"):
            outputs = entry.formula(values)
        for target, sigma in entry.sigmas_ln.items():
            outputs[target] = positive_or_empty(self.card.name, target, outputs[target])
            outputs[sigma_column(target)] = np.full(len(outputs[target]), sigma)
        return outputs


def load(name: str) -> Model:
    """One of `NAMES`.

    >>> table = load("inan-1996").predict(magnitude=6, repi_km=10)
    >>> round(float(table["pga_g"][0]), 3)
    0.37
    """
    entry = _ENTRIES[name]
    card = Card(
        name=name,
        kind="published",
        description=entry.description,
        inputs=entry.inputs,
        outputs=tuple(entry.sigmas_ln),
        component=entry.component,
        cautions=entry.cautions,
        magnitude_type=_MAGNITUDE_TYPES.get(name, "Mw"),
    )
    return PublishedEquation(card)
