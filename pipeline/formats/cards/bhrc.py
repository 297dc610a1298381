"""Iran's Building and Housing Research Center: raw blocks L, V and T, with no start time."""

import re
from enum import IntEnum

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.csmip_header import with_sensor_line
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import make_trace, obspy_hooks, time_id
from pipeline.formats.wording import make_event, moment_s, position, preferred_magnitude
from pipeline.labels import direction
from pipeline.records import Event, Header, Site


class _Line(IntEnum):
    """The lines of a block, counted from 0."""

    FILE_NUMBER = 0
    ORIGIN = 2
    COMPONENT = 6
    STATION = 7  # its name, its position, and the azimuths of L and T
    HYPOCENTRE = 8
    SENSOR = 9
    COUNT_AND_DURATION = 10
    UNITS = 11
    RATE = 21  # the second line of reals, which begins with the rate in Hz
    SAMPLES = 27


_TITLE = r"\* *VOL1DS"
_NETWORK = "I1"
_SAMPLE_WIDTH = 13
_DURATION_TOLERANCE = 0.01
_AFTER_STATION_NAME = re.compile(r"\s*station +(?=[\d.]|[NS]\b|$)", re.IGNORECASE)


def recognise(head: str) -> bool:
    return bool(re.match(_TITLE, head, re.IGNORECASE))


def _event(lines: list[str]) -> Event:
    origin_s = moment_s(lines[_Line.ORIGIN].partition(":")[2])
    hypocentre_line = lines[_Line.HYPOCENTRE]
    return make_event(
        event_id=time_id(origin_s),
        epicentre=position(hypocentre_line),
        depth_km=number_after(r"\bFD", hypocentre_line),
        magnitude=preferred_magnitude(hypocentre_line),
    )


def _azimuth_deg(station_line: str, label: str) -> float | None:
    """A component's azimuth, from words such as `Azimuth L 90   T 180`."""
    azimuths = station_line.lower().partition("azimuth")[2]
    longitudinal_deg = number_after(r"\bl", azimuths)
    transverse_deg = number_after(r"\bt", azimuths)
    if longitudinal_deg == transverse_deg:  # they cannot both be true
        return None
    return {"L": longitudinal_deg, "T": transverse_deg}.get(label[0])


def _describe(lines: list[str]) -> Header:
    component = re.match(r"\s*comp +(\w+)", lines[_Line.COMPONENT], re.IGNORECASE)
    if not component:
        raise InputError("its component line is not where BHRC puts it")
    label = component[1].upper()
    vertical, _ = direction(label)
    file_number = lines[_Line.FILE_NUMBER].partition(":")[2].strip()
    station_line = lines[_Line.STATION]
    name = _AFTER_STATION_NAME.split(station_line.strip())[0]
    latitude, longitude = position(station_line)
    header = Header(
        format="BHRC",
        site=Site(name or file_number, name, latitude, longitude, network=_NETWORK),
        label=label,
        correction="raw",
        event=_event(lines),
        vertical=vertical,
        azimuth_deg=_azimuth_deg(station_line, label),
        recording=file_number,
    )
    return with_sensor_line(header, lines[_Line.SENSOR])


def _channel(lines: list[str], headonly: bool) -> Trace:
    count = number_after(r"points *=", lines[_Line.COUNT_AND_DURATION]) or 0
    duration_s = number_after("duration *=", lines[_Line.COUNT_AND_DURATION])
    rate_hz = float(lines[_Line.RATE].split()[0])
    dt_s = 1 / rate_hz
    if duration_s and abs(count * dt_s / duration_s - 1) > _DURATION_TOLERANCE:
        raise InputError("its rate, count and duration disagree")
    unit_m_s2 = deck.stated_unit_m_s2(lines[_Line.UNITS])
    samples_m_s2 = None
    if not headonly:
        samples_m_s2 = unit_m_s2 * deck.series(lines[_Line.SAMPLES :], _SAMPLE_WIDTH, count)
    return make_trace(_describe(lines), dt_s, count, samples_m_s2)


parse = deck.block_parser(_TITLE, _Line.SAMPLES + 1, _channel, closed=True)
is_format, read_format = obspy_hooks(recognise, parse)
