"""A file whose name speaks of velocity or displacement, where the file itself does not say."""

from pipeline.errors import NotARecordError
from pipeline.formats.columns import clock
from pipeline.formats.columns.column import named_columns
from pipeline.formats.columns.names import Name
from pipeline.formats.columns.parts import Parts
from pipeline.formats.columns.words import integral_word_in, is_plainly_integral, names_acceleration
from pipeline.formats.other_files import INTEGRAL
from pipeline.units import split_unit


class NamedIntegralError(NotARecordError):
    """Only its name says that a file is no record. `way_out` is for a user who knows better."""

    way_out = ""


def _file_says_acceleration(parts: Parts) -> bool:
    has_heading = any(name.role == "acceleration" for name in parts.names)
    return has_heading or parts.title.names_acceleration


def _user_says_acceleration(parts: Parts) -> bool:
    headings = parts.layout.names_by_index().values()
    return any(Name(heading, *split_unit(heading)).role == "acceleration" for heading in headings)


def _flags(parts: Parts) -> str:
    """The flags that name the file's series as accelerations."""
    columns, _ = named_columns(parts.table, parts.names)
    times, series = clock.take_times(columns)
    if not parts.is_unwrapped:
        return "--columns " + ",".join(f"{column.place + 1}=acc" for column in series)
    if times:
        return "--along-rows --columns time,acc"
    return "--along-rows --columns acc"


def check_name(name: str, parts: Parts) -> None:
    """Pass over a file that its name plainly calls a velocity or displacement."""
    is_stated = parts.title.names_integral or _file_says_acceleration(parts)
    if is_stated or _user_says_acceleration(parts) or not is_plainly_integral(name):
        return
    error = NamedIntegralError(INTEGRAL)
    error.way_out = f", by its name; if it holds accelerations, read it with {_flags(parts)}"
    raise error


def notes_on_name(name: str, parts: Parts) -> list[str]:
    word = integral_word_in(name)
    if not word or names_acceleration(name) or _file_says_acceleration(parts):
        return []
    return [f"taken as acceleration, but may be {INTEGRAL}: its file's name has {word}"]
