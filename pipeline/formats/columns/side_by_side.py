"""Records that stand side by side, each after its own column of times."""

from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.clock import rises
from pipeline.formats.columns.column import Column
from pipeline.formats.columns.names import Name
from pipeline.formats.columns.table import Table, without_trailing_blanks


def names_over_samples(names: list[Name], table: Table) -> list[Name]:
    """Move each record's name from above its times, where a merged cell leaves it."""
    named_times = []
    for index, name in enumerate(names[:-1]):
        names_a_record = name.heading and name.role in ("", "acceleration")
        is_next_unnamed = not names[index + 1].heading
        if names_a_record and is_next_unnamed and rises(table.values[:, index]):
            named_times.append(index)
    if len(named_times) < 2:
        return names
    moved = list(names)
    for index in named_times:
        moved[index] = Name()
        moved[index + 1] = names[index]
    return moved


def cut_to_times(column: Column, times: Column | None, table: Table) -> Column:
    """A column without the empty cells beside a longer record. It may not outlast its times."""
    if times is None or times.is_derived or column.is_derived:
        return column
    time_count = len(without_trailing_blanks(times.values))
    if not np.isnan(column.values[time_count:]).all():
        raise InputError(f"its times end at line {table.line_numbers[time_count - 1]}, before it")
    is_last_row_whole = len(table.dialect.cells(table.rows[-1])) >= table.width
    if not is_last_row_whole:
        return column
    return replace(column, values=column.values[:time_count])
