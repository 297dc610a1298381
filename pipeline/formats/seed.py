"""miniSEED and SAC through ObsPy, put into m/s² by their StationXML."""

import io
import re
import struct
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import obspy
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, one_line
from pipeline.formats.plugin import check_finite, make_trace, time_id
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import find_unit_m_s2, unit_m_s2

_SAC_HEADER_BYTES = 632


def binary_format(data: bytes) -> str:
    """ObsPy's name for the format, or empty."""
    if re.match(rb"[\d \x00]{6}[DRQM][ \x00][\w \x00-]{12}[\x00-\x08\x6c-\xff]{2}", data):
        return "MSEED" if b"\x00" in data[20:64] else ""
    versions = [struct.unpack(f"{end}i", data[304:308])[0] for end in "<>" if len(data) > 308]
    return "SAC" if {6, 7} & set(versions) and len(data) >= _SAC_HEADER_BYTES else ""


@lru_cache(maxsize=8)
def inventory(xml: bytes) -> Any:
    if b"<!ENTITY" in xml:
        raise InputError("its XML declares entities, which StationXML never does")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return obspy.read_inventory(io.BytesIO(xml), format="STATIONXML")
    except Exception as error:
        raise InputError(f"not valid StationXML ({one_line(error)})") from error


def _read(data: bytes, headonly: bool) -> list[Trace]:
    kind = binary_format(data)
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            stream = obspy.read(io.BytesIO(data), format=kind, headonly=True)
            counts = [trace.stats.npts for trace in stream]
            limits.check_samples(max(counts))
            limits.check_count(sum(counts), limits.FILE_SAMPLES, "samples")
            if not headonly:
                stream = obspy.read(io.BytesIO(data), format=kind)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not valid {kind} ({one_line(error)})") from error
    torn = kind == "MSEED" and len(data) % min(t.stats.mseed.record_length for t in stream)
    if torn or any("integrity" in str(doubt.message).lower() for doubt in doubts):
        raise InputError("it is cut off or damaged inside a miniSEED record; download it again")
    names = [trace.id for trace in stream]
    if len(set(names)) < len(names):
        raise InputError(
            f"{Counter(names).most_common(1)[0][0]} has gaps or overlaps; mend or trim it"
        )
    return list(stream)


def _sac_header(header: Header, stats: Any) -> Header:
    sac = {key: round(float(x), 5) for key, x in stats.sac.items() if isinstance(x, np.floating)}
    origin_s = stats.starttime.timestamp - sac.get("b", 0) + sac["o"] if "o" in sac else None
    depth = sac.get("evdp")
    depth_km = depth / 1000 if depth and depth > 800 else depth  # older files give metres
    event = Event(time_id(origin_s), sac.get("evla"), sac.get("evlo"), depth_km, sac.get("mag"))
    site = replace(header.site, latitude=sac.get("stla"), longitude=sac.get("stlo"))
    vertical = sac["cmpinc"] in (0, 180) if "cmpinc" in sac else header.vertical
    azimuth_deg = None if vertical else sac.get("cmpaz", header.azimuth_deg)
    return replace(header, event=event, site=site, vertical=vertical, azimuth_deg=azimuth_deg)


def find_channel(stats: Any, inventories: Iterable[Any]) -> Any:
    """The channel, with a sensitivity, that recorded a trace; None if no inventory has it."""
    wanted = {key: stats[key] for key in ("network", "station", "location", "channel")}
    for candidate in inventories:
        for network in candidate.select(**wanted, time=stats.starttime):
            for station in network:
                for channel in station:
                    if channel.response and channel.response.instrument_sensitivity:
                        return channel
    return None


def located(header: Header, channel: Any) -> Header:
    """The header with StationXML's position and direction."""
    vertical = header.vertical if channel.dip is None else abs(channel.dip) > 45
    site = replace(
        header.site,
        latitude=float(channel.latitude),
        longitude=float(channel.longitude),
        placement="borehole" if (channel.depth or 0) > 5 else "surface",
    )
    azimuth_deg = header.azimuth_deg if channel.azimuth is None else float(channel.azimuth)
    return replace(header, site=site, vertical=bool(vertical), azimuth_deg=azimuth_deg)


def with_sensor(header: Header, response: Any) -> tuple[Header, float]:
    """The header of a raw channel with its sensor's poles, and the size of a count in m/s²."""
    sensitivity = response.instrument_sensitivity
    unit = find_unit_m_s2(sensitivity.input_units or "")
    if not unit or not sensitivity.value:
        raise InputError(f"{header.label} records {sensitivity.input_units}, not acceleration")
    for stage in response.response_stages[:1]:
        poles = [complex(pole) for pole in getattr(stage, "poles", []) if pole.imag > 0]
        if poles and "LAPLACE" in stage.pz_transfer_function_type:
            pole = min(poles, key=abs)
            cycle = 1 if "HERTZ" in stage.pz_transfer_function_type else 2 * np.pi
            damping = -pole.real / abs(pole)
            header = replace(header, sensor_hz=abs(pole) / cycle, sensor_damping=damping)
    return replace(header, correction="raw"), unit / sensitivity.value


def describe(stats: Any) -> Header:
    """What a trace's own stats say."""
    # A station's instruments differ in their location code or the channel's first letters.
    site = Site(stats.station, location=f"{stats.location} {stats.channel[:2]}".strip())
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


def calibrated(
    header: Header, trace: Trace, channel: Any, units: str | None
) -> tuple[Header, float]:
    """The header, and the size of the trace's unit in m/s², by StationXML or by `units`."""
    response = channel.response if channel is not None else trace.stats.get("response")
    counts = bool((trace.data == np.rint(trace.data)).all())
    if units and not (response and counts) and trace.data.dtype.kind == "f":
        return header, unit_m_s2(units)
    if response is None:
        raise InputError(
            f"no StationXML beside it or among the inputs covers {trace.id}; add one, "
            "or give --units if its samples are not counts"
        )
    if not counts and np.abs(trace.data).max() < 100:
        raise InputError("its samples are not counts, so StationXML does not apply; give --units")
    return with_sensor(header if channel is None else located(header, channel), response)


def parse(
    data: bytes, station_xml: Sequence[bytes], units: str | None, headonly: bool
) -> list[Trace]:
    traces = []
    for trace in _read(data, headonly):
        stats, values = trace.stats, None
        header = describe(stats)
        if not headonly:
            covering = (inventory(xml) for xml in station_xml if stats.station.encode() in xml)
            header, scale = calibrated(header, trace, find_channel(stats, covering), units)
            values = trace.data.astype(float) * scale
            check_finite(values)
        traces.append(make_trace(header, stats.delta, stats.npts, values))
    return traces
