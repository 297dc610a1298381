"""COSMOS v1.20: V0c (counts), V1c (uncorrected) and V2c (corrected) accelerations."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.numbers import check_count, fixed_numbers, number, number_after
from pipeline.formats.plugin import each_channel, epoch_s, make_trace, obspy_hooks, time_id
from pipeline.formats.wording import placement, preferred_magnitude, station_code
from pipeline.labels import direction, is_direction
from pipeline.records import Event, Header, Site
from pipeline.units import G_M_S2, FloatArray, unit_m_s2

_TITLE = re.compile(r"(.{0,40})\(format v0?1\.\d+ with +(\d+) text lines", re.IGNORECASE)
_FORMAT = re.compile(r"format *= *\( *(\d*) *[ife](\d\d?)", re.IGNORECASE)
# The codes of the COSMOS format's tables: units, sensors' directions, and stations' types.
_UNITS: dict[Any, str] = {2: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg", 12: "ug"}
_COUNTS = 50
_DIRECTIONS: dict[Any, str] = {400: "UP", 401: "DOWN", 402: "VERT", 500: "RADL", 501: "TRAN"}
_DIRECTIONS |= {600: "LONG", 601: "TANG", 700: "H1", 701: "H2"}
_STATION_TYPES: dict[Any, str] = {
    7: "seabed",
    **dict.fromkeys((9, 14), "borehole"),  # underground observatories and tunnels
    **dict.fromkeys((5, 10, 11, 12, 13, 15, 20), "structural"),
}

Slots = dict[int, float]


def title(head: str) -> str:
    """What the first line says that the file holds; empty if it is not a COSMOS file."""
    match = _TITLE.match(head)
    return match[1].lower() if match else ""


def recognise(head: str) -> bool:
    return "acceleration" in title(head)


def _section(lines: list[str], start: int, skip: bool = False) -> tuple[FloatArray, int]:
    """The numbers that the line at `start` announces, and the line after them."""
    layout = _FORMAT.search(lines[start])
    if not layout:
        raise InputError(f"line {start + 1} should announce a COSMOS section and does not")
    count = int(lines[start].split()[0])
    limits.check_samples(count)
    end = start + 1 - (-count // int(layout[1] or 1))
    if skip:
        return np.empty(0), end
    values = fixed_numbers(lines[start + 1 : end], int(layout[2]))
    check_count(len(values), count)
    return values, end


def _known(values: FloatArray) -> Slots:
    """Header values by their 1-based slot, without the unknown ones."""
    return {slot: x for slot, x in enumerate(values.tolist(), 1) if number(str(x)) is not None}


def _origin_s(line: str) -> float | None:
    match = re.search(r"(\d{1,4})/ ?(\d\d?)/ ?(\d{1,4}),? +(\d\d?): ?(\d\d?)", line)
    if not match:
        return None
    first, second, third, hour, minute = map(float, match.groups())
    date = (first, second, third) if first > 31 else (third, first, second)
    return epoch_s(*date, hour, minute)


def _direction(label: str, seed_code: str, integers: Slots) -> tuple[str, bool, float | None]:
    """Integer 54 is the azimuth from north; 55 is that from the structure's north, 21 or 20."""
    if seed_code and label in ("", "OTHER", "OTHR"):
        label = seed_code
    coded = _DIRECTIONS.get(integers.get(54)) or _DIRECTIONS.get(integers.get(55))
    if direction(label)[0]:
        return label, True, None
    if coded and direction(coded)[0]:
        return coded, True, None
    azimuth_deg = direction(label)[1]
    if 0 < integers.get(54, 0) <= 360:
        azimuth_deg = integers[54] % 360
    elif 0 <= integers.get(55, -1) <= 360:
        azimuth_deg = (integers[55] + integers.get(21, integers.get(20, 0))) % 360
    if not is_direction(label):
        label = f"{azimuth_deg:g}" if azimuth_deg is not None else coded or label
    return label, False, azimuth_deg


def _describe(text: list[str], comments: str, integers: Slots, reals: Slots) -> Header:
    corrected = title(text[0]).startswith("corrected")
    code = re.search(r"code: *(\w*)-(\S+) +\S* *(.*)", text[4], re.IGNORECASE)
    seed = re.search(r"<SCNL>([^.\s]*)\.(\w*)\.\w*\.(\S*)", comments)
    station = code[2] if code else seed[1] if seed else f"{integers.get(8, 0):.0f}"
    name = code[3].strip() if code else ""
    channel = re.match(r"\s*sta chan *(\S*?) *: *([^\s(]*)", text[8], re.IGNORECASE)
    location = " ".join(re.split(r"(?i)location *:", text[8] + "location:")[1].split())
    where = placement(location, name, integers.get(23), _STATION_TYPES.get(integers.get(19), ""))
    site = Site(station_code(station), name, reals.get(1), reals.get(2), None, location, where)
    label, vertical, azimuth_deg = _direction(
        channel[2].upper() if channel else "", seed[2] if seed else "", integers
    )

    year, month, day, hour, minute = (integers.get(slot, -1) for slot in (40, 42, 43, 44, 45))
    event = Event(
        time_id(_origin_s(text[3])),
        reals.get(10),
        reals.get(11),
        reals.get(12),
        *preferred_magnitude(text[2]),
    )
    return Header(
        format=f"COSMOS V{2 if corrected else 0 if integers.get(3) == _COUNTS else 1}c",
        site=replace(site, network=code[1] if code else ""),
        label=label or "unknown",
        correction="agency" if corrected else "raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        number=channel[1] if channel and channel[1].isdecimal() else "",
        start_s=epoch_s(year, month, day, hour, minute, reals.get(30, 0)),
        recording=event.id or text[1].strip(),
        low_hz=reals.get(54) if corrected else None,
        high_hz=reals.get(57) if corrected else None,
        sensor_hz=None if corrected else reals.get(40),
        sensor_damping=reals.get(41),
    )


def _scale_m_s2(unit: float | None, reals: Slots) -> float:
    if unit in _UNITS:
        return unit_m_s2(_UNITS[unit])
    if unit != _COUNTS:
        raise InputError(f"its unit code, {unit}, is not that of an acceleration or of counts")
    if not reals.get(22) or not reals.get(42):
        raise InputError("it holds counts, and its header lacks the volts per count or per g")
    if reals.get(47) == 0:
        raise InputError("it holds counts, and its header gives a gain of 0 (real 47)")
    return reals[22] * 1e-6 / reals[42] / reals.get(47, 1) * G_M_S2


def _channel(block: list[str], headonly: bool) -> Trace:
    first = next((i for i, line in enumerate(block[:100]) if "integer-h" in line.lower()), 13)
    values, position = _section(block, first)
    integers = _known(values)
    values, position = _section(block, position)
    reals = _known(values)
    data_line = position + 1 + abs(int(block[position].split()[0]))
    header = _describe(block, "\n".join(block[position:data_line]), integers, reals)
    # Slot 34 is the step as recorded, which resampling outdates; slot 62 is the series' own.
    dt_s = reals[62] / 1000 if 62 in reals else reals.get(34, 0)
    count = int(block[data_line].split()[0])
    seconds = number_after("approx", block[data_line])
    if seconds and abs(count * dt_s - seconds) > 1.5 + 0.02 * seconds:
        raise InputError(f"{count} samples at {dt_s:g} s do not last its stated {seconds:g} s")
    unit = number_after(r"units *=[^(]{0,20}\(", block[data_line]) or integers.get(3)
    data = _section(block, data_line, skip=headonly)[0] * _scale_m_s2(unit, reals)
    return make_trace(header, dt_s, count, None if headonly else data)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    lines = text.split("\n")
    starts = [index for index, line in enumerate(lines) if len(line) > 30 and _TITLE.match(line)]
    limits.check_count(len(starts), limits.FILE_CHANNELS, "channels")
    blocks = [lines[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    # A V2c file may go on to the velocity and the displacement.
    accelerations = [block for block in blocks if recognise(block[0])]
    return each_channel(partial(_channel, headonly=headonly), accelerations)


is_format, read_format = obspy_hooks(recognise, parse)
