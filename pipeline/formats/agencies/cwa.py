"""Taiwan's Central Weather Administration: `#key: value` lines, then time, up, north and east."""

import re

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.agencies.rows import check_rows, column_traces, columns_in, labelled
from pipeline.formats.numbers import number, number_after
from pipeline.formats.plugin import obspy_hooks, time_id
from pipeline.formats.wording import moment_s, preferred_magnitude
from pipeline.records import Event, Header, Site
from pipeline.units import unit_m_s2

_OWN = re.compile(
    r"# *(Earthquake Information|Station ?(Code|Information))[\s\S]*# *DataSequence", re.I
)
_FIRST_ROW = re.compile(r"^[ \t]*[-.\d]", re.MULTILINE)


def recognise(head: str) -> bool:
    return bool(_OWN.match(head))


def _time_s(head: str, label: str) -> float | None:
    """The older header marks no zone, and is in UTC."""
    found = re.search(rf"{label}([^:\n]*):(.*)", head, re.IGNORECASE)
    return moment_s(found[2], number_after("(?:GMT|UTC)", found[1]) or 0) if found else None


def _describe(head: str) -> Header:
    def value(label: str) -> float | None:
        return number_after(rf"{label}[^:\n]*:[ \t]*(?=\S)", head)

    fields = labelled(head)
    sizes = re.findall(r"(?i)magnitude *\((\w+)\) *:(.*)", head)
    magnitude = preferred_magnitude(" ".join(f"{scale}={size}" for scale, size in sizes))
    epicentre = value("EpicenterLatitude"), value("EpicenterLongitude")
    event = Event(time_id(_time_s(head, "Origin ?Time")), *epicentre, value("#Depth"), *magnitude)
    place = value("StationLatitude"), value("StationLongitude")
    site = Site(fields["STATIONCODE"] or "unknown", fields["STATIONNAME"], *place, network="TW")
    return Header("CWA", site, "", "raw", event, start_s=_time_s(head, "Start ?Time"))


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    first = _FIRST_ROW.search(text, 0, 8000)
    head, body = (text[: first.start()], text[first.start() :]) if first else (text[:8000], "")
    fields = labelled(head)
    rate_hz, length_s = number(fields["SAMPLERATEHZ"]), number(fields["RECORDLENGTHSEC"])
    labels = re.findall(r"([A-Z]+)\([-+]\)", fields["DATASEQUENCE"].upper())
    if not rate_hz or not length_s or not labels:
        raise InputError("its header lacks its SampleRate, RecordLength or DataSequence")
    # The length may be rounded down to whole seconds.
    count = check_rows(body, round(rate_hz * length_s) - 1, spare=round(rate_hz) + 1)
    unit, columns = unit_m_s2(re.split(r"\.? ", fields["AMPLITUDEUNIT"])[0]), None
    if not headonly:
        time_s, *_ = columns = columns_in(body, 1 + len(labels))
        if not abs((time_s[-1] - time_s[0]) * rate_hz - (count - 1)) < 1:
            raise InputError("its times do not follow its SampleRate")
        columns = unit * columns[1:]
    return column_traces(_describe(head), labels, 1 / rate_hz, count, columns)


is_format, read_format = obspy_hooks(recognise, parse)
