"""A suite's verticals, where they have a target. They are a suite of single channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.batch.rows import faults_of
from pipeline.design.delivery import remeasured
from pipeline.design.rule import ScalingRule, code_of, range_of
from pipeline.design.selection.candidates import Candidates
from pipeline.design.targets.files import as_vertical_target
from pipeline.design.targets.target import Target, traits_of, with_traits
from pipeline.design.task import Task, task_of
from pipeline.design.waveforms import PULSE_COLUMNS, Measured, measured
from pipeline.errors import InputError, naming, warn
from pipeline.files import PathLike
from pipeline.processing.faults.screening import quality_of
from pipeline.records import Channel
from pipeline.tables.columns import numbers


def _share(rule: ScalingRule) -> float:
    """Of the vertical target, below which the verticals' mean may nowhere fall."""
    code = code_of(rule)
    if code:
        return code.vertical_share
    return min(rule.min_share, 1.0)  # a share above 1 may allow for the SRSS of two channels


def _check_suits(target: Target, task: Task) -> None:
    traits = traits_of(target)
    if traits_of(task.target).vertical:
        raise InputError("with --vertical-target, --target is that of the horizontals")
    if traits.condition_s:
        raise InputError("a vertical target cannot be conditional")
    if target.damping != task.target.damping:
        raise InputError(
            f"the vertical target's damping is {target.damping:g}, and the horizontal's "
            f"{task.target.damping:g}"
        )
    if traits.formula and not traits.vertical:
        warn(f"the vertical target is a spectrum for horizontals: {target.name}")


def with_vertical_task(task: Task, vertical_target: Target | PathLike | None) -> Task:
    rule = task.rule
    if vertical_target is None:
        if rule.vertical_range_s:
            raise InputError("--vertical-range goes with --vertical-target")
        return task
    target = as_vertical_target(vertical_target, task.target.damping)
    _check_suits(target, task)
    if traits_of(task.target).is_one_ordinate and not rule.vertical_range_s:
        raise InputError("without a --target there is no range, so give --vertical-range")
    vertical_rule = ScalingRule(
        range_s=rule.vertical_range_s or range_of(rule),
        min_share=_share(rule),
        max_scale=rule.max_scale,
        match=rule.match,
        tight=rule.tight,
        component="as-recorded",
    )
    with naming("the verticals' target and --vertical-range"):
        target = with_traits(replace(target, component=""), vertical=True, rule="")
        return replace(task, vertical=task_of(target, vertical_rule, task.settings))


def sound_vertical(waveform: Measured | None) -> Channel | None:
    """A record's vertical, unless it has none, or one that is dead or that screening finds bad."""
    if waveform is None:
        return None
    vertical = waveform.record.channels[-1]
    if not vertical.header.vertical or not np.ptp(vertical.acceleration_m_s2):
        return None
    quality = vertical.header.reviewed_quality or quality_of(faults_of([vertical]))
    return None if quality == "bad" else vertical


def without_vertical(waveform: Measured | None) -> Measured | None:
    if waveform is None:
        return None
    record = waveform.record
    return replace(waveform, record=replace(record, channels=record.horizontals))


def vertical_candidates(
    chosen: Candidates, waveforms: Sequence[Measured | None], task: Task
) -> tuple[list[int], Candidates, list[Measured]]:
    """The chosen rows that have a sound vertical; and those verticals, as rows and waveforms.

    `task` is the verticals'. A vertical that states no usable band is given its pair's.
    """
    rows = []
    verticals = []
    for row, waveform in enumerate(waveforms):
        channel = sound_vertical(waveform)
        if waveform and channel:
            rows.append(row)
            verticals.append(measured(replace(waveform.record, channels=(channel,)), task.settings))
    if not rows:
        raise InputError("a vertical target needs records with verticals, and these have none")

    headers = [vertical.record.header for vertical in verticals]
    table = chosen.only(rows).table.drop(columns=list(PULSE_COLUMNS), errors="ignore")
    lowest_hz = np.array([header.usable_hz for header in headers], dtype=float)
    table = table.assign(
        component="as-recorded",
        orientation="vertical",
        quality=[quality_of(header.faults) for header in headers],
        flags=[";".join(fault.flag for fault in header.faults) for header in headers],
        notes=["; ".join(fault.note for fault in header.faults) for header in headers],
        lowest_usable_hz=np.fmax(lowest_hz, numbers(table, "lowest_usable_hz")),
    )
    spectra_g = np.empty((len(rows), len(task.grid.periods_s)))
    return rows, remeasured(Candidates(table, spectra_g, task.settings), verticals), verticals
