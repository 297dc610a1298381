"""A column's cells as text, packed: a string for each would take six times the file's size."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

_BETWEEN = "\x00"  # no table of text holds it


class PackedCells(Sequence[str]):
    """
    >>> cells = PackedCells()
    >>> cells.extend(["6.5", ""]), cells.extend(["7"]), list(cells), cells[:2], cells[2]
    (None, None, ['6.5', '', '7'], ['6.5', ''], '7')
    """

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._count = 0

    def extend(self, cells: Sequence[str]) -> None:
        block = _BETWEEN.join(cells)
        if block.count(_BETWEEN) >= len(cells):
            block = _BETWEEN.join(cell.replace(_BETWEEN, "") for cell in cells)
        if cells:
            self._blocks.append(block)
            self._count += len(cells)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split(_BETWEEN) for block in self._blocks)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(islice(self, *index.indices(self._count)))
        return next(islice(self, range(self._count)[index], None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PackedCells) and self._blocks == other._blocks
