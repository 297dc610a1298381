"""New Zealand's GeoNet: V1A (raw) and V2A (corrected), in mm and s."""

import re
from dataclasses import replace

import numpy as np
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.numbers import check_count, number_after
from pipeline.formats.plugin import epoch_s, make_trace, obspy_hooks, time_id
from pipeline.formats.wording import placement, position, preferred_magnitude
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import FloatArray

_TITLE = r"(?:un)?corrected accelerogram"
_OWN = re.compile(rf"{_TITLE}.*(\bI?GNS\b|geological|\n *site )", re.IGNORECASE)
_DATA_LINE, _WIDTH = 26, 8
_USUAL_LOCATION = "20"  # of a station's one strong-motion sensor
_NO_START_YEAR = 1970
_UNNAMED_NOTE = "its header names no directions; taken in GeoNet's order, with the vertical last"


def recognise(head: str) -> bool:
    return bool(_OWN.match(head))


def _site(text: list[str], accelerogram: str) -> Site:
    code = text[1].split()[1]
    if "unknown" in text[1].lower():
        return Site(accelerogram, network="NZ")
    location = accelerogram.rpartition(f"{code}_")[2] if f"{code}_" in accelerogram else ""
    name, place = text[2].strip(), position(text[1].partition(code)[2])
    location = "" if location == _USUAL_LOCATION else location
    return Site(code, name, *place, None, location, placement(f"{name} free field", "", 0), "NZ")


def _describe(text: list[str], integers: FloatArray, reals: FloatArray) -> Header:
    accelerogram, is_raw = text[0].split()[2], text[0].lower().startswith("un")
    origin_s = epoch_s(*integers[0, :5].tolist())
    depth_km, about_size = number_after("depth", text[8]), text[8].lower().partition("depth")[2]
    magnitude = preferred_magnitude(about_size.partition("km")[2])
    event = Event(time_id(origin_s), *position(text[8]), depth_km, *magnitude)
    label = [*text[12].split(), "", ""][1].upper()
    (year, month), (day, hour), (minute, milliseconds) = integers[[0, 1, 3], 8:].tolist()
    start_s = epoch_s(year, month, day, hour, minute, milliseconds / 1000)
    # The header's start is that of the raw samples, and zeros may have been put before them.
    padded_s = float(integers[3, 1] * reals[2, 5])
    header = Header(
        "GeoNet V1A",
        _site(text, accelerogram),
        label or "unknown",
        "raw",
        event,
        *direction(label),
        start_s=start_s - padded_s if start_s and year > _NO_START_YEAR else None,
        recording=accelerogram,
    )
    if is_raw:
        return replace(header, sensor_hz=float(reals[0, 0]), sensor_damping=float(reals[0, 1]))
    # Of a transition band, the end that is passed whole.
    low_hz, high_hz = float(reals[5, 2] or reals[5, 0]) or None, float(reals[5, 5]) or None
    return replace(header, format="GeoNet V2A", correction="agency", low_hz=low_hz, high_hz=high_hz)


def _channel(lines: list[str], headonly: bool) -> Trace:
    integers = deck.card_numbers(lines[16:20], _WIDTH).reshape(4, 10)
    reals = deck.card_numbers(lines[20:_DATA_LINE], _WIDTH).reshape(6, 10)
    header, dt_s, counts = _describe(lines, integers, reals), float(reals[2, 5]), integers[3, 3:6]
    limits.check_samples(counts[0])
    if "mm/s/s" not in lines[13].lower():
        raise InputError("its acceleration is not in mm/s/s, as GeoNet's is")
    if headonly:
        return make_trace(header, dt_s, counts[0], None)
    values = deck.card_numbers(lines[_DATA_LINE:], _WIDTH) / 1000
    check_count(len(values), counts.sum())
    acceleration, *integrals = np.split(values, counts.cumsum()[:2].astype(int))
    trace = make_trace(header, dt_s, counts[0], acceleration)
    deck.keep_integrals(trace, *integrals)
    return trace


_blocks = deck.block_parser(_TITLE, _DATA_LINE + 1, _channel)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    traces = _blocks(text, name, headonly)
    headers = [trace.stats.shakespec for trace in traces if "refusal" not in trace.stats]
    if len(traces) == 3 and [header.label for header in headers] == ["unknown"] * 3:
        # Such a file may also name a site in some blocks only, and then a wrong one.
        site = min((header.site for header in headers), key=lambda site: site.latitude is not None)
        for trace, header, label in zip(traces, headers, "LTV", strict=True):
            named = replace(
                header, site=site, label=label, vertical=label == "V", notes=(_UNNAMED_NOTE,)
            )
            trace.stats.update({"shakespec": named, "station": site.station, "channel": label})
    return traces


is_format, read_format = obspy_hooks(recognise, parse)
