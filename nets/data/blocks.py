"""Large tables are worked on a block at a time, and held in single precision."""

import ctypes
import sys

import numpy as np

_BLOCK_CELLS = 250_000
_MOST_ROWS_IN_DOUBLE = 50_000


def blocks(count: int, across: int) -> list[slice]:
    """Slices of `count` rows of an array that is so many columns across; or the other way round.

    >>> blocks(5, 100_000)
    [slice(0, 2, None), slice(2, 4, None), slice(4, 6, None)]
    """
    size = max(1, _BLOCK_CELLS // max(1, across))
    return [slice(start, start + size) for start in range(0, count, size)]


def precision_for(rows: int) -> type:
    """The type of float in which a table of so many rows holds its spectra."""
    if rows <= _MOST_ROWS_IN_DOUBLE:
        return np.float64
    return np.float32


def return_freed_memory() -> None:
    """Linux's C library keeps hundreds of megabytes that a large table has freed, unless asked."""
    if sys.platform != "linux":
        return
    c_library = ctypes.CDLL(None)
    if hasattr(c_library, "malloc_trim"):  # only glibc has it
        c_library.malloc_trim(0)
