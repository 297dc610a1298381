"""An equation's response to one input at a time."""

import numpy as np

from nets.data.values import Values
from nets.models.card import Card
from nets.models.equation import ANY, median_and_sigma, parameters_of
from pipeline.labels import MECHANISMS
from pipeline.units import FloatArray

_CURVE_POINTS = 200


def _grid(name: str, column: FloatArray) -> FloatArray:
    """Points across an input's range, closer together at its low end."""
    if name == "site_class":
        return np.unique(column)
    shares = np.linspace(0, 1, _CURVE_POINTS) ** 2
    return column.min() + np.ptp(column) * shares


def _mean_scenario(card: Card, rows: Values, count: int) -> Values:
    """Every numeric input at its mean over the rows, `count` times over."""
    scenarios = {}
    for model_input in card.inputs:
        if model_input.name != "mechanism":
            scenarios[model_input.name] = np.full(count, rows[model_input.name].mean())
    if "site_class" in scenarios:
        scenarios["site_class"] = scenarios["site_class"].round()
    return scenarios


def _mechanism_code(fault_type: str) -> float:
    if fault_type == ANY:
        return np.nan
    return MECHANISMS.index(fault_type)


def one_at_a_time(card: Card, rows: Values, name: str) -> tuple[FloatArray, Values]:
    """One input across its range, and the target by fault type with the others at their means."""
    parameters = parameters_of(card)
    grid = _grid(name, rows[name])
    scenarios = _mean_scenario(card, rows, len(grid))
    scenarios[name] = grid
    curves = {}
    for fault_type in dict.fromkeys([*parameters["equations"], *parameters["offsets"]]):
        scenarios["mechanism"] = np.full(len(grid), _mechanism_code(fault_type))
        curve, _ = median_and_sigma(parameters, scenarios)
        if name == "magnitude" and fault_type in parameters["magnitudes"]:
            least, most = parameters["magnitudes"][fault_type]
            curve[(grid < least) | (grid > most)] = np.nan
        curves[fault_type] = curve
    return grid, curves
