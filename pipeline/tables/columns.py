"""The table's vocabulary: its columns, and how spectra are taken from it."""

import re
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError, check_choice
from pipeline.measures import catalogue
from pipeline.measures.measure import Measure
from pipeline.settings import Settings, inelastic_cases, kinds_of
from pipeline.units import FloatArray, Mask

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]  # by the name of a column: text, a number, or None where it is unknown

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
    "reviewed",
    "review_note",
    "usable_band",
    "origin_time",
    "start_time",
)
DURATION = "_duration_s"  # a row has it while its earthquake is being found; no table does
EVENT_COLUMNS = ("magnitude", "depth_km", "event_latitude", "event_longitude")
PATH_COLUMNS = ("repi_km", "rhypo_km", "rjb_km", "rrup_km")
FAULT_COLUMNS = ("rx_km", "ry0_km", "ztor_km")
STRIKE = "strike_deg"
PULSE_PERIOD = "pulse_period_s"
SOIL_COLUMNS = ("vs_m_s", "vp_m_s", "spt_n", "density_kg_m3")
SITE_COLUMNS = ("station_latitude", "station_longitude", "vs30_m_s", *SOIL_COLUMNS)
MOTION_COLUMNS = (*catalogue.column_names(catalogue.standard_measures()), "lowest_usable_hz")
REVIEW_COLUMNS = ("low_corner_hz", "high_corner_hz", "window_start_s", "window_end_s")
NUMBER_COLUMNS = (
    "damping",
    *EVENT_COLUMNS,
    *PATH_COLUMNS,
    *FAULT_COLUMNS,
    STRIKE,
    *SITE_COLUMNS,
    *MOTION_COLUMNS,
    "highest_usable_hz",
    *REVIEW_COLUMNS,
)
# An oscillator that is stiffer than this follows the ground's lower frequencies, so a band that
# reaches so far serves all shorter periods too (Douglas and Boore, 2011).
_FOLLOWING_HZ = 20.0
_ROUNDING = 1e-9
_BLOCK_ROWS = 10_000  # Spectra are interpolated so many rows at a time, to bound the memory.
_USUAL_PERIODS_S = (0.2, 1, 3)
_MOST_SHOWN_ORDINATES = 4
_MOST_LISTED_COLUMNS = 40
SPECTRUM_PREFIX = {
    "psa": "psa_g",
    "sa": "sa_g",
    "psv": "psv_cm_s",
    "sd": "sd_cm",
    "eas": "eas_cm_s",
    "sv": "sv_cm_s",
    "sa-avg": "sa_avg_g",
    "fiv3": "fiv3_cm_s",
    "energy": "energy_m2_s2",
}
# By the column that tells a row's case: the spectra that such a row has.
INELASTIC_PREFIXES = {
    "ductility": ("yield_g", "strength_ratio"),
    "strength_ratio": ("sd_inelastic_cm", "ductility"),
}
CASE_OF_PREFIX = {
    prefix: case for case, prefixes in INELASTIC_PREFIXES.items() for prefix in prefixes
}
_MATCHED = re.compile(r"(simulated; )*match(ed|-failed)\b")
_PREFIXES = [*SPECTRUM_PREFIX.values(), *chain(*INELASTIC_PREFIXES.values()), "shape"]
PERIOD_COLUMN = re.compile(rf"({'|'.join(_PREFIXES)})_(\d+[.,]?\d*(?:e-?\d+)?)")


def text_columns(measures: Iterable[Measure]) -> list[str]:
    """A table's columns of text, when it has these optional measures."""
    return [*TEXT_COLUMNS, *catalogue.text_column_names(measures)]


def number_columns(measures: Iterable[Measure]) -> list[str]:
    """A table's columns of numbers before its spectrum, when it has these optional measures."""
    return [*NUMBER_COLUMNS, *catalogue.column_names(measures)]


def case_columns(settings: Settings) -> list[str]:
    """The columns that say which inelastic oscillators a row is of; none for an elastic table."""
    names = list(dict.fromkeys(name for name, _ in inelastic_cases(settings)))
    return [*names, "hardening"] if names else []


def spectrum_prefixes(settings: Settings) -> list[str]:
    """Those of all the columns by period, in the table's order."""
    prefixes = [SPECTRUM_PREFIX[kind] for kind in kinds_of(settings)]
    for name in case_columns(settings):
        prefixes += INELASTIC_PREFIXES.get(name, ())
    return prefixes


def repeats_for_a_case(table: "pd.DataFrame") -> Mask:
    """Which rows stand for a further ductility or strength of a record that has a row before."""
    cases = [name for name in INELASTIC_PREFIXES if name in table]
    if not cases or "record_id" not in table:
        return np.zeros(len(table), dtype=bool)
    keys = [name for name in ("record_id", "event_id", "component", "damping") if name in table]
    return (table.duplicated(keys) & ~table.duplicated([*keys, *cases])).to_numpy()


@lru_cache(maxsize=4096)
def period_column(prefix: str, period_s: float) -> str:
    """The name of a spectrum's column at one period.

    >>> period_column("psa_g", 1.0)
    'psa_g_1'
    """
    return f"{prefix}_{period_s:g}"


def period_columns(names: Iterable[Hashable], prefix: str) -> dict[float, str]:
    """The columns of one kind of spectrum, by rising period."""
    columns = {}
    for name in map(str, names):
        match = PERIOD_COLUMN.fullmatch(name)
        if not match or match[1] != prefix:
            continue
        period_s = float(match[2])
        if period_s > 0:
            columns[period_s] = name
    return dict(sorted(columns.items()))


def few_ordinates(names: Iterable[Hashable], prefix: str) -> list[str]:
    """The columns that stand for a spectrum in a short table."""
    columns = period_columns(names, prefix)
    if all(period_s in columns for period_s in _USUAL_PERIODS_S):
        return [columns[period_s] for period_s in _USUAL_PERIODS_S]
    return list(columns.values())[:_MOST_SHOWN_ORDINATES]


def listed(names: Iterable[Hashable]) -> str:
    """Column names for a message, without the long run of periods."""
    plain_names = [name for name in map(str, names) if not PERIOD_COLUMN.fullmatch(name)]
    text = ", ".join(plain_names[:_MOST_LISTED_COLUMNS])
    if len(plain_names) > _MOST_LISTED_COLUMNS:
        text += " ..."
    return text


def require_columns(table: "pd.DataFrame", names: Iterable[str]) -> None:
    """Refuse a table that lacks any of these columns."""
    missing = [name for name in names if name not in table]
    if missing:
        raise InputError(f"the table has no {', '.join(missing)}; its columns are {listed(table)}")


def numbers(table: "pd.DataFrame", name: str) -> FloatArray:
    """A column as numbers; all unknown if there is no such column."""
    if name not in table:
        return np.full(len(table), np.nan)
    try:
        return table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"column {name} holds text where numbers are needed") from None


def texts(table: "pd.DataFrame", name: str) -> NDArray[Any]:
    """A column as an array of Python strings, which are empty where it is unknown or absent."""
    if name not in table:
        return np.full(len(table), "", dtype=object)
    column = table[name].astype(object)
    return np.array([str(cell) for cell in column.where(column.notna(), "")], dtype=object)


def interpolated(known_s: FloatArray, values: FloatArray, wanted_s: Sequence[float]) -> FloatArray:
    """Spectra, (row, period), at other periods: straight in log-log, and never extrapolated.

    >>> interpolated(np.array([1.0, 4.0]), np.array([[1.0, 0.25]]), [2.0, 8.0])
    array([[0.5, nan]])
    """
    is_known = (values > 0) & np.isfinite(values)
    log_spectra = np.log(np.where(is_known, values, np.nan))
    log_known_s = np.log(known_s)
    log_wanted_s = np.log(wanted_s)
    log_results = np.full((len(values), len(wanted_s)), np.nan)
    for log_result, log_spectrum, known in zip(log_results, log_spectra, is_known, strict=True):
        if known.any():
            log_result[:] = np.interp(
                log_wanted_s, log_known_s[known], log_spectrum[known], left=np.nan, right=np.nan
            )
    return np.exp(log_results)


def psa_at(table: "pd.DataFrame", periods_s: Sequence[float], dtype: type = float) -> FloatArray:
    """A table's PSA in g, (row, period); unknown outside the periods that each row has."""
    columns = period_columns(table, "psa_g")
    if not columns:
        raise InputError(f"the table has no psa_g_ columns; its columns are {listed(table)}")
    known_s = np.array(list(columns))
    ordinates_g = [numbers(table, name) for name in columns.values()]
    psa_g: FloatArray = np.empty((len(table), len(periods_s)), dtype)
    for start in range(0, len(table), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        spectra_g = np.stack([column[rows] for column in ordinates_g], axis=1)
        psa_g[rows] = interpolated(known_s, spectra_g, periods_s)
    return psa_g


def usable(table: "pd.DataFrame", periods_s: Sequence[float]) -> Mask:
    """Whether each period is inside each row's usable band. An unknown band counts as whole."""
    highest_hz = numbers(table, "highest_usable_hz")
    lowest_hz = numbers(table, "lowest_usable_hz")
    limiting_highest_hz = np.where(highest_hz < _FOLLOWING_HZ, highest_hz, np.nan)
    frequencies_hz = 1 / np.asarray(periods_s, dtype=float)
    too_long = lowest_hz[:, None] > frequencies_hz * (1 + _ROUNDING)
    too_short = limiting_highest_hz[:, None] < frequencies_hz * (1 - _ROUNDING)
    return ~(too_long | too_short)


def _matched_rows(table: "pd.DataFrame") -> Mask:
    """Rows whose spectrum was adjusted. A simulated record says so only in its notes."""
    cells = zip(texts(table, "provenance"), texts(table, "notes"), strict=True)
    matches = [_MATCHED.match(f"{provenance}; {notes}") for provenance, notes in cells]
    return np.array([match is not None for match in matches], dtype=bool)


def unfit_rows(table: "pd.DataFrame", include: Sequence[str] = ()) -> dict[str, Mask]:
    """Rows that are not sound horizontal motion of the free surface, by their kind.

    The kinds in `include` are wanted, and so are not listed.
    """
    placement = texts(table, "placement")
    rows_by_kind = {
        "borehole": placement == "borehole",
        "structural": placement == "structural",
        "seabed": placement == "seabed",
        "vertical": texts(table, "orientation") == "vertical",
        "bad": texts(table, "quality") == "bad",
        "matched": _matched_rows(table),
        "artificial": texts(table, "provenance") == "artificial",
    }
    included = [check_choice("include", kind, tuple(rows_by_kind)) for kind in include]
    return {kind: rows for kind, rows in rows_by_kind.items() if kind not in included}
