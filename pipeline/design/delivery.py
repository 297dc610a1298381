"""The third and fourth steps to a suite: the records' factors, and their matching."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.directions import balanced
from pipeline.design.matching.records import Match, raised
from pipeline.design.remarks import record_notes
from pipeline.design.rule import ScalingRule, aim_of
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import Candidates
from pipeline.design.waveforms import Measured, MeasuredMatch
from pipeline.measures.catalogue import scaling_powers
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray

# The columns of `suite.csv` that come from the candidates' table, in their order.
_SCALED_MEASURES = ("pga_g", "pgv_cm_s", "pgd_cm", "arias_m_s")
_DURATIONS = ("d5_75_s", "d5_95_s")
_COPIED_NUMBERS = ("magnitude", "rhypo_km", "rjb_km", "rrup_km", "vs30_m_s", "lowest_usable_hz")
_COPIED_TEXT = ("event_id", "station", "component", "source", "quality", "flags", "provenance")
_MATCH_FIGURES = ("rms_misfit", "worst_misfit", "correlation", "duration_ratio")


@dataclass(frozen=True, eq=False)
class Delivery:
    """The records as they are handed over, with a row for every one in `table` and `spectra_g`.

    `channel_spectra_g` holds the spectra of the single horizontals, (channel, period), and
    `labels` their names; both are empty for a row whose waveform is not at hand.
    """

    table: pd.DataFrame
    spectra_g: FloatArray
    channel_spectra_g: list[FloatArray]
    labels: list[list[str]]
    matches: Sequence[Match] = ()
    notes: Sequence[str] = ()


def remeasured(chosen: Candidates, waveforms: Sequence[Measured | None]) -> Candidates:
    """A waveform's spectrum and measures replace those that its row had."""
    spectra_g = chosen.spectra_g.copy()
    columns = {name: numbers(chosen.table, name).copy() for name in _SCALED_MEASURES + _DURATIONS}
    notes = texts(chosen.table, "notes").tolist()
    for row, waveform in enumerate(waveforms):
        if waveform is None:
            continue
        spectra_g[row] = waveform.spectrum_g
        for name, column in columns.items():
            column[row] = waveform.measures[name]
        notes[row] = "; ".join(note for note in (notes[row], *waveform.notes) if note)
    return replace(chosen, table=chosen.table.assign(**columns, notes=notes), spectra_g=spectra_g)


def _factors(chosen: Candidates, fitted: FloatArray, grid: Grid, rule: ScalingRule) -> FloatArray:
    if rule.match:  # matching, and not the factors, will bring the suite up to the rule
        return np.minimum(fitted * aim_of(rule), rule.max_scale or np.inf)
    pga_g = numbers(chosen.table, "pga_g")
    if not (pga_g > 0).all():
        return scaling.lift(chosen.spectra_g, fitted, grid, rule)
    return scaling.lift(chosen.spectra_g, fitted, grid, rule, pga_g)


def _labels(waveform: Measured | None) -> list[str]:
    if waveform is None:
        return []
    return [channel.header.label for channel in waveform.record.horizontals]


def scale(
    chosen: Candidates, waveforms: Sequence[Measured | None], grid: Grid, rule: ScalingRule
) -> Delivery:
    """Fit every record to the target, and lift them together until they meet the rule."""
    fitted = scaling.fit(chosen.spectra_g, grid)
    factors = _factors(chosen, fitted, grid, rule)
    scaled_g = chosen.spectra_g * factors[:, None]

    columns = {
        "record_id": texts(chosen.table, "record_id"),
        "scale_factor": factors,
        "fitted_factor": fitted,
        "misfit_ln": scaling.misfits_ln(scaled_g, grid),
    }
    powers = scaling_powers()
    for name in _SCALED_MEASURES:
        columns[name] = numbers(chosen.table, name)
        columns[f"scaled_{name}"] = columns[name] * factors ** powers[name]
    for name in _COPIED_NUMBERS + _DURATIONS:
        columns[name] = numbers(chosen.table, name)
    for name in _COPIED_TEXT:
        columns[name] = texts(chosen.table, name)
    table = pd.DataFrame(columns).assign(notes=record_notes(chosen.table, factors, rule))

    channel_spectra_g = []
    for waveform, factor in zip(waveforms, factors, strict=True):
        unscaled_g = waveform.channel_spectra_g if waveform else np.empty(0)
        channel_spectra_g.append(unscaled_g * factor)
    labels = [_labels(waveform) for waveform in waveforms]
    return Delivery(table, scaled_g, channel_spectra_g, labels)


def _with_failures(notes: str, match: Match) -> str:
    if match.matched:
        return notes
    failures = f"NOT matched: {', '.join(match.failures)}"
    return f"{failures}; {notes}" if notes else failures


def with_matches(
    scaled: Delivery, outcomes: Sequence[MeasuredMatch], grid: Grid, rule: ScalingRule
) -> Delivery:
    """Matched records in place of the scaled ones, raised together until they meet the rule."""
    matches = [outcome.match for outcome in outcomes]
    waveforms = [outcome.measured for outcome in outcomes]
    measures = pd.DataFrame([waveform.measures for waveform in waveforms])
    matched_g = np.array([waveform.spectrum_g for waveform in waveforms])
    uncapped = replace(rule, max_scale=None)
    unit_factors = np.ones(len(matches))
    lift = scaling.lift(matched_g, unit_factors, grid, uncapped, numbers(measures, "pga_g"))[0]

    table = scaled.table.copy()
    table["misfit_ln"] = scaling.misfits_ln(lift * matched_g, grid)
    powers = scaling_powers()
    for name in _SCALED_MEASURES:
        table[f"scaled_{name}"] = numbers(measures, name) * lift ** powers[name]
    for name in _DURATIONS:
        table[name] = numbers(measures, name)
    table["matched"] = ["yes" if match.matched else "no" for match in matches]
    for name in _MATCH_FIGURES:
        table[name] = [getattr(match, name) for match in matches]
    noted = zip(table["notes"], matches, strict=True)
    table["notes"] = [_with_failures(notes, match) for notes, match in noted]

    notes = []
    if lift > 1:
        notes.append(f"The matched records were raised by {lift - 1:.1%} to meet the rule.")
    return Delivery(
        table,
        spectra_g=lift * matched_g,
        channel_spectra_g=[lift * waveform.channel_spectra_g for waveform in waveforms],
        labels=[_labels(waveform) for waveform in waveforms],
        matches=[raised(match, lift) for match in matches],
        notes=notes,
    )


def with_directions(delivery: Delivery, grid: Grid) -> tuple[pd.DataFrame, float | None]:
    """The table with every pair's channels for X and Y; and the imbalance, if all are pairs."""
    row_count = len(delivery.table)
    x_channels = np.full(row_count, "", dtype=object)
    y_channels = np.full(row_count, "", dtype=object)
    pair_rows = [row for row in range(row_count) if len(delivery.labels[row]) == 2]
    imbalance = None
    if pair_rows:
        pairs_g = [delivery.channel_spectra_g[row][:, grid.in_range] for row in pair_rows]
        are_turned, imbalance = balanced(np.array(pairs_g))
        for row, is_turned in zip(pair_rows, are_turned, strict=True):
            first, second = delivery.labels[row]
            x_channels[row] = second if is_turned else first
            y_channels[row] = first if is_turned else second
    if len(pair_rows) < row_count:
        imbalance = None
    return delivery.table.assign(x_channel=x_channels, y_channel=y_channels), imbalance
