"""A target's parameters as people type them: NAME:KEY=VALUE,KEY=VALUE."""

import inspect
import math
import os
import re
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from pipeline.arguments import one_number, shown
from pipeline.design.targets.target import Target, multiplied
from pipeline.errors import InputError

Value = TypeVar("Value")

_WITH_PARAMETERS = re.compile(r"(?P<name>.+?):(?P<parameters>\s*[A-Za-z][\w -]*=[^:]*)")
_SYNONYMS = (
    ("site_class", "class", "soil", "site", "ground", "ground_type"),
    ("spectrum_type", "type"),
    ("direction", "component"),
    ("importance", "i"),
    ("alpha_max", "amax", "alpha"),
    ("distance", "d"),
    ("units", "unit"),
)
_NAMING_KEYS = ("sheet", "column")  # their values are people's own names, and may hold commas
_NEXT_KEY = re.compile(r"\s*[A-Za-z][\w -]*=")


def _assignments(text: str) -> list[str]:
    assignments: list[str] = []
    continues_a_name = False
    for piece in text.split(","):
        if continues_a_name and not _NEXT_KEY.match(piece):
            assignments[-1] += f",{piece}"
        elif piece.strip():
            assignments.append(piece)
            continues_a_name = piece.partition("=")[0].strip().lower() in _NAMING_KEYS
    return assignments


def split(text: str) -> tuple[str, dict[str, str]]:
    """A target's name or path, and the parameters that follow it.

    >>> split("is1893:zone=IV, soil=medium"), split("C:/site.csv")
    (('is1893', {'zone': 'IV', 'soil': 'medium'}), ('C:/site.csv', {}))
    """
    match = _WITH_PARAMETERS.fullmatch(text)
    if not match:
        return text, {}
    parameters: dict[str, str] = {}
    for assignment in _assignments(match["parameters"]):
        key, _, value = map(str.strip, assignment.partition("="))
        if not value or key in parameters:
            raise InputError(f"{text}: each parameter is KEY=VALUE, once, with a decimal point")
        parameters[key] = value
    return match["name"], parameters


def split_unless_file(text: str) -> tuple[str, dict[str, str]]:
    """As `split`, but a file keeps the colons in its name, and a colon may part parameters too.

    >>> split_unless_file("site.xlsx:sheet=MCE, soft:units=g")
    ('site.xlsx', {'units': 'g', 'sheet': 'MCE, soft'})
    """
    name = text
    parameters: dict[str, str] = {}
    while not os.path.exists(name):
        name, last_parameters = split(name)
        if not last_parameters:
            break
        parameters = joined(parameters, last_parameters)
    return name, parameters


def joined(first: Mapping[str, Value], second: Mapping[str, Value]) -> dict[str, Value]:
    """Two sets of parameters as one."""
    repeated_keys = first.keys() & second.keys()
    if repeated_keys:
        raise InputError(f"{min(repeated_keys)} is given twice")
    return {**first, **second}


def keys_of(function: Callable[..., Target]) -> dict[str, inspect.Parameter]:
    """The arguments of a target's function, which are the keys that people may type."""
    return dict(inspect.signature(function).parameters)


def _argument_named(key: str, arguments: Collection[str]) -> str:
    """The argument that a key means. The key may end in a unit, or be a synonym."""
    spelling = re.sub(r"[ -]", "_", key.lower())
    without_unit = re.sub(r"_(g|s|km)$", "", spelling)
    meanings = [spelling, without_unit]
    for synonyms in _SYNONYMS:
        if spelling in synonyms:
            meanings.extend(synonyms)
    for meaning in meanings:
        if meaning in arguments:
            return meaning
    raise InputError(f"it takes {', '.join(arguments)}; not {key}")


def _converted(argument: str, value: object, annotation: object) -> str | float:
    """A value as the text or the finite number that the argument's annotation asks for."""
    if annotation is str:
        return str(value)
    try:
        number = float(one_number(argument, value))
    except InputError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{argument} is a number, not {shown(value)}")
    takes_integer = annotation in (int, int | None)
    if takes_integer and number.is_integer():
        return int(number)
    return number


def _check_complete(function: Callable[..., Target], arguments: Collection[str]) -> None:
    missing = []
    for name, parameter in keys_of(function).items():
        is_required = parameter.default is parameter.empty
        if is_required and name not in arguments:
            missing.append(f"{name}=...")
    if missing:
        raise InputError(f"it needs {','.join(missing)}")


def called(function: Callable[..., Target], parameters: Mapping[str, object]) -> Target:
    """The function's target, for parameters in text or numbers. `factor` multiplies any."""
    annotations = {name: parameter.annotation for name, parameter in keys_of(function).items()}
    annotations["factor"] = float
    values = {_argument_named(key, annotations): value for key, value in parameters.items()}
    if len(values) < len(parameters):
        raise InputError("it is given one parameter under two names")
    arguments = {name: _converted(name, value, annotations[name]) for name, value in values.items()}
    _check_complete(function, arguments)
    factor = float(arguments.pop("factor", 1))
    target = function(**arguments)
    if factor == 1:
        return target
    return multiplied(target, factor)
