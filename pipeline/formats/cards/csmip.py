"""CSMIP V1 (film, early digital and modern) and V2 (old and modern)."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline.formats.cards import deck, geonet, renadic, usc
from pipeline.formats.cards.announced import ANNOUNCEMENT, announced_series, layout, volume_two
from pipeline.formats.cards.csmip_header import Line, describe, raw_peak, stated_count
from pipeline.formats.header_peak import check_peak
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import make_trace, obspy_hooks
from pipeline.records import Header

_TITLE = r"(?:un)?corrected accelerogram"
_FORMATS_WITH_SAME_TITLE = (geonet, renadic, usc)
_V1_WIDTH = 9


def recognise(head: str) -> bool:
    if not re.match(_TITLE, head, re.IGNORECASE):
        return False
    return not any(module.recognise(head) for module in _FORMATS_WITH_SAME_TITLE)


def _film(lines: list[str], header: Header, headonly: bool) -> Trace:
    if headonly:
        length_s = number_after(r"record length *=", lines[Line.COUNT]) or 0
        count = max(2, length_s // deck.FILM_STEP_S + 1)
        return make_trace(replace(header, film=True), deck.FILM_STEP_S, count, None)
    times_and_values = deck.pairs(lines[Line.SAMPLES :], stated_count(lines))
    unit_m_s2 = deck.stated_unit_m_s2(lines[Line.UNITS])
    header = deck.with_paired_peak_checked(header, times_and_values, unit_m_s2, raw_peak(lines))
    return deck.film_trace(header, times_and_values, unit_m_s2)


def _digital(lines: list[str], header: Header, headonly: bool) -> Trace:
    announcement = lines[Line.SAMPLES]
    count, dt_s, _ = layout(announcement, _V1_WIDTH)
    if headonly:
        return make_trace(header, dt_s, count, None)
    samples, _ = announced_series(lines, Line.SAMPLES, _V1_WIDTH)
    trace = make_trace(header, dt_s, count, samples * deck.stated_unit_m_s2(announcement))
    return check_peak(trace, raw_peak(lines))


def _channel(lines: list[str], headonly: bool) -> Trace:
    is_raw = lines[0].lower().startswith("un")
    if not is_raw:
        return volume_two(lines, describe(lines[1:], corrected=True), headonly)
    header = describe(lines, corrected=False)
    if ANNOUNCEMENT.match(lines[Line.SAMPLES]):
        return _digital(lines, header, headonly)
    return _film(lines, header, headonly)


parse = deck.block_parser(_TITLE, Line.SAMPLES + 2, _channel, closed=True)
is_format, read_format = obspy_hooks(recognise, parse)
