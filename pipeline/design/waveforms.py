"""The chosen records' waveforms: trimmed, matched and measured, in parallel."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.batch.running.workers import Failure, Result, Task, Workers
from pipeline.design.directions import fault_normal_place
from pipeline.design.matching.records import Match, matched
from pipeline.design.rule import ScalingRule, aim_of, range_of
from pipeline.design.targets.target import Target
from pipeline.design.trimming import trimmed
from pipeline.errors import InputError
from pipeline.measures.alignment import at_right_angles, skew_deg
from pipeline.measures.catalogue import measures_named
from pipeline.measures.components import Cells, measures_of, on_one_clock, spectrum_of
from pipeline.measures.pulses import pulse_cells
from pipeline.measures.turning import fault_axes, turned
from pipeline.processing.envelope import delays_s
from pipeline.processing.resampling import scaled_record
from pipeline.progress import Progress
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.units import FloatArray

PULSE_COLUMNS = tuple(measures_named(["pulse"])[0].columns)
NOT_TURNED = "NOT turned to the fault"
_TARGET_POINTS = 2000


@dataclass(frozen=True)
class Measured:
    """A record with its spectrum, those of its single horizontals, its measures, and new notes."""

    record: Record
    spectrum_g: FloatArray
    channel_spectra_g: FloatArray
    measures: Cells
    notes: tuple[str, ...] = ()


class Seed(NamedTuple):
    """A record to be matched, and the factor by which it is scaled first."""

    record: Record
    factor: float


class MeasuredMatch(NamedTuple):
    match: Match
    measured: Measured


def run_all(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    stage: str,
    jobs: int,
    progress: Progress,
) -> list[Result]:
    """The function's results, in the order of the tasks. A suite needs every one of them."""
    results = {}
    with Workers(jobs) as workers:
        for index, result in workers.map(function, tasks, chunk=1, least=2):
            if isinstance(result, Failure) and result.our_traceback:
                raise RuntimeError(f"{stage.lower()}: {result.our_traceback.splitlines()[-1]}")
            if isinstance(result, Failure):
                raise InputError(f"{stage.lower()}: number {index + 1} of them {result.cause}")
            results[index] = result
            progress(stage, len(results), len(tasks))
    return [results[index] for index in range(len(tasks))]


def measured(record: Record, settings: Settings) -> Measured:
    channels = record.horizontals or record.channels
    damping = settings.dampings[0]
    channel_spectra_g = np.array(
        [spectrum_of([channel], settings, damping) for channel in channels]
    )
    spectrum_g = spectrum_of(channels, settings, damping, channel_spectra_g)
    measures, _ = measures_of(channels, settings.component)
    return Measured(record, spectrum_g, channel_spectra_g, measures)


def _starting_together(record: Record) -> Record:
    """Channels that begin at different times are padded, or a program would misalign them."""
    shortest_step_s = min(channel.dt_s for channel in record.channels)
    if max(delays_s(record.channels)) >= shortest_step_s:
        with suppress(InputError):  # their clocks are wrong, as their notes say
            return replace(record, channels=tuple(on_one_clock(record.channels)))
    return record


def _orthogonal(record: Record) -> tuple[Record, tuple[str, ...]]:
    """A building's X and Y are at right angles, so a pair's horizontals must be; and a note."""
    if len(record.horizontals) != 2 or skew_deg(record.horizontals) is None:
        return record, ()
    try:
        first, second = at_right_angles(record.horizontals)
    except InputError:
        return record, ("its horizontals are delivered as they are, though not at right angles",)
    note = (
        f"made orthogonal: its channel {record.horizontals[1].header.label} is delivered "
        f"turned to {second.header.label}"
    )
    return replace(record, channels=(first, second, *record.channels[2:])), (note,)


def _along_the_fault(record: Record, strike_deg: float) -> tuple[Record, tuple[str, ...]]:
    """Turned to fault-normal and fault-parallel; or as it was, with a note on why."""
    headers = [channel.header for channel in record.horizontals]
    is_turned = fault_normal_place([header.label for header in headers]) is not None
    if is_turned and (
        np.isnan(strike_deg) or any(header.azimuth_deg is None for header in headers)
    ):
        return record, ()
    try:
        if np.isnan(strike_deg):
            raise InputError("its fault's strike is not known")
        return turned(record, fault_axes(strike_deg)), ()
    except InputError as error:
        return record, (f"{NOT_TURNED}: {error}",)


def with_pulse(waveform: Measured) -> Measured:
    """With the columns on its pulse among its measures, if it can be classified."""
    with suppress(InputError):
        cells = dict(zip(PULSE_COLUMNS, pulse_cells(waveform.record.horizontals), strict=True))
        return replace(waveform, measures=waveform.measures | cells)
    return waveform


@dataclass(frozen=True)
class Readying:
    """What is done to every chosen record before it is scaled."""

    settings: Settings
    trims: bool
    turns: bool  # to fault-normal and fault-parallel


def _made_ready(record_and_strike: tuple[Record, float], readying: Readying) -> Measured:
    record, strike_deg = record_and_strike
    record = _starting_together(record)
    notes: tuple[str, ...] = ()
    if readying.turns:
        record, notes = _along_the_fault(record, strike_deg)
    record, notes_on_skew = _orthogonal(record)
    notes += notes_on_skew
    if readying.trims:
        try:
            record = trimmed(record, readying.settings)
        except InputError as error:
            notes = (*notes, f"not trimmed: {error}")
    return with_pulse(replace(measured(record, readying.settings), notes=notes))


def made_ready(
    records_and_strikes: Sequence[tuple[Record, float]],
    readying: Readying,
    jobs: int,
    progress: Progress,
) -> list[Measured]:
    """The records on one clock and at right angles, turned and trimmed if asked, and measured."""
    stage = "Trimming records"
    if not readying.trims:
        stage = "Measuring records"
        jobs = 1  # measuring a record takes no longer than sending it to a worker and back
    function = partial(_made_ready, readying=readying)
    return run_all(function, records_and_strikes, stage, jobs, progress)


def _failed_match(seed: Seed, cause: str) -> Match:
    """The scaled record stands in for a match that could not be made, and is marked so."""
    scaled = scaled_record(seed.record, seed.factor)
    marked = [
        replace(channel, header=replace(channel.header, matching="match-failed"))
        for channel in scaled.channels
    ]
    failed = replace(scaled, channels=tuple(marked))
    return Match(failed, scaled, seed.factor, np.nan, np.nan, np.nan, np.nan, (cause,))


def _match(seed: Seed, target: Target, rule: ScalingRule, settings: Settings) -> MeasuredMatch:
    try:
        match = matched(
            seed.record, seed.factor, target, range_of(rule), settings.component, aim_of(rule)
        )
    except InputError as error:
        match = _failed_match(seed, str(error))
    return MeasuredMatch(match, with_pulse(measured(match.record, settings)))


def matcher(
    target: Target, rule: ScalingRule, settings: Settings
) -> Callable[[Seed], MeasuredMatch]:
    """The function that matches one record, for `run_all`."""
    # A worker gets the target as a table, which needs nothing of the model that it came from.
    periods_s = np.geomspace(*range_of(rule), _TARGET_POINTS)
    table = Target(target.name, periods_s, target.at(periods_s), target.damping)
    return partial(_match, target=table, rule=rule, settings=settings)
