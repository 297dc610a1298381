"""A table of spectra turned for a spreadsheet: periods down the rows, and the measures apart."""

import numpy as np

from pipeline.batch.stored_table import Columns
from pipeline.settings import Settings, inelastic_cases, kinds_of
from pipeline.tables.columns import (
    CASE_OF_PREFIX,
    INELASTIC_PREFIXES,
    PERIOD_COLUMN,
    SPECTRUM_PREFIX,
    case_columns,
    period_column,
)
from pipeline.units import FloatArray


def _ordinates(columns: Columns, prefix: str, settings: Settings) -> FloatArray:
    """(row, period)."""
    names = [period_column(prefix, period_s) for period_s in settings.periods_s]
    return np.column_stack([columns[name] for name in names])


def _heading(columns: Columns, row: int, prefix: str) -> str:
    """Such as "AKT013 psa_g 5%". It also warns of a record that is not what it seems."""
    words = [columns["record_id"][row], prefix]
    if prefix not in (SPECTRUM_PREFIX["eas"], SPECTRUM_PREFIX["fiv3"]):
        words.append(f"{100 * columns['damping'][row]:g}%")
    is_of_channels = prefix in (*CASE_OF_PREFIX, SPECTRUM_PREFIX["fiv3"], SPECTRUM_PREFIX["energy"])
    component = columns["component"][row]
    if component.startswith("rotd") and prefix != SPECTRUM_PREFIX["eas"]:
        words.append("geomean" if is_of_channels else component)
    if columns["provenance"][row] != "recorded":
        words.append(columns["provenance"][row].upper())
    if columns["quality"][row] == "bad":
        words.append("BAD")
    return " ".join(words)


def spectra_by_period(columns: Columns, settings: Settings) -> Columns:
    """`period_s`, and then each kind's columns side by side, so that a chart takes one block."""
    turned: Columns = {"period_s": np.array(settings.periods_s)}
    for kind in kinds_of(settings):
        prefix = SPECTRUM_PREFIX[kind]
        for row, spectrum in enumerate(_ordinates(columns, prefix, settings)):
            turned.setdefault(_heading(columns, row, prefix), spectrum)
    for case in dict(inelastic_cases(settings)):
        for prefix in INELASTIC_PREFIXES[case]:
            ordinates = _ordinates(columns, prefix, settings)
            for row in np.flatnonzero(~np.isnan(columns[case])).tolist():
                heading = f"{_heading(columns, row, prefix)} {case}={columns[case][row]:g}"
                if settings.hardening:
                    heading += f" hardening={settings.hardening:g}"
                turned[heading] = ordinates[row]
    return turned


def measures_by_record(columns: Columns, settings: Settings) -> Columns:
    """All else that the table holds, in one row for each record."""
    _, first_rows = np.unique(np.array(columns["record_id"], dtype=str), return_index=True)
    rows = sorted(first_rows.tolist())
    left_out = {"damping", *case_columns(settings)}
    measures: Columns = {}
    for name, column in columns.items():
        if name in left_out or PERIOD_COLUMN.fullmatch(name):
            continue
        measures[name] = [column[row] for row in rows] if isinstance(column, list) else column[rows]
    return measures
