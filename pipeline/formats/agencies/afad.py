"""The former layout of Turkey's AFAD: 18 lines, then three raw columns in gal. See also `esm`."""

import re

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.agencies.rows import check_rows, column_traces, columns_in, labelled
from pipeline.formats.numbers import number
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import magnitude_before_scale, moment_s, position
from pipeline.records import Event, Header, Site

FORMAT = "AFAD"
_NAMES_LINE = re.compile(r"^[ \t]*((N-S|E-W|U-D)[ \t]*){3}\n", re.IGNORECASE | re.MULTILINE)
_TURKISH = str.maketrans("ðýþÐÝÞ", "ğışĞİŞ")  # where Windows-1254 differs from 1252


def recognise(head: str) -> bool:
    return bool(re.match(r"STRONG GROUND MOTION RECORDS OF TURK", head, re.IGNORECASE))


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    if not (names := _NAMES_LINE.search(text, 0, 4000)):
        raise InputError("it has no line N-S E-W U-D above its samples")
    fields, body = labelled(text[: names.start()]), text[names.end() :]
    promised, dt_s = number(fields["NUMBEROFDATA"]), number(fields["SAMPLINGINTERVALSEC"])
    if promised is None or dt_s is None or "RAWPGAVALUESGAL" not in fields:
        raise InputError("its header lacks its count, its step, or its raw peaks in gal")
    count = check_rows(body, promised)
    event = Event(
        time_id(moment_s(fields["EARTHQUAKEDATE"])),
        *position(fields["EPICENTERCOORDINATES"]),
        number(fields["EARTHQUAKEDEPTHKM"]),
        *magnitude_before_scale(fields["EARTHQUAKEMAGNITUDE"]),
    )
    place, code = fields["PLACE"].translate(_TURKISH), fields["STATIONID"] or "unknown"
    site = Site(code, place, *position(fields["STATIONCOORDINATES"]), network="TK")
    start_s = moment_s(fields["RECORDTIME"])
    header = Header(FORMAT, site, "", "raw", event, start_s=start_s, recording=event.id)
    columns = None if headonly else 0.01 * columns_in(body, 3)
    return column_traces(header, names[0].upper().split(), dt_s, count, columns)


is_format, read_format = obspy_hooks(recognise, parse)
