"""What a column of accelerations needs to become a trace: sound samples, a label and a header."""

import re
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.column import Column
from pipeline.formats.columns.file_name import id_word, vertical_in
from pipeline.formats.columns.table import Table, without_trailing_blanks
from pipeline.formats.columns.title import Title
from pipeline.formats.numbers import check_count
from pipeline.labels import direction, is_direction
from pipeline.records import Header
from pipeline.units import FloatArray

# What text in one code page looks like when it is read in another.
_MOJIBAKE = re.compile("[\ufffd\uff61-\uff9f]|[\u00a1-\u00ff]{3}")
_MISSING_MARKS = (-999, -9999, -99999, 9999, 99999, -999.25)
_BELOW_A_MARK = 0.9  # if other samples reach this share of such a number, it is a sample too


def _check_finite(samples: FloatArray, column: Column, table: Table) -> None:
    is_finite = np.isfinite(samples)
    if is_finite.all():
        return
    row = int(is_finite.argmin())
    if column.is_derived:
        row //= table.width  # the series runs along the rows
    line = table.rows[row].strip()
    raise InputError(f"{line[:40]!r} stands among its rows, where a finite number should")


def _check_none_missing(samples: FloatArray) -> None:
    is_marked = np.isin(samples, _MISSING_MARKS)
    if not is_marked.any():
        return
    marks = samples[is_marked]
    peak = np.abs(samples[~is_marked]).max(initial=0)
    if peak < _BELOW_A_MARK * np.abs(marks).min():
        raise InputError(
            f"its sample {is_marked.argmax() + 1} is {marks[0]:g}, the mark of a missing one"
        )


def checked_samples(column: Column, table: Table) -> FloatArray:
    """A column down to its last value. It may end before others do, but not just one row before."""
    samples = without_trailing_blanks(column.values)
    _check_finite(samples, column, table)
    _check_none_missing(samples)
    if not column.is_derived and len(samples) == len(column.values) - 1:
        raise InputError("its last row is cut off")
    return samples


def notes_on_count(sample_count: int, channel_count: int, title: Title) -> list[str]:
    """Note a count of samples that differs from the title's, or refuse it if it falls short."""
    if not title.counts:
        return []
    # The title may count one channel or all of them, and may be out by one.
    for held in (sample_count, sample_count * channel_count):
        if any(abs(stated - held) <= 1 for stated in title.counts):
            return []
    if sample_count < min(title.counts):
        check_count(sample_count, min(title.counts))
    return [f"its title gives {title.counts[0]} samples, and it holds {sample_count}"]


def channel_labels(columns: list[Column], title: Title, file_stem: str) -> list[str]:
    """The directions in the columns' names; failing that, in the title or in the file's name."""
    labels = [column.name.label or f"column{number}" for number, column in enumerate(columns, 1)]
    if all(map(is_direction, labels)):
        return labels
    if len(title.components) == len(columns):
        return title.components
    described = title.directions.of_columns([column.index for column in columns])
    if described:
        return described
    if len(columns) > 1:
        return labels
    return [title.directions.only or vertical_in(file_stem) or labels[0]]


def _recording(title: Title) -> str:
    """Files of one component each belong together if they name one station and one earthquake."""
    fields = title.fields
    if fields.site.station and fields.components and (fields.event.id or fields.start):
        return f"{fields.event.id} {fields.start}"
    return ""


def _notes_on_label(label: str, title: Title) -> list[str]:
    notes = []
    if label in title.directions.by_column.values():
        notes.append("the columns' directions are from the title")
    if not is_direction(label) and title.directions.mentions_vertical:
        notes.append("its title mentions a vertical direction, so this may be no horizontal")
    if _MOJIBAKE.search(label):
        notes.append("the channel's name is in an encoding that is not known")
    return notes


def channel_header(title: Title, file_stem: str, label: str, notes: list[str]) -> Header:
    fields = title.fields
    site = replace(fields.site, station=fields.site.station or file_stem)
    correction = "agency" if fields.low_hz else "unknown"
    header = Header("columns", site, label, correction, fields.event, *direction(label))
    recording = _recording(title)
    is_described = bool(fields.site.station or fields.event.id)
    if is_described and not (fields.names_the_record or recording):
        # A code or a date that stands among other things is no better name than the file's.
        header = replace(header, record_id=id_word(file_stem))
    recording = recording or title.directions.wording.recording
    notes = notes + _notes_on_label(label, title)
    return replace(header, recording=recording, low_hz=fields.low_hz, notes=tuple(notes))
