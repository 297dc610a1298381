"""The USGS's SMC: one channel a file, in cm/s²."""

import re
from dataclasses import replace
from enum import IntEnum

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.deck import Slots
from pipeline.formats.header_peak import StatedPeak, check_peak, peak_after, stated_peak
from pipeline.formats.numbers import check_count
from pipeline.formats.plugin import GAL_M_S2, epoch_s, make_trace, obspy_hooks, time_id
from pipeline.formats.wording import (
    DAY_S,
    Magnitude,
    Position,
    is_borehole,
    make_event,
    single_spaced,
    text_after,
)
from pipeline.labels import direction
from pipeline.records import Event, Fault, Header, Site
from pipeline.units import FloatArray


class _Line(IntEnum):
    """The file's lines, counted from 0."""

    TITLE = 0
    STATION_CODE = 2
    EVENT = 3
    STATION_AND_COMPONENT = 5
    PEAK = 6
    RECORDER_AND_SOURCE = 7
    INTEGERS = 11
    REALS = 17
    COMMENTS = 27


class _Integer(IntEnum):
    """The slots of the integer header, numbered from 1 as in the USGS's notes."""

    START_YEAR = 2
    START_DAY_OF_YEAR = 3
    START_HOUR = 4
    START_MINUTE = 5
    START_SECOND = 6
    START_MILLISECOND = 7
    CHANNEL_NUMBER = 9
    DEGREES_FROM_UP = 13
    AZIMUTH_DEG = 14
    COMMENT_LINES = 16
    VALUE_COUNT = 17
    PROBLEM_FLAG = 18
    STRUCTURE_TYPE = 19
    FLOOR = 25
    PLACE_ON_BRIDGE = 27  # zero in the free field
    PLACE_ON_DAM = 28  # zero in the free field
    STATION_NUMBER = 30


class _Real(IntEnum):
    """The slots of the real header, numbered from 1."""

    RATE_HZ = 2
    EVENT_LATITUDE = 3
    EVENT_LONGITUDE = 4
    DEPTH_KM = 5
    MOMENT_MAGNITUDE = 6
    SURFACE_WAVE_MAGNITUDE = 7
    LOCAL_MAGNITUDE = 8
    OTHER_MAGNITUDE = 9
    STATION_LATITUDE = 11
    STATION_LONGITUDE = 12
    LOW_PASS_HZ = 20
    SENSOR_HZ = 22
    SENSOR_DAMPING = 23
    HIGHEST_GAL = 30
    LOWEST_GAL = 32
    HIGH_PASS_HZ = 33


class _Structure(IntEnum):
    BUILDING = 1
    BRIDGE = 2
    DAM = 3


_TITLE = r"[12] +(?:un)?corrected accelerogram"
_OTHER_TITLE = re.compile(r"[3-6] +(velocity|displacement|response spectra|fourier amp)", re.I)
_COMPONENT_LABEL = r"(?i)component *="
_INTEGER_COUNT = 48
_REAL_COUNT = 50
_WIDTH = 10  # of an integer, and of a sample
_REAL_WIDTH = 15
_UNKNOWN_INTEGER = -32768
_UNKNOWN_REALS_FROM = 1e37
_STALE_VALUES = 8  # some files end in a line that is left over from a longer one
_NEARBY_DEG = 15  # a station is within so many degrees of longitude of its earthquake
_SCALES_BEST_FIRST = {
    _Real.MOMENT_MAGNITUDE: "Mw",
    _Real.SURFACE_WAVE_MAGNITUDE: "Ms",
    _Real.LOCAL_MAGNITUDE: "ML",
    _Real.OTHER_MAGNITUDE: "M",
}
_FILM_RECORDERS = re.compile(r"SMA|CRA|RFT|AR-?240|C&GS", re.IGNORECASE)
_DOUBT = Fault("agency-doubt", "doubtful", "its header marks it as having a problem")


def recognise(head: str) -> bool:
    return bool(re.match(_TITLE, head, re.IGNORECASE))


def other_quantity(head: str) -> str:
    """What an SMC file holds if that is not acceleration; else empty."""
    title = _OTHER_TITLE.match(head)
    if not title:
        return ""
    return title[1].lower()


def _start_s(integers: Slots) -> float | None:
    year = integers.get(_Integer.START_YEAR, -1)
    day_of_year = integers.get(_Integer.START_DAY_OF_YEAR, -1)
    hour = integers.get(_Integer.START_HOUR, -1)
    minute = integers.get(_Integer.START_MINUTE, -1)
    second = integers.get(_Integer.START_SECOND, 0)
    millisecond = integers.get(_Integer.START_MILLISECOND, 0)
    on_first_day_s = epoch_s(year, 1, 1, hour, minute, second + millisecond / 1000)
    if on_first_day_s is None or not year or day_of_year < 1:
        return None
    return on_first_day_s + DAY_S * (day_of_year - 1)


def _positions(reals: Slots) -> tuple[Position, Position]:
    """The epicentre and the station. Some files give one western longitude as positive."""
    event_deg = reals.get(_Real.EVENT_LONGITUDE)
    station_deg = reals.get(_Real.STATION_LONGITUDE)
    if event_deg and station_deg:
        are_mirrored = abs(event_deg + station_deg) < _NEARBY_DEG
        is_far_from_greenwich = abs(event_deg) > _NEARBY_DEG
        if are_mirrored and is_far_from_greenwich:
            event_deg = -abs(event_deg)
            station_deg = -abs(station_deg)
    epicentre = Position(reals.get(_Real.EVENT_LATITUDE), event_deg)
    station = Position(reals.get(_Real.STATION_LATITUDE), station_deg)
    return epicentre, station


def _magnitude(reals: Slots) -> Magnitude:
    for slot, scale in _SCALES_BEST_FIRST.items():
        if reals.get(slot):
            return Magnitude(reals[slot], scale)
    return Magnitude()


def _event(line: str, reals: Slots) -> Event:
    origin = re.match(r"\s*(\d{4}) +(\d\d?) +(\d\d?) +(\d?\d):?(\d\d)\b", line)
    origin_s = None
    if origin:
        origin_s = epoch_s(*map(float, origin.groups()))
    event_id = time_id(origin_s) or single_spaced(line.strip("* "))
    epicentre, _ = _positions(reals)
    return make_event(event_id, epicentre, reals.get(_Real.DEPTH_KM), _magnitude(reals))


def _is_in_structure(integers: Slots) -> bool:
    structure = integers.get(_Integer.STRUCTURE_TYPE)
    if structure == _Structure.BRIDGE:
        return bool(integers.get(_Integer.PLACE_ON_BRIDGE))
    if structure == _Structure.DAM:
        return bool(integers.get(_Integer.PLACE_ON_DAM))
    return bool(structure)


def _location(station_name: str, comments: str, integers: Slots) -> str:
    """The sensor's place: a comment's label for it, or else the end of the station's name."""
    location_label = re.search(r"<loclbl=([^>]*)>", comments)
    if location_label:
        return location_label[1].strip()
    if not _is_in_structure(integers):
        return ""
    location = station_name.rpartition(",")[2].strip()
    is_building = integers.get(_Integer.STRUCTURE_TYPE) == _Structure.BUILDING
    if is_building and _Integer.FLOOR in integers:
        return f"floor {integers[_Integer.FLOOR]:.0f} {location}"
    return location


def _placement(description: str, integers: Slots) -> str:
    if is_borehole(description):
        return "borehole"
    if _is_in_structure(integers):
        return "structural"
    return "surface"


def _site(lines: list[str], comments: str, integers: Slots, reals: Slots) -> Site:
    name_and_component = lines[_Line.STATION_AND_COMPONENT].partition("=")[2]
    name = re.split(_COMPONENT_LABEL, name_and_component)[0].strip()
    code = lines[_Line.STATION_CODE][:4].strip("* ")
    if integers.get(_Integer.STATION_NUMBER):
        code = f"{integers[_Integer.STATION_NUMBER]:.0f}"
    location = _location(name, comments, integers)
    _, station = _positions(reals)
    is_usgs_station = "USGS" in lines[_Line.RECORDER_AND_SOURCE].upper()
    return Site(
        station=code or name or "unknown",
        name=name,
        latitude=station.latitude,
        longitude=station.longitude,
        location=location,
        placement=_placement(f"{location} {name}", integers),
        network="NP" if is_usgs_station else "",
    )


def _orientation(line: str, integers: Slots) -> deck.Orientation:
    """A channel's direction, from the word that ends its station's line and from the integers."""
    label = ""
    words = text_after(_COMPONENT_LABEL, line).split()
    if words:
        label = words[0].upper()
    vertical, azimuth_deg = direction(label)
    if vertical or integers.get(_Integer.DEGREES_FROM_UP) in (0, 180):
        return deck.Orientation(label or "UP", vertical=True)
    azimuth_deg = integers.get(_Integer.AZIMUTH_DEG, azimuth_deg)
    if azimuth_deg is None:
        return deck.Orientation(label or "unknown")
    return deck.Orientation(label or f"{azimuth_deg:g}", azimuth_deg=azimuth_deg)


def _describe(lines: list[str], comments: str, integers: Slots, reals: Slots) -> Header:
    label, vertical, azimuth_deg = _orientation(lines[_Line.STATION_AND_COMPONENT], integers)
    event = _event(lines[_Line.EVENT], reals)
    header = Header(
        format="SMC V1",
        site=_site(lines, comments, integers, reals),
        label=label,
        correction="raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=f"{label} {integers.get(_Integer.CHANNEL_NUMBER, 0):g}",
        start_s=_start_s(integers),
        recording=event.id,
        film=bool(_FILM_RECORDERS.search(lines[_Line.RECORDER_AND_SOURCE])),
    )
    if integers.get(_Integer.PROBLEM_FLAG) == 1:
        header = replace(header, faults=(_DOUBT,))
    is_raw = lines[_Line.TITLE].startswith("1")
    if is_raw:
        return replace(
            header,
            sensor_hz=reals.get(_Real.SENSOR_HZ),
            sensor_damping=reals.get(_Real.SENSOR_DAMPING),
        )
    return replace(
        header,
        format="SMC V2",
        correction="agency",
        low_hz=reals.get(_Real.HIGH_PASS_HZ) or None,
        high_hz=reals.get(_Real.LOW_PASS_HZ) or None,
    )


def _numeric_header(lines: list[str]) -> tuple[Slots, Slots]:
    """The integers and the reals that are known."""
    integers = deck.card_numbers(lines[_Line.INTEGERS : _Line.REALS], _WIDTH)
    reals = deck.card_numbers(lines[_Line.REALS : _Line.COMMENTS], _REAL_WIDTH)
    if len(integers) != _INTEGER_COUNT or len(reals) != _REAL_COUNT:
        raise InputError("its 48 integers and 50 reals are not where SMC puts them")
    return (
        deck.known_slots(integers, lambda integer: integer != _UNKNOWN_INTEGER),
        deck.known_slots(reals, lambda real: abs(real) < _UNKNOWN_REALS_FROM),
    )


def _values(lines: list[str], count: float) -> FloatArray:
    values = deck.card_numbers(lines, _WIDTH)
    if not count <= len(values) <= count + _STALE_VALUES:
        check_count(len(values), count)
    return values[: int(count)]


def _peak(lines: list[str], reals: Slots) -> StatedPeak | None:
    """The larger of the two extremes among the reals; without both, the peak of the text."""
    if _Real.HIGHEST_GAL in reals and _Real.LOWEST_GAL in reals:
        larger_gal = max(abs(reals[_Real.HIGHEST_GAL]), abs(reals[_Real.LOWEST_GAL]))
        return stated_peak(str(larger_gal), "gal")
    return peak_after(r"\bpk(?: acc)? *=", lines[_Line.PEAK], "gal")


def _channel(lines: list[str], headonly: bool) -> Trace:
    integers, reals = _numeric_header(lines)
    samples_start = _Line.COMMENTS + int(integers.get(_Integer.COMMENT_LINES, 0))
    text_lines = [line.replace("\x00", " ") for line in lines[: _Line.INTEGERS]]
    comments = " ".join(lines[_Line.COMMENTS : samples_start])
    header = _describe(text_lines, comments, integers, reals)
    count = integers.get(_Integer.VALUE_COUNT, 0)
    rate_hz = reals.get(_Real.RATE_HZ)
    peak = _peak(text_lines, reals)
    if not rate_hz:  # times and accelerations stand in turn, and the count is of both
        limits.check_samples(count / 2)
        times_and_values = _values(lines[samples_start:], count)
        header = deck.with_paired_peak_checked(header, times_and_values, GAL_M_S2, peak)
        return deck.timed_trace(header, times_and_values, GAL_M_S2)
    limits.check_samples(count)
    if headonly:
        return make_trace(header, 1 / rate_hz, count, None)
    samples_m_s2 = GAL_M_S2 * _values(lines[samples_start:], count)
    return check_peak(make_trace(header, 1 / rate_hz, count, samples_m_s2), peak)


parse = deck.block_parser(_TITLE, _Line.COMMENTS + 1, _channel)
is_format, read_format = obspy_hooks(recognise, parse)
