"""K-NET's and KiK-net's CSV: three or six channels in gal, under `#` lines of names and values."""

import re
from dataclasses import replace
from itertools import pairwise

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.agencies import knet
from pipeline.formats.numbers import check_count, check_last_number, free_numbers, number
from pipeline.formats.plugin import GAL_M_S2, make_trace, obspy_hooks, time_id
from pipeline.records import Event, Site
from pipeline.units import FloatArray

_MOST_HEADER_LINES = 1000
_MOST_CHANNELS = 6  # KiK-net's three in the borehole and three at the surface
_TIME_COLUMNS = 2  # the time of day, and the time since the first sample


def recognise(head: str) -> bool:
    return bool(re.match(r'"?#\s*K(iK)?-NET CSV', head, re.IGNORECASE))


def _lines_with_commas(text: str) -> list[str]:
    """The lines as NIED writes them, from a copy that a spreadsheet may have saved."""
    if "," in text[:200]:
        text = text.replace("\t", ",")
    lines: list[str] = []
    for line in text.replace("\t", ";").split("\n"):
        if ";" in line:  # then its commas are decimal commas
            line = line.replace(",", ".").replace(";", ",")
        lines.append(line.strip(" ,"))
    return lines


def _header_cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.removeprefix("#").split(",")]


def _direction_codes(column_names: list[str]) -> list[str]:
    """The channels' directions, such as "NS" or "4", from names such as `N-S(gal)` or `4(gal)`."""
    channel_names = column_names[_TIME_COLUMNS:]
    codes = []
    for channel_name in channel_names:
        match = re.fullmatch(r"(.+)\(gal\)", channel_name, re.IGNORECASE)
        if match:
            codes.append(match[1].replace("-", "").strip().upper())
    if len(codes) != len(channel_names) or not 0 < len(codes) <= _MOST_CHANNELS:
        raise InputError("its last '#' line does not name columns in gal")
    return codes


def _accelerations_m_s2(rows: list[str], channel_count: int, last_character: str) -> FloatArray:
    """An array of (sample, channel). The file's `last_character` shows if a number is cut off."""
    cell_rows = [row.split(",")[_TIME_COLUMNS:] for row in rows]
    if any(len(cells) != channel_count for cells in cell_rows):
        raise InputError(f"a row does not hold {channel_count} accelerations; it is damaged")
    body = " ".join(" ".join(cells) for cells in cell_rows)
    if not last_character.isspace():
        check_last_number(body)
    return GAL_M_S2 * free_numbers(body).reshape(len(rows), channel_count)


def _event(cells: list[str]) -> Event:
    """The earthquake, from the line of its origin time, position, depth and magnitude."""
    latitude, longitude, depth_km, magnitude = map(number, cells[1:5])
    event_id = time_id(knet.utc_s(cells[0]))
    return Event(event_id, latitude, longitude, depth_km, magnitude, "MJMA")


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    limits.check_samples(text.count("\n"))
    limits.check_count(text.count("#"), _MOST_HEADER_LINES, "'#' lines")
    limits.check_count(text.count(",") + text.count(";"), limits.FILE_SAMPLES, "cells")
    text = text.replace('"', "")
    lines = _lines_with_commas(text)
    header_lines = [_header_cells(line) for line in lines if line.startswith("#")]
    rows = [line for line in lines if line and not line.startswith("#")]

    # A line of names is followed by a line of values, which is known here by the first name.
    values_under = {names[0].lower(): values for names, values in pairwise(header_lines)}
    event_cells = values_under["origintime"]
    station_cells = values_under["code"]
    rate_hz = float(values_under["samplingfrequency(hz)"][0].lower().removesuffix("hz"))
    duration_s = float(values_under["durationtime(s)"][0])
    count = round(rate_hz * duration_s)
    limits.check_samples(count)
    codes = _direction_codes(header_lines[-1])
    check_count(len(rows), count)
    accelerations_m_s2 = None
    if not headonly:
        accelerations_m_s2 = _accelerations_m_s2(rows, len(codes), text[-1])

    event = _event(event_cells)
    site = Site(
        station_cells[0], latitude=number(station_cells[1]), longitude=number(station_cells[2])
    )
    height_m = number(station_cells[-1])  # KiK-net gives two: the borehole's, then the surface's
    start_s = knet.utc_s(rows[0].split(",")[0])
    traces = []
    for column, code in enumerate(codes):
        header = knet.header_of(event, site, height_m, code, start_s)
        header = replace(header, format="K-NET CSV", recording=event.id)
        samples_m_s2 = None
        if accelerations_m_s2 is not None:
            samples_m_s2 = accelerations_m_s2[:, column].copy()
        traces.append(make_trace(header, 1 / rate_hz, count, samples_m_s2))
    return traces


is_format, read_format = obspy_hooks(recognise, parse)
