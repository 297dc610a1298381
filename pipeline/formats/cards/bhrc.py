"""Iran's Building and Housing Research Center: raw blocks L, V and T, with no start time."""

import re

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.csmip_header import sensor_in
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import make_trace, obspy_hooks, time_id
from pipeline.formats.wording import moment_s, position, preferred_magnitude
from pipeline.labels import direction
from pipeline.records import Event, Header, Site

_TITLE = r"\* *VOL1DS"
_NETWORK = "I1"
_RATE_LINE, _DATA_LINE, _WIDTH = 21, 27, 13


def recognise(head: str) -> bool:
    return bool(re.match(_TITLE, head, re.IGNORECASE))


def _describe(text: list[str]) -> Header:
    component = re.match(r"\s*comp +(\w+)", text[6], re.IGNORECASE)
    if not component:
        raise InputError("its component line is not where BHRC puts it")
    label, file = component[1].upper(), text[0].partition(":")[2].strip()
    name = re.split(r"(?i)\s*station +(?=[\d.]|[NS]\b|$)", text[7].strip())[0]
    origin_s = moment_s(text[2].partition(":")[2])
    depth_km = number_after(r"\bFD", text[8])
    event = Event(time_id(origin_s), *position(text[8]), depth_km, *preferred_magnitude(text[8]))
    azimuths = text[7].lower().partition("azimuth")[2]
    along, across = (number_after(rf"\b{letter}", azimuths) for letter in "lt")
    azimuth_deg = None if along == across else {"L": along, "T": across}.get(label[0])
    site = Site(name or file, name, *position(text[7]), network=_NETWORK)
    vertical = direction(label)[0]
    return Header(
        "BHRC",
        site,
        label,
        "raw",
        event,
        vertical,
        azimuth_deg,
        recording=file,
        **sensor_in(text[9]),
    )


def _channel(lines: list[str], headonly: bool) -> Trace:
    count = number_after(r"points *=", lines[10]) or 0
    dt_s, duration_s = (
        1 / float(lines[_RATE_LINE].split()[0]),
        number_after("duration *=", lines[10]),
    )
    if duration_s and abs(count * dt_s / duration_s - 1) > 0.01:
        raise InputError("its rate, count and duration disagree")
    unit_m_s2 = deck.stated_unit_m_s2(lines[11])
    data = None if headonly else deck.series(lines[_DATA_LINE:], _WIDTH, count) * unit_m_s2
    return make_trace(_describe(lines), dt_s, count, data)


parse = deck.block_parser(_TITLE, _DATA_LINE + 1, _channel, closed=True)
is_format, read_format = obspy_hooks(recognise, parse)
