"""Residuals as a term shared by an earthquake's records, plus one of each record's own."""

import numpy as np
from numpy.typing import ArrayLike

from nets.data.blocks import blocks
from pipeline.units import FloatArray

_ITERATIONS = 60  # of expectation-maximisation
# These keep a variance, and an earthquake's total weight, from being zero in a denominator.
_LEAST_VARIANCE = 1e-12
_LEAST_WEIGHT = 1e-9


class Earthquakes:
    """Sums over the rows of each earthquake, for arrays (row, output) that may hold NaN."""

    def __init__(self, events: ArrayLike) -> None:
        _, self.of_row = np.unique(events, return_inverse=True)  # the index of each row's
        self._order = np.argsort(self.of_row, kind="stable")
        # In that order, an earthquake's rows start where the index changes.
        self._starts = np.flatnonzero(np.diff(self.of_row[self._order], prepend=-1))

    def sums(self, values: FloatArray) -> FloatArray:
        """The sum of each earthquake's known values, (earthquake, output)."""
        return np.add.reduceat(np.nan_to_num(values[self._order]), self._starts, axis=0)

    def counts(self, values: FloatArray) -> FloatArray:
        """How many of each earthquake's values are known, (earthquake, output)."""
        is_known = ~np.isnan(values)
        return self.sums(is_known.astype(float))

    def sigmas(self, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The between-event tau and within-event phi of each output, by maximum likelihood."""
        row_count, output_count = residuals.shape
        tau = np.empty(output_count)
        phi = np.empty(output_count)
        for outputs in blocks(output_count, row_count):
            tau[outputs], phi[outputs] = self._sigmas(residuals[:, outputs].astype(float))
        return tau, phi

    def _sigmas(self, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        counts = self.counts(residuals)
        sums = self.sums(residuals)
        squares = np.nansum(residuals**2, axis=0)
        row_counts = counts.sum(axis=0)
        row_counts[row_counts == 0] = np.nan
        is_recorded = counts > 0
        earthquake_counts = np.maximum(is_recorded.sum(axis=0), 1)

        # At first the variance is shared equally between the two kinds of term.
        tau_squared = squares / row_counts / 2 + _LEAST_VARIANCE
        phi_squared = tau_squared
        for _ in range(_ITERATIONS):
            # Expectation: what the records say of each earthquake's term, given tau and phi.
            term_variances = tau_squared * phi_squared / (counts * tau_squared + phi_squared)
            event_terms = term_variances * sums / phi_squared
            term_squares = event_terms**2 + term_variances
            # Maximisation: the mean square of those terms, and of the residuals without them.
            tau_squared = np.where(is_recorded, term_squares, 0).sum(axis=0) / earthquake_counts
            removed_squares = (2 * event_terms * sums - counts * term_squares).sum(axis=0)
            phi_squared = (squares - removed_squares) / row_counts + _LEAST_VARIANCE
        # An output without any residual has no tau either.
        tau_squared[np.isnan(row_counts)] = np.nan
        return np.sqrt(tau_squared), np.sqrt(phi_squared)

    def shares(self, weights: FloatArray, tau: FloatArray, phi: FloatArray) -> FloatArray:
        """What share of its earthquake's weighted sum a row must lose, to be independent."""
        total_weights = np.maximum(self.sums(weights), _LEAST_WEIGHT)
        share_of_mean = 1 - phi / np.sqrt(phi**2 + total_weights * tau**2)
        return (share_of_mean / total_weights)[self.of_row]
