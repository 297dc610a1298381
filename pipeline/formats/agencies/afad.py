"""The former layout of Turkey's AFAD: 18 lines, then three raw columns in gal. See also `esm`."""

import re

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.agencies.rows import (
    Fields,
    check_peaks,
    check_rows,
    column_traces,
    columns_in,
    labelled,
)
from pipeline.formats.header_peak import peak_after
from pipeline.formats.numbers import number
from pipeline.formats.plugin import GAL_M_S2, HEAD_CHARACTERS, obspy_hooks, time_id
from pipeline.formats.wording import magnitude_before_scale, make_event, moment_s, position
from pipeline.records import Header, Site

FORMAT = "AFAD"
_NAMES_LINE = re.compile(r"^[ \t]*((N-S|E-W|U-D)[ \t]*){3}\n", re.IGNORECASE | re.MULTILINE)
_TURKISH = str.maketrans("ðýþÐÝÞ", "ğışĞİŞ")  # where Windows-1254 differs from 1252


def recognise(head: str) -> bool:
    return bool(re.match(r"STRONG GROUND MOTION RECORDS OF TURK", head, re.IGNORECASE))


def _describe(fields: Fields) -> Header:
    event = make_event(
        event_id=time_id(moment_s(fields["EARTHQUAKEDATE"])),
        epicentre=position(fields["EPICENTERCOORDINATES"]),
        depth_km=number(fields["EARTHQUAKEDEPTHKM"]),
        magnitude=magnitude_before_scale(fields["EARTHQUAKEMAGNITUDE"]),
    )
    latitude, longitude = position(fields["STATIONCOORDINATES"])
    site = Site(
        station=fields["STATIONID"] or "unknown",
        name=fields["PLACE"].translate(_TURKISH),
        latitude=latitude,
        longitude=longitude,
        network="TK",
    )
    return Header(
        format=FORMAT,
        site=site,
        label="",
        correction="raw",
        event=event,
        start_s=moment_s(fields["RECORDTIME"]),
        recording=event.id,
    )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    names_line = _NAMES_LINE.search(text, 0, HEAD_CHARACTERS)
    if not names_line:
        raise InputError("it has no line N-S E-W U-D above its samples")
    fields = labelled(text[: names_line.start()])
    body = text[names_line.end() :]
    promised = number(fields["NUMBEROFDATA"])
    dt_s = number(fields["SAMPLINGINTERVALSEC"])
    if promised is None or dt_s is None or "RAWPGAVALUESGAL" not in fields:
        raise InputError("its header lacks its count, its step, or its raw peaks in gal")
    count = check_rows(body, promised)
    header = _describe(fields)
    columns_m_s2 = None
    if not headonly:
        columns_m_s2 = GAL_M_S2 * columns_in(body, width=3)
    labels = names_line[0].upper().split()
    peaks = [peak_after(rf"\({label}\)", fields["RAWPGAVALUESGAL"], "gal") for label in labels]
    return check_peaks(column_traces(header, labels, dt_s, count, columns_m_s2), peaks)


is_format, read_format = obspy_hooks(recognise, parse)
