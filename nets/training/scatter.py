"""What a median leaves: the three parts of sigma, and each station's term.

A record's residual is its earthquake's effect, its station's, and its own. Each is judged after
taking off what the *other* records say of the rest, so that nothing is fitted to itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from nets.models.sites import sigma_shares
from nets.training.backbone import output_periods_s, smoothed
from nets.training.mixed_effects import Groups, told_by_others
from pipeline.units import FloatArray

_ROUNDS = 3
_LEAST_SIGMA = 0.05
# Where no station has two records, its share of the variance within earthquakes cannot be seen.
# Rodriguez-Marek and others (2013) find a single-station phi near 0.45, of a whole one near 0.6.
_SITE_SHARE = 0.4
_KNOT_CHANGE = 0.35  # how far a variance may be expected to change from one magnitude to the next
_REGION_CHANGE = 0.25  # and from one region to another
_CORRELATION_ROWS = 50  # so many rows weigh as much as the assumed correlation between periods
_CORRELATION_LN_PERIOD = 1.2
_UNCORRELATED_SHARE = 0.01
_CHUNK_STATIONS = 500


@dataclass(frozen=True)
class Scatter:
    """Standard deviations of ln motion, under the names of a model's arrays.

    `tau` and `phi_ss` are (magnitude, output). `region_scales` multiply `phi_s2s` and `phi_ss` in
    each region, (2, region); the last is for an unknown one.
    """

    tau: FloatArray
    phi_s2s: FloatArray
    phi_ss: FloatArray
    region_scales: FloatArray

    @classmethod
    def usual(cls, outputs: int, regions: int) -> "Scatter":
        tau, phi_ss = np.full((3, outputs), 0.3), np.full((3, outputs), 0.45)
        return cls(tau, np.full(outputs, 0.4), phi_ss, np.ones((2, regions + 1)))

    @classmethod
    def of_model(cls, arrays: Mapping[str, FloatArray]) -> "Scatter":
        """Outputs that the model lacks get a value, which is never shown."""
        return cls(*(np.nan_to_num(arrays[each.name], nan=0.4) for each in fields(cls)))


@dataclass(frozen=True)
class Rows:
    magnitude: FloatArray
    region: Any  # an index, or -1
    quakes: Groups
    stations: Groups
    periods_s: tuple[float, ...]

    def tau(self, scatter: Scatter) -> FloatArray:
        """(earthquake, output)."""
        return np.sqrt(sigma_shares(self.magnitude[self.quakes.first_rows]) @ scatter.tau**2)

    def phi_s2s(self, scatter: Scatter) -> FloatArray:
        """(station, output)."""
        return np.outer(
            scatter.region_scales[0, self.region[self.stations.first_rows]], scatter.phi_s2s
        )

    def own_variance(self, scatter: Scatter) -> FloatArray:
        """(row, output)."""
        scales = scatter.region_scales[1, self.region, None] ** 2
        return (scales * sigma_shares(self.magnitude)) @ scatter.phi_ss**2


@dataclass(frozen=True)
class Told:
    """For each row, its earthquake's and its station's effect as the other rows show them."""

    earthquake: FloatArray
    earthquake_variance: FloatArray
    station: FloatArray
    station_variance: FloatArray


def told(
    residuals: FloatArray, weights: FloatArray, rows: Rows, scatter: Scatter, start: FloatArray
) -> Told:
    """Belief propagation, from a `start` for each row's station effect."""
    own, tau, phi_s2s = rows.own_variance(scatter), rows.tau(scatter), rows.phi_s2s(scatter)
    station = start
    station_variance: FloatArray = phi_s2s[rows.stations.of_row] ** 2 / 2
    for _ in range(2):
        earthquake, earthquake_variance = told_by_others(
            residuals - station, weights / (own + station_variance), rows.quakes, tau
        )
        station, station_variance = told_by_others(
            residuals - earthquake, weights / (own + earthquake_variance), rows.stations, phi_s2s
        )
    return Told(earthquake, earthquake_variance, station, station_variance)


def _shared_variance(
    values: FloatArray, precision: FloatArray, groups: Groups, variance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each group's mean product of two different rows, and how much that estimate is worth."""
    total, weighted = groups.sums(precision) + 1e-9, precision * values
    pairs = np.maximum(groups.sums(precision) ** 2 - groups.sums(precision**2), 0)
    products = (groups.sums(weighted) ** 2 - groups.sums(weighted**2)) / (pairs + 1e-9)
    return products, pairs / total**2 / (2 * (variance + 1 / total) ** 2)


def _variances(
    shares: FloatArray, estimates: FloatArray, worth: FloatArray, prior: FloatArray, doubt: float
) -> FloatArray:
    """Variances (magnitude, output) by weighted least squares, drawn towards the prior."""
    count = len(prior)
    steps = np.diff(np.eye(count), axis=0)
    pull = np.eye(count) / (count * doubt**2) + steps.T @ steps / _KNOT_CHANGE**2
    pull = pull / prior.mean(axis=0)[:, None, None] ** 2
    products = (shares[:, :, None] * shares[:, None, :]).reshape(len(shares), -1)
    normal = (worth.T @ products).reshape(-1, count, count) + pull
    right = ((worth * estimates).T @ shares)[:, :, None] + pull @ prior.T[:, :, None]
    return np.maximum(np.linalg.solve(normal, right)[:, :, 0].T, _LEAST_SIGMA**2)


def _regional(
    estimates: FloatArray, worth: FloatArray, general: FloatArray, region: Any, count: int
) -> FloatArray:
    """Each region's standard deviation over the general one, the same for all outputs."""
    known = region >= 0
    pull, weight = (
        np.bincount(region[known], (worth * general * each).mean(axis=1)[known], count)
        for each in (estimates, general)
    )
    return np.sqrt(np.clip((pull + _REGION_CHANGE**-2) / (weight + _REGION_CHANGE**-2), 0.25, 4))


def estimate_scatter(
    residuals: FloatArray,
    weights: FloatArray,
    rows: Rows,
    start: FloatArray,
    first: Scatter,
    inherited: bool,
) -> Scatter:
    """From a `first` guess, which yields only to many rows if it is `inherited` from a parent.

    `weights` are zero where there is no ordinate.
    """
    scatter, doubt = first, 0.2 if inherited else 1.0
    shares, of_station = sigma_shares(rows.magnitude), rows.region[rows.stations.first_rows]
    regions = first.region_scales.shape[1]
    by_region = not inherited and len(set(rows.region.tolist())) > 1
    for _ in range(_ROUNDS):
        others, own = told(residuals, weights, rows, scatter, start), rows.own_variance(scatter)
        start, scales, phi_s2s = others.station, scatter.region_scales.copy(), rows.phi_s2s(scatter)

        precision = weights / (own + others.station_variance)
        between = _shared_variance(
            residuals - start, precision, rows.quakes, rows.tau(scatter) ** 2
        )
        tau2 = _variances(shares[rows.quakes.first_rows], *between, first.tau**2, doubt)

        precision = weights / (own + others.earthquake_variance)
        sites = _shared_variance(
            residuals - others.earthquake, precision, rows.stations, phi_s2s**2
        )
        within = scatter.phi_s2s**2 + (scatter.phi_ss**2).mean(axis=0)
        expected = first.phi_s2s**2 if inherited else _SITE_SHARE * within
        (site2,) = _variances(
            first.region_scales[0, of_station, None] ** 2, *sites, expected[None], doubt
        )
        if by_region:
            scales[0] = _regional(*sites, site2, of_station, regions)

        change = np.outer(scales[0, of_station] ** 2, site2) / phi_s2s**2
        unknown = (
            others.earthquake_variance + others.station_variance * change[rows.stations.of_row]
        )
        left = (residuals - others.earthquake - start) ** 2 - unknown
        worth = weights / (2 * (own + unknown) ** 2)
        single2 = _variances(
            shares * first.region_scales[1, rows.region, None] ** 2,
            left,
            worth,
            first.phi_ss**2,
            doubt,
        )
        if by_region:
            scales[1] = _regional(left, worth, shares @ single2, rows.region, regions)
        scatter = Scatter(np.sqrt(tau2), np.sqrt(site2), np.sqrt(single2), scales)
    parts = (
        smoothed(each, rows.periods_s) for each in (scatter.tau, scatter.phi_s2s, scatter.phi_ss)
    )
    tau, phi_s2s, phi_ss = (np.maximum(each, _LEAST_SIGMA) for each in parts)
    return Scatter(tau, phi_s2s, phi_ss, scatter.region_scales)


def correlation(values: FloatArray, periods_s: tuple[float, ...]) -> FloatArray:
    """Between outputs, of rows that hold zero for what they lack; drawn to a smooth decay."""
    ln_period = np.log(output_periods_s(periods_s))
    lag = np.abs(ln_period - ln_period[:, None]) / _CORRELATION_LN_PERIOD
    assumed = 0.3 * np.exp(-((3 * lag) ** 2)) + 0.7 * np.exp(-lag / 2)
    counts = np.count_nonzero(values, axis=0)
    standard = values * np.sqrt(counts / ((values**2).sum(axis=0) + 1e-12))
    pooled = standard.T @ standard + _CORRELATION_ROWS * assumed
    pooled /= np.sqrt(np.outer(np.diag(pooled), np.diag(pooled)))
    return (1 - _UNCORRELATED_SHARE) * pooled + _UNCORRELATED_SHARE * np.eye(len(pooled))


def station_terms(
    means: FloatArray,
    errors: FloatArray,
    counts: FloatArray,
    spreads: FloatArray,
    of_sites: FloatArray,
    of_records: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Terms and their standard deviations, (station, output), from stations' mean residuals.

    The means have standard `errors`, and come from so many records, `counts`, above zero.
    A term is a Gaussian process in period with prior `spreads` and the correlation `of_sites`, and
    is seen through noise with the correlation `of_records`. So what recurs in a station's records
    survives, however sharp, and periods that they lack follow their neighbours.
    """
    terms, left = np.empty_like(means), np.empty_like(means)
    for start in range(0, len(means), _CHUNK_STATIONS):
        own = slice(start, start + _CHUNK_STATIONS)
        prior = spreads[own, :, None] * of_sites * spreads[own, None, :]
        # Means at two periods share the noise only of the records that reach both.
        both = np.minimum(counts[own, :, None], counts[own, None, :])
        shared = both / np.sqrt(counts[own, :, None] * counts[own, None, :])
        noise = of_records * shared * errors[own, :, None] * errors[own, None, :]
        gain = np.linalg.solve(prior + noise, prior)
        terms[own] = np.einsum("sij,si->sj", gain, means[own])
        left[own] = spreads[own] ** 2 - np.einsum("sij,sij->sj", gain, prior)
    return terms, np.sqrt(np.maximum(left, 0))
