"""China's National Strong Motion Center: 15 lines, then one channel, in Beijing's time."""

import re
from enum import IntEnum

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, NotARecordError
from pipeline.formats.header_peak import check_peak, peak_after
from pipeline.formats.numbers import channel_samples, number_after
from pipeline.formats.plugin import make_trace, obspy_hooks, time_id
from pipeline.formats.wording import (
    magnitude_before_scale,
    make_event,
    moment_s,
    placement,
    position,
)
from pipeline.labels import direction
from pipeline.records import Header, Site
from pipeline.units import unit_m_s2


class _Line(IntEnum):
    """The header's lines, counted from 0."""

    ORIGIN = 1
    HYPOCENTRE = 3
    MAGNITUDE = 4
    STATION = 5
    OBSERVING_POINT = 8
    COMPONENT = 9
    QUANTITY_AND_UNIT = 10
    COUNT_AND_STEP = 11
    PEAK = 12
    RECORDER_TIME = 13


_TEXT_LINES = 15
_UP_TO_COUNT_LINE = re.compile(
    r"(.*\n){11} *NO\. OF POINTS:.*EQUALLY SPACED INTERVALS", re.IGNORECASE
)
_BEIJING_HOURS_AHEAD = 8


def recognise(head: str) -> bool:
    return bool(_UP_TO_COUNT_LINE.match(head))


def _time_s(line: str) -> float | None:
    time = re.search(r"\b\d{4}-.*", line)
    if not time:
        return None
    if "BTM" in line.upper():  # Beijing time
        return moment_s(time[0], _BEIJING_HOURS_AHEAD)
    return moment_s(time[0])


def _without_label(line: str, label: str) -> str:
    """What follows the label and its punctuation; the whole line if it has no such label."""
    return re.sub(rf"(?i)^.*?{label}\W*", "", line).strip()


def _site(lines: list[str]) -> Site:
    code = _without_label(lines[_Line.STATION], "station").split()[0]
    latitude, longitude = position(lines[_Line.STATION])
    point = _without_label(lines[_Line.OBSERVING_POINT], "point")
    sensor_placement = placement(point)
    if sensor_placement == "surface":
        point = ""
    return Site(
        code, latitude=latitude, longitude=longitude, location=point, placement=sensor_placement
    )


def _describe(lines: list[str]) -> Header:
    event = make_event(
        event_id=time_id(_time_s(lines[_Line.ORIGIN])),
        epicentre=position(lines[_Line.HYPOCENTRE]),
        depth_km=number_after("depth", lines[_Line.HYPOCENTRE]),
        magnitude=magnitude_before_scale(_without_label(lines[_Line.MAGNITUDE], r"mag\w*")),
    )
    label = _without_label(lines[_Line.COMPONENT], "comp").upper()
    vertical, azimuth_deg = direction(label)
    is_raw = "UNCORRECTED" in lines[_Line.QUANTITY_AND_UNIT].upper()
    return Header(
        format="NSMC",
        site=_site(lines),
        label=label,
        correction="raw" if is_raw else "agency",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        # The recorder's time is taken as the first sample's: the S waves then arrive when due.
        start_s=_time_s(lines[_Line.RECORDER_TIME]),
        recording=event.id,
    )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    *lines, body = text.split("\n", _TEXT_LINES)
    quantity_line = lines[_Line.QUANTITY_AND_UNIT]
    if re.search("VELOCITY|DISPLACEMENT", quantity_line.upper()):
        raise NotARecordError("velocity or displacement")
    count = number_after("points:", lines[_Line.COUNT_AND_STEP])
    dt_s = number_after("intervals of:", lines[_Line.COUNT_AND_STEP])
    if count is None or dt_s is None:
        raise InputError("its header has no count or no step")
    limits.check_samples(count)
    unit = _without_label(quantity_line, "unit")
    scale_m_s2 = unit_m_s2(unit)
    samples_m_s2 = None
    if not headonly:
        samples_m_s2 = scale_m_s2 * channel_samples(body, count)
    trace = make_trace(_describe(lines), dt_s, count, samples_m_s2)
    return [check_peak(trace, peak_after("peak value *:", lines[_Line.PEAK], unit.lower()))]


is_format, read_format = obspy_hooks(recognise, parse)
