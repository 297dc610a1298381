"""A target's parameters as people type them: NAME:KEY=VALUE,KEY=VALUE."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping

from pipeline.arguments import one_number, shown
from pipeline.design.targets.target import Target, multiplied
from pipeline.errors import InputError

_WITH_PARAMETERS = re.compile(r"(?P<name>.+?):(?P<parameters>\s*[A-Za-z][\w -]*=[^:]*)")
_SYNONYMS = (
    ("site_class", "class", "soil", "site", "ground", "ground_type"),
    ("spectrum_type", "type"),
    ("direction", "component"),
    ("importance", "i"),
    ("alpha_max", "amax", "alpha"),
    ("distance", "d"),
)


def split(text: str) -> tuple[str, dict[str, str]]:
    """A target's name or path, and the parameters that follow it.

    >>> split("is1893:zone=IV, soil=medium"), split("C:/site.csv")
    (('is1893', {'zone': 'IV', 'soil': 'medium'}), ('C:/site.csv', {}))
    """
    match = _WITH_PARAMETERS.fullmatch(text)
    if not match:
        return text, {}
    parameters: dict[str, str] = {}
    for assignment in match["parameters"].split(","):
        if not assignment.strip():
            continue
        key, _, value = map(str.strip, assignment.partition("="))
        if not value or key in parameters:
            raise InputError(f"{text}: each parameter is KEY=VALUE, once, with a decimal point")
        parameters[key] = value
    return match["name"], parameters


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
