"""A suite of artificial records: seeds are made, and then matched and checked as any others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.arguments import one_number, whole_number
from pipeline.batch.rows import rows_of
from pipeline.batch.spectra import RunOptions
from pipeline.design.artificial.seeds import (
    LEAST_CYCLES,
    RandomRecords,
    longest_period_s,
    with_phases_of,
)
from pipeline.design.assembling import Background, levelled_suite, with_warnings_given
from pipeline.design.loading import Loaded, load_chosen
from pipeline.design.matching.records import check_matchable
from pipeline.design.rule import ScalingRule, as_matching, as_rule, for_component
from pipeline.design.selection.candidates import Candidates
from pipeline.design.selection.choosing import choose
from pipeline.design.selection.limits import within_limits
from pipeline.design.suite import Making, Suite
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import Target, traits_of
from pipeline.design.task import Offered, Task, candidates_for, sorted_offer, task_of
from pipeline.design.trying import Tried, Workshop, deliver, numbered
from pipeline.design.verticals import with_vertical_task
from pipeline.display import first_few
from pipeline.errors import InputError, noting_warnings
from pipeline.files import PathLike
from pipeline.progress import Progress, as_progress, quiet
from pipeline.reading.headers import Findings
from pipeline.records import Record
from pipeline.settings import Settings, as_settings
from pipeline.tables.columns import psa_at
from pipeline.tables.metadata_sources import MetadataSource

_USUAL_DURATION_S = 60.0  # the least that Japan's Notification 1461 allows
_USUAL_RANGE_S = (0.05, 10.0)
_DURATION_RANGE_S = (2.0, 600.0)
_MOST_RECORDS = 200
_MOST_ATTEMPTS = 3
_LIMITS_ON_CANDIDATES = (
    "keep",
    "exclude",
    "magnitude_range",
    "distance_range_km",
    "vs30_range_m_s",
)


def usual_range_s(target: Target, duration_s: float | None) -> tuple[float, float]:
    """As much of 0.05 to 10 s as the target states, and as such a motion can fit."""
    shortest_s = max(_USUAL_RANGE_S[0], target.periods_s[0])
    stated_to_s = min(target.periods_s[-1], traits_of(target).defined_to_s)
    return shortest_s, min(_USUAL_RANGE_S[1], stated_to_s, (duration_s or _USUAL_DURATION_S) / 5)


def _task(target: Target, rule: ScalingRule, settings: Settings, count: int) -> Task:
    if not 1 <= count <= _MOST_RECORDS:
        raise InputError(f"make from 1 to {_MOST_RECORDS} artificial records, not {count}")
    if rule.directions == "fault" or rule.pulse_share is not None or rule.max_scale:
        raise InputError("artificial motions have no fault, pulse or cap on their factors")
    if traits_of(target).is_one_ordinate:
        raise InputError("artificial motions need a --target; one level of Sa is no spectrum")
    if rule.component and settings.component == Settings.component:
        settings = replace(settings, component=rule.component)
    task = task_of(target, replace(as_matching(rule), select=None), settings)
    check_matchable(task.settings.component)
    return replace(task, rule=for_component(task.rule, task.settings.component))


def _checked_duration_s(duration_s: float | None, usual_s: float | None, task: Task) -> float:
    """Without a duration or a usual one, it is the least that the range allows."""
    least_s = max(_DURATION_RANGE_S[0], LEAST_CYCLES * longest_period_s(task))
    seconds = (usual_s or least_s) if duration_s is None else duration_s
    if not least_s <= seconds <= _DURATION_RANGE_S[1]:
        raise InputError(
            f"for this range the duration is from {least_s:g} to {_DURATION_RANGE_S[1]:g} s, "
            f"not {seconds:g}"
        )
    return seconds


def _delivered(seeds: Sequence[Record], task: Task, workshop: Workshop) -> Tried:
    rows = [next(rows_of(seed, seed.horizontals or seed.channels, task.settings)) for seed in seeds]
    table = pd.DataFrame(rows).assign(record_id=[seed.record_id for seed in seeds], notes="")
    chosen = numbered(Candidates(table, psa_at(table, task.settings.periods_s), task.settings))
    loaded = Loaded(list(seeds))
    return deliver(chosen, loaded, workshop.waveforms(chosen, loaded, task), task, workshop)


def _failed_rows(tried: Tried) -> list[int]:
    has_failed = np.array([not match.matched for match in tried.delivery.matches])
    if tried.verticals:
        has_failed |= [not match.matched for match in tried.verticals.matches]
    return np.flatnonzero(has_failed).tolist()


def _of_random_phases(records: RandomRecords, count: int, workshop: Workshop) -> Tried:
    """A record that misses the bounds of a match is drawn again."""
    seeds = []
    for row in range(count):
        seeds.append(records.draw(row + 1, attempt=0))
        workshop.options.progress("Making motions", row + 1, count)
    tried = _delivered(seeds, records.task, workshop)
    for attempt in range(1, _MOST_ATTEMPTS):
        for row in _failed_rows(tried):
            seeds[row] = records.draw(row + 1, attempt)
            workshop.forget(row)
        tried = _delivered(seeds, records.task, workshop)
    return tried


def _real_records(
    offered: Offered, count: int, task: Task, options: RunOptions
) -> tuple[Candidates, Loaded]:
    """Those whose phases are taken: all that are offered, or so many that fit the target best."""
    rule = replace(task.rule, match=False, select=count)
    task = replace(task, rule=rule)
    candidates, task = candidates_for(sorted_offer(offered, None, task), task, options)
    is_vertical = traits_of(task.target).vertical
    candidates = within_limits(candidates, task.grid, rule, (), is_vertical)
    if len(candidates.table) < count:
        raise InputError(
            f"{count} motions need the phases of {count} records, and {len(candidates.table)} can "
            "be used"
        )
    if len(candidates.table) > count:
        candidates = choose(candidates, task.target, task.grid, rule)
    loaded = load_chosen(candidates, Findings())
    if not all(loaded.records):
        raise InputError("phases need the records' waveforms, and the table's are not at hand")
    return candidates, loaded


def artificial_suite(
    count: int,
    target: Target | PathLike,
    rule: ScalingRule | None = None,
    settings: Settings | None = None,
    *,
    duration_s: float | None = None,
    seed: int = 0,
    phases: Offered | None = None,
    metadata: MetadataSource | None = None,
    vertical_target: Target | PathLike | None = None,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Suite:
    """Make records that fit a target as matched ones do. They are labelled artificial throughout.

    count: how many. Each is a pair; or one channel, if the component is "as-recorded".
    target, vertical_target: as for `design_suite`. With the second, each record has a vertical.
    rule: the range and the checks. By default, the target is fitted from 0.05 to 10 s.
    duration_s: each record's length, by default 60 s; with `phases`, its least length.
    seed: the same one gives the same random phases.
    phases: real records, as for `design_suite`, whose Fourier phases are taken instead.
    settings, metadata: how those are read, and what is known of them.
    jobs, progress: as for `compute_spectra`.

    >>> rule = ScalingRule(range_s=(0.2, 2), component="as-recorded")
    >>> suite = artificial_suite(1, "ec8:ag=0.2,ground=B", rule, duration_s=20)
    >>> suite.table[["record_id", "provenance", "matched"]].values.tolist()
    [['ARTIFICIAL-01', 'artificial', 'yes']]
    """
    count = whole_number("count", count)
    seed = whole_number("seed", seed)
    if seed < 0:
        raise InputError(f"a seed is a whole number from 0 up, not {seed}")
    if duration_s is not None:
        duration_s = one_number("duration_s", duration_s)
    target = as_target(target)
    rule = as_rule(rule or ScalingRule(range_s=usual_range_s(target, duration_s)))
    options = RunOptions(
        metadata=metadata, jobs=whole_number("jobs", jobs), progress=as_progress(progress)
    )
    workshop = Workshop(options, Findings(), trims=False)

    with noting_warnings() as doubts:
        task = with_vertical_task(
            _task(target, rule, as_settings(settings), count), vertical_target
        )
        if phases is None:
            if any(getattr(rule, name) for name in _LIMITS_ON_CANDIDATES):
                raise InputError("random phases are of no record, so none can be kept or left out")
            duration_s = _checked_duration_s(duration_s, _USUAL_DURATION_S, task)
            tried = _of_random_phases(RandomRecords(task, duration_s, seed), count, workshop)
            artifice = f"of {duration_s:g} s, from random phases with the seed {seed}"
            background = Background(tried.loaded, Making(artifice=artifice))
        else:
            real, loaded = _real_records(phases, count, task, options)
            least_s = _checked_duration_s(duration_s, None, task)
            seeds = [
                with_phases_of(record, task, least_s) for record in filter(None, loaded.records)
            ]
            tried = _delivered(seeds, task, workshop)
            artifice = f"with the phases of {first_few(real.table['record_id'].tolist())}"
            making = Making(artifice=artifice, spared_refusals=tuple(real.excluded_refusals))
            loaded = replace(loaded, refused=[*real.refused, *loaded.refused])
            background = Background(loaded, making, metadata)
    return with_warnings_given(levelled_suite(tried, task, background), doubts)
