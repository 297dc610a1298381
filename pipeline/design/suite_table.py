"""The table of a suite, `suite.csv`: a row for each record as it is delivered."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from obspy import UTCDateTime

from pipeline.design import scaling
from pipeline.design.delivery import DURATIONS, SCALED_MEASURES, Delivery
from pipeline.design.directions import balanced, fault_normal_place
from pipeline.design.matching.records import Match
from pipeline.design.record_notes import record_notes
from pipeline.design.targets.target import traits_of
from pipeline.design.task import Task
from pipeline.design.waveforms import Measured
from pipeline.measures.catalogue import scaling_powers
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray

# The columns that come from the candidates' table, in their order.
_COPIED_NUMBERS = ("magnitude", "rhypo_km", "rjb_km", "rrup_km", "vs30_m_s", "lowest_usable_hz")
_COPIED_TEXT = ("event_id", "station", "component", "source", "quality", "flags", "provenance")
MATCH_FIGURES = ("rms_misfit", "worst_misfit", "correlation", "duration_ratio")
LIKENESS_FIGURES = ("velocity_correlation", "displacement_correlation", "displacement_growth")
_DATE_AFTER_NAME = re.compile(r"\s+\d+/\s?\d+/\s?\d+.*")  # as in "Northridge-01 1/17/1994"
# A year by itself, as in that name; or at the start of a date, as in "20000106T0430Z".
_YEAR = re.compile(r"(?<!\d)(19[3-9]\d|20\d\d)(?:\d{4}T|(?!\d))")
_SHORT_DATE = re.compile(r"\b\d\d?/\s?\d\d?/(\d\d)\b")
_FIRST_SHORT_YEAR = 33  # the first strong-motion records are of 1933


def _year_in(event: str) -> float:
    """The year in an earthquake's name or id. A bare number is a catalogue's, and no year."""
    year = _YEAR.search(event)
    if year and not event.isdigit():
        return float(year[1])
    short_date = _SHORT_DATE.search(event)
    if not short_date:
        return np.nan
    century = 1900 if int(short_date[1]) >= _FIRST_SHORT_YEAR else 2000
    return century + float(short_date[1])


def _earthquake(waveform: Measured | None, event_id: str) -> tuple[str, float]:
    """Its name and year, as far as the record's header or the table's id gives them."""
    header = waveform.record.header if waveform else None
    event = (header.event.id if header else "") or event_id
    year = _year_in(event)
    if header and header.start_s and np.isnan(year):
        year = UTCDateTime(header.start_s).year
    return _DATE_AFTER_NAME.sub("", event), year


def _earthquakes(delivery: Delivery) -> dict[str, object]:
    """Columns of the earthquakes' names and years. What the table states comes first."""
    table = delivery.chosen.table
    rows = zip(delivery.waveforms, texts(table, "event_id"), strict=True)
    names, years = zip(
        *(_earthquake(waveform, event_id) for waveform, event_id in rows), strict=True
    )
    stated_names = texts(table, "event_name")
    stated_years = pd.to_numeric(pd.Series(texts(table, "year")), errors="coerce").to_numpy()
    return {
        "event_name": np.where(stated_names == "", names, stated_names),
        "year": np.where(np.isnan(stated_years), years, stated_years),
    }


def earlier_factors(delivery: Delivery) -> FloatArray:
    """Those by which an earlier suite had scaled the records that were read; else 1."""
    return np.array(
        [
            (waveform and waveform.record.header.scale_factor) or 1.0
            for waveform in delivery.waveforms
        ]
    )


def _with_failures(notes: str, match: Match) -> str:
    if match.matched:
        return notes
    failures = f"NOT matched: {', '.join(match.failures)}"
    return f"{failures}; {notes}" if notes else failures


def _with_matches(table: pd.DataFrame, delivery: Delivery) -> pd.DataFrame:
    """The table with the measures of the matched records, and with their figures."""
    matches = [outcome.match for outcome in delivery.outcomes]
    measures = pd.DataFrame([outcome.measured.measures for outcome in delivery.outcomes])
    table = table.copy()
    powers = scaling_powers()
    for name in SCALED_MEASURES:
        table[f"scaled_{name}"] = numbers(measures, name) * delivery.common_raise ** powers[name]
    for name in DURATIONS:
        table[name] = numbers(measures, name)
    table["matched"] = ["yes" if match.matched else "no" for match in matches]
    for name in MATCH_FIGURES:
        table[name] = [getattr(match, name) for match in matches]
    noted = zip(table["notes"], matches, strict=True)
    table["notes"] = [_with_failures(notes, match) for notes, match in noted]
    return table


def horizontal_labels(waveform: Measured | None) -> list[str]:
    if waveform is None:
        return []
    return [channel.header.label for channel in waveform.record.horizontals]


def assigned_directions(delivery: Delivery, task: Task) -> list[tuple[str, str]]:
    """Each row's labels for X and Y; empty for a row that is no pair of waveforms."""
    directions = [("", "")] * len(delivery.waveforms)
    pair_rows = []
    pairs_g = []
    is_held = []
    for row, waveform in enumerate(delivery.final_waveforms):
        labels = horizontal_labels(waveform)
        if waveform is None or len(labels) != 2:
            continue
        normal_place = fault_normal_place(labels)
        order = [1, 0] if normal_place == 1 else [0, 1]
        directions[row] = (labels[order[0]], labels[order[1]])
        pair_rows.append(row)
        in_range_g = waveform.channel_spectra_g[order][:, task.grid.in_range]
        pairs_g.append(delivery.multipliers[row] * in_range_g)
        is_held.append(normal_place is not None or task.rule.directions == "fixed")
    if pair_rows:
        are_turned, _ = balanced(np.array(pairs_g), np.array(is_held))
        for row in np.array(pair_rows)[are_turned]:
            directions[row] = directions[row][::-1]
    return directions


def suite_table(delivery: Delivery, task: Task, directions: list[tuple[str, str]]) -> pd.DataFrame:
    """`directions` holds each row's labels for X and Y."""
    chosen = delivery.chosen.table
    factors = delivery.factors
    columns = {
        "record_id": texts(chosen, "record_id"),
        "scale_factor": factors,
        "fitted_factor": delivery.fitted,
        "misfit_ln": scaling.misfits_ln(delivery.spectra_g, task.grid),
    }
    powers = scaling_powers()
    for name in SCALED_MEASURES:
        columns[name] = numbers(chosen, name)
        columns[f"scaled_{name}"] = columns[name] * factors ** powers[name]
    for name in _COPIED_NUMBERS + DURATIONS:
        columns[name] = numbers(chosen, name)
    for name in _COPIED_TEXT:
        columns[name] = texts(chosen, name)
    earlier = earlier_factors(delivery)
    table = pd.DataFrame(columns).assign(notes=record_notes(delivery, earlier, task))
    if delivery.outcomes:
        table = _with_matches(table, delivery)
    x_channels, y_channels = zip(*directions, strict=True)
    table = table.assign(
        x_channel=np.array(x_channels, dtype=object),
        y_channel=np.array(y_channels, dtype=object),
        total_scale_factor=earlier * factors * delivery.common_raise,
        **_earthquakes(delivery),
        mechanism=texts(chosen, "mechanism"),
        station_name=texts(chosen, "station_name"),
        repi_km=numbers(chosen, "repi_km"),
        strike_deg=numbers(chosen, "strike_deg"),
        pulse=texts(chosen, "pulse"),
        pulse_period_s=numbers(chosen, "pulse_period_s"),
        pulse_azimuth_deg=numbers(chosen, "pulse_azimuth_deg"),
        pulse_basis=texts(chosen, "pulse_basis"),
    )
    if delivery.outcomes:
        for name in LIKENESS_FIGURES:
            table[name] = [getattr(outcome.match, name) for outcome in delivery.outcomes]
        table["matched_pulse_period_s"] = delivery.matched_pulse_periods_s
    if traits_of(task.target).is_one_ordinate:
        table["misfit_ln"] = np.nan
    return table


def with_verticals(
    table: pd.DataFrame, verticals: pd.DataFrame, rows: Sequence[int]
) -> pd.DataFrame:
    """The table with columns for its verticals, whose own table has these of its rows."""
    names = ["scale_factor", "total_scale_factor", "scaled_pga_g", "misfit_ln", "matched"]
    names += [*MATCH_FIGURES, *LIKENESS_FIGURES]
    columns = verticals[[name for name in names if name in verticals]].set_axis(list(rows))
    return table.join(columns.add_prefix("vertical_"))
