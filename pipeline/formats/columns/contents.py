"""A table's columns, sorted into times and accelerations, by the user's word or by their own."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError, NotARecordError
from pipeline.formats.columns import accelerations, chosen, clock, gaps, wrapping
from pipeline.formats.columns.column import DERIVED, Column, named_columns
from pipeline.formats.columns.names import Name
from pipeline.formats.columns.parts import Parts
from pipeline.formats.columns.traces import channel_labels
from pipeline.labels import is_direction


class UnnamedAccelerationsError(InputError):
    """Some columns are velocities or displacements, and it is not known which."""


@dataclass(frozen=True)
class Series:
    """A column of accelerations."""

    column: Column
    label: str
    times: Column | None


@dataclass(frozen=True)
class Contents:
    series: list[Series]
    notes: list[str]

    @property
    def columns(self) -> list[Column]:
        return [series.column for series in self.series]


def _is_one_wrapped_series(columns: list[Column], parts: Parts) -> bool:
    """Whether the whole table is one series, which it can be only if its names say little."""
    if len(columns) < len(parts.names):
        return False
    informative_names = [name for name in parts.names if name.is_informative]
    if len(informative_names) >= len(parts.names) / 2:
        return False
    return wrapping.is_one_series(parts.table, parts.title)


def _check_no_hidden_integrals(columns: list[Column], parts: Parts) -> None:
    try:
        accelerations.check_no_hidden_integrals(columns, parts.names, parts.title_lines[-1])
    except NotARecordError:
        raise
    except InputError as error:
        raise UnnamedAccelerationsError(str(error)) from None


def _check_title_names_no_integral(parts: Parts) -> None:
    has_named_acceleration = any(name.role == "acceleration" for name in parts.names)
    if parts.title.names_integral and not has_named_acceleration:
        raise NotARecordError("velocity or displacement")


def _found_contents(parts: Parts, file_stem: str) -> Contents:
    """Find the times and the accelerations, and refuse a table that is not an accelerogram."""
    columns, notes = named_columns(parts.table, parts.names)
    times, others = clock.take_times(columns)

    accelerations.check_is_motion(
        others, parts.names, has_times=times is not None, has_words=len(columns) < len(parts.names)
    )
    if times and parts.title_lines:
        _check_no_hidden_integrals(others, parts)
    if _is_one_wrapped_series(others, parts):
        others = [Column(Name(), parts.table.values.ravel(), DERIVED)]
    _check_title_names_no_integral(parts)

    taken, notes_on_left_out = accelerations.choose_accelerations(others)
    labels = channel_labels(taken, parts.title, file_stem)
    series = []
    for column, label in zip(taken, labels, strict=True):
        series.append(Series(column, label, clock.times_beside(column, columns) or times))
    return Contents(series, notes + notes_on_left_out)


def _chosen_labels(
    taken: list[Column], columns: list[Column], parts: Parts, file_stem: str
) -> list[str]:
    """The user's names; failing them, the labels that the columns have when all are read."""
    _, others = clock.take_times(columns)
    places = [column.place for column in others]
    usual_labels = dict(zip(places, channel_labels(others, parts.title, file_stem), strict=True))
    headings = parts.layout.names_by_index()
    labels = []
    for column, label in zip(taken, channel_labels(taken, parts.title, file_stem), strict=True):
        if headings[column.place] and column.name.label:
            label = column.name.label
        elif is_direction(usual_labels.get(column.place, "")):
            label = usual_labels[column.place]
        labels.append(label)
    return labels


def _notes_on_choice(taken: list[Column]) -> list[str]:
    """Name the columns that would have been left out, but for the user's word."""
    usual, _ = accelerations.choose_accelerations(taken)
    notes = []
    for column in taken:
        if column not in usual and column.name.stem != "T":
            notes.append(f"column {column.place + 1} seems to be no acceleration, but was chosen")
    return notes


def _chosen_contents(parts: Parts, file_stem: str) -> Contents:
    """Take the columns that the user names, unless they cannot be accelerations."""
    columns, _ = named_columns(parts.table, parts.names)
    choice = chosen.choose(columns, parts.table, parts.layout)
    taken = choice.accelerations
    names = [name for name in parts.names if name.role != "spectrum"]  # which may stand beside them
    for column in taken:
        accelerations.check_is_motion(
            [column], [*names, column.name], has_times=bool(choice.clocks), has_words=False
        )
    _check_title_names_no_integral(parts)

    series = []
    for column, label in zip(taken, _chosen_labels(taken, columns, parts, file_stem), strict=True):
        series.append(Series(column, label, clock.times_among(choice.clocks, column, taken)))

    return Contents(series, _notes_on_choice(taken))


def _notes_on_empty_line(contents: Contents, parts: Parts) -> list[str]:
    """Name an empty line among the rows, unless the times or a count show that none is lost.

    In a single column, that is how a missing sample looks, and it is refused.
    """
    line = gaps.first_empty_line(parts.table)
    if line is None or all(series.times for series in contents.series):
        return []
    sample_count = np.isfinite(contents.columns[0].values).sum()
    if sample_count in parts.title.counts:
        return []
    if parts.table.width == 1 and not parts.is_unwrapped:
        raise InputError(f"line {line} is empty, where a sample should stand; fill or delete it")
    return [f"line {line} is empty; no sample was taken to be missing there"]


def sort_columns(parts: Parts, file_stem: str) -> Contents:
    if parts.layout.columns:
        contents = _chosen_contents(parts, file_stem)
    else:
        contents = _found_contents(parts, file_stem)
    notes = parts.notes + contents.notes + _notes_on_empty_line(contents, parts)
    if parts.title.mentions_scale:
        notes.append("its title speaks of a scale factor, which was not applied")
    return replace(contents, notes=notes)
