"""COSMOS v1.20: V0c (counts), V1c (uncorrected) and V2c (corrected) accelerations.

A channel's block is text lines and then four sections: integers, reals, comments and samples.
Every section begins with a line that gives its count.
"""

import re
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.cards.cosmos_header import Integer, describe, peak, scale_m_s2, step_s
from pipeline.formats.cards.deck import Slots, known_slots
from pipeline.formats.header_peak import check_peak
from pipeline.formats.numbers import check_count, fixed_numbers, is_known, number_after
from pipeline.formats.plugin import make_trace, obspy_hooks, read_blocks
from pipeline.units import FloatArray

_TITLE = re.compile(r"(.{0,40})\(format v0?1\.\d+ with +(\d+) text lines", re.IGNORECASE)
_FORTRAN_FORMAT = re.compile(r"format *= *\( *(?P<per_line>\d*) *[ife](?P<width>\d\d?)", re.I)
_LONGEST_SAMPLE_LINE = 30  # in files of one sample a line; a title is longer
_USUAL_TEXT_LINES = 13
_MOST_TEXT_LINES = 100
# The stated duration is rounded, so it may be out by so many seconds and by this share.
_DURATION_SLACK_S = 1.5
_DURATION_TOLERANCE = 0.02


class _Section(NamedTuple):
    """Where a section's numbers stand: in the lines from `start` up to `end`."""

    start: int
    end: int
    width: int
    size: int  # the count of its numbers


def title(head: str) -> str:
    """What the first line says that the file holds; empty if it is not a COSMOS file."""
    match = _TITLE.match(head)
    if not match:
        return ""
    return match[1].lower()


def recognise(head: str) -> bool:
    return "acceleration" in title(head)


def _leading_count(line: str) -> int:
    return int(line.split()[0])


def _section(lines: list[str], index: int) -> _Section:
    """The section that the line at `index` announces."""
    fortran_format = _FORTRAN_FORMAT.search(lines[index])
    if not fortran_format:
        raise InputError(f"line {index + 1} should announce a COSMOS section and does not")
    count = _leading_count(lines[index])
    limits.check_samples(count)
    per_line = int(fortran_format["per_line"] or 1)
    line_count = (count + per_line - 1) // per_line  # the last line may be short
    start = index + 1
    return _Section(start, start + line_count, int(fortran_format["width"]), count)


def _numbers(lines: list[str], section: _Section) -> FloatArray:
    numbers = fixed_numbers(lines[section.start : section.end], section.width)
    check_count(len(numbers), section.size)
    return numbers


def _slots(lines: list[str], index: int) -> tuple[Slots, int]:
    """The integers or reals that the line at `index` announces, and the index after them."""
    section = _section(lines, index)
    return known_slots(_numbers(lines, section), is_known), section.end


def _text_line_count(lines: list[str]) -> int:
    for index, line in enumerate(lines[:_MOST_TEXT_LINES]):
        if "integer-h" in line.lower():
            return index
    return _USUAL_TEXT_LINES


def _check_duration(announcement: str, count: int, dt_s: float) -> None:
    stated_s = number_after("approx", announcement)
    if not stated_s:
        return
    if abs(count * dt_s - stated_s) > _DURATION_SLACK_S + _DURATION_TOLERANCE * stated_s:
        raise InputError(f"{count} samples at {dt_s:g} s do not last its stated {stated_s:g} s")


def _channel(lines: list[str], headonly: bool) -> Trace:
    integers, reals_index = _slots(lines, _text_line_count(lines))
    reals, comments_index = _slots(lines, reals_index)
    samples_index = comments_index + 1 + abs(_leading_count(lines[comments_index]))
    comments = "\n".join(lines[comments_index:samples_index])
    header = describe(lines, comments, integers, reals)

    announcement = lines[samples_index]
    count = _leading_count(announcement)
    dt_s = step_s(reals)
    _check_duration(announcement, count, dt_s)
    announced_unit = number_after(r"units *=[^(]{0,20}\(", announcement)
    unit_code = announced_unit or integers.get(Integer.UNIT_CODE)
    section = _section(lines, samples_index)
    if headonly:
        scale_m_s2(unit_code, reals)  # an unusable unit is refused at the header already
        return make_trace(header, dt_s, count, None)
    trace = make_trace(header, dt_s, count, _numbers(lines, section) * scale_m_s2(unit_code, reals))
    return check_peak(trace, peak(lines, reals, unit_code))


def parse(text: str, name: str, headonly: bool) -> list[Trace]:
    lines = text.split("\n")
    starts = [
        index
        for index, line in enumerate(lines)
        if len(line) > _LONGEST_SAMPLE_LINE and _TITLE.match(line)
    ]
    limits.check_count(len(starts), limits.FILE_CHANNELS, "channels")
    blocks = [lines[start:end] for start, end in pairwise([*starts, len(lines)])]
    # A V2c file may go on to the velocity and the displacement.
    accelerations = [block for block in blocks if recognise(block[0])]
    return read_blocks(partial(_channel, headonly=headonly), accelerations)


is_format, read_format = obspy_hooks(recognise, parse)
