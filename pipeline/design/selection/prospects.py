"""How likely a seed is to stay like itself when it is matched, as far as its spectrum shows."""

import numpy as np

from pipeline.design.scaling import Grid
from pipeline.units import FloatArray

# Our own margins over the bounds of a match. They only rank the seeds: one that fails is replaced.
_SAFE_CORRELATION = 0.85
_SAFE_PULSE_SHARE = 0.9


def _expected_correlations(seeds_g: FloatArray, matched_g: FloatArray, grid: Grid) -> FloatArray:
    """Of the velocity with its seed's, if matching changed amplitudes and no phases.

    PSV stands for the Fourier amplitude of acceleration, so PSA T² for that of velocity.
    """
    periods_s = grid.periods_s
    bandwidths_hz = np.abs(np.gradient(1 / periods_s))
    seeds = seeds_g * periods_s**2 * np.sqrt(bandwidths_hz)
    matches = matched_g * periods_s**2 * np.sqrt(bandwidths_hz)
    sizes = np.linalg.norm(seeds, axis=1) * np.linalg.norm(matches, axis=1)
    return (seeds * matches).sum(axis=1) / sizes


def _pulse_shares(matched_g: FloatArray, pulse_periods_s: FloatArray, grid: Grid) -> FloatArray:
    """The size of a wavelet of each pulse's period, over the largest of any; 1 without a pulse.

    A wavelet's coefficient grows as its velocity times the root of its period: as PSA T^1.5.
    """
    sizes = matched_g * grid.periods_s**1.5
    rows = np.flatnonzero(pulse_periods_s > 0)
    nearest = np.abs(np.log(pulse_periods_s[rows, None] / grid.periods_s)).argmin(axis=1)
    shares = np.ones(len(sizes))
    shares[rows] = sizes[rows, nearest] / sizes[rows].max(axis=1)
    return shares


def matching_costs(scaled_g: FloatArray, pulse_periods_s: FloatArray, grid: Grid) -> FloatArray:
    """For seeds' spectra that are fitted to the target: zero unless a match is likely to fail."""
    seeds_g = np.nan_to_num(scaled_g)
    matched_g = np.where(grid.in_range, grid.target_g, seeds_g)
    correlations = _expected_correlations(seeds_g, matched_g, grid)
    pulse_shares = _pulse_shares(matched_g, pulse_periods_s, grid)
    return np.maximum(_SAFE_CORRELATION - correlations, 0) + np.maximum(
        _SAFE_PULSE_SHARE - pulse_shares, 0
    )
