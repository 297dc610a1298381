"""The tables of a suite's spectra: by record, and their statistics by period."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.design.export import Table
from pipeline.design.scaling import Grid
from pipeline.design.targets.stripes import is_stripe
from pipeline.design.targets.target import Target, sigma_ln
from pipeline.tables.columns import period_column
from pipeline.units import FloatArray


def by_record(
    suite_table: pd.DataFrame,
    periods_s: FloatArray,
    damping: float,
    spectra_g: FloatArray,
    provenance: ArrayLike,
) -> Table:
    """A row for each record, as `spectra` would write it."""
    columns = {name: suite_table[name] for name in ("record_id", "event_id", "component")}
    columns["damping"] = np.full(len(suite_table), damping)
    columns["provenance"] = provenance
    for period_s, psa_g in zip(periods_s, spectra_g.T, strict=True):
        columns[period_column("psa_g", period_s)] = psa_g
    return columns


def statistics(scaled_g: FloatArray, grid: Grid, target: Target) -> dict[str, FloatArray]:
    """Of spectra, (record, period), beside the target's."""
    sigma = np.full(len(grid.periods_s), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_scaled = np.log(scaled_g)
        if len(scaled_g) > 1:
            sigma = ln_scaled.std(axis=0, ddof=1)
    median_g = np.exp(ln_scaled.mean(axis=0))
    columns = {
        "period_s": grid.periods_s,
        "in_range": grid.in_range.astype(int),
        "target_g": grid.target_g,
        "mean_g": scaled_g.mean(axis=0),
        "median_g": median_g,
        "minus_sigma_g": median_g * np.exp(-sigma),
        "plus_sigma_g": median_g * np.exp(sigma),
    }
    if grid.condition_s and not is_stripe(target):
        columns["sigma_ln"] = sigma
        columns["target_sigma_ln"] = sigma_ln(target, grid.periods_s)
    return columns
