"""The spectra of a table or a result as curves, with what each one is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline import Spectra
from pipeline.batch.rereading import spectra_to_draw
from pipeline.batch.result import columns_of
from pipeline.errors import InputError
from pipeline.settings import rows_a_record
from pipeline.tables.columns import (
    CASE_OF_PREFIX,
    case_columns,
    interpolated,
    listed,
    numbers,
    period_columns,
    repeats_for_a_case,
    spectrum_prefixes,
    texts,
)
from pipeline.units import FloatArray

from .accepting import as_table, wrong_kind
from .style import COLOURS, percent

if TYPE_CHECKING:
    import pandas as pd

LABELS = {
    "psa_g": "PSA (g)",
    "sa_g": "SA (g)",
    "psv_cm_s": "PSV (cm/s)",
    "sd_cm": "SD (cm)",
    "eas_cm_s": "Fourier amplitude (cm/s)",
    "sv_cm_s": "Relative velocity (cm/s)",
    "sa_avg_g": "Average Sa (g)",
    "fiv3_cm_s": "FIV3 (cm/s)",
    "energy_m2_s2": "Input energy (m²/s²)",
    "yield_g": "Yield strength (g)",
    "strength_ratio": "Strength ratio R",
    "sd_inelastic_cm": "Inelastic displacement (cm)",
    "ductility": "Ductility",
}
_SYMBOLS = {"ductility": "μ", "strength_ratio": "R"}
_UNDAMPED = ("eas_cm_s", "fiv3_cm_s")
_NAMED_LINES = 21  # as many as a legend has room for
_USUAL_DAMPING = 0.05  # of a table's rows that state none
_FEW_PERIODS = 10  # fewer are marked with dots, since the lines between them mean little


@dataclass(frozen=True)
class Curves:
    """The spectra of one kind, with the table's columns that say what each one is."""

    prefix: str
    periods_s: FloatArray
    ordinates: FloatArray  # (row, period)
    columns: Mapping[str, Any]
    smoothing: str  # of a Fourier spectrum, in words

    @property
    def marker(self) -> str:
        if len(self.periods_s) < _FEW_PERIODS:
            return "o"
        return ""

    @property
    def dampings(self) -> list[float]:
        return sorted(set(self.columns["damping"].tolist()))

    @property
    def variants(self) -> list[str]:
        """For each row, what tells it from the other rows of its record; or nothing."""
        case = CASE_OF_PREFIX.get(self.prefix)
        has_dampings = len(self.dampings) > 1
        variants = []
        for row, damping in enumerate(self.columns["damping"]):
            words = f", {percent(damping)}" if has_dampings else ""
            if case:
                words += f", {_SYMBOLS[case]} = {self.columns[case][row]:g}"
            variants.append(words)
        return variants

    @property
    def can_be_named(self) -> bool:
        return _can_be_named(len(self.ordinates), len(set(self.variants)))

    @property
    def title(self) -> str:
        facts = [", ".join(sorted(set(self.columns["component"])))]
        if self.prefix == "eas_cm_s":
            facts.append(self.smoothing)
        if self.prefix not in _UNDAMPED:
            facts.append(f"{', '.join(map(percent, self.dampings))} damping")
        if self.prefix in CASE_OF_PREFIX:
            hardenings = sorted(set(np.nan_to_num(self.columns["hardening"]).tolist()))
            hardening = f"{', '.join(map(percent, hardenings))} hardening"
            facts.append(hardening if any(hardenings) else "elastoplastic")
        title = "; ".join(facts)
        for provenance in ("simulated", "artificial"):
            if provenance in self.columns["provenance"]:
                title = f"{provenance.upper()} records: {title}"
        return title

    def component(self, row: int) -> str:
        if self.columns["orientation"][row] == "vertical":
            return "vertical"
        if self.columns["component"][row] == "as-recorded":
            return "one horizontal"
        return self.columns["component"][row]


def _can_be_named(row_count: int, variant_count: int) -> bool:
    return row_count <= min(_NAMED_LINES, len(COLOURS) * variant_count)


def _component_in(prefix: str, component: str) -> str:
    """Some spectra of a pair are not combined as the rest of its row is."""
    if prefix == "eas_cm_s" and component not in ("as-recorded", "unknown component"):
        return "eas"
    is_of_channels = prefix in (*CASE_OF_PREFIX, "fiv3_cm_s", "energy_m2_s2")
    if is_of_channels and component.startswith("rotd"):
        return "geomean"
    if prefix == "energy_m2_s2" and component == "srss":
        return "geomean"
    return component


def _rows_of(table: "pd.DataFrame", prefix: str) -> list[int]:
    """Those that have such a spectrum, and do not repeat another's."""
    if prefix in CASE_OF_PREFIX:
        return np.flatnonzero(numbers(table, CASE_OF_PREFIX[prefix]) > 0).tolist()
    is_repeat = repeats_for_a_case(table)
    if prefix in _UNDAMPED and "record_id" in table and len(set(numbers(table, "damping"))) > 1:
        is_repeat = table.duplicated("record_id").to_numpy()
    return np.flatnonzero(~is_repeat).tolist()


def _descriptions_in(table: "pd.DataFrame", prefix: str, rows: list[int]) -> dict[str, Any]:
    """The columns that say what each row is, with stand-ins for what a flatfile leaves out."""
    record_ids = texts(table, "record_id")
    components = [component or "unknown component" for component in texts(table, "component")]
    columns = {
        "record_id": [record_ids[row] or f"row {row + 1}" for row in rows],
        "component": [_component_in(prefix, components[row]) for row in rows],
        "orientation": texts(table, "orientation")[rows],
        "provenance": texts(table, "provenance")[rows],
        "damping": np.nan_to_num(numbers(table, "damping")[rows], nan=_USUAL_DAMPING),
    }
    return columns | {name: numbers(table, name)[rows] for name in (*_SYMBOLS, "hardening")}


def _curves_of_result(spectra: Spectra, prefix: str) -> Curves:
    """A command that draws these does without pandas."""
    table = columns_of(spectra)
    settings = spectra.settings
    rows = np.arange(len(table["record_id"]))
    if prefix in CASE_OF_PREFIX:
        rows = np.flatnonzero(table[CASE_OF_PREFIX[prefix]] > 0)
    elif prefix in _UNDAMPED:
        rows = rows[:: rows_a_record(settings)]
    else:
        rows = rows[:: rows_a_record(settings) // len(settings.dampings)]
    is_few = _can_be_named(len(rows), len(settings.dampings))
    periods_s, ordinates = spectra_to_draw(spectra, prefix, fine=is_few)
    names = ("record_id", "orientation", "provenance", "damping", *case_columns(settings))
    columns: dict[str, Any] = {name: np.array(table[name])[rows] for name in names}
    columns["component"] = [_component_in(prefix, table["component"][row]) for row in rows]
    smoothing = f"smoothed with b = {settings.smoothing:g}"
    return Curves(prefix, periods_s, ordinates[rows], columns, smoothing)


def _ordinates_in(table: "pd.DataFrame", prefix: str) -> tuple[FloatArray, FloatArray]:
    """Periods, and the spectra (row, period) of all a table's rows."""
    names = period_columns(table, prefix)
    periods_s = np.array(list(names))
    ordinates = np.column_stack([numbers(table, name) for name in names.values()])
    # The rows of a merged flatfile have different periods, and would be drawn full of gaps.
    return periods_s, interpolated(periods_s, ordinates, list(names))


def _curves_of_table(table: "pd.DataFrame", prefix: str) -> Curves:
    """A table's rows, in any order and selection, at the periods that it has."""
    rows = _rows_of(table, prefix)
    periods_s, ordinates = _ordinates_in(table, prefix)
    columns = _descriptions_in(table, prefix, rows)
    return Curves(prefix, periods_s, ordinates[rows], columns, "smoothed")


def curves_of(spectra: object, plot: str) -> list[Curves]:
    """One for each kind of spectrum that there is. `plot` is the function that asks."""
    if isinstance(spectra, Spectra):
        if not columns_of(spectra)["record_id"]:
            raise InputError("there are no spectra to plot; see `refused`")
        prefixes = spectrum_prefixes(spectra.settings)
        return [_curves_of_result(spectra, prefix) for prefix in prefixes]
    table = as_table(spectra)
    if table is None:
        raise wrong_kind(plot, "what compute_spectra returns, or its table", spectra)
    prefixes = [prefix for prefix in LABELS if period_columns(table, prefix)]
    if not prefixes:
        raise InputError(
            "the table has no spectrum, in columns such as psa_g_1; "
            f"its columns are {listed(table)}"
        )
    all_curves = [_curves_of_table(table, prefix) for prefix in prefixes]
    filled = [curves for curves in all_curves if (curves.ordinates > 0).any()]
    if not filled:
        raise InputError("the table has no spectra to plot")
    return filled
