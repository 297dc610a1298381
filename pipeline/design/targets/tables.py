"""A target from a table of periods and accelerations."""

import re

import numpy as np

from pipeline.design.targets.target import Target, Traits
from pipeline.design.targets.usgs import MULTI_PERIODS_S, asce7_22_target
from pipeline.errors import InputError, warn
from pipeline.tables.columns import listed, period_columns
from pipeline.tables.headings import is_period
from pipeline.tables.reading import TableFile
from pipeline.units import G_M_S2, FloatArray, find_unit_m_s2


def _unit_g(name: str) -> float | None:
    for match in re.finditer(r"[_(\[,/]", name):
        if factor := find_unit_m_s2(name[match.end() :].strip("_")):
            return factor / G_M_S2
    return None


def _two_columns(columns: dict[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
    periods = list(filter(is_period, columns))
    hertz = [name for name in columns if re.fullmatch(r"f(req(uency)?)?[_(\[,]+hz[)\]]?", name)]
    ordinates = ["psa_g"] if "psa_g" in columns else [name for name in columns if _unit_g(name)]
    ordinates += [f"{name} again" for name in ordinates if f"{name}_2" in columns]
    if len(ordinates) > 1:
        raise InputError(f"it holds several spectra ({listed(ordinates)}), and a target is one")
    if not (periods or hertz) or not ordinates:
        raise InputError(
            "a target needs a column of periods and one of accelerations with the unit in its "
            f"name, such as period_s and psa_g, or T (s) and Sa (m/s2); it has {listed(columns)}"
        )
    for name in ((periods or hertz)[0], ordinates[0]):
        if not isinstance(columns[name], np.ndarray):
            raise InputError(f"column {name} holds text where numbers are needed")
    with np.errstate(divide="ignore"):
        periods_s = columns[periods[0]] if periods else 1 / columns[hertz[0]]
    return periods_s, columns[ordinates[0]] * (_unit_g(ordinates[0]) or 1)


def _stated_damping(table: TableFile) -> float | None:
    """By a column of its own, or by a percentage in the title or a heading."""
    stated = set(table.columns.get("damping", []))
    words = " ".join([table.title, *table.headings.values()]).lower()
    percent = r"(\d+(?:[.,]\d+)?) ?%"
    for found in re.finditer(
        rf"(?:damp\w*(?: ratio)?|ξ|xi)\W{{0,4}}{percent}|{percent}[ -]?damp", words
    ):
        stated.add(float((found[1] or found[2]).replace(",", ".")) / 100)
    known = sorted(float(each) for each in stated if each == each)
    if len(known) > 1:
        raise InputError(f"it states several dampings, {known[0]:g} and {known[-1]:g}")
    return next(iter(known), None)


def from_ordinates(
    name: str,
    periods_s: FloatArray,
    psa_g: FloatArray,
    damping: float = 0.05,
    component: str = "",
    pga_g: float | None = None,
) -> Target:
    """Of ordinates in any order, which may have gaps, and the PGA at a period of zero."""
    known = np.isfinite(periods_s + psa_g)
    if gaps := np.count_nonzero(~known & (np.isfinite(periods_s) | np.isfinite(psa_g))):
        warn(f"{name}: {gaps} points of the target lack a period or a value, and are left out")
    periods_s, psa_g = np.unique(np.stack([periods_s[known], psa_g[known]]), axis=1)
    if len(periods_s) > 1 and periods_s[0] == 0:
        # Logarithms cannot reach zero: follow the straight line from the PGA instead.
        early_s, pga_g = np.geomspace(periods_s[1] / 100, periods_s[1], 30)[:-1], float(psa_g[0])
        psa_g = np.append(np.interp(early_s, periods_s, psa_g), psa_g[1:])
        periods_s = np.append(early_s, periods_s[1:])
    return Target(name, periods_s, psa_g, damping, component, Traits(pga_g=pga_g))


def table_target(table: TableFile, name: str, damping: float) -> Target:
    columns = table.columns
    if wide := period_columns(columns, "psa_g"):
        values = np.array([columns[column] for column in wide.values()])
        if values.shape[1] != 1:
            raise InputError(f"it holds {values.shape[1]} spectra, and a target is one")
        component = columns.get("component", [""])[0] or ""
        damping = float(np.nan_to_num(columns.get("damping", [damping])[0], nan=damping))
        pga_g = float(np.nan_to_num(columns.get("pga_g", [0])[0])) or None
        return from_ordinates(name, np.array(list(wide)), values[:, 0], damping, component, pga_g)
    periods_s, psa_g = _two_columns(columns)
    damping = _stated_damping(table) or damping
    # The ASCE Hazard Tool's download, whose level only its name tells.
    if damping == 0.05 and np.array_equal(periods_s, MULTI_PERIODS_S) and np.isfinite(psa_g).all():
        level = re.search(r"period.(mcer|design)", name.lower())
        return asce7_22_target(name, periods_s, psa_g, level[1] == "mcer" if level else None)
    return from_ordinates(name, periods_s, psa_g, damping)
