"""A table of spectra as a terminal shows it: a few ordinates of each kind, and the measures."""

from collections.abc import Sequence

import pipeline
from pipeline.display import counted

from .terminal import Columns, row_count, say, show_column_table, show_table

_SHOWN_ROWS = 30
_MEASURES_SIDE_BY_SIDE = 4
_RECORDS_SIDE_BY_SIDE = 3


def _show(columns: Columns, names: list[str], rows: Sequence[int]) -> None:
    chosen = {name: [columns[name][row] for row in rows] for name in names}
    show_column_table(chosen, names, _SHOWN_ROWS)


def _show_spectra(columns: Columns, settings: "pipeline.Settings") -> None:
    from pipeline.settings import inelastic_cases
    from pipeline.tables.columns import CASE_OF_PREFIX, few_ordinates, spectrum_prefixes

    labels = ["record_id", "damping"] if len(settings.dampings) > 1 else ["record_id"]
    all_rows = range(row_count(columns))
    elastic_rows = all_rows[:: max(1, len(inelastic_cases(settings)))]
    peaks = ["quality", "pga_g", "pgv_cm_s"]
    for prefix in spectrum_prefixes(settings):
        ordinates = few_ordinates(columns, prefix)
        case = CASE_OF_PREFIX.get(prefix)
        if case:
            rows = [row for row in all_rows if columns[case][row] > 0]
            _show(columns, [*labels, case, *ordinates], rows)
        else:
            _show(columns, [*labels, *peaks, *ordinates], elastic_rows)
        peaks = []


def _show_measures(columns: Columns, settings: "pipeline.Settings") -> None:
    """Of a few records, all their measures down the rows, once any is asked for."""
    from pipeline.measures.catalogue import standard_measures
    from pipeline.settings import optional_measures, rows_a_record

    rows = range(0, row_count(columns), rows_a_record(settings))
    names = [name for measure in optional_measures(settings) for name in measure.columns]
    if names and len(rows) <= _RECORDS_SIDE_BY_SIDE:
        names[:0] = [name for measure in standard_measures() for name in measure.columns]
        headings = ["measure", *(columns["record_id"][row] for row in rows)]
        show_table(headings, [[name, *(columns[name][row] for row in rows)] for name in names])
        return
    for start in range(0, len(names), _MEASURES_SIDE_BY_SIDE):
        _show(columns, ["record_id", *names[start : start + _MEASURES_SIDE_BY_SIDE]], rows)


def show_summary_of(columns: Columns, settings: "pipeline.Settings") -> None:
    _show_spectra(columns, settings)
    _show_measures(columns, settings)
    noted = zip(columns["record_id"], columns["notes"][:_SHOWN_ROWS], strict=False)
    for record_id, notes in dict.fromkeys(noted):
        if notes:
            say(f"note: {record_id}: {notes}")
    say(f"{counted(row_count(columns), 'row')} in all. Add -o TABLE for every row and period.")
