"""The amplitude network of release 1.0: a physical backbone plus small networks.

Its inputs are a magnitude, a distance and a site velocity, and perhaps the mechanism. Its
outputs, in logarithms, are PGA, PGV and then the periods.
"""

from functools import cached_property

import numpy as np

from nets.data.values import Values
from nets.legacy.terms import BACKBONE_TERMS, MECHANISM_TERMS, TERMS
from nets.models.amplitude_outputs import (
    ensemble_correction,
    median_columns,
    sigma_columns,
    typical_shape,
)
from nets.models.lattice import Lattice, coordinates
from nets.models.model import Model, by_period
from nets.models.roles import Predictors
from nets.models.terms import Form, Term, term_values
from pipeline.units import FloatArray

# These bring the lattice's coordinates to about zero, give or take one.
_INPUT_CENTRES = np.array([6.3, 3.5, 6.0])
_INPUT_SPREADS = np.array([0.7, 0.9, 0.45])
_MOST_SCENARIOS_COPIED = 100_000


def network_inputs(predictors: Predictors) -> FloatArray:
    """(scenario, input)."""
    return (coordinates(predictors) - _INPUT_CENTRES) / _INPUT_SPREADS


def _for_every_scenario(sigmas: FloatArray, count: int) -> FloatArray:
    """(output, scenario), from one sigma an output."""
    repeated = np.broadcast_to(sigmas[:, None], (len(sigmas), count))
    if count > _MOST_SCENARIOS_COPIED:
        # Copying these constants would take most of the time of a large prediction.
        return repeated
    return repeated.copy()


class AmplitudeNetwork(Model):
    """Medians, with between-event (tau), within-event (phi) and total sigma in natural logs."""

    @property
    def terms(self) -> tuple[Term, ...]:
        return TERMS

    @property
    def form(self) -> Form:
        return Form(**self.card.parameters["form"])

    def _smooth_ln_median(self, predictors: Predictors) -> FloatArray:
        """The backbone plus the networks' mean, (scenario, output), for an unknown mechanism."""
        backbone = term_values(BACKBONE_TERMS, predictors, self.form) @ self._arrays["backbone"]
        return backbone + ensemble_correction(self._arrays, network_inputs(predictors))

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.card.inputs, self._smooth_ln_median)

    def ln_median(self, predictors: Predictors) -> FloatArray:
        """(output, scenario)."""
        ln_medians = self._lattice.at(predictors)
        mechanisms = term_values(MECHANISM_TERMS, predictors, self.form)
        ln_medians += self._arrays["mechanism"].T @ mechanisms.T
        return ln_medians

    def _sigmas(self, count: int) -> dict[str, FloatArray]:
        tau = self._arrays["tau"]
        phi = self._arrays["phi"]
        sigmas = {"sigma": np.hypot(tau, phi), "tau": tau, "phi": phi}
        return {name: _for_every_scenario(sigma, count) for name, sigma in sigmas.items()}

    def _compute(self, values: Values) -> Values:
        periods_s = self.card.periods_s
        predictors = Predictors.of(values)
        ln_medians = self.ln_median(predictors)
        ln_correction = self._arrays["shape"].T @ term_values(TERMS, predictors, self.form).T
        shape = typical_shape(ln_medians, ln_correction)
        medians = np.exp(ln_medians, out=ln_medians)
        return (
            median_columns(periods_s, medians)
            | sigma_columns(periods_s, self._sigmas(len(predictors)))
            | by_period("shape", periods_s, shape)
        )
