"""An equation's response to one input at a time."""

import numpy as np

from nets.data.values import Values
from nets.models.card import Card
from nets.models.equation import ANY, median_and_sigma
from pipeline.labels import MECHANISMS
from pipeline.units import FloatArray


def one_at_a_time(card: Card, rows: Values, name: str) -> tuple[FloatArray, Values]:
    """One input across its range, and the target by fault type with the others at their means."""
    own = card.parameters
    low, high = rows[name].min(), rows[name].max()
    grid = low + (high - low) * np.linspace(0, 1, 200) ** 2
    grid = np.unique(rows[name]) if name == "site_class" else grid
    values = {
        each.name: np.full(len(grid), rows[each.name].mean())
        for each in card.inputs
        if each.name != "mechanism"
    }
    if "site_class" in values:
        values["site_class"] = values["site_class"].round()
    values[name], curves = grid, {}
    for kind in dict.fromkeys([*own["equations"], *own["offsets"]]):
        code = np.nan if kind == ANY else MECHANISMS.index(kind)
        curve = median_and_sigma(own, values | {"mechanism": np.full(len(grid), code)})[0]
        if name == "magnitude" and kind in own["magnitudes"]:
            least, most = own["magnitudes"][kind]
            curve[(grid < least) | (grid > most)] = np.nan
        curves[kind] = curve
    return grid, curves
