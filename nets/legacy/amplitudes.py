"""The amplitude network of release 1.0: a physical backbone plus small networks.

Its inputs are a magnitude, a distance and a site velocity, and perhaps the mechanism. Its
outputs, in logarithms, are PGA, PGV and then the periods. `sites.py` builds on its terms.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from nets.data.values import Values
from nets.models.lattice import DISTANCE_OFFSET_KM, Lattice, coordinates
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
_MOST_COPIED = 100_000


def backbone_terms(points: FloatArray, form: Mapping[str, float]) -> FloatArray:
    """The values of `TERMS`, (scenario, term)."""
    magnitude, site = points[:, 0], points[:, 2] - np.log(400)
    depth_km = form["depth_km"] * np.exp(form["depth_growth"] * (magnitude - 6))
    distance_km = np.hypot(np.exp(points[:, 1]) - DISTANCE_OFFSET_KM, depth_km)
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


class AmplitudeNetwork(Model):
    """Medians, with between-event (tau), within-event (phi) and total sigma in natural logs."""

    @cached_property
    def _lattice(self) -> Lattice:
        form = self.card.parameters["form"]
        return Lattice(self.card.inputs, lambda points: smooth_median(points, form, self._arrays))

    def ln_median(self, values: Values) -> FloatArray:
        """(output, scenario)."""
        medians = self._lattice.at(coordinates(values))
        medians += self._arrays["mechanism"].T @ mechanism_terms(values).T
        return medians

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
