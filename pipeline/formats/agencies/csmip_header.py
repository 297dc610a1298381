"""The text headers of CSMIP files, whose wording COSMOS files partly share."""

import re

from pipeline.errors import InputError
from pipeline.formats.numbers import NUMBER, number_after
from pipeline.formats.plugin import epoch_s, time_id
from pipeline.labels import direction
from pipeline.records import Event, Header, Site

_TIME = re.compile(r"(\d\d?)/ ?(\d\d?)/(\d{4}|\d\d),? +(\d\d?): ?(\d\d?)(?:: *([\d.]+))?(.{0,12})")
_POSITION = re.compile(r"(\d{1,3}\.\d+) ?([NS]),? *(\d{1,3}\.\d+) ?([EW])", re.IGNORECASE)
_STRUCTURE_TYPES = ("2", "3")  # of integer 15, as buildings' and bridges' files have it
_ZONE_HOURS = {"PDT": 7, "PST": 8}
_GROUND = re.compile(
    r"free[- ]?field|^on ground|^ground( surface)?$|^surface$|\bff\b|grounds", re.I
)
_BOREHOLE = re.compile(r"down[- ]?hole|bore[- ]?hole|depth|\d ?(m|ft) (deep|below)", re.IGNORECASE)
_STRUCTURE = re.compile(r"\d-story|bldg|building|bridge|overpass|\bdam\b|tower|wharf", re.I)


def placement(
    location: str, station_name: str, station_channels: float | None, of_station: str = ""
) -> str:
    """Where a sensor stands, from the header's words, and the placement of its station's type."""
    if _BOREHOLE.search(location):
        return "borehole"
    if of_station and location.lower() in ("", "ground"):
        return of_station  # in a building, the ground is a floor
    if location:
        return "surface" if _GROUND.search(location) else of_station or "structural"
    array = (station_channels or 0) > 3 and not _GROUND.search(station_name)
    return "structural" if array and _STRUCTURE.search(station_name) else "surface"


def preferred_magnitude(line: str) -> tuple[float | None, str]:
    """The magnitude on the best scale that a line gives.

    >>> preferred_magnitude("H=7KM.  MS=6.6(NEIC), MW=6.4(CIT)")
    (6.4, 'Mw')
    """
    for scale in ("Mw", "Ms", "ML", "mb", "Md", "M"):
        value = number_after(rf"\b{scale} ?[=:]", line)
        if value is not None:
            return value, scale
    return None, ""


def station_code(text: str) -> str:
    """One station is written both 1336 and 01336."""
    return text.lstrip("0") or text if text.isdecimal() else text


def _time_s(line: str) -> float | None:
    match = _TIME.search(line)
    if not match:
        return None
    month, day, year, hour, minute = map(float, match.groups()[:5])
    time_s = epoch_s(year, month, day, hour, minute, number_after("", match[6] or "") or 0)
    zone = next((hours for zone, hours in _ZONE_HOURS.items() if zone in match[7].upper()), 0)
    return None if time_s is None else time_s + 3600 * zone


def _position(line: str) -> tuple[float | None, float | None]:
    match = _POSITION.search(line.upper())
    if not match or float(match[1]) == float(match[3]) == 0:
        return None, None
    return (
        float(match[1]) * (-1 if match[2] == "S" else 1),
        float(match[3]) * (-1 if match[4] == "W" else 1),
    )


def _event(text: list[str]) -> Event:
    title, date = " ".join(text[1].split()), " ".join(text[2][:40].split())
    named = not re.match(r"(record|rcrd) of", title, re.IGNORECASE)
    origin_s = _time_s(text[2].upper().partition("ORIGIN")[2])
    identity = time_id(origin_s) or (f"{title} {date}".strip() if named else "")
    depth_km = number_after(r"\bH ?=", text[8])
    return Event(identity, *_position(text[8]), depth_km, *preferred_magnitude(text[8]))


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
    in_structure = integers[70:75].strip() in _STRUCTURE_TYPES and not _GROUND.search(name)
    channels = number_after(r"chns of", text[4])
    where = placement(location, name, channels, "structural" if in_structure else "")
    vertical, azimuth_deg = direction(label)
    period_s = number_after(r"period *=", text[9])
    event, title = _event(text), " ".join(text[1][:45].split())
    take = re.match(r"\s*(\S*\d\S*)", text[3])
    return Header(
        format="CSMIP V2" if corrected else "CSMIP V1",
        site=Site(station_code(station[1]), name, *_position(text[4]), None, location, where),
        label=label,
        correction="agency" if corrected else "raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=f"{number_after('sta chn *:', text[6]) or int(channel[1]):.0f}",
        start_s=_time_s(text[3]),
        recording=event.id or title,
        take=f"{take[1]} {event.id or title}" if take else "",
        sensor_hz=1 / period_s if period_s and period_s > 0 else None,
        sensor_damping=number_after(r"damping *=", text[9]),
    )


def low_corner_hz(line: str) -> float | None:
    """The high-pass corner of a V2 file; of a ramp, the end that is passed whole.

    >>> low_corner_hz("FILTERED WITH RAMPS AT  .050- .100 AND 23.00-25.00 CYC/SEC")
    0.1
    """
    return number_after(rf"ramps at *{NUMBER} *-", line) or number_after(r"pts at", line)
