"""From a text of plain columns to traces. Neither the time step nor the unit is ever guessed."""

from dataclasses import dataclass, replace
from pathlib import PurePath

from obspy import Trace

from pipeline.errors import InputError, NotARecordError
from pipeline.formats.columns import accelerations, clock, wrapping
from pipeline.formats.columns.column import DERIVED, Column, named_columns
from pipeline.formats.columns.lead import take_lead
from pipeline.formats.columns.names import Name, take_names
from pipeline.formats.columns.table import Table, find_table
from pipeline.formats.columns.title import Title, read_title
from pipeline.formats.columns.traces import (
    channel_header,
    channel_labels,
    checked_samples,
    notes_on_count,
)
from pipeline.formats.export_marks import with_marks
from pipeline.formats.plugin import make_trace, refused_trace
from pipeline.labels import is_direction


@dataclass(frozen=True)
class _Layout:
    """A text taken apart into its numbers and its words."""

    table: Table
    names: list[Name]  # one for each of the table's columns
    title: Title
    title_lines: list[str]  # those above the table


@dataclass(frozen=True)
class _Contents:
    """A table's columns, sorted by what they hold."""

    columns: list[Column]  # all that hold numbers
    times: Column | None
    accelerations: list[Column]
    notes: list[str]


@dataclass(frozen=True)
class _Channel:
    """A column of accelerations, with all that is needed to read it."""

    column: Column
    label: str
    step_s: float
    unit_m_s2: float


def _are_surely_headings(names: list[Name], table: Table) -> bool:
    """Whether the words above a table head its columns. A title may have as many by chance."""
    if all(is_direction(name.label) for name in names):
        return True
    return bool(table.dialect.delimiter) and all(name.heading for name in names)


def _find_layout(text: str, dt_s: float | None) -> _Layout:
    lead, table = take_lead(find_table(text), dt_s)
    names, title_lines = take_names(table)
    if not _are_surely_headings(names, table):
        unwrapped = wrapping.unwrapped(table)
        if unwrapped is not None:
            table = unwrapped
            names = [Name()] * table.width
            title_lines = table.above
    title = read_title(title_lines + table.below)
    title = replace(title, counts=title.counts + lead.counts, steps_s=title.steps_s + lead.steps_s)
    return _Layout(table, names, title, title_lines)


def _is_one_wrapped_series(series: list[Column], layout: _Layout) -> bool:
    """Whether the whole table is one series, which it can be only if its names say little."""
    if len(series) < len(layout.names):
        return False
    informative_names = [name for name in layout.names if name.is_informative]
    if len(informative_names) >= len(layout.names) / 2:
        return False
    return wrapping.is_one_series(layout.table, layout.title)


def _sort_columns(layout: _Layout) -> _Contents:
    """Find the times and the accelerations, and refuse a table that is not an accelerogram."""
    names = layout.names
    columns, notes = named_columns(layout.table, names)
    times, series = clock.take_times(columns)

    accelerations.check_is_motion(
        series, names, has_times=times is not None, has_words=len(columns) < len(names)
    )
    if times and layout.title_lines:
        accelerations.check_no_hidden_integrals(series, names, layout.title_lines[-1])
    if _is_one_wrapped_series(series, layout):
        series = [Column(Name(), layout.table.values.ravel(), DERIVED)]
    if layout.title.names_integral and not any(name.role == "acceleration" for name in names):
        raise NotARecordError("velocity or displacement")

    chosen, notes_on_left_out = accelerations.choose_accelerations(series)
    notes += notes_on_left_out
    if layout.title.mentions_scale:
        notes.append("its title speaks of a scale factor, which was not applied")
    return _Contents(columns, times, chosen, notes)


def _known_steps_s(contents: _Contents, title: Title, dt_s: float | None) -> list[float]:
    """The time step of each column of accelerations that has one."""
    steps_s = []
    for column in contents.accelerations:
        times = clock.times_beside(column, contents.columns) or contents.times
        step_s = clock.settled_step_s(times, title.steps_s, dt_s)
        if step_s:
            steps_s.append(step_s)
    return steps_s


def _known_units_m_s2(contents: _Contents, title: Title, units: str | None) -> list[float]:
    """The size of the unit of each column of accelerations that has one."""
    units_m_s2 = []
    for column in contents.accelerations:
        unit_m_s2 = accelerations.settled_unit_m_s2(column, contents.accelerations, title, units)
        if unit_m_s2:
            units_m_s2.append(unit_m_s2)
    return units_m_s2


def _settle_channels(
    contents: _Contents, title: Title, file_stem: str, dt_s: float | None, units: str | None
) -> list[_Channel]:
    """Give every column of accelerations its step and unit, or ask the user for them."""
    columns = contents.accelerations
    steps_s = _known_steps_s(contents, title, dt_s)
    units_m_s2 = _known_units_m_s2(contents, title, units)
    needed_flags = []
    if len(steps_s) < len(columns):
        needed_flags.append("--dt")
    if len(units_m_s2) < len(columns):
        needed_flags.append("--units")
    if needed_flags:
        raise InputError(
            f"plain columns of numbers need {' and '.join(needed_flags)}; neither is ever guessed"
        )
    labels = channel_labels(columns, title, file_stem)
    return list(map(_Channel, columns, labels, steps_s, units_m_s2))


def _trace(
    channel: _Channel, layout: _Layout, contents: _Contents, file_stem: str, text: str
) -> Trace:
    samples = checked_samples(channel.column, layout.table)
    notes = contents.notes + notes_on_count(len(samples), len(contents.accelerations), layout.title)
    header = with_marks(channel_header(layout.title, file_stem, channel.label, notes), text)
    if len(layout.title.peaks.written) == len(contents.accelerations):
        place = contents.accelerations.index(channel.column)
        header = layout.title.peaks.checked(header, samples, channel.unit_m_s2, place)
    return make_trace(header, channel.step_s, len(samples), samples * channel.unit_m_s2)


def parse(text: str, name: str, dt_s: float | None, units: str | None) -> list[Trace]:
    """A trace for each column of accelerations. A damaged column is refused by itself.

    `text` and `name` are the file's. `dt_s` and `units` are the user's, and must agree with any
    that the file states.
    """
    file_stem = PurePath(name).stem
    layout = _find_layout(text, dt_s)
    contents = _sort_columns(layout)
    channels = _settle_channels(contents, layout.title, file_stem, dt_s, units)

    traces = []
    for channel in channels:
        try:
            traces.append(_trace(channel, layout, contents, file_stem, text))
        except InputError as error:
            cause = str(error)
            if len(channels) > 1:
                cause = f"{channel.label}: {cause}"
            traces.append(refused_trace(cause))
    return traces
