"""Giving each rupture to its own earthquake, and the distances to that earthquake's rows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pipeline.earthquakes.descriptions import Description
from pipeline.earthquakes.matching import contradicts, is_of_other_size, may_hold
from pipeline.earthquakes.rupture import Rupture
from pipeline.errors import Refusal
from pipeline.tables.columns import STRIKE, Row
from pipeline.times import time_text

_EPICENTRE_DOUBT_KM = 40.0  # an epicentre lies no farther than this from its rupture
_FARTHEST_STATION_KM = 1000.0
_CLEARLY_LARGEST = 0.5  # in magnitude, above the other earthquakes on a fault that has no date
_DECIMALS = 3

Position = tuple[float | None, float | None]


def _earthquake_key(row: Row) -> str:
    """Rows that name no earthquake are told apart by their day."""
    return row["event_id"] or (row.get("start_time") or "")[:10]


def _station_of(row: Row) -> Position:
    return row["station_latitude"], row["station_longitude"]


def _rjb_km(rupture: Rupture, latitude: float | None, longitude: float | None) -> float:
    """NaN if the position is unknown."""
    return float(
        rupture.distances(np.array(latitude, float), np.array(longitude, float))["rjb_km"][0]
    )


def _may_be_of(row: Row, rupture: Rupture) -> bool:
    """Whether nothing that is known of the row's earthquake speaks against the rupture."""
    earthquake = rupture.earthquake
    if earthquake and (contradicts(row, earthquake) or not may_hold(row, earthquake)):
        return False
    of_area = 4.07 + 0.98 * math.log10(rupture.area_km2)  # Wells and Coppersmith (1994)
    if is_of_other_size(row, (earthquake.magnitude if earthquake else None) or of_area):
        return False
    is_off_the_fault = (
        _rjb_km(rupture, row["event_latitude"], row["event_longitude"]) > _EPICENTRE_DOUBT_KM
    )
    return not is_off_the_fault and not _rjb_km(rupture, *_station_of(row)) > _FARTHEST_STATION_KM


def is_of_rupture(facts: Row, rupture: Rupture) -> bool:
    """The same, for what a table's rows say of their earthquake."""
    unknown = dict.fromkeys(
        ("magnitude", "event_latitude", "event_longitude", "station_latitude", "station_longitude")
    )
    return _may_be_of(unknown | facts, rupture)


def _owners(description: Description, rupture: Rupture, examples: dict[str, Row]) -> list[str]:
    """The keys of the earthquakes that may be the rupture's. More than one is a doubt."""
    fitting = {key: row for key, row in examples.items() if _may_be_of(row, rupture)}
    beside = {
        key: row for key, row in fitting.items() if row["source"].startswith(description.folder)
    }
    if rupture.earthquake:
        timed = [
            key for key, row in fitting.items() if row.get("origin_time") or row.get("start_time")
        ]
        if timed:
            return timed
    fitting = beside or {
        key: row for key, row in fitting.items() if row["event_latitude"] is not None
    }
    largest = max((row["magnitude"] or 0 for row in fitting.values()), default=0)
    return [
        key
        for key, row in fitting.items()
        if (row["magnitude"] or largest) > largest - _CLEARLY_LARGEST
    ]


class Placer:
    """`ruptures` holds those that have found their earthquakes, by the earthquakes' ids."""

    def __init__(self, descriptions: Sequence[Description], rows: Iterable[Row]) -> None:
        examples: dict[str, Row] = {}
        stations: defaultdict[str, dict[Position, None]] = defaultdict(dict)
        for row in rows:
            examples.setdefault(_earthquake_key(row), row)
            stations[_earthquake_key(row)][_station_of(row)] = None

        self.ruptures: dict[str, Rupture] = {}
        self.refused: list[Refusal] = []
        for description in sorted(descriptions, key=lambda source: not source.is_given):
            if description.rupture:
                self._place(description, description.rupture, examples)

        self._cells: dict[tuple[str, Position], Row] = {}
        for key, rupture in self.ruptures.items():
            latitudes, longitudes = np.array(list(stations[key]), dtype=float).T
            columns = rupture.distances(latitudes, longitudes)
            columns[STRIKE] = rupture.strikes_deg(latitudes, longitudes)
            for index, position in enumerate(stations[key]):
                self._cells[key, position] = {
                    name: round(float(column[index]), _DECIMALS)
                    for name, column in columns.items()
                    if not np.isnan(column[index])
                }

    def _place(self, description: Description, rupture: Rupture, examples: dict[str, Row]) -> None:
        owners = _owners(description, rupture, examples)
        is_dated = rupture.earthquake and any(
            examples[key].get("origin_time") or examples[key].get("start_time") for key in owners
        )
        if len(owners) == 1 or is_dated:  # two networks may give one earthquake two ids
            for key in owners:
                self.ruptures.setdefault(key, rupture)
        elif owners:
            names = ", ".join(sorted(owners)[:5])
            cause = f"it may be the rupture of any of {names}; put it in its own folder"
            self.refused.append(Refusal(description.name, cause))
        else:
            which = f", {rupture.earthquake}" if rupture.earthquake else ""
            cause = f"by time, place and size, no record is of this rupture's earthquake{which}"
            self.refused.append(Refusal(description.name, cause))

    def add_distances(self, row: Row) -> None:
        """In place. A distance or strike that the row has already stays."""
        key = _earthquake_key(row)
        for name, number in self._cells.get((key, _station_of(row)), {}).items():
            if row.get(name) is None:
                row[name] = number
        earthquake = self.ruptures[key].earthquake if key in self.ruptures else None
        if earthquake and not row.get("origin_time"):
            row["origin_time"] = time_text(earthquake.origin_s)
