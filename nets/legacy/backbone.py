"""Fitting release 1.0's backbone: regression with earthquake random effects and weak priors."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from nets.legacy.terms import TERMS
from nets.models.roles import Predictors
from nets.models.terms import Form, term_values
from nets.scoring.random_effects import Earthquakes
from nets.training.priors import CoefficientPrior
from pipeline.units import FloatArray

_FORMS = [
    Form(depth_km, depth_growth, hinge)
    for depth_km, depth_growth, hinge in product(
        (3.0, 4.5, 6.5, 9.0), (0.0, 0.4), (5.75, 6.25, 6.75)
    )
]
_OUTPUTS_FOR_FORM = slice(None, None, 9)  # neighbouring periods say the same
_ROUNDS = 2  # of fitting the coefficients, and then the sigmas
_FIRST_TAU = 0.35
_FIRST_PHI = 0.55
_LEAST_TAU = 0.15
_LEAST_PHI = 0.05


@dataclass(frozen=True)
class Motions:
    """What a regression is fitted to."""

    ln_motion: FloatArray  # (row, output), NaN where a row has no ordinate
    weights: FloatArray  # by row
    earthquakes: Earthquakes


class Solution(NamedTuple):
    coefficients: FloatArray  # (term, output), or by term for one output
    misfit: float  # the negative log likelihood


class _Sigmas(NamedTuple):
    """By output."""

    tau: FloatArray
    phi: FloatArray


def _regress_output(
    design: FloatArray, motions: Motions, prior: CoefficientPrior, sigmas: _Sigmas, output: int
) -> Solution:
    """Generalised least squares for one output."""
    earthquakes = motions.earthquakes
    ln_motion = motions.ln_motion[:, output]
    weights = np.where(np.isnan(ln_motion), 0, motions.weights)[:, None]
    if not weights.any():
        return Solution(np.full(design.shape[1], np.nan), 0.0)
    tau = sigmas.tau[output]
    phi = sigmas.phi[output]

    # With a share of its earthquake's sum taken off, each row is independent of the others.
    rows = np.column_stack([design, np.nan_to_num(ln_motion)])
    earthquake_sums = earthquakes.sums(rows * weights)[earthquakes.of_row]
    rows -= earthquakes.shares(weights, tau, phi) * earthquake_sums
    rows *= np.sqrt(weights)
    terms = rows[:, :-1] / phi
    observed = rows[:, -1] / phi

    spread = prior.spread[:, output]
    normal_matrix = terms.T @ terms + np.diag(spread**-2.0)
    right_side = terms.T @ observed + prior.mean[:, output] / spread**2
    coefficients = linalg.solve(normal_matrix, right_side, assume_a="pos")

    misfit = ((observed - terms @ coefficients) ** 2).sum() / 2 + weights.sum() * np.log(phi)
    misfit += np.log1p(earthquakes.sums(weights) * (tau / phi) ** 2).sum() / 2
    return Solution(coefficients, misfit)


def regress(design: FloatArray, motions: Motions, prior: CoefficientPrior) -> Solution:
    """The most probable coefficients of the terms whose values are `design`, (row, term)."""
    ln_motion = motions.ln_motion
    output_count = ln_motion.shape[1]
    sigmas = _Sigmas(np.full(output_count, _FIRST_TAU), np.full(output_count, _FIRST_PHI))
    for _ in range(_ROUNDS):
        solutions = [
            _regress_output(design, motions, prior, sigmas, output)
            for output in range(output_count)
        ]
        coefficients = np.column_stack([solution.coefficients for solution in solutions])
        residuals = ln_motion - np.matmul(design, coefficients, dtype=ln_motion.dtype)
        tau, phi = motions.earthquakes.sigmas(residuals)
        sigmas = _Sigmas(np.fmax(tau, _LEAST_TAU), np.fmax(phi, _LEAST_PHI))
        del residuals  # a large table's are large
    return Solution(coefficients, sum(solution.misfit for solution in solutions))


def choose_form(predictors: Predictors, motions: Motions, prior: CoefficientPrior) -> Form:
    """The near-source depth and the magnitude hinge that fit a spread of outputs best."""
    some_motions = replace(motions, ln_motion=motions.ln_motion[:, _OUTPUTS_FOR_FORM])

    def misfit(form: Form) -> float:
        design = term_values(TERMS, predictors, form)
        return regress(design, some_motions, prior[_OUTPUTS_FOR_FORM]).misfit

    return min(_FORMS, key=misfit)
