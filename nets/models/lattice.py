"""A median tabulated over magnitude, distance and site, so that it can be made monotone."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from nets.models.card import Input
from nets.models.roles import Predictors, distance_column, velocity_column
from pipeline.units import FloatArray

_DISTANCE_OFFSET_KM = 3.0  # keeps the logarithm finite at a distance of zero
_NODE_COUNTS = (33, 41, 13)  # along magnitude, distance and site velocity
_LEAST_SPAN = 0.01  # of an axis whose input had one value only
_LEAST_GROWTH = 0.02  # of ln motion, for a unit of magnitude
_LEAST_DECAY = 0.02  # of ln motion, for a unit of ln distance
_SCENARIOS_AT_ONCE = 4096
_CORNERS = np.array(list(product((0, 1), repeat=3)))  # of a cell, as steps along the three axes


def coordinates(predictors: Predictors) -> FloatArray:
    """Magnitude, distance and site, (scenario, 3), on the scales on which motion is smooth."""
    ln_distance = np.log(predictors.distance_km + _DISTANCE_OFFSET_KM)
    return np.stack([predictors.magnitude, ln_distance, np.log(predictors.vs30_m_s)], axis=1)


def _axes(inputs: Sequence[Input]) -> list[FloatArray]:
    """The coordinates of the nodes, evenly spaced over the inputs' ranges."""
    ranges = {wanted.name: np.array([wanted.low, wanted.high]) for wanted in inputs}
    names = ("magnitude", distance_column(ranges), velocity_column(ranges))
    lows, highs = coordinates(Predictors.of({name: ranges[name] for name in names}))
    return [
        np.linspace(low, max(high, low + _LEAST_SPAN), count)
        for low, high, count in zip(lows, highs, _NODE_COUNTS, strict=True)
    ]


def _nodes(axes: list[FloatArray]) -> Predictors:
    """Every node as a scenario."""
    magnitude, ln_distance, ln_velocity = np.meshgrid(*axes, indexing="ij")
    return Predictors.of(
        {
            "magnitude": magnitude.ravel(),
            "distance_km": np.exp(ln_distance.ravel()) - _DISTANCE_OFFSET_KM,
            "vs30_m_s": np.exp(ln_velocity.ravel()),
        }
    )


def _rising(table: FloatArray) -> FloatArray:
    """The middle of the tightest envelopes, above and below, that rise along axes 0 and 1."""
    upper = np.maximum.accumulate(np.maximum.accumulate(table, axis=0), axis=1)
    backwards = np.flip(table, axis=(0, 1))
    lower = np.minimum.accumulate(np.minimum.accumulate(backwards, axis=0), axis=1)
    return (upper + np.flip(lower, axis=(0, 1))) / 2


def _monotone(ln_motion: FloatArray, axes: list[FloatArray]) -> FloatArray:
    """A table (magnitude, distance, site, output) made to rise with magnitude and fall with
    distance, by the least slopes or more."""
    magnitude, ln_distance, _ = axes
    least_trend = _LEAST_GROWTH * magnitude[:, None] - _LEAST_DECAY * ln_distance
    least_trend = least_trend[:, :, None, None]
    far_to_near = np.flip(ln_motion - least_trend, axis=1)
    return np.flip(_rising(far_to_near), axis=1) + least_trend


class Lattice:
    """A function of scenarios, made to rise with magnitude and fall with distance.

    It is interpolated linearly, so it does so everywhere in the inputs' ranges, whatever it was
    fitted on. Beyond them, the outermost cells are extended.
    """

    def __init__(
        self, inputs: Sequence[Input], ln_motion: Callable[[Predictors], FloatArray]
    ) -> None:
        """`ln_motion` gives (scenario, output)."""
        self.axes = _axes(inputs)
        table = ln_motion(_nodes(self.axes)).reshape(*_NODE_COUNTS, -1)
        self.table = np.ascontiguousarray(_monotone(table, self.axes))

    def at(self, predictors: Predictors) -> FloatArray:
        """Trilinear interpolation, (output, scenario).

        SciPy's `RegularGridInterpolator` gives the same numbers, and a test holds this to it.
        It is no faster, and importing it would double the time that a first prediction takes.
        """
        first_node = [axis[0] for axis in self.axes]
        spacing = [axis[1] - axis[0] for axis in self.axes]
        position = (coordinates(predictors) - first_node) / spacing
        ln_motion = np.empty((self.table.shape[-1], len(position)))
        for start in range(0, len(position), _SCENARIOS_AT_ONCE):
            rows = slice(start, start + _SCENARIOS_AT_ONCE)
            ln_motion[:, rows] = self._interpolated(position[rows]).T
        return ln_motion

    def _interpolated(self, position: FloatArray) -> FloatArray:
        """(scenario, output), at positions (scenario, 3) that are counted in nodes."""
        last_cell = np.array(_NODE_COUNTS) - 2
        cell = np.clip(position.astype(int), 0, last_cell)
        fraction = (position - cell)[:, None]
        corner_weights = np.where(_CORNERS, fraction, 1 - fraction).prod(axis=2)

        by_node = self.table.reshape(-1, self.table.shape[-1])
        first_corner = np.ravel_multi_index(tuple(cell.T), _NODE_COUNTS)
        corner_steps = np.ravel_multi_index(tuple(_CORNERS.T), _NODE_COUNTS)
        at_corners = by_node[first_corner[:, None] + corner_steps]
        return (corner_weights[:, None] @ at_corners)[:, 0]
