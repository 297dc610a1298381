"""PEER AT2, in its three header styles and as people edit it."""

import re
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.export_marks import with_marks
from pipeline.formats.header_peak import StatedPeak, check_peak, peak_after
from pipeline.formats.numbers import (
    NUMBER,
    check_count,
    check_last_number,
    free_numbers,
    number_after,
)
from pipeline.formats.plugin import HEAD_CHARACTERS, make_trace, obspy_hooks
from pipeline.formats.wording import single_spaced
from pipeline.labels import direction, is_direction
from pipeline.records import Event, Header, Site
from pipeline.units import G_M_S2, FloatArray, find_unit_m_s2, unit_m_s2

# The count line gives the count and the step, after their names or before them.
_NAMES_FIRST = re.compile(rf"NPTS\s*[=:]\s*(\d+)[\s,;]*DT\s*[=:]\s*({NUMBER})", re.IGNORECASE)
_NUMBERS_FIRST = re.compile(rf"^[ \t]*(\d+)[ \t,]+({NUMBER})[ \t]+NPTS[\s,]*DT", re.I | re.M)
_DATE = re.compile(r"\d{1,4}/ ?\d\d?/ ?\d{1,4}|\b(19|20)\d\d +\d\d? +\d\d?\b|\b\d{4}-\d\d-\d\d\b")
_CLOCK = re.compile(r"\d\d?:?\d\d(:\d\d)?")
_FIVE_PAIRS = re.compile(rf"\s*(?:{NUMBER}[ \t,;]+{NUMBER}[ \t]*\n\s*){{5}}")
# How PEER's file names end: an azimuth, a SEED code, or a word after a hyphen.
_NAMED_DIRECTION = re.compile(r"(?:-+(\w{1,3})|(\d{3}|DWN|[HB][NLH][ENZ12]))$", re.IGNORECASE)
_SEQUENCE_NUMBER = re.compile(r"RSN_?\d+", re.IGNORECASE)
_TRAILING_WORDS = re.compile(r"[*#]|[A-Za-z]{3}")
# Ways of stating a unit, the surest first: "IN UNITS OF G"; "in g" or "(g)".
_UNIT_WORDINGS = (r"\bunits?\b(?: +(?:of|are|is|in))?[ :=]*(\S+)", r"(?:\bin +|\()([\w/^]+)")
# The peak of the samples, and not the one that they had before scaling or are meant to have.
_PEAK_LABEL = r"(?:^|[\n,;(]|[\d ] |SEC ) *(?:PGA|(?:peak|max\.?) acc\w*\.?) *[=:]"
_STEP_TOLERANCE = 0.1
_MOST_VALUES_PER_LINE = 8


class _Identity(NamedTuple):
    event: str
    station: str
    label: str


def _count_line(head: str) -> re.Match[str] | None:
    """The match of the count line, whose groups are the count and the step in seconds."""
    return _NAMES_FIRST.search(head) or _NUMBERS_FIRST.search(head)


def quantity(head: str) -> str:
    """What a PEER file holds: "acceleration", "velocity" or "displacement"; else empty."""
    count_line = _count_line(head)
    if not count_line:
        return ""
    title = head[: count_line.start()]
    integral = re.search(r"^\s*(velocity|displacement)\b", title, re.IGNORECASE | re.MULTILINE)
    if integral:
        return integral[1].lower()
    return "acceleration"


def _holds_times(body: str, dt_s: float) -> bool:
    """Whether times stand beside the values, which makes it plain columns under a title."""
    pairs = _FIVE_PAIRS.match(body)
    if not pairs:
        return False
    times_s = [float(time) for time in re.findall(NUMBER, pairs[0])[::2]]
    steps_s = [later - earlier for earlier, later in pairwise(times_s)]
    return all(abs(step_s - dt_s) < _STEP_TOLERANCE * step_s for step_s in steps_s)


def recognise(head: str) -> bool:
    head = head[:HEAD_CHARACTERS]
    count_line = _count_line(head)
    if not count_line or quantity(head) != "acceleration":
        return False
    body = head[count_line.end() :].partition("\n")[2]
    next_line = body.lstrip().partition("\n")[0]
    title_goes_on = re.search("[A-Za-z]{4}", next_line) and not re.search(r"\d", next_line)
    if title_goes_on:
        return False
    return not _holds_times(body, dt_s=float(count_line[2]))


def _unit_m_s2(title: str, units: str | None) -> float:
    """The size of the unit that the title states, or else of the user's `units`."""
    for wording in _UNIT_WORDINGS:
        for spelling in re.findall(wording, title, re.IGNORECASE):
            scale_m_s2 = find_unit_m_s2(spelling)
            if scale_m_s2:
                return scale_m_s2
    wrong_unit = re.search(r"\bunits? +of +(\S+)", title, re.IGNORECASE)
    if wrong_unit:
        raise InputError(f"it is in units of {wrong_unit[1][:20]}, which is no acceleration")
    if units:
        return unit_m_s2(units)
    raise InputError("no unit of acceleration is stated above its NPTS line; give --units")


def _title_parts(line: str) -> list[str]:
    """A title's fields, without the agency that may follow them in brackets."""
    without_agency = re.sub(r"\([^()]*\)?[\s,]*$", "", line).rstrip(", \t")
    parts = [single_spaced(part) for part in without_agency.split(",")]
    if len(parts) > 3 and not is_direction(parts[-1]) and is_direction(parts[-2]):
        return parts[:-1]
    return parts


def _station_index(parts: list[str]) -> int | None:
    """Which of a title's fields begins the station's name, after the date; None without a date."""
    last_possible = len(parts) - 2  # the component comes after it
    for index, part in enumerate(parts[:-2]):
        if _DATE.search(part):
            if _CLOCK.fullmatch(parts[index + 1]):
                return min(index + 2, last_possible)
            return index + 1
    return None


def _identity_in_title(parts: list[str], station_index: int, stem: str) -> _Identity:
    return _Identity(
        event=" ".join(parts[:station_index]),
        station=", ".join(parts[station_index:-1]) or stem,
        label=parts[-1].upper(),
    )


def _identity_in_name(stem: str) -> _Identity:
    """A name's ending is believed if it means the vertical, or if the name is PEER's."""
    ending = _NAMED_DIRECTION.search(stem)
    if ending:
        label = (ending[1] or ending[2]).upper()
        vertical, _ = direction(label)
        is_peer_name = _SEQUENCE_NUMBER.match(stem) and is_direction(label)
        if vertical or is_peer_name:
            return _Identity(event="", station=stem[: ending.start()] or stem, label=label)
    return _Identity(event="", station=stem, label="unknown")


def _identity(lines: list[str], stem: str) -> _Identity:
    """The event, station and component of the title line; failing that, of the file's name."""
    titles = [_title_parts(line) for line in lines]
    for parts in titles:
        station_index = _station_index(parts)
        if station_index is not None:
            return _identity_in_title(parts, station_index, stem)
    for parts in titles:
        if len(parts) >= 3 and is_direction(parts[-1]):
            return _identity_in_title(parts, 1, stem)
    return _identity_in_name(stem)


def _describe(title: str, filter_text: str, name: str) -> Header:
    stem = PurePath(name).stem
    identity = _identity(title.split("\n"), stem)
    sequence_number = _SEQUENCE_NUMBER.match(stem)
    vertical, azimuth_deg = direction(identity.label)
    header = Header(
        format="PEER AT2",
        site=Site(identity.station),
        label=identity.label,
        correction="agency",
        event=Event(identity.event),
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        recording=identity.event,
        record_id=sequence_number[0].upper() if sequence_number else "",
        low_hz=number_after(r"\bHP *=", title) or number_after(r"-\d+ +POLE +@", filter_text),
        high_hz=number_after(r"\bLP *=", title),
    )
    return with_marks(header, title)


def _samples(body: str, count: int) -> FloatArray:
    """The first `count` numbers, without any remark that was typed below them."""
    tail_start = max(0, len(body) - HEAD_CHARACTERS)
    remark = _TRAILING_WORDS.search(body, tail_start)
    if remark and remark[0].lower() not in ("nan", "inf"):
        body = body[: remark.start()]
    check_last_number(body)
    values = free_numbers(body, most=limits.CHANNEL_SAMPLES)
    # The last line may be filled up past NPTS, and zeros may follow. Any more than that means that
    # the header does not belong to these values.
    surplus = values[count:]
    has_too_many = len(surplus) >= _MOST_VALUES_PER_LINE and surplus.any()
    if len(values) < count or has_too_many:
        check_count(len(values), count)
    return values[:count]


def _peak(title: str, scale_m_s2: float) -> StatedPeak | None:
    """The peak that some titles give. Without a unit, it is taken to be in g if the samples are."""
    usual_unit = "g" if scale_m_s2 == G_M_S2 else ""
    return peak_after(_PEAK_LABEL, title, usual_unit)


def parse(text: str, name: str, headonly: bool, units: str | None = None) -> list[Trace]:
    """The file's one trace. `units` is used only if the title states no unit."""
    count_line = _count_line(text[:HEAD_CHARACTERS])
    if not count_line:
        raise InputError("it has no NPTS line")
    count = int(count_line[1])
    dt_s = float(count_line[2])
    limits.check_samples(count)
    title = text[: count_line.start()]
    after_step, _, body = text[count_line.end() :].partition("\n")
    if re.match(r",\d", after_step):
        raise InputError("its time step has a decimal comma; save it with decimal points")
    header = _describe(title, after_step, name)
    scale_m_s2 = _unit_m_s2(f"{title} {after_step}", units)
    if headonly:
        return [make_trace(header, dt_s, count, None)]
    trace = make_trace(header, dt_s, count, scale_m_s2 * _samples(body, count))
    return [check_peak(trace, _peak(f"{title} {after_step}", scale_m_s2))]


is_format, read_format = obspy_hooks(recognise, parse)
