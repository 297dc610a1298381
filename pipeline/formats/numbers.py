"""Numbers in text, parsed with NumPy and refused when they are damaged."""

import math
import re
import warnings
from collections.abc import Sequence

import numpy as np

from pipeline.errors import InputError
from pipeline.units import FloatArray

NUMBER = r"[-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,3})?"
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD](?=[-+\d])|[eE] (?=\d))")
_TOUCHING = re.compile(r"(?<=[\d.])-(?=[\d.])")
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


def _slowly(tokens: Sequence[str]) -> FloatArray:
    values = np.empty(len(tokens))
    for index, token in enumerate(tokens):
        try:
            values[index] = float(_FORTRAN_EXPONENT.sub("E", token))
        except ValueError:
            raise InputError(
                f"value {index + 1} is {token.strip()[:20]!r}, not a number; the file is damaged"
            ) from None
    return values


def free_numbers(text: str, dtype: type = float) -> FloatArray:
    """Numbers separated by white space, or by a minus sign alone."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        with warnings.catch_warnings():
            # Before NumPy 2.3, text that is not a number only draws a warning.
            warnings.simplefilter("error", DeprecationWarning)
            return np.fromstring(text, dtype=dtype, sep=" ").astype(float, copy=False)
    except (ValueError, DeprecationWarning):
        return _slowly(_TOUCHING.sub(" -", text).split())


def fixed_numbers(lines: Sequence[str], width: int) -> FloatArray:
    """Right-aligned numbers in fields of one width, which may touch."""
    trimmed = [line.rstrip() for line in lines]
    if width < 1 or any(len(line) % width for line in trimmed):
        raise InputError(
            f"its numbers are not in whole columns of {width}; the file is cut off or was re-spaced"
        )
    fields = np.frombuffer("".join(trimmed).encode("ascii", errors="replace"), dtype=f"S{width}")
    try:
        return fields.astype(float)
    except ValueError:
        return _slowly([field.decode() for field in fields])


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
