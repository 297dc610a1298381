"""Volume I (film) and Volume II (corrected), of Caltech and of its heir in this format, USC."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.announced import V2_LEAST_LINES, volume_two
from pipeline.formats.cards.csmip_header import (
    PACIFIC_HOURS_BEHIND,
    Line,
    stated_count,
    with_sensor_line,
)
from pipeline.formats.plugin import epoch_s, obspy_hooks, time_id
from pipeline.formats.wording import (
    HOUR_S,
    Magnitude,
    make_event,
    month_named,
    position,
    single_spaced,
)
from pipeline.labels import direction, placement_named
from pipeline.records import Event, Header, Site

_RAW_TITLE = r" *file *\d+ +of +uncorrected accelerogram data (?:of|in) +vol"
_CORRECTED_TITLE = r" *corrected accelerogram"
_USC_TITLE = re.compile(r"volume i:", re.IGNORECASE)  # Caltech names a part: `VOL. I-A`
_NETWORK = "LA"  # FDSN's code for USC's Los Angeles Basin network
_TEXT_WIDTH = 72  # after these columns, a text line gives its length
_ORIGIN = re.compile(r"([A-Z]+)\.? +(\d\d?), *(\d{4}) *- *(\d\d?):?(\d\d) *(GMT|UT|PST|PDT)", re.I)

# The first two lines of reals, counted from 0, and the places in them of the two that are used.
_RAW_REAL_LINES = slice(20, 22)
_CORRECTED_REAL_LINES = slice(32, 34)
_REAL_WIDTH = 10
_MAGNITUDE_REAL = 11
_DEPTH_KM_REAL = 13


def recognise(head: str) -> bool:
    return bool(re.match(rf"({_CORRECTED_TITLE}.*\n)?{_RAW_TITLE}", head, re.IGNORECASE))


def _event_id(lines: list[str]) -> str:
    """The origin time in a line such as `JAN 17, 1994 -1230 GMT`, or else the name and date."""
    origin = _ORIGIN.search(lines[Line.EVENT_DATE])
    if origin:
        month, *numbers, zone = origin.groups()
        day, year, hour, minute = map(float, numbers)
        local_s = epoch_s(year, month_named(month), day, hour, minute)
        if local_s:
            return time_id(local_s + HOUR_S * PACIFIC_HOURS_BEHIND.get(zone.upper(), 0))
    return single_spaced(f"{lines[Line.EVENT_NAME]} {lines[Line.EVENT_DATE]}")


def _is_caltech(block: list[str]) -> bool:
    return not _USC_TITLE.search(block[0])


def _event(lines: list[str], reals: list[float] | None) -> Event:
    """The earthquake. Only USC gives its depth and magnitude, among the `reals`."""
    event_id = _event_id(lines)
    epicentre = position(lines[Line.HYPOCENTRE])
    if reals is None:
        return make_event(event_id, epicentre, None, Magnitude())
    magnitude = Magnitude(reals[_MAGNITUDE_REAL] or None)
    return make_event(event_id, epicentre, reals[_DEPTH_KM_REAL] or None, magnitude)


def _describe(block: list[str], real_lines: list[str], volume: str) -> Header:
    """A channel's header, from a block's lines from the title of Volume I on."""
    lines = [line[:_TEXT_WIDTH] for line in block[: Line.INTEGERS]]
    station_line = lines[Line.STATION]
    station = re.match(r"\s*station +(?:usc *#|no\.?) *(\S+)", station_line, re.IGNORECASE)
    component = re.match(
        r"\s*comp\w*\.? +([NS] ?\d\d? ?[EW]\b|\S+)", lines[Line.CHANNEL], re.IGNORECASE
    )
    if not station or not component:
        raise InputError("its station or component line is not where USC or Caltech puts it")
    latitude, longitude = position(station_line[station.end() :])
    name = lines[Line.STATION_NAME].strip()
    site = Site(station[1], name, latitude, longitude)
    if _is_caltech(block):
        publisher = "Caltech"
        event = _event(lines, None)
        # Many of its instruments stood in buildings, and the name then gives the floor.
        site = replace(site, placement=placement_named(name) or "surface")
    else:
        publisher = "USC"
        event = _event(lines, deck.card_numbers(real_lines, _REAL_WIDTH).tolist())
        site = replace(site, network=_NETWORK)
    label = component[1].replace(" ", "").upper()
    vertical, azimuth_deg = direction(label)
    header = Header(
        format=f"{publisher} {volume}",
        site=site,
        label=label,
        correction="raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        recording=event.id,
    )
    return with_sensor_line(header, lines[Line.SENSOR])


def _without_margin(line: str) -> str:
    """A line of samples may begin with a blank that is no part of a field."""
    if len(line.rstrip()) % deck.PAIR_WIDTH == 1:
        return line[1:]
    return line


def _raw_channel(lines: list[str], headonly: bool) -> Trace:
    sample_lines = [_without_margin(line) for line in lines[Line.SAMPLES :]]
    times_and_values = deck.pairs(sample_lines, stated_count(lines))
    header = _describe(lines, lines[_RAW_REAL_LINES], "V1")
    return deck.timed_trace(header, times_and_values, deck.stated_unit_m_s2(lines[Line.UNITS]))


def _settle_initial_signs(trace: Trace) -> None:
    """Reverse the stated initial velocity and displacement if they oppose the samples.

    They do so in real files of both Caltech and USC.
    """
    header = trace.stats.shakespec
    velocity_m_s = trace.stats.get("velocity_m_s")
    if velocity_m_s is None:
        velocity_m_s = trace.data.cumsum() * trace.stats.delta
        velocity_m_s -= velocity_m_s.mean()  # a filtered velocity has a mean of zero
    if header.initial_velocity_m_s * velocity_m_s[0] < 0:
        trace.stats.shakespec = replace(
            header,
            initial_velocity_m_s=-header.initial_velocity_m_s,
            initial_displacement_m=-header.initial_displacement_m,
        )


def _corrected_channel(lines: list[str], headonly: bool) -> Trace:
    header = _describe(lines[1:], lines[_CORRECTED_REAL_LINES], "V2")
    trace = volume_two(lines, header, headonly, is_terse=_is_caltech(lines[1:]))
    if not headonly:
        _settle_initial_signs(trace)
    return trace


_parse_raw = deck.block_parser(_RAW_TITLE, Line.SAMPLES + 1, _raw_channel)
_parse_corrected = deck.block_parser(_CORRECTED_TITLE, V2_LEAST_LINES, _corrected_channel)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    without_closing_lines = re.sub(r"\n ?/&.*", "", text)
    if re.match(_RAW_TITLE, text, re.IGNORECASE):
        return _parse_raw(without_closing_lines, name, headonly)
    return _parse_corrected(without_closing_lines, name, headonly)


is_format, read_format = obspy_hooks(recognise, parse)
