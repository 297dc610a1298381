"""A median tabulated over magnitude, distance and site, so that it can be made monotone."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from nets.data.values import Values
from nets.models.card import Input
from pipeline.units import FloatArray

DISTANCE_OFFSET_KM = 3.0
_SHAPE = (33, 41, 13)
_LEAST_SLOPE = (0.02, 0.02)  # of ln motion, for a unit of magnitude and of ln distance
_CHUNK = 4096


def coordinates(values: Values) -> FloatArray:
    """Magnitude, distance and site, (scenario, 3), on the scales on which motion is smooth."""
    magnitude, distance_km, velocity_m_s = list(values.values())[:3]
    return np.stack([magnitude, np.log(distance_km + DISTANCE_OFFSET_KM), np.log(velocity_m_s)], 1)


def _monotone(table: FloatArray, axes: list[FloatArray]) -> FloatArray:
    """The middle of the tightest envelopes that rise along axis 0 and fall along axis 1."""
    tilt = (_LEAST_SLOPE[0] * axes[0][:, None] - _LEAST_SLOPE[1] * axes[1])[:, :, None, None]
    rising = (table - tilt)[:, ::-1]
    upper = np.maximum.accumulate(np.maximum.accumulate(rising, axis=0), axis=1)
    lower = np.minimum.accumulate(np.minimum.accumulate(rising[::-1, ::-1], axis=0), axis=1)
    return (upper + lower[::-1, ::-1])[:, ::-1] / 2 + tilt


class Lattice:
    """A function of `coordinates`, made to rise with magnitude and fall with distance.

    It is interpolated linearly, so it does so everywhere in the inputs' ranges, whatever it was
    fitted on. Beyond them, the outermost cells are extended.
    """

    def __init__(
        self, inputs: Sequence[Input], function: Callable[[FloatArray], FloatArray]
    ) -> None:
        ends = coordinates({own.name: np.array([own.low, own.high]) for own in inputs[:3]})
        self._axes = [
            np.linspace(low, max(high, low + 0.01), count)
            for low, high, count in zip(*ends, _SHAPE, strict=True)
        ]
        points = np.stack(np.meshgrid(*self._axes, indexing="ij"), axis=-1).reshape(-1, 3)
        table = _monotone(function(points).reshape(*_SHAPE, -1), self._axes)
        self._table = table.reshape(len(points), -1)

    def at(self, points: FloatArray) -> FloatArray:
        """(output, scenario)."""
        place = (points - [axis[0] for axis in self._axes]) / [a[1] - a[0] for a in self._axes]
        cell = np.clip(place.astype(int), 0, np.array(_SHAPE) - 2)
        corners = np.array(list(product((0, 1), repeat=3)))
        strides = np.array([_SHAPE[1] * _SHAPE[2], _SHAPE[2], 1])
        result = np.empty((self._table.shape[1], len(place)))
        for start in range(0, len(place), _CHUNK):
            rows = slice(start, start + _CHUNK)
            share = (place[rows] - cell[rows])[:, None]
            weights = np.where(corners, share, 1 - share).prod(axis=2)
            nodes = self._table[(cell[rows] @ strides)[:, None] + corners @ strides]
            result[:, rows] = (weights[:, None] @ nodes)[:, 0].T
        return result
