"""Completing rows with what files do not say: a user's metadata, soil logs and distances."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from obspy.geodetics import calc_vincenty_inverse, degrees2kilometers, locations2degrees

from pipeline.errors import InputError, warn
from pipeline.files import PathLike
from pipeline.tables.columns import EVENT_COLUMNS, PATH_COLUMNS, SITE_COLUMNS, Row, listed
from pipeline.tables.reading import read_columns
from pipeline.tables.soil_logs import SoilLogs

_VALUES = (
    *("event_id", "magnitude_type", "mechanism", "placement", "lowest_usable_hz"),
    *(*EVENT_COLUMNS, *PATH_COLUMNS, *SITE_COLUMNS),
)
_ALIASES = {
    "source": "file",
    "filename": "file",
    "file_name": "file",
    "event_lat": "event_latitude",
    "event_lon": "event_longitude",
    "station_lat": "station_latitude",
    "station_lon": "station_longitude",
}
_SAME_EARTHQUAKE_KM = 60.0


def _station_key(text: str) -> str:
    return text.strip().upper().lstrip("0")


def _earthquake_of(row: Row) -> str:
    """The day that tells earthquakes apart where a header names none, as its id then begins."""
    day = re.match(r"\d{8}(?=T)", row["record_id"])
    return row["event_id"] or (day[0] if day else "")


def _file_keys(source: str) -> set[str]:
    """Every way to name one of a row's files: whole, or from any folder or archive down."""
    keys = set()
    for name in source.lower().replace("\\", "/").split(";"):
        name = name.strip()
        for whole in (name, *(name[: match.start()] for match in re.finditer("!", name))):
            keys |= {whole, *(whole[match.end() :] for match in re.finditer("[/!]", whole))}
    return keys


class Metadata:
    """A user's table of event and site values, matched to rows by station, file or record."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        columns = {_ALIASES.get(name, name): own for name, own in read_columns(path).items()}
        self._keys: list[str] = [key for key in ("file", "station") if key in columns]
        self._keys = self._keys or [key for key in ("record_id",) if key in columns]
        cells = zip(
            *(np.asarray(own, dtype=object).tolist() for own in columns.values()), strict=True
        )
        self._entries = [
            {name: x for name, x in zip(columns, own, strict=True) if x is not None and x == x}
            for own in cells
        ]
        if not self._keys and len(self._entries) > 1:
            raise InputError(f"{path}: needs a station or file column; it has {listed(columns)}")
        if not set(columns) & set(_VALUES):
            raise InputError(f"{path}: has none of {listed(_VALUES)}; it has {listed(columns)}")
        if ignored := set(columns) - {*_VALUES, *self._keys, "record_id"}:
            warn(f"{path}: these columns are not used: {listed(sorted(ignored))}")
        self._index: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        for number, entry in enumerate(self._entries):
            self._index[self._key_of(entry)].append(number)
        self._used: defaultdict[int, set[str]] = defaultdict(set)  # by the records of which events

    def _key_of(self, entry: Row) -> tuple[str, str]:
        key = next((key for key in self._keys if key in entry), "")
        if key == "file":
            return key, entry[key].split(";")[0].strip().lower().replace("\\", "/")
        return key, _station_key(entry.get(key, ""))

    def values_for(self, row: Row) -> Row:
        """The values for a row. Those given by file override those by station, then by neither."""
        names = {_station_key(row[key]) for key in ("station", "station_name") if row[key]}
        files = _file_keys(row["source"])
        if "file" in self._keys:  # an entry may give more of the path than `source` shows
            files |= {
                text
                for key, text in self._index
                if key == "file"
                and "/" in text
                and any(text.endswith(f"/{own}") for own in row["source"].lower().split("; "))
            }
        levels = (
            [("", "")],
            [("record_id", _station_key(row["record_id"]))],
            [("station", name) for name in sorted(names)],
            [("file", name) for name in sorted(files)],
        )
        values: Row = {}
        for keys in levels:
            found = [number for key in keys for number in self._index.get(key, [])]
            entries = [self._entries[number] for number in found]
            # A station may be listed once for each earthquake.
            own = [entry for entry in entries if entry.get("event_id") == row["event_id"]]
            for number, entry in zip(found, entries, strict=True):
                events = self._used[number]
                if entry in (own or entries):
                    events.add(_earthquake_of(row))
            for name in _VALUES:
                given = {entry[name] for entry in own or entries if name in entry}
                if len(given) > 1:
                    warn(f"{self._path}: rows disagree on {name} of {row['record_id']}; none used")
                elif given:
                    values[name] = given.pop()
        return values

    def warn_of_unused(self) -> None:
        """Warn of rows that matched no record, or gave one magnitude to several earthquakes."""
        for number, events in self._used.items():
            # A day alone is no other earthquake than one that is named on that day.
            named = events - {"", *(event[:8] for event in events if len(event) > 8)}
            if len(named) > 1 and {"magnitude", "event_latitude"} & set(self._entries[number]):
                warn(
                    f"{self._path}: data row {number + 1} gives one earthquake, and was applied "
                    f"to records of {listed(sorted(named))}; match such rows by file"
                )
        unused = [entry for number, entry in enumerate(self._entries) if number not in self._used]
        if unused:
            first = self._key_of(unused[0])[1]
            warn(f"{self._path}: {len(unused)} rows match no record, the first being {first!r}")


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


def separate_events(rows: list[Row]) -> None:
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


def complete(row: Row, soil: SoilLogs | None, metadata: Metadata | None) -> None:
    """Fill a row's site and path columns, in place."""
    if soil and row["placement"] != "borehole":
        row |= soil.site(row["station"])
    given = metadata.values_for(row) if metadata else {}
    if "magnitude" in given:
        row["magnitude_type"] = ""  # the header's scale no longer applies
    row |= given
    if row.get("repi_km") is None:
        ends = ("event_latitude", "event_longitude", "station_latitude", "station_longitude")
        row["repi_km"] = distance_km(*(row[key] for key in ends))
    if row.get("rhypo_km") is None and None not in (row["repi_km"], row["depth_km"]):
        row["rhypo_km"] = float(np.hypot(row["repi_km"], row["depth_km"]))
