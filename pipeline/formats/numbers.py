"""Numbers in text, parsed with NumPy and refused when they are damaged."""

import math
import re
import warnings
from collections.abc import Sequence

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.units import FloatArray

NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,60})?|\.\d{1,60})(?:[eE][-+]?\d{1,3})?"
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD](?=[-+\d])|[eE] (?=\d))")  # 1.5D-3, .162E 00
_TOUCHING_MINUS = re.compile(r"(?<=[\d.])-(?=[\d.])")  # -55.6-177.2
_GAP = re.compile(r"\s")
# Text is parsed in pieces of about this length, so that a huge file is refused early.
_PIECE_CHARACTERS = 2**20
_LONGEST_WORD = 1000
_UNKNOWN = -999.0
_SHAPES_COMPARED = 9  # the last number of a file, and the eight before it


def number(text: str | None) -> float | None:
    """A header's value, or None where it is blank, not a number or the unknown marker."""
    try:
        parsed = float(text or "")
    except ValueError:
        return None
    if not is_known(parsed):
        return None
    return parsed


def is_known(header_value: float) -> bool:
    """Whether a header's number is finite, and not -999, the usual marker for unknown."""
    return math.isfinite(header_value) and header_value != _UNKNOWN


def number_after(pattern: str, text: str) -> float | None:
    """The number that follows `pattern`, in any letter case.

    >>> number_after(r"DT\\s*=", "NPTS= 4000, dt= .01000 SEC")
    0.01
    """
    match = re.search(rf"{pattern}\s*({NUMBER})", text, re.IGNORECASE)
    if not match:
        return None
    return number(match.groups()[-1])


def _parse_one_by_one(tokens: Sequence[str], count_before: int = 0) -> FloatArray:
    """The slow way, which knows Fortran's exponents and can name the value that is damaged."""
    values = np.empty(len(tokens))
    for index, token in enumerate(tokens):
        try:
            values[index] = float(_FORTRAN_EXPONENT.sub("E", token))
        except ValueError:
            raise InputError(
                f"value {count_before + index + 1} is {token.strip()[:20]!r}, not a number; "
                "the file is damaged"
            ) from None
    return values


def _parse_piece(text: str, dtype: type, count_before: int) -> FloatArray:
    if not text or text.isspace():
        return np.empty(0)
    try:
        with warnings.catch_warnings():
            # Before NumPy 2.3, text that is not a number only draws a warning.
            warnings.simplefilter("error", DeprecationWarning)
            return np.fromstring(text, dtype=dtype, sep=" ").astype(float, copy=False)
    except (ValueError, DeprecationWarning):
        tokens = _TOUCHING_MINUS.sub(" -", text).split()
        return _parse_one_by_one(tokens, count_before)


def _end_of_piece(text: str, start: int) -> int:
    """Where the piece that begins at `start` can end without cutting a number in two."""
    earliest = start + _PIECE_CHARACTERS
    latest = earliest + _LONGEST_WORD
    gap = _GAP.search(text, earliest, latest)
    if gap:
        return gap.end()
    if latest < len(text):
        raise InputError("its numbers run together; the file is damaged")
    return len(text)


def free_numbers(text: str, dtype: type = float, most: int = limits.FILE_SAMPLES) -> FloatArray:
    """Numbers separated by white space, or by a minus sign alone; refused past `most` of them."""
    pieces: list[FloatArray] = [np.empty(0)]
    start = 0
    count = 0
    while start < len(text):
        end = _end_of_piece(text, start)
        piece = _parse_piece(text[start:end], dtype, count)
        pieces.append(piece)
        count += len(piece)
        limits.check_count(count, most, "numbers")
        start = end
    return np.concatenate(pieces)


def fixed_numbers(lines: Sequence[str], width: int) -> FloatArray:
    """Right-aligned numbers in fields of one width, which may touch."""
    trimmed = [line.rstrip() for line in lines]
    if width < 1 or any(len(line) % width for line in trimmed):
        raise InputError(
            f"its numbers are not in whole columns of {width}; the file is cut off or was re-spaced"
        )
    characters = "".join(trimmed).encode("ascii", errors="replace")
    fields = np.frombuffer(characters, dtype=f"S{width}")
    limits.check_count(len(fields), 2 * limits.CHANNEL_SAMPLES, "numbers")  # times and values
    try:
        return fields.astype(float)
    except ValueError:
        return _parse_one_by_one([field.decode() for field in fields])


def channel_samples(text: str, promised: float) -> FloatArray:
    """One channel's samples, separated by white space. There must be as many as `promised`."""
    check_last_number(text)
    samples = free_numbers(text, most=limits.CHANNEL_SAMPLES)
    check_count(len(samples), promised)
    return samples


def check_count(count: int, promised: float) -> None:
    """Refuse a file whose `count` of samples is not the one that its header `promised`."""
    if count != promised:
        raise InputError(
            f"the header promises {promised:.0f} samples and the file holds {count}; "
            "download it again"
        )


def _shape(token: str) -> str:
    """How a number is written after its decimal point.

    >>> _shape("-1.2345E+02"), _shape(".9876E-03")
    ('0000E-00', '0000E-00')
    """
    decimals = token.partition(".")[2]
    return re.sub(r"\d", "0", decimals).replace("+", "-")


def check_last_number(text: str) -> None:
    """Refuse text that ends inside a number, in a file whose numbers all have one shape."""
    tokens = text[-400:].split()[-_SHAPES_COMPARED:]
    if text[-1:].isspace() or len(tokens) < _SHAPES_COMPARED:
        return
    *earlier_shapes, last_shape = map(_shape, tokens)
    have_one_shape = len(set(earlier_shapes)) == 1
    if have_one_shape and len(last_shape) < len(earlier_shapes[0]):
        raise InputError("the file ends in the middle of a number; download it again")
