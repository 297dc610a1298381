"""Regression with crossed earthquake and station effects, for many outputs at once.

The model is that of Al Atik and others (2010): ln motion is a sum of terms, an earthquake's
effect (tau), a station's (site-to-site phi), and the record's own scatter (single-station phi).
Arrays are (row, output), and an ordinate that a row lacks has a precision of zero.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nets.data.blocks import blocks
from pipeline.units import FloatArray

_MOST_STEPS = 60
_TOLERANCE_LN = 5e-4


class Groups:
    """Rows that share a label."""

    def __init__(self, labels: Any) -> None:
        _, self.first_rows, self.of_row = np.unique(labels, return_index=True, return_inverse=True)
        count = len(self.of_row)
        self._members = sparse.csr_array((np.ones(count), (self.of_row, np.arange(count))))

    def __len__(self) -> int:
        return len(self.first_rows)

    def sums(self, values: FloatArray) -> FloatArray:
        return self._members @ values

    def weighted_sums(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        return self._members.multiply(weights).tocsr() @ values


@dataclass(frozen=True)
class Effects:
    coefficients: FloatArray  # (term, output)
    of_earthquake: FloatArray
    of_station: FloatArray
    misfit: FloatArray  # the weighted squares that were minimised, priors included


class _Regression:
    """The exact solution for coefficients and earthquake effects, given all else."""

    def __init__(
        self,
        terms: FloatArray,
        precision: FloatArray,
        quakes: Groups,
        tau: FloatArray,
        spread: FloatArray,
    ) -> None:
        self._terms, self._precision, self._quakes = terms, precision, quakes
        self._variance = 1 / (quakes.sums(precision) + tau**-2.0)
        normal = []
        for weight, variance, prior in zip(precision.T, self._variance.T, spread.T, strict=True):
            sums = quakes.weighted_sums(terms, weight)
            squares = sum(
                (terms[rows].T * weight[rows]) @ terms[rows] for rows in blocks(*terms.shape)
            )
            normal.append(squares - (sums.T * variance) @ sums + np.diag(prior**-2.0))
        self._covariance = np.linalg.inv(normal)

    def _shared(self, values: FloatArray) -> FloatArray:
        return self._variance * self._quakes.sums(self._precision * values)

    def fit(self, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Coefficients, earthquake effects, and the weighted residuals that they leave."""
        of_row = self._quakes.of_row
        pull = self._terms.T @ (self._precision * (values - self._shared(values)[of_row]))
        coefficients = np.einsum("oij,jo->io", self._covariance, pull)
        left = values - self._terms @ coefficients
        shared = self._shared(left)
        return coefficients, shared, self._precision * (left - shared[of_row])


def _station_effects(
    regression: _Regression,
    values: FloatArray,
    precision: FloatArray,
    stations: Groups,
    phi_s2s: FloatArray,
) -> FloatArray:
    """By conjugate gradients with a diagonal preconditioner, each output with its own steps."""
    diagonal = stations.sums(precision) + phi_s2s**-2.0
    left = stations.sums(regression.fit(values)[2])
    effects, direction = np.zeros_like(left), left / diagonal
    size = (left * direction).sum(axis=0) + 1e-30
    for _ in range(_MOST_STEPS):
        if np.abs(left / diagonal).max() < _TOLERANCE_LN:
            break
        image = stations.sums(regression.fit(direction[stations.of_row])[2])
        image += direction / phi_s2s**2
        step = size / ((direction * image).sum(axis=0) + 1e-30)
        effects += step * direction
        left -= step * image
        size, before = (left**2 / diagonal).sum(axis=0) + 1e-30, size
        direction = left / diagonal + size / before * direction
    return effects


def solve(
    terms: FloatArray,
    values: FloatArray,
    precision: FloatArray,
    spread: FloatArray,
    quakes: Groups,
    tau: FloatArray,
    stations: Groups,
    phi_s2s: FloatArray,
) -> Effects:
    """The most probable coefficients and effects together, each drawn towards zero.

    `spread` is the prior standard deviation, (term, output), and `tau` and
    `phi_s2s` are by earthquake and by station.
    """
    regression = _Regression(terms, precision, quakes, tau, spread)
    of_station = _station_effects(regression, values, precision, stations, phi_s2s)
    coefficients, of_earthquake, left = regression.fit(values - of_station[stations.of_row])
    return Effects(coefficients, of_earthquake, of_station, (left * values).sum(axis=0))


def side_by_side(parts: Iterable[Effects]) -> Effects:
    """Those of several blocks of outputs, as one."""
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return Effects(*(np.concatenate(blocks, axis=-1) for blocks in fields))


def told_by_others(
    values: FloatArray, precision: FloatArray, groups: Groups, spread: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each row, the mean and variance of its group's effect as the other rows alone show it."""
    weighted = precision * values
    variance = 1 / ((groups.sums(precision) + spread**-2.0)[groups.of_row] - precision)
    return variance * (groups.sums(weighted)[groups.of_row] - weighted), variance
