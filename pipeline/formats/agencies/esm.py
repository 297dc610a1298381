"""The ASCII files of ESM, ITACA and AFAD: `KEY: value` lines, then one value a line."""

import re
from collections import defaultdict

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.numbers import (
    check_count,
    check_last_number,
    free_numbers,
    number,
    number_after,
)
from pipeline.formats.plugin import epoch_s, make_trace, obspy_hooks, time_id
from pipeline.labels import direction, find_mechanism
from pipeline.limits import SURFACE_DEPTH_M
from pipeline.records import Event, Fault, Header, Site
from pipeline.units import unit_m_s2

_FIELD = re.compile(r"\s*([A-Za-z][\w/^ ()]{0,60}):(.*)\n")
_FIRST_FIELD = re.compile(r"^EVENT_NAME:", re.IGNORECASE | re.MULTILINE)
_PREAMBLE_CHARACTERS = 2000


def _fields(text: str) -> tuple[defaultdict[str, str], int]:
    """The header by key, and where the samples begin. Lines before its first key are a preamble."""
    first = _FIRST_FIELD.search(text, 0, _PREAMBLE_CHARACTERS)
    fields, position = defaultdict[str, str](str), first.start() if first else 0
    refiltered_hz = number_after(r"LOW_CUT\w*:", text[:position])
    while match := _FIELD.match(text, position):
        value = match[2].strip()
        fields[match[1].upper()] = "" if value == "None" else value
        position = match.end()
    if refiltered_hz:  # AFAD's service filters again, and says so only in the preamble
        stated_hz = number(fields["LOW_CUT_FREQUENCY_HZ"]) or 0
        fields["LOW_CUT_FREQUENCY_HZ"] = str(max(refiltered_hz, stated_hz))
    return fields, position


def quantity(head: str) -> str:
    """What an ESM file holds: "acceleration" or "other"; empty if it is not one."""
    if not _FIRST_FIELD.search(head, 0, _PREAMBLE_CHARACTERS):
        return ""
    held = _fields(head)[0]["DATA_TYPE"].lower()
    return "other" if re.search("spectr|veloc|displ", held) else "acceleration"


def recognise(head: str) -> bool:
    return quantity(head) == "acceleration"


def _time_s(text: str) -> float | None:
    match = re.match(r"(\d{4})\D?(\d\d)\D?(\d\d)\D*(\d\d)\D?(\d\d)\D?(\d\d(?:\.\d+)?)", text)
    if match and (time_s := epoch_s(*map(float, match.groups()))) is not None:
        return time_s
    match = re.match(r"(\d\d)\D(\d\d)\D(\d{4})\D+(\d\d):(\d\d):(\d\d(?:\.\d+)?)", text)
    if not match:
        return None
    day, month, year, *clock = map(float, match.groups())
    return epoch_s(year, month, day, *clock)


def _describe(fields: defaultdict[str, str]) -> Header:
    moment, local = number(fields["MAGNITUDE_W"]), number(fields["MAGNITUDE_L"])
    origin_s = _time_s(f"{fields['EVENT_DATE_YYYYMMDD']} {fields['EVENT_TIME_HHMMSS']}")
    event = Event(
        fields["EVENT_ID"] or time_id(origin_s),
        number(fields["EVENT_LATITUDE_DEGREE"]),
        number(fields["EVENT_LONGITUDE_DEGREE"]),
        number(fields["EVENT_DEPTH_KM"]),
        moment or local,
        "Mw" if moment else "ML" if local else "",
        find_mechanism(fields["FOCAL_MECHANISM"]) or "",
    )
    site = Site(
        fields["STATION_CODE"] or fields["STATION_NAME"] or "unknown",
        fields["STATION_NAME"],
        number(fields["STATION_LATITUDE_DEGREE"]),
        number(fields["STATION_LONGITUDE_DEGREE"]),
        number(fields["VS30_M/S"]) or None,
        # AFAD puts the earthquake's place where others have a location code.
        fields["LOCATION"]
        if fields["LOCATION"].strip("0-") and len(fields["LOCATION"]) < 4
        else "",
        "borehole" if (number(fields["SENSOR_DEPTH_M"]) or 0) > SURFACE_DEPTH_M else "surface",
        fields["NETWORK"],
    )
    low_hz = number(fields["LOW_CUT_FREQUENCY_HZ"])
    said = f"{fields['PROCESSING']} {fields['DATA_TYPE']}".lower()
    denied = re.search(r"\b(none|raw|(un|not[ _]?)(processed|corrected))\b", said)
    corrected = not denied and bool(low_hz or re.search("manual|automatic|processed", said))
    vertical, azimuth_deg = direction(fields["STREAM"])
    late = fields["LATE/NORMAL_TRIGGERED"].upper() == "LT"
    return Header(
        format="ESM",
        site=site,
        label=fields["STREAM"] or "unknown",
        correction="agency" if corrected else "raw",
        event=event,
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        start_s=_time_s(fields["DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"]),
        recording=event.id,
        low_hz=low_hz if corrected else None,
        sensor_hz=None if corrected else number(fields["INSTRUMENTAL_FREQUENCY_HZ"]),
        sensor_damping=number(fields["INSTRUMENTAL_DAMPING"]),
        high_hz=number(fields["HIGH_CUT_FREQUENCY_HZ"]) if corrected else None,
        faults=(Fault("late-trigger", "doubtful", "late trigger, by its header"),) if late else (),
    )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    fields, position = _fields(text)
    count, dt_s = number(fields["NDATA"]), number(fields["SAMPLING_INTERVAL_S"])
    if count is None or dt_s is None:
        raise InputError("its header has no number for NDATA or for SAMPLING_INTERVAL_S")
    limits.check_samples(count)
    scale, data = unit_m_s2(fields["UNITS"]), None
    if not headonly:
        check_last_number(text)
        data = free_numbers(text[position:], most=limits.CHANNEL_SAMPLES) * scale
        check_count(len(data), count)
    return [make_trace(_describe(fields), dt_s, count, data)]


is_format, read_format = obspy_hooks(recognise, parse)
