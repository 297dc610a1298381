"""The USGS's SMC: one channel a file, in cm/s². Slots are numbered from 1, as its notes do."""

import re
from dataclasses import replace

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards import deck
from pipeline.formats.numbers import check_count
from pipeline.formats.plugin import epoch_s, make_trace, obspy_hooks, time_id
from pipeline.formats.wording import Position, placement
from pipeline.labels import direction
from pipeline.records import Event, Fault, Header, Site

Slots = dict[int, float]  # without those that are unknown

_TITLE = r"[12] +(?:un)?corrected accelerogram"
_OTHER_TITLE = re.compile(r"[3-6] +(velocity|displacement|response spectra|fourier amp)", re.I)
_COMMENT_LINE, _WIDTH = 27, 10
_UNKNOWN_INTEGER, _UNKNOWN_REALS_FROM = -32768, 1e37
_STALE_VALUES = 8  # some files end in a line that is left over from a longer one
_BUILDING, _BRIDGE, _DAM = 1, 2, 3  # of integer 19
_MAGNITUDES = {6: "Mw", 7: "Ms", 8: "ML", 9: "M"}  # by their reals
_FILM_RECORDERS = re.compile(r"SMA|CRA|RFT|AR-?240|C&GS", re.IGNORECASE)


def recognise(head: str) -> bool:
    return bool(re.match(_TITLE, head, re.IGNORECASE))


def other_quantity(head: str) -> str:
    """What an SMC file holds if that is not acceleration; else empty."""
    found = _OTHER_TITLE.match(head)
    return found[1].lower() if found else ""


def _start_s(integers: Slots) -> float | None:
    year, day, hour, minute = (integers.get(slot, -1) for slot in (2, 3, 4, 5))
    january_s = epoch_s(year, 1, 1, hour, minute, integers.get(6, 0) + integers.get(7, 0) / 1000)
    return None if january_s is None or not year or day < 1 else january_s + 86400 * (day - 1)


def _positions(reals: Slots) -> tuple[Position, Position]:
    """Of the epicentre and the station. Some files give one western longitude as positive."""
    event_deg, station_deg = reals.get(4), reals.get(12)
    if event_deg and station_deg and abs(event_deg + station_deg) < 15 < abs(event_deg):
        event_deg, station_deg = -abs(event_deg), -abs(station_deg)
    return (reals.get(3), event_deg), (reals.get(11), station_deg)


def _event(line: str, reals: Slots) -> Event:
    origin = re.match(r"\s*(\d{4}) +(\d\d?) +(\d\d?) +(\d?\d):?(\d\d)\b", line)
    origin_s = epoch_s(*map(float, origin.groups())) if origin else None
    sizes = ((reals[slot], scale) for slot, scale in _MAGNITUDES.items() if reals.get(slot))
    magnitude, scale = next(sizes, (None, ""))
    name = time_id(origin_s) or " ".join(line.strip("* ").split())
    return Event(name, *_positions(reals)[0], reals.get(5), magnitude, scale)


def _site(text: list[str], comments: str, integers: Slots, reals: Slots) -> Site:
    name = re.split(r"(?i)component *=", text[5].partition("=")[2])[0].strip()
    code = f"{integers[30]:.0f}" if integers.get(30) else text[2][:4].strip("* ")
    kind = integers.get(19)
    is_free = not kind or (
        kind in (_BRIDGE, _DAM) and not integers.get(27 if kind == _BRIDGE else 28)
    )
    said = re.search(r"<loclbl=([^>]*)>", comments)
    location = said[1].strip() if said else "" if is_free else name.rpartition(",")[2].strip()
    if kind == _BUILDING and 25 in integers and not said:
        location = f"floor {integers[25]:.0f} {location}"
    where = placement(f"{location} {name}", "", 0, "surface")
    where = where if is_free or where == "borehole" else "structural"
    network = "NP" if "USGS" in text[7].upper() else ""
    return Site(
        code or name or "unknown", name, *_positions(reals)[1], None, location, where, network
    )


def _describe(text: list[str], comments: str, integers: Slots, reals: Slots) -> Header:
    label = (re.split(r"(?i)component *=", text[5] + " component=")[1].split() or [""])[0].upper()
    vertical, azimuth_deg = direction(label)
    vertical = vertical or integers.get(13) in (0, 180)
    azimuth_deg = None if vertical else integers.get(14, azimuth_deg)
    label = label or (
        "UP" if vertical else "unknown" if azimuth_deg is None else f"{azimuth_deg:g}"
    )
    event = _event(text[3], reals)
    doubt = Fault("agency-doubt", "doubtful", "its header marks it as having a problem")
    header = Header(
        "SMC V1",
        _site(text, comments, integers, reals),
        label,
        "raw",
        event,
        vertical,
        azimuth_deg,
        number=f"{label} {integers.get(9, 0):g}",
        start_s=_start_s(integers),
        recording=event.id,
        film=bool(_FILM_RECORDERS.search(text[7])),
        faults=(doubt,) if integers.get(18) == 1 else (),
    )
    if text[0].startswith("1"):
        return replace(header, sensor_hz=reals.get(22), sensor_damping=reals.get(23))
    low_hz, high_hz = reals.get(33) or None, reals.get(20) or None
    return replace(header, format="SMC V2", correction="agency", low_hz=low_hz, high_hz=high_hz)


def _channel(lines: list[str], headonly: bool) -> Trace:
    whole, real = deck.card_numbers(lines[11:17], _WIDTH), deck.card_numbers(lines[17:27], 15)
    if (len(whole), len(real)) != (48, 50):
        raise InputError("its 48 integers and 50 reals are not where SMC puts them")
    integers = {n: x for n, x in enumerate(whole.tolist(), 1) if x != _UNKNOWN_INTEGER}
    reals = {n: x for n, x in enumerate(real.tolist(), 1) if abs(x) < _UNKNOWN_REALS_FROM}
    first = _COMMENT_LINE + int(integers.get(16, 0))
    text = [line.replace("\x00", " ") for line in lines[:11]]
    header = _describe(text, " ".join(lines[_COMMENT_LINE:first]), integers, reals)
    count, rate_hz = integers.get(17, 0), reals.get(2)
    limits.check_samples(count if rate_hz else count / 2)
    if headonly and rate_hz:
        return make_trace(header, 1 / rate_hz, count, None)
    values = deck.card_numbers(lines[first:], _WIDTH)
    if not count <= len(values) <= count + _STALE_VALUES:
        check_count(len(values), count)
    if rate_hz:
        return make_trace(header, 1 / rate_hz, count, 0.01 * values[: int(count)])
    return deck.timed_trace(header, values[: int(count)], 0.01)


parse = deck.block_parser(_TITLE, _COMMENT_LINE + 1, _channel)
is_format, read_format = obspy_hooks(recognise, parse)
