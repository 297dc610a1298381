"""Fine-tuning an amplitude network that knows regions and stations.

The table's stations get terms, and the parent's other stations go. If the table is of a region,
and not of a site or two, the backbone changes too. The networks stay as they are, because a small
table cannot inform them.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nets.data.examples import Examples
from nets.data.values import Indices
from nets.models.card import Card
from nets.models.model import arrays_of
from nets.models.site_parameters import SiteParameters
from nets.models.sites import Places, SiteNetwork
from nets.models.stations import UNKNOWN, StationColumns
from nets.training.backbone import backbone_change
from nets.training.site_data import FAR_FACTOR, Scatter, SiteData
from nets.training.station_effects import Inheritance, station_arrays
from nets.training.station_list import StationList, list_stations
from pipeline.units import FloatArray

_LEAST_STATIONS = 3  # fewer say nothing of their region
_REGION_EARTHQUAKES = 4  # so many halve the variance of a region's level


def _is_of_a_region(stations: StationList) -> bool:
    named_share = np.mean(stations.of_row != UNKNOWN)
    return len(stations) >= _LEAST_STATIONS or bool(named_share < 0.5)


def _with_new_home(parameters: SiteParameters, data: SiteData) -> SiteParameters:
    """A table of one region makes that the model's default, and its level less of a doubt."""
    if data.rows.has_several_regions:
        return parameters
    region = data.rows.region[0]
    narrowing = float(np.sqrt(1 + len(data.rows.earthquakes) / _REGION_EARTHQUAKES))
    return replace(
        parameters,
        home_region=None if region == UNKNOWN else parameters.regions[region],
        tuned_region=data.stations.region_of_row[0],
        region_sigma=parameters.region_sigma / narrowing,
    )


def _inherited(by_parent_station: ArrayLike, in_parent: Indices, if_new: float) -> FloatArray:
    """A parent's values at the table's stations, which have the indices `in_parent` there."""
    values = np.asarray(by_parent_station)
    for_new_station = np.full((1, *values.shape[1:]), if_new)
    # The index `UNKNOWN` takes the last row.
    return np.concatenate([values, for_new_station])[in_parent]


def _station_columns(
    stations: StationList, places: Places, parent: SiteParameters, in_parent: Indices
) -> StationColumns:
    columns = stations.columns.copy()
    # A station's term is measured from its region's median, so the list must name that region.
    columns["region"] = list(columns["region"])
    for row in np.flatnonzero((stations.of_row != UNKNOWN) & (places.region != UNKNOWN)):
        columns["region"][stations.of_row[row]] = parent.regions[places.region[row]]
    earlier_records = _inherited(parent.stations["records"], in_parent, if_new=0)
    columns["records"] = (earlier_records + columns["records"]).astype(int).tolist()
    return columns


def fine_tune(card: Card, examples: Examples, near_km: float, parent: SiteNetwork) -> SiteNetwork:
    stations = list_stations(examples)
    places = parent.places(examples.values)
    data = SiteData.of(examples, stations, places.region, FAR_FACTOR * near_km)
    parameters = parent.parameters
    arrays = arrays_of(parent)

    # The parent's terms hold only as long as its backbone does.
    in_parent = np.full(len(stations), UNKNOWN)
    if _is_of_a_region(stations):
        parameters = _with_new_home(parameters, data)
        residuals = data.residuals(parent, places, with_stations=False)
        scatter = Scatter.from_arrays(arrays)
        change = backbone_change(data, parent.terms, places.term_values, residuals, scatter)
        arrays["general"] = arrays["general"] + change
    else:
        is_named = stations.of_row != UNKNOWN
        in_parent[stations.of_row[is_named]] = places.station[is_named]

    columns = _station_columns(stations, places, parent.parameters, in_parent)
    card = replace(card, parameters=replace(parameters, stations=columns).stored())
    earlier_terms = _inherited(arrays["station_terms"], in_parent, if_new=0)
    earlier_spreads = _inherited(arrays["station_spreads"], in_parent, if_new=np.nan)

    model_so_far = SiteNetwork(card, arrays | {"station_terms": earlier_terms})
    places = replace(places, station=stations.of_row)
    residuals = data.residuals(model_so_far, places, with_stations=True)
    learnt = station_arrays(data, residuals, Inheritance(arrays, earlier_spreads))
    learnt["station_terms"] = (learnt["station_terms"] + earlier_terms).astype(np.float16)
    return SiteNetwork(card, arrays | learnt)
