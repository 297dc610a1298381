"""The stations of a table, as a model's card lists them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.examples import Examples
from nets.models.stations import Station, plain_code, stations_in


@dataclass(frozen=True)
class StationList:
    columns: dict[str, list[Any]]
    of_row: Any  # -1 for a row that names no station
    regions: list[str]  # of each row

    def __len__(self) -> int:
        return len(self.columns["code"])


def list_stations(examples: Examples) -> StationList:
    """A station is its code with its network; or with its region, if no network is given."""
    named, named_of_row = stations_in(examples.values)
    indices: dict[tuple[str, str], int] = {}
    stations: list[Station] = []
    of_named = np.full(len(named), -1)
    for number, station in enumerate(named):
        if station.code:
            key = plain_code(station.code), station.network or f"in {station.region}"
            of_named[number] = indices.setdefault(key, len(indices))
            if len(indices) > len(stations):
                stations.append(station)
    of_row, count = of_named[named_of_row], len(stations)
    at, listed = of_row[of_row >= 0], of_row >= 0
    velocity_m_s, strongest_g = np.full(count, np.nan), np.zeros(count)
    np.fmax.at(velocity_m_s, at, list(examples.values.values())[2][listed])
    np.fmax.at(strongest_g, at, examples.pga_g[listed])
    columns: dict[str, list[Any]] = {
        name: [getattr(each, name) for each in stations] for name in Station._fields
    }
    columns["records"] = np.bincount(at, minlength=count).tolist()
    columns["velocity_m_s"] = velocity_m_s.round().tolist()
    columns["strongest_pga_g"] = [float(f"{each:.2g}") for each in strongest_g]
    return StationList(columns, of_row, [named[number].region for number in named_of_row])
