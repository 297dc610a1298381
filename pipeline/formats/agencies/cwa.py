"""Taiwan's Central Weather Administration: `#key: value` lines, then time, up, north and east."""

import re

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.agencies.rows import (
    Fields,
    check_peaks,
    check_rows,
    column_traces,
    columns_in,
    labelled,
)
from pipeline.formats.header_peak import StatedPeak, stated_peak
from pipeline.formats.numbers import NUMBER, number, number_after
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import Position, make_event, moment_s, preferred_magnitude
from pipeline.records import Header, Site
from pipeline.units import FloatArray, unit_m_s2

_HEADER = re.compile(
    r"# *(Earthquake Information|Station ?(Code|Information))[\s\S]*# *DataSequence", re.I
)
_HEADER_CHARACTERS = 8000
_FIRST_ROW = re.compile(r"^[ \t]*[-.\d]", re.MULTILINE)


def recognise(head: str) -> bool:
    return bool(_HEADER.match(head))


def _split(text: str) -> tuple[str, str]:
    """The header, and the rows of samples."""
    first_row = _FIRST_ROW.search(text, 0, _HEADER_CHARACTERS)
    if not first_row:
        return text[:_HEADER_CHARACTERS], ""
    return text[: first_row.start()], text[first_row.start() :]


def _time_s(head: str, label: str) -> float | None:
    """The time in a line such as `StartTime(GMT+08): ...`. Older headers have no zone: UTC."""
    match = re.search(rf"{label}([^:\n]*):(.*)", head, re.IGNORECASE)
    if not match:
        return None
    zone, time = match.groups()
    return moment_s(time, zone_hours=number_after("(?:GMT|UTC)", zone) or 0)


def _stated(head: str, label: str) -> float | None:
    """The number in the line whose label holds `label`, whatever unit follows that."""
    return number_after(rf"{label}[^:\n]*:[ \t]*(?=\S)", head)


def _describe(head: str, fields: Fields) -> Header:
    magnitudes = re.findall(r"(?i)magnitude *\((\w+)\) *:(.*)", head)
    event = make_event(
        event_id=time_id(_time_s(head, "Origin ?Time")),
        epicentre=Position(_stated(head, "EpicenterLatitude"), _stated(head, "EpicenterLongitude")),
        depth_km=_stated(head, "#Depth"),
        magnitude=preferred_magnitude(" ".join(f"{scale}={size}" for scale, size in magnitudes)),
    )
    site = Site(
        station=fields["STATIONCODE"] or "unknown",
        name=fields["STATIONNAME"],
        latitude=_stated(head, "StationLatitude"),
        longitude=_stated(head, "StationLongitude"),
        network="TW",
    )
    start_s = _time_s(head, "Start ?Time")
    return Header("CWA", site, label="", correction="raw", event=event, start_s=start_s)


def _channel_columns(body: str, channel_count: int, rate_hz: float) -> FloatArray:
    """The columns that follow the column of times, once that is seen to fit the rate."""
    columns = columns_in(body, 1 + channel_count)
    times_s = columns[0]
    step_count = (times_s[-1] - times_s[0]) * rate_hz
    if not abs(step_count - (len(times_s) - 1)) < 1:
        raise InputError("its times do not follow its SampleRate")
    return columns[1:]


def _peak(extremes: str, unit: str) -> StatedPeak | None:
    """The larger in size of a channel's extremes, which are written `1.256~ -2.273`."""
    numbers = re.findall(NUMBER, extremes)
    return stated_peak(max(numbers, key=lambda written: abs(float(written)), default=""), unit)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    head, body = _split(text)
    fields = labelled(head)
    rate_hz = number(fields["SAMPLERATEHZ"])
    length_s = number(fields["RECORDLENGTHSEC"])
    labels = re.findall(r"([A-Z]+)\([-+]\)", fields["DATASEQUENCE"].upper())
    if not rate_hz or not length_s or not labels:
        raise InputError("its header lacks its SampleRate, RecordLength or DataSequence")
    # The length may be rounded down to whole seconds.
    count = check_rows(body, round(rate_hz * length_s) - 1, spare=round(rate_hz) + 1)
    unit = re.split(r"\.? ", fields["AMPLITUDEUNIT"])[0]  # from `gal. DCoffset(corr)`
    scale_m_s2 = unit_m_s2(unit)
    columns_m_s2 = None
    if not headonly:
        columns_m_s2 = scale_m_s2 * _channel_columns(body, len(labels), rate_hz)
    traces = column_traces(_describe(head, fields), labels, 1 / rate_hz, count, columns_m_s2)
    return check_peaks(traces, [_peak(fields[f"AMPLITUDEMAX{label}"], unit) for label in labels])


is_format, read_format = obspy_hooks(recognise, parse)
