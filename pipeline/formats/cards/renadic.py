"""Chile's RENADIC: raw blocks laid out as CSMIP's film is."""

import re

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.csmip_header import sensor_in, time_in
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import obspy_hooks
from pipeline.formats.wording import position, preferred_magnitude
from pipeline.labels import direction
from pipeline.records import Event, Header, Site

_TITLE = r"uncorrected accelerogram"
_DATA_LINE = 27
_PLACEHOLDER_DATE = re.compile(r"\b0?1/0?1/1980\b")
_MISTYPED = {"NZ": "NS"}
_CLOCK_NOTE = "RENADIC's times can be hours from GMT"


def recognise(head: str) -> bool:
    return bool(re.match(_TITLE, head, re.IGNORECASE)) and "RENADIC" in head[:1500].upper()


def _describe(text: list[str]) -> Header:
    channel = re.match(r"\s*chan +(\d+) *: *([^\s(]+)", text[6], re.IGNORECASE)
    if not channel:
        raise InputError("its channel line is not where RENADIC puts it")
    label, title = channel[2].upper(), " ".join(text[1].split())
    name = " ".join(text[5].split())
    place = name.partition("S/N")[0].strip()
    # Some stations are named only by their recorder's model and serial number.
    station = place if place and place not in text[4] else name or "unknown"
    start_s = None if _PLACEHOLDER_DATE.search(text[3]) else time_in(text[3])
    # Each file's "origin" is its own trigger less 20 s, so only the title names the earthquake.
    depth_km = number_after(r"\bH ?=", text[8]) or None
    event = Event(title, *position(text[8]), depth_km, *preferred_magnitude(text[8]))
    return Header(
        "RENADIC",
        Site(station, name, *position(text[4])),
        label,
        "raw",
        event,
        *direction(_MISTYPED.get(label, label)),
        number=f"{name} {channel[1]}",
        start_s=start_s,
        recording=title,
        film="SMA" in text[4].upper(),
        notes=(_CLOCK_NOTE,) if start_s else (),
        **sensor_in(text[9]),
    )


def _channel(lines: list[str], headonly: bool) -> Trace:
    timed = deck.pairs(lines[_DATA_LINE:], number_after(r"points *=", lines[10]) or 0)
    return deck.timed_trace(_describe(lines), timed, deck.stated_unit_m_s2(lines[11]))


parse = deck.block_parser(_TITLE, _DATA_LINE + 1, _channel, closed=True)
is_format, read_format = obspy_hooks(recognise, parse)
