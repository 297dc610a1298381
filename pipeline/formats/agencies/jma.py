"""The Japan Meteorological Agency's CSV: three raw components in gal, with times in JST."""

import re
import string

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.agencies.rows import column_traces, columns_in, labelled, rows_in
from pipeline.formats.numbers import number, number_after
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import moment_s
from pipeline.records import Event, Header, Site
from pipeline.units import unit_m_s2

FORMAT = "JMA CSV"
_JST_HOURS = 9
_SPREADSHEET_DAY_OF_1970 = 25569
_NAMES_LINE = re.compile(
    r"^ *(NS|EW|UD) *(, *(NS|EW|UD) *){2}[, ]*\n", re.IGNORECASE | re.MULTILINE
)


def recognise(head: str) -> bool:
    return bool(re.match(r'"?SITE CODE *=', head, re.IGNORECASE))


def _with_commas(text: str) -> str:
    """As JMA writes it, from what a spreadsheet has saved."""
    text = text.replace('"', "").replace("\t", ";")
    if ";" in text[:2000]:
        text = text.replace(",", ".").replace(";", ",")
    return text


def _event(cells: list[str], start_s: float | None) -> Event:
    """The first line gives the epicentre, depth, magnitude and origin, or some of them."""
    latitude, longitude, depth_km, magnitude, day = map(number, [*cells, *[""] * 5][:5])
    if magnitude is None:  # two numbers alone may be the station's position
        return Event()
    origin_s = day and round((day - _SPREADSHEET_DAY_OF_1970) * 86400) - 3600 * _JST_HOURS
    if origin_s and start_s and abs(origin_s - start_s) > 3600:  # a spreadsheet has rounded it
        origin_s = None
    return Event(time_id(origin_s or None), latitude, longitude, depth_km, magnitude, "MJMA")


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    text = _with_commas(text)
    if not (names := _NAMES_LINE.search(text, 0, 2000)):
        raise InputError("it has no line NS,EW,UD above its samples")
    head, body = re.sub(r"(?m)[, ]+$", "", text[: names.start()]), text[names.end() :]
    fields = labelled(head, "=")
    place, *cells = fields["SITECODE"].split(",")
    station_name = place.lstrip(string.ascii_letters + string.digits)
    code = place.removesuffix(station_name)
    rate_hz = number_after(r"sampl[^=]*=", head) or 0
    limits.check_step(1 / rate_hz)
    if (count := rows_in(body)) % rate_hz:
        raise InputError(f"its {count} rows are no whole number of seconds; it is cut off")
    latitude, longitude = (number(fields[key]) or None for key in ("LAT", "LON"))
    site = Site(code or place.strip(), station_name.strip(), latitude, longitude, network="JP")
    start_s = moment_s(fields["INITIALTIME"], _JST_HOURS)
    header = Header(FORMAT, site, "", "raw", _event(cells, start_s), start_s=start_s)
    unit = unit_m_s2(fields["UNIT"].partition("(")[0])
    columns = None if headonly else unit * columns_in(body.replace(",", " "), 3)
    return column_traces(header, re.findall(r"\w+", names[0].upper()), 1 / rate_hz, count, columns)


is_format, read_format = obspy_hooks(recognise, parse)
