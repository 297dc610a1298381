"""Which column of a target's table holds its accelerations, and in what unit."""

import re
from typing import NamedTuple

import numpy as np

from pipeline.design.targets.table_rows import UNHEADED, is_frequency
from pipeline.errors import InputError
from pipeline.tables.columns import listed
from pipeline.tables.headings import in_plain_characters, is_period
from pipeline.tables.names import our_name
from pipeline.tables.reading import TableFile
from pipeline.tables.rows import looks_numeric
from pipeline.tables.values import as_numbers, as_periods
from pipeline.units import G_M_S2, FloatArray, find_unit_m_s2, split_unit, unit_m_s2

# These patterns search a heading in lower case, with spaces for its underscores.
_SIGMA = r"(?:sigma|σ|std|stdev|stddev|st\.? ?dev|(?:standard )?deviation)"
_OTHER_SCATTER = (
    r"variance|cov|dispersion|uncertainty|error"
    r"|desv\w*|dev\.? ?st\w*|deviazione|[ée]cart|\w*abweichung|sapma|标准差|標準偏差"
)
_SCATTER = re.compile(rf"(?<![a-z])(?:ln)?(?:{_SIGMA}|{_OTHER_SCATTER})(?:ln)?(?![a-z])")
# Such as "mean + sigma" or "Sa at 1 sigma", which are spectra.
_SOME_SIGMAS_AWAY = re.compile(
    rf"(?:\w ?\+|plus|minus|(?:mean|median) ?[-−]|\w \d) ?[\d.]{{0,4}} ?{_SIGMA}"
)
_SD = re.compile(r"\bs\.?d\b")  # a standard deviation, or Eurocode 8's design spectrum
_FACTOR = re.compile(r"[x×*/^] ?\d")  # as in "Sa (g) x 100"
_SPECTRUM = re.compile(r"(?<![a-z])(?:p?sa|sae?|se|acc\w*|spectr\w*|mean|median|average)(?![a-z])")
# Design spectra end by this period; a first column that runs past it holds something else.
_LONGEST_UNHEADED_PERIOD_S = 20.0


class Source(NamedTuple):
    """The column that a target's ordinates were taken from."""

    heading: str
    description: str


class _Column(NamedTuple):
    key: str  # in the table
    heading: str  # as the file has it; or its number, if the file has no headings
    unit_g: float | None  # the unit of acceleration that the heading states

    @property
    def words(self) -> str:
        return in_plain_characters(self.heading).lower().replace("_", " ")

    @property
    def is_scatter(self) -> bool:
        return bool(_SCATTER.search(self.words)) and not _SOME_SIGMAS_AWAY.search(self.words)

    @property
    def is_named_as_spectrum(self) -> bool:
        return bool(_SPECTRUM.search(self.words)) and not _SD.search(self.words)

    @property
    def states_another_quantity(self) -> bool:
        _, unit = split_unit(in_plain_characters(self.heading))
        return self.unit_g is None and unit is not None and unit.quantity != "acceleration"


def _unit_g(name: str) -> float | None:
    """The unit of acceleration that a column's name ends with or brackets, in g."""
    name = in_plain_characters(name)
    for separator in re.finditer(r"[_(\[,/]", name):
        size_m_s2 = find_unit_m_s2(name[separator.end() :].strip("_"))
        if size_m_s2:
            return size_m_s2 / G_M_S2
    rest, unit = split_unit(name)
    if unit and unit.quantity == "acceleration" and not _FACTOR.search(rest.replace("_", " ")):
        return unit.si / G_M_S2
    return None


def _columns_of(table: TableFile) -> list[_Column]:
    columns = []
    for key, heading in table.headings.items():
        namesake = key.removesuffix("_2")
        if key != namesake and namesake in table.headings:
            columns.append(_Column(key, f"{table.headings[namesake]} again", _unit_g(namesake)))
        else:
            columns.append(_Column(key, heading.removeprefix(UNHEADED), _unit_g(key)))
    return columns


def _headings(columns: list[_Column]) -> str:
    return listed(column.heading for column in columns)


def _numbers_under(table: TableFile, column: _Column) -> FloatArray:
    values = table.columns.get(column.key)
    if isinstance(values, np.ndarray):
        return values
    cells = table.cells[column.key]
    if _is_abscissa(column):
        cells = as_periods(cells)
    return as_numbers(f"column {column.heading}", cells, table.decimal_mark)


def _unheaded_periods_s(table: TableFile, columns: list[_Column]) -> FloatArray:
    """The first column, if it can be one of periods."""
    periods_s = _numbers_under(table, columns[0])
    known_s = periods_s[np.isfinite(periods_s)]
    rises = (np.diff(known_s) >= 0).all()
    numbers_the_rows = len(columns) > 2 and (np.diff(known_s) == 1).all()
    if not rises or numbers_the_rows or known_s.max(initial=0) > _LONGEST_UNHEADED_PERIOD_S:
        raise InputError(
            "it has no headings, and its first column does not look like rising periods in s; "
            "head its columns, as with T (s) or f (Hz), and Sa (g)"
        )
    return periods_s


def _check_same_periods(
    table: TableFile, columns_to_the_left: list[_Column], periods_s: FloatArray
) -> None:
    """Spectra side by side may each have their periods, and none must get another's."""
    columns = [column for column in columns_to_the_left if is_period(column.key)]
    for column in columns:
        if not np.array_equal(periods_s, _numbers_under(table, column), equal_nan=True):
            raise InputError(f"it has several columns of periods ({_headings(columns)}); keep one")


def _periods_s(table: TableFile, columns: list[_Column]) -> FloatArray:
    if columns[0].key.startswith(UNHEADED):
        return _unheaded_periods_s(table, columns)
    for column in columns:
        if is_period(column.key):
            return _numbers_under(table, column)
    for column in columns:
        if is_frequency(column.key):
            with np.errstate(divide="ignore"):
                return 1 / _numbers_under(table, column)
    raise InputError(
        "a target needs a column of periods and one of accelerations with the unit in its "
        f"name, such as period_s and psa_g, or T (s) and Sa (m/s2); it has {_headings(columns)}"
    )


def _is_abscissa(column: _Column) -> bool:
    return is_period(column.key) or is_frequency(column.key) or column.key == f"{UNHEADED}1"


def _named_column(columns: list[_Column], named: str) -> _Column:
    """By its heading, with or without its unit; or else by its number, counted from 1."""
    key = our_name(named)
    by_heading = [column for column in columns if our_name(column.heading) == key]
    by_name = [column for column in columns if our_name(split_unit(column.heading)[0]) == key]
    by_number = [column for number, column in enumerate(columns, 1) if str(number) == named]
    fitting = by_heading or by_name or by_number
    if len(fitting) != 1:
        raise InputError(f"{named!r} does not name one of its columns: {_headings(columns)}")
    (column,) = fitting
    if column.is_scatter or column.states_another_quantity or _is_abscissa(column):
        raise InputError(f"by its heading, column {column.heading} is no spectrum of accelerations")
    return column


def _possible_columns(table: TableFile, columns: list[_Column], has_units: bool) -> list[_Column]:
    """The columns that could be the target."""
    others = [column for column in columns if not _is_abscissa(column) and not column.is_scatter]
    with_unit = [column for column in others if column.unit_g]
    if "psa_g" in table.columns:
        return [column for column in with_unit if column.key in ("psa_g", "psa_g_2")]
    without_unit = [
        column
        for column in others
        if not (column.unit_g or column.states_another_quantity or column.key == "damping")
        and any(map(looks_numeric, table.cells[column.key]))
    ]
    if not with_unit:
        return without_unit
    central = [column for column in with_unit if not _SOME_SIGMAS_AWAY.search(column.words)]
    if any(column.is_named_as_spectrum for column in central) and not has_units:
        return with_unit
    return with_unit + [
        column for column in without_unit if has_units or column.is_named_as_spectrum
    ]


def _only_possible_column(table: TableFile, columns: list[_Column], has_units: bool) -> _Column:
    possible = _possible_columns(table, columns, has_units)
    if not possible:
        raise InputError(
            "a target needs a column of accelerations with the unit in its name, such as psa_g "
            f"or Sa (m/s2); it has {_headings(columns)}"
        )
    if len(possible) > 1:
        example = f":column={possible[0].heading}"
        if not possible[0].unit_g and not has_units:
            example += ",units=g"
        raise InputError(
            f"it holds several spectra ({_headings(possible)}), and a target is one; "
            f"say which, as by adding {example} to the file's name"
        )
    return possible[0]


def _size_g(column: _Column, units: str) -> float:
    """The size of the column's unit, by its heading or by the `units` that the user gives."""
    if not units:
        if column.unit_g is None:
            raise InputError(
                f"column {column.heading} states no unit; head it with the unit in its name, as in "
                "Sa (g), or add :units=g, or another unit, to the file's name"
            )
        return column.unit_g
    given_g = unit_m_s2(units) / G_M_S2
    if column.unit_g and not np.isclose(column.unit_g, given_g, atol=0):
        raise InputError(f"column {column.heading} states its unit, which is not {units}")
    return given_g


def spectrum_in(table: TableFile, named: str, units: str) -> tuple[FloatArray, FloatArray, Source]:
    """Periods in s and PSA in g, from a table that has a row for each period or frequency.

    The user may have `named` the column, and may give its `units`.
    """
    columns = _columns_of(table)
    periods_s = _periods_s(table, columns)
    if named:
        column = _named_column(columns, named)
    else:
        column = _only_possible_column(table, columns, has_units=bool(units))
    _check_same_periods(table, columns[: columns.index(column)], periods_s)
    psa_g = _numbers_under(table, column) * _size_g(column, units)

    description = f"column {column.heading}"
    if column.unit_g is None:
        description += f" in {units}"
    if column.key.startswith(UNHEADED):
        description += " at the periods of column 1"
    return periods_s, psa_g, Source(column.heading, description)
