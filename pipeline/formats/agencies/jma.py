"""The Japan Meteorological Agency's CSV: three raw components in gal, with times in JST."""

import re
import string

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.agencies.rows import Fields, column_traces, columns_in, labelled, rows_in
from pipeline.formats.numbers import number, number_after
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import DAY_S, HOUR_S, JAPAN_HOURS_AHEAD, moment_s
from pipeline.records import Event, Header, Site
from pipeline.units import unit_m_s2

FORMAT = "JMA CSV"
_HEADER_CHARACTERS = 2000
_EVENT_CELLS = 5  # latitude, longitude, depth, magnitude and origin time
_SPREADSHEET_DAY_OF_1970 = 25569
_NAMES_LINE = re.compile(
    r"^ *(NS|EW|UD) *(, *(NS|EW|UD) *){2}[, ]*\n", re.IGNORECASE | re.MULTILINE
)
_TRAILING_COMMAS = re.compile(r"[, ]+$", re.MULTILINE)


def recognise(head: str) -> bool:
    return bool(re.match(r'"?SITE CODE *=', head, re.IGNORECASE))


def _with_commas(text: str) -> str:
    """The text as JMA writes it, from a copy that a spreadsheet may have saved."""
    text = text.replace('"', "").replace("\t", ";")
    if ";" in text[:_HEADER_CHARACTERS]:
        text = text.replace(",", ".").replace(";", ",")
    return text


def _origin_s(spreadsheet_day: float | None, start_s: float | None) -> float | None:
    """The origin in UTC, from a spreadsheet's day number in Japan's time."""
    if not spreadsheet_day:
        return None
    local_s = round((spreadsheet_day - _SPREADSHEET_DAY_OF_1970) * DAY_S)
    origin_s = local_s - HOUR_S * JAPAN_HOURS_AHEAD
    if start_s and abs(origin_s - start_s) > HOUR_S:  # a spreadsheet has rounded it
        return None
    return origin_s or None


def _event(cells: list[str], start_s: float | None) -> Event:
    """The first line gives the epicentre, depth, magnitude and origin, or some of them."""
    padded_cells = cells + [""] * _EVENT_CELLS
    latitude, longitude, depth_km, magnitude, day = map(number, padded_cells[:_EVENT_CELLS])
    if magnitude is None:  # two numbers alone may be the station's position
        return Event()
    event_id = time_id(_origin_s(day, start_s))
    return Event(event_id, latitude, longitude, depth_km, magnitude, "MJMA")


def _describe(fields: Fields) -> Header:
    # The station's Japanese name follows its code without a gap.
    code_and_name, *event_cells = fields["SITECODE"].split(",")
    station_name = code_and_name.lstrip(string.ascii_letters + string.digits)
    code = code_and_name.removesuffix(station_name)
    site = Site(
        station=code or code_and_name.strip(),
        name=station_name.strip(),
        latitude=number(fields["LAT"]) or None,  # zero stands for unknown
        longitude=number(fields["LON"]) or None,
        network="JP",
    )
    start_s = moment_s(fields["INITIALTIME"], JAPAN_HOURS_AHEAD)
    event = _event(event_cells, start_s)
    return Header(FORMAT, site, label="", correction="raw", event=event, start_s=start_s)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    text = _with_commas(text)
    names_line = _NAMES_LINE.search(text, 0, _HEADER_CHARACTERS)
    if not names_line:
        raise InputError("it has no line NS,EW,UD above its samples")
    head = _TRAILING_COMMAS.sub("", text[: names_line.start()])
    body = text[names_line.end() :]
    rate_hz = number_after(r"sampl[^=]*=", head)
    if not rate_hz:
        raise InputError("its header gives no SAMPLING RATE; download it again")
    dt_s = 1 / rate_hz
    limits.check_step(dt_s)
    count = rows_in(body)
    if count % rate_hz:
        raise InputError(f"its {count} rows are no whole number of seconds; it is cut off")
    fields = labelled(head, "=")
    header = _describe(fields)
    scale_m_s2 = unit_m_s2(fields["UNIT"].partition("(")[0])
    columns_m_s2 = None
    if not headonly:
        columns_m_s2 = scale_m_s2 * columns_in(body.replace(",", " "), width=3)
    labels = re.findall(r"\w+", names_line[0].upper())
    return column_traces(header, labels, dt_s, count, columns_m_s2)


is_format, read_format = obspy_hooks(recognise, parse)
