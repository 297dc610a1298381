"""Residuals as a term shared by an earthquake's records, plus one of each record's own."""

from typing import Any

import numpy as np

from nets.data.blocks import blocks
from pipeline.units import FloatArray


class Earthquakes:
    """Sums over the rows of each earthquake, for arrays (row, output) that may hold NaN."""

    def __init__(self, events: Any) -> None:
        self.of_row = np.unique(events, return_inverse=True)[1]
        self._order = np.argsort(self.of_row, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.of_row[self._order], prepend=-1))

    def sums(self, values: FloatArray) -> FloatArray:
        return np.add.reduceat(np.nan_to_num(values[self._order]), self._starts, axis=0)

    def counts(self, values: FloatArray) -> FloatArray:
        return self.sums(1.0 * ~np.isnan(values))

    def sigmas(self, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The between-event tau and within-event phi of each output, by maximum likelihood."""
        parts = [
            self._sigmas(residuals[:, own].astype(float)) for own in blocks(*residuals.T.shape)
        ]
        tau, phi = np.hstack(parts)
        return tau, phi

    def _sigmas(self, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        counts, sums = self.counts(residuals), self.sums(residuals)
        squares = np.nansum(residuals**2, axis=0)
        rows = np.where(counts.sum(axis=0) > 0, counts.sum(axis=0), np.nan)
        seen = counts > 0
        tau2 = phi2 = squares / rows / 2 + 1e-12
        for _ in range(60):  # expectation-maximisation
            variance = tau2 * phi2 / (counts * tau2 + phi2)
            terms = variance * sums / phi2
            tau2 = (seen * (terms**2 + variance)).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
            left = (counts * (terms**2 + variance) - 2 * terms * sums).sum(axis=0)
            phi2 = (squares + left) / rows + 1e-12
        return np.sqrt(tau2), np.sqrt(phi2)

    def shares(self, weights: FloatArray, tau: FloatArray, phi: FloatArray) -> FloatArray:
        """What share of its earthquake's weighted sum a row must lose, to be independent."""
        counts = np.maximum(self.sums(weights), 1e-9)
        return ((1 - phi / np.sqrt(phi**2 + counts * tau**2)) / counts)[self.of_row]
