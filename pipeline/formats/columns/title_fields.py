"""A title's labelled values, such as `Station : ABC`: whose record it is, and of what."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pipeline.formats.columns.words import folded
from pipeline.formats.numbers import NUMBER
from pipeline.formats.plugin import epoch_s, time_id
from pipeline.labels import is_direction
from pipeline.records import Event, Site

_STATION = r"station|estacion|stazione|istasyon|site"
_EARTHQUAKE = r"evento?|earthquake|sismo"
_LATITUDE = r"lat\.?|latitude?|纬度"
_LONGITUDE = r"long?\.?|longitude?|经度"
# Each field's labels, in lower case and without accents. A label that may be the station's or the
# earthquake's, such as "latitud", is looked up with its owner's name before it.
_LABELS = {
    "station": rf"({_STATION})( ?(code|name|id|no\.?))?( / name)?",
    "station_code": r"station codigo|(codigo|clave) de (la )?estacion|(测站|台站|測站)(代码|编号)?",
    "station_name": r"station nombre|nombre de (la )?estacion|台站名称?",
    "station_latitude": rf"({_STATION}) ({_LATITUDE})",
    "station_longitude": rf"({_STATION}) ({_LONGITUDE})",
    "network": r"network( code)?|red",
    "components": r"componente?s?|orientation|direction|channels?|canal|comp\.?"
    r"|orientacion|direccion|分量|方向",
    "event": rf"({_EARTHQUAKE})( (name|id|date( & time)?))?|origin time",
    "event_date": r"(tiempo|fecha) de origen|event fecha( local| utc)?|fecha del sismo|(发震)?时间",
    "event_time": r"hora de origen|event hora( local| utc)?",
    "event_latitude": rf"({_EARTHQUAKE}|epicent\w+) ({_LATITUDE})",
    "event_longitude": rf"({_EARTHQUAKE}|epicent\w+) ({_LONGITUDE})",
    "depth": rf"({_EARTHQUAKE}|focal) (depth|profundidad)( \(km\))?|震源深度",
    "magnitude": rf"(({_EARTHQUAKE}) )?magnitud[eo]?|震级 ?m?[lsw]?",
    "start": r"(datetime|time) of first sample|start ?time|hora del registro.*|date"
    r"|tiempo de inicio",
    "corners": r"(filter )?(cut-?off|corner) frequenc\w+( \(hz\))?|high-?pass( \(hz\))?",
}
_PATTERNS = {name: re.compile(labels) for name, labels in _LABELS.items()}
# A line without a value that names the owner of the lines below it: "2. SISMO".
_SECTIONS = {
    "station": re.compile(r"\b(station|estacion)\b"),
    "event": re.compile(rf"\b({_EARTHQUAKE})\b"),
}
_MOST_SECTION_WORDS = 6

_LABELLED = re.compile(r"[#%!$*\s\"]*([^:=,;\t]{2,40}?)\s*[:=,;\t][\s,;\"]*(.*)")
# Where another label begins inside a line: one word before a colon.
_LATER_LABEL = re.compile(r"(?<=[\s,])([^\W\d]{2,20}\.?) ?[:=]")
_COORDINATE = re.compile(r"([-+]?\d{1,3}(?:\.\d+)?) ?[°º]? ?([NSEWO]?)")
_DEPTH_KM = re.compile(r"(\d{1,3}(?:\.\d+)?) ?(km|公里)?", re.IGNORECASE)
_MAGNITUDE = re.compile(r"(M[A-Za-z]?)?[ =]*(\d(?:\.\d+)?)(?![\d.])[ (]*(M[A-Za-z]?\b)?")
_UTC_TIME = re.compile(r"(\d{4})\D(\d\d?)\D(\d\d?)[T ](\d\d?):(\d\d)[:.\d]* ?(?:Z|UTC)")
_DATE = re.compile(r"\d{1,4}[-/.年]\d\d?[-/.月]\d{1,4}日?(?:[T ]\d\d?:\d\d(?::\d\d)?)?")
_HIGHEST_LOW_CORNER_HZ = 5  # a higher corner is not taken for the high-pass filter's


@dataclass(frozen=True)
class Fields:
    site: Site  # its station is empty if the title names none
    event: Event
    names_the_record: bool  # a line is labelled as the station or the earthquake, and gives the id
    components: list[str]
    start: str
    low_hz: float | None


def _field_named(label: str) -> str:
    words = " ".join(folded(label).replace("_", " ").split())
    for name, pattern in _PATTERNS.items():
        if pattern.fullmatch(words):
            return name
    return ""


def _labelled_values(line: str) -> Iterator[tuple[str, str]]:
    """The labels and values of a line, which may hold several: `Station: ABC  Channel: HNE`."""
    line = line.replace("\uff1a", ":")
    starts = [0]
    for label in _LATER_LABEL.finditer(line):
        is_known = _field_named(label[1]) or _field_named(f"station {label[1]}")
        ends_a_longer_label = not re.search(r"[:=,;\t]|\w  ", line[: label.start()])
        if is_known and not ends_a_longer_label:
            starts.append(label.start())
    for start, end in pairwise([*starts, len(line)]):
        match = _LABELLED.fullmatch(line[start:end])
        if match and match[2].strip(' \t,;"'):
            yield match[1], " ".join(match[2].strip(' \t,;"').split())


def _section(line: str) -> str:
    """Whose lines follow a line without a value: "station", "event", or empty for neither's."""
    owners = [owner for owner, words in _SECTIONS.items() if words.search(folded(line))]
    if len(owners) == 1 and len(line.split()) <= _MOST_SECTION_WORDS:
        return owners[0]
    return ""


def _values(lines: list[str]) -> dict[str, str]:
    """The first value of each field. A section, or else the field just before, is the owner."""
    values: dict[str, str] = {}
    section = ""
    owner = ""
    for line in lines:
        labelled = list(_labelled_values(line))
        if not labelled and re.search(r"\w", line) and ":" not in line:
            section = _section(line)
            owner = section
        for label, value in labelled:
            name = _field_named(label) or _field_named(f"{owner} {label}")
            values.setdefault(name, value)
            if name != "components":
                owner = section or name.partition("_")[0]
    return values


def _components(field: str) -> list[str]:
    """The directions in a field, if it holds nothing else."""
    words = re.split(r"[\s,;]+", field.upper())
    if all(map(is_direction, words)):
        return words
    return []


def _low_corner_hz(field: str) -> float | None:
    number = re.match(NUMBER, field.replace(",", "."))
    if number and 0 < float(number[0]) < _HIGHEST_LOW_CORNER_HZ:
        return float(number[0])
    return None


def _degrees(field: str, most_deg: float) -> float | None:
    match = _COORDINATE.fullmatch(field.replace(",", "."))
    if not match or abs(float(match[1])) > most_deg:
        return None
    if match[2] in ("S", "W", "O"):
        return -abs(float(match[1]))
    return float(match[1])


def _position(values: dict[str, str], owner: str) -> tuple[float | None, float | None]:
    latitude = _degrees(values.get(f"{owner}_latitude", ""), 90)
    longitude = _degrees(values.get(f"{owner}_longitude", ""), 180)
    if latitude is None or longitude is None:
        return None, None
    return latitude, longitude


def _date_as_id(values: dict[str, str]) -> str:
    """The origin time. One that is not said to be UTC stays as it is written."""
    written = f"{values.get('event_date', '')} {values.get('event_time', '')}"
    in_utc = _UTC_TIME.match(written)
    if in_utc:
        return time_id(epoch_s(*map(int, in_utc.groups())))
    date = _DATE.match(written)
    return date[0] if date else ""


def _event(values: dict[str, str]) -> Event:
    latitude, longitude = _position(values, "event")
    depth = _DEPTH_KM.fullmatch(values.get("depth", "").replace(",", "."))
    depth_km = float(depth[1]) if depth else None
    event_id = values.get("event") or _date_as_id(values)
    magnitude = _MAGNITUDE.match(values.get("magnitude", "").replace(",", "."))
    if not magnitude or not float(magnitude[2]):
        return Event(event_id, latitude, longitude, depth_km)
    scale = magnitude[1] or magnitude[3] or ""
    if scale == "M":
        scale = ""
    return Event(event_id, latitude, longitude, depth_km, float(magnitude[2]), scale)


def read_fields(lines: list[str]) -> Fields:
    values = _values(lines)
    station, _, name = values.get("station", "").partition(" / ")
    latitude, longitude = _position(values, "station")
    site = Site(
        station or values.get("station_code", ""),
        name or values.get("station_name", ""),
        latitude,
        longitude,
        network=values.get("network", "").partition(" ")[0],
    )
    return Fields(
        site=site,
        event=_event(values),
        names_the_record="station" in values or "event" in values,
        components=_components(values.get("components", "")),
        start=values.get("start", ""),
        low_hz=_low_corner_hz(values.get("corners", "")),
    )
