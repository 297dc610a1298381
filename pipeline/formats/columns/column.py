"""A table's columns, each with its name."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.formats.columns.names import Name
from pipeline.formats.columns.table import Table, times_of_day_s
from pipeline.units import FloatArray, find_unit

DERIVED = -1  # the index of a column that is made from times of day, or from all of the table


@dataclass(frozen=True, eq=False)
class Column:
    name: Name
    values: FloatArray
    index: int  # in the table, or DERIVED
    clock_index: int | None = None  # in the table, of the times of day that it is made from

    @property
    def place(self) -> int:
        """Its index in the table, also if it is made from times of day."""
        if self.clock_index is None:
            return self.index
        return self.clock_index

    @property
    def is_derived(self) -> bool:
        return self.index == DERIVED


def named_columns(table: Table, names: list[Name]) -> tuple[list[Column], list[str]]:
    """The columns of numbers or of times of day, and notes on named columns that are empty."""
    columns = []
    notes = []
    for index, name in enumerate(names):
        values = table.values[:, index]
        has_more_numbers_than_words = np.isfinite(values).sum() > np.isinf(values).sum()
        begins_with_word = np.isinf(values[0])
        if has_more_numbers_than_words:
            columns.append(Column(name, values, index))
        elif np.isnan(values).all() and name.heading:
            notes.append(f"column {name.heading!r} is empty")
        elif begins_with_word:
            times_s = times_of_day_s(table, index)
            if times_s is not None:
                columns.append(Column(replace(name, unit=find_unit("s")), times_s, DERIVED, index))
    return columns, notes
