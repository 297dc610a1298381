"""What `process` takes from event files, ruptures and metadata: earthquakes, and axes to turn to.

Those are matched to rows of spectra. So the records are first measured, at one period.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from obspy.geodetics import gps2dist_azimuth

from pipeline.arguments import one_number
from pipeline.batch.references.record_ref import settings_for_reading
from pipeline.batch.result import columns_of
from pipeline.batch.rows import description
from pipeline.batch.spectra import RunOptions, spectra_of
from pipeline.errors import InputError, Refusal, check_choice
from pipeline.measures.turning import Axes, axes_from, fault_axes, ray_axes, turned
from pipeline.reading.inputs import Inputs
from pipeline.records import Event, Record
from pipeline.settings import Settings
from pipeline.tables.columns import STRIKE, Row

_KEY_COLUMNS = ("source", "channels", "location", "start_time")
_POSITIONS = ("station_latitude", "station_longitude", "event_latitude", "event_longitude")
_OF_THE_EARTHQUAKE = {
    "id": "event_id",
    "latitude": "event_latitude",
    "longitude": "event_longitude",
    "depth_km": "depth_km",
    "magnitude": "magnitude",
    "magnitude_type": "magnitude_type",
    "mechanism": "mechanism",
}
_KEPT_COLUMNS = (*_POSITIONS, *_OF_THE_EARTHQUAKE.values(), STRIKE)
_NEAREST_M = 10.0  # to the epicentre, at which a station still has an azimuth

Rotation = str | float  # "fault", "radial", or an azimuth


def checked_rotation(rotate: object) -> Rotation | None:
    if rotate is None:
        return None
    if isinstance(rotate, str):
        try:
            rotate = float(rotate)
        except ValueError:
            return check_choice("rotate, unless an azimuth,", rotate, ("fault", "radial"))
    azimuth_deg = float(one_number("rotate", rotate))
    if not abs(azimuth_deg) <= 360:
        raise InputError(f"an azimuth is from 0 to 360 degrees, not {azimuth_deg:g}")
    return azimuth_deg


def _key(row: Row) -> tuple[str, ...]:
    return tuple(row[name] or "" for name in _KEY_COLUMNS)


def _is_known(cell: object) -> bool:
    return cell is not None and not (isinstance(cell, float) and math.isnan(cell))


def _axes(rotation: Rotation, facts: Row) -> Axes:
    if not isinstance(rotation, str):
        return axes_from(rotation)
    if rotation == "fault":
        if STRIKE not in facts:
            raise InputError("its fault's strike is not known; give --rupture, or strike_deg")
        return fault_axes(facts[STRIKE])
    if not all(name in facts for name in _POSITIONS):
        raise InputError("the positions of its station and its epicentre are not both known")
    distance_m, back_azimuth_deg, _ = gps2dist_azimuth(*(facts[name] for name in _POSITIONS))
    if distance_m < _NEAREST_M:
        raise InputError("its station stands on the epicentre")
    return ray_axes(back_azimuth_deg)


@dataclass(frozen=True)
class Locator:
    """`facts` holds what is known of each record. `refused` are files that fit no record."""

    rotation: Rotation | None
    facts: dict[tuple[str, ...], Row]
    refused: Sequence[Refusal] = ()

    def facts_of(self, corrected: Record) -> Row:
        row = description(corrected, corrected.horizontals or corrected.channels, "geomean")
        return self.facts.get(_key(row), {})

    def placed(self, record: Record, facts: Row) -> Record:
        """The record with its earthquake in its headers, and turned if that is asked for."""
        known = {
            name: facts[column] for name, column in _OF_THE_EARTHQUAKE.items() if column in facts
        }
        if known:
            event = Event(**known)
            channels = [
                replace(channel, header=replace(channel.header, event=event))
                for channel in record.channels
            ]
            record = replace(record, channels=tuple(channels))
        if self.rotation is None or not record.horizontals:
            return record
        try:
            return turned(record, _axes(self.rotation, facts))
        except InputError as error:
            raise InputError(f"it cannot be rotated: {error}") from None


def locator_for(
    inputs: Inputs, settings: Settings, rotation: Rotation | None, options: RunOptions
) -> Locator:
    if not isinstance(rotation, str) and options.event is None and options.rupture is None:
        return Locator(rotation, {})
    quick = replace(settings_for_reading(settings), component="geomean", periods_s=[1])
    spectra = spectra_of(inputs, quick, options)
    columns = columns_of(spectra)
    names = list(dict.fromkeys((*_KEY_COLUMNS, *_KEPT_COLUMNS)))
    facts = {}
    for cells in zip(*(columns[name] for name in names), strict=True):
        row = dict(zip(names, cells, strict=True))
        facts[_key(row)] = {name: row[name] for name in _KEPT_COLUMNS if _is_known(row[name])}
    return Locator(rotation, facts, spectra.refused)
