"""The finished table of spectra, which waits on disk until it is written or asked for."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from pipeline.batch.running.shelf import Shelf
from pipeline.settings import Settings
from pipeline.tables.columns import (
    MEASURE_COLUMNS,
    NUMBER_COLUMNS,
    SPECTRUM_PREFIX,
    TEXT_COLUMNS,
    Row,
    period_column,
)

Columns = dict[str, Any]  # by name: lists of text, and arrays of numbers
_PART_CELLS = 100_000


class StoredTable:
    """`shape` is its count of rows, and of columns."""

    def __init__(self, rows: Iterable[Row], settings: Settings) -> None:
        prefix = SPECTRUM_PREFIX[settings.kind]
        self._numeric = [*NUMBER_COLUMNS, *(MEASURE_COLUMNS[name] for name in settings.measures)]
        self._numeric += [period_column(prefix, period_s) for period_s in settings.periods_s]
        self._shelf, self._parts, count = Shelf(), 0, 0
        width, rows = len(TEXT_COLUMNS) + len(self._numeric), iter(rows)
        while part := list(islice(rows, _PART_CELLS // width)):
            self._add(part)
            count += len(part)
        if not count:
            self._add([])
        self.shape = count, width

    def _add(self, rows: list[Row]) -> None:
        texts = {name: [row[name] or None for row in rows] for name in TEXT_COLUMNS}
        numbers = np.array([[row.get(name) for row in rows] for name in self._numeric], float)
        self._shelf[self._parts] = texts, numbers.tobytes().hex()
        self._parts += 1

    def parts(self) -> Iterator[Columns]:
        """Some hundreds of rows at a time."""
        for texts, packed in map(self._shelf.__getitem__, range(self._parts)):
            numbers = np.frombuffer(bytes.fromhex(packed)).reshape(len(self._numeric), -1)
            yield texts | dict(zip(self._numeric, numbers, strict=True))

    def whole(self) -> Columns:
        parts = list(self.parts())
        texts = {name: [cell for part in parts for cell in part[name]] for name in TEXT_COLUMNS}
        return texts | {name: np.hstack([part[name] for part in parts]) for name in self._numeric}
