"""From a text of plain columns to traces. Neither the time step nor the unit is ever guessed."""

from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import PurePath

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.columns import accelerations, clock, named_integral, owners
from pipeline.formats.columns.contents import Contents, Series, sort_columns
from pipeline.formats.columns.file_name import id_word
from pipeline.formats.columns.parts import Parts, take_apart
from pipeline.formats.columns.side_by_side import cut_to_times
from pipeline.formats.columns.skipped import notes_on_skipped, skipped_title
from pipeline.formats.columns.title import Title
from pipeline.formats.columns.traces import channel_header, checked_samples, notes_on_count
from pipeline.formats.export_marks import with_marks
from pipeline.formats.hints import Hints
from pipeline.formats.plugin import is_refused, make_trace, refused_trace
from pipeline.labels import are_numbered_pair, is_direction
from pipeline.records import Header
from pipeline.units import FloatArray

_NOT_PAIRED = (
    "not paired: the columns' names differ in more than the direction; --columns can rename them"
)


@dataclass(frozen=True)
class _File:
    """A text, and all that the steps have made of it."""

    text: str
    stem: str
    parts: Parts
    contents: Contents


@dataclass(frozen=True)
class _Channel:
    """A column of accelerations, with all that is needed to read it."""

    series: Series
    step_s: float
    unit_m_s2: float


def _has_several_clocks(contents: Contents) -> bool:
    return len({series.times.place for series in contents.series if series.times}) > 1


def _settled(series: Series, file: _File, hints: Hints) -> _Channel:
    """Give a column of accelerations its step and unit, or ask the user for them."""
    title = file.parts.title
    step_s = clock.settled_step_s(series.times, title.steps_s, hints.dt_s)
    unit_m_s2 = accelerations.settled_unit_m_s2(
        series.column, file.contents.columns, title, hints.units
    )
    if step_s and unit_m_s2:
        return _Channel(series, step_s, unit_m_s2)
    needed_flags = []
    if not step_s:
        needed_flags.append("--dt")
    if not unit_m_s2:
        needed_flags.append("--units")
    raise InputError(
        f"plain columns of numbers need {' and '.join(needed_flags)}; neither is ever guessed"
    )


def counted_samples(
    series: Series, parts: Parts, contents: Contents
) -> tuple[FloatArray, list[str]]:
    """A column's samples, in the file's unit, and notes on their count. Damage is refused."""
    column = cut_to_times(series.column, series.times, parts.table)
    samples = checked_samples(column, parts.table)
    return samples, notes_on_count(len(samples), len(contents.series), parts.title)


def _with_peak_checked(
    header: Header, samples: FloatArray, channel: _Channel, title: Title, contents: Contents
) -> Header:
    if len(title.peaks.written) != len(contents.series):
        return header
    place = contents.columns.index(channel.series.column)
    return title.peaks.checked(header, samples, channel.unit_m_s2, place)


def _with_skipped_noted(
    header: Header, samples: FloatArray, channel: _Channel, file: _File
) -> Header:
    title = skipped_title(file.text, file.parts.layout)
    notes = notes_on_skipped(title, len(samples), channel.step_s, channel.unit_m_s2)
    if _with_peak_checked(header, samples, channel, title, file.contents).faults != header.faults:
        notes.append("the skipped lines give another peak")
    return replace(header, notes=(*header.notes, *notes))


def _trace(channel: _Channel, file: _File) -> Trace:
    title = file.parts.title
    samples, notes = counted_samples(channel.series, file.parts, file.contents)
    header = channel_header(title, file.stem, channel.series.label, file.contents.notes + notes)
    header = with_marks(header, file.text)
    header = _with_peak_checked(header, samples, channel, title, file.contents)
    if file.parts.layout.skip_lines:
        header = _with_skipped_noted(header, samples, channel, file)
    return make_trace(header, channel.step_s, len(samples), samples * channel.unit_m_s2)


def _refused(series: Series, error: InputError, file: _File) -> Trace:
    if len(file.contents.series) > 1:
        return refused_trace(f"{series.label}: {error}")
    return refused_trace(str(error))


def _column_trace(series: Series, file: _File, hints: Hints) -> Trace:
    """A damaged column is refused by itself, and so is one whose own times are damaged."""
    if series.times and _has_several_clocks(file.contents):
        try:
            clock.column_step_s(series.times)
        except InputError as error:
            return _refused(series, error, file)
    channel = _settled(series, file, hints)
    try:
        return _trace(channel, file)
    except InputError as error:
        return _refused(series, error, file)


def _keep_records_apart(traces: list[Trace], file: _File) -> None:
    """Give records side by side their own ids, so that WAVE1 and WAVE2 are no pair."""
    if not _has_several_clocks(file.contents):
        return
    sound = [trace.stats for trace in traces if not is_refused(trace)]
    labels = [stats.shakespec.label for stats in sound]
    are_alike = len({(stats.npts, stats.delta) for stats in sound}) == 1
    would_pair = any(are_numbered_pair(*two) for two in combinations(labels, 2))
    if not file.parts.names_records and (are_alike or not would_pair):
        return
    for stats, label in zip(sound, labels, strict=True):
        if not is_direction(label):
            stats.shakespec = replace(stats.shakespec, record_id=id_word(f"{file.stem} {label}"))


def _keep_owners_apart(traces: list[Trace], file: _File) -> None:
    """Give "Newhall EW" and "Sylmar NS" their own ids, so that they are no pair."""
    names = owners.owners_of(file.contents.series, file.parts)
    if not names:
        return
    for trace, owner in zip(traces, names, strict=True):
        if is_refused(trace):
            continue
        header = trace.stats.shakespec
        notes = header.notes
        if names.count(owner) == 1 and is_direction(header.label) and not header.vertical:
            notes += (_NOT_PAIRED,)
        record_id = id_word(f"{file.stem} {owner}")
        trace.stats.shakespec = replace(header, record_id=record_id, notes=notes)


def parse(text: str, name: str, hints: Hints) -> list[Trace]:
    """A trace for each column of accelerations, or a refused one in its place.

    `text` and `name` are the file's. The step and unit in `hints` must agree with any that the
    file states.
    """
    stem = PurePath(name).stem
    parts = take_apart(text, hints.layout, hints.dt_s)
    named_integral.check_name(name, parts)
    contents = sort_columns(parts, stem)
    contents = replace(contents, notes=contents.notes + named_integral.notes_on_name(name, parts))
    file = _File(text, stem, parts, contents)
    traces = [_column_trace(series, file, hints) for series in file.contents.series]
    _keep_owners_apart(traces, file)
    _keep_records_apart(traces, file)
    return traces
