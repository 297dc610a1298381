"""Completing rows with what files do not say: given values, soil logs and distances."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from obspy.geodetics import calc_vincenty_inverse, degrees2kilometers, locations2degrees

from pipeline.processing.filtering import USABLE_FACTOR
from pipeline.tables.columns import PULSE_PERIOD, REVIEW_COLUMNS, Row
from pipeline.tables.soil_logs import SoilLogs
from pipeline.tables.verdicts import EXPORTED_VERDICT, VERDICT_COLUMNS, note_verdict, take_verdict

_ROUNDING = 1e-6  # of a number that has been through a table
_SAME_EARTHQUAKE_KM = 60.0  # epicentres that are nearer than this are estimates of one


class _Epicentre(NamedTuple):
    latitude: float
    longitude: float


def _is_on_earth(latitude: float | None, longitude: float | None) -> bool:
    if latitude is None or longitude is None:
        return False
    return abs(latitude) <= 90 and abs(longitude) <= 360  # false for NaN too


def distance_km(
    from_latitude: float | None,
    from_longitude: float | None,
    to_latitude: float | None,
    to_longitude: float | None,
) -> float | None:
    """The distance on WGS 84 between two points in degrees; None unless both are known."""
    if not (
        _is_on_earth(from_latitude, from_longitude) and _is_on_earth(to_latitude, to_longitude)
    ):
        return None
    coordinates = (from_latitude, from_longitude, to_latitude, to_longitude)
    try:
        distance_m, _, _ = calc_vincenty_inverse(*coordinates)
    except StopIteration:  # Vincenty's formula fails near the antipodes
        return float(degrees2kilometers(locations2degrees(*coordinates)))
    return distance_m / 1000


def _may_be_one_earthquake(first: _Epicentre, second: _Epicentre) -> bool:
    if first == second:
        return True
    apart_km = distance_km(*first, *second)
    return apart_km is None or apart_km < _SAME_EARTHQUAKE_KM


def _number_among(epicentres: list[_Epicentre], epicentre: _Epicentre) -> int:
    """The number, from 1, of the first of the `epicentres` that is near. A new one is added."""
    for number, earlier in enumerate(epicentres, 1):
        if _may_be_one_earthquake(earlier, epicentre):
            return number
    epicentres.append(epicentre)
    return len(epicentres)


def separate_events(rows: Iterable[Row]) -> Iterator[Row]:
    """Tell apart earthquakes that share an origin minute, and so an id, but not a place.

    The first keeps its id, and the ids of the others end in "-2", "-3" and so on.
    """
    epicentres_by_id: defaultdict[str, list[_Epicentre]] = defaultdict(list)
    for row in rows:
        epicentre = _Epicentre(row["event_latitude"], row["event_longitude"])
        if row["event_id"] and None not in epicentre:
            number = _number_among(epicentres_by_id[row["event_id"]], epicentre)
            if number > 1:
                row["event_id"] += f"-{number}"
        yield row


def _band_within_corners(row: Row, values: Row) -> Row:
    """A stated band cannot reach past our filter, as that of an earlier run's table might."""
    band: Row = {}
    if row["correction"] != "shakespec":
        return band
    if "lowest_usable_hz" in values and row["low_corner_hz"]:
        filtered_hz = USABLE_FACTOR * row["low_corner_hz"]
        band["lowest_usable_hz"] = max(values["lowest_usable_hz"], filtered_hz)
    if "highest_usable_hz" in values and row["high_corner_hz"]:
        band["highest_usable_hz"] = min(values["highest_usable_hz"], row["high_corner_hz"])
    return band


def _take_metadata(row: Row, values: Row) -> None:
    if "magnitude" in values:
        row["magnitude_type"] = ""  # the header's scale no longer applies
    values = values | _band_within_corners(row, values)
    stated_hz = values.get("lowest_usable_hz")
    is_new_band = stated_hz is not None and not math.isclose(
        stated_hz, row["lowest_usable_hz"] or 0.0, rel_tol=_ROUNDING
    )
    if is_new_band and row["usable_band"] == "assumed":
        row["usable_band"] = "stated"
    # The row keeps its corners and window, which are those that were applied.
    kept = (*REVIEW_COLUMNS, *VERDICT_COLUMNS, PULSE_PERIOD)
    row |= {name: value for name, value in values.items() if name not in kept}
    take_verdict(row, values)
    listed_period_s = values.get(PULSE_PERIOD, 0)  # 0 is how flatfiles write that none is listed
    if listed_period_s > 0 and row["orientation"] != "vertical":
        row |= {"pulse": "yes", PULSE_PERIOD: listed_period_s, "pulse_basis": "listed"}


def _add_distances(row: Row) -> None:
    if row.get("repi_km") is None:
        row["repi_km"] = distance_km(
            row["event_latitude"],
            row["event_longitude"],
            row["station_latitude"],
            row["station_longitude"],
        )
    if row.get("rhypo_km") is None and None not in (row["repi_km"], row["depth_km"]):
        row["rhypo_km"] = float(np.hypot(row["repi_km"], row["depth_km"]))


def complete(row: Row, soil: SoilLogs | None, metadata: Iterable[Row]) -> None:
    """Fill a row's site and path columns, in place.

    `metadata` holds each table's values for the row. They override the `soil` logs, and a later
    table overrides an earlier one.
    """
    if soil and row["placement"] != "borehole":
        row |= soil.site(row["station"])
    screened_quality = row["quality"]
    take_verdict(row, row.pop(EXPORTED_VERDICT, {}))
    for values in metadata:
        _take_metadata(row, values)
    note_verdict(row, screened_quality)
    _add_distances(row)
