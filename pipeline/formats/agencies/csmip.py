"""CSMIP V1 (film, early digital and modern) and V2 (old and modern)."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.agencies.csmip_header import describe, low_corner_hz
from pipeline.formats.numbers import check_count, fixed_numbers, number_after
from pipeline.formats.plugin import each_channel, make_trace, obspy_hooks
from pipeline.records import Header, fingerprint
from pipeline.units import FloatArray, find_unit_m_s2

_TITLE = re.compile(r"(un)?corrected accelerogram", re.IGNORECASE)
_SERIES = re.compile(r"\s*(\d+) +(?:points of (\w+) data|accelerogram points)", re.IGNORECASE)
_FILM_STEP_S = 0.005
_V1_DATA_LINE, _V2_DATA_LINE = 27, 45


def recognise(head: str) -> bool:
    # Chile's RENADIC and New Zealand's GeoNet files begin with the same words.
    lower = head.lower()
    others = "renadic" in lower or re.search("gns|geological", lower.partition("\n")[0])
    usc = re.search(r"file +\d+ of uncorrected accelerogram data of volume i:", lower[:300])
    return bool(_TITLE.match(head)) and not (others or usc)


def _blocks(text: str) -> list[list[str]]:
    blocks: list[list[str]] = []
    for index, piece in enumerate(text.split("\n/&", limits.FILE_CHANNELS + 1)):
        piece = (piece.partition("\n")[2] if index else piece).lstrip("\x1a\x00 \n")
        if piece:
            blocks.append(piece.split("\n"))
    limits.check_count(len(blocks), limits.FILE_CHANNELS, "channels")
    return blocks


def _layout(line: str, width: int) -> tuple[int, float, int]:
    """The count, step and field width that a series' first line announces."""
    match = _SERIES.match(line)
    rate_hz = number_after(r"points at", line)
    dt_s = 1 / rate_hz if rate_hz else number_after(r"spaced at", line)
    if not match or dt_s is None:
        raise InputError("the line that announces its samples is missing or damaged")
    limits.check_samples(int(match[1]))
    stated = re.search(r"\(\d+f(\d\d?)\.\d\)", line, re.IGNORECASE)
    return int(match[1]), dt_s, int(stated[1]) if stated else width


def _series(lines: list[str], start: int, width: int) -> tuple[FloatArray, int]:
    """The series announced at `start`, and the line after it."""
    count, _, width = _layout(lines[start], width)
    end = start + 1
    while end < len(lines) and "oints" not in lines[end] and "OINTS" not in lines[end]:
        end += 1
    values = fixed_numbers(lines[start + 1 : end], width)
    check_count(len(values), count)
    return values, end


def _unit_m_s2(line: str) -> float:
    for match in re.finditer(r"(?:units:|units of|sec, in|sec and) +([^\s)]+)", line, re.I):
        if factor := find_unit_m_s2(match[1]):
            return factor
    raise InputError("its header does not state a unit of acceleration")


def _film(lines: list[str], header: Header, headonly: bool) -> Trace:
    """Digitised film: pairs of time and value at uneven steps, resampled to even ones."""
    if headonly:
        seconds = number_after(r"record length *=", lines[10]) or 0
        return make_trace(header, _FILM_STEP_S, max(2, seconds // _FILM_STEP_S + 1), None)
    values = fixed_numbers(lines[_V1_DATA_LINE:], 7)
    check_count(len(values) // 2, number_after(r"points *=", lines[10]) or 0)
    limits.check_samples(len(values) // 2)
    time_s, values = values.reshape(-1, 2).T
    if not (np.diff(time_s) > -_FILM_STEP_S).all():
        raise InputError("its times run backwards; the file is damaged")
    count = (time_s[-1] - time_s[0]) // _FILM_STEP_S + 1
    limits.check_samples(count)
    even_s = time_s[0] + _FILM_STEP_S * np.arange(count)
    data = np.interp(even_s, np.maximum.accumulate(time_s), values)
    return make_trace(header, _FILM_STEP_S, count, data * _unit_m_s2(lines[11]))


def _uncorrected(lines: list[str], headonly: bool) -> Trace:
    header, line = describe(lines, corrected=False), lines[_V1_DATA_LINE]
    if not _SERIES.match(line):
        return _film(lines, replace(header, film=True), headonly)
    count, dt_s, _ = _layout(line, 9)
    data = None if headonly else _series(lines, _V1_DATA_LINE, 9)[0] * _unit_m_s2(line)
    return make_trace(header, dt_s, count, data)


def _corrected(lines: list[str], headonly: bool) -> Trace:
    header = replace(
        describe(lines[1:], corrected=True),
        low_hz=low_corner_hz(lines[14]),
        high_hz=number_after(r"\d +and", lines[14]),
        sensor_hz=None,  # the agency has divided the sensor's response out
        initial_velocity_m_s=0.01 * (number_after(r"initial velocity *=", lines[20]) or 0),
        initial_displacement_m=0.01 * (number_after(r"initial displacement *=", lines[20]) or 0),
    )
    count, dt_s, _ = _layout(lines[_V2_DATA_LINE], 10)
    if headonly:
        return make_trace(header, dt_s, count, None)
    values, position = _series(lines, _V2_DATA_LINE, 10)
    trace = make_trace(header, dt_s, count, values * _unit_m_s2(lines[_V2_DATA_LINE]))
    for key in ("velocity_m_s", "displacement_m"):
        if position >= len(lines):
            raise InputError("it ends before its velocity and displacement do; download it again")
        values, position = _series(lines, position, 10)
        if len(values) == count and np.isfinite(values).all():
            trace.stats[key] = values * 0.01
    trace.stats.fingerprint = fingerprint(trace.data)
    return trace


def _channel(lines: list[str], headonly: bool) -> Trace:
    if not _TITLE.match(lines[0]):
        raise InputError("it does not begin as a CSMIP block does")
    raw = lines[0].lower().startswith("un")
    if len(lines) <= (_V1_DATA_LINE if raw else _V2_DATA_LINE) + 1:
        raise InputError("it ends before its samples begin; download it again")
    return (_uncorrected if raw else _corrected)(lines, headonly)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    return each_channel(partial(_channel, headonly=headonly), _blocks(text))


is_format, read_format = obspy_hooks(recognise, parse)
