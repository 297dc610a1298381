"""PEER AT2, in its three header styles and as people edit it."""

import re
from itertools import pairwise
from pathlib import PurePath

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.export_marks import with_marks
from pipeline.formats.numbers import (
    NUMBER,
    check_count,
    check_last_number,
    free_numbers,
    number_after,
)
from pipeline.formats.plugin import HEAD_CHARACTERS, make_trace, obspy_hooks
from pipeline.labels import direction, is_direction
from pipeline.records import Event, Header, Site
from pipeline.units import find_unit_m_s2, unit_m_s2

_NAMED = re.compile(rf"NPTS\s*[=:]\s*(\d+)[\s,;]*DT\s*[=:]\s*({NUMBER})", re.IGNORECASE)
_NUMBERS_FIRST = re.compile(rf"^[ \t]*(\d+)[ \t,]+({NUMBER})[ \t]+NPTS[\s,]*DT", re.I | re.M)
_DATE = re.compile(r"\d{1,4}/ ?\d\d?/ ?\d{1,4}|\b(19|20)\d\d +\d\d? +\d\d?\b|\b\d{4}-\d\d-\d\d\b")
_PAIRS = re.compile(rf"\s*(?:{NUMBER}[ \t,;]+{NUMBER}[ \t]*\n\s*){{5}}")
# How PEER's file names end: an azimuth, a SEED code, or a word after a hyphen.
_NAMED_DIRECTION = re.compile(r"(?:-+(\w{1,3})|(\d{3}|DWN|[HB][NLH][ENZ12]))$", re.IGNORECASE)
_SEQUENCE = re.compile(r"RSN_?\d+", re.IGNORECASE)
_TRAILING_WORDS = re.compile(r"[*#]|[A-Za-z]{3}")


def _count_line(head: str) -> re.Match[str] | None:
    return _NAMED.search(head) or _NUMBERS_FIRST.search(head)


def quantity(head: str) -> str:
    """What a PEER file holds: "acceleration", "velocity" or "displacement"; else empty."""
    match = _count_line(head)
    if not match:
        return ""
    named = re.search(r"^\s*(velocity|displacement)\b", head[: match.start()], re.I | re.M)
    return named[1].lower() if named else "acceleration"


def _holds_times(head: str, count_line: re.Match[str]) -> bool:
    """Whether times stand beside the values, which makes it plain columns under a title."""
    pairs = _PAIRS.match(head[count_line.end() :].partition("\n")[2])
    times = [float(value) for value in re.findall(NUMBER, pairs[0])[::2]] if pairs else []
    steps = [later - earlier for earlier, later in pairwise(times)]
    return bool(steps) and all(abs(step - float(count_line[2])) < 0.1 * step for step in steps)


def recognise(head: str) -> bool:
    head = head[:HEAD_CHARACTERS]
    count_line = _count_line(head)
    if not count_line or quantity(head) != "acceleration":
        return False
    below = head[count_line.end() :].partition("\n")[2].lstrip().partition("\n")[0]
    title_goes_on = re.search("[A-Za-z]{4}", below) and not re.search(r"\d", below)
    return not (title_goes_on or _holds_times(head, count_line))


def _unit_m_s2(above: str, units: str | None) -> float:
    for match in re.finditer(r"\bunits?\b(?: +(?:of|are|is|in))?[ :=]*(\S+)", above, re.IGNORECASE):
        if factor := find_unit_m_s2(match[1]):
            return factor
    for match in re.finditer(r"(?:\bin +|\()([\w/^]+)", above, re.IGNORECASE):
        if factor := find_unit_m_s2(match[1]):
            return factor
    if other := re.search(r"\bunits? +of +(\S+)", above, re.IGNORECASE):
        raise InputError(f"it is in units of {other[1][:20]}, which is no acceleration")
    if units:
        return unit_m_s2(units)
    raise InputError("no unit of acceleration is stated above its NPTS line; give --units")


def _title_parts(line: str) -> list[str]:
    """A title's fields, without the agency that may follow them in brackets."""
    bare = re.sub(r"\([^()]*\)?[\s,]*$", "", line).rstrip(", \t")
    parts = [" ".join(part.split()) for part in bare.split(",")]
    if len(parts) > 3 and not is_direction(parts[-1]) and is_direction(parts[-2]):
        return parts[:-1]
    return parts


def _identity(lines: list[str], stem: str) -> tuple[str, str, str]:
    """The event, station and component of the title line; failing that, the file's name."""
    titles = [_title_parts(line) for line in lines]
    for parts in titles:
        dated = next((i for i, part in enumerate(parts[:-2]) if _DATE.search(part)), None)
        if dated is not None:
            first = dated + 1 + bool(re.fullmatch(r"\d\d?:?\d\d(:\d\d)?", parts[dated + 1]))
            first = min(first, len(parts) - 2)
            return " ".join(parts[:first]), ", ".join(parts[first:-1]) or stem, parts[-1].upper()
    for parts in titles:
        if len(parts) >= 3 and is_direction(parts[-1]):
            return parts[0], ", ".join(parts[1:-1]) or stem, parts[-1].upper()
    ending = _NAMED_DIRECTION.search(stem)
    label = (ending[1] or ending[2]).upper() if ending else ""
    if ending and (direction(label)[0] or (_SEQUENCE.match(stem) and is_direction(label))):
        return "", stem[: ending.start()] or stem, label
    return "", stem, "unknown"


def _describe(above: str, count_line: str, name: str) -> Header:
    stem = PurePath(name).stem
    event, station, label = _identity(above.split("\n"), stem)
    sequence = _SEQUENCE.match(stem)
    low_hz = number_after(r"\bHP *=", above) or number_after(r"-\d+ +POLE +@", count_line)
    vertical, azimuth_deg = direction(label)
    header = Header(
        format="PEER AT2",
        site=Site(station),
        label=label,
        correction="agency",
        event=Event(event),
        vertical=vertical,
        azimuth_deg=azimuth_deg,
        recording=event,
        record_id=sequence[0].upper() if sequence else "",
        low_hz=low_hz,
        high_hz=number_after(r"\bLP *=", above),
    )
    return with_marks(header, above)


def parse(text: str, name: str, headonly: bool, units: str | None = None) -> list[Trace]:
    match = _count_line(text[:HEAD_CHARACTERS])
    if not match:
        raise InputError("it has no NPTS line")
    count, dt_s, above = int(match[1]), float(match[2]), text[: match.start()]
    limits.check_samples(count)
    rest, _, body = text[match.end() :].partition("\n")
    if re.match(r",\d", rest):
        raise InputError("its time step has a decimal comma; save it with decimal points")
    header, scale = _describe(above, rest, name), _unit_m_s2(f"{above} {rest}", units)
    if headonly:
        return [make_trace(header, dt_s, count, None)]
    tail = max(0, len(body) - HEAD_CHARACTERS)
    words = _TRAILING_WORDS.search(body, tail)
    if words and words[0].lower() not in ("nan", "inf"):
        body = body[: words.start()]
    check_last_number(body)
    values = free_numbers(body, most=limits.CHANNEL_SAMPLES)
    # A last line may be filled up past NPTS; much more means that the header is not this data's.
    if not count <= len(values) < count + 8 and (len(values) < count or values[count:].any()):
        check_count(len(values), count)
    return [make_trace(header, dt_s, count, values[:count] * scale)]


is_format, read_format = obspy_hooks(recognise, parse)
