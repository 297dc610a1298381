"""The flags that would read a refused text.

The text is read again without what stood in the way: a header of numbers, or all that follows its
first block. Every other check still applies, so nothing is offered for a damaged file or for one
that is no accelerogram. Flags are shown only after they have been tried, and gave those samples.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.columns import accelerations, clock, reader
from pipeline.formats.columns.blocks import first_whole_block
from pipeline.formats.columns.contents import Contents, UnnamedAccelerationsError, sort_columns
from pipeline.formats.columns.dialect import DoubtfulCommasError
from pipeline.formats.columns.lead import HeaderOfNumbersError
from pipeline.formats.columns.parts import Parts, take_apart
from pipeline.formats.columns.table import find_table
from pipeline.formats.columns.wrapping import DoubtfulWrappingError
from pipeline.formats.hints import Hints
from pipeline.formats.other_files import NOT_A_MOTION
from pipeline.formats.plugin import is_refused
from pipeline.labels import direction, is_direction
from pipeline.layout import LEFT_OUT, Layout
from pipeline.units import COUNTS, unit_m_s2

_MOST_CHARACTERS = 8 * limits.MEGABYTE  # a longer text is refused without being read again
_LEAST_SAMPLES = 100  # of a part of a text; fewer numbers are likelier to be something else
_TRIAL_STEP_S = 0.01  # stands in for the placeholder while the flags are tried
_UNIT_NAMES = (
    *("g", "gal", "m/s2", "mm/s2", "mg", "%g", "g/10", "in/s2", "ft/s2", "um/s2", "nm/s2"),
    *("ug", "mgal", "0.1m/s2", "0.01gal"),
)


@dataclass(frozen=True)
class _Study:
    """One way to take the text, as far as it can be read without a step and a unit."""

    parts: Parts
    contents: Contents
    layout: Layout  # what was assumed
    condition: str = ""  # under which it holds, if the text can be taken in several ways
    is_first_block: bool = False
    shown_columns: str = ""  # a placeholder for `layout.columns`


@dataclass(frozen=True)
class _Value:
    """What a flag should be: shown as `shown`, which is empty if none is needed."""

    shown: str
    tried: str


def _without_header_numbers(text: str, error: HeaderOfNumbersError) -> str:
    """The text with those lines empty, so that the others keep their numbers."""
    lines = text.split("\n")
    header_lines = set(error.lines)
    for index, line in enumerate(lines[: error.first_row_line - 1]):
        if line in header_lines:
            lines[index] = ""
    return "\n".join(lines)


def _named_accelerations(text: str, layout: Layout, dt_s: float | None) -> tuple[str, ...]:
    """The numbers of the columns that are accelerations by their names, and change sign."""
    parts = take_apart(text, layout, dt_s)
    numbers = []
    for index, name in enumerate(parts.names):
        is_named = name.role == "acceleration" or (not name.role and is_direction(name.label))
        if is_named and (parts.table.values[:, index] < 0).any():
            numbers.append(str(index + 1))
    return tuple(numbers)


def _alternatives(
    error: InputError, text: str, layout: Layout, dt_s: float | None
) -> dict[str, Layout]:
    """The layouts between which the reader could not choose, by the condition of each."""
    if isinstance(error, DoubtfulCommasError):
        return {
            "if they are decimal marks, ": replace(layout, decimal_comma=True),
            "if they are separators, ": replace(layout, columns=("1", "2")),
        }
    if isinstance(error, DoubtfulWrappingError):
        numbers = tuple(str(index + 1) for index in range(find_table(text, layout).width))
        return {
            "if they are components, ": replace(layout, columns=numbers),
            "if they are one series, ": replace(layout, along_rows=True),
        }
    if str(error) == NOT_A_MOTION and not layout.columns:  # a record may stand beside its spectrum
        numbers = _named_accelerations(text, layout, dt_s)
        if numbers:
            return {"for its accelerations alone, ": replace(layout, columns=numbers)}
    return {}


def _studies(text: str, stem: str, layout: Layout, dt_s: float | None) -> list[_Study]:
    """The ways in which the text can be taken. There are none if it is damaged."""
    try:
        parts = take_apart(text, layout, dt_s)
        contents = sort_columns(parts, stem)
        for series in contents.series:
            reader.counted_samples(series, parts, contents)
    except HeaderOfNumbersError as error:
        cleared = _without_header_numbers(text, error)
        return _studies(cleared, stem, layout, dt_s) if cleared != text else []
    except UnnamedAccelerationsError:
        condition = "with N the number of a column of accelerations, "
        studies = _studies(text, stem, replace(layout, columns=("2",)), dt_s)
        return [replace(study, condition=condition, shown_columns="N") for study in studies]
    except InputError as error:
        studies = []
        for condition, alternative in _alternatives(error, text, layout, dt_s).items():
            for study in _studies(text, stem, alternative, dt_s):
                studies.append(replace(study, condition=condition))
        return studies
    return [_Study(parts, contents, layout)]


def _are_long(studies: list[_Study]) -> bool:
    return all(len(study.contents.columns[0].values) >= _LEAST_SAMPLES for study in studies)


def _first_block_studies(text: str, stem: str, dt_s: float | None) -> list[_Study]:
    lines = text.rstrip().split("\n")
    block = first_whole_block(lines)
    if not block:
        return []
    condition = f"for its numbers down to line {block.end}, "
    studies = []
    for study in _studies("\n".join(lines[: block.end]), stem, Layout(), dt_s):
        studies.append(replace(study, condition=condition + study.condition, is_first_block=True))
    return studies


def _study_groups(text: str, stem: str, hints: Hints) -> Iterator[list[_Study]]:
    """The studies of the text: with the user's layout, with none, and of a part of the text."""
    for layout in dict.fromkeys([hints.layout, Layout()]):
        yield _studies(text, stem, layout, hints.dt_s)
    if "\n" in text.strip():
        studies = _first_block_studies(text, stem, hints.dt_s)
    else:
        studies = _studies(text, stem, Layout(skip_lines=0, along_rows=True), hints.dt_s)
    if _are_long(studies):
        yield studies


def _steps_s(study: _Study, dt_s: float | None) -> set[float | None]:
    """The columns' steps. None stands for one that is not given, or on which sources disagree."""
    steps_s: set[float | None] = set()
    for series in study.contents.series:
        if series.times:
            clock.column_step_s(series.times)  # No flag mends uneven times.
        try:
            steps_s.add(clock.settled_step_s(series.times, study.parts.title.steps_s, dt_s))
        except InputError:
            steps_s.add(None)
    return steps_s


def _step(study: _Study, dt_s: float | None) -> _Value:
    """The file's step; failing that the user's; failing that a placeholder."""
    for steps_s in (_steps_s(study, None), _steps_s(study, dt_s)):
        if None in steps_s:
            continue
        if len(steps_s) > 1:
            return _Value("", "")
        step = f"{steps_s.pop():g}"
        return _Value(step, step)
    return _Value("SECONDS", f"{(study.parts.title.steps_s or [_TRIAL_STEP_S])[0]:g}")


def _unit_names(study: _Study, units: str | None) -> set[str]:
    """The columns' units, with an empty name for one that is not settled."""
    names = set()
    columns = study.contents.columns
    for column in columns:
        size_m_s2 = None
        with suppress(InputError):
            size_m_s2 = accelerations.settled_unit_m_s2(column, columns, study.parts.title, units)
        spellings = [units] if units else _UNIT_NAMES
        fitting = [
            name for name in spellings if np.isclose(unit_m_s2(name), size_m_s2 or 0, atol=0)
        ]
        names.add(fitting[0] if fitting else "")
    return names


def _unit(study: _Study, units: str | None) -> _Value:
    """The file's unit; failing that the user's; failing that a placeholder."""
    if units == COUNTS:
        units = None
    for names in (_unit_names(study, None), _unit_names(study, units)):
        if "" in names:
            continue
        if len(names) > 1:
            return _Value("", "")
        name = names.pop()
        return _Value(name, name)
    for name in _UNIT_NAMES:
        if "" not in _unit_names(study, name):
            return _Value("UNIT", name)
    raise InputError("its unit is no acceleration's")


def _column_names(study: _Study, *, takes_times: bool) -> tuple[str, ...]:
    """A name for each of the table's columns, which keeps the directions that the title gives."""
    names = [LEFT_OUT] * study.parts.table.width
    for series in study.contents.series:
        name = "acc"
        if is_direction(series.label):
            name = series.label.zfill(3) if series.label.isdecimal() else series.label
        if series.column.is_derived:
            return (name,)
        names[series.column.place] = name
        if series.times and takes_times:
            names[series.times.place] = "time"
    return tuple(names)


def _full_layouts(study: _Study, step: _Value) -> Iterator[Layout]:
    """Layouts that take the rows of numbers and nothing else, the most explicit first."""
    table = study.parts.table
    skip_lines = int(table.line_numbers[0]) - 1
    layout = replace(study.layout, skip_lines=skip_lines)
    if study.is_first_block or table.below or layout.take_lines:
        layout = replace(layout, take_lines=int(table.line_numbers[-1]) - skip_lines)
    if study.shown_columns:
        yield layout
        return
    runs_along_rows = study.parts.is_unwrapped or study.contents.columns[0].is_derived
    names = _column_names(study, takes_times=step.shown != "SECONDS")
    if runs_along_rows and names == ("acc",):
        yield replace(layout, along_rows=True, columns=())
    yield replace(layout, along_rows=runs_along_rows, columns=names)
    yield layout


def _gives_samples_of(study: _Study, text: str, name: str, hints: Hints) -> bool:
    try:
        traces = reader.parse(text, name, hints)
    except InputError:
        return False
    if any(map(is_refused, traces)) or len(traces) != len(study.contents.series):
        return False
    for trace, series in zip(traces, study.contents.series, strict=True):
        samples, _ = reader.counted_samples(series, study.parts, study.contents)
        is_same_series = len(samples) == len(trace.data) and np.allclose(
            trace.data * np.abs(samples).max(), samples * np.abs(trace.data).max(), atol=0
        )
        is_vertical, _ = direction(series.label)
        if not is_same_series or trace.stats.shakespec.vertical != is_vertical:
            return False
    return True


def _trials(study: _Study, hints: Hints) -> Iterator[tuple[Layout, _Value, _Value]]:
    """Sets of flags that may read the text, the fewest first."""
    step = _step(study, hints.dt_s)
    unit = _unit(study, hints.units)
    unneeded = _Value("", "")
    is_step_stated = None not in _steps_s(study, None)
    is_unit_stated = "" not in _unit_names(study, None)
    yield (
        study.layout,
        unneeded if is_step_stated and not hints.dt_s else step,
        unneeded if is_unit_stated and not hints.units else unit,
    )
    for layout in _full_layouts(study, step):
        if "time" in layout.columns and not hints.dt_s:
            yield layout, unneeded, unit
        yield layout, step, unit


def _working_flags(study: _Study, text: str, name: str, hints: Hints) -> str:
    for layout, step, unit in _trials(study, hints):
        dt_s = float(step.tried) if step.tried else None
        if not _gives_samples_of(study, text, name, Hints(dt_s, unit.tried or None, layout=layout)):
            continue
        if study.shown_columns:
            layout = replace(layout, columns=(study.shown_columns,))
        flags = layout.flags()
        if step.shown:
            flags.append(f"--dt {step.shown}")
        if unit.shown:
            flags.append(f"--units {unit.shown}")
        return " ".join(flags) or "no flags"
    return ""


def _offer(study: _Study, flags: str, given: Layout) -> str:
    if given in (study.layout, Layout()) or study.condition:
        return f"; {study.condition}read it with {flags}"
    return f"; in place of the flags that were given, read it with {flags}"


def way_out(text: str, name: str, hints: Hints) -> str:
    """Words to follow a refusal, which end in the flags that read the text. Empty if none do."""
    if len(text) > _MOST_CHARACTERS:
        return ""
    for studies in _study_groups(text, PurePath(name).stem, hints):
        offers = []
        for study in studies:
            with suppress(InputError):
                flags = _working_flags(study, text, name, hints)
                if flags:
                    offers.append(_offer(study, flags, hints.layout))
        if offers:
            return "".join(offers)
    return ""
