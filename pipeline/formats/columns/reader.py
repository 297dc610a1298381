"""From a table and what is said about it to traces. Neither step nor unit is ever guessed."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import PurePath

import numpy as np
from obspy import Trace

from pipeline.errors import InputError, NotARecordError
from pipeline.formats.columns import clock
from pipeline.formats.columns.lead import take_lead
from pipeline.formats.columns.names import Name, take_names
from pipeline.formats.columns.table import Table, find_table, times_of_day_s
from pipeline.formats.columns.title import INTEGRAL_WORDS, Title, folded, read_title
from pipeline.formats.columns.wrapping import unwrapped
from pipeline.formats.export_marks import with_marks
from pipeline.formats.numbers import check_count
from pipeline.formats.other_files import NOT_A_MOTION, has_table_words, is_one_sided
from pipeline.formats.plugin import make_trace, refused_trace
from pipeline.labels import direction, is_direction
from pipeline.records import Event, Header, Site
from pipeline.units import FloatArray, Unit, find_unit, unit_m_s2

_VERTICAL_FILE = re.compile(r"(?i)(?:^|[-_. ])(u-?d|up|z|dwn|ver|vert|vertical|[hbe][nlg]z)$")
_MOST_UNNAMED_COLUMNS = 12
_MISSING = (-999, -9999, -99999, 9999, 99999, -999.25)


@dataclass(frozen=True, eq=False)
class Column:
    name: Name
    values: FloatArray
    index: int


def _columns(table: Table, names: list[Name]) -> tuple[list[Column], list[str]]:
    """The columns of numbers or of clock times, and notes on named ones that are empty."""
    columns, notes = [], []
    for index, (name, values) in enumerate(zip(names, table.values.T, strict=True)):
        if np.isfinite(values).sum() > np.isinf(values).sum():
            columns.append(Column(name, values, index))
        elif np.isnan(values).all() and name.heading:
            notes.append(f"column {name.heading!r} is empty")
        elif np.isinf(values[0]) and (times_s := times_of_day_s(table, index)) is not None:
            columns.append(Column(replace(name, unit=find_unit("s")), times_s, -1))
    return columns, notes


def _take_clock(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The column of times, if there is one, and the columns that are neither times nor counters."""
    climbing = [c for c in columns if c.name.role in ("", "time") and clock.rises(c.values)]
    timed = [c for c in columns if c.name.role == "time" and c.name.stem != "T"]
    if len(columns) == 1:
        return None, columns
    clocks = [c for c in columns if c in climbing or c in timed]
    times = [column for column in clocks if not clock.is_counter(column.values, column.name)]
    # Named ones first, and of those, numbers before times of day, which are often rounded.
    times.sort(key=lambda column: (column.name.role != "time", column.index < 0))
    return next(iter(times), None), [column for column in columns if column not in clocks]


def _step_s(
    column: Column, columns: list[Column], times: Column | None, title: Title, dt_s: float | None
) -> float:
    """Zero if nothing gives it. Records that stand side by side each follow their own times."""
    before = [each for each in columns if 0 <= each.index < column.index]
    for one, other in pairwise(before):
        if (
            clock.rises(other.values)
            and not clock.rises(one.values)
            and other.name.role in ("", "time")
        ):
            times = other
    column_s = None
    if times:
        known = times.values[: np.flatnonzero(~np.isnan(times.values))[-1] + 1]
        column_s = clock.column_step_s(known, times.name)
    return (
        clock.settled_step_s(column_s, bool(times and times.name.unit), title.steps_s, dt_s) or 0.0
    )


def _is_wrapped(table: Table, title: Title) -> bool:
    """Whether unnamed columns are one series laid out in rows, not a component each."""
    rows, width = table.values.shape
    if width in (1, len(title.components)) or rows in title.counts:
        return False
    whole = np.isfinite(table.values)
    if whole.sum() in title.counts or len(title.components) == 1:
        return True
    full = table.values[whole.all(axis=1)]
    across, down = (
        np.abs(np.diff(full, axis=axis)).mean() if len(full) > 1 else np.nan for axis in (1, 0)
    )
    if not (across < 0.75 * down or down < 0.75 * across):
        if not whole[-1].all() and width > 3:
            return True
        raise InputError(
            "cannot tell whether its columns are components or one series in rows; "
            "name the columns in a first line, or give one value a line"
        )
    return bool(across < down)


def _is_integral_of(column: Column, other: Column) -> bool:
    """Whether a column's differences follow another's values, as a velocity's do."""
    differences, means = np.diff(column.values), (other.values[1:] + other.values[:-1]) / 2
    size = np.linalg.norm(differences) * np.linalg.norm(means)
    return bool(column.index > other.index and differences @ means > 0.9 * size > 0)


def _accelerations(columns: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns that hold accelerations, and notes on any that had to be told by other means."""
    stated = [column for column in columns if column.name.role == "acceleration"]
    stems = {re.sub(r"\d", "", column.name.stem) for column in stated}
    short = {column.name.stem.lower() for column in columns} >= {"a", "v"}
    kept, notes = [], []
    for column in columns:
        name = column.name
        which = repr(name.heading) if name.heading else str(column.index + 1)
        directed = is_direction(name.label) and name.label.lower() != "v"
        if name.role or (short and name.stem.lower() in ("v", "d", "u")):
            if name.role == "acceleration":
                kept.append(column)
        elif not directed and any(_is_integral_of(column, other) for other in columns):
            notes.append(f"column {which} is the integral of another, and was left out")
        elif stated and not is_direction(name.label) and re.sub(r"\d", "", name.stem) not in stems:
            notes.append(f"column {which} is not known as an acceleration, and was left out")
        else:
            kept.append(column)
    if not kept and any(column.name.role == "integral" for column in columns):
        raise NotARecordError("velocity or displacement")
    if not kept:
        raise InputError("none of its columns is an acceleration")
    return kept, notes


def _scale_m_s2(
    column: Column, columns: list[Column], title: Title, units: str | None
) -> float | None:
    """By the column's own unit, its neighbours', or the title's. `units` must not differ."""
    neighbours = list(dict.fromkeys(other.name.unit for other in columns if other.name.unit))
    stated: list[Unit] = [column.name.unit] if column.name.unit else neighbours or title.units
    where = f"its column {column.name.heading!r}" if column.name.unit else "its title"
    scales = [unit.si for unit in stated if unit.quantity == "acceleration"]
    if stated and not scales:
        if stated[0].quantity == "other":
            raise InputError(f"{where} gives a unit that is no acceleration's")
        raise NotARecordError("velocity or displacement")
    if units and scales and not any(np.isclose(unit_m_s2(units), scales, atol=0)):
        raise InputError(f"{where} gives another unit than the {units} of --units")
    if not units and len(scales) > 1:
        raise InputError("it mentions several units of acceleration; choose with --units")
    return unit_m_s2(units) if units else next(iter(scales), None)


def _samples(column: Column, table: Table) -> FloatArray:
    """A column down to its last value. It may end before others do, but not in the last row."""
    values = column.values[: np.flatnonzero(~np.isnan(column.values))[-1] + 1]
    if not np.isfinite(values).all():
        row = int(np.isfinite(values).argmin())
        line = table.rows[row // table.values.shape[1] if column.index < 0 else row]
        raise InputError(
            f"{line.strip()[:40]!r} stands among its rows, where a finite number should"
        )
    marked = np.isin(values, _MISSING)
    if marked.any() and np.abs(values[~marked]).max(initial=0) < 0.9 * np.abs(values[marked]).min():
        raise InputError(
            f"its sample {marked.argmax() + 1} is {values[marked][0]:g}, the mark of a missing one"
        )
    if column.index >= 0 and len(values) == len(column.values) - 1:
        raise InputError("its last row is cut off")
    return values


def _check_counts(found: int, title: Title, width: int) -> list[str]:
    if not title.counts or any(
        abs(count - total) <= 1 for count in title.counts for total in (found, found * width)
    ):
        return []
    if found < min(title.counts):
        check_count(found, min(title.counts))
    return [f"its title gives {title.counts[0]} samples, and it holds {found}"]


def _header(title: Title, stem: str, label: str, notes: list[str]) -> Header:
    site = Site(title.station or stem, title.station_name, network=title.network)
    state = "agency" if title.low_hz else "unknown"
    header = Header("columns", site, label, state, Event(title.event), *direction(label))
    # Files of one component each belong together if they name one station and one earthquake.
    tied = title.station and title.components and (title.event or title.start)
    recording = f"{title.event} {title.start}" if tied else ""
    return replace(header, recording=recording, low_hz=title.low_hz, notes=tuple(notes))


def _labels(columns: list[Column], title: Title, stem: str) -> list[str]:
    labels = [column.name.label or f"column{number}" for number, column in enumerate(columns, 1)]
    if len(title.components) == len(columns) and not all(map(is_direction, labels)):
        return title.components
    vertical = _VERTICAL_FILE.search(stem)
    if len(columns) == 1 and vertical and not is_direction(labels[0]):
        return [vertical[1].upper()]
    return labels


def _check_is_motion(
    columns: list[Column], names: list[Name], timed: bool, lines: list[str], has_words: bool
) -> None:
    """Refuse tables of other things, before asking for a step or a unit that they cannot have."""
    headings = " ".join(name.heading for name in names)
    if not timed and len(names) > 1 and has_table_words(headings):
        raise NotARecordError("a table")
    finite = [column.values[np.isfinite(column.values)] for column in columns]
    one_sided = bool(finite) and all(map(is_one_sided, finite))
    if one_sided and has_words and not timed:
        raise NotARecordError("a table")
    if one_sided or any(name.role == "spectrum" for name in names):
        raise InputError(NOT_A_MOTION)
    if not timed and len(columns) > _MOST_UNNAMED_COLUMNS and headings.strip():
        raise NotARecordError("a table")
    unnamed = len(columns) > 1 and not headings.strip()
    if (
        unnamed
        and timed
        and lines
        and INTEGRAL_WORDS.search(folded(lines[-1]))
        and len(_accelerations(columns)[0]) == len(columns)
    ):
        raise InputError("its names speak of velocity or displacement, and do not fit its columns")


def parse(text: str, name: str, dt_s: float | None, units: str | None) -> list[Trace]:
    table = find_table(text)
    lead = take_lead(table, dt_s)
    names, lines = take_names(table.above, table.values.shape[1], table.dialect.delimiter)
    # Words above numbers that run along their rows are a title, though they be as many.
    is_headed = all(is_direction(name.label) for name in names) or (
        table.dialect.delimiter and all(name.heading for name in names)
    )
    if not is_headed and (single := unwrapped(table)):
        table, names, lines = single, [Name()] * single.values.shape[1], table.above
    title = read_title(lines + table.below)
    title.counts += lead.counts
    title.steps_s += lead.steps_s
    columns, notes = _columns(table, names)
    times, series = _take_clock(columns)
    _check_is_motion(series, names, times is not None, lines, len(columns) < len(names))
    telling = sum(bool(name.role) or is_direction(name.label) for name in names) >= len(names) / 2
    if len(series) == len(names) and not telling and _is_wrapped(table, title):
        series = [Column(Name(), table.values.ravel(), -1)]
    if title.names_integral and not any(name.role == "acceleration" for name in names):
        raise NotARecordError("velocity or displacement")
    series, left_out = _accelerations(series)
    notes += left_out
    if title.mentions_scale:
        notes.append("its title speaks of a scale factor, which was not applied")

    steps_s = [_step_s(column, columns, times, title, dt_s) for column in series]
    scales = [_scale_m_s2(column, series, title, units) or 0.0 for column in series]
    needs = [
        flag for flag, known in (("--dt", all(steps_s)), ("--units", all(scales))) if not known
    ]
    if needs:
        raise InputError(
            f"plain columns of numbers need {' and '.join(needs)}; neither is ever guessed"
        )

    stem, traces = PurePath(name).stem, []
    labels = _labels(series, title, stem)
    for column, step_s, scale, label in zip(series, steps_s, scales, labels, strict=True):
        try:
            samples = _samples(column, table)
            counted = _check_counts(len(samples), title, len(series))
            header = with_marks(_header(title, stem, label, notes + counted), text)
            traces.append(make_trace(header, step_s, len(samples), samples * scale))
        except InputError as error:
            traces.append(refused_trace(f"{label}: {error}" if len(series) > 1 else str(error)))
    return traces
