"""Completing rows with what files do not say: given values, soil logs and distances."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from obspy.geodetics import calc_vincenty_inverse, degrees2kilometers, locations2degrees

from pipeline.tables.columns import REVIEW_COLUMNS, Row
from pipeline.tables.soil_logs import SoilLogs

_SAME_EARTHQUAKE_KM = 60.0


def distance_km(*points: Any) -> float | None:
    """Between two points given as latitude, longitude, latitude, longitude, on WGS 84."""
    if None in points or not all(map(np.isfinite, points)):
        return None
    if max(abs(points[0]), abs(points[2])) > 90 or max(abs(points[1]), abs(points[3])) > 360:
        return None
    try:
        return calc_vincenty_inverse(*points)[0] / 1000
    except StopIteration:  # Vincenty's formula fails near the antipodes
        return float(degrees2kilometers(locations2degrees(*points)))


def separate_events(rows: Iterable[Row]) -> Iterator[Row]:
    """Tell apart earthquakes that share an origin minute, and so an id, but not a place."""
    places: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in rows:
        place = (row["event_latitude"], row["event_longitude"])
        if row["event_id"] and None not in place:
            known = places[row["event_id"]]
            near = [
                each == place or (distance_km(*each, *place) or 0) < _SAME_EARTHQUAKE_KM
                for each in known
            ]
            if not any(near):
                known.append(place)
            if index := [*near, True].index(True):
                row["event_id"] += f"-{index + 1}"
        yield row


def complete(row: Row, soil: SoilLogs | None, metadata: Iterable[Row]) -> None:
    """Fill a row's site and path columns, in place."""
    if soil and row["placement"] != "borehole":
        row |= soil.site(row["station"])
    for given in metadata:
        if "magnitude" in given:
            row["magnitude_type"] = ""  # the header's scale no longer applies
        if given.get("lowest_usable_hz") is not None and row["usable_band"] == "assumed":
            row["usable_band"] = "stated"
        # The row's own corners and window are those that were applied.
        row |= {name: value for name, value in given.items() if name not in REVIEW_COLUMNS}
    if row.get("repi_km") is None:
        ends = ("event_latitude", "event_longitude", "station_latitude", "station_longitude")
        row["repi_km"] = distance_km(*(row[key] for key in ends))
    if row.get("rhypo_km") is None and None not in (row["repi_km"], row["depth_km"]):
        row["rhypo_km"] = float(np.hypot(row["repi_km"], row["depth_km"]))
