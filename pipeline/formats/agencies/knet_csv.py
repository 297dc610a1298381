"""K-NET's and KiK-net's CSV: three or six channels in gal, under `#` lines of names and values."""

import re
from dataclasses import replace
from itertools import pairwise

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.agencies import knet
from pipeline.formats.numbers import check_count, check_last_number, free_numbers, number
from pipeline.formats.plugin import make_trace, obspy_hooks, time_id
from pipeline.records import Event, Site


def recognise(head: str) -> bool:
    return bool(re.match(r'"?#\s*K(iK)?-NET CSV', head, re.IGNORECASE))


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    limits.check_samples(text.count("\n"))
    limits.check_count(text.count("#"), 1000, "'#' lines")
    limits.check_count(text.count(",") + text.count(";"), limits.FILE_SAMPLES, "cells")
    text = text.replace('"', "")
    lines = [
        (line.replace(",", ".").replace(";", ",") if ";" in line else line).strip(" ,")
        for line in text.replace("\t", ";" if "," not in text[:200] else ",").split("\n")
    ]
    heads = [[cell.strip() for cell in line[1:].split(",")] for line in lines if line[:1] == "#"]
    rows = [line for line in lines if line and line[0] != "#"]
    # A line of names is followed by a line of values.
    after = {head[0].lower(): values for head, values in pairwise(heads)}
    origin, station = after["origintime"], after["code"]
    rate_hz = float(after["samplingfrequency(hz)"][0].lower().removesuffix("hz"))
    count = round(rate_hz * float(after["durationtime(s)"][0]))
    limits.check_samples(count)
    labels = [re.fullmatch(r"(.+)\(gal\)", cell, re.IGNORECASE) for cell in heads[-1][2:]]
    if not 0 < len(labels) <= 6 or not all(labels):
        raise InputError("its last '#' line does not name columns in gal")

    check_count(len(rows), count)
    data = None
    if not headonly:
        cells = [row.split(",")[2:] for row in rows]
        if any(len(row) != len(labels) for row in cells):
            raise InputError(f"a row does not hold {len(labels)} accelerations; it is damaged")
        body = " ".join(" ".join(row) for row in cells)
        check_last_number(body + text[-1] * text[-1].isspace())
        data = free_numbers(body).reshape(count, len(labels)) * 0.01

    latitude, longitude, depth_km, magnitude = map(number, origin[1:5])
    event = Event(time_id(knet.utc_s(origin[0])), latitude, longitude, depth_km, magnitude, "MJMA")
    site = Site(station[0], "", number(station[1]), number(station[2]))
    height_m = number(station[-1])  # KiK-net gives two: the borehole's, then the surface's
    start_s = knet.utc_s(rows[0].split(",")[0])
    traces = []
    for column, match in enumerate(filter(None, labels)):
        code = match[1].replace("-", "").strip().upper()
        header = knet.header_of(event, site, height_m, code, start_s, memo="")
        header = replace(header, format="K-NET CSV", recording=event.id)
        own = None if data is None else data[:, column].copy()
        traces.append(make_trace(header, 1 / rate_hz, count, own))
    return traces


is_format, read_format = obspy_hooks(recognise, parse)
