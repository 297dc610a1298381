"""From whatever describes scenarios to the checked arrays that a model takes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nets.data.values import (
    NAMES,
    Values,
    is_impossible,
    magnitude_scale,
    mechanism_codes,
    names_of,
)
from nets.models.card import Card, Input
from pipeline.errors import InputError, warn
from pipeline.files import Namer
from pipeline.tables.columns import MOTION_COLUMNS, PERIOD_COLUMN, listed
from pipeline.tables.headings import likeness
from pipeline.tables.reading import our_name
from pipeline.units import FloatArray

# An input that another column may stand in for, with a warning.
STAND_INS = {"vs_m_s": "vs30_m_s", "vs30_m_s": "vs_m_s"}


class MissingInputsError(InputError):
    """Carries the inputs' names, so that a command can say which flags give them."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names


def column(scenarios: Mapping[str, Any], name: str) -> FloatArray | None:
    """One input as numbers, or None if no scenario gives it."""
    if name not in scenarios:
        name = next((key for key in scenarios if str(key).lower() == name.lower()), name)
    if name not in scenarios or scenarios[name] is None:
        if name != "rhypo_km":
            return None
        surface, depth = column(scenarios, "repi_km"), column(scenarios, "depth_km")
        return None if surface is None or depth is None else np.hypot(surface, depth)
    if name.lower() == "mechanism":
        return mechanism_codes(scenarios[name])
    if name.lower() in NAMES:
        return names_of(scenarios[name])
    try:
        values = np.atleast_1d(np.asarray(scenarios[name], dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers") from None
    return None if np.isnan(values).all() and len(values) else values


def _warn_outside(card: Card, wanted: Input, values: FloatArray) -> None:
    if wanted.low is None or wanted.high is None:
        return
    outside = (values < wanted.low - 1e-9) | (values > wanted.high + 1e-9)
    if outside.any():
        which = f"{values[outside][0]:g}" + (
            f" ({outside.sum()} of {len(values)} scenarios)" if len(values) > 1 else ""
        )
        span = f"{wanted.low:.4g} to {wanted.high:.4g} {wanted.unit}".strip()
        warn(f"{wanted.name} {which} is outside the range of {card.name}, {span}")


def _given(card: Card, wanted: Input, scenarios: Mapping[str, Any]) -> FloatArray | None:
    values, other = column(scenarios, wanted.name), STAND_INS.get(wanted.name)
    # Only the paper's three-input network is meant to take either velocity.
    if values is None and other and card.kind == "shape-network" and len(card.inputs) <= 3:
        values = column(scenarios, other)
        if values is not None:
            warn(f"{card.name} was trained on {wanted.name}; {other} is taken in its place")
    return values


def model_values(card: Card, scenarios: Mapping[str, Any], check_ranges: bool = True) -> Values:
    """Each of the card's inputs as an array, all of one length. Unknown values are NaN."""
    found = {wanted.name: _given(card, wanted, scenarios) for wanted in card.inputs}
    missing = [each.name for each in card.inputs if found[each.name] is None and not each.optional]
    if missing:
        given = listed(name for name in scenarios if scenarios[name] is not None)
        raise MissingInputsError(
            f"{card.name} needs {', '.join(missing)}; given: {given or 'nothing'}", missing
        )
    shapes = [np.shape(scenarios[name]) for name in scenarios]
    try:
        (count,) = np.broadcast_shapes((1,), *shapes)
    except ValueError:
        raise InputError("inputs must be single values, or lists of one length") from None
    values: Values = {}
    for wanted in card.inputs:
        own = found[wanted.name]
        if wanted.name in NAMES:
            values[wanted.name] = np.broadcast_to(names_of("") if own is None else own, count)
            continue
        own = np.broadcast_to(np.nan if own is None else own, count).copy()
        if (impossible := is_impossible(wanted.name, own)).any():
            cause = f"{wanted.name} cannot be {own[impossible][0]:g}"
            if count == 1:
                raise InputError(cause)
            warn(f"{cause}; it is taken as unknown in {impossible.sum()} scenarios")
            own[impossible] = np.nan
        if check_ranges:
            _warn_outside(card, wanted, own)
        values[wanted.name] = own
    return values


def complete_rows(card: Card, values: Values, count: int) -> Any:
    """Whether each scenario has every input that the model needs."""
    known = np.ones(count, dtype=bool)
    for wanted in card.inputs:
        if not wanted.optional:
            known &= ~np.isnan(values[wanted.name])
    return known


def known_inputs(scenarios: Mapping[str, Any]) -> list[str]:
    """The columns that hold a value in at least half of the scenarios."""
    arrays = {name: np.asarray(scenarios[name]) for name in scenarios}
    return [
        name for name, own in arrays.items() if own.dtype.kind != "f" or np.isnan(own).mean() <= 0.5
    ]


def warn_of_unused(card: Card, given: Mapping[str, Any]) -> None:
    """Name inputs that a user took the trouble to give, and that change nothing."""
    used = {each.name for each in card.inputs} | (
        {"pga_g"} if card.outputs == ("shape",) else set()
    )
    used |= {STAND_INS[name] for name in used & STAND_INS.keys() if name not in given}
    used |= {"repi_km", "depth_km"} if "rhypo_km" in used - given.keys() else set()
    used |= {"magnitude_type"}
    if unused := [name for name in given if name not in used and name.lower() not in used]:
        warn(f"{card.name} does not use {', '.join(unused)}")


def warn_of_look_alikes(card: Card, scenarios: Mapping[str, Any]) -> None:
    """Name columns that seem to hold an optional input which the model is doing without."""
    for wanted in card.inputs:
        alike = [str(name) for name in scenarios if likeness(str(name)) == wanted.name]
        if wanted.optional and alike and column(scenarios, wanted.name) is None:
            warn(f"{card.name} does not use {', '.join(alike)}; it takes a column {wanted.name}")


def passed_through(unused: Mapping[Any, Any], predicted: Mapping[str, Any]) -> dict[Any, Any]:
    """The user's other columns, under names that cannot be taken for the model's results."""
    results = {*predicted, *MOTION_COLUMNS, "component", "damping", "provenance"}
    unique, columns = Namer(), {}
    for heading, own in unused.items():
        name = our_name(str(heading))
        if name in results or PERIOD_COLUMN.fullmatch(name) or "_ln_" in name:
            heading = unique(f"given_{name}")
        columns[heading] = own
    return columns


def warn_of_other_scales(card: Card, spellings: Any) -> None:
    """Name magnitudes that are not on the model's scale. One that states none is taken for Mw."""
    own = card.magnitude_type
    stated = Counter(map(magnitude_scale, names_of(spellings)))
    others = sorted(stated.keys() - {"", own})
    if own and others:
        share = f" in {sum(map(stated.__getitem__, others))} rows" * (stated.total() > 1)
        warn(f"{card.name} takes {own}, and is given {', '.join(others)}{share}, unconverted")
    elif own not in ("", "Mw") and stated.keys() == {""}:
        warn(f"{card.name} takes its magnitudes as {own}, not Mw")
