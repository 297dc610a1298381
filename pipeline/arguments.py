"""What a caller passes to the Python API, as the type that it is meant to be.

Where the meaning is plain, such as "1.5" for a number, the value is converted. Anything else is
refused with the argument's name. Whether a number is in range is for the caller to check.
"""

import os
from collections.abc import Set
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from pipeline.errors import InputError
from pipeline.files import PathLike
from pipeline.units import FloatArray

_LONGEST_SHOWN = 60  # characters


def shown(value: object) -> str:
    """A value in a message of one line: a plain one itself, and any other by its type."""
    if value is None or isinstance(value, str | int | float):
        return repr(value)[:_LONGEST_SHOWN]
    return f"this {type(value).__name__}"


def refuse(name: str, expected: str, value: object) -> NoReturn:
    """Say in one line what an argument should have been."""
    raise InputError(f"{name} must be {expected}, not {shown(value)}")


def _has_masked_values(numbers: object) -> bool:
    """Whether an array, or any array in a list, hides some values under a mask."""
    if isinstance(numbers, list | tuple):
        return any(np.ma.is_masked(part) for part in numbers if isinstance(part, np.ndarray))
    return isinstance(numbers, np.ndarray) and np.ma.is_masked(numbers)


def float_array(name: str, numbers: Any) -> FloatArray:
    """Real numbers as an array. What lies under a mask is never taken for a number."""
    if _has_masked_values(numbers):
        raise InputError(f"{name} has masked values; fill them or cut them out")
    if isinstance(numbers, Set):
        numbers = list(numbers)
    with suppress(TypeError, ValueError):
        array = np.asarray(numbers)
        # NumPy would make a float of None, a complex number, a date or a span of time.
        if numbers is not None and array.dtype.kind not in "cMm":
            return array.astype(float, copy=False)
    if isinstance(numbers, list | tuple | np.ndarray):
        raise InputError(f"{name} must hold only real numbers, in rows of equal length")
    raise InputError(f"{name} must be numbers, not {shown(numbers)}")


def number_array(name: str, values: object, expected: str = "numbers") -> FloatArray:
    """The values in a new array, with NaN for any that are masked."""
    if values is None or isinstance(values, bool):
        refuse(name, expected, values)
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return float_array(name, values).copy()
    except ValueError:
        refuse(name, expected, values)


def one_number(name: str, value: object) -> float:
    """The value as a number of Python's, which JSON can hold. An integer stays one."""
    if type(value) is int:
        return value
    values = number_array(name, value, "a number")
    if values.size != 1:
        refuse(name, "one number", value)
    return values.item()


def whole_number(name: str, value: object) -> int:
    number = float(one_number(name, value))
    if not number.is_integer():
        refuse(name, "a whole number", number)
    return int(number)


def one_text(name: str, value: object) -> str:
    """None counts as no text."""
    if value is None:
        return ""
    if not isinstance(value, str):
        refuse(name, "text", value)
    return value


def true_or_false(name: str, value: object) -> bool:
    """Text is refused, since Python would take "no" as true."""
    if value is not None and not isinstance(value, int | np.bool_ | np.integer):
        refuse(name, "True or False", value)
    return bool(value)


def check_function(name: str, value: object) -> None:
    if not callable(value):
        refuse(name, "a function", value)


def one_path(name: str, value: object) -> PathLike:
    if not isinstance(value, str | os.PathLike):
        refuse(name, "a path", value)
    if "\0" in os.fspath(value):
        refuse(name, "a path", os.fspath(value))
    return value


def as_path(name: str, value: object) -> Path:
    return Path(one_path(name, value))
