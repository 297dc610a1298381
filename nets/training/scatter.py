"""The three parts of sigma, from the residuals that a median leaves.

A record's residual is its earthquake's effect, its station's, and a remainder. Each part is judged
after taking off what the *other* records say of the rest, so that nothing is fitted to itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nets.data.values import Indices
from nets.models.sites import sigma_shares
from nets.models.stations import UNKNOWN
from nets.training.mixed_effects import Estimate, Observations, RandomEffect, leave_one_out
from nets.training.output_periods import smoothed
from nets.training.site_data import Rows, Scatter, SiteData
from pipeline.units import FloatArray

_ROUNDS = 3
_PROPAGATION_ROUNDS = 2
_LEAST_SIGMA = 0.05
# Where no station has two records, its share of the variance within earthquakes cannot be seen.
# Rodriguez-Marek and others (2013) find a single-station phi near 0.45, of a whole one near 0.6.
_SITE_SHARE = 0.4
# By what share of itself a variance may be expected to differ:
_USUAL_DOUBT = 1.0  # from the usual one,
_PARENT_DOUBT = 0.2  # from that of a parent model,
_MAGNITUDE_CHANGE = 0.35  # from one magnitude to the next,
_REGION_CHANGE = 0.25  # and from one region to another.
_REGION_VARIANCE_RATIOS = (0.25, 4)  # the least and the most
_TINY = 1e-9  # keeps a group without data from dividing by zero


@dataclass(frozen=True)
class FirstGuess:
    scatter: Scatter
    station_effects: FloatArray  # (station, output)
    is_inherited: bool  # a parent model's scatter yields only to many rows

    @property
    def doubt(self) -> float:
        return _PARENT_DOUBT if self.is_inherited else _USUAL_DOUBT


class CrossEstimates(NamedTuple):
    """For each row, its earthquake's and its station's effect as the other rows show them."""

    earthquake: Estimate
    station: Estimate


def cross_estimates(
    residuals: FloatArray,
    weights: FloatArray,
    rows: Rows,
    scatter: Scatter,
    station_guess: FloatArray,
) -> CrossEstimates:
    """By belief propagation, from a guess of each row's station effect, (row, output)."""
    single_station = rows.single_station_variance(scatter)
    earthquake_effect = rows.earthquake_effect(scatter)
    station_effect = rows.station_effect(scatter)
    station = Estimate(station_guess, station_effect.spread[rows.stations.of_row] ** 2 / 2)
    for _ in range(_PROPAGATION_ROUNDS):
        earthquake = leave_one_out(
            without(station, residuals, weights, single_station), earthquake_effect
        )
        station = leave_one_out(
            without(earthquake, residuals, weights, single_station), station_effect
        )
    return CrossEstimates(earthquake, station)


def without(
    effect: Estimate, residuals: FloatArray, weights: FloatArray, single_station: FloatArray
) -> Observations:
    """Residuals less one effect, whose uncertainty adds to their `single_station` variance."""
    return Observations(residuals - effect.mean, weights / (single_station + effect.variance))


class _Evidence(NamedTuple):
    """One block of outputs, in one round."""

    residuals: FloatArray
    weights: FloatArray
    effects: CrossEstimates
    scatter: Scatter  # of the round before
    first_scatter: Scatter


class _RegionalSums(NamedTuple):
    """By region: weighted sums of the variances that are seen, and of the general ones."""

    observed: FloatArray
    expected: FloatArray


class _Variance(NamedTuple):
    """A variance that holds for all regions, and how each of them departs from it."""

    general: FloatArray
    regional_sums: _RegionalSums


def _shared_variances(observations: Observations, effect: RandomEffect) -> Observations:
    """Each group's estimate of the effect's variance: the mean product of two different rows."""
    values, precision = observations
    groups, spread = effect
    weighted = precision * values
    pair_weights = np.maximum(groups.sums(precision) ** 2 - groups.sums(precision**2), 0)
    pair_products = groups.sums(weighted) ** 2 - groups.sums(weighted**2)
    total = groups.sums(precision) + _TINY
    return Observations(
        values=pair_products / (pair_weights + _TINY),
        precision=pair_weights / total**2 / (2 * (spread**2 + 1 / total) ** 2),
    )


def _fit_variances(
    shares: FloatArray, estimates: Observations, prior: FloatArray, doubt: float
) -> FloatArray:
    """Variances (magnitude, output) by weighted least squares, drawn towards the `prior`.

    Each of the `estimates` is of a mixture of those variances, in its `shares`.
    """
    count = len(prior)
    differences = np.diff(np.eye(count), axis=0)
    level_penalty = np.eye(count) / (count * doubt**2)
    change_penalty = differences.T @ differences / _MAGNITUDE_CHANGE**2
    prior_precision = (level_penalty + change_penalty) / prior.mean(axis=0)[:, None, None] ** 2

    # One system of normal equations for each output.
    share_products = (shares[:, :, None] * shares[:, None, :]).reshape(len(shares), -1)
    matrices = (estimates.precision.T @ share_products).reshape(-1, count, count) + prior_precision
    right_sides = ((estimates.precision * estimates.values).T @ shares)[:, :, None]
    right_sides = right_sides + prior_precision @ prior.T[:, :, None]
    variances = np.linalg.solve(matrices, right_sides)[:, :, 0].T
    return np.maximum(variances, _LEAST_SIGMA**2)


def _regional_sums(
    estimates: Observations, general: FloatArray, region: Indices, region_count: int
) -> _RegionalSums:
    is_known = region != UNKNOWN

    def sums_of(variances: FloatArray) -> FloatArray:
        weighted = (estimates.precision * general * variances).sum(axis=1)
        return np.bincount(region[is_known], weighted[is_known], region_count).astype(float)

    return _RegionalSums(observed=sums_of(estimates.values), expected=sums_of(general))


def _regional_scales(by_block: Sequence[_Variance], output_count: int) -> FloatArray:
    """Each region's standard deviation over the general one, the same for all outputs."""
    sums = np.sum([variance.regional_sums for variance in by_block], axis=0)
    observed, expected = sums / output_count + _REGION_CHANGE**-2
    return np.sqrt(np.clip(observed / expected, *_REGION_VARIANCE_RATIOS))


def _general_sigma(by_block: Sequence[_Variance]) -> FloatArray:
    return np.sqrt(np.hstack([variance.general for variance in by_block]))


class _Estimator:
    """Improves a scatter, a round at a time."""

    def __init__(self, data: SiteData, residuals: FloatArray, first: FirstGuess) -> None:
        self._data = data
        self._rows = data.rows
        self._residuals = residuals
        self._first = first
        self._is_by_region = data.rows.has_several_regions and not first.is_inherited
        # Each row's station effect. Every round starts from where the last one ended.
        station_effects = first.station_effects.astype(residuals.dtype)
        self._station_guess = station_effects[data.rows.stations.of_row]

    def _evidence(self, scatter: Scatter, outputs: slice) -> _Evidence:
        residuals = self._residuals[:, outputs]
        weights = self._data.near_weights[outputs]
        effects = cross_estimates(
            residuals, weights, self._rows, scatter[outputs], self._station_guess[:, outputs]
        )
        first_scatter = self._first.scatter[outputs]
        return _Evidence(residuals, weights, effects, scatter[outputs], first_scatter)

    def _between_events(self, evidence: _Evidence) -> FloatArray:
        """The square of tau."""
        rows = self._rows
        residuals, weights, effects, scatter, first_scatter = evidence
        single_station = rows.single_station_variance(scatter)
        estimates = _shared_variances(
            without(effects.station, residuals, weights, single_station),
            rows.earthquake_effect(scatter),
        )
        shares = sigma_shares(rows.earthquake_magnitudes)
        return _fit_variances(shares, estimates, first_scatter.tau**2, self._first.doubt)

    def _site_to_site(self, evidence: _Evidence) -> _Variance:
        """The square of the site-to-site phi."""
        rows = self._rows
        residuals, weights, effects, scatter, first_scatter = evidence
        single_station = rows.single_station_variance(scatter)
        estimates = _shared_variances(
            without(effects.earthquake, residuals, weights, single_station),
            rows.station_effect(scatter),
        )
        if self._first.is_inherited:
            prior = first_scatter.phi_s2s**2
        else:
            within_events = scatter.phi_s2s**2 + (scatter.phi_ss**2).mean(axis=0)
            prior = _SITE_SHARE * within_events
        scales = first_scatter.site_scales
        shares = scales[rows.station_regions, None] ** 2
        (variance,) = _fit_variances(shares, estimates, prior[None], self._first.doubt)
        sums = _regional_sums(estimates, variance, rows.station_regions, len(scales))
        return _Variance(variance, sums)

    def _single_station(self, evidence: _Evidence, site_change: FloatArray) -> _Variance:
        """The square of the single-station phi.

        `site_change` is each row's new site-to-site variance, over that which `evidence` assumed.
        """
        rows = self._rows
        residuals, weights, (earthquake, station), scatter, first_scatter = evidence
        uncertainty = earthquake.variance + station.variance * site_change
        estimates = Observations(
            values=(residuals - earthquake.mean - station.mean) ** 2 - uncertainty,
            precision=weights / (2 * (rows.single_station_variance(scatter) + uncertainty) ** 2),
        )
        scales = first_scatter.record_scales
        shares = sigma_shares(rows.magnitude)
        scaled_shares = shares * scales[rows.region, None] ** 2
        prior = first_scatter.phi_ss**2
        variance = _fit_variances(scaled_shares, estimates, prior, self._first.doubt)
        sums = _regional_sums(estimates, shares @ variance, rows.region, len(scales))
        return _Variance(variance, sums)

    def _with_new_effects(self, scatter: Scatter) -> Scatter:
        """The scatter with a new tau and site-to-site phi."""
        between_events = []
        site_to_site = []
        for outputs in self._data.output_blocks:
            evidence = self._evidence(scatter, outputs)
            between_events.append(self._between_events(evidence))
            site_to_site.append(self._site_to_site(evidence))
        tau = np.sqrt(np.hstack(between_events))
        improved = replace(scatter, tau=tau, phi_s2s=_general_sigma(site_to_site))
        if self._is_by_region:
            scales = _regional_scales(site_to_site, self._data.output_count)
            improved = replace(improved, site_scales=scales)
        return improved

    def improved(self, scatter: Scatter) -> Scatter:
        rows = self._rows
        improved = self._with_new_effects(scatter)
        phi_s2s_ratio = rows.station_effect(improved).spread / rows.station_effect(scatter).spread

        single_station = []
        for outputs in self._data.output_blocks:
            evidence = self._evidence(scatter, outputs)
            site_change = phi_s2s_ratio[rows.stations.of_row, outputs] ** 2
            single_station.append(self._single_station(evidence, site_change))
            self._station_guess[:, outputs] = evidence.effects.station.mean
        improved = replace(improved, phi_ss=_general_sigma(single_station))
        if self._is_by_region:
            scales = _regional_scales(single_station, self._data.output_count)
            improved = replace(improved, record_scales=scales)
        return improved


def estimate_scatter(data: SiteData, residuals: FloatArray, first: FirstGuess) -> Scatter:
    """The scatter of `residuals`, (row, output), made smooth in period."""
    estimator = _Estimator(data, residuals, first)
    scatter = first.scatter
    for _ in range(_ROUNDS):
        scatter = estimator.improved(scatter)

    def smooth(sigma: FloatArray) -> FloatArray:
        return np.maximum(smoothed(sigma, data.periods_s), _LEAST_SIGMA)

    return replace(
        scatter,
        tau=smooth(scatter.tau),
        phi_s2s=smooth(scatter.phi_s2s),
        phi_ss=smooth(scatter.phi_ss),
    )
