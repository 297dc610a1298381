"""Kinemetrics EVT: the sensor, place and direction that its header gives a trace of ObsPy's.

The layout and the sensors' codes are those of Kinemetrics's `kwhdrs.h`, as Earthworm has it.
"""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.labels import direction, is_direction
from pipeline.records import Header

if TYPE_CHECKING:
    from obspy.core import Stats

FORMAT = "Kinemetrics EVT"

_TAG_BYTES = 16  # a tag stands before the header, and before every frame of 0.1 s
_TAG_LENGTHS = "8xHH"  # of the structure that follows, and of its samples
_HEADER_BYTES = 2040  # with room for 12 channels
_CHANNELS = 12
_FIRST_CHANNEL_BYTE = _TAG_BYTES + 712
_CHANNEL_BYTES = 76
_FIRST_FRAME_BYTE = _TAG_BYTES + _HEADER_BYTES
_FRAME_CHANNELS = "26xH"  # from the frame's tag: a bit for every channel that was recorded
_MOST_FRAMES = 12_000  # 20 minutes; the time that ObsPy takes grows with the square of this

_ACCELEROMETERS = {1, *range(10, 17), 20, 32, 39}
_SEISMOMETERS = {2, *range(33, 39), 40}
_EPISENSOR = 32
_SAMPLE_BYTES = 3  # ObsPy's calibration takes full scale as 2²³ counts
_AXES = 3
_VERTICAL_DEG = 45


class Axis(NamedTuple):
    """The direction of one channel, and which of the recorder's sensors it belongs to."""

    label: str
    vertical: bool
    azimuth_deg: float | None
    notes: tuple[str, ...] = ()
    location: str = ""


def is_evt(stats: Stats) -> bool:
    return "kinemetrics_evt" in stats


def prepared(data: bytes) -> bytes:
    """The file with its recorded channels' parameters first, where ObsPy looks for them."""
    order = ">" if data[1] else "<"
    header_bytes, _ = struct.unpack_from(order + _TAG_LENGTHS, data)
    if header_bytes != _HEADER_BYTES:
        raise InputError("it is an EVT file of an 18-channel recorder; convert it to miniSEED")
    frame_lengths = struct.unpack_from(order + _TAG_LENGTHS, data, _FIRST_FRAME_BYTE)
    frames = (len(data) - _FIRST_FRAME_BYTE) // (_TAG_BYTES + sum(frame_lengths))
    limits.check_count(frames, _MOST_FRAMES, "frames of 0.1 s")

    (recorded,) = struct.unpack_from(order + _FRAME_CHANNELS, data, _FIRST_FRAME_BYTE)
    channels = sorted(range(_CHANNELS), key=lambda channel: not recorded & 2**channel)
    starts = [_FIRST_CHANNEL_BYTE + channel * _CHANNEL_BYTES for channel in channels]
    parameters = b"".join(data[start : start + _CHANNEL_BYTES] for start in starts)
    return data[:_FIRST_CHANNEL_BYTE] + parameters + data[_FIRST_CHANNEL_BYTE + len(parameters) :]


def _axis_by_angles(evt: Mapping[str, Any]) -> Axis:
    name = evt["chan_id"].strip()
    if abs(evt["chan_altitude"]) > _VERTICAL_DEG or (name and direction(name)[0]):
        return Axis(name or "UP", True, None)
    azimuth_deg = evt["chan_azimuth"] % 360
    return Axis(name or f"{azimuth_deg:03d}", False, float(azimuth_deg))


def _axes(sensor: Sequence[Mapping[str, Any]]) -> list[Axis]:
    """The directions of one sensor's channels: by their angles, their names, or their order."""
    by_angles = [_axis_by_angles(evt) for evt in sensor]
    has_angles = any(evt["chan_altitude"] or evt["chan_azimuth"] for evt in sensor)
    azimuths_deg = {axis.azimuth_deg for axis in by_angles}
    has_vertical = len(sensor) < _AXES or None in azimuths_deg
    if has_angles and has_vertical and len(azimuths_deg) == len(sensor):
        return by_angles
    names = [evt["chan_id"].strip() for evt in sensor]
    if all(is_direction(name) and not name.isdigit() for name in names):
        return [Axis(name, *direction(name)) for name in names]
    if len(sensor) < _AXES:
        return []
    labels = "XYZ" if sensor[0]["chan_sensortype"] == _EPISENSOR else "LVT"
    note = f"its header gives no directions; the channels were taken as {', '.join(labels)}"
    return [Axis(label, *direction(label), notes=(note,)) for label in labels]


def with_axes(traces: Sequence[Trace]) -> list[Trace]:
    """The traces, with copies that have `stats.axis` in place of those from EVT files.

    An angle of zero may be north or may be unset, which only a sensor's other channels can tell.
    """
    places_by_sensor: defaultdict[Hashable, list[int]] = defaultdict(list)
    for place, trace in enumerate(traces):
        stats = trace.stats
        if is_evt(stats) and stats.channel.isdigit():  # ObsPy numbers them from 0
            evt = stats.kinemetrics_evt
            sensor = (evt.serialnumber, str(evt.starttime), int(stats.channel) // _AXES)
            places_by_sensor[sensor].append(place)

    oriented = list(traces)
    for places in places_by_sensor.values():
        by_channel = {int(traces[place].stats.channel): traces[place].stats for place in places}
        channels = sorted(by_channel)
        evts = [by_channel[channel].kinemetrics_evt for channel in channels]
        axes = dict(zip(channels, _axes(evts), strict=False))
        for place in places:
            trace = traces[place]
            axis = axes.get(int(trace.stats.channel))
            if axis:
                oriented[place] = Trace(trace.data, trace.stats)
                oriented[place].stats.axis = tuple(axis)
    return oriented


def _axis(stats: Stats) -> Axis:
    if not stats.channel.isdigit():  # its user has named it
        return Axis(stats.channel, *direction(stats.channel))
    number = int(stats.channel)
    axis = Axis(f"channel {number + 1}", False, None)
    if "axis" in stats:
        axis = Axis(*stats.axis)
    if stats.kinemetrics_evt.nchannels <= _AXES:
        return axis
    note = "one of the recorder's several sensors, which may be in a structure or a borehole"
    return axis._replace(location=f"sensor {number // _AXES + 1}", notes=(*axis.notes, note))


def describe(header: Header, stats: Stats) -> Header:
    """Add what the EVT header says to the `header` that the trace's codes give."""
    evt = stats.kinemetrics_evt
    axis = _axis(stats)
    site = replace(header.site, location=axis.location)
    if evt.latitude or evt.longitude:
        site = replace(site, latitude=round(evt.latitude, 5), longitude=round(evt.longitude, 5))
    return replace(
        header,
        site=site,
        label=axis.label,
        vertical=axis.vertical,
        azimuth_deg=axis.azimuth_deg,
        correction="raw",
        sensor_hz=evt.chan_natfreq or None,
        sensor_damping=evt.chan_damping or None,
        notes=axis.notes,
    )


def calibration_notes(stats: Stats) -> list[str]:
    """What ObsPy's `calib`, in m/s² a count, takes for granted. A seismometer is refused."""
    evt = stats.kinemetrics_evt
    if evt.chan_sensortype in _SEISMOMETERS:
        raise InputError("its EVT header says that it is a velocity sensor's; give its inventory")
    notes = []
    if evt.chan_sensortype not in _ACCELEROMETERS:
        notes.append("its sensor's type is not known; its sensitivity was taken in V/g")
    if evt.chan_gain > 1:
        notes.append(f"its header's gain of {evt.chan_gain} was taken to be in its full scale")
    if evt.samplebytes != _SAMPLE_BYTES:
        notes.append("its samples are not of 24 bits, but full scale was taken as if they were")
    return notes
