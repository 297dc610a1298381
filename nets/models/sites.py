"""The amplitude network that knows regions and stations.

The logarithm of each output (PGA, PGV, then the periods) is the sum of

- a backbone in magnitude, distance and site velocity, which a region may bend;
- offsets for the mechanism and the depth, which a region may change too;
- in a model of one region, small networks of the site velocity, mechanism and depth;
- the station's term.

Only the backbone depends on magnitude and distance, and a `Lattice` keeps it monotone.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nets.data.values import Values
from nets.legacy import amplitudes
from nets.models.lattice import DISTANCE_OFFSET_KM, Lattice, coordinates
from nets.models.model import Model, by_period
from nets.models.stations import KnownStations, Station, stations_in
from pipeline.labels import MECHANISMS
from pipeline.tables.columns import period_column
from pipeline.units import FloatArray

BACKBONE_TERMS = (
    *amplitudes.TERMS[:2],
    "magnitude squared",
    *amplitudes.TERMS[3:8],
    "ln site velocity squared",
    *amplitudes.TERMS[9:],
    "large and near",
)
TERMS = (*BACKBONE_TERMS, *MECHANISMS, "depth")
SIGMA_MAGNITUDES = (4.5, 5.5, 6.5)  # sigma runs straight between these, and is level outside
USUAL_VELOCITY_M_S = 400.0
_USUAL_DEPTH_KM, _DEEPEST_KM = 10.0, 15.0  # motion grows with depth, but not without end
_OTHER_VELOCITY = 1.25  # the ratio past which a velocity is not that of the station's records
_STRONG_G = 0.1  # soft soil stops being linear about here, as in the backbone's own term
_ROCK_M_S = 760.0
_FALLBACK = "the general model is used"
_MOST_IN_DOUBLE = 100_000
_CHUNK = 20_000


def backbone_terms(points: FloatArray, form: Mapping[str, float]) -> FloatArray:
    near = np.exp(-(np.exp(points[:, 1]) - DISTANCE_OFFSET_KM) / 10)
    large = 0.3 * np.logaddexp(0, (points[:, 0] - 6) / 0.3)
    return np.column_stack([amplitudes.backbone_terms(points, form), near * large])


def offset_terms(values: Values) -> FloatArray:
    """Zero where the mechanism or the depth is unknown."""
    mechanism = amplitudes.mechanism_terms(values)
    depth_km = np.clip(values.get("depth_km", np.full(len(mechanism), np.nan)), 0, _DEEPEST_KM)
    return np.column_stack([mechanism, np.nan_to_num(depth_km - _USUAL_DEPTH_KM) / 10])


def network_inputs(terms: FloatArray) -> FloatArray:
    site = terms[:, TERMS.index("ln site velocity")] / 0.45
    return np.column_stack([site, terms[:, len(BACKBONE_TERMS) :] * [1, 1, 1, 2]])


def sigma_shares(magnitude: FloatArray) -> FloatArray:
    """The share of each of `SIGMA_MAGNITUDES` in a variance, (scenario, 3)."""
    return np.column_stack([np.interp(magnitude, SIGMA_MAGNITUDES, row) for row in np.eye(3)])


@dataclass(frozen=True)
class Places:
    """Scenarios as the model knows them. An index of -1 is an unknown station or region."""

    points: FloatArray
    terms: FloatArray
    region: Any
    station: Any

    def __getitem__(self, rows: slice) -> "Places":
        return Places(self.points[rows], self.terms[rows], self.region[rows], self.station[rows])


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


class SiteNetwork(Model):
    """Medians, with sigma split into tau, site-to-site phi and single-station phi."""

    @cached_property
    def known(self) -> KnownStations:
        return KnownStations(self.card.parameters["stations"])

    @cached_property
    def _lattices(self) -> dict[int, Lattice]:
        return {}

    def _of_stations(self, name: str, station: Any, default: float) -> Any:
        return np.array([*self.card.parameters["stations"][name], default], dtype=float)[station]

    def _locate(self, wanted: Station) -> tuple[int, int]:
        """A known station stands in its own region, whatever else is said."""
        regions, index = self.card.parameters["regions"], self.known.find(wanted)[0]
        own = self.known.stations[index].region if index >= 0 else wanted.region
        is_home = not own or len(regions) == 1 or own == self.card.parameters.get("tuned_region")
        region = self.card.parameters["home_region"] if is_home else own
        return index, regions.index(region) if region in regions else -1

    def places(self, values: Values) -> Places:
        named, of_row = stations_in(values)
        station, region = np.array([self._locate(each) for each in named])[of_row].T
        points = coordinates(values)
        usual_m_s = self.card.parameters["usual_velocity_m_s"]
        own_m_s = np.nan_to_num(self._of_stations("velocity_m_s", station, np.nan), nan=usual_m_s)
        points[:, 2] = np.where(np.isnan(points[:, 2]), np.log(own_m_s), points[:, 2])
        backbone = backbone_terms(points, self.card.parameters["form"])
        return Places(points, np.hstack([backbone, offset_terms(values)]), region, station)

    def _in_region(self, index: int, points: FloatArray, terms: FloatArray) -> FloatArray:
        arrays, form, split = self._arrays, self.card.parameters["form"], len(BACKBONE_TERMS)
        coefficients = arrays["general"] + (arrays["regional"][index] if index >= 0 else 0)
        if index not in self._lattices:
            self._lattices[index] = Lattice(
                self.card.inputs, lambda nodes: backbone_terms(nodes, form) @ coefficients[:split]
            )
        medians = self._lattices[index].at(points) + (terms[:, split:] @ coefficients[split:]).T
        if "basis" in arrays:
            inputs = network_inputs(terms)
            hidden = np.tanh(inputs @ arrays["hidden_weight"] + arrays["hidden_bias"])
            bumps = (hidden @ arrays["output_weight"] + arrays["output_bias"]).mean(axis=0)
            medians += (bumps @ arrays["basis"]).T
        return medians

    def ln_median(self, places: Places, with_stations: bool = True) -> FloatArray:
        """(output, scenario)."""
        medians = np.empty((self._arrays["general"].shape[1], len(places.points)))
        for index in np.unique(places.region).tolist():
            own = np.flatnonzero(places.region == index)
            for rows in np.array_split(own, -(-len(own) // _CHUNK)):
                medians[:, rows] = self._in_region(index, places.points[rows], places.terms[rows])
        if with_stations:
            rows = np.flatnonzero(places.station >= 0)
            medians[:, rows] += self._arrays["station_terms"][places.station[rows]].T
        return medians

    def station_term(self, index: int) -> FloatArray:
        """By output: the term, its standard deviation, and that of a station with no records."""
        arrays, region = self._arrays, self._locate(self.known.stations[index])[1]
        unknown = arrays["phi_s2s"] * arrays["region_scales"][0, region]
        rows = np.array([arrays["station_terms"][index], arrays["station_spreads"][index], unknown])
        return np.where(np.isnan(arrays["general"][0]), np.nan, rows)

    def _sigmas(self, places: Places) -> dict[str, FloatArray]:
        """Each (output, scenario). What an unknown region may add counts with tau."""
        arrays, known = self._arrays, np.flatnonzero(places.station >= 0)
        kind = np.float32 if len(places.points) > _MOST_IN_DOUBLE else np.float64
        lacking = np.where(np.isnan(arrays["general"][0]), np.nan, 1)[:, None]

        def variance(sigmas: FloatArray, shares: FloatArray) -> Any:
            return np.matmul(lacking * sigmas.T**2, shares, dtype=kind)

        shares = sigma_shares(places.points[:, 0]).T
        of_sites, of_records = arrays["region_scales"][:, places.region] ** 2
        tau2 = variance(arrays["tau"], shares)
        tau2 += self.card.parameters["region_sigma"] ** 2 * (places.region < 0)
        single2 = variance(arrays["phi_ss"], shares * of_records)
        site2 = variance(arrays["phi_s2s"][None], of_sites[None])
        site2[:, known] = (
            lacking * arrays["station_spreads"][places.station[known]].astype(float).T ** 2
        )
        phi2 = single2 + site2
        squares = {"sigma": tau2 + phi2, "tau": tau2, "phi": phi2}
        squares |= {"phi_s2s": site2, "phi_ss": single2}
        return {name: np.sqrt(own, out=own) for name, own in squares.items()}

    def _compute(self, values: Values) -> Values:
        places, periods_s = self.places(values), self.card.periods_s
        medians = self.ln_median(places)
        known, (elsewhere, at_stations) = places.station >= 0, self._arrays["shape"]
        shape = elsewhere.T @ places.terms.T
        shape[:, known] = at_stations.T @ places.terms[known].T
        shape += medians[2:]
        shape -= medians[0]
        names = ["pga_g", "pgv_cm_s", *(period_column("psa_g", each) for each in periods_s)]
        outputs = dict(zip(names, np.exp(medians, out=medians), strict=True))
        endings = ["pga", "pgv", *(f"{each:g}" for each in periods_s)]
        for prefix, block in self._sigmas(places).items():
            outputs |= {f"{prefix}_ln_{end}": row for end, row in zip(endings, block, strict=True)}
        outputs |= by_period("shape", periods_s, np.exp(shape, out=shape))
        return outputs | {
            "station_records": self._of_stations("records", places.station, 0).astype(int)
        }

    def _strangers(self, named: list[Station]) -> Iterator[str]:
        name, parameters = self.card.name, self.card.parameters
        stations = {
            f"{each} (it has {alike}; give the network or region)" if alike else str(each): None
            for each, (index, alike) in zip(named, map(self.known.find, named), strict=True)
            if each.code and index < 0
        }
        if stations:
            yield f"{name} does not know station {_some(list(stations))}; {_FALLBACK}"
        if len(self.known.stations) == 1 and not any(each.code for each in named):
            yield f"no station is given, so the term for {self.known.stations[0]} is not used"
        regions = {*parameters["regions"], parameters.get("tuned_region", "")} - {""}
        if abroad := sorted({each.region for each in named} - {"", *regions}):
            own = ", ".join(sorted(regions)) or "none"
            yield f"{name} does not know region {_some(abroad)} (it has {own}); {_FALLBACK}"

    def _doubts(self, values: Values, outputs: Values) -> Iterator[str]:
        named, of_row = stations_in(values)
        yield from self._strangers(named)
        station = np.array([self.known.find(each)[0] for each in named])[of_row]
        wanted, velocity_m_s = list(values.items())[2]
        own_m_s = self._of_stations("velocity_m_s", station, np.nan)
        usual_m_s = self.card.parameters["usual_velocity_m_s"]
        site = self.card.inputs[2]
        if site.low == site.high and (np.abs(velocity_m_s / usual_m_s - 1) > 0.01).any():
            yield f"{self.card.name} learnt nothing of {wanted}, so its effect is a textbook's"
        elif (
            site.optional
            and site.low != site.high
            and (np.isnan(velocity_m_s) & (station < 0)).any()
        ):
            yield f"with neither {wanted} nor a known station, {usual_m_s:.0f} m/s is taken"
        differing = np.abs(np.log(velocity_m_s / own_m_s)) > np.log(_OTHER_VELOCITY)
        for row in np.flatnonzero(differing)[:1]:
            yield (
                f"the term of station {named[of_row[row]]} goes with a {wanted} of "
                f"{own_m_s[row]:.0f}, not {velocity_m_s[row]:.0f}"
            )
        strongest_g = self._of_stations("strongest_pga_g", station, np.inf)
        beyond = outputs["pga_g"] > np.maximum(_STRONG_G, 2 * strongest_g)
        for row in np.flatnonzero(beyond & ~(own_m_s >= _ROCK_M_S))[:1]:
            yield (
                f"station {named[of_row[row]]} has recorded at most {strongest_g[row]:.2g} g; "
                "weak motions do not show how soft soil behaves in strong ones"
            )
