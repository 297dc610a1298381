"""What the card of an amplitude network with regions and stations holds in its `parameters`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from nets.data.values import Indices
from nets.models.physical_terms import terms_named
from nets.models.stations import UNKNOWN, KnownStations, Station, StationColumns
from nets.models.terms import Form, Term
from pipeline.units import FloatArray


@dataclass(frozen=True, kw_only=True)
class SiteParameters:
    form: Form
    terms: tuple[Term, ...]  # in the order of the coefficients
    regions: list[str]  # likewise; a table that names none has the one region ""
    home_region: str | None  # that of a scenario which names none; None for the general model
    region_sigma: float  # how far the ln motion of an unknown region may lie from the general one
    usual_velocity_m_s: float  # taken for a site of which nothing is known
    stations: StationColumns
    tuned_region: str | None = None  # what a fine-tuning table called its one region

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "SiteParameters":
        return cls(
            form=Form(**stored["form"]),
            terms=terms_named(stored["terms"]),
            regions=stored["regions"],
            home_region=stored["home_region"],
            region_sigma=stored["region_sigma"],
            usual_velocity_m_s=stored["usual_velocity_m_s"],
            stations=stored["stations"],
            tuned_region=stored.get("tuned_region"),
        )

    def stored(self) -> dict[str, Any]:
        """As plain data, for a card."""
        stored = {
            "form": asdict(self.form),
            "terms": [term.name for term in self.terms],
            "regions": self.regions,
            "home_region": self.home_region,
            "region_sigma": self.region_sigma,
            "usual_velocity_m_s": self.usual_velocity_m_s,
            "stations": self.stations,
        }
        if self.tuned_region is not None:
            stored["tuned_region"] = self.tuned_region
        return stored

    @cached_property
    def known(self) -> KnownStations:
        return KnownStations(self.stations)

    def region_index(self, region: str) -> int:
        """The index of the region whose coefficients apply, or `UNKNOWN`."""
        is_home = not region or len(self.regions) == 1 or region == self.tuned_region
        name = self.home_region if is_home else region
        if name is None or name not in self.regions:
            return UNKNOWN
        return self.regions.index(name)

    def locate(self, wanted: Station) -> tuple[int, int]:
        """The indices of a station and of its region.

        A known station stands in the region that the card gives it, whatever else is said.
        """
        station = self.known.find(wanted).station
        if station == UNKNOWN:
            return UNKNOWN, self.region_index(wanted.region)
        return station, self.region_index(self.known.stations[station].region)

    def of_stations(
        self,
        column: Literal["records", "velocity_m_s", "strongest_pga_g"],
        stations: Indices,
        if_unknown: float,
    ) -> FloatArray:
        """A column's values at these stations."""
        # The index `UNKNOWN` takes the last value.
        return np.array([*self.stations[column], if_unknown], dtype=float)[stations]
