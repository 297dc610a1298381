"""A target from a table of periods and accelerations."""

import re

import numpy as np

from pipeline.design.targets.target import Target, Traits
from pipeline.design.targets.usgs import MULTI_PERIODS_S, asce7_22_target
from pipeline.errors import InputError, warn
from pipeline.tables.columns import listed, period_columns
from pipeline.tables.headings import is_period
from pipeline.tables.reading import Columns, TableFile
from pipeline.units import G_M_S2, FloatArray, find_unit_m_s2

_FREQUENCY_HEADING = re.compile(r"f(req(uency)?)?[_(\[,]+hz[)\]]?")
_PERCENT = r"(\d+(?:[.,]\d+)?) ?%"
# Such as "damping ratio: 5%" and "ξ = 5%"; or, with the number first, "5% damped".
_DAMPING_IN_WORDS = re.compile(
    rf"(?:damp\w*(?: ratio)?|ξ|xi)\W{{0,4}}{_PERCENT}|{_PERCENT}[ -]?damp"
)


def _unit_g(heading: str) -> float | None:
    """The unit of acceleration with which a heading ends, in g; None if it states none."""
    for separator in re.finditer(r"[_(\[,/]", heading):
        unit_m_s2 = find_unit_m_s2(heading[separator.end() :].strip("_"))
        if unit_m_s2:
            return unit_m_s2 / G_M_S2
    return None


def _spectrum_headings(columns: Columns) -> list[str]:
    """The headings of accelerations. One that the file repeats is listed twice."""
    if "psa_g" in columns:
        headings = ["psa_g"]
    else:
        headings = [heading for heading in columns if _unit_g(heading)]
    repeats = [f"{heading} again" for heading in headings if f"{heading}_2" in columns]
    return headings + repeats


def _numbers_under(columns: Columns, heading: str) -> FloatArray:
    if not isinstance(columns[heading], np.ndarray):
        raise InputError(f"column {heading} holds text where numbers are needed")
    return columns[heading]


def _periods_and_ordinates(columns: Columns) -> tuple[FloatArray, FloatArray]:
    """Periods in s and PSA in g, from a table that has a row for each period or frequency."""
    period_headings = [heading for heading in columns if is_period(heading)]
    frequency_headings = [heading for heading in columns if _FREQUENCY_HEADING.fullmatch(heading)]
    spectrum_headings = _spectrum_headings(columns)
    if len(spectrum_headings) > 1:
        raise InputError(
            f"it holds several spectra ({listed(spectrum_headings)}), and a target is one"
        )
    if not (period_headings or frequency_headings) or not spectrum_headings:
        raise InputError(
            "a target needs a column of periods and one of accelerations with the unit in its "
            f"name, such as period_s and psa_g, or T (s) and Sa (m/s2); it has {listed(columns)}"
        )
    if period_headings:
        periods_s = _numbers_under(columns, period_headings[0])
    else:
        with np.errstate(divide="ignore"):
            periods_s = 1 / _numbers_under(columns, frequency_headings[0])
    ordinates = _numbers_under(columns, spectrum_headings[0])
    return periods_s, ordinates * (_unit_g(spectrum_headings[0]) or 1)


def _stated_damping(table: TableFile) -> float | None:
    """The damping in a `damping` column, or as a percentage in the title or a heading."""
    stated = set(table.columns.get("damping", []))
    words = " ".join([table.title, *table.headings.values()]).lower()
    for match in _DAMPING_IN_WORDS.finditer(words):
        percent = match[1] or match[2]
        stated.add(float(percent.replace(",", ".")) / 100)
    dampings = sorted(float(damping) for damping in stated if not np.isnan(float(damping)))
    if not dampings:
        return None
    if len(dampings) > 1:
        raise InputError(f"it states several dampings, {dampings[0]:g} and {dampings[-1]:g}")
    return dampings[0]


def _with_line_from_pga(periods_s: FloatArray, psa_g: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Replace the point at a period of zero, which logarithms cannot reach.

    In its place come points on the straight line from the PGA to the next ordinate.
    """
    short_periods_s = np.geomspace(periods_s[1] / 100, periods_s[1], 30)[:-1]
    short_psa_g = np.interp(short_periods_s, periods_s, psa_g)
    return np.append(short_periods_s, periods_s[1:]), np.append(short_psa_g, psa_g[1:])


def from_ordinates(
    name: str,
    periods_s: FloatArray,
    psa_g: FloatArray,
    damping: float = 0.05,
    component: str = "",
    pga_g: float | None = None,
) -> Target:
    """A target of ordinates in any order, which may have gaps. That at period 0 is the PGA."""
    is_complete = np.isfinite(periods_s + psa_g)
    is_blank = ~np.isfinite(periods_s) & ~np.isfinite(psa_g)
    gap_count = np.count_nonzero(~is_complete & ~is_blank)
    if gap_count:
        warn(f"{name}: {gap_count} points of the target lack a period or a value, and are left out")
    points = np.stack([periods_s[is_complete], psa_g[is_complete]])
    periods_s, psa_g = np.unique(points, axis=1)
    if len(periods_s) > 1 and periods_s[0] == 0:
        pga_g = float(psa_g[0])
        periods_s, psa_g = _with_line_from_pga(periods_s, psa_g)
    return Target(name, periods_s, psa_g, damping, component, Traits(pga_g=pga_g))


def _first_number(columns: Columns, heading: str, default: float) -> float:
    """The number in a column's first row; the default if that is empty, or the column absent."""
    return float(np.nan_to_num(columns.get(heading, [default])[0], nan=default))


def _target_of_one_row(columns: Columns, name: str, damping: float) -> Target:
    """From a table with a column for each period, such as `spectra` and `predict` write."""
    headings_by_period = period_columns(columns, "psa_g")
    spectra_g = np.array([columns[heading] for heading in headings_by_period.values()]).T
    if len(spectra_g) != 1:
        raise InputError(f"it holds {len(spectra_g)} spectra, and a target is one")
    return from_ordinates(
        name,
        periods_s=np.array(list(headings_by_period)),
        psa_g=spectra_g[0],
        damping=_first_number(columns, "damping", damping),
        component=columns.get("component", [""])[0] or "",
        pga_g=_first_number(columns, "pga_g", 0) or None,
    )


def _is_mce_by_name(file_name: str) -> bool | None:
    """Only its name tells the level of a download from the ASCE Hazard Tool."""
    level = re.search(r"period.(mcer|design)", file_name.lower())
    if not level:
        return None
    return level[1] == "mcer"


def table_target(table: TableFile, name: str, damping: float) -> Target:
    """The target in a table. `damping` is taken if the table states none."""
    if period_columns(table.columns, "psa_g"):
        return _target_of_one_row(table.columns, name, damping)
    periods_s, psa_g = _periods_and_ordinates(table.columns)
    damping = _stated_damping(table) or damping
    has_asce7_22_periods = np.array_equal(periods_s, MULTI_PERIODS_S)
    if has_asce7_22_periods and damping == 0.05 and np.isfinite(psa_g).all():
        return asce7_22_target(name, periods_s, psa_g, _is_mce_by_name(name))
    return from_ordinates(name, periods_s, psa_g, damping)
