"""What a caller passes for a target or a rule, as the type that it is meant to be.

Where the meaning is plain, such as "1.5" for a number, the value is converted. Anything else is
refused with the argument's name. Whether a number is in range is for the caller to check.
"""

import os
from typing import NoReturn

import numpy as np

from pipeline.errors import InputError
from pipeline.files import PathLike
from pipeline.settings import float_array
from pipeline.units import FloatArray


def shown(value: object) -> str:
    """A value in a message of one line: a plain one itself, and any other by its type."""
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    return f"this {type(value).__name__}"


def refuse(name: str, expected: str, value: object) -> NoReturn:
    """Say in one line what an argument should have been."""
    raise InputError(f"{name} must be {expected}, not {shown(value)}")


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
    return value
