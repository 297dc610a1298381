"""Chile's RENADIC: raw blocks laid out as CSMIP's film is."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.csmip_header import (
    CHANNEL_LINE,
    Line,
    raw_peak,
    stated_count,
    time_in,
    with_sensor_line,
)
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import is_refused, obspy_hooks
from pipeline.formats.wording import make_event, position, preferred_magnitude, single_spaced
from pipeline.labels import direction
from pipeline.records import Event, Fault, Header, Site

_TITLE = r"uncorrected accelerogram"
_PLACEHOLDER_DATE = re.compile(r"\b0?1/0?1/1980\b")
_PART = re.compile(r"parte[ _-]?([1-9])[^/!]*$", re.IGNORECASE)  # in a file's name
_MISTYPED = {"NZ": "NS"}
_CLOCK_NOTE = "RENADIC's times can be hours from GMT"


def recognise(head: str) -> bool:
    return bool(re.match(_TITLE, head, re.IGNORECASE)) and "RENADIC" in head[:1500].upper()


def _event(lines: list[str]) -> Event:
    hypocentre_line = lines[Line.HYPOCENTRE]
    return make_event(
        # A file's "origin" is its trigger less 20 s, so only the title names the earthquake.
        event_id=single_spaced(lines[Line.EVENT_NAME]),
        epicentre=position(hypocentre_line),
        depth_km=number_after(r"\bH ?=", hypocentre_line) or None,
        magnitude=preferred_magnitude(hypocentre_line),
    )


def _site(lines: list[str]) -> Site:
    name = single_spaced(lines[Line.STATION_NAME])
    station = name.partition("S/N")[0].strip()
    # Some stations are named only by their recorder's model and serial number.
    is_recorder_model = station in lines[Line.STATION]
    if not station or is_recorder_model:
        station = name or "unknown"
    latitude, longitude = position(lines[Line.STATION])
    return Site(station, name, latitude, longitude)


def _start_s(trigger_line: str) -> float | None:
    if _PLACEHOLDER_DATE.search(trigger_line):
        return None
    return time_in(trigger_line)


def _describe(lines: list[str]) -> Header:
    channel = CHANNEL_LINE.match(lines[Line.CHANNEL])
    if not channel:
        raise InputError("its channel line is not where RENADIC puts it")
    label = channel["direction"].upper()
    vertical, azimuth_deg = direction(_MISTYPED.get(label, label))
    site = _site(lines)
    event = _event(lines)
    header = Header(
        format="RENADIC",
        site=site,
        label=label,
        correction="raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=f"{site.name} {channel['number']}",
        start_s=_start_s(lines[Line.TRIGGER]),
        recording=event.id,
        film="SMA" in lines[Line.STATION].upper(),  # the SMA-1 records on film
    )
    if header.start_s:
        header = replace(header, notes=(_CLOCK_NOTE,))
    return with_sensor_line(header, lines[Line.SENSOR])


def _channel(lines: list[str], headonly: bool) -> Trace:
    times_and_values = deck.pairs(lines[Line.SAMPLES :], stated_count(lines))
    unit_m_s2 = deck.stated_unit_m_s2(lines[Line.UNITS])
    header = _describe(lines)
    header = deck.with_paired_peak_checked(header, times_and_values, unit_m_s2, raw_peak(lines))
    return deck.timed_trace(header, times_and_values, unit_m_s2)


_parse_blocks = deck.block_parser(_TITLE, Line.SAMPLES + 1, _channel, closed=True)


def _as_part(header: Header, part: int) -> Header:
    """The header of one part of a long record. A later part lacks the earthquake's beginning."""
    note = f"by its name it is part {part} of a longer record, and parts are not joined"
    if part == 1:
        return replace(header, notes=(*header.notes, note))
    # Its own `recording` and no start keep its channels from pairing with the first part's.
    return replace(
        header,
        recording=f"{header.recording} part {part}",
        start_s=None,
        faults=(*header.faults, Fault("late-trigger", "bad", note)),
    )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    traces = _parse_blocks(text, name, headonly)
    part = _PART.search(name)
    for trace in traces:
        if part and not is_refused(trace):
            trace.stats.shakespec = _as_part(trace.stats.shakespec, int(part[1]))
    return traces


is_format, read_format = obspy_hooks(recognise, parse)
