"""Which candidates are fit for a suite, within the user's limits. Each removal is counted."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pipeline.design.rule import ScalingRule
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import Candidates
from pipeline.errors import InputError
from pipeline.tables.columns import numbers, texts, unfit_rows
from pipeline.units import FloatArray, Mask

DISTANCES = {"rjb_km": "Rjb", "rrup_km": "Rrup", "rhypo_km": "Rhypo", "repi_km": "Repi"}
KEPT = "is_kept"  # a column of the candidates' table


def _named(table: Any, names: Sequence[str], flag: str, columns: Sequence[str]) -> Mask:
    """The rows that are named. One name may list several, and a bare number may be an RSN."""
    spelt = [np.char.lower(texts(table, column).astype(str)) for column in columns]

    def rows_of(name: str) -> Mask:
        name = name.strip().lower()
        rows = (own == each for own in spelt for each in (name, f"rsn{name}"))
        return next((each for each in rows if name and each.any()), np.zeros(len(table), bool))

    found = np.zeros(len(table), dtype=bool)
    for text in names:
        for name in [text] if rows_of(text).any() else filter(str.strip, text.split(",")):
            if not rows_of(name).any():
                example = texts(table, "record_id")[0]
                raise InputError(f"{flag}: no record is named {name}; ids are like {example}")
            found |= rows_of(name)
    return found


def _distances_km(table: Any) -> tuple[FloatArray, str]:
    distances_km, used = np.full(len(table), np.nan), []
    for column, name in DISTANCES.items():
        if (rows := np.isnan(distances_km) & ~np.isnan(numbers(table, column))).any():
            distances_km[rows] = numbers(table, column)[rows]
            used.append(name)
    return distances_km, ", else ".join(used) or "distance"


def _outside_limits(table: Any, rule: ScalingRule) -> Iterator[tuple[Mask, str]]:
    for limit, values, name, unit in (
        (rule.magnitude_range, numbers(table, "magnitude"), "magnitude", ""),
        (rule.distance_range_km, *_distances_km(table), " km"),
        (rule.vs30_range_m_s, numbers(table, "vs30_m_s"), "Vs30", " m/s"),
    ):
        if limit:
            low, high = limit
            yield (values < low) | (values > high), f"{name} outside {low:g} to {high:g}{unit}"
            yield np.isnan(values), f"no known {name} to hold to its limits"


def _unfit(
    found: Candidates, grid: Grid, include: Sequence[str], vertical: bool
) -> Iterator[tuple[Mask, str]]:
    table = found.table
    for kind, rows in unfit_rows(table, [*include, "vertical"] if vertical else include).items():
        yield rows, f"{kind} records (--include {kind} keeps them)"
    if vertical:
        yield texts(table, "orientation") != "vertical", "horizontals, as the target is vertical"
    needed = grid.in_range | np.isclose(grid.periods_s, grid.condition_s or 0, rtol=1e-5)
    yield ~(found.spectra_g[:, needed].min(axis=1) > 0), "no spectrum over the whole range"
    if grid.pga_g and (known := numbers(table, "pga_g") > 0).any():
        yield ~known, "no PGA, which the rule checks"


def apply_limits(
    found: Candidates, grid: Grid, rule: ScalingRule, include: Sequence[str], vertical: bool
) -> None:
    """Records to keep pass the user's limits, but not those of what is fit for a suite."""
    table, left = found.table, np.ones(len(found.table), dtype=bool)

    def remove(rows: Mask, why: str) -> None:
        if (lost := rows & kept).any():
            raise InputError(f"{texts(table, 'record_id')[lost][0]} cannot be kept: {why}")
        if (rows & left).any():
            found.notes.append(f"{(rows & left).sum()} left out: {why}")
            left[rows] = False

    if len(table):
        kept = _named(table, rule.keep, "--keep", ["record_id"])
        by = ["record_id", "event_id", "event_name", "station"]
        excluded = _named(table, rule.exclude, "--exclude", by)
        for rows, why in (*_unfit(found, grid, include, vertical), (excluded, "excluded by name")):
            remove(rows, why)
        for rows, why in _outside_limits(table, rule):
            remove(rows & ~kept, why)
        paired = texts(table, "component") != "as-recorded"
        enough = 1 if rule.code or found.settings.component == "srss" else rule.select or np.inf
        if found.settings.component != "as-recorded" and (paired & left).sum() >= enough:
            remove(~paired & ~kept, "single channels, as there are pairs to select from")
        found.table = table.assign(**{KEPT: kept})
    if not left.any():
        causes = [*map(str, found.refused[:3]), *found.notes] or ["no records were found"]
        raise InputError(f"no record can be used ({'; '.join(causes)})")
    found.keep(np.flatnonzero(left))
