"""The amplitude network that knows regions and stations.

The logarithm of each output (PGA, PGV, then the periods) is the sum of

- a backbone in magnitude, distance and site velocity, which a region may bend;
- offsets for the mechanism and the depth, which a region may change too;
- in a model of one region, small networks of the site velocity, mechanism and depth;
- the station's term.

Only the backbone depends on magnitude and distance, and a `Lattice` keeps it monotone. The terms
of the backbone and the offsets are in `physical_terms.py`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from nets.data.values import Indices, Values
from nets.models.amplitude_outputs import (
    ensemble_correction,
    median_columns,
    sigma_columns,
    typical_shape,
)
from nets.models.lattice import Lattice
from nets.models.model import Model, by_period
from nets.models.physical_terms import is_offset, terms_named
from nets.models.roles import Predictors
from nets.models.site_doubts import site_doubts
from nets.models.site_parameters import SiteParameters
from nets.models.stations import UNKNOWN, stations_in
from nets.models.terms import Form, Term, term_values
from pipeline.units import FloatArray, Mask

SIGMA_MAGNITUDES = (4.5, 5.5, 6.5)  # sigma runs straight between these, and is level outside
# The terms that the networks see, each with the divisor that brings it to a size of about one.
_NETWORK_INPUTS = {
    "ln site velocity": 0.45,
    "strike-slip": 1.0,
    "normal": 1.0,
    "reverse": 1.0,
    "depth": 0.5,
}
_MOST_SCENARIOS_IN_DOUBLE = 100_000  # past this, sigmas are in single precision
_SCENARIOS_AT_ONCE = 20_000


def network_inputs(predictors: Predictors, form: Form) -> FloatArray:
    """(scenario, input)."""
    values = term_values(terms_named(_NETWORK_INPUTS), predictors, form)
    return values / np.array(list(_NETWORK_INPUTS.values()))


def sigma_shares(magnitude: FloatArray) -> FloatArray:
    """The share of each of `SIGMA_MAGNITUDES` in a variance, (scenario, 3)."""
    at_one_magnitude = np.eye(len(SIGMA_MAGNITUDES))
    shares = [np.interp(magnitude, SIGMA_MAGNITUDES, share) for share in at_one_magnitude]
    return np.column_stack(shares)


@dataclass(frozen=True)
class Places:
    """Scenarios as the model knows them. A station or a region is an index, or `UNKNOWN`."""

    predictors: Predictors
    term_values: FloatArray  # (scenario, term)
    region: Indices
    station: Indices

    def __len__(self) -> int:
        return len(self.predictors)

    def __getitem__(self, rows: slice | Indices) -> "Places":
        return Places(
            self.predictors[rows], self.term_values[rows], self.region[rows], self.station[rows]
        )


class StationTerm(NamedTuple):
    """How a station's ln motion differs from that of other sites like it, by output."""

    term_ln: FloatArray
    sigma_ln: FloatArray
    prior_sigma_ln: FloatArray  # of a station with no records


class SiteNetwork(Model):
    """Medians, with sigma split into tau, site-to-site phi and single-station phi.

    Its arrays are:

    - `general`, (term, output): the coefficients; NaN at an output that had no data;
    - `regional`, (region, term, output): each region's changes to them;
    - `basis` and the layers' weights, if it has networks;
    - `station_terms` and their standard deviations `station_spreads`, (station, output);
    - `tau` and `phi_ss`, (magnitude, output), and `phi_s2s`, (output);
    - `region_scales`, (2, region + 1): the factors on `phi_s2s` and on `phi_ss` in each region,
      and last in an unknown one;
    - `shape`, (2, term, period): coefficients from the ratio of medians to the most typical
      shape, at unknown stations and at known ones;
    - `site_correlation` and `record_correlation`, (output, output), which only fine-tuning uses.
    """

    @cached_property
    def parameters(self) -> SiteParameters:
        return SiteParameters.from_stored(self.card.parameters)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.parameters.terms

    @cached_property
    def _is_offset(self) -> Mask:
        """By term."""
        return np.array([is_offset(term) for term in self.terms])

    @cached_property
    def _lattices(self) -> dict[int, Lattice]:
        """By region, of those that have been asked for."""
        return {}

    @property
    def _had_data(self) -> Mask:
        """By output."""
        return ~np.isnan(self._arrays["general"].sum(axis=0))

    def places(self, values: Values) -> Places:
        """A site without a velocity gets its station's, or else the usual one."""
        parameters = self.parameters
        named, named_of_row = stations_in(values)
        located = np.array([parameters.locate(station) for station in named])
        station, region = located[named_of_row].T

        predictors = Predictors.of(values)
        listed_m_s = parameters.of_stations("velocity_m_s", station, if_unknown=np.nan)
        assumed_m_s = np.nan_to_num(listed_m_s, nan=parameters.usual_velocity_m_s)
        vs30_m_s = np.where(np.isnan(predictors.vs30_m_s), assumed_m_s, predictors.vs30_m_s)
        predictors = replace(predictors, vs30_m_s=vs30_m_s)
        design = term_values(self.terms, predictors, parameters.form)
        return Places(predictors, design, region, station)

    def _coefficients(self, region: int) -> FloatArray:
        """(term, output)."""
        if region == UNKNOWN:
            return self._arrays["general"]
        return self._arrays["general"] + self._arrays["regional"][region]

    def _backbone(self, region: int) -> Lattice:
        if region not in self._lattices:
            terms = list(compress(self.terms, ~self._is_offset))
            coefficients = self._coefficients(region)[~self._is_offset]

            def ln_motion(nodes: Predictors) -> FloatArray:
                return term_values(terms, nodes, self.parameters.form) @ coefficients

            self._lattices[region] = Lattice(self.card.inputs, ln_motion)
        return self._lattices[region]

    def _ln_median_in(self, region: int, places: Places) -> FloatArray:
        """(output, scenario), without stations' terms."""
        ln_medians = self._backbone(region).at(places.predictors)
        offsets = places.term_values[:, self._is_offset]
        ln_medians += (offsets @ self._coefficients(region)[self._is_offset]).T
        if "basis" in self._arrays:
            inputs = network_inputs(places.predictors, self.parameters.form)
            ln_medians += ensemble_correction(self._arrays, inputs).T
        return ln_medians

    def ln_median(self, places: Places, with_stations: bool = True) -> FloatArray:
        """(output, scenario)."""
        ln_medians = np.empty((len(self._had_data), len(places)))
        for region in np.unique(places.region).tolist():
            in_region = np.flatnonzero(places.region == region)
            part_count = math.ceil(len(in_region) / _SCENARIOS_AT_ONCE)
            for rows in np.array_split(in_region, part_count):
                ln_medians[:, rows] = self._ln_median_in(region, places[rows])
        if with_stations:
            rows = np.flatnonzero(places.station != UNKNOWN)
            ln_medians[:, rows] += self._arrays["station_terms"][places.station[rows]].T
        return ln_medians

    def station_term(self, station: int) -> StationTerm:
        """NaN at an output that had no data."""
        arrays = self._arrays
        _, region = self.parameters.locate(self.parameters.known.stations[station])
        site_scales, _ = arrays["region_scales"]
        parts = [
            arrays["station_terms"][station],
            arrays["station_spreads"][station],
            arrays["phi_s2s"] * site_scales[region],
        ]
        return StationTerm(*np.where(self._had_data, np.array(parts), np.nan))

    def _sigmas(self, places: Places) -> dict[str, FloatArray]:
        """Each is (output, scenario). What an unknown region may add counts with tau."""
        arrays = self._arrays
        precision = np.float32 if len(places) > _MOST_SCENARIOS_IN_DOUBLE else np.float64
        nan_without_data = np.where(self._had_data, 1, np.nan)[:, None]

        def variance(sigmas: FloatArray, shares: FloatArray) -> FloatArray:
            """From sigmas (part, output), and each part's share (part, scenario)."""
            return np.matmul(nan_without_data * sigmas.T**2, shares, dtype=precision)

        magnitude_shares = sigma_shares(places.predictors.magnitude).T
        site_scales, record_scales = arrays["region_scales"][:, places.region]

        between_events = variance(arrays["tau"], magnitude_shares)
        between_events += np.where(places.region == UNKNOWN, self.parameters.region_sigma**2, 0)
        single_station = variance(arrays["phi_ss"], magnitude_shares * record_scales**2)
        site_to_site = variance(arrays["phi_s2s"][None], site_scales[None] ** 2)
        # At a known station, only the doubt about its term remains.
        known = np.flatnonzero(places.station != UNKNOWN)
        term_spreads = arrays["station_spreads"][places.station[known]].astype(float)
        site_to_site[:, known] = nan_without_data * term_spreads.T**2

        within_events = single_station + site_to_site
        variances = {
            "sigma": between_events + within_events,
            "tau": between_events,
            "phi": within_events,
            "phi_s2s": site_to_site,
            "phi_ss": single_station,
        }
        return {name: np.sqrt(squares, out=squares) for name, squares in variances.items()}

    def _shape(self, places: Places, ln_medians: FloatArray) -> FloatArray:
        """(period, scenario)."""
        elsewhere, at_stations = self._arrays["shape"]
        known = places.station != UNKNOWN
        ln_correction = elsewhere.T @ places.term_values.T
        ln_correction[:, known] = at_stations.T @ places.term_values[known].T
        return typical_shape(ln_medians, ln_correction)

    def _compute(self, values: Values) -> Values:
        periods_s = self.card.periods_s
        places = self.places(values)
        ln_medians = self.ln_median(places)
        shape = self._shape(places, ln_medians)
        medians = np.exp(ln_medians, out=ln_medians)
        records = self.parameters.of_stations("records", places.station, if_unknown=0)
        return (
            median_columns(periods_s, medians)
            | sigma_columns(periods_s, self._sigmas(places))
            | by_period("shape", periods_s, shape)
            | {"station_records": records.astype(int)}
        )

    def _doubts(self, values: Values, outputs: Values) -> Iterator[str]:
        return site_doubts(self.card, self.parameters, values, outputs["pga_g"])
