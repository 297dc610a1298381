"""Which columns hold ground accelerations, and in what unit."""

import re

import numpy as np

from pipeline.errors import InputError, NotARecordError
from pipeline.formats.columns.column import Column
from pipeline.formats.columns.names import Name
from pipeline.formats.columns.title import Title
from pipeline.formats.columns.words import INTEGRAL_WORDS, folded
from pipeline.formats.other_files import NOT_A_MOTION, has_table_words, is_one_sided
from pipeline.labels import is_direction
from pipeline.units import Unit, unit_m_s2

_MOST_UNTIMED_COLUMNS = 12  # more, under headings and with no times, are a table of something else
_LEAST_CORRELATION = 0.9  # between an integral's differences and the values that it integrates
_INITIALS_OF_INTEGRALS = ("v", "d", "u")  # velocity, and two for displacement


def check_is_motion(
    series: list[Column], names: list[Name], *, has_times: bool, has_words: bool
) -> None:
    """Refuse tables of other things, before asking for a step or a unit that they cannot have.

    `names` are those of all the table's columns. `has_words` says that some hold no numbers.
    """
    headings = " ".join(name.heading for name in names)
    if not has_times and len(names) > 1 and has_table_words(headings):
        raise NotARecordError("a table")
    numbers = [column.values[np.isfinite(column.values)] for column in series]
    all_one_sided = bool(numbers) and all(map(is_one_sided, numbers))
    if all_one_sided and has_words and not has_times:
        raise NotARecordError("a table")
    if all_one_sided or any(name.role == "spectrum" for name in names):
        raise InputError(NOT_A_MOTION)
    if not has_times and len(series) > _MOST_UNTIMED_COLUMNS and headings.strip():
        raise NotARecordError("a table")


def check_no_hidden_integrals(series: list[Column], names: list[Name], last_line: str) -> None:
    """Refuse a title whose last line names a velocity or displacement that cannot be found.

    That line is then a row of names that could not be cut to fit the columns.
    """
    has_headings = any(name.heading.strip() for name in names)
    if has_headings or len(series) < 2 or not INTEGRAL_WORDS.search(folded(last_line)):
        return
    accelerations, _ = choose_accelerations(series)
    if len(accelerations) == len(series):
        raise InputError("its names speak of velocity or displacement, and do not fit its columns")


def _is_integral_of(column: Column, integrand: Column) -> bool:
    """Whether a column's differences follow an earlier column's values, as a velocity's do."""
    if column.index <= integrand.index:
        return False
    differences = np.diff(column.values)
    midpoints = (integrand.values[1:] + integrand.values[:-1]) / 2
    norms = np.linalg.norm(differences) * np.linalg.norm(midpoints)
    return bool(norms > 0 and differences @ midpoints > _LEAST_CORRELATION * norms)


def _without_digits(stem: str) -> str:
    return re.sub(r"\d", "", stem)


def _doubt_about(column: Column, series: list[Column]) -> str:
    """Why a column whose name gives no role is not taken as an acceleration; empty if it is."""
    label = column.name.label
    has_direction = is_direction(label) and label.lower() != "v"  # vertical, or velocity
    if not has_direction and any(_is_integral_of(column, integrand) for integrand in series):
        return "is the integral of another"
    # Beside "ch1 (g)", "ch2" is an acceleration too, and "temperature" is not.
    names = [neighbour.name for neighbour in series]
    known_stems = {_without_digits(name.stem) for name in names if name.role == "acceleration"}
    is_named_alike = _without_digits(column.name.stem) in known_stems
    if known_stems and not is_direction(label) and not is_named_alike:
        return "is not known as an acceleration"
    return ""


def _mention(column: Column) -> str:
    if column.name.heading:
        return f"column {column.name.heading!r}"
    return f"column {column.index + 1}"


def choose_accelerations(series: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns that hold accelerations, and notes on those left out for more than their name."""
    named_by_initials = {"a", "v"} <= {column.name.stem.lower() for column in series}
    accelerations = []
    notes = []
    for column in series:
        if column.name.role == "acceleration":
            accelerations.append(column)
            continue
        is_integral = named_by_initials and column.name.stem.lower() in _INITIALS_OF_INTEGRALS
        if column.name.role or is_integral:
            continue
        doubt = _doubt_about(column, series)
        if doubt:
            notes.append(f"{_mention(column)} {doubt}, and was left out")
        else:
            accelerations.append(column)

    if accelerations:
        return accelerations, notes
    if any(column.name.role == "integral" for column in series):
        raise NotARecordError("velocity or displacement")
    raise InputError("none of its columns is an acceleration")


def _stated_units(column: Column, accelerations: list[Column], title: Title) -> list[Unit]:
    """The unit in the column's name; failing that, its neighbours' units, or else the title's."""
    if column.name.unit:
        return [column.name.unit]
    neighbours_units = [neighbour.name.unit for neighbour in accelerations if neighbour.name.unit]
    return list(dict.fromkeys(neighbours_units)) or title.units


def settled_unit_m_s2(
    column: Column, accelerations: list[Column], title: Title, units: str | None
) -> float | None:
    """The unit on which the file and the user's `units` agree; None if neither gives one."""
    stated = _stated_units(column, accelerations, title)
    sizes_m_s2 = [unit.si for unit in stated if unit.quantity == "acceleration"]
    where = "its title"
    if column.name.unit:
        where = f"its column {column.name.heading!r}"

    if stated and not sizes_m_s2:
        if stated[0].quantity == "other":
            raise InputError(f"{where} gives a unit that is no acceleration's")
        raise NotARecordError("velocity or displacement")
    if units:
        if sizes_m_s2 and not np.isclose(unit_m_s2(units), sizes_m_s2, atol=0).any():
            raise InputError(f"{where} gives another unit than the {units} of --units")
        return unit_m_s2(units)
    if len(sizes_m_s2) > 1:
        raise InputError("it mentions several units of acceleration; choose with --units")
    if not sizes_m_s2:
        return None
    return sizes_m_s2[0]
