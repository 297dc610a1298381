"""A column's cells as text, packed: a string for each would take six times the file's size."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import overload

_SEPARATOR = "\x00"  # no table of text holds it


class PackedCells(Sequence[str]):
    """Cells that are kept as one string for each block of them. Indexing is slow, so iterate.

    >>> cells = PackedCells()
    >>> cells.extend(["6.5", ""])
    >>> cells.extend(["7"])
    >>> list(cells), cells[:2], cells[2]
    (['6.5', '', '7'], ['6.5', ''], '7')
    """

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._count = 0

    def extend(self, cells: Sequence[str]) -> None:
        if not cells:
            return
        block = _SEPARATOR.join(cells)
        some_cell_holds_separator = block.count(_SEPARATOR) >= len(cells)
        if some_cell_holds_separator:
            block = _SEPARATOR.join(cell.replace(_SEPARATOR, "") for cell in cells)
        self._blocks.append(block)
        self._count += len(cells)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split(_SEPARATOR) for block in self._blocks)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return list(islice(self, *index.indices(self._count)))
        position = range(self._count)[index]  # counts a negative index from the end, or raises
        return next(islice(self, position, None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PackedCells) and self._blocks == other._blocks


def packed(cells: Iterable[str]) -> PackedCells:
    column = PackedCells()
    column.extend(list(cells))
    return column
