"""What a median leaves: the three parts of sigma, and each station's term.

A record's residual is its earthquake's effect, its station's, and its own. Each is judged after
taking off what the *other* records say of the rest, so that nothing is fitted to itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from nets.data.blocks import blocks
from nets.models.sites import sigma_shares
from nets.training.backbone import output_periods_s, smoothed
from nets.training.mixed_effects import Groups, told_by_others
from pipeline.units import FloatArray, Mask

_ROUNDS = 3
_DOUBT = {True: 0.2, False: 1.0}  # of a first guess, by whether it is a parent's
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

    def __getitem__(self, outputs: slice) -> "Scatter":
        parts = self.tau[:, outputs], self.phi_s2s[outputs], self.phi_ss[:, outputs]
        return Scatter(*parts, self.region_scales)


@dataclass(frozen=True)
class RowWeights:
    """Each row's weight at every output that it has."""

    of_row: FloatArray
    known: Mask  # (row, output)

    def __getitem__(self, outputs: slice) -> FloatArray:
        return self.of_row[:, None] * self.known[:, outputs]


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


class _Evidence(NamedTuple):
    """One block of outputs, in one round."""

    residuals: FloatArray
    weights: FloatArray
    others: Told
    scatter: Scatter  # of the round before
    first: Scatter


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


def _regional_sums(
    estimates: FloatArray, worth: FloatArray, general: FloatArray, region: Any, count: int
) -> FloatArray:
    """(2, region): the weighted sums of the estimates, and of what is expected of them."""
    known = region >= 0
    return np.array(
        [
            np.bincount(region[known], (worth * general * each).sum(axis=1)[known], count)
            for each in (estimates, general)
        ]
    )


def _regional_scales(sums: Sequence[FloatArray], outputs: int) -> FloatArray:
    """Each region's standard deviation over the general one, the same for all outputs."""
    pull, weight = np.sum(sums, axis=0) / outputs + _REGION_CHANGE**-2
    return np.sqrt(np.clip(pull / weight, 0.25, 4))


def _between(
    evidence: _Evidence, rows: Rows, inherited: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The variances between earthquakes and between stations, and the latter's regional sums."""
    residuals, weights, others, scatter, first = evidence
    own, doubt = rows.own_variance(scatter), _DOUBT[inherited]
    precision = weights / (own + others.station_variance)
    quakes = _shared_variance(
        residuals - others.station, precision, rows.quakes, rows.tau(scatter) ** 2
    )
    shares = sigma_shares(rows.magnitude[rows.quakes.first_rows])
    tau2 = _variances(shares, *quakes, first.tau**2, doubt)

    precision = weights / (own + others.earthquake_variance)
    sites = _shared_variance(
        residuals - others.earthquake, precision, rows.stations, rows.phi_s2s(scatter) ** 2
    )
    within = scatter.phi_s2s**2 + (scatter.phi_ss**2).mean(axis=0)
    expected = first.phi_s2s**2 if inherited else _SITE_SHARE * within
    region, scales = rows.region[rows.stations.first_rows], first.region_scales[0]
    (site2,) = _variances(scales[region, None] ** 2, *sites, expected[None], doubt)
    return tau2, site2, _regional_sums(*sites, site2, region, len(scales))


def _single_station(
    evidence: _Evidence, rows: Rows, inherited: bool, site_change: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The variance of a record's own part, and its regional sums.

    `site_change` is the new variance between stations over that which `others` assumed.
    """
    residuals, weights, others, scatter, first = evidence
    shares, scales = sigma_shares(rows.magnitude), first.region_scales[1]
    unknown = others.earthquake_variance + others.station_variance * site_change
    left = (residuals - others.earthquake - others.station) ** 2 - unknown
    worth = weights / (2 * (rows.own_variance(scatter) + unknown) ** 2)
    scaled = shares * scales[rows.region, None] ** 2
    single2 = _variances(scaled, left, worth, first.phi_ss**2, _DOUBT[inherited])
    return single2, _regional_sums(left, worth, shares @ single2, rows.region, len(scales))


def estimate_scatter(
    residuals: FloatArray,
    weights: RowWeights,
    rows: Rows,
    of_station: FloatArray,
    first: Scatter,
    inherited: bool,
) -> Scatter:
    """From a `first` guess, which yields only to many rows if it is `inherited` from a parent.

    `of_station` is a first guess of each station's effect.
    """
    scatter, count = first, residuals.shape[1]
    by_region = not inherited and len(set(rows.region.tolist())) > 1
    start = of_station.astype(residuals.dtype)[rows.stations.of_row]

    def evidence(outputs: slice) -> _Evidence:
        block = residuals[:, outputs], weights[outputs]
        others = told(*block, rows, scatter[outputs], start[:, outputs])
        return _Evidence(*block, others, scatter[outputs], first[outputs])

    parts = blocks(count, len(residuals))
    for _ in range(_ROUNDS):
        between = [_between(evidence(part), rows, inherited) for part in parts]
        tau2, site2, sums = zip(*between, strict=True)
        scales, phi_s2s = scatter.region_scales.copy(), np.sqrt(np.hstack(site2))
        if by_region:
            scales[0] = _regional_scales(sums, count)
        change = rows.phi_s2s(replace(scatter, phi_s2s=phi_s2s, region_scales=scales))
        change = (change / rows.phi_s2s(scatter)) ** 2
        singles = []
        for part in parts:
            found = evidence(part)
            singles.append(
                _single_station(found, rows, inherited, change[rows.stations.of_row, part])
            )
            start[:, part] = found.others.station
        single2, sums = zip(*singles, strict=True)
        if by_region:
            scales[1] = _regional_scales(sums, count)
        scatter = Scatter(np.sqrt(np.hstack(tau2)), phi_s2s, np.sqrt(np.hstack(single2)), scales)
    smooth = (
        smoothed(each, rows.periods_s) for each in (scatter.tau, scatter.phi_s2s, scatter.phi_ss)
    )
    tau, phi_s2s, phi_ss = (np.maximum(each, _LEAST_SIGMA) for each in smooth)
    return Scatter(tau, phi_s2s, phi_ss, scatter.region_scales)


def correlation(values: FloatArray, periods_s: tuple[float, ...]) -> FloatArray:
    """Between outputs, of rows that hold zero for what they lack; drawn to a smooth decay."""
    ln_period = np.log(output_periods_s(periods_s))
    lag = np.abs(ln_period - ln_period[:, None]) / _CORRELATION_LN_PERIOD
    assumed = 0.3 * np.exp(-((3 * lag) ** 2)) + 0.7 * np.exp(-lag / 2)
    counts = np.count_nonzero(values, axis=0)
    products = values.T @ values
    scales = np.sqrt(counts / (np.diag(products) + 1e-12))
    pooled = products * np.outer(scales, scales) + _CORRELATION_ROWS * assumed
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
