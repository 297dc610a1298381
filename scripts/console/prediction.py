"""A prediction, cut down to what a terminal can show."""

from .terminal import Columns, row_count, say, show_column_table, show_table

_SHOWN_ROWS = 30
_PERIODS_OF_ONE_SCENARIO_S = (0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 1, 2, 3, 5, 10)
_PERIODS_OF_MANY_SCENARIOS_S = (0.2, 1)
_SCATTER_PREFIXES = ("sigma_ln", "tau_ln", "phi_ln", "phi_s2s_ln", "phi_ss_ln")

# For each kind of spectrum, "shape" or "psa_g", the name of its column at each period in s.
_SpectrumColumns = dict[str, dict[float, str]]


def _spectrum_columns(columns: Columns) -> _SpectrumColumns:
    """A lone period, such as an equation's `psa_g_1`, is not a spectrum."""
    from pipeline.tables.columns import period_columns

    spectra = {prefix: period_columns(columns, prefix) for prefix in ("shape", "psa_g")}
    return {prefix: ordinates for prefix, ordinates in spectra.items() if len(ordinates) > 1}


def _inputs_and_peaks(columns: Columns, spectra: _SpectrumColumns) -> list[str]:
    """The names of the columns that are neither a spectrum's ordinates nor scatter."""
    ordinate_names: set[str] = set()
    for ordinates in spectra.values():
        ordinate_names.update(ordinates.values())
    return [name for name in columns if name not in ordinate_names and "_ln_" not in name]


def _show_by_period(columns: Columns, spectra: _SpectrumColumns) -> None:
    """Show one scenario's spectrum and its scatter, with a row for each of the usual periods."""
    all_periods_s = list(spectra.get("shape") or spectra["psa_g"])
    periods_s = [period_s for period_s in all_periods_s if period_s in _PERIODS_OF_ONE_SCENARIO_S]
    periods_s = periods_s or all_periods_s
    prefixes = [
        prefix
        for prefix in (*spectra, *_SCATTER_PREFIXES)
        if f"{prefix}_{periods_s[0]:g}" in columns
    ]
    rows = []
    for period_s in periods_s:
        cells = [columns[f"{prefix}_{period_s:g}"][0] for prefix in prefixes]
        rows.append([f"{period_s:g}", *cells])
    show_table(["period_s", *prefixes], rows, " ")


def show_prediction(columns: Columns) -> None:
    """Show a row for each scenario, and the spectrum by period if there is only one."""
    count = row_count(columns)
    spectra = _spectrum_columns(columns)
    names = _inputs_and_peaks(columns, spectra)
    predicts_amplitudes = "sigma_ln_pga" in columns
    if predicts_amplitudes:
        spectra.pop("shape", None)

    if not spectra:
        names += [name for name in columns if name.startswith("sigma_ln_")]
    elif count > 1:
        ordinates = spectra.get("psa_g") or spectra["shape"]
        names += [
            name for period_s, name in ordinates.items() if period_s in _PERIODS_OF_MANY_SCENARIOS_S
        ]
    show_column_table(columns, names, _SHOWN_ROWS)
    if spectra and count == 1:
        _show_by_period(columns, spectra)
    if spectra or count > _SHOWN_ROWS:
        say("Add -o TABLE for every row and period.")
