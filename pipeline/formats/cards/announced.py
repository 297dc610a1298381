"""Series that a line announces, with their count, step and unit, as CSMIP and USC write them."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards.csmip_header import low_corner_hz
from pipeline.formats.cards.deck import keep_integrals, series, stated_unit_m_s2
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import make_trace
from pipeline.records import Header
from pipeline.units import FloatArray

ANNOUNCEMENT = re.compile(r"\s*(\d+) +(?:points of (\w+) data|accelerogram points)", re.IGNORECASE)
_V2_DATA_LINE, _V2_WIDTH = 45, 10


def layout(line: str, width: int) -> tuple[int, float, int]:
    """The count, step and field width that a series' first line announces."""
    match = ANNOUNCEMENT.match(line)
    rate_hz = number_after(r"points at", line)
    dt_s = 1 / rate_hz if rate_hz else number_after(r"spaced at", line)
    if not match or dt_s is None:
        raise InputError("the line that announces its samples is missing or damaged")
    limits.check_samples(int(match[1]))
    stated = re.search(r"\(\d+f([1-9]\d?)\.\d\)", line, re.IGNORECASE)
    return int(match[1]), dt_s, int(stated[1]) if stated else width


def announced_series(lines: list[str], start: int, width: int) -> tuple[FloatArray, int]:
    """The series announced at `start`, and the line after it."""
    if start >= len(lines):
        raise InputError("it ends before its series do; download it again")
    count, _, width = layout(lines[start], width)
    end = start + 1
    while end < len(lines) and "oints" not in lines[end] and "OINTS" not in lines[end]:
        end += 1
    return series(lines[start + 1 : end], width, count), end


def volume_two(lines: list[str], header: Header, headonly: bool) -> Trace:
    """A corrected block: its filter, its initial state, and its three series in cm and s."""
    if len(lines) <= _V2_DATA_LINE + 1:
        raise InputError("it ends before its samples begin; download it again")
    header = replace(
        header,
        correction="agency",
        low_hz=low_corner_hz(lines[14]),
        high_hz=number_after(r"\d +and", lines[14]),
        sensor_hz=None,  # the agency has divided the sensor's response out
        initial_velocity_m_s=0.01 * (number_after(r"initial velocity *=", lines[20]) or 0),
        initial_displacement_m=0.01 * (number_after(r"initial displacement *=", lines[20]) or 0),
    )
    count, dt_s, _ = layout(lines[_V2_DATA_LINE], _V2_WIDTH)
    if headonly:
        return make_trace(header, dt_s, count, None)
    acceleration, position = announced_series(lines, _V2_DATA_LINE, _V2_WIDTH)
    velocity, position = announced_series(lines, position, _V2_WIDTH)
    displacement, _ = announced_series(lines, position, _V2_WIDTH)
    trace = make_trace(header, dt_s, count, acceleration * stated_unit_m_s2(lines[_V2_DATA_LINE]))
    keep_integrals(trace, 0.01 * velocity, 0.01 * displacement)
    return trace
