"""Mexico's Archivo Estándar de Aceleración 2.0: Spanish labels, then a raw column a channel."""

import re
from collections.abc import Mapping
from dataclasses import replace

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.agencies.rows import check_rows, column_traces, columns_in, labelled
from pipeline.formats.numbers import number
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import Position, moment_s, month_named, preferred_magnitude
from pipeline.records import Event, Fault, Header, Site
from pipeline.units import unit_m_s2

FORMAT = "ASA"
_OWN = re.compile(r"^ *ARCHIVO EST.NDAR DE ACELERACI.N", re.IGNORECASE | re.MULTILINE)
_ABOVE_SAMPLES = re.compile(r"DATOS DE ACELERACI.N *:\s*-{5}.*\n(.*\n){1,3}? *-{5}.*\n", re.I)
_POSITION = r"[^:\n]*: *([\d.]+) *LAT\W*([NS])[^:]{0,200}: *-?([\d.]+) *LONG\W*([EWO])"
_SPARE_ROWS = 10
_DAY_S = 86400
_DOUBT = Fault("agency-doubt", "doubtful", "its header calls it unreliable")


def recognise(head: str) -> bool:
    return bool(_OWN.search(head, 0, 1500))


def _field(fields: Mapping[str, str], start: str) -> str:
    """Institutions end their labels differently."""
    return next((value for label, value in fields.items() if label.startswith(start)), "")


def _by_channel(fields: Mapping[str, str], start: str) -> list[str]:
    """From the lines for channels 1 to 6 and 7 to 12."""
    lines = (value for label, value in fields.items() if label.startswith(start))
    return [cell.strip() for line in lines for cell in line.split("/")[1:]]


def _position(head: str, label: str) -> Position:
    found = re.search(label + _POSITION, head.upper())
    if not found:
        return None, None
    north, east = (1 if letter in "NE" else -1 for letter in (found[2], found[4]))
    return north * float(found[1]), east * float(found[3])


def _times_s(fields: Mapping[str, str]) -> tuple[float | None, float | None]:
    """Of the origin and the first sample, which has no date of its own."""
    date = _field(fields, "FECHADELSISMO")
    if words := re.match(r"(\d\d?) +(?:de +)?([a-z]+) +(?:del? +)?(\d{4})", date, re.IGNORECASE):
        date = f"{words[3]}/{month_named(words[2])}/{words[1]}"
    clocks = (_field(fields, label) for label in ("HORAEPICENTRO", "HORADELAPRIMERA"))
    origin_s, start_s = (moment_s(f"{date} {clock}") for clock in clocks)
    if origin_s and start_s:
        start_s -= _DAY_S * round((start_s - origin_s) / _DAY_S)
    return origin_s, start_s


def _describe(head: str, fields: Mapping[str, str]) -> Header:
    origin_s, start_s = _times_s(fields)
    event = Event(
        time_id(origin_s),
        *_position(head, "COORDENADAS DEL EPICENTRO"),
        number(_field(fields, "PROFUNDIDAD")),
        *preferred_magnitude(_field(fields, "MAGNITUD")),
    )
    code, name = _field(fields, "CLAVEDELAESTACI"), _field(fields, "NOMBREDELAESTACI")
    site = Site(code or name or "unknown", name, *_position(head, "COORDENADAS DE LA ESTACI"))
    quality = head.upper().partition("CALIDAD DEL ACELEROGRAMA")[2].partition("COMENTARIOS")[0]
    faults = (_DOUBT,) if re.search(r"NO\s+CONFIABLE", quality) else ()
    return Header(
        FORMAT, site, "", "raw", event, start_s=start_s, recording=event.id, faults=faults
    )


def _with_sensors(traces: list[Trace], fields: Mapping[str, str]) -> list[Trace]:
    """Each channel has a sensor of its own. Past three, each three are taken as one place's."""
    hz, dampings = (
        _by_channel(fields, label) + [""] * len(traces) for label in ("FRECNAT", "AMORTIG")
    )
    for index, trace in enumerate(traces):
        header = trace.stats.shakespec
        if len(traces) > 3:
            site = replace(header.site, location=f"sensor {index // 3 + 1}")
            header = replace(header, site=site, notes=("its header does not say where it stands",))
        own = {"sensor_hz": number(hz[index]), "sensor_damping": number(dampings[index])}
        trace.stats.shakespec = replace(header, **own)
    return traces


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    if not (above := _ABOVE_SAMPLES.search(text, 0, 30_000)):
        raise InputError("it ends before its samples begin; download it again")
    head, body = text[: above.start()], text[above.end() :]
    fields = labelled(head)
    labels = [cell.partition(";")[0].upper() for cell in _by_channel(fields, "ORIENTACI") if cell]
    steps_s, counts, lengths_s = (
        [float(cell) for cell in _by_channel(fields, label) if cell]
        for label in ("INTERVALO", "NUMTOTAL", "DURACI")
    )
    if not labels or len(set(steps_s)) != 1 or len(set(counts)) != 1:
        raise InputError("its channels' directions, or their one step and count, are not given")
    count = check_rows(body, counts[0], _SPARE_ROWS)
    if lengths_s and abs(counts[0] * steps_s[0] / lengths_s[0] - 1) > 0.02:
        raise InputError("its step, count and duration disagree")
    unit = unit_m_s2(_field(fields, "UNIDADES").partition("(")[0])
    columns = None if headonly else unit * columns_in(body, len(labels))
    return _with_sensors(
        column_traces(_describe(head, fields), labels, steps_s[0], count, columns), fields
    )


is_format, read_format = obspy_hooks(recognise, parse)
