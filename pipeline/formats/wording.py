"""What many agencies' headers word alike: positions, dates, magnitudes, a sensor's place."""

import re
from typing import NamedTuple

from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import epoch_s
from pipeline.records import Event

HOUR_S = 3600
DAY_S = 86400
JAPAN_HOURS_AHEAD = 9  # of UTC

_DECIMAL = re.compile(r"(\d{1,3}\.\d+) ?([NS])[-, ]*(\d{1,3}\.\d+) ?([EW])")
_SEXAGESIMAL = re.compile(r"(\d{1,3}) +(\d\d?) +(\d\d?(?:\.\d+)?) ?([NSEW])")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)")
_DAY_FIRST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_CLOCK = re.compile(r"(\d\d?)[: ] ?(\d\d?)(?:[: ] ?(\d\d?(?:\.\d+)?))?")
# How the months' names begin, in English and Spanish.
_MONTHS = [
    "jan|ene",
    "feb",
    "mar",
    "apr|abr",
    "may",
    "jun",
    "jul",
    "aug|ago",
    "se[pt]",
    "oct",
    "nov",
    "dec|dic",
]
_SCALES_BEST_FIRST = ("Mw", "Ms", "ML", "mb", "Md", "Mc", "M")
_GROUND = re.compile(
    r"free[- ]?field|^on ground|^ground( surface)?$|^surface$|\bff\b|grounds", re.I
)
_BOREHOLE = re.compile(r"down[- ]?hole|bore[- ]?hole|depth|\d ?(m|ft) (deep|below)", re.IGNORECASE)
_STRUCTURE = re.compile(r"\d-story|bldg|building|bridge|overpass|\bdam\b|tower|wharf", re.I)


class Position(NamedTuple):
    """Degrees north and east, where they are known."""

    latitude: float | None = None
    longitude: float | None = None


class Magnitude(NamedTuple):
    """A magnitude, where it is known, and its scale, such as "Mw"."""

    size: float | None = None
    scale: str = ""


def make_event(
    event_id: str, epicentre: Position, depth_km: float | None, magnitude: Magnitude
) -> Event:
    return Event(
        id=event_id,
        latitude=epicentre.latitude,
        longitude=epicentre.longitude,
        depth_km=depth_km,
        magnitude=magnitude.size,
        magnitude_type=magnitude.scale,
    )


def single_spaced(text: str) -> str:
    return " ".join(text.split())


def text_after(label: str, line: str) -> str:
    """What follows the pattern `label` in a line, in any letter case; empty without the label."""
    parts = re.split(label, line, flags=re.IGNORECASE)
    if len(parts) < 2:
        return ""
    return parts[1]


def is_free_field(name: str) -> bool:
    return bool(_GROUND.search(name))


def is_borehole(description: str) -> bool:
    return bool(_BOREHOLE.search(description))


def placement(
    location: str,
    station_name: str = "",
    station_channels: float | None = None,
    station_placement: str = "",
) -> str:
    """Where a sensor stands: "surface", "borehole", "structural" or "seabed".

    `location` is the header's description of the sensor's place. `station_placement` is what the
    station's type implies, if the header gives a type. When both are empty, a station with more
    than three `station_channels` is judged by its `station_name`.
    """
    if is_borehole(location):
        return "borehole"
    if station_placement and location.lower() in ("", "ground"):
        return station_placement  # in a building, the ground is a floor
    if is_free_field(location):
        return "surface"
    if location:
        return station_placement or "structural"
    is_array = (station_channels or 0) > 3
    if is_array and _STRUCTURE.search(station_name) and not is_free_field(station_name):
        return "structural"
    return "surface"


def preferred_magnitude(line: str) -> Magnitude:
    """The magnitude on the best scale that a line gives.

    >>> preferred_magnitude("H=7KM.  MS=6.6(NEIC), MW=6.4(CIT)")
    Magnitude(size=6.4, scale='Mw')
    >>> preferred_magnitude("mb  Ms5.1")
    Magnitude(size=5.1, scale='Ms')
    """
    for scale in _SCALES_BEST_FIRST:
        size = number_after(rf"\b{scale} ?[=:]?", line)
        if size and 0 < size < 10:
            return Magnitude(size, scale)
    return Magnitude()


def magnitude_before_scale(text: str) -> Magnitude:
    """The preferred magnitude, from text that puts each number before the name of its scale.

    >>> magnitude_before_scale("4.0(Ms)"), magnitude_before_scale("6.5")
    (Magnitude(size=4.0, scale='Ms'), Magnitude(size=6.5, scale='M'))
    """
    magnitudes = re.findall(r"(\d(?:\.\d+)?)[ (]*([A-Za-z]*)", text)
    scales_first = " ".join(f"{scale or 'M'}={size}" for size, scale in magnitudes)
    return preferred_magnitude(scales_first)


def station_code(text: str) -> str:
    """A station's code without leading zeros, since one station is written 1336 and 01336."""
    if not text.isdecimal():
        return text
    return text.lstrip("0") or text


def signed_deg(degrees: float, hemisphere: str) -> float:
    """A latitude or longitude, made negative unless `hemisphere` is "N" or "E"."""
    if hemisphere in ("N", "E"):
        return degrees
    return -degrees


class _Coordinate(NamedTuple):
    degrees: float
    hemisphere: str


def _coordinates(line: str) -> list[_Coordinate]:
    match = _DECIMAL.search(line)
    if match:
        return [_Coordinate(float(match[1]), match[2]), _Coordinate(float(match[3]), match[4])]
    return [
        _Coordinate(float(degrees) + float(minutes) / 60 + float(seconds) / 3600, hemisphere)
        for degrees, minutes, seconds, hemisphere in _SEXAGESIMAL.findall(line)
    ]


def position(line: str) -> Position:
    """A position in decimal degrees, or in degrees, minutes and seconds. Zeros mean unknown.

    >>> position("36.5N-27.25E")
    Position(latitude=36.5, longitude=27.25)
    >>> position("43 30 00S, 172 15 00W")
    Position(latitude=-43.5, longitude=-172.25)
    """
    coordinates = _coordinates(line.upper())
    if len(coordinates) < 2:
        return Position()
    latitude, longitude = coordinates[:2]
    if latitude.hemisphere not in "NS" or longitude.hemisphere not in "EW":
        return Position()
    if latitude.degrees == 0 and longitude.degrees == 0:
        return Position()
    return Position(signed_deg(*latitude), signed_deg(*longitude))


def month_named(word: str) -> int:
    """The number of a month, from 1 to 12; zero if the word is no month."""
    for month, beginning in enumerate(_MONTHS, 1):
        if re.match(beginning, word.lower()):
            return month
    return 0


def moment_s(text: str, zone_hours: float = 0) -> float | None:
    """Seconds since 1970, UTC, of a date and a time that is `zone_hours` ahead of UTC.

    The date may begin with its year or with its day.

    >>> moment_s("1970/01/01-08:00:05.5", 8), moment_s("02/01/1970 00:00:00")
    (5.5, 86400.0)
    """
    text = text.strip()
    date = _YEAR_FIRST.match(text) or _DAY_FIRST.match(text)
    if not date:
        return None
    clock = _CLOCK.search(text, date.end())
    if not clock:
        return None
    if date.re is _YEAR_FIRST:
        year, month, day = map(float, date.groups())
    else:
        day, month, year = map(float, date.groups())
    hour, minute, second = map(float, clock.groups(default="0"))
    local_s = epoch_s(year, month, day, hour, minute, second)
    if local_s is None:
        return None
    return local_s - HOUR_S * zone_hours
