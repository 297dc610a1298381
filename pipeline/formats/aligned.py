"""A quick decoder for K-NET's counts, which stand in lines of eight aligned integers.

Each integer fills eight bytes, so NumPy can take it as one 64-bit word and decode all its digits
together. `numbers.free_numbers` gives the same values from any layout, more slowly.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.units import FloatArray, Mask

FIELD_WIDTH = 8
FIELD_STRIDE = FIELD_WIDTH + 1  # a space follows every field
FIELDS_PER_LINE = 8
_LINE_LENGTH = FIELDS_PER_LINE * FIELD_STRIDE + 1  # with its newline
_LAST_OF_FIELD = slice(FIELD_WIDTH - 1, None, FIELD_WIDTH)

Bytes = NDArray[np.uint8]


def _field_characters(text: str) -> Bytes | None:
    """The fields' characters end to end, or None if a space or a newline is out of its place."""
    if not text or len(text) % _LINE_LENGTH or not text.isascii():
        return None
    lines = np.frombuffer(text.encode(), np.uint8).reshape(-1, _LINE_LENGTH)
    separators = lines[:, FIELD_WIDTH::FIELD_STRIDE].T.copy()  # a copy is quicker to compare
    if (separators != ord(" ")).any() or (lines[:, -1] != ord("\n")).any():
        return None
    words = np.ndarray(
        shape=(len(lines), FIELDS_PER_LINE),
        dtype="<u8",
        buffer=lines,
        strides=(_LINE_LENGTH, FIELD_STRIDE),
    )
    return words.ravel().view(np.uint8)


def _are_integers(is_digit: Mask, is_blank: Mask, is_minus: Mask) -> bool:
    """Whether every field is blanks, perhaps a minus sign, and then digits to its end."""
    # Anything may follow a blank, but only a digit may follow a digit or a minus sign.
    fits_next = is_blank[:-1] | (is_digit[1:] & (is_digit[:-1] | is_minus[:-1]))
    fits_next[_LAST_OF_FIELD] = True  # the next character belongs to another field
    return bool(fits_next.all() and is_digit[_LAST_OF_FIELD].all())


def _join_digits(digits: Bytes) -> NDArray[np.int32]:
    """Turn every eight digits into their number. `digits` is overwritten.

    Neighbours are joined three times: 1 2 3 4 5 6 7 8, then 12 34 56 78, then 1234 5678, and then
    12345678. Two neighbours of b bits, read as one little-endian integer, are
    `first + second * 2**b`. Times `1 + 10**n * 2**b`, for neighbours of n digits, that has
    `first * 10**n + second` in its upper b bits.
    """
    for digit_count in (1, 2, 4):
        bits = 8 * digit_count
        neighbours = digits.view(f"<u{2 * digit_count}")
        neighbours *= 1 + 10**digit_count * 2**bits
        neighbours >>= bits  # keep the upper half
    return neighbours.astype(np.int32)


def aligned_integers(text: str) -> FloatArray | None:
    """Lines of eight integers, each ending an 8-wide field and followed by a space.

    The result is None if the text is laid out in any other way.

    >>> aligned_integers(("%8d " * 8 + "\\n") % (-2, -9999999, 12345678, *[0] * 5))[:3].tolist()
    [-2.0, -9999999.0, 12345678.0]
    """
    characters = _field_characters(text)
    if characters is None:
        return None
    digits = characters - ord("0")  # unsigned, so that any other character gives 10 or more
    is_digit = digits < 10
    is_minus = characters == ord("-")
    if not _are_integers(is_digit, characters == ord(" "), is_minus):
        return None
    digits *= is_digit  # blanks and signs become leading zeros
    integers = _join_digits(digits)
    is_negative = is_minus.view("<u8") != 0  # one word for the eight flags of a field
    integers *= 1 - 2 * is_negative.view(np.int8)  # -1 or 1; quicker than `np.where`
    return integers.astype(float)
