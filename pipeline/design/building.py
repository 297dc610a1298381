"""From records and a target to a suite: choose, read, scale, match, check."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.checks import checks_of
from pipeline.design.directions import balanced
from pipeline.design.matching.records import Match, check_matchable, raised
from pipeline.design.remarks import record_notes, remarks
from pipeline.design.rule import ScalingRule, aim_of, for_component
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import Candidates, find_candidates, load_chosen
from pipeline.design.selection.choosing import choose
from pipeline.design.selection.limits import apply_limits
from pipeline.design.suite import Suite
from pipeline.design.targets.target import Target, traits_of
from pipeline.design.waveforms import Measured, all_matched, made_ready
from pipeline.errors import InputError, noting_warnings, warn
from pipeline.files import PathLike
from pipeline.progress import Progress, quiet
from pipeline.reading.inputs import Given, StationMetadata, sort_inputs
from pipeline.settings import Settings, with_units
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray

_COPIED_TEXT = ("event_id", "station", "component", "source", "quality", "flags", "provenance")
_COPIED_NUMBERS = (
    *("magnitude", "rhypo_km", "rjb_km", "rrup_km", "vs30_m_s"),
    *("lowest_usable_hz", "d5_75_s", "d5_95_s"),
)
# Measures that change with scaling, and the power of the factor by which they do.
_SCALED = {"pga_g": 1, "pgv_cm_s": 1, "pgd_cm": 1, "arias_m_s": 2}
_MATCH_FIGURES = ("rms_misfit", "worst_misfit", "correlation", "duration_ratio")


def _take_own_measures(found: Candidates, ready: Sequence[Measured | None]) -> None:
    """A record's own spectrum and peaks replace those that a table gave for it."""
    table = found.table
    for name in (*_SCALED, "d5_75_s", "d5_95_s"):
        given = zip(ready, numbers(table, name), strict=True)
        table[name] = [own.measures[name] if own else value for own, value in given]
    notes = texts(table, "notes")
    for index, own in enumerate(ready):
        if own:
            found.spectra_g[index] = own.spectrum_g
            notes[index] = "; ".join(filter(None, [notes[index], *own.notes]))
    table["notes"] = notes


def _scaled_columns(found: Candidates, grid: Grid, rule: ScalingRule) -> dict[str, Any]:
    table, fitted = found.table, scaling.fit(found.spectra_g, grid)
    pga_g = numbers(table, "pga_g")
    factors = (
        np.minimum(fitted * aim_of(rule), rule.max_scale or np.inf)
        if rule.match
        else scaling.lift(found.spectra_g, fitted, grid, rule, pga_g if (pga_g > 0).all() else None)
    )
    columns = {"record_id": texts(table, "record_id"), "scale_factor": factors}
    columns["fitted_factor"] = fitted
    columns["misfit_ln"] = scaling.misfits_ln(found.spectra_g * factors[:, None], grid)
    for name, power in _SCALED.items():
        columns[name] = numbers(table, name)
        columns[f"scaled_{name}"] = columns[name] * factors**power
    columns |= {name: numbers(table, name) for name in _COPIED_NUMBERS}
    columns |= {name: texts(table, name) for name in _COPIED_TEXT}
    return columns | {"notes": record_notes(table, factors, rule)}


def _with_failures(notes: str, match: Match) -> str:
    if match.matched:
        return notes
    return "; ".join(filter(None, [f"NOT matched: {', '.join(match.failures)}", notes]))


def _lifted_matches(
    outcomes: list[tuple[Match, Measured]], columns: dict[str, Any], grid: Grid, rule: ScalingRule
) -> tuple[list[Match], FloatArray, float]:
    """Raise matched records together until they meet the rule, and put them in the columns."""
    matches = [match for match, _ in outcomes]
    measures = pd.DataFrame([measured.measures for _, measured in outcomes])
    spectra_g = np.array([measured.spectrum_g for _, measured in outcomes])
    uncapped, pga_g = replace(rule, max_scale=None), numbers(measures, "pga_g")
    lift = scaling.lift(spectra_g, np.ones(len(matches)), grid, uncapped, pga_g)[0]
    columns["misfit_ln"] = scaling.misfits_ln(lift * spectra_g, grid)
    for name, power in _SCALED.items():
        columns[f"scaled_{name}"] = numbers(measures, name) * lift**power
    columns |= {name: numbers(measures, name) for name in ("d5_75_s", "d5_95_s")}
    columns["matched"] = ["yes" if match.matched else "no" for match in matches]
    columns |= {name: [getattr(match, name) for match in matches] for name in _MATCH_FIGURES}
    columns["notes"] = list(map(_with_failures, columns["notes"], matches))
    return [raised(match, lift) for match in matches], lift * spectra_g, lift


def _assign_directions(
    ready: Sequence[Measured | None], factors: Any, columns: dict[str, Any], grid: Grid
) -> float | None:
    """Name each pair's channels for X and Y, and give the imbalance that is left."""
    columns["x_channel"], columns["y_channel"] = np.full((2, len(ready)), "", dtype=object)
    pairs = {index: own for index, own in enumerate(ready) if own and len(own.each_g) == 2}
    if not pairs:
        return None
    spectra_g = [own.each_g[:, grid.in_range] * factors[index] for index, own in pairs.items()]
    turned, imbalance = balanced(np.array(spectra_g))
    for (index, own), is_turned in zip(pairs.items(), turned, strict=True):
        labels = [channel.header.label for channel in own.record.horizontals]
        columns["x_channel"][index], columns["y_channel"][index] = labels[:: -1 if is_turned else 1]
    return imbalance if len(pairs) == len(ready) else None


def _settings_for(target: Target, grid: Grid, settings: Settings) -> Settings:
    return replace(
        settings,
        periods_s=grid.periods_s.tolist(),
        dampings=(target.damping,),
        kind="psa",
        component="as-recorded" if traits_of(target).vertical else settings.component,
    )


def design_suite(
    paths: Given,
    target: Target,
    rule: ScalingRule,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    metadata: PathLike | None = None,
    include: Sequence[str] = (),
    trim: bool = False,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Suite:
    """Select and scale records, given as files or as one table of spectra, to a target.

    Streams and `Record`s are taken too, with `inventory` and `units` as for `compute_spectra`.
    One factor serves all of a record's components. Of `settings`, the periods, damping and kind
    are not used: those follow from the target and the rule. `include` admits "bad", "matched",
    "borehole", "structural", "seabed" or "vertical" records. `trim` cuts their quiet ends before
    they are scaled. Nothing here declares a design compliant.

    >>> import shakespec
    >>> target = shakespec.asce7_target(sds_g=1.0, sd1_g=0.6, tl_s=8)
    >>> suite = design_suite(shakespec.example_record(), target, ScalingRule(period_s=1.0))
    >>> "scale factor above 4" in suite.table["notes"][0]
    True
    """
    grid = scaling.make_grid(target, rule)
    settings = _settings_for(target, grid, with_units(settings, units))
    given = sort_inputs(paths, inventory, settings.units)
    with noting_warnings() as doubts:
        coarse_s = scaling.coarse_periods_s(grid)
        found = find_candidates(
            given,
            settings,
            rule.component,
            coarse_s,
            metadata=metadata,
            jobs=jobs,
            progress=progress,
        )
        settings, rule = found.settings, for_component(rule, found.settings.component)
        apply_limits(found, grid, rule, include, traits_of(target).vertical)
        choose(found, target, grid, rule)
        records, inputs = load_chosen(found)
    if rule.match and not all(records):
        raise InputError("matching needs the records' waveforms, and the table's are not at hand")
    if rule.match:
        check_matchable(settings.component)
    ready = made_ready(records, settings, trim, jobs, progress)
    records = [own.record if own else None for own in ready]
    _take_own_measures(found, ready)
    columns = _scaled_columns(found, grid, rule)
    factors = columns["scale_factor"]
    matches: list[Match] = []
    scaled_g = found.spectra_g * factors[:, None]
    if rule.match:
        seeds = list(zip(filter(None, records), factors, strict=True))
        outcomes = all_matched(seeds, target, rule, settings, jobs, progress)
        matches, scaled_g, lift = _lifted_matches(outcomes, columns, grid, rule)
        ready, factors = [own for _, own in outcomes], np.ones(len(ready))
        if lift > 1:
            found.notes.append(
                f"The matched records were raised by {lift - 1:.1%} to meet the rule."
            )
    imbalance = _assign_directions(ready, factors, columns, grid)
    table = pd.DataFrame(columns)
    checks = checks_of(rule, target, table, scaled_g, grid, imbalance)
    suite = Suite(
        table=table,
        target=target,
        rule=replace(rule, select=rule.select and len(table)),
        settings=settings,
        unscaled_g=found.spectra_g,
        records=records,
        warnings=[],
        refused=found.refused,
        checksums=found.checksums,
        passed_over=found.passed_over,
        checks=pd.DataFrame(checks.rows, columns=["check", "required", "value", "met"]),
        unchecked=checks.unchecked,
        matches=matches,
        _matched_g=scaled_g if rule.match else None,
        _grid=grid,
        _inputs=inputs | set(map(os.path.realpath, given.paths)),
    )
    suite.warnings.extend([*checks.missed(), *found.notes, *remarks(suite, grid)])
    for message in suite.warnings:
        warn(message)
    suite.warnings[:0] = doubts
    return suite
