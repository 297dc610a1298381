"""The text headers of CSMIP files, whose wording RENADIC's and USC's partly share."""

import re
from dataclasses import replace
from enum import IntEnum

from pipeline.errors import InputError
from pipeline.formats.header_peak import StatedPeak, peak_after
from pipeline.formats.numbers import NUMBER, number_after
from pipeline.formats.plugin import epoch_s, time_id
from pipeline.formats.wording import (
    HOUR_S,
    is_free_field,
    make_event,
    placement,
    position,
    preferred_magnitude,
    single_spaced,
    station_code,
    text_after,
)
from pipeline.labels import direction
from pipeline.records import Event, Header, Site


class Line(IntEnum):
    """The lines of a V1 block, counted from 0. V2 repeats the text lines under one more title."""

    EVENT_NAME = 1
    EVENT_DATE = 2
    TRIGGER = 3  # the record's id, and the time of its first sample
    STATION = 4  # its number, position and recorder
    STATION_NAME = 5
    CHANNEL = 6
    HYPOCENTRE = 8
    SENSOR = 9
    COUNT = 10
    UNITS = 11
    INTEGERS = 13
    SAMPLES = 27


CHANNEL_LINE = re.compile(r"\s*chan +(?P<number>\d+) *: *(?P<direction>[^\s(]+)", re.IGNORECASE)
PACIFIC_HOURS_BEHIND = {"PDT": 7, "PST": 8}  # of UTC
_STATION_LINE = re.compile(r"\s*station +(?:no|id)\.? *([^\s]+)", re.IGNORECASE)
_TIME = re.compile(
    r"(\d\d?)/ ?(\d\d?)/(\d{4}|\d\d),? +(\d\d?): ?(\d\d?)"
    r"(?:: *(?P<second>[\d.]+))?(?P<zone>.{0,12})"
)
_V2_INTEGERS_LINE = 24  # counted from the repeated V1 title
_STATION_TYPE_COLUMNS = slice(70, 75)  # integer 15, in fields of five
_STRUCTURE_TYPES = ("2", "3")  # as buildings' and bridges' files have it
# Remarks may follow these.
_DATE_COLUMNS = slice(0, 40)
_EVENT_NAME_COLUMNS = slice(0, 45)


def time_in(line: str) -> float | None:
    """Seconds since 1970, UTC, of a time such as `10/17/89, 17:04:02.2 PDT` in a line."""
    match = _TIME.search(line)
    if not match:
        return None
    month, day, year, hour, minute = map(float, match.groups()[:5])
    second = number_after("", match["second"] or "") or 0
    time_s = epoch_s(year, month, day, hour, minute, second)
    if time_s is None:
        return None
    for zone, hours_behind in PACIFIC_HOURS_BEHIND.items():
        if zone in match["zone"].upper():
            return time_s + HOUR_S * hours_behind
    return time_s


def _event_id(lines: list[str]) -> str:
    """The earthquake's origin time, or else its name and date; empty if it has neither."""
    date_line = lines[Line.EVENT_DATE]
    origin_id = time_id(time_in(date_line.upper().partition("ORIGIN")[2]))
    if origin_id:
        return origin_id
    name = single_spaced(lines[Line.EVENT_NAME])
    if re.match(r"(record|rcrd) of", name, re.IGNORECASE):  # modern files give only a local time
        return ""
    return single_spaced(f"{name} {date_line[_DATE_COLUMNS]}")


def _event(lines: list[str]) -> Event:
    hypocentre_line = lines[Line.HYPOCENTRE]
    return make_event(
        event_id=_event_id(lines),
        epicentre=position(hypocentre_line),
        depth_km=number_after(r"\bH ?=", hypocentre_line),
        magnitude=preferred_magnitude(hypocentre_line),
    )


def _site(lines: list[str], code: str, integers_line: str) -> Site:
    name = re.split(r" {3,}", lines[Line.STATION_NAME].strip())[0]
    location = single_spaced(text_after("location *:", lines[Line.CHANNEL]))
    station_type = integers_line[_STATION_TYPE_COLUMNS].strip()
    station_placement = ""
    if station_type in _STRUCTURE_TYPES and not is_free_field(name):
        station_placement = "structural"
    station_channels = number_after(r"chns of", lines[Line.STATION])
    latitude, longitude = position(lines[Line.STATION])
    return Site(
        station=station_code(code),
        name=name,
        latitude=latitude,
        longitude=longitude,
        location=location,
        placement=placement(location, name, station_channels, station_placement),
    )


def with_sensor_line(header: Header, line: str) -> Header:
    """The header with what a line such as `INSTR PERIOD = .039 SEC, DAMPING = .550` says."""
    period_s = number_after(r"period *=", line)
    natural_hz = None
    if period_s and period_s > 0:
        natural_hz = 1 / period_s
    return replace(header, sensor_hz=natural_hz, sensor_damping=number_after(r"damping *=", line))


def describe(lines: list[str], corrected: bool) -> Header:
    """A channel's header, from a block's `lines` from the V1 title on. V2 is `corrected`."""
    station = _STATION_LINE.match(lines[Line.STATION])
    channel = CHANNEL_LINE.match(lines[Line.CHANNEL])
    if not station or not channel:
        raise InputError("its station or channel line is not where CSMIP puts it")
    if corrected:
        format_name = "CSMIP V2"
        correction = "agency"
        integers_line = lines[_V2_INTEGERS_LINE]
    else:
        format_name = "CSMIP V1"
        correction = "raw"
        integers_line = lines[Line.INTEGERS]
    label = re.sub(r"(?i)(?<=\d)deg.*", "", channel["direction"]).upper()
    vertical, azimuth_deg = direction(label)
    # A station may have several recorders, which all number their channels from 1.
    channel_number = number_after("sta chn *:", lines[Line.CHANNEL]) or int(channel["number"])
    event = _event(lines)
    recording = event.id or single_spaced(lines[Line.EVENT_NAME][_EVENT_NAME_COLUMNS])
    take = ""
    record_id = re.match(r"\s*(\S*\d\S*)", lines[Line.TRIGGER])
    if record_id:
        take = f"{record_id[1]} {recording}"
    header = Header(
        format=format_name,
        site=_site(lines, station[1], integers_line),
        label=label,
        correction=correction,
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=f"{channel_number:.0f}",
        start_s=time_in(lines[Line.TRIGGER]),
        recording=recording,
        take=take,
    )
    return with_sensor_line(header, lines[Line.SENSOR])


def stated_count(lines: list[str]) -> float:
    """The number of points that a V1 block's text states; zero if it states none."""
    return number_after(r"points *=", lines[Line.COUNT]) or 0


def raw_peak(lines: list[str]) -> StatedPeak | None:
    """The peak that a V1 block's text states. It is in g even where the samples are in tenths."""
    return peak_after(r"\bmax *=", lines[Line.UNITS])


def low_corner_hz(line: str) -> float | None:
    """The high-pass corner of a V2 file; of a ramp, the end that is passed whole.

    >>> low_corner_hz("FILTERED WITH RAMPS AT  .050- .100 AND 23.00-25.00 CYC/SEC")
    0.1
    """
    ramp_end_hz = number_after(rf"(?:ramps at|between) *{NUMBER} *-", line)
    return ramp_end_hz or number_after(r"(?:pts at|between)", line)
