"""Long series of numbers as lines of text."""

import numpy as np

from pipeline.units import FloatArray

# An exponent of three digits would not fit the columns that Fortran readers expect.
_SMALLEST, _LARGEST = 1e-90, 1e90
_POWERS = 10.0 ** np.arange(-110, 111)


def lines_of(values: FloatArray, cell: str, per_line: int) -> bytes:
    """Each value in the printf format `cell`."""
    whole, rest = divmod(len(values), per_line)
    layout = (cell * per_line + "\n") * whole + (cell * rest + "\n" if rest else "")
    return (layout % tuple(np.where(np.abs(values) < _SMALLEST, 0, values).tolist())).encode()


def _cells(values: FloatArray, width: int, decimals: int) -> np.ndarray:
    """The characters of each value, (value, place)."""
    values = np.where(np.abs(values) < _SMALLEST, 0, values)
    size = np.abs(values)
    exponent = np.floor(np.log10(np.where(size > 0, size, 1))).astype(np.int32)
    digits = np.rint(size * _POWERS[110 + decimals - exponent]).astype(np.uint32)
    carried = digits >= 10 ** (decimals + 1)  # 9.99... was rounded up to 10
    digits[carried] //= 10
    exponent += carried

    cells = np.full((width, len(values)), ord(" "), dtype=np.uint8)
    point = width - 5 - decimals
    for place in (*range(width - 5, point, -1), point - 1):
        ahead = digits // 10
        cells[place], digits = digits - 10 * ahead + ord("0"), ahead
    cells[point - 2, values < 0] = ord("-")
    cells[point], cells[-4] = ord("."), ord("E")
    cells[-3] = np.where(exponent < 0, ord("-"), ord("+"))
    tens = np.abs(exponent) // 10
    cells[-2], cells[-1] = tens + ord("0"), np.abs(exponent) - 10 * tens + ord("0")
    return cells.T


def scientific_lines(values: FloatArray, width: int, decimals: int, per_line: int) -> bytes:
    """As `lines_of` gives for "%WIDTH.DECIMALSE", up to 8 decimals, in a quarter of the time.

    >>> scientific_lines(np.array([0.0, -1234.5, 0.0099999]), 10, 2, 2)
    b'  0.00E+00 -1.23E+03\\n  1.00E-02\\n'
    """
    if not (np.abs(values) < _LARGEST).all():
        return lines_of(values, f"%{width}.{decimals}E", per_line)
    cells, whole = _cells(values, width, decimals), len(values) // per_line
    lines = np.full((whole, per_line * width + 1), ord("\n"), dtype=np.uint8)
    lines[:, :-1] = cells[: whole * per_line].reshape(whole, per_line * width)
    rest = cells[whole * per_line :].tobytes()
    return lines.tobytes() + (rest + b"\n" if rest else b"")
