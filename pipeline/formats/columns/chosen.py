"""The columns that the user has named or numbered."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns import clock, wrapping
from pipeline.formats.columns.column import Column
from pipeline.formats.columns.names import Name
from pipeline.formats.columns.table import Table
from pipeline.layout import LEFT_OUT, Layout
from pipeline.units import split_unit


@dataclass(frozen=True)
class Choice:
    clocks: list[Column]
    accelerations: list[Column]


def _check_fit(layout: Layout, table: Table) -> None:
    names = layout.names_by_index()
    taken = [index for index, name in names.items() if name != LEFT_OUT]
    if layout.numbers_the_columns:
        if max(taken, default=0) >= table.width:
            raise InputError(
                f"--columns asks for column {max(taken) + 1}, and it has {table.width}"
            )
    elif len(names) < table.width or max(taken, default=0) >= table.width:
        raise InputError(f"--columns names {len(names)} columns, and it has {table.width}")


def _names_along_a_row(layout: Layout, table: Table) -> dict[int, str]:
    """The name of each column that is taken. A short list of names repeats along the row."""
    if not layout.columns:
        return dict.fromkeys(range(table.width), "")
    if not layout.numbers_the_columns and table.width % len(layout.columns) == 0:
        layout = replace(layout, columns=layout.columns * (table.width // len(layout.columns)))
    _check_fit(layout, table)
    names = sorted(layout.names_by_index().items())
    return {index: name for index, name in names if name != LEFT_OUT}


def joined_along_rows(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """A table in which the columns of one name are one, and the layout that names its columns."""
    names_by_index = _names_along_a_row(layout, table)
    names = list(names_by_index.values())
    distinct = list(dict.fromkeys(names))
    if not names or names != distinct * (len(names) // len(distinct)):
        raise InputError("with --along-rows, the names in --columns must repeat in one order")
    values = table.values
    if table.width - 1 not in names_by_index:
        values = wrapping.without_last_card_number(values)
    values = values[:, list(names_by_index)].reshape(-1, len(distinct))
    columns = tuple(name for name in distinct if name)
    return wrapping.relaid(table, values), replace(layout, columns=columns)


def _renamed(column: Column, heading: str) -> Column:
    """The column under the user's name. It keeps the unit that the file gives it."""
    if not heading:
        return column
    stem, unit = split_unit(heading)
    if unit and column.name.unit and unit != column.name.unit:
        raise InputError(
            f"its column {column.name.heading!r} gives another unit than {heading!r} of --columns"
        )
    return replace(column, name=Name(heading, stem, unit or column.name.unit))


def choose(columns: list[Column], table: Table, layout: Layout) -> Choice:
    """Of the columns that hold numbers, those that `layout.columns` takes."""
    _check_fit(layout, table)
    headings = layout.names_by_index()
    by_index = {column.place: column for column in columns}
    clocks = []
    accelerations = []
    for index, heading in sorted(headings.items()):
        if heading == LEFT_OUT:
            continue
        if index not in by_index or np.isnan(by_index[index].values).all():
            raise InputError(f"its column {index + 1} holds no numbers")
        column = _renamed(by_index[index], heading)
        if clock.holds_times(column):
            clocks.append(column)
        elif not heading or column.name.role in ("", "acceleration") or column.name.stem == "T":
            accelerations.append(column)
    if not accelerations:
        raise InputError("--columns takes no column of accelerations")
    if not clocks:
        clocks = [column for column in columns if column.place not in headings]
        clocks = list(filter(clock.holds_times, clocks))
    return Choice(clocks, accelerations)
