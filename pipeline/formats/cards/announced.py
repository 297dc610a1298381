"""Series that a line announces, with their count, step and unit, as CSMIP and USC write them."""

import re
from dataclasses import replace
from typing import NamedTuple

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards.csmip_header import low_corner_hz
from pipeline.formats.cards.deck import keep_integrals, series, stated_unit_m_s2
from pipeline.formats.header_peak import check_peak, peak_after
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import GAL_M_S2, make_trace
from pipeline.records import Header
from pipeline.units import FloatArray

ANNOUNCEMENT = re.compile(r"\s*(\d+) +(?:points of (\w+) data|accelerogram points)", re.IGNORECASE)
_FORTRAN_FORMAT = re.compile(r"\(\d+f(?P<width>[1-9]\d?)\.\d\)", re.IGNORECASE)
_UNIT_AFTER_STEP = re.compile(r"\bunits?\b|sec\W+in\b", re.IGNORECASE)
_NO_UNIT_NOTE = "its header states no unit or peak; taken in cm/s2, as Volume II is"
_CM_M = 0.01

# The lines of a V2 block, counted from 0.
_V2_FILTER_LINE = 14
_V2_PEAK_LINE = 17
_V2_INITIAL_STATE_LINE = 20
_V2_ACCELERATION_LINE = 45
V2_LEAST_LINES = _V2_ACCELERATION_LINE + 2
_V2_WIDTH = 10
_MOST_ADDED_LINES = 5


class Layout(NamedTuple):
    """How a series is written."""

    sample_count: int
    dt_s: float
    width: int  # of a field, in characters


def layout(line: str, usual_width: int) -> Layout:
    """What the first line of a series announces. Older files state no width."""
    announcement = ANNOUNCEMENT.match(line)
    rate_hz = number_after(r"points at", line)
    dt_s = number_after(r"spaced at", line)
    if rate_hz:
        dt_s = 1 / rate_hz
    if not announcement or dt_s is None:
        raise InputError("the line that announces its samples is missing or damaged")
    count = int(announcement[1])
    limits.check_samples(count)
    fortran_format = _FORTRAN_FORMAT.search(line)
    if fortran_format:
        return Layout(count, dt_s, int(fortran_format["width"]))
    return Layout(count, dt_s, usual_width)


def _next_announcement(lines: list[str], start: int) -> int:
    """The index of the first line from `start` on that speaks of points, or else the end."""
    for index in range(start, len(lines)):
        if "oints" in lines[index] or "OINTS" in lines[index]:
            return index
    return len(lines)


def announced_series(lines: list[str], start: int, usual_width: int) -> tuple[FloatArray, int]:
    """The series that is announced in line `start`, and the index of the line after it."""
    if start >= len(lines):
        raise InputError("it ends before its series do; download it again")
    announced = layout(lines[start], usual_width)
    end = _next_announcement(lines, start + 1)
    return series(lines[start + 1 : end], announced.width, announced.sample_count), end


def _corrected_header(header: Header, lines: list[str]) -> Header:
    filter_line = lines[_V2_FILTER_LINE]
    state_line = lines[_V2_INITIAL_STATE_LINE]
    velocity_cm_s = number_after(r"initial vel\w*\.? *=", state_line) or 0
    displacement_cm = number_after(r"initial disp\w*\.? *=", state_line) or 0
    return replace(
        header,
        correction="agency",
        low_hz=low_corner_hz(filter_line),
        high_hz=number_after(r"\d +and", filter_line),
        sensor_hz=None,  # the agency has divided the sensor's response out
        initial_velocity_m_s=_CM_M * velocity_cm_s,
        initial_displacement_m=_CM_M * displacement_cm,
    )


def _acceleration_line(lines: list[str]) -> int:
    """Where the first series is announced. Copies may have lost or gained a blank line."""
    for index, line in enumerate(lines[: _V2_ACCELERATION_LINE + _MOST_ADDED_LINES + 1]):
        if index > _V2_INITIAL_STATE_LINE and ANNOUNCEMENT.match(line):
            return index
    return _V2_ACCELERATION_LINE


def volume_two(lines: list[str], header: Header, headonly: bool, is_terse: bool = False) -> Trace:
    """A corrected block: its filter, its initial state, and its three series in cm and s.

    A dialect that `is_terse` may leave out the series' unit, and the velocity and displacement.
    """
    if len(lines) < V2_LEAST_LINES:
        raise InputError("it ends before its samples begin; download it again")
    header = _corrected_header(header, lines)
    acceleration_line = _acceleration_line(lines)
    announcement = lines[acceleration_line]
    count, dt_s, _ = layout(announcement, _V2_WIDTH)
    if headonly:
        return make_trace(header, dt_s, count, None)
    peak = peak_after(r"peak +acc\w*\.? *=", lines[_V2_PEAK_LINE], "cm/s2")
    if is_terse and not _UNIT_AFTER_STEP.search(announcement):
        unit_m_s2 = GAL_M_S2
        if not peak:
            header = replace(header, notes=(*header.notes, _NO_UNIT_NOTE))
    else:
        unit_m_s2 = stated_unit_m_s2(announcement)
    acceleration, velocity_line = announced_series(lines, acceleration_line, _V2_WIDTH)
    trace = check_peak(make_trace(header, dt_s, count, acceleration * unit_m_s2), peak)
    if is_terse and velocity_line == len(lines):
        return trace
    velocity_cm_s, displacement_line = announced_series(lines, velocity_line, _V2_WIDTH)
    displacement_cm, _ = announced_series(lines, displacement_line, _V2_WIDTH)
    keep_integrals(trace, _CM_M * velocity_cm_s, _CM_M * displacement_cm)
    return trace
