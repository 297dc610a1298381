"""miniSEED and SAC through ObsPy, put into m/s² by their StationXML."""

import io
import re
import struct
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import obspy
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, one_line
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

FORMATS = ("miniSEED", "SAC", "ASDF", "ObsPy stream")
_SAC_HEADER_BYTES = 632
_SAC_ACCELERATION = 8  # of `idep`, which says what the samples are
_SAC_OTHERS = {6: "displacement", 7: "velocity", 50: "volts"}
_SAC_TIME_SERIES = 1  # of `iftype`


def binary_format(data: bytes) -> str:
    """ObsPy's name for the format, or empty."""
    if re.match(rb"[\d \x00]{6}[DRQM][ \x00][\w \x00-]{12}[\x00-\x08\x6c-\xff]{2}", data):
        return "MSEED" if b"\x00" in data[20:64] else ""
    versions = [struct.unpack(f"{end}i", data[304:308])[0] for end in "<>" if len(data) > 308]
    return "SAC" if {6, 7} & set(versions) and len(data) >= _SAC_HEADER_BYTES else ""


def _sac_header(header: Header, stats: Any) -> Header:
    sac = {key: round(float(x), 5) for key, x in stats.sac.items() if isinstance(x, np.floating)}
    origin_s = stats.starttime.timestamp - sac.get("b", 0) + sac["o"] if "o" in sac else None
    depth = sac.get("evdp")
    depth_km = depth / 1000 if depth and depth > 800 else depth  # older files give metres
    event = Event(time_id(origin_s), sac.get("evla"), sac.get("evlo"), depth_km, sac.get("mag"))
    site = replace(header.site, latitude=sac.get("stla"), longitude=sac.get("stlo"))
    if sac.get("stdp", 0) > limits.SURFACE_DEPTH_M:
        site = replace(site, placement="borehole")
    vertical = sac["cmpinc"] in (0, 180) if "cmpinc" in sac else header.vertical
    azimuth_deg = None if vertical else sac.get("cmpaz", header.azimuth_deg)
    return replace(header, event=event, site=site, vertical=vertical, azimuth_deg=azimuth_deg)


def describe(stats: Any) -> Header:
    """What a trace's own stats say."""
    # A station's instruments differ in their location code or the channel's first letters.
    location = f"{stats.location} {stats.channel[:2]}".strip()
    site = Site(stats.station, location=location, network=stats.network)
    vertical, azimuth_deg = direction(f"HN{stats.channel[-1:]}")
    header = Header(
        "SAC" if "sac" in stats else "miniSEED" if "mseed" in stats else "ObsPy stream",
        site,
        stats.channel or "unknown",
        "unknown",
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        start_s=stats.starttime.timestamp,
    )
    return _sac_header(header, stats) if "sac" in stats else header


def check_sac_quantity(stats: Any) -> None:
    sac = stats.get("sac", {})
    if sac.get("iftype", _SAC_TIME_SERIES) != _SAC_TIME_SERIES or not sac.get("leven", True):
        raise InputError("its SAC header says that it is no evenly sampled time series")
    if other := _SAC_OTHERS.get(sac.get("idep")):
        raise InputError(f"its SAC header says {other}, not acceleration")


def is_converted(stats: Any) -> bool:
    """Whether a SAC header says acceleration: nm/s² by the standard, but g or gal in real files."""
    return stats.get("sac", {}).get("idep") == _SAC_ACCELERATION


def _are_counts(samples: Any) -> bool:
    """Whole numbers, perhaps less a mean or a straight line, whose second differences stay so."""
    if (samples == np.rint(samples)).all():
        return True
    bends = np.diff(samples.astype(float), 2)
    whole = np.rint(bends)
    return bool(
        len(bends) > 50 and np.abs(bends - whole).max() < 0.2 and np.count_nonzero(whole) > 50
    )


def calibrated(
    header: Header, trace: Trace, sensor: Sensor | None, units: str | None
) -> tuple[Header, float, Any]:
    """The header, and the size of the trace's unit in m/s², by StationXML or by `units`.

    A seismometer's counts stay as they are, and come with the response that will convert them.
    """
    response = sensor.channel.response if sensor else trace.stats.get("response")
    header = located(header, sensor)
    converted = is_converted(trace.stats)
    if response and (units == COUNTS or (not converted and _are_counts(trace.data))):
        if is_seismometer(response, header.label):
            return replace(header, correction="raw"), 1.0, response
        return *with_sensor(header, response), None
    if trace.data.dtype.kind != "f" or units == COUNTS:
        raise InputError(
            "it holds counts, and no StationXML beside it or among the inputs covers it"
        )
    if units:
        if re.fullmatch(r"[HBES]H.", header.label) and not converted:
            note = f"taken as {units}, though {header.label[:2]} is the code of a velocity sensor"
            header = replace(header, notes=(*header.notes, note))
        return header, unit_m_s2(units), None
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


def _read(data: bytes, headonly: bool) -> list[Trace]:
    kind = binary_format(data)
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            stream = obspy.read(io.BytesIO(data), format=kind, headonly=True)
            limits.check_count(len(stream), limits.FILE_CHANNELS, "channels or pieces of them")
            limits.check_count(sum(t.stats.npts for t in stream), limits.FILE_SAMPLES, "samples")
            if not headonly:
                stream = obspy.read(io.BytesIO(data), format=kind)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not valid {kind} ({one_line(error)})") from error
    torn = kind == "MSEED" and len(data) % min(t.stats.mseed.record_length for t in stream)
    if torn or any("integrity" in str(doubt.message).lower() for doubt in doubts):
        raise InputError("it is cut off or damaged inside a miniSEED record; download it again")
    return list(stream)


def in_m_s2(trace: Trace, station_xml: Sequence[bytes], units: str | None, headonly: bool) -> Trace:
    stats, values, response = trace.stats, None, None
    header = describe(stats)
    if not headonly:
        if trace.data.dtype.kind not in "if":
            raise InputError("it holds text, not samples")
        check_sac_quantity(stats)
        check_finite(trace.data.astype(float))
        covering = (inventory(xml) for xml in station_xml if stats.station.encode() in xml)
        header, scale, response = calibrated(header, trace, find_sensor(stats, covering), units)
        values = trace.data.astype(float) * scale
        check_finite(values)
    made = make_trace(header, stats.delta, stats.npts, values)
    made.stats.seismometer = response
    return made


def parse(
    data: bytes, station_xml: Sequence[bytes], units: str | None, headonly: bool
) -> list[Trace]:
    traces = []
    for trace in _read(data, headonly):
        try:
            traces.append(in_m_s2(trace, station_xml, units, headonly))
        except InputError as error:
            traces.append(refused_trace(f"{trace.id}: {error}"))
    return traces
