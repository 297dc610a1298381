"""A model of PGA, PGV and PSA with their scatter: a physical backbone plus small networks.

Its inputs are a magnitude, a distance and a site velocity, and perhaps the mechanism. Its
outputs, in logarithms, are PGA, PGV and then the periods. The sum of backbone and networks is
tabulated on a lattice, made to rise with magnitude and fall with distance there, and
interpolated linearly, so that it does so everywhere in its range, whatever it was trained on.
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from nets.data.values import Values
from nets.models.model import Model, by_period
from pipeline.labels import MECHANISMS
from pipeline.tables.columns import period_column
from pipeline.units import FloatArray

TERMS = (
    "constant",
    "magnitude below the hinge",
    "its square",
    "magnitude above the hinge",
    "ln distance",
    "magnitude times ln distance",
    "distance",
    "ln site velocity",
    "its square on stiff sites",
    "soft soil in strong shaking",
    "magnitude below 5",
)
_LATTICE = (33, 41, 13)
_DISTANCE_OFFSET_KM = 3.0
_LEAST_SLOPE = (0.02, 0.02)  # of ln motion, for a unit of magnitude and of ln distance
_CHUNK = 4096
_MOST_COPIED = 100_000


def coordinates(values: Values) -> FloatArray:
    """Magnitude, distance and site, (scenario, 3), on the scales on which motion is smooth."""
    magnitude, distance_km, velocity_m_s = list(values.values())[:3]
    return np.stack([magnitude, np.log(distance_km + _DISTANCE_OFFSET_KM), np.log(velocity_m_s)], 1)


def backbone_terms(points: FloatArray, form: Mapping[str, float]) -> FloatArray:
    """The values of `TERMS`, (scenario, term)."""
    magnitude, site = points[:, 0], points[:, 2] - np.log(400)
    depth_km = form["depth_km"] * np.exp(form["depth_growth"] * (magnitude - 6))
    distance_km = np.hypot(np.exp(points[:, 1]) - _DISTANCE_OFFSET_KM, depth_km)
    spreading = np.log(distance_km / 30)
    above = 0.2 * np.logaddexp(0, (magnitude - form["hinge"]) / 0.2)
    below = magnitude - form["hinge"] - above
    # A rough PGA on rock, in g, which only has to say when soft soil stops being linear.
    rock_g = 0.08 * np.exp(0.8 * below + 0.3 * above - spreading)
    softening = np.exp(-np.exp(points[:, 2]) / 200) * np.log1p(rock_g / 0.1)
    return np.stack(
        [
            *(np.ones_like(site), below, below**2, above),
            *(spreading, (magnitude - 6) * spreading, distance_km / 100),
            *(site, np.maximum(site, 0) ** 2, softening),
            0.15 * np.logaddexp(0, (5 - magnitude) / 0.15),
        ],
        axis=1,
    )


def mechanism_terms(values: Values) -> FloatArray:
    """One indicator a mechanism, (scenario, 3). An unknown mechanism has none set."""
    count = len(next(iter(values.values())))
    codes = values.get("mechanism", np.full(count, np.nan))
    return 1.0 * (codes[:, None] == np.arange(len(MECHANISMS)))


def all_terms(values: Values, form: Mapping[str, float]) -> FloatArray:
    return np.hstack([backbone_terms(coordinates(values), form), mechanism_terms(values)])


def network_inputs(points: FloatArray) -> FloatArray:
    return (points - np.array([6.3, 3.5, 6.0])) / np.array([0.7, 0.9, 0.45])


def smooth_median(
    points: FloatArray, form: Mapping[str, float], arrays: Mapping[str, Any]
) -> FloatArray:
    """Backbone plus the networks' mean, (scenario, output), for an unknown mechanism."""
    hidden = np.tanh(network_inputs(points) @ arrays["hidden_weight"] + arrays["hidden_bias"])
    networks = (hidden @ arrays["output_weight"] + arrays["output_bias"]).mean(axis=0)
    return backbone_terms(points, form) @ arrays["backbone"] + networks @ arrays["basis"]


def _monotone(table: FloatArray, axes: list[FloatArray]) -> FloatArray:
    """The middle of the tightest envelopes that rise along axis 0 and fall along axis 1."""
    tilt = (_LEAST_SLOPE[0] * axes[0][:, None] - _LEAST_SLOPE[1] * axes[1])[:, :, None, None]
    rising = (table - tilt)[:, ::-1]
    upper = np.maximum.accumulate(np.maximum.accumulate(rising, axis=0), axis=1)
    lower = np.minimum.accumulate(np.minimum.accumulate(rising[::-1, ::-1], axis=0), axis=1)
    return (upper + lower[::-1, ::-1])[:, ::-1] / 2 + tilt


class AmplitudeNetwork(Model):
    """Medians, with between-event (tau), within-event (phi) and total sigma in natural logs."""

    @cached_property
    def _lattice(self) -> tuple[list[FloatArray], FloatArray]:
        ends = coordinates(
            {own.name: np.array([own.low, own.high]) for own in self.card.inputs[:3]}
        )
        axes = [
            np.linspace(low, max(high, low + 0.01), count)
            for low, high, count in zip(*ends, _LATTICE, strict=True)
        ]
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
        table = smooth_median(points, self.card.parameters["form"], self._arrays)
        table = _monotone(table.reshape(*_LATTICE, -1), axes)
        return axes, table.reshape(len(points), -1)

    def ln_median(self, values: Values) -> FloatArray:
        """(output, scenario). Beyond the lattice, its outermost cells are extended."""
        axes, table = self._lattice
        place = (coordinates(values) - [axis[0] for axis in axes]) / [a[1] - a[0] for a in axes]
        cell = np.clip(place.astype(int), 0, np.array(_LATTICE) - 2)
        corners = np.array(list(product((0, 1), repeat=3)))
        strides = np.array([_LATTICE[1] * _LATTICE[2], _LATTICE[2], 1])
        mechanism = mechanism_terms(values)
        result = np.empty((table.shape[1], len(place)))
        for start in range(0, len(place), _CHUNK):
            rows = slice(start, start + _CHUNK)
            share = (place[rows] - cell[rows])[:, None]
            weights = np.where(corners, share, 1 - share).prod(axis=2)
            nodes = table[(cell[rows] @ strides)[:, None] + corners @ strides]
            median = (weights[:, None] @ nodes)[:, 0] + mechanism[rows] @ self._arrays["mechanism"]
            result[:, rows] = median.T
        return result

    def _compute(self, values: Values) -> Values:
        medians = self.ln_median(values)
        shape = self._arrays["shape"].T @ all_terms(values, self.card.parameters["form"]).T
        shape += medians[2:]
        shape -= medians[0]
        np.exp(shape, out=shape)
        np.exp(medians, out=medians)
        periods_s = self.card.periods_s
        names = ["pga_g", "pgv_cm_s", *(period_column("psa_g", each) for each in periods_s)]
        endings = ["pga", "pgv", *(f"{each:g}" for each in periods_s)]
        outputs = dict(zip(names, medians, strict=True))
        tau, phi = self._arrays["tau"], self._arrays["phi"]
        for prefix, sigmas in (("sigma", np.hypot(tau, phi)), ("tau", tau), ("phi", phi)):
            # Repeated in memory, these constants would be most of the time of a large prediction.
            block = np.broadcast_to(sigmas[:, None], medians.shape)
            block = block if medians.shape[1] > _MOST_COPIED else block.copy()
            outputs |= {f"{prefix}_ln_{end}": row for end, row in zip(endings, block, strict=True)}
        return outputs | by_period("shape", periods_s, shape)
