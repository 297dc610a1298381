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
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD](?=[-+\d])|[eE] (?=\d))")
_TOUCHING = re.compile(r"(?<=[\d.])-(?=[\d.])")
_GAP = re.compile(r"\s")
_PIECE = 1 << 20
_UNKNOWN = -999.0


def number(text: str | None) -> float | None:
    """A header's value, or None where it is blank, not a number or the unknown marker."""
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) and value != _UNKNOWN else None


def number_after(pattern: str, text: str) -> float | None:
    """The number that follows `pattern`, in any letter case.

    >>> number_after(r"DT\\s*=", "NPTS= 4000, dt= .01000 SEC")
    0.01
    """
    match = re.search(rf"{pattern}\s*({NUMBER})", text, re.IGNORECASE)
    return number(match[match.lastindex or 0]) if match else None


def _slowly(tokens: Sequence[str], before: int = 0) -> FloatArray:
    values = np.empty(len(tokens))
    for index, token in enumerate(tokens):
        try:
            values[index] = float(_FORTRAN_EXPONENT.sub("E", token))
        except ValueError:
            raise InputError(
                f"value {before + index + 1} is {token.strip()[:20]!r}, not a number; "
                "the file is damaged"
            ) from None
    return values


def _piece(text: str, dtype: type, before: int) -> FloatArray:
    if not text or text.isspace():
        return np.empty(0)
    try:
        with warnings.catch_warnings():
            # Before NumPy 2.3, text that is not a number only draws a warning.
            warnings.simplefilter("error", DeprecationWarning)
            return np.fromstring(text, dtype=dtype, sep=" ").astype(float, copy=False)
    except (ValueError, DeprecationWarning):
        return _slowly(_TOUCHING.sub(" -", text).split(), before)


def free_numbers(text: str, dtype: type = float, most: int = limits.FILE_SAMPLES) -> FloatArray:
    """Numbers separated by white space, or by a minus sign alone; refused past `most` of them."""
    pieces: list[FloatArray] = [np.empty(0)]
    start = count = 0
    while start < len(text):
        gap = _GAP.search(text, start + _PIECE, start + _PIECE + 1000)
        end = gap.end() if gap else start + _PIECE + 1000
        if not gap and end < len(text):
            raise InputError("its numbers run together; the file is damaged")
        pieces.append(_piece(text[start:end], dtype, count))
        start, count = end, count + len(pieces[-1])
        limits.check_count(count, most, "numbers")
    return np.concatenate(pieces)


def fixed_numbers(lines: Sequence[str], width: int) -> FloatArray:
    """Right-aligned numbers in fields of one width, which may touch."""
    trimmed = [line.rstrip() for line in lines]
    if width < 1 or any(len(line) % width for line in trimmed):
        raise InputError(
            f"its numbers are not in whole columns of {width}; the file is cut off or was re-spaced"
        )
    fields = np.frombuffer("".join(trimmed).encode("ascii", errors="replace"), dtype=f"S{width}")
    limits.check_count(len(fields), 2 * limits.CHANNEL_SAMPLES, "numbers")
    try:
        return fields.astype(float)
    except ValueError:
        return _slowly([field.decode() for field in fields])


def aligned_integers(text: str) -> FloatArray | None:
    """Lines of eight integers, each ending an 8-wide field and followed by a space, decoded eight
    digits at a time. None if the text is laid out in any other way.

    >>> aligned_integers(("%8d " * 8 + "\\n") % (-2, -9999999, 12345678, *[0] * 5))[:3].tolist()
    [-2.0, -9999999.0, 12345678.0]
    """
    if not text or len(text) % 73 or not text.isascii():
        return None
    lines = np.frombuffer(text.encode(), np.uint8).reshape(-1, 73)
    shape, strides = (len(lines), 8), (73, 9)
    gaps = (lines[:, 8:72:9].T.copy() != ord(" ")).any()
    if gaps or (lines[:, 72] != ord("\n")).any():
        return None
    fields = np.ndarray(shape, "<u8", lines, 0, strides).ravel()
    characters = fields.view(np.uint8)
    figures = characters - ord("0")
    digit, blank, minus = figures < 10, characters == ord(" "), characters == ord("-")
    # A field is blanks, perhaps a minus sign, and then digits to its end.
    sound = blank[:-1] | (digit[1:] & (digit[:-1] | minus[:-1]))
    sound[7::8] = True
    if not (sound.all() and digit[7::8].all()):
        return None
    figures *= digit
    # One product adds each left half, times its power of ten, to the right half beside it.
    for size in (1, 2, 4):
        halves = figures.view(f"<u{2 * size}")
        halves *= (10**size << 8 * size) + 1
        halves >>= 8 * size
    values = halves.astype(np.int32)
    values *= 1 - 2 * (minus.view("<u8") != 0).view(np.int8)
    return values.astype(float)


def check_count(found: int, promised: float) -> None:
    if found != promised:
        raise InputError(
            f"the header promises {promised:.0f} samples and the file holds {found}; "
            "download it again"
        )


def check_last_number(text: str) -> None:
    """Refuse text that ends inside a number, in a file whose numbers all have one shape."""
    tokens = text[-400:].split()[-9:]
    if text[-1:].isspace() or len(tokens) < 9:
        return
    shapes = [re.sub(r"\d", "0", token.partition(".")[2]).replace("+", "-") for token in tokens]
    if len(set(shapes[:-1])) == 1 and len(shapes[-1]) < len(shapes[0]):
        raise InputError("the file ends in the middle of a number; download it again")
