"""Mexico's Archivo Estándar de Aceleración 2.0: Spanish labels, then a raw column a channel.

Its headers are partly typed by hand. They give the length as a count and as a duration, and the
step also as a rate, so that one slip is outvoted, and noted.
"""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.agencies import asa_header
from pipeline.formats.agencies.asa_header import by_channel, channel_label, field
from pipeline.formats.agencies.rows import Fields, check_peaks, column_traces, columns_in, rows_in
from pipeline.formats.numbers import check_count, number
from pipeline.formats.plugin import obspy_hooks
from pipeline.labels import direction, is_direction
from pipeline.units import unit_m_s2

FORMAT = asa_header.FORMAT
_TITLE = re.compile(r"^[ \t]*ARCHIVO EST.{1,2}NDAR DE ACELERACI", re.IGNORECASE | re.MULTILINE)
_BANNER_CHARACTERS = 1500  # the title follows a banner of no more than this
_HEADER_CHARACTERS = 30_000
_SAMPLES_TITLE = re.compile(r"DATOS DE ACELERACI.{1,2}N[ \t]*:?[ \t]*\n", re.IGNORECASE)
_RULER = re.compile(r"\s*[-=]{5}")
_ROW = re.compile(r"[ \t]*[-+]?\.?\d[-+.\deE \t]*")
_MOST_CAPTION_LINES = 12
_SPARE_ROWS = 10  # real files hold a row or two more than their stated count
_DURATION_TOLERANCE = 0.02
_CHANNELS_PER_SENSOR = 3


class _Parts(NamedTuple):
    head: str
    caption: list[str]  # the rulers and the columns' names, of which any may be left out
    body: str


def recognise(head: str) -> bool:
    return bool(_TITLE.search(head, 0, _BANNER_CHARACTERS))


def _caption_length(lines: list[str]) -> int | None:
    """How many lines stand above the first row of samples; None if there is no such row."""
    rulers = [index for index, line in enumerate(lines) if _RULER.match(line)]
    below_rulers = max(rulers[:2], default=-1) + 1
    for index in range(below_rulers, len(lines)):
        if _ROW.fullmatch(lines[index]):
            return index
        if re.search(r"\d\.\d", lines[index]):  # a damaged row, which must not pass for a name
            return index
    return None


def _without_closing_line(body: str) -> str:
    above, _, last_line = body.rstrip("\x1a\x00 \n").rpartition("\n")
    if _RULER.match(last_line):
        return above + "\n"
    return body


def _split(text: str) -> _Parts:
    titles = list(_SAMPLES_TITLE.finditer(text, 0, _HEADER_CHARACTERS))
    if titles:
        title = titles[-1]  # a comment may end in the same words
        *lines, rest = text[title.end() :].split("\n", _MOST_CAPTION_LINES)
        length = _caption_length(lines)
        if length is not None:
            body = "\n".join([*lines[length:], rest])
            return _Parts(text[: title.start()], lines[:length], _without_closing_line(body))
    raise InputError("it ends before its samples begin; download it again")


def _labels(fields: Fields, caption: list[str]) -> tuple[list[str], list[str]]:
    """The channels' directions, by the header or else by the columns' names; and any note."""
    in_header = [channel_label(cell) for cell in by_channel(fields, "ORIENTACI") if cell]
    in_caption: list[str] = []
    for line in caption:
        names = [channel_label(name) for name in line.split()]
        if names and all(map(is_direction, names)) and not line.split()[0].isdecimal():
            in_caption = names
    if not in_header and not in_caption:
        raise InputError("its header does not give its channels' directions (ORIENTACION)")
    header_verticals = [direction(label)[0] for label in in_header]
    caption_verticals = [direction(label)[0] for label in in_caption]
    if len(in_header) == len(in_caption) and header_verticals != caption_verticals:
        note = (
            f"its columns are named {' '.join(in_caption)}, "
            f"and are taken in its header's order, {' '.join(in_header)}"
        )
        return in_header, [note]
    return in_header or in_caption, []


def _numbers(fields: Fields, label_start: str) -> list[float]:
    """The channels' values that are numbers above zero."""
    values = [number(cell.replace(",", ".")) for cell in by_channel(fields, label_start)]
    return [value for value in values if value and value > 0]


def _listed(values: list[float]) -> str:
    return "/".join(f"{value:.10g}" for value in values)


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_DURATION_TOLERANCE)


def _step_by_rate_s(fields: Fields) -> float | None:
    """The step that follows from the recorder's one rate, and from any decimation."""
    rates_hz = set(_numbers(fields, "VELDEMUESTREO"))
    if len(rates_hz) != 1:
        return None
    decimation = number(field(fields, "FACTORDEDECIMACI")) or 1
    return decimation / rates_hz.pop()


def _step_s(fields: Fields) -> tuple[float, list[str]]:
    """The channels' one step; and a note if the rate had to settle it."""
    steps_s = _numbers(fields, "INTERVALO")
    if len(set(steps_s)) == 1:
        return steps_s[0], []
    by_rate_s = _step_by_rate_s(fields)
    if by_rate_s and not steps_s:
        return by_rate_s, []
    if by_rate_s and any(_agree(step_s, by_rate_s) for step_s in steps_s):
        return by_rate_s, [f"its header's steps are {_listed(steps_s)} s; its rate is followed"]
    if steps_s:
        raise InputError(f"its channels' steps differ ({_listed(steps_s)} s); correct INTERVALO")
    raise InputError("its header gives neither a step nor a rate (INTERVALO DE MUESTREO)")


def _count_notes(fields: Fields, row_count: int, dt_s: float) -> list[str]:
    """Refuse rows whose count the header does not bear out. A count that is outvoted is noted."""
    counts = _numbers(fields, "NUMTOTAL")
    fitting = [count for count in counts if 0 <= row_count - count <= _SPARE_ROWS]
    if counts and fitting == counts:
        return []
    counts_by_duration = [duration_s / dt_s for duration_s in _numbers(fields, "DURACI")]
    fits_duration = any(abs(row_count - count) <= _SPARE_ROWS for count in counts_by_duration)
    fits_most = 2 * len(fitting) > len(counts)
    fits_longest = bool(counts) and max(counts) in fitting
    if not (fits_duration or fits_most or fits_longest):
        if not counts:
            raise InputError("its header gives no count of samples (NUM. TOTAL DE MUESTRAS)")
        check_count(row_count, max(counts))
    if not counts:
        return []
    return [f"its header counts {_listed(counts)} samples; all {row_count} rows are read"]


def _duration_notes(fields: Fields, row_count: int, dt_s: float) -> list[str]:
    """Refuse a step that the duration belies, unless the rate bears the step out."""
    durations_s = _numbers(fields, "DURACI")
    lengths_s = [count * dt_s for count in (row_count, *_numbers(fields, "NUMTOTAL"))]
    if not durations_s or any(_agree(length_s, durations_s[0]) for length_s in lengths_s):
        return []
    disagreement = f"{row_count} samples at {dt_s:g} s do not last its stated {durations_s[0]:g} s"
    if not _agree(dt_s, _step_by_rate_s(fields) or 0):
        raise InputError(f"its step, count and duration disagree: {disagreement}")
    return [f"{disagreement}; its step and rate agree, and are followed"]


def _add_sensors(traces: list[Trace], fields: Fields) -> None:
    """Give every channel its natural frequency and damping.

    In a file of more than three channels, every three in turn are taken to stand in one place.
    """
    blanks = [""] * len(traces)
    frequencies_hz = by_channel(fields, "FRECNAT") + blanks
    dampings = by_channel(fields, "AMORTIG") + blanks
    for index, trace in enumerate(traces):
        header = trace.stats.shakespec
        if len(traces) > _CHANNELS_PER_SENSOR:
            site = replace(header.site, location=f"sensor {index // _CHANNELS_PER_SENSOR + 1}")
            notes = (*header.notes, "its header does not say where it stands")
            header = replace(header, site=site, notes=notes)
        trace.stats.shakespec = replace(
            header, sensor_hz=number(frequencies_hz[index]), sensor_damping=number(dampings[index])
        )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    head, caption, body = _split(text)
    fields = asa_header.fields_of(head)
    labels, notes = _labels(fields, caption)
    limits.check_count(len(labels), limits.FILE_CHANNELS, "channels")
    dt_s, step_notes = _step_s(fields)
    count = rows_in(body)
    notes += step_notes
    notes += _count_notes(fields, count, dt_s)
    notes += _duration_notes(fields, count, dt_s)
    limits.check_samples(count)
    unit = field(fields, "UNIDADES").partition("(")[0].strip()
    scale_m_s2 = unit_m_s2(unit)
    columns_m_s2 = None
    if not headonly:
        columns_m_s2 = scale_m_s2 * columns_in(body, len(labels))
    header = asa_header.describe(head, fields)
    header = replace(header, notes=(*header.notes, *notes))
    traces = column_traces(header, labels, dt_s, count, columns_m_s2)
    _add_sensors(traces, fields)
    return check_peaks(traces, asa_header.peaks(head, unit))


is_format, read_format = obspy_hooks(recognise, parse)
