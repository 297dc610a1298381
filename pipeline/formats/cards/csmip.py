"""CSMIP V1 (film, early digital and modern) and V2 (old and modern)."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline.formats.cards import deck, geonet, renadic, usc
from pipeline.formats.cards.announced import ANNOUNCEMENT, announced_series, layout, volume_two
from pipeline.formats.cards.csmip_header import describe
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import make_trace, obspy_hooks
from pipeline.records import Header

_TITLE = r"(?:un)?corrected accelerogram"
_V1_DATA_LINE = 27


def recognise(head: str) -> bool:
    others = (geonet, renadic, usc)  # whose files begin with the same words
    return bool(re.match(_TITLE, head, re.IGNORECASE)) and not any(
        x.recognise(head) for x in others
    )


def _film(lines: list[str], header: Header, headonly: bool) -> Trace:
    if headonly:
        steps = (number_after(r"record length *=", lines[10]) or 0) // deck.FILM_STEP_S
        return make_trace(replace(header, film=True), deck.FILM_STEP_S, max(2, steps + 1), None)
    pairs = deck.pairs(lines[_V1_DATA_LINE:], number_after(r"points *=", lines[10]) or 0)
    return deck.film_trace(header, pairs, deck.stated_unit_m_s2(lines[11]))


def _channel(lines: list[str], headonly: bool) -> Trace:
    if not lines[0].lower().startswith("un"):
        return volume_two(lines, describe(lines[1:], corrected=True), headonly)
    header, line = describe(lines, corrected=False), lines[_V1_DATA_LINE]
    if not ANNOUNCEMENT.match(line):
        return _film(lines, header, headonly)
    count, dt_s, _ = layout(line, 9)
    if headonly:
        return make_trace(header, dt_s, count, None)
    values = announced_series(lines, _V1_DATA_LINE, 9)[0]
    return make_trace(header, dt_s, count, values * deck.stated_unit_m_s2(line))


parse = deck.block_parser(_TITLE, _V1_DATA_LINE + 2, _channel, closed=True)
is_format, read_format = obspy_hooks(recognise, parse)
