"""New Zealand's GeoNet: V1A (raw) and V2A (corrected), in mm and s."""

import re
from dataclasses import replace
from enum import IntEnum

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.header_peak import check_peak, peak_after
from pipeline.formats.numbers import check_count, number_after
from pipeline.formats.plugin import epoch_s, is_refused, make_trace, obspy_hooks, time_id
from pipeline.formats.wording import is_borehole, make_event, position, preferred_magnitude
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import FloatArray


class _Line(IntEnum):
    """The lines of a block, counted from 0."""

    TITLE = 0
    SITE = 1
    SITE_NAME = 2
    HYPOCENTRE = 8
    COMPONENT = 12
    PEAK_ACCELERATION = 13
    INTEGERS = 16
    REALS = 20
    SAMPLES = 26


# Places among the four lines of ten integers, as [line, field] from 0.
_ORIGIN_YEAR_TO_MINUTE = np.s_[0, :5]
_START_YEAR_AND_MONTH = np.s_[0, 8:]
_START_DAY_AND_HOUR = np.s_[1, 8:]
_START_MINUTE_AND_MS = np.s_[3, 8:]
_LEADING_ZEROS = np.s_[3, 1]
_SERIES_COUNTS = np.s_[3, 3:6]  # of the acceleration, the velocity and the displacement
# Places among the six lines of ten reals.
_SENSOR_HZ = np.s_[0, 0]
_SENSOR_DAMPING = np.s_[0, 1]
_STEP_S = np.s_[2, 5]
_HIGH_PASS_RAMP_START_HZ = np.s_[5, 0]
# The filters' transition bands end here, and all between the two is passed whole.
_PASS_BAND_START_HZ = np.s_[5, 2]
_PASS_BAND_END_HZ = np.s_[5, 5]

_TITLE = r"(?:un)?corrected accelerogram"
_GEONET_TITLE = re.compile(rf"{_TITLE}.*(\bI?GNS\b|geological|\n *site )", re.IGNORECASE)
_WIDTH = 8
_MM_PER_M = 1000
_NETWORK = "NZ"
_USUAL_LOCATION = "20"  # of a station's one strong-motion sensor
_NO_START_YEAR = 1970
_UNNAMED_LABELS = ("L", "T", "V")
_UNNAMED_NOTE = "its header names no directions; taken in GeoNet's order, with the vertical last"


def recognise(head: str) -> bool:
    return bool(_GEONET_TITLE.match(head))


def _location_code(accelerogram: str, station: str) -> str:
    """What follows the station in a name such as `20161113_110259_WTMC_20`, if it is unusual."""
    _, separator, location = accelerogram.rpartition(f"{station}_")
    if not separator or location == _USUAL_LOCATION:
        return ""
    return location


def _site(lines: list[str], accelerogram: str) -> Site:
    site_line = lines[_Line.SITE]
    station = site_line.split()[1]
    if "unknown" in site_line.lower():
        return Site(accelerogram, network=_NETWORK)
    name = lines[_Line.SITE_NAME].strip()
    latitude, longitude = position(site_line.partition(station)[2])
    return Site(
        station=station,
        name=name,
        latitude=latitude,
        longitude=longitude,
        location=_location_code(accelerogram, station),
        placement="borehole" if is_borehole(name) else "surface",
        network=_NETWORK,
    )


def _event(hypocentre_line: str, integers: FloatArray) -> Event:
    origin_s = epoch_s(*integers[_ORIGIN_YEAR_TO_MINUTE].tolist())
    from_depth_on = hypocentre_line.lower().partition("depth")[2]
    after_depth = from_depth_on.partition("km")[2]
    return make_event(
        event_id=time_id(origin_s),
        epicentre=position(hypocentre_line),
        depth_km=number_after("depth", hypocentre_line),
        magnitude=preferred_magnitude(after_depth),
    )


def _start_s(integers: FloatArray, reals: FloatArray) -> float | None:
    year, month = integers[_START_YEAR_AND_MONTH].tolist()
    day, hour = integers[_START_DAY_AND_HOUR].tolist()
    minute, milliseconds = integers[_START_MINUTE_AND_MS].tolist()
    raw_start_s = epoch_s(year, month, day, hour, minute, milliseconds / 1000)
    if not raw_start_s or year <= _NO_START_YEAR:
        return None
    # The header's start is that of the raw samples, and zeros may have been put before them.
    return raw_start_s - float(integers[_LEADING_ZEROS] * reals[_STEP_S])


def _label(component_line: str) -> str:
    words = component_line.split()
    if len(words) < 2:
        return "unknown"
    return words[1].upper()


def _describe(lines: list[str], integers: FloatArray, reals: FloatArray) -> Header:
    title = lines[_Line.TITLE]
    accelerogram = title.split()[2]
    label = _label(lines[_Line.COMPONENT])
    vertical, azimuth_deg = direction(label)
    header = Header(
        format="GeoNet V1A",
        site=_site(lines, accelerogram),
        label=label,
        correction="raw",
        event=_event(lines[_Line.HYPOCENTRE], integers),
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        start_s=_start_s(integers, reals),
        recording=accelerogram,
    )
    is_raw = title.lower().startswith("un")
    if is_raw:
        return replace(
            header, sensor_hz=float(reals[_SENSOR_HZ]), sensor_damping=float(reals[_SENSOR_DAMPING])
        )
    low_hz = float(reals[_PASS_BAND_START_HZ] or reals[_HIGH_PASS_RAMP_START_HZ]) or None
    high_hz = float(reals[_PASS_BAND_END_HZ]) or None
    return replace(header, format="GeoNet V2A", correction="agency", low_hz=low_hz, high_hz=high_hz)


def _channel(lines: list[str], headonly: bool) -> Trace:
    integers = deck.card_numbers(lines[_Line.INTEGERS : _Line.REALS], _WIDTH).reshape(4, 10)
    reals = deck.card_numbers(lines[_Line.REALS : _Line.SAMPLES], _WIDTH).reshape(6, 10)
    header = _describe(lines, integers, reals)
    dt_s = float(reals[_STEP_S])
    series_counts = integers[_SERIES_COUNTS]
    count = series_counts[0]
    limits.check_samples(count)
    if "mm/s/s" not in lines[_Line.PEAK_ACCELERATION].lower():
        raise InputError("its acceleration is not in mm/s/s, as GeoNet's is")
    if headonly:
        return make_trace(header, dt_s, count, None)
    all_series = deck.card_numbers(lines[_Line.SAMPLES :], _WIDTH) / _MM_PER_M
    check_count(len(all_series), series_counts.sum())
    boundaries = series_counts.cumsum()[:2].astype(int)
    acceleration_m_s2, velocity_m_s, displacement_m = np.split(all_series, boundaries)
    trace = make_trace(header, dt_s, count, acceleration_m_s2)
    deck.keep_integrals(trace, velocity_m_s, displacement_m)
    return check_peak(trace, peak_after("peak", lines[_Line.PEAK_ACCELERATION]))


_parse_blocks = deck.block_parser(_TITLE, _Line.SAMPLES + 1, _channel)


def _are_three_unnamed(traces: list[Trace]) -> bool:
    if len(traces) != len(_UNNAMED_LABELS) or any(map(is_refused, traces)):
        return False
    return all(trace.stats.shakespec.label == "unknown" for trace in traces)


def _name_by_order(traces: list[Trace]) -> None:
    # Such a file may also name a site in some blocks only, and then a wrong one. So a site without
    # a position is preferred.
    sites = [trace.stats.shakespec.site for trace in traces]
    unplaced_sites = [site for site in sites if site.latitude is None]
    site = (unplaced_sites or sites)[0]
    for trace, label in zip(traces, _UNNAMED_LABELS, strict=True):
        header = replace(
            trace.stats.shakespec,
            site=site,
            label=label,
            vertical=label == "V",
            notes=(_UNNAMED_NOTE, *trace.stats.shakespec.notes),
        )
        trace.stats.update({"shakespec": header, "station": site.station, "channel": label})


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    traces = _parse_blocks(text, name, headonly)
    if _are_three_unnamed(traces):
        _name_by_order(traces)
    return traces


is_format, read_format = obspy_hooks(recognise, parse)
