"""From a delivery to its `Suite`, with an account of its inputs and warnings for its signer."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.batch.result import Spectra
from pipeline.design.delivery import Delivery, levelled
from pipeline.design.further_measures import with_further_measures
from pipeline.design.loading import Loaded
from pipeline.design.remarks import remarks
from pipeline.design.rule import code_of
from pipeline.design.suite import Making, Suite, checked, findings_of
from pipeline.design.suite_table import assigned_directions, suite_table, with_verticals
from pipeline.design.task import Task
from pipeline.design.trying import Tried
from pipeline.errors import warn
from pipeline.files import checksum_by_name
from pipeline.tables.metadata_sources import MetadataSource, metadata_path

# One correction of the level is enough, unless a cap changes the shape of the mean.
_MOST_CORRECTIONS = 4


@dataclass(frozen=True)
class Background:
    """What a suite keeps of its inputs and its making, whatever its factors come to be."""

    loaded: Loaded
    making: Making
    metadata: MetadataSource | None = None
    file_faults: tuple[str, ...] = ()
    vertical: Suite | None = None
    vertical_rows: Sequence[int] = ()  # of the suite, to which the verticals belong


def _other_inputs(task: Task, background: Background) -> list[str]:
    """The paths of the metadata and of a user's rule."""
    code = code_of(task.rule)
    paths = [metadata_path(background.metadata), code.file if code else None]
    return [os.fspath(path) for path in paths if path]


def assembled(
    delivery: Delivery, task: Task, directions: list[tuple[str, str]], background: Background
) -> Suite:
    """The suite, with its checks. `directions` holds each row's labels for X and Y."""
    chosen = delivery.chosen
    loaded = background.loaded
    table = suite_table(delivery, task, directions)
    if background.vertical:
        table = with_verticals(table, background.vertical.table, background.vertical_rows)
    rule = task.rule
    if rule.select:
        rule = replace(rule, select=len(table))  # a code's usual count gives way to a small pool

    checksums = chosen.checksums | loaded.checksums
    input_paths = set(loaded.input_paths)
    if isinstance(chosen.origin, os.PathLike):
        input_paths.add(os.path.realpath(chosen.origin))
    for path in _other_inputs(task, background):
        checksums |= checksum_by_name(path)
        input_paths.add(os.path.realpath(path))
    making = replace(background.making, common_raise=delivery.common_raise)
    if isinstance(chosen.origin, Spectra):
        making = replace(making, unused_files=frozenset(chosen.checksums.keys() - loaded.checksums))

    suite = Suite(
        table=table,
        target=task.target,
        rule=rule,
        settings=task.settings,
        unscaled_g=chosen.spectra_g,
        records=[waveform.record if waveform else None for waveform in delivery.waveforms],
        warnings=list(chosen.notes),
        refused=[*chosen.refused, *loaded.refused],
        checksums=checksums,
        passed_over=chosen.passed_over,
        matches=delivery.matches,
        vertical=background.vertical,
        _matched_g=delivery.spectra_g if delivery.outcomes else None,
        _grid=task.grid,
        _inputs=input_paths,
        _making=making,
        _file_faults=background.file_faults,
    )
    return checked(suite)


def _at_its_level(
    delivery: Delivery, task: Task, background: Background, is_under_a_code: bool
) -> Suite:
    """The suite with its checks. Where they call for another level, it is made again at that."""
    suite = assembled(delivery, task, assigned_directions(delivery, task), background)
    for _ in range(_MOST_CORRECTIONS):
        corrected = levelled(delivery, findings_of(suite), task.rule, is_under_a_code)
        if corrected is None:
            break
        delivery = corrected
        suite = assembled(delivery, task, assigned_directions(delivery, task), background)
    return suite


def background_of_verticals(verticals: Delivery, making: Making) -> Background:
    records = [waveform.record if waveform else None for waveform in verticals.waveforms]
    return Background(Loaded(records), making)


def levelled_suite(tried: Tried, task: Task, background: Background) -> Suite:
    is_under_a_code = bool(task.rule.code)
    if tried.verticals and task.vertical:
        of_verticals = background_of_verticals(tried.verticals, background.making)
        vertical = _at_its_level(tried.verticals, task.vertical, of_verticals, is_under_a_code)
        background = replace(background, vertical=vertical, vertical_rows=tried.vertical_rows)
    suite = _at_its_level(tried.delivery, task, background, is_under_a_code)
    return with_further_measures(suite, task.measures, tried.delivery.chosen.table)


def with_warnings_given(suite: Suite, doubts: Sequence[str]) -> Suite:
    """The finished suite. `doubts` are the warnings that were given while its records were read."""
    warnings = [*suite.warnings, *remarks(suite)]
    for message in warnings:
        warn(message)
    return replace(suite, warnings=[*doubts, *warnings])
