"""The table's vocabulary: its columns, and how spectra are taken from it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pipeline.errors import InputError, check_choice
from pipeline.measures import catalogue
from pipeline.units import FloatArray

Row = dict[str, Any]

TEXT_COLUMNS = (
    "record_id",
    "event_id",
    "station",
    "station_name",
    "network",
    "source",
    "format",
    "component",
    "channels",
    "orientation",
    "placement",
    "location",
    "provenance",
    "correction",
    "interpolation",
    "notes",
    "magnitude_type",
    "mechanism",
    "region",
    "quality",
    "flags",
    "usable_band",
)
EVENT_COLUMNS = ("magnitude", "depth_km", "event_latitude", "event_longitude")
PATH_COLUMNS = ("repi_km", "rhypo_km", "rjb_km", "rrup_km")
SOIL_COLUMNS = ("vs_m_s", "vp_m_s", "spt_n", "density_kg_m3")
SITE_COLUMNS = ("station_latitude", "station_longitude", "vs30_m_s", *SOIL_COLUMNS)
MOTION_COLUMNS = (*catalogue.column_names(catalogue.standard_measures()), "lowest_usable_hz")
REVIEW_COLUMNS = ("low_corner_hz", "high_corner_hz", "window_start_s", "window_end_s")
# The first column of each measure, by the measure's name. `number_columns` gives them all.
MEASURE_COLUMNS = {
    measure.name: catalogue.column_names([measure])[0] for measure in catalogue.MEASURES
}
NUMBER_COLUMNS = (
    "damping",
    *EVENT_COLUMNS,
    *PATH_COLUMNS,
    *SITE_COLUMNS,
    *MOTION_COLUMNS,
    "highest_usable_hz",
    *REVIEW_COLUMNS,
)
# An oscillator that is stiffer than this follows the ground's lower frequencies, so a band that
# reaches so far serves all shorter periods too (Douglas and Boore, 2011).
_FOLLOWING_HZ = 20.0
_BLOCK_ROWS = 10_000
SPECTRUM_PREFIX = {
    "psa": "psa_g",
    "sa": "sa_g",
    "psv": "psv_cm_s",
    "sd": "sd_cm",
    "eas": "eas_cm_s",
}
_MATCHED = re.compile(r"(simulated; )*match(ed|-failed)\b")
PERIOD_COLUMN = re.compile(r"(psa_g|sa_g|psv_cm_s|sd_cm|eas_cm_s|shape)_(\d+[.,]?\d*(?:e-?\d+)?)")


def number_columns(measure_names: Sequence[str]) -> list[str]:
    """A table's columns of numbers before its spectrum, when it has these optional measures."""
    return [*NUMBER_COLUMNS, *catalogue.column_names(catalogue.measures_named(measure_names))]


@lru_cache(maxsize=4096)
def period_column(prefix: str, period_s: float) -> str:
    return f"{prefix}_{period_s:g}"


def period_columns(names: Iterable[Any], prefix: str) -> dict[float, str]:
    """The columns of one kind of spectrum, by rising period."""
    matches = (PERIOD_COLUMN.fullmatch(str(name)) for name in names)
    found = {float(m[2]): m[0] for m in matches if m and m[1] == prefix and float(m[2]) > 0}
    return dict(sorted(found.items()))


def few_ordinates(names: Iterable[Any], prefix: str) -> list[str]:
    """The columns that stand for a spectrum in a short table."""
    ordinates = period_columns(names, prefix)
    usual = [name for period_s, name in ordinates.items() if period_s in (0.2, 1, 3)]
    return usual if len(usual) == 3 else list(ordinates.values())[:4]


def listed(names: Iterable[Any]) -> str:
    """Column names for a message, without the long run of periods."""
    plain = [str(name) for name in names if not PERIOD_COLUMN.fullmatch(str(name))]
    return ", ".join(plain[:40]) + (" ..." if len(plain) > 40 else "")


def require_columns(table: Any, names: Iterable[str]) -> None:
    if missing := [name for name in names if name not in table]:
        raise InputError(f"the table has no {', '.join(missing)}; its columns are {listed(table)}")


def numbers(table: Any, name: str) -> FloatArray:
    """A data frame's column as numbers; all unknown if there is no such column."""
    if name not in table:
        return np.full(len(table), np.nan)
    try:
        return table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"column {name} holds text where numbers are needed") from None


def texts(table: Any, name: str) -> Any:
    """A data frame's column as an array of text; empty where it is unknown or absent."""
    if name not in table:
        return np.full(len(table), "", dtype=object)
    column = table[name].astype(object)
    return np.array([str(value) for value in column.where(column.notna(), "")], dtype=object)


def interpolated(known_s: FloatArray, values: FloatArray, wanted_s: Sequence[float]) -> FloatArray:
    """Spectra, (row, period), at other periods: straight in log-log, never extrapolated.

    >>> interpolated(np.array([1.0, 4.0]), np.array([[1.0, 0.25]]), [2.0, 8.0])
    array([[0.5, nan]])
    """
    result = np.full((len(values), len(wanted_s)), np.nan)
    logs = np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))
    known, wanted = np.log(known_s), np.log(wanted_s)
    for row, own, present in zip(result, logs, ~np.isnan(logs), strict=True):
        if present.any():
            row[:] = np.interp(wanted, known[present], own[present], left=np.nan, right=np.nan)
    return np.exp(result)


def psa_at(table: Any, periods_s: Sequence[float], dtype: type = float) -> FloatArray:
    """A table's PSA in g, (row, period), at any periods within each row's own."""
    columns = period_columns(table, "psa_g")
    if not columns:
        raise InputError(f"the table has no psa_g_ columns; its columns are {listed(table)}")
    known = [numbers(table, name) for name in columns.values()]
    psa_g: FloatArray = np.empty((len(table), len(periods_s)), dtype)
    for start in range(0, len(table), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        values = np.stack([column[rows] for column in known], axis=1)
        psa_g[rows] = interpolated(np.array(list(columns)), values, periods_s)
    return psa_g


def usable(table: Any, periods_s: Sequence[float]) -> Any:
    """Whether each period is inside each row's usable band. An unknown band counts as whole."""
    highest_hz = numbers(table, "highest_usable_hz")
    frequencies_hz = 1 / np.asarray(periods_s, dtype=float)
    too_long = numbers(table, "lowest_usable_hz")[:, None] > frequencies_hz * (1 + 1e-9)
    limit_hz = np.where(highest_hz < _FOLLOWING_HZ, highest_hz, np.nan)
    too_short = limit_hz[:, None] < frequencies_hz * (1 - 1e-9)
    return ~(too_long | too_short)


def unfit_rows(table: Any, include: Sequence[str] = ()) -> dict[str, Any]:
    """Rows that are not sound horizontal motion of the free surface, by their kind."""
    placement, orientation = texts(table, "placement"), texts(table, "orientation")
    kinds = {kind: placement == kind for kind in ("borehole", "structural", "seabed")}
    kinds["vertical"] = orientation == "vertical"
    kinds["bad"] = texts(table, "quality") == "bad"
    # A simulated record that was matched has both words in its notes.
    said = zip(texts(table, "provenance"), texts(table, "notes"), strict=True)
    kinds["matched"] = np.array([bool(_MATCHED.match(f"{a}; {b}")) for a, b in said], dtype=bool)
    kept = [check_choice("include", kind, tuple(kinds)) for kind in include]
    return {kind: rows for kind, rows in kinds.items() if kind not in kept}
