"""Long series of numbers as lines of text."""

from collections.abc import Sequence

import numpy as np

from pipeline.units import FloatArray

# An exponent of three digits would not fit the columns that Fortran readers expect.
_SMALLEST = 1e-90
_LARGEST = 1e90
_MOST_POWER = 110
_POWERS_OF_TEN = 10.0 ** np.arange(-_MOST_POWER, _MOST_POWER + 1)
_EXPONENT_WIDTH = len("E+00")


def _without_specks(values: FloatArray) -> FloatArray:
    return np.where(np.abs(values) < _SMALLEST, 0, values)


def lines_of(values: FloatArray, cell: str, per_line: int) -> bytes:
    """Every value in the printf format `cell`."""
    full_lines, remainder = divmod(len(values), per_line)
    layout = (cell * per_line + "\n") * full_lines
    if remainder:
        layout += cell * remainder + "\n"
    return (layout % tuple(_without_specks(values).tolist())).encode()


def _digits_and_exponents(sizes: FloatArray, decimals: int) -> tuple[np.ndarray, np.ndarray]:
    """With two decimals, 1234.5 has the digits 123 and the exponent 3."""
    exponents = np.floor(np.log10(np.where(sizes > 0, sizes, 1))).astype(np.int32)
    digits = np.rint(sizes * _POWERS_OF_TEN[_MOST_POWER + decimals - exponents]).astype(np.uint32)
    rounded_to_ten = digits >= 10 ** (decimals + 1)  # as 9.999 is
    digits[rounded_to_ten] //= 10
    exponents[rounded_to_ten] += 1
    return digits, exponents


def _write_digits(characters: np.ndarray, places: Sequence[int], numbers: np.ndarray) -> None:
    """Write whole numbers into these places, the last digit first."""
    for place in reversed(places):
        leading = numbers // 10
        characters[place] = numbers - 10 * leading + ord("0")  # quicker than NumPy's remainder
        numbers = leading


def _cells(values: FloatArray, width: int, decimals: int) -> np.ndarray:
    """The characters of every value, (value, place), as in " -1.23E+03"."""
    values = _without_specks(values)
    digits, exponents = _digits_and_exponents(np.abs(values), decimals)
    letter_e = width - _EXPONENT_WIDTH
    point = letter_e - decimals - 1

    characters = np.full((width, len(values)), ord(" "), dtype=np.uint8)
    characters[point - 2, values < 0] = ord("-")
    characters[point] = ord(".")
    _write_digits(characters, [point - 1, *range(point + 1, letter_e)], digits)
    characters[letter_e] = ord("E")
    characters[letter_e + 1] = np.where(exponents < 0, ord("-"), ord("+"))
    _write_digits(characters, [letter_e + 2, letter_e + 3], np.abs(exponents))
    return characters.T


def scientific_lines(values: FloatArray, width: int, decimals: int, per_line: int) -> bytes:
    """As `lines_of` gives for "%WIDTH.DECIMALSE", up to 8 decimals, in a quarter of the time.

    >>> scientific_lines(np.array([0.0, -1234.5, 0.0099999]), 10, 2, 2)
    b'  0.00E+00 -1.23E+03\\n  1.00E-02\\n'
    """
    if not (np.abs(values) < _LARGEST).all():
        return lines_of(values, f"%{width}.{decimals}E", per_line)
    cells = _cells(values, width, decimals)
    full_lines = len(values) // per_line
    lines = np.full((full_lines, per_line * width + 1), ord("\n"), dtype=np.uint8)
    lines[:, :-1] = cells[: full_lines * per_line].reshape(full_lines, per_line * width)
    last_line = cells[full_lines * per_line :].tobytes()
    if last_line:
        last_line += b"\n"
    return lines.tobytes() + last_line
