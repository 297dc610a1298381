"""What a suite must meet, and the records that are offered for it."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import pandas as pd

from pipeline.batch.references.record_ref import READING_SETTINGS
from pipeline.batch.result import Spectra
from pipeline.batch.spectra import RunOptions
from pipeline.design import scaling
from pipeline.design.rule import ScalingRule, for_component
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import Candidates, find_candidates, with_pulse_columns
from pipeline.design.targets.target import Target, traits_of
from pipeline.errors import InputError, warn
from pipeline.measures.catalogue import measure_of_column
from pipeline.measures.measure import Measure
from pipeline.reading.headers import Findings
from pipeline.reading.inputs import Given, Inputs, StationMetadata, listing_of, sort_inputs
from pipeline.settings import Settings, for_psa_alone, optional_measures
from pipeline.tables.columns import PULSE_PERIOD

Offered: TypeAlias = Given | Spectra | pd.DataFrame
SortedOffer: TypeAlias = Inputs | Spectra | pd.DataFrame

# What a report says of a record's earthquake, where the metadata has it.
EARTHQUAKE_TEXTS = ("event_name", "year")


@dataclass(frozen=True)
class Task:
    """What the suite must meet, and how its records are measured for that."""

    target: Target
    rule: ScalingRule
    grid: Grid
    settings: Settings
    vertical: "Task | None" = None  # what the records' verticals must meet
    measures: tuple[Measure, ...] = ()  # further ones, of the chosen records alone


def _rule_for_one_ordinate(target: Target, rule: ScalingRule) -> ScalingRule:
    if rule.code or rule.match:
        raise InputError("one level of Sa is no spectrum, so --rule and --match need a --target")
    return replace(rule, range_s=(target.periods_s[0], target.periods_s[-1]))


def task_of(target: Target, rule: ScalingRule, settings: Settings) -> Task:
    if traits_of(target).is_one_ordinate:
        rule = _rule_for_one_ordinate(target, rule)
    if traits_of(target).vertical and (rule.pulse_share is not None or rule.directions == "fault"):
        raise InputError("pulses and directions are of horizontals, and the target is vertical")
    grid = scaling.make_grid(target, rule)
    measures = tuple(optional_measures(settings))
    settings = replace(
        for_psa_alone(settings), periods_s=grid.periods_s.tolist(), dampings=(target.damping,)
    )
    if traits_of(target).vertical:
        settings = replace(settings, component="as-recorded")
    return Task(target, rule, grid, settings, measures=measures)


def sorted_offer(paths: Offered, inventory: StationMetadata | None, task: Task) -> SortedOffer:
    if isinstance(paths, Spectra | pd.DataFrame):
        return paths
    return sort_inputs(paths, inventory, task.settings.units)


def station_xml_of(inventory: StationMetadata | None) -> Findings:
    if inventory is None:
        return Findings()
    return Findings(station_xml=[listing_of(inventory)])


def _warn_of_unused_settings(task: Task, candidates: Candidates) -> None:
    """A table's records are read, corrected and combined as they were when it was made."""
    default = Settings()
    used = candidates.settings
    unused = [
        name
        for name in READING_SETTINGS
        if getattr(task.settings, name) not in (getattr(default, name), getattr(used, name))
    ]
    if unused:
        warn(
            f"a table keeps the settings that it was made with, so these are not used: "
            f"{', '.join(unused)}; give them to 'shakespec spectra'"
        )
    if task.rule.component not in ("", used.component) and not traits_of(task.target).vertical:
        warn(f"the records' spectra are {used.component}, and not the rule's {task.rule.component}")


def candidates_for(offer: SortedOffer, task: Task, options: RunOptions) -> tuple[Candidates, Task]:
    """All the records offered; and the task, now with the component that they are measured in."""
    coarse_periods_s = scaling.coarse_periods_s(task.grid)
    settings = task.settings
    if task.rule.select and (task.rule.pulse_share is not None or task.rule.match):
        settings = replace(settings, measures=("pulse",))
    options = replace(options, carried_numbers=(PULSE_PERIOD,))
    candidates = find_candidates(offer, settings, task.rule.component, coarse_periods_s, options)
    candidates = with_pulse_columns(
        replace(candidates, settings=replace(candidates.settings, measures=()))
    )
    _warn_of_unused_settings(task, candidates)
    if task.vertical and candidates.settings.component == "as-recorded":
        raise InputError("verticals are delivered with their pairs, so not with as-recorded")
    rule = for_component(task.rule, candidates.settings.component)
    in_table = filter(None, map(measure_of_column, map(str, candidates.table.columns)))
    by_name = {measure.name: measure for measure in (*task.measures, *in_table) if measure.optional}
    return candidates, replace(
        task, rule=rule, settings=candidates.settings, measures=tuple(by_name.values())
    )
