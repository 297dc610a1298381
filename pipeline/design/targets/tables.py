"""A target from a table of periods and accelerations."""

import re
from dataclasses import replace

import numpy as np

from pipeline.design.targets.ordinates import spectrum_in
from pipeline.design.targets.target import Target, Traits, with_traits
from pipeline.design.targets.usgs import MULTI_PERIODS_S, asce7_22_target, extended
from pipeline.errors import InputError, warn
from pipeline.tables.columns import period_columns
from pipeline.tables.reading import Columns, TableFile
from pipeline.units import FloatArray

_SHOWN_NOTE_CHARACTERS = 100
_USUAL_DAMPING = 0.05
_PERCENT = r"(\d+(?:[.,]\d+)?) ?%"
# Such as "damping ratio: 5%" and "ξ = 5%"; or, with the number first, "5% damped".
_DAMPING_IN_WORDS = re.compile(
    rf"(?:damp\w*(?: ratio)?|ξ|xi)\W{{0,4}}{_PERCENT}|{_PERCENT}[ -]?damp"
)


def _dampings_in(words: str) -> set[float]:
    percents = [match[1] or match[2] for match in _DAMPING_IN_WORDS.finditer(words.lower())]
    return {float(percent.replace(",", ".")) / 100 for percent in percents}


def _stated_damping(table: TableFile, heading: str) -> float | None:
    """The damping in a `damping` column, or as a percentage in the title or a heading.

    The `heading` of the target's column comes before the others, which may be of other dampings.
    """
    stated = set(table.columns.get("damping", []))
    stated |= _dampings_in(heading) or _dampings_in(" ".join(table.headings.values()))
    stated |= _dampings_in(table.title)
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


def _check_note(note: str, name: str, damping: float) -> None:
    """A note below the table is left out, and must not belie the damping that is taken."""
    other_dampings = _dampings_in(note) - {damping}
    if other_dampings:
        raise InputError(
            f"the note below the table speaks of a damping of {min(other_dampings):g}, not "
            f"{damping:g}; give that as the target's damping, or take the note away"
        )
    if note:
        warn(f"{name}: the note below the table is left out: {note[:_SHOWN_NOTE_CHARACTERS]!r}")


def _taken_at_damping(target: Target) -> Target:
    """The target of a table that states no damping. People may expect it to be converted."""
    if target.damping == _USUAL_DAMPING:
        return target
    percent = f"{100 * target.damping:g}%"
    caution = (
        f"The table states no damping. Its ordinates are taken as they are, as those of {percent} "
        f"damping, and are NOT converted from 5%. If they are for 5%, convert them first."
    )
    named = replace(target, name=f"{target.name}, taken as {percent} damped")
    return with_traits(named, cautions=(caution,))


def table_target(
    table: TableFile,
    name: str,
    damping: float,
    is_for_verticals: bool,
    column: str = "",
    units: str = "",
    tl: float | None = None,
) -> Target:
    """The target in a table. `damping` and `units` are taken if the table states none.

    `tl` is TL in s, with which a table of ASCE 7-22's periods goes on past 10 s.
    """
    if period_columns(table.columns, "psa_g"):
        if column or units or tl is not None:
            raise InputError("it has a column for each period, in g, and takes no column or units")
        target = _target_of_one_row(table.columns, name, damping)
        states_damping = _first_number(table.columns, "damping", -1) >= 0
        return target if states_damping else _taken_at_damping(target)

    periods_s, psa_g, source = spectrum_in(table, column, units)
    stated_damping = _stated_damping(table, source.heading)
    damping = stated_damping or damping
    _check_note(table.note, name, damping)
    is_named_vertical = re.search(r"(?i)verti[ck]al", f"{source.heading} {table.sheet or ''}")
    if is_named_vertical and not is_for_verticals:
        warn(
            f"{name}: by its name this is a vertical spectrum, but a table is always the target "
            "of the horizontals, unless it is the --vertical-target"
        )
    full_name = f"{name}, {source.description}"
    has_asce7_22_periods = np.array_equal(periods_s, MULTI_PERIODS_S)
    if has_asce7_22_periods and damping == _USUAL_DAMPING and np.isfinite(psa_g).all():
        is_mce = _is_mce_by_name(name)
        if column or table.sheet:
            is_mce = None  # the file holds more than the download whose name it bears
        target = asce7_22_target(full_name, periods_s, psa_g, is_mce, is_for_verticals)
        return target if tl is None else extended(target, tl)
    if tl is not None:
        raise InputError("tl extends only a table of ASCE 7-22's 22 periods, at 5% damping")
    target = from_ordinates(full_name, periods_s, psa_g, damping)
    if stated_damping or _dampings_in(table.note):
        return target
    return _taken_at_damping(target)
