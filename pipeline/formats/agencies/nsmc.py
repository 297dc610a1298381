"""China's National Strong Motion Center: 15 lines, then one channel, with times in Beijing's."""

import re

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, NotARecordError
from pipeline.formats.numbers import check_count, check_last_number, free_numbers, number_after
from pipeline.formats.plugin import make_trace, obspy_hooks, time_id
from pipeline.formats.wording import magnitude_before_scale, moment_s, placement, position
from pipeline.labels import direction
from pipeline.records import Event, Header, Site
from pipeline.units import unit_m_s2

_OWN = re.compile(r"(.*\n){11} *NO\. OF POINTS:.*EQUALLY SPACED INTERVALS", re.IGNORECASE)
_TEXT_LINES = 15
_BEIJING_HOURS = 8


def recognise(head: str) -> bool:
    return bool(_OWN.match(head))


def _time_s(line: str) -> float | None:
    found = re.search(r"\b\d{4}-.*", line)
    return moment_s(found[0], _BEIJING_HOURS * ("BTM" in line.upper())) if found else None


def _after(line: str, label: str) -> str:
    return re.sub(rf"(?i)^.*?{label}\W*", "", line).strip()


def _describe(text: list[str]) -> Header:
    size = magnitude_before_scale(_after(text[4], r"mag\w*"))
    event = Event(
        time_id(_time_s(text[1])), *position(text[3]), number_after("depth", text[3]), *size
    )
    code, point = _after(text[5], "station").split()[0], _after(text[8], "point")
    where = placement(point, "", 0)
    site = Site(code, "", *position(text[5]), None, point * (where != "surface"), where)
    label, is_raw = _after(text[9], "comp").upper(), "UNCORRECTED" in text[10].upper()
    # The recorder's time is taken as the first sample's: so the S waves arrive when they should.
    return Header(
        "NSMC",
        site,
        label,
        "raw" if is_raw else "agency",
        event,
        *direction(label),
        start_s=_time_s(text[13]),
        recording=event.id,
    )


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    *lines, body = text.split("\n", _TEXT_LINES)
    if re.search("VELOCITY|DISPLACEMENT", lines[10].upper()):
        raise NotARecordError("velocity or displacement")
    count, dt_s = number_after("points:", lines[11]), number_after("intervals of:", lines[11])
    if count is None or dt_s is None:
        raise InputError("its header has no count or no step")
    limits.check_samples(count)
    unit, data = unit_m_s2(_after(lines[10], "unit")), None
    if not headonly:
        check_last_number(body)
        data = unit * free_numbers(body, most=limits.CHANNEL_SAMPLES)
        check_count(len(data), count)
    return [make_trace(_describe(lines), dt_s, count, data)]


is_format, read_format = obspy_hooks(recognise, parse)
