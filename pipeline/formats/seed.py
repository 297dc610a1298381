"""miniSEED and SAC through ObsPy, put into m/s² by their StationXML."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import distribution
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line
from pipeline.formats.plugin import check_finite, make_trace, refused_trace, time_id
from pipeline.formats.station_xml import (
    Sensor,
    find_sensor,
    inventory,
    is_seismometer,
    located,
    with_sensor,
)
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import COUNTS, unit_m_s2

if TYPE_CHECKING:
    from obspy.core import Stats
    from obspy.core.inventory import Response

FORMATS = ("miniSEED", "SAC", "ASDF", "ObsPy stream")

# A miniSEED record begins with a sequence number, a quality letter, the SEED codes and a year.
_MSEED_START = re.compile(rb"[\d \x00]{6}[DRQM][ \x00][\w \x00-]{12}[\x00-\x08\x6c-\xff]{2}")
_MSEED_BINARY_FIELDS = slice(20, 64)  # these hold a zero byte, which text would not
_VELOCITY_CHANNEL = re.compile(r"[HBES]H.")

# A miniSEED record has 128 bytes at least, and 65,535 samples at most.
_SURELY_WITHIN_LIMITS_BYTES = 128 * (limits.FILE_SAMPLES // 65_535)
_SAC_HEADER_BYTES = 632
_SAC_VERSION_FIELD = slice(304, 308)  # `nvhdr`
_SAC_VERSIONS = (6, 7)
_SAC_ACCELERATION = 8  # of `idep`, which says what the samples are
_SAC_OTHER_QUANTITIES = {6: "displacement", 7: "velocity", 50: "volts"}
_SAC_TIME_SERIES = 1  # of `iftype`
_SAC_DECIMALS = 5  # its header's reals are in single precision
_DEEPEST_EVENT_KM = 800

# Counts that have lost a mean or a trend have second differences this near to whole numbers.
_WHOLE_TOLERANCE = 0.2
_TELLING_DIFFERENCES = 50  # more than so many of them must not be zero


class Calibration(NamedTuple):
    """What turns a trace's samples into acceleration."""

    header: Header
    unit_m_s2: float
    seismometer: Response | None = None  # a response that has yet to be removed


def binary_format(data: bytes) -> str:
    """ObsPy's name for the format of a file's bytes, "MSEED" or "SAC"; empty for any other."""
    if _MSEED_START.match(data):
        return "MSEED" if b"\x00" in data[_MSEED_BINARY_FIELDS] else ""
    if len(data) < _SAC_HEADER_BYTES:
        return ""
    version = data[_SAC_VERSION_FIELD]
    if int.from_bytes(version, "little") in _SAC_VERSIONS:
        return "SAC"
    if int.from_bytes(version, "big") in _SAC_VERSIONS:
        return "SAC"
    return ""


def _sac_event(sac: dict[str, float], start_s: float) -> Event:
    origin_s = None
    if "o" in sac:  # the origin, `o`, and the first sample, `b`, count from one reference time
        origin_s = start_s - sac.get("b", 0) + sac["o"]
    depth_km = sac.get("evdp")
    if depth_km and depth_km > _DEEPEST_EVENT_KM:  # older files give metres
        depth_km /= 1000
    return Event(
        id=time_id(origin_s),
        latitude=sac.get("evla"),
        longitude=sac.get("evlo"),
        depth_km=depth_km,
        magnitude=sac.get("mag"),
    )


def _with_sac_fields(header: Header, stats: Stats) -> Header:
    sac = {
        name: round(float(real), _SAC_DECIMALS)
        for name, real in stats.sac.items()
        if isinstance(real, np.floating)
    }
    event = _sac_event(sac, stats.starttime.timestamp)
    site = replace(header.site, latitude=sac.get("stla"), longitude=sac.get("stlo"))
    sensor_depth_m = sac.get("stdp", 0)
    if sensor_depth_m > limits.SURFACE_DEPTH_M:
        site = replace(site, placement="borehole")
    vertical = header.vertical
    if "cmpinc" in sac:  # the component's angle from straight up, in degrees
        vertical = sac["cmpinc"] in (0, 180)
    azimuth_deg = None
    if not vertical:
        azimuth_deg = sac.get("cmpaz", header.azimuth_deg)
    return replace(header, event=event, site=site, vertical=vertical, azimuth_deg=azimuth_deg)


def describe(stats: Stats) -> Header:
    """The header of a trace, as far as its `stats` give it."""
    # A station's instruments differ in their location code or the channel's first letters.
    location = f"{stats.location} {stats.channel[:2]}".strip()
    vertical, azimuth_deg = direction(f"HN{stats.channel[-1:]}")
    header = Header(
        format="ObsPy stream",
        site=Site(stats.station, location=location, network=stats.network),
        label=stats.channel or "unknown",
        correction="unknown",
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        start_s=stats.starttime.timestamp,
    )
    if "sac" in stats:
        return _with_sac_fields(replace(header, format="SAC"), stats)
    if "mseed" in stats:
        return replace(header, format="miniSEED")
    return header


def check_sac_quantity(stats: Stats) -> None:
    """Refuse a trace whose SAC header says that it is no evenly sampled acceleration."""
    sac = stats.get("sac", {})
    is_time_series = sac.get("iftype", _SAC_TIME_SERIES) == _SAC_TIME_SERIES
    is_evenly_sampled = sac.get("leven", True)
    if not (is_time_series and is_evenly_sampled):
        raise InputError("its SAC header says that it is no evenly sampled time series")
    quantity = _SAC_OTHER_QUANTITIES.get(sac.get("idep"))
    if quantity:
        raise InputError(f"its SAC header says {quantity}, not acceleration")


def is_converted(stats: Stats) -> bool:
    """Whether a SAC header says acceleration: nm/s² by the standard, but g or gal in real files."""
    return stats.get("sac", {}).get("idep") == _SAC_ACCELERATION


def _are_counts(samples: NDArray[np.number]) -> bool:
    """Whether samples are whole numbers, or were before a mean or a straight line was removed."""
    if (samples == np.rint(samples)).all():
        return True
    # Removing a straight line leaves the second differences as they were.
    differences = np.diff(samples.astype(float), 2)
    whole_differences = np.rint(differences)
    if np.count_nonzero(whole_differences) <= _TELLING_DIFFERENCES:
        return False
    return bool(np.abs(differences - whole_differences).max() < _WHOLE_TOLERANCE)


def _by_response(header: Header, response: Response) -> Calibration:
    if is_seismometer(response, header.label):
        return Calibration(replace(header, correction="raw"), 1.0, seismometer=response)
    header, count_m_s2 = with_sensor(header, response)
    return Calibration(header, count_m_s2)


def calibrated(
    header: Header, trace: Trace, sensor: Sensor | None, units: str | None
) -> Calibration:
    """The header, and the size of the trace's unit in m/s², by StationXML's `sensor` or by `units`.

    A seismometer's counts stay as they are, and come with the response that will convert them.
    """
    response = trace.stats.get("response")
    if sensor:
        response = sensor.channel.response
    header = located(header, sensor)
    converted = is_converted(trace.stats)
    if response and units == COUNTS:
        return _by_response(header, response)
    if response and not converted and _are_counts(trace.data):
        return _by_response(header, response)
    if trace.data.dtype.kind != "f" or units == COUNTS:
        raise InputError(
            "it holds counts, and no StationXML beside it or among the inputs covers it"
        )
    if units:
        if _VELOCITY_CHANNEL.fullmatch(header.label) and not converted:
            note = f"taken as {units}, though {header.label[:2]} is the code of a velocity sensor"
            header = replace(header, notes=(*header.notes, note))
        return Calibration(header, unit_m_s2(units))
    if converted:
        raise InputError("its SAC header says acceleration, but not in which unit; give --units")
    if response:
        raise InputError(
            "its samples are not whole counts, so StationXML may not apply; "
            "give --units, or --units counts if it does"
        )
    raise InputError(
        "no StationXML beside it or among the inputs covers it; add one, "
        "or give --units if its samples are not counts"
    )


@cache
def _obspy_reader(obspy_format: str) -> Callable[..., obspy.Stream]:
    """ObsPy's plugin for a format. `obspy.read` looks it up anew for every file, in 2 ms."""
    plugins = distribution("obspy").entry_points
    (plugin,) = plugins.select(group=f"obspy.plugin.waveform.{obspy_format}", name="readFormat")
    return plugin.load()


def _read_within_limits(data: bytes, obspy_format: str, headonly: bool) -> list[Trace]:
    """Read the headers first, so that a file past the limits is never unpacked."""
    reader = _obspy_reader(obspy_format)
    if headonly or len(data) > _SURELY_WITHIN_LIMITS_BYTES:
        stream = reader(io.BytesIO(data), headonly=True)
        limits.check_count(len(stream), limits.FILE_CHANNELS, "channels or pieces of them")
        sample_count = sum(trace.stats.npts for trace in stream)
        limits.check_count(sample_count, limits.FILE_SAMPLES, "samples")
    if not headonly:
        stream = reader(io.BytesIO(data))
    if not stream:
        raise ValueError("it holds no trace")
    return list(stream)


def _ends_inside_record(data: bytes, traces: list[Trace]) -> bool:
    record_bytes = min(trace.stats.mseed.record_length for trace in traces)
    return len(data) % record_bytes != 0


def read(data: bytes, headonly: bool) -> list[Trace]:
    """ObsPy's traces of a miniSEED or SAC file's bytes, in the units that they have there."""
    obspy_format = binary_format(data)
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            traces = _read_within_limits(data, obspy_format, headonly)
    except InputError:
        raise
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"not valid {obspy_format} ({one_line(error)})") from error
    is_cut_off = obspy_format == "MSEED" and _ends_inside_record(data, traces)
    is_damaged = any("integrity" in str(doubt.message).lower() for doubt in doubts)
    if is_cut_off or is_damaged:
        raise InputError("it is cut off or damaged inside a miniSEED record; download it again")
    return traces


def in_m_s2(trace: Trace, station_xml: Sequence[bytes], units: str | None, headonly: bool) -> Trace:
    """One of ObsPy's traces as one of ours, converted by the `station_xml` files or by `units`.

    With `headonly`, the samples are left out and nothing is converted.
    """
    stats = trace.stats
    header = describe(stats)
    acceleration_m_s2 = None
    seismometer = None
    if not headonly:
        if trace.data.dtype.kind not in "if":
            raise InputError("it holds text, not samples")
        check_sac_quantity(stats)
        samples = trace.data.astype(float)
        check_finite(samples)
        inventories = (inventory(xml) for xml in station_xml if stats.station.encode() in xml)
        sensor = find_sensor(stats, inventories)
        header, scale_m_s2, seismometer = calibrated(header, trace, sensor, units)
        acceleration_m_s2 = samples * scale_m_s2
        check_finite(acceleration_m_s2)
    ours = make_trace(header, stats.delta, stats.npts, acceleration_m_s2)
    ours.stats.seismometer = seismometer
    return ours


def converted_or_refused(
    trace: Trace, station_xml: Sequence[bytes], units: str | None, headonly: bool
) -> Trace:
    """`in_m_s2`, with a refused trace in place of an error."""
    try:
        return in_m_s2(trace, station_xml, units, headonly)
    except InputError as error:
        return refused_trace(f"{trace.id}: {error}")
