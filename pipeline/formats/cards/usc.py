"""The University of Southern California's Volume I (film) and Volume II (corrected)."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.cards.announced import volume_two
from pipeline.formats.cards.csmip_header import sensor_in
from pipeline.formats.numbers import number_after
from pipeline.formats.plugin import epoch_s, obspy_hooks, time_id
from pipeline.formats.wording import month_named, position
from pipeline.labels import direction
from pipeline.records import Event, Header, Site

_RAW_TITLE = r"file +\d+ +of uncorrected accelerogram data of volume i:"
_CORRECTED_TITLE = r"corrected accelerogram"
_NETWORK = "LA"  # FDSN's code for USC's Los Angeles Basin network
_TEXT_WIDTH = 72  # after which each line gives its own length
_DATA_LINE = 27
_ORIGIN = re.compile(r"([A-Z]+)\.? +(\d\d?), *(\d{4}) *- *(\d\d?)(\d\d) *(GMT|UT|PST|PDT)", re.I)
_HOURS_BEHIND = {"PST": 8, "PDT": 7}
_MAGNITUDE, _DEPTH = 11, 13  # among the reals, from zero


def recognise(head: str) -> bool:
    return bool(re.match(rf"({_CORRECTED_TITLE}.*\n *)?{_RAW_TITLE}", head, re.IGNORECASE))


def _event_id(text: list[str]) -> str:
    if found := _ORIGIN.search(text[2]):
        day, year, hour, minute = map(float, found.groups()[1:5])
        if local_s := epoch_s(year, month_named(found[1]), day, hour, minute):
            return time_id(local_s + 3600 * _HOURS_BEHIND.get(found[6].upper(), 0))
    return " ".join(f"{text[1]} {text[2]}".split())


def _describe(lines: list[str], real_lines: list[str]) -> Header:
    text = [line[:_TEXT_WIDTH] for line in lines[:13]]
    station = re.match(r"\s*station +(?:usc *#|no\.?) *(\S+)", text[4], re.IGNORECASE)
    component = re.match(r"\s*comp\.? +(\S+)", text[6], re.IGNORECASE)
    if not station or not component:
        raise InputError("its station or component line is not where USC puts it")
    reals, label = deck.card_numbers(real_lines, 10).tolist(), component[1].upper()
    event = Event(
        _event_id(text), *position(text[8]), reals[_DEPTH] or None, reals[_MAGNITUDE] or None
    )
    site = Site(station[1], text[5].strip(), *position(text[4][station.end() :]), network=_NETWORK)
    return Header(
        "USC V1",
        site,
        label,
        "raw",
        event,
        *direction(label),
        recording=event.id,
        **sensor_in(text[9]),
    )


def _raw(lines: list[str], headonly: bool) -> Trace:
    # Each line of samples begins with a blank that is no part of a field.
    cards = [line[len(line.rstrip()) % 7 == 1 :] for line in lines[_DATA_LINE:]]
    timed = deck.pairs(cards, number_after(r"points *=", lines[10]) or 0)
    return deck.timed_trace(_describe(lines, lines[20:22]), timed, deck.stated_unit_m_s2(lines[11]))


def _corrected(lines: list[str], headonly: bool) -> Trace:
    return volume_two(lines, replace(_describe(lines[1:], lines[32:34]), format="USC V2"), headonly)


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    is_raw = re.match(_RAW_TITLE, text, re.IGNORECASE)
    title, least, read = (
        (_RAW_TITLE, _DATA_LINE + 1, _raw) if is_raw else (_CORRECTED_TITLE, 47, _corrected)
    )
    return deck.block_parser(title, least, read)(re.sub(r"\n/&.*", "", text), name, headonly)


is_format, read_format = obspy_hooks(recognise, parse)
