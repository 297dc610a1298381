"""The finished table of spectra, which waits on disk until it is written or asked for."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from pipeline.batch.running.shelf import Shelf
from pipeline.settings import Settings, optional_measures
from pipeline.tables.columns import (
    Row,
    case_columns,
    number_columns,
    period_column,
    spectrum_prefixes,
    text_columns,
)

Columns = dict[str, Any]  # by name: lists of text, and arrays of numbers
_PART_CELLS = 100_000


class StoredTable:
    """`shape` is its count of rows, and of columns."""

    def __init__(
        self,
        rows: Iterable[Row],
        settings: Settings,
        more_texts: Sequence[str] = (),
        more_numbers: Sequence[str] = (),
    ) -> None:
        ordinates = [
            period_column(prefix, period_s)
            for prefix in spectrum_prefixes(settings)
            for period_s in settings.periods_s
        ]
        measures = optional_measures(settings)
        self._text_columns = list(dict.fromkeys([*text_columns(measures), *more_texts]))
        damping, *other_numbers = number_columns(measures)
        number_names = [damping, *case_columns(settings), *other_numbers, *more_numbers, *ordinates]
        self._number_columns = list(dict.fromkeys(number_names))
        self._shelf = Shelf()
        self._part_count = 0

        column_count = len(self._text_columns) + len(self._number_columns)
        row_count = 0
        remaining = iter(rows)
        while part := list(islice(remaining, _PART_CELLS // column_count)):
            self._add(part)
            row_count += len(part)
        if not row_count:
            self._add([])  # so that an empty table still has its columns
        self.shape = (row_count, column_count)

    def _add(self, rows: list[Row]) -> None:
        texts = {}
        for name in self._text_columns:
            texts[name] = [row.get(name) or None for row in rows]
        numbers = np.empty((len(self._number_columns), len(rows)))
        for place, name in enumerate(self._number_columns):
            numbers[place] = [row.get(name) for row in rows]  # None becomes NaN
        self._shelf[self._part_count] = {"texts": texts, "numbers": numbers.tobytes().hex()}
        self._part_count += 1

    def parts(self) -> Iterator[Columns]:
        """Some hundreds of rows at a time."""
        for index in range(self._part_count):
            part = self._shelf[index]
            numbers = np.frombuffer(bytes.fromhex(part["numbers"]))
            by_column = numbers.reshape(len(self._number_columns), -1)
            yield part["texts"] | dict(zip(self._number_columns, by_column, strict=True))

    def whole(self) -> Columns:
        parts = list(self.parts())
        columns: Columns = {}
        for name in self._text_columns:
            columns[name] = [cell for part in parts for cell in part[name]]
        for name in self._number_columns:
            columns[name] = np.hstack([part[name] for part in parts])
        return columns
