"""What the text, the integers and the reals of a COSMOS v1.20 header say of a channel."""

import re
from dataclasses import replace
from enum import IntEnum

from pipeline.errors import InputError
from pipeline.formats.cards.deck import Orientation, Slots
from pipeline.formats.header_peak import StatedPeak, peak_after, stated_peak
from pipeline.formats.plugin import epoch_s, time_id
from pipeline.formats.wording import (
    Position,
    make_event,
    placement,
    preferred_magnitude,
    single_spaced,
    station_code,
    text_after,
)
from pipeline.labels import direction, is_direction
from pipeline.records import Event, Header, Site
from pipeline.units import G_M_S2, unit_m_s2


class _Line(IntEnum):
    """The text lines, counted from 0."""

    TITLE = 0
    EVENT_NAME = 1
    HYPOCENTRE = 2
    ORIGIN = 3
    STATION = 4
    CHANNEL = 8
    PEAK = 10


class Integer(IntEnum):
    """The slots of the integer header, numbered from 1."""

    UNIT_CODE = 3
    STATION_NUMBER = 8
    STATION_TYPE = 19
    REFERENCE_AZIMUTH_DEG = 20  # the structure's north, where the next slot does not give it
    STRUCTURE_AZIMUTH_DEG = 21
    STATION_CHANNELS = 23
    START_YEAR = 40
    START_MONTH = 42
    START_DAY = 43
    START_HOUR = 44
    START_MINUTE = 45
    AZIMUTH_DEG = 54  # from true north; or a code for a direction
    RELATIVE_AZIMUTH_DEG = 55  # from the structure's north; or such a code


class Real(IntEnum):
    """The slots of the real header, numbered from 1."""

    STATION_LATITUDE = 1
    STATION_LONGITUDE = 2
    EVENT_LATITUDE = 10
    EVENT_LONGITUDE = 11
    DEPTH_KM = 12
    MICROVOLTS_PER_COUNT = 22
    START_SECOND = 30
    RECORDED_STEP_S = 34  # out of date once the series has been resampled
    SENSOR_HZ = 40
    SENSOR_DAMPING = 41
    VOLTS_PER_G = 42
    GAIN = 47
    HIGH_PASS_HZ = 54
    LOW_PASS_HZ = 57
    STEP_MS = 62
    PEAK = 64  # in the samples' unit


# The codes of the COSMOS format's tables: units, sensors' directions, and stations' types.
_UNITS: dict[float, str] = {2: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg", 12: "ug"}
_COUNTS = 50
_DIRECTIONS: dict[float | None, str] = {
    400: "UP",
    401: "DOWN",
    402: "VERT",
    500: "RADL",
    501: "TRAN",
    600: "LONG",
    601: "TANG",
    700: "H1",
    701: "H2",
}
_STATION_TYPES: dict[float | None, str] = {
    7: "seabed",
    **dict.fromkeys((9, 14), "borehole"),  # underground observatories and tunnels
    **dict.fromkeys((5, 10, 11, 12, 13, 15, 20), "structural"),
}

_STATION_LINE = re.compile(r"code: *(?P<network>\w*)-(?P<code>\S+) +\S* *(?P<name>.*)", re.I)
_CHANNEL_LINE = re.compile(r"\s*sta chan *(?P<number>\S*?) *: *(?P<direction>[^\s(]*)", re.I)
_SEED_COMMENT = re.compile(r"<SCNL>(?P<station>[^.\s]*)\.(?P<channel>\w*)\.\w*\.")


def _origin_s(line: str) -> float | None:
    """The origin time. Its date is year/month/day or month/day/year."""
    match = re.search(r"(\d{1,4})/ ?(\d\d?)/ ?(\d{1,4}),? +(\d\d?): ?(\d\d?)", line)
    if not match:
        return None
    *date, hour, minute = map(float, match.groups())
    if date[0] > 31:
        year, month, day = date
    else:
        month, day, year = date
    return epoch_s(year, month, day, hour, minute)


def _event(lines: list[str], reals: Slots) -> Event:
    return make_event(
        event_id=time_id(_origin_s(lines[_Line.ORIGIN])),
        epicentre=Position(reals.get(Real.EVENT_LATITUDE), reals.get(Real.EVENT_LONGITUDE)),
        depth_km=reals.get(Real.DEPTH_KM),
        magnitude=preferred_magnitude(lines[_Line.HYPOCENTRE]),
    )


def _start_s(integers: Slots, reals: Slots) -> float | None:
    return epoch_s(
        year=integers.get(Integer.START_YEAR, -1),
        month=integers.get(Integer.START_MONTH, -1),
        day=integers.get(Integer.START_DAY, -1),
        hour=integers.get(Integer.START_HOUR, -1),
        minute=integers.get(Integer.START_MINUTE, -1),
        second=reals.get(Real.START_SECOND, 0),
    )


def _named_site(station_line: str, comments: str, integers: Slots) -> Site:
    """The station by the code in its line, or else by its SEED code, or else by its number."""
    station = _STATION_LINE.search(station_line)
    if station:
        code = station_code(station["code"])
        return Site(code, station["name"].strip(), network=station["network"])
    seed_codes = _SEED_COMMENT.search(comments)
    if seed_codes:
        return Site(station_code(seed_codes["station"]))
    return Site(f"{integers.get(Integer.STATION_NUMBER, 0):.0f}")


def _site(lines: list[str], comments: str, integers: Slots, reals: Slots) -> Site:
    site = _named_site(lines[_Line.STATION], comments, integers)
    location = single_spaced(text_after("location *:", lines[_Line.CHANNEL]))
    station_channels = integers.get(Integer.STATION_CHANNELS)
    station_placement = _STATION_TYPES.get(integers.get(Integer.STATION_TYPE), "")
    return replace(
        site,
        latitude=reals.get(Real.STATION_LATITUDE),
        longitude=reals.get(Real.STATION_LONGITUDE),
        location=location,
        placement=placement(location, site.name, station_channels, station_placement),
    )


def _stated_label(channel_line: str, comments: str) -> str:
    """The direction in the channel's line; where that says nothing, the channel's SEED code."""
    label = ""
    channel = _CHANNEL_LINE.match(channel_line)
    if channel:
        label = channel["direction"].upper()
    seed_codes = _SEED_COMMENT.search(comments)
    if seed_codes and label in ("", "OTHER", "OTHR"):
        return seed_codes["channel"] or label
    return label


def _channel_number(channel_line: str) -> str:
    channel = _CHANNEL_LINE.match(channel_line)
    if channel and channel["number"].isdecimal():
        return channel["number"]
    return ""


def _coded_direction(integers: Slots) -> str:
    """The direction whose code stands in place of an azimuth, or empty."""
    for slot in (Integer.AZIMUTH_DEG, Integer.RELATIVE_AZIMUTH_DEG):
        if integers.get(slot) in _DIRECTIONS:
            return _DIRECTIONS[integers[slot]]
    return ""


def _azimuth_deg(integers: Slots) -> float | None:
    azimuth_deg = integers.get(Integer.AZIMUTH_DEG, 0)
    if 0 < azimuth_deg <= 360:
        return azimuth_deg % 360
    relative_deg = integers.get(Integer.RELATIVE_AZIMUTH_DEG, -1)
    if 0 <= relative_deg <= 360:
        reference_deg = integers.get(Integer.REFERENCE_AZIMUTH_DEG, 0)
        structure_north_deg = integers.get(Integer.STRUCTURE_AZIMUTH_DEG, reference_deg)
        return (relative_deg + structure_north_deg) % 360
    return None


def _orientation(label: str, integers: Slots) -> Orientation:
    """A channel's direction. The integers' azimuth is preferred to the label's."""
    is_vertical, label_azimuth_deg = direction(label)
    if is_vertical:
        return Orientation(label, vertical=True)
    coded_label = _coded_direction(integers)
    is_coded_vertical, _ = direction(coded_label)
    if is_coded_vertical:
        return Orientation(coded_label, vertical=True)
    azimuth_deg = _azimuth_deg(integers)
    if azimuth_deg is None:
        azimuth_deg = label_azimuth_deg
    if is_direction(label):
        return Orientation(label, azimuth_deg=azimuth_deg)
    if azimuth_deg is not None:
        return Orientation(f"{azimuth_deg:g}", azimuth_deg=azimuth_deg)
    return Orientation(coded_label or label or "unknown")


def describe(lines: list[str], comments: str, integers: Slots, reals: Slots) -> Header:
    """A channel's header, from the four sections that stand above its samples."""
    site = _site(lines, comments, integers, reals)
    channel_line = lines[_Line.CHANNEL]
    label, vertical, azimuth_deg = _orientation(_stated_label(channel_line, comments), integers)
    event = _event(lines, reals)
    header = Header(
        format="COSMOS V1c",
        site=site,
        label=label,
        correction="raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=_channel_number(channel_line),
        start_s=_start_s(integers, reals),
        recording=event.id or lines[_Line.EVENT_NAME].strip(),
        sensor_damping=reals.get(Real.SENSOR_DAMPING),
    )
    if lines[_Line.TITLE].lower().startswith("corrected"):
        return replace(
            header,
            format="COSMOS V2c",
            correction="agency",
            low_hz=reals.get(Real.HIGH_PASS_HZ),
            high_hz=reals.get(Real.LOW_PASS_HZ),
        )
    if integers.get(Integer.UNIT_CODE) == _COUNTS:
        header = replace(header, format="COSMOS V0c")
    return replace(header, sensor_hz=reals.get(Real.SENSOR_HZ))


def step_s(reals: Slots) -> float:
    """The series' time step; zero if the header gives none."""
    if Real.STEP_MS in reals:
        return reals[Real.STEP_MS] / 1000
    return reals.get(Real.RECORDED_STEP_S, 0)


def peak(lines: list[str], reals: Slots, unit_code: float | None) -> StatedPeak | None:
    """The peak of the text, which names its unit; or else that of the `reals`."""
    in_text = peak_after(r"\bmax *=", lines[_Line.PEAK])
    if in_text or Real.PEAK not in reals:
        return in_text
    unit = _UNITS.get(unit_code or _COUNTS, "counts")
    return stated_peak(str(reals[Real.PEAK]), unit, scale_m_s2(unit_code, reals))


def scale_m_s2(unit_code: float | None, reals: Slots) -> float:
    """The size of the unit that has this code. That of a count follows from the `reals`."""
    if unit_code in _UNITS:
        return unit_m_s2(_UNITS[unit_code])
    if unit_code != _COUNTS:
        raise InputError(f"its unit code, {unit_code}, is not that of an acceleration or of counts")
    microvolts_per_count = reals.get(Real.MICROVOLTS_PER_COUNT)
    volts_per_g = reals.get(Real.VOLTS_PER_G)
    gain = reals.get(Real.GAIN, 1)
    if not microvolts_per_count or not volts_per_g:
        raise InputError("it holds counts, and its header lacks the volts per count or per g")
    if gain == 0:
        raise InputError("it holds counts, and its header gives a gain of 0 (real 47)")
    return microvolts_per_count * 1e-6 / volts_per_g / gain * G_M_S2
