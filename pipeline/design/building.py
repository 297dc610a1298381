"""From records and a target to a suite, in five steps: choose, load, scale, match, check."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.arguments import true_or_false, whole_number
from pipeline.batch.references.record_ref import READING_SETTINGS
from pipeline.batch.result import Spectra
from pipeline.batch.spectra import RunOptions
from pipeline.design import scaling
from pipeline.design.checks import checks_of
from pipeline.design.delivery import Delivery, remeasured, scale, with_directions, with_matches
from pipeline.design.loading import Loaded, load_chosen
from pipeline.design.matching.records import check_matchable
from pipeline.design.remarks import remarks
from pipeline.design.rule import ScalingRule, as_rule, for_component
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import Candidates, find_candidates
from pipeline.design.selection.choosing import choose
from pipeline.design.selection.limits import within_limits
from pipeline.design.suite import Suite
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import Target, traits_of
from pipeline.design.waveforms import Seed, made_ready, matcher, run_all
from pipeline.errors import InputError, noting_warnings, warn
from pipeline.files import PathLike
from pipeline.progress import Progress, as_progress, quiet
from pipeline.reading.headers import Findings
from pipeline.reading.inputs import Given, Inputs, StationMetadata, listing_of, sort_inputs
from pipeline.records import Record
from pipeline.settings import Settings, with_units
from pipeline.tables.metadata import MetadataSource


@dataclass(frozen=True)
class _Task:
    """What the suite must meet, and how its records are measured for that."""

    target: Target
    rule: ScalingRule
    grid: Grid
    settings: Settings


def design_suite(
    paths: Given | Spectra | pd.DataFrame,
    target: Target | PathLike,
    rule: ScalingRule,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    metadata: MetadataSource | None = None,
    include: Sequence[str] = (),
    trim: bool = False,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Suite:
    """Select and scale records to a target. Nothing here declares a design compliant.

    One factor serves all of a record's components. A chosen record that cannot be read again, or
    that is no longer the one that its row was measured on, raises `InputError`.

    paths: records, as for `compute_spectra`; or one table of spectra, as a path or as `Spectra`.
        A flatfile or a data frame gives factors, but no waveforms.
    target: a `Target`, the path of one, or a code's spectrum such as "ec8:ag=0.2,ground=B".
    rule: how the records are selected and scaled, and whether they are matched.
    settings: how the records are read and corrected. The periods, the damping and the kind are not
        used, for those follow from the target and the rule.
    inventory, units, metadata, jobs, progress: as for `compute_spectra`.
    include: admits "bad", "matched", "borehole", "structural", "seabed" or "vertical" records.
    trim: cuts the records' quiet ends before they are scaled.

    >>> import shakespec
    >>> target = shakespec.asce7_target(sds_g=1.0, sd1_g=0.6, tl_s=8)
    >>> suite = design_suite(shakespec.example_record(), target, ScalingRule(period_s=1.0))
    >>> "scale factor above 4" in suite.table["notes"][0]
    True
    """
    task = _task(as_target(target), as_rule(rule), with_units(settings, units))
    jobs = whole_number("jobs", jobs)
    trim = true_or_false("trim", trim)
    options = RunOptions(metadata=metadata, jobs=jobs, progress=as_progress(progress))
    inputs = _sorted(paths, inventory, task.settings)

    with noting_warnings() as doubts:
        chosen, task = _choose(inputs, task, _kinds(include), options)
        loaded = load_chosen(chosen, _station_xml(inventory))
    if task.rule.match:
        _check_can_match(loaded, task)

    waveforms = made_ready(loaded.records, task.settings, trim, jobs, options.progress)
    records = [waveform.record if waveform else None for waveform in waveforms]
    chosen = remeasured(chosen, waveforms)
    delivery = scale(chosen, waveforms, task.grid, task.rule)
    if task.rule.match:
        delivery = _match(delivery, records, task, options)

    suite = _check(delivery, chosen, replace(loaded, records=records), task)
    for message in suite.warnings:
        warn(message)
    return replace(suite, warnings=[*doubts, *suite.warnings])


def _task(target: Target, rule: ScalingRule, settings: Settings) -> _Task:
    grid = scaling.make_grid(target, rule)
    settings = replace(
        settings, periods_s=grid.periods_s.tolist(), dampings=(target.damping,), kind="psa"
    )
    if traits_of(target).vertical:
        settings = replace(settings, component="as-recorded")
    return _Task(target, rule, grid, settings)


def _sorted(
    paths: Given | Spectra | pd.DataFrame, inventory: StationMetadata | None, settings: Settings
) -> Inputs | Spectra | pd.DataFrame:
    if isinstance(paths, Spectra | pd.DataFrame):
        return paths
    return sort_inputs(paths, inventory, settings.units)


def _kinds(include: Sequence[str] | None) -> Sequence[str]:
    if include is None:
        return ()
    if isinstance(include, str):
        return (include,)
    if not isinstance(include, Collection):
        raise InputError(f"include lists kinds of record, such as ['bad'], not {include!r}")
    return tuple(include)


def _station_xml(inventory: StationMetadata | None) -> Findings:
    if inventory is None:
        return Findings()
    return Findings(station_xml=[listing_of(inventory)])


def _choose(
    inputs: Inputs | Spectra | pd.DataFrame,
    task: _Task,
    include: Sequence[str],
    options: RunOptions,
) -> tuple[Candidates, _Task]:
    """The chosen rows; and the task, now with the component that they are measured in."""
    coarse_periods_s = scaling.coarse_periods_s(task.grid)
    candidates = find_candidates(
        inputs, task.settings, task.rule.component, coarse_periods_s, options
    )
    _warn_of_unused_settings(task.settings, candidates)
    rule = for_component(task.rule, candidates.settings.component)
    is_vertical = traits_of(task.target).vertical
    candidates = within_limits(candidates, task.grid, rule, include, is_vertical)
    chosen = choose(candidates, task.target, task.grid, rule)
    return chosen, replace(task, rule=rule, settings=candidates.settings)


def _warn_of_unused_settings(asked: Settings, candidates: Candidates) -> None:
    """A table's records are read and corrected as they were when it was made."""
    default = Settings()
    unused = [
        name
        for name in READING_SETTINGS
        if getattr(asked, name) not in (getattr(default, name), getattr(candidates.settings, name))
    ]
    if unused:
        warn(
            f"a table keeps the settings that it was made with, so these are not used: "
            f"{', '.join(unused)}; give them to 'shakespec spectra'"
        )


def _check_can_match(loaded: Loaded, task: _Task) -> None:
    if not all(loaded.records):
        raise InputError("matching needs the records' waveforms, and the table's are not at hand")
    check_matchable(task.settings.component)


def _match(
    scaled: Delivery, records: Sequence[Record | None], task: _Task, options: RunOptions
) -> Delivery:
    with_factors = zip(records, scaled.table["scale_factor"], strict=True)
    seeds = [Seed(record, factor) for record, factor in with_factors if record]
    match_one = matcher(task.target, task.rule, task.settings)
    outcomes = run_all(match_one, seeds, "Matching records", options.jobs, options.progress)
    return with_matches(scaled, outcomes, task.grid, task.rule)


def _check(delivery: Delivery, chosen: Candidates, loaded: Loaded, task: _Task) -> Suite:
    """The suite, with the code's checks and the warnings for whoever signs it."""
    table, imbalance = with_directions(delivery, task.grid)
    checks = checks_of(task.rule, task.target, table, delivery.spectra_g, task.grid, imbalance)

    rule = task.rule
    if rule.select:
        rule = replace(rule, select=len(table))  # a code's usual count gives way to a small pool
    input_paths = set(loaded.input_paths)
    if isinstance(chosen.origin, os.PathLike):
        input_paths.add(os.path.realpath(chosen.origin))
    suite = Suite(
        table=table,
        target=task.target,
        rule=rule,
        settings=task.settings,
        unscaled_g=chosen.spectra_g,
        records=loaded.records,
        warnings=[],
        refused=[*chosen.refused, *loaded.refused],
        checksums=chosen.checksums | loaded.checksums,
        passed_over=chosen.passed_over,
        checks=pd.DataFrame(checks.rows, columns=["check", "required", "value", "met"]),
        unchecked=checks.unchecked,
        matches=list(delivery.matches),
        _matched_g=delivery.spectra_g if delivery.matches else None,
        _grid=task.grid,
        _inputs=input_paths,
    )
    warnings = [*checks.missed(), *chosen.notes, *delivery.notes, *remarks(suite, task.grid)]
    return replace(suite, warnings=warnings)
