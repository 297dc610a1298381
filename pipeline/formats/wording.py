"""What many agencies' headers word alike: positions, dates, magnitudes, a sensor's place."""

import re

from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import epoch_s

Position = tuple[float | None, float | None]  # degrees north and east

_DECIMAL = re.compile(r"(\d{1,3}\.\d+) ?([NS])[-, ]*(\d{1,3}\.\d+) ?([EW])")
_SEXAGESIMAL = re.compile(r"(\d{1,3}) +(\d\d?) +(\d\d?(?:\.\d+)?) ?([NSEW])")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)")
_DAY_FIRST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_CLOCK = re.compile(r"(\d\d?)[: ] ?(\d\d?)(?:[: ] ?(\d\d?(?:\.\d+)?))?")
# English and Spanish.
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


def is_free_field(name: str) -> bool:
    return bool(_GROUND.search(name))


def preferred_magnitude(line: str) -> tuple[float | None, str]:
    """The magnitude on the best scale that a line gives.

    >>> preferred_magnitude("H=7KM.  MS=6.6(NEIC), MW=6.4(CIT)"), preferred_magnitude("mb  Ms5.1")
    ((6.4, 'Mw'), (5.1, 'Ms'))
    """
    for scale in ("Mw", "Ms", "ML", "mb", "Md", "Mc", "M"):
        value = number_after(rf"\b{scale} ?[=:]?", line)
        if value and 0 < value < 10:
            return value, scale
    return None, ""


def magnitude_before_scale(text: str) -> tuple[float | None, str]:
    """
    >>> magnitude_before_scale("4.0(Ms)"), magnitude_before_scale("6.5")
    ((4.0, 'Ms'), (6.5, 'M'))
    """
    found = re.findall(r"(\d(?:\.\d+)?)[ (]*([A-Za-z]*)", text)
    spelt = " ".join(f"{scale or 'M'}={value}" for value, scale in found)
    return preferred_magnitude(spelt)


def station_code(text: str) -> str:
    """One station is written both 1336 and 01336."""
    return text.lstrip("0") or text if text.isdecimal() else text


def position(line: str) -> Position:
    """In decimal degrees, or in degrees, minutes and seconds. Zeros stand for unknown.

    >>> position("36.5N-27.25E"), position("43 30 00S, 172 15 00W")
    ((36.5, 27.25), (-43.5, -172.25))
    """
    if match := _DECIMAL.search(line.upper()):
        sizes, letters = [float(match[1]), float(match[3])], match[2] + match[4]
    else:
        found = _SEXAGESIMAL.findall(line.upper())[:2]
        sizes = [float(d) + float(m) / 60 + float(s) / 3600 for d, m, s, _ in found]
        letters = "".join(each[3] for each in found)
    if not re.fullmatch("[NS][EW]", letters) or not any(sizes):
        return None, None
    return sizes[0] * (-1 if "S" in letters else 1), sizes[1] * (-1 if "W" in letters else 1)


def month_named(word: str) -> int:
    """Zero if the word is no month."""
    return next((n for n, own in enumerate(_MONTHS, 1) if re.match(own, word.lower())), 0)


def moment_s(text: str, zone_hours: float = 0) -> float | None:
    """Of a date with its year or its day first, and a time so many hours ahead of UTC.

    >>> moment_s("1970/01/01-08:00:05.5", 8), moment_s("02/01/1970 00:00:00")
    (5.5, 86400.0)
    """
    date = _YEAR_FIRST.match(text.strip()) or _DAY_FIRST.match(text.strip())
    clock = date and _CLOCK.search(text.strip(), date.end())
    if not date or not clock:
        return None
    parts = date.groups()[:: 1 if len(date[1]) == 4 else -1]
    local_s = epoch_s(*map(float, (*parts, *clock.groups("0"))))
    return None if local_s is None else local_s - 3600 * zone_hours
