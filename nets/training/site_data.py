"""A table arranged for regression with earthquake, region and station effects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nets.data.blocks import blocks
from nets.data.examples import Examples
from nets.data.values import Indices
from nets.models.roles import Predictors
from nets.models.sites import SIGMA_MAGNITUDES, Places, SiteNetwork, sigma_shares
from nets.models.stations import UNKNOWN
from nets.training.mixed_effects import (
    Effects,
    Groups,
    Observations,
    RandomEffect,
    side_by_side,
    solve,
)
from nets.training.motions import ln_medians, ln_motion_of, row_weights
from nets.training.station_list import StationList
from pipeline.units import FloatArray, Mask

FAR_FACTOR = 6  # a station's term is worth learning from records so many times `near_km` away
_USUAL_TAU = 0.3
_USUAL_PHI_S2S = 0.4
_USUAL_PHI_SS = 0.45
_STAND_IN_SIGMA = 0.4  # for an output that a model lacks; it is never shown


@dataclass(frozen=True)
class Scatter:
    """Standard deviations of ln motion."""

    tau: FloatArray  # between earthquakes, (magnitude, output)
    phi_s2s: FloatArray  # between sites, by output
    phi_ss: FloatArray  # at a single station, (magnitude, output)
    # These multiply `phi_s2s` and `phi_ss` in each region, and last in an unknown one.
    site_scales: FloatArray
    record_scales: FloatArray

    @classmethod
    def usual(cls, output_count: int, region_count: int) -> "Scatter":
        by_magnitude = (len(SIGMA_MAGNITUDES), output_count)
        return cls(
            tau=np.full(by_magnitude, _USUAL_TAU),
            phi_s2s=np.full(output_count, _USUAL_PHI_S2S),
            phi_ss=np.full(by_magnitude, _USUAL_PHI_SS),
            site_scales=np.ones(region_count + 1),
            record_scales=np.ones(region_count + 1),
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, FloatArray]) -> "Scatter":
        """That of a model with these arrays."""

        def filled(name: str) -> FloatArray:
            return np.nan_to_num(arrays[name], nan=_STAND_IN_SIGMA)

        site_scales, record_scales = filled("region_scales")
        return cls(filled("tau"), filled("phi_s2s"), filled("phi_ss"), site_scales, record_scales)

    def arrays(self) -> dict[str, FloatArray]:
        """As a model holds it."""
        return {
            "tau": self.tau,
            "phi_s2s": self.phi_s2s,
            "phi_ss": self.phi_ss,
            "region_scales": np.array([self.site_scales, self.record_scales]),
        }

    def __getitem__(self, outputs: slice) -> "Scatter":
        return replace(
            self,
            tau=self.tau[:, outputs],
            phi_s2s=self.phi_s2s[outputs],
            phi_ss=self.phi_ss[:, outputs],
        )


@dataclass(frozen=True)
class RowWeights:
    """Each row's weight at every output that it has, and zero at the others."""

    of_row: FloatArray
    has_ordinate: Mask  # (row, output)

    def __getitem__(self, outputs: slice) -> FloatArray:
        return self.of_row[:, None] * self.has_ordinate[:, outputs]


@dataclass(frozen=True)
class Rows:
    """What the scatter of each row depends on."""

    magnitude: FloatArray
    region: Indices  # or `UNKNOWN`
    earthquakes: Groups
    stations: Groups

    @property
    def region_count(self) -> int:
        return int(self.region.max()) + 1

    @property
    def has_several_regions(self) -> bool:
        return len(np.unique(self.region)) > 1

    @property
    def earthquake_magnitudes(self) -> FloatArray:
        return self.magnitude[self.earthquakes.first_rows]

    @property
    def station_regions(self) -> Indices:
        return self.region[self.stations.first_rows]

    def earthquake_effect(self, scatter: Scatter) -> RandomEffect:
        tau = np.sqrt(sigma_shares(self.earthquake_magnitudes) @ scatter.tau**2)
        return RandomEffect(self.earthquakes, tau)

    def station_effect(self, scatter: Scatter) -> RandomEffect:
        phi_s2s = np.outer(scatter.site_scales[self.station_regions], scatter.phi_s2s)
        return RandomEffect(self.stations, phi_s2s)

    def single_station_variance(self, scatter: Scatter) -> FloatArray:
        """(row, output)."""
        scales = scatter.record_scales[self.region, None] ** 2
        return (scales * sigma_shares(self.magnitude)) @ scatter.phi_ss**2


@dataclass(frozen=True)
class Problem:
    """A regression to be solved."""

    design: FloatArray  # the terms' values, (row, term)
    prior_spread: FloatArray  # of their coefficients about zero, (term, output)
    values_at: Callable[[slice], FloatArray]  # what is to be fitted at some outputs, (row, output)
    weights: RowWeights
    scatter: Scatter


@dataclass(frozen=True)
class SiteData:
    ln_motion: FloatArray  # (row, output); zero where a row has no ordinate
    has_ordinate: Mask
    periods_s: tuple[float, ...]
    near_weights: RowWeights  # for the median and the sigmas
    far_weights: RowWeights  # for the stations' terms
    rows: Rows
    stations: StationList

    @classmethod
    def of(
        cls, examples: Examples, stations: StationList, region: Indices, near_km: float
    ) -> "SiteData":
        ln_motion = ln_motion_of(examples)
        has_ordinate = ~np.isnan(ln_motion)
        # A row that names no station counts as a station by itself, after the listed ones.
        unused_labels = len(examples) + np.arange(len(examples))
        station_labels = np.where(stations.of_row == UNKNOWN, unused_labels, stations.of_row)
        magnitude = Predictors.of(examples.values).magnitude
        return cls(
            ln_motion=np.nan_to_num(ln_motion, copy=False),
            has_ordinate=has_ordinate,
            periods_s=examples.periods_s,
            near_weights=RowWeights(row_weights(examples, near_km), has_ordinate),
            far_weights=RowWeights(row_weights(examples, FAR_FACTOR * near_km), has_ordinate),
            rows=Rows(magnitude, region, Groups(examples.events), Groups(station_labels)),
            stations=stations,
        )

    @property
    def output_count(self) -> int:
        return self.ln_motion.shape[1]

    @property
    def output_blocks(self) -> list[slice]:
        """All the outputs, in parts that are small enough to be worked on at once."""
        return blocks(self.output_count, len(self.ln_motion))

    def usual_scatter(self) -> Scatter:
        return Scatter.usual(self.output_count, self.rows.region_count)

    def _solve_block(self, problem: Problem, outputs: slice) -> Effects:
        scatter = problem.scatter[outputs]
        observations = Observations(
            values=np.nan_to_num(problem.values_at(outputs)),
            precision=problem.weights[outputs] / self.rows.single_station_variance(scatter),
        )
        return solve(
            problem.design,
            problem.prior_spread[:, outputs],
            observations,
            earthquakes=self.rows.earthquake_effect(scatter),
            stations=self.rows.station_effect(scatter),
        )

    def solve(self, problem: Problem, output_blocks: Sequence[slice] = ()) -> Effects:
        """For these blocks of outputs, or else for all."""
        output_blocks = output_blocks or self.output_blocks
        return side_by_side([self._solve_block(problem, outputs) for outputs in output_blocks])

    def ln_medians(self, model: SiteNetwork, places: Places, with_stations: bool) -> FloatArray:
        """(row, output)."""
        return ln_medians(lambda rows: model.ln_median(places[rows], with_stations), self.ln_motion)

    def residuals(self, model: SiteNetwork, places: Places, with_stations: bool) -> FloatArray:
        """(row, output); zero where there is no ordinate."""
        medians = self.ln_medians(model, places, with_stations)
        residuals = np.subtract(self.ln_motion, medians, out=medians)
        residuals *= self.has_ordinate
        return np.nan_to_num(residuals, copy=False)
