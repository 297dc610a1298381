"""Regression with crossed earthquake and station effects, for many outputs at once.

The model is that of Al Atik and others (2010): ln motion is a sum of terms, an earthquake's
effect (tau), a station's (site-to-site phi), and the record's remainder (single-station phi).
Arrays are (row, output), and an ordinate that a row lacks has a precision of zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nets.data.blocks import blocks
from pipeline.units import FloatArray

_MOST_STEPS = 60
_TOLERANCE_LN = 5e-4
_TINY = 1e-30  # keeps an output that has converged, or has no data, from dividing by zero


class Groups:
    """Rows that share a label."""

    def __init__(self, labels: ArrayLike) -> None:
        _, self.first_rows, self.of_row = np.unique(labels, return_index=True, return_inverse=True)
        count = len(self.of_row)
        self._members = sparse.csr_array((np.ones(count), (self.of_row, np.arange(count))))

    def __len__(self) -> int:
        return len(self.first_rows)

    def sums(self, values: FloatArray) -> FloatArray:
        """(group, column), from (row, column)."""
        return self._members @ values

    def weighted_sums(self, values: FloatArray, row_weights: FloatArray) -> FloatArray:
        return self._members.multiply(row_weights).tocsr() @ values


class RandomEffect(NamedTuple):
    """An effect that the rows of a group share, and its standard deviation, (group, output)."""

    groups: Groups
    spread: FloatArray


class Observations(NamedTuple):
    """Values, and one over the variance of each."""

    values: FloatArray
    precision: FloatArray


class Estimate(NamedTuple):
    mean: FloatArray
    variance: FloatArray


@dataclass(frozen=True)
class Effects:
    """The last axis of each is the output."""

    coefficients: FloatArray  # by term
    of_earthquake: FloatArray
    of_station: FloatArray
    misfit: FloatArray  # the weighted squares that were minimised, priors included


class _Solution(NamedTuple):
    coefficients: FloatArray
    of_earthquake: FloatArray
    weighted_residuals: FloatArray


class _Regression:
    """The exact solution for coefficients and earthquake effects, given the stations' effects."""

    def __init__(
        self,
        design: FloatArray,
        prior_spread: FloatArray,
        precision: FloatArray,
        earthquakes: RandomEffect,
    ) -> None:
        self._design = design
        self._precision = precision
        self._earthquakes = earthquakes.groups
        self._effect_variance = 1 / (earthquakes.groups.sums(precision) + earthquakes.spread**-2.0)
        normal_matrices = [
            self._normal_matrix(output) + np.diag(spread**-2.0)
            for output, spread in enumerate(prior_spread.T)
        ]
        self._covariance = np.linalg.inv(normal_matrices)  # (output, term, term)

    def _normal_matrix(self, output: int) -> FloatArray:
        """That of weighted least squares, with the earthquakes' effects eliminated."""
        design = self._design
        precision = self._precision[:, output]
        squares = sum(
            (design[rows].T * precision[rows]) @ design[rows] for rows in blocks(*design.shape)
        )
        sums = self._earthquakes.weighted_sums(design, precision)
        return squares - (sums.T * self._effect_variance[:, output]) @ sums

    def _earthquake_effects(self, values: FloatArray) -> FloatArray:
        return self._effect_variance * self._earthquakes.sums(self._precision * values)

    def fit(self, values: FloatArray) -> _Solution:
        of_row = self._earthquakes.of_row
        within_events = values - self._earthquake_effects(values)[of_row]
        right_sides = self._design.T @ (self._precision * within_events)
        coefficients = np.einsum("oij,jo->io", self._covariance, right_sides)
        residuals = values - self._design @ coefficients
        of_earthquake = self._earthquake_effects(residuals)
        weighted_residuals = self._precision * (residuals - of_earthquake[of_row])
        return _Solution(coefficients, of_earthquake, weighted_residuals)


def _station_effects(
    regression: _Regression, observations: Observations, stations: RandomEffect
) -> FloatArray:
    """By conjugate gradients with a diagonal preconditioner. Each output takes its own steps."""
    groups, phi_s2s = stations

    def unexplained_sums(values: FloatArray) -> FloatArray:
        return groups.sums(regression.fit(values).weighted_residuals)

    diagonal = groups.sums(observations.precision) + phi_s2s**-2.0
    residual = unexplained_sums(observations.values)
    effects = np.zeros_like(residual)
    direction = residual / diagonal
    residual_norm = (residual * direction).sum(axis=0) + _TINY
    for _ in range(_MOST_STEPS):
        if np.abs(residual / diagonal).max() < _TOLERANCE_LN:
            break
        matrix_times_direction = unexplained_sums(direction[groups.of_row]) + direction / phi_s2s**2
        step = residual_norm / ((direction * matrix_times_direction).sum(axis=0) + _TINY)
        effects += step * direction
        residual -= step * matrix_times_direction
        previous_norm = residual_norm
        residual_norm = (residual**2 / diagonal).sum(axis=0) + _TINY
        direction = residual / diagonal + residual_norm / previous_norm * direction
    return effects


def solve(
    design: FloatArray,
    prior_spread: FloatArray,
    observations: Observations,
    earthquakes: RandomEffect,
    stations: RandomEffect,
) -> Effects:
    """The most probable coefficients and effects together, each drawn towards zero.

    `design` holds the terms' values, (row, term), and `prior_spread` is the prior standard
    deviation of their coefficients, (term, output).
    """
    values, precision = observations
    regression = _Regression(design, prior_spread, precision, earthquakes)
    of_station = _station_effects(regression, observations, stations)
    solution = regression.fit(values - of_station[stations.groups.of_row])
    misfit = (solution.weighted_residuals * values).sum(axis=0)
    return Effects(solution.coefficients, solution.of_earthquake, of_station, misfit)


def side_by_side(parts: Sequence[Effects]) -> Effects:
    """The effects of several blocks of outputs, as one."""
    return Effects(
        coefficients=np.hstack([part.coefficients for part in parts]),
        of_earthquake=np.hstack([part.of_earthquake for part in parts]),
        of_station=np.hstack([part.of_station for part in parts]),
        misfit=np.hstack([part.misfit for part in parts]),
    )


def leave_one_out(observations: Observations, effect: RandomEffect) -> Estimate:
    """For each row, its group's effect as the group's other rows alone show it."""
    values, precision = observations
    groups, spread = effect
    group_precision = groups.sums(precision) + spread**-2.0
    variance = 1 / (group_precision[groups.of_row] - precision)
    weighted = precision * values
    sum_of_others = groups.sums(weighted)[groups.of_row] - weighted
    return Estimate(variance * sum_of_others, variance)
