"""A target's parameters as people type them: NAME:KEY=VALUE,KEY=VALUE."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from pipeline.design.targets.target import Target, multiplied
from pipeline.errors import InputError

_WITH_PARAMETERS = re.compile(r"(.+?):(\s*[A-Za-z][\w -]*=[^:]*)")
_SYNONYMS = (
    ("site_class", "class", "soil", "site", "ground", "ground_type"),
    ("spectrum_type", "type"),
    ("direction", "component"),
    ("importance", "i"),
    ("alpha_max", "amax", "alpha"),
    ("distance", "d"),
)


def split(text: str) -> tuple[str, dict[str, str]]:
    """
    >>> split("is1893:zone=IV, soil=medium"), split("C:/site.csv")
    (('is1893', {'zone': 'IV', 'soil': 'medium'}), ('C:/site.csv', {}))
    """
    if not (found := _WITH_PARAMETERS.fullmatch(text)):
        return text, {}
    parameters: dict[str, str] = {}
    for pair in filter(str.strip, found[2].split(",")):
        key, _, value = map(str.strip, pair.partition("="))
        if not value or key in parameters:
            raise InputError(f"{text}: each parameter is KEY=VALUE, once, with a decimal point")
        parameters[key] = value
    return found[1], parameters


def keys_of(function: Callable[..., Target]) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(function).parameters)


def _meant(key: str, known: Mapping[str, Any]) -> str:
    spelt = re.sub(r"[ -]", "_", key.lower())
    spellings = [spelt, re.sub(r"_(g|s|km)$", "", spelt)]
    spellings += [other for group in _SYNONYMS if spelt in group for other in group]
    if meant := next((each for each in spellings if each in known), ""):
        return meant
    raise InputError(f"it takes {', '.join(known)}; not {key}")


def _typed(key: str, value: Any, annotation: Any) -> Any:
    if annotation is str:
        return str(value)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key} is a number, not {value!r}")
    return int(number) if annotation in (int, int | None) and number.is_integer() else number


def called(function: Callable[..., Target], parameters: Mapping[str, Any]) -> Target:
    """The function's target, for parameters in text or numbers. `factor` multiplies any."""
    keys = keys_of(function)
    kinds = {key: each.annotation for key, each in keys.items()} | {"factor": float}
    given = {_meant(key, kinds): value for key, value in parameters.items()}
    if len(given) < len(parameters):
        raise InputError("it is given one parameter under two names")
    given = {key: _typed(key, value, kinds[key]) for key, value in given.items()}
    needed = [key for key, each in keys.items() if each.default is each.empty]
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"it needs {','.join(f'{key}=...' for key in missing)}")
    factor = given.pop("factor", 1)
    return function(**given) if factor == 1 else multiplied(function(**given), factor)
