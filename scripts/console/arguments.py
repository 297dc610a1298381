"""Turning what was typed into what the API takes."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pipeline
from pipeline import limits
from pipeline.errors import InputError
from pipeline.files import check_writable
from pipeline.labels import site_class_number

from ..plots.saving import check_picture_path
from .groups import Scenario

_WORDS = ("mechanism", "station", "network", "region", "magnitude_type")
_COLUMNS = {
    **{name: name for name in _WORDS},
    "magnitude": "magnitude",
    "distance": "rhypo_km",
    "rjb": "rjb_km",
    "vs30": "vs30_m_s",
    "rrup": "rrup_km",
    "depth": "depth_km",
    "vs": "vs_m_s",
    "vp": "vp_m_s",
    "spt_n": "spt_n",
    "density": "density_kg_m3",
    "pga": "pga_g",
}


def numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, not {text!r}") from None


def periods_in(text: str) -> list[float]:
    """A list, or log:SHORTEST:LONGEST:COUNT.

    >>> periods_in("log:0.1:10:3")
    [0.1, 1.0, 10.0]
    """
    if not text.lower().startswith("log:"):
        return numbers("--periods", text)
    given = numbers("--periods", text[4:].replace(":", " "))
    if (
        len(given) != 3
        or not 0 < given[0] < given[1]
        or given[2] not in range(2, limits.PERIODS + 1)
    ):
        raise InputError(
            f"--periods log:SHORTEST:LONGEST:COUNT takes 2 to {limits.PERIODS}, not {text!r}"
        )
    low, high, count = given
    return [
        float(f"{low * (high / low) ** (index / (count - 1)):.4g}") for index in range(int(count))
    ]


def check_outputs(
    inputs: Iterable[Any],
    table: Path | None = None,
    plot: Path | None = None,
    report: Path | None = None,
) -> None:
    """Fail before the work, not after it, on an output that cannot or must not be written."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, (table, plot, report)):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: it is an input or another output, and would be overwritten")
        taken.add(os.path.realpath(path))
        check_writable(path)
    if plot:
        check_picture_path(plot)


def scenario_inputs(flags: Scenario) -> dict[str, Any]:
    """A model's inputs by column name, from a command's flags."""
    given: dict[str, Any] = {}
    if flags.soil_log:
        averages = pipeline.read_soil_log(flags.soil_log)
        given |= {name: value for name, value in averages.items() if not math.isnan(value)}
    for flag, column in _COLUMNS.items():
        if getattr(flags, flag) is not None:
            given[column] = getattr(flags, flag)
    for pair in flags.other or []:
        name, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--input takes COLUMN=VALUE, not {pair!r}")
        if name == "site_class":
            text = str(site_class_number(text) or text)
        given[name] = (
            text if name in _WORDS else (numbers(f"--input {name}", text) or [math.nan])[0]
        )
    _check_scenario(given)
    return given


def flag_for(column: str) -> str:
    own = [flag.replace("_", "-") for flag, name in _COLUMNS.items() if name == column]
    return f"--{own[0]}" if own else f"--input {column}=VALUE"


def _check_scenario(given: dict[str, Any]) -> None:
    import numpy as np

    from nets.data.values import is_impossible
    from pipeline.tables.plausibility import check_units

    numeric = {name: np.array([x]) for name, x in given.items() if not isinstance(x, str)}
    for name, value in numeric.items():
        if np.isnan(value[0]) or is_impossible(name, value)[0]:
            raise InputError(f"{name} cannot be {value[0]:g}")
    try:
        check_units(numeric)
    except InputError as error:
        raise InputError(str(error).removeprefix("the median of ")) from None
