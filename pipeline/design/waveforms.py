"""The chosen records' waveforms: read again, trimmed, matched and measured, in parallel."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pipeline.batch.running.workers import Failure, Workers
from pipeline.design.matching.records import Match, matched
from pipeline.design.rule import ScalingRule, aim_of, range_of
from pipeline.design.targets.target import Target
from pipeline.design.trimming import trimmed
from pipeline.errors import InputError
from pipeline.measures.components import measures_of, on_one_clock, spectrum_of
from pipeline.processing.envelope import delays_s
from pipeline.processing.resampling import scaled_record
from pipeline.progress import Progress
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.units import FloatArray


@dataclass(frozen=True)
class Measured:
    """A record with its spectrum, each horizontal's own, its measures, and new notes on it."""

    record: Record
    spectrum_g: FloatArray
    each_g: FloatArray
    measures: dict[str, Any]
    notes: tuple[str, ...] = ()


def measured(record: Record, settings: Settings) -> Measured:
    channels, damping = record.horizontals or record.channels, settings.dampings[0]
    each_g = np.array([spectrum_of([channel], settings, damping) for channel in channels])
    spectrum_g = spectrum_of(channels, settings, damping, each_g)
    return Measured(record, spectrum_g, each_g, measures_of(channels, settings.component)[0])


def _made_ready(record: Record, settings: Settings, trim: bool) -> Measured:
    """Channels that begin at different times are padded, or a program would misalign them."""
    notes: tuple[str, ...] = ()
    if max(delays_s(record.channels)) >= min(channel.dt_s for channel in record.channels):
        with suppress(InputError):  # their clocks are wrong, as their notes say
            record = replace(record, channels=tuple(on_one_clock(record.channels)))
    try:
        record = trimmed(record, settings) if trim else record
    except InputError as error:
        notes = (f"not trimmed: {error}",)
    return replace(measured(record, settings), notes=notes)


def _match(
    item: tuple[Record, float], target: Target, rule: ScalingRule, settings: Settings
) -> tuple[Match, Measured]:
    record, factor = item
    try:
        match = matched(record, factor, target, range_of(rule), settings.component, aim_of(rule))
    except InputError as error:
        seed = scaled_record(record, factor)
        marked = (
            replace(each, header=replace(each.header, matching="match-failed"))
            for each in seed.channels
        )
        failed = replace(seed, channels=tuple(marked))
        match = Match(failed, seed, factor, np.nan, np.nan, np.nan, np.nan, (str(error),))
    return match, measured(match.record, settings)


def each_of(
    task: Callable[[Any], Any], items: Sequence[Any], stage: str, jobs: int, progress: Progress
) -> list[Any]:
    """The task's results in the order of the items."""
    results = {}
    with Workers(jobs) as workers:
        for index, result in workers.map(task, items, chunk=1, least=2):
            if isinstance(result, Failure):
                raise InputError(f"{stage.lower()}: number {index + 1} of them {result.cause}")
            results[index] = result
            progress(stage, len(results), len(items))
    return [results[index] for index in range(len(items))]


def made_ready(
    records: Sequence[Record | None], settings: Settings, trim: bool, jobs: int, progress: Progress
) -> list[Measured | None]:
    stage = "Trimming records" if trim else "Measuring records"
    task = partial(_made_ready, settings=settings, trim=trim)
    if not trim:
        jobs = 1  # measuring a record takes no longer than sending it to a worker and back
    done = iter(each_of(task, [each for each in records if each], stage, jobs, progress))
    return [next(done) if record else None for record in records]


def all_matched(
    seeds: Sequence[tuple[Record, float]],
    target: Target,
    rule: ScalingRule,
    settings: Settings,
    jobs: int,
    progress: Progress,
) -> list[tuple[Match, Measured]]:
    # A formula cannot be sent to a worker, and lines through so many of its points are as good.
    periods_s = np.geomspace(*range_of(rule), 2000)
    table = Target(target.name, periods_s, target.at(periods_s), target.damping)
    task = partial(_match, target=table, rule=rule, settings=settings)
    return each_of(task, seeds, "Matching records", jobs, progress)
