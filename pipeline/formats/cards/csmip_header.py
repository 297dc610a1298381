"""The text headers of CSMIP files, whose wording RENADIC's and USC's partly share."""

import re
from typing import Any

from pipeline.errors import InputError
from pipeline.formats.numbers import NUMBER, number_after
from pipeline.formats.plugin import epoch_s, time_id
from pipeline.formats.wording import (
    is_free_field,
    placement,
    position,
    preferred_magnitude,
    station_code,
)
from pipeline.labels import direction
from pipeline.records import Event, Header, Site

_TIME = re.compile(r"(\d\d?)/ ?(\d\d?)/(\d{4}|\d\d),? +(\d\d?): ?(\d\d?)(?:: *([\d.]+))?(.{0,12})")
_STRUCTURE_TYPES = ("2", "3")  # of integer 15, as buildings' and bridges' files have it
_ZONE_HOURS = {"PDT": 7, "PST": 8}


def time_in(line: str) -> float | None:
    match = _TIME.search(line)
    if not match:
        return None
    month, day, year, hour, minute = map(float, match.groups()[:5])
    time_s = epoch_s(year, month, day, hour, minute, number_after("", match[6] or "") or 0)
    zone = next((hours for zone, hours in _ZONE_HOURS.items() if zone in match[7].upper()), 0)
    return None if time_s is None else time_s + 3600 * zone


def _event(text: list[str]) -> Event:
    title, date = " ".join(text[1].split()), " ".join(text[2][:40].split())
    named = not re.match(r"(record|rcrd) of", title, re.IGNORECASE)
    origin_s = time_in(text[2].upper().partition("ORIGIN")[2])
    identity = time_id(origin_s) or (f"{title} {date}".strip() if named else "")
    depth_km = number_after(r"\bH ?=", text[8])
    return Event(identity, *position(text[8]), depth_km, *preferred_magnitude(text[8]))


def sensor_in(line: str) -> dict[str, Any]:
    """A header's fields for the line `INSTR PERIOD = .039 SEC, DAMPING = .550`."""
    period_s = number_after(r"period *=", line)
    natural_hz = 1 / period_s if period_s and period_s > 0 else None
    return {"sensor_hz": natural_hz, "sensor_damping": number_after(r"damping *=", line)}


def describe(text: list[str], corrected: bool) -> Header:
    """A channel's header, from the 13 text lines that V1 and V2 have in common."""
    station = re.match(r"\s*station +(?:no|id)\.? *([^\s]+)", text[4], re.IGNORECASE)
    channel = re.match(r"\s*chan +(\d+) *: *([^\s(]+)", text[6], re.IGNORECASE)
    if not station or not channel:
        raise InputError("its station or channel line is not where CSMIP puts it")
    label = re.sub(r"(?i)(?<=\d)deg.*", "", channel[2]).upper()
    location = " ".join(re.split(r"(?i)location *:", text[6] + "location:")[1].split())
    name = re.split(r" {3,}", text[5].strip())[0]
    integers = text[24 if corrected else 13]
    in_structure = integers[70:75].strip() in _STRUCTURE_TYPES and not is_free_field(name)
    channels = number_after(r"chns of", text[4])
    where = placement(location, name, channels, "structural" if in_structure else "")
    vertical, azimuth_deg = direction(label)
    event, title = _event(text), " ".join(text[1][:45].split())
    take = re.match(r"\s*(\S*\d\S*)", text[3])
    return Header(
        format="CSMIP V2" if corrected else "CSMIP V1",
        site=Site(station_code(station[1]), name, *position(text[4]), None, location, where),
        label=label,
        correction="agency" if corrected else "raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=f"{number_after('sta chn *:', text[6]) or int(channel[1]):.0f}",
        start_s=time_in(text[3]),
        recording=event.id or title,
        take=f"{take[1]} {event.id or title}" if take else "",
        **sensor_in(text[9]),
    )


def low_corner_hz(line: str) -> float | None:
    """The high-pass corner of a V2 file; of a ramp, the end that is passed whole.

    >>> low_corner_hz("FILTERED WITH RAMPS AT  .050- .100 AND 23.00-25.00 CYC/SEC")
    0.1
    """
    return number_after(rf"(?:ramps at|between) *{NUMBER} *-", line) or number_after(
        r"pts at", line
    )
