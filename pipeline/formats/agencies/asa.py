"""Mexico's Archivo Estándar de Aceleración 2.0: Spanish labels, then a raw column a channel."""

import re
from dataclasses import replace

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
from pipeline.formats.header_peak import stated_peak
from pipeline.formats.numbers import number
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import (
    DAY_S,
    Position,
    make_event,
    moment_s,
    month_named,
    preferred_magnitude,
    signed_deg,
)
from pipeline.records import Fault, Header, Site
from pipeline.units import unit_m_s2

FORMAT = "ASA"
_TITLE = re.compile(r"^ *ARCHIVO EST.NDAR DE ACELERACI.N", re.IGNORECASE | re.MULTILINE)
_BANNER_CHARACTERS = 1500  # the title follows a banner of no more than this
_HEADER_CHARACTERS = 30_000
_ABOVE_SAMPLES = re.compile(r"DATOS DE ACELERACI.N *:\s*-{5}.*\n(.*\n){1,3}? *-{5}.*\n", re.I)
_POSITION = r"[^:\n]*: *([\d.]+) *LAT\W*([NS])[^:]{0,200}: *-?([\d.]+) *LONG\W*([EWO])"
_DATE_IN_WORDS = re.compile(r"(\d\d?) +(?:de +)?([a-z]+) +(?:del? +)?(\d{4})", re.IGNORECASE)
_SPARE_ROWS = 10  # real files hold a row or two more than their stated count
_DURATION_TOLERANCE = 0.02
_CHANNELS_PER_SENSOR = 3
_DOUBT = Fault("agency-doubt", "doubtful", "its header calls it unreliable")


def recognise(head: str) -> bool:
    return bool(_TITLE.search(head, 0, _BANNER_CHARACTERS))


def _field(fields: Fields, label_start: str) -> str:
    """The first field whose label begins so. Institutions end their labels differently."""
    for label, stated in fields.items():
        if label.startswith(label_start):
            return stated
    return ""


def _by_channel(fields: Fields, label_start: str) -> list[str]:
    """A cell for every channel, from the lines for channels 1 to 6 and 7 to 12: `/a/b/c`."""
    cells: list[str] = []
    for label, stated in fields.items():
        if label.startswith(label_start):
            cells.extend(cell.strip() for cell in stated.split("/")[1:])
    return cells


def _numbers_by_channel(fields: Fields, label_start: str) -> list[float]:
    return [float(cell) for cell in _by_channel(fields, label_start) if cell]


def _position(head: str, label: str) -> Position:
    match = re.search(label + _POSITION, head.upper())
    if not match:
        return Position()
    latitude, north_or_south, longitude, east_or_west = match.groups()
    return Position(
        signed_deg(float(latitude), north_or_south), signed_deg(float(longitude), east_or_west)
    )


def _times_s(fields: Fields) -> tuple[float | None, float | None]:
    """The times of the origin and of the first sample."""
    date = _field(fields, "FECHADELSISMO")
    in_words = _DATE_IN_WORDS.match(date)
    if in_words:
        day, month, year = in_words.groups()
        date = f"{year}/{month_named(month)}/{day}"
    origin_s = moment_s(f"{date} {_field(fields, 'HORAEPICENTRO')}")
    start_s = moment_s(f"{date} {_field(fields, 'HORADELAPRIMERA')}")
    if origin_s and start_s:
        # The first sample has no date, and midnight may fall between it and the origin.
        start_s -= DAY_S * round((start_s - origin_s) / DAY_S)
    return origin_s, start_s


def _faults(head: str) -> tuple[Fault, ...]:
    from_quality_on = head.upper().partition("CALIDAD DEL ACELEROGRAMA")[2]
    quality = from_quality_on.partition("COMENTARIOS")[0]
    if re.search(r"NO\s+CONFIABLE", quality):
        return (_DOUBT,)
    return ()


def _describe(head: str, fields: Fields) -> Header:
    origin_s, start_s = _times_s(fields)
    event = make_event(
        event_id=time_id(origin_s),
        epicentre=_position(head, "COORDENADAS DEL EPICENTRO"),
        depth_km=number(_field(fields, "PROFUNDIDAD")),
        magnitude=preferred_magnitude(_field(fields, "MAGNITUD")),
    )
    code = _field(fields, "CLAVEDELAESTACI")
    name = _field(fields, "NOMBREDELAESTACI")
    latitude, longitude = _position(head, "COORDENADAS DE LA ESTACI")
    return Header(
        format=FORMAT,
        site=Site(code or name or "unknown", name, latitude, longitude),
        label="",
        correction="raw",
        event=event,
        start_s=start_s,
        recording=event.id,
        faults=_faults(head),
    )


def _add_sensors(traces: list[Trace], fields: Fields) -> None:
    """Give every channel its natural frequency and damping.

    In a file of more than three channels, every three in turn are taken to stand in one place.
    """
    blanks = [""] * len(traces)
    frequencies_hz = _by_channel(fields, "FRECNAT") + blanks
    dampings = _by_channel(fields, "AMORTIG") + blanks
    for index, trace in enumerate(traces):
        header = trace.stats.shakespec
        if len(traces) > _CHANNELS_PER_SENSOR:
            site = replace(header.site, location=f"sensor {index // _CHANNELS_PER_SENSOR + 1}")
            header = replace(header, site=site, notes=("its header does not say where it stands",))
        trace.stats.shakespec = replace(
            header, sensor_hz=number(frequencies_hz[index]), sensor_damping=number(dampings[index])
        )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    caption = _ABOVE_SAMPLES.search(text, 0, _HEADER_CHARACTERS)
    if not caption:
        raise InputError("it ends before its samples begin; download it again")
    head = text[: caption.start()]
    body = text[caption.end() :]
    fields = labelled(head)
    labels = [cell.partition(";")[0].upper() for cell in _by_channel(fields, "ORIENTACI") if cell]
    steps_s = _numbers_by_channel(fields, "INTERVALO")
    counts = _numbers_by_channel(fields, "NUMTOTAL")
    durations_s = _numbers_by_channel(fields, "DURACI")
    if not labels or len(set(steps_s)) != 1 or len(set(counts)) != 1:
        raise InputError("its channels' directions, or their one step and count, are not given")
    dt_s = steps_s[0]
    promised = counts[0]
    count = check_rows(body, promised, _SPARE_ROWS)
    if durations_s and abs(promised * dt_s / durations_s[0] - 1) > _DURATION_TOLERANCE:
        raise InputError("its step, count and duration disagree")
    scale_m_s2 = unit_m_s2(_field(fields, "UNIDADES").partition("(")[0])
    columns_m_s2 = None
    if not headonly:
        columns_m_s2 = scale_m_s2 * columns_in(body, len(labels))
    traces = column_traces(_describe(head, fields), labels, dt_s, count, columns_m_s2)
    _add_sensors(traces, fields)
    return check_peaks(
        traces, [stated_peak(cell, "gal") for cell in _by_channel(fields, "ACELMAXGAL")]
    )


is_format, read_format = obspy_hooks(recognise, parse)
